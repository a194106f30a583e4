# Puts the people of a census into households. `counts` is the number in each age group, and `home`
# their contact matrix at home, or NULL.

# Each person's `age_group` and `household`. Both the ages and the sizes come out as given.
fill_households <- function(counts, shares, home, seed, call) {
  homes <- count_households(shares, sum(counts))
  sizes <- which(homes > 0)
  groups <- length(counts)
  home <- home %||% outer(rep(1, groups), counts / sum(counts))
  # A household suits a person as far as its size fits their contacts at home.
  contacts <- rowSums(home) / max(stats::weighted.mean(rowSums(home), counts), 1e-300)
  others <- sum(homes * seq_along(homes) * (seq_along(homes) - 1)) / sum(counts)
  suits <- outer(sizes - 1, contacts * others, stats::dpois)

  adults <- adult_counts(counts, sum(homes), call)
  # The head is any of the adults who live in a household of that size.
  suits[sizes == 1, adults == 0] <- 0
  living <- fit_margins(suits, homes[sizes] * sizes, counts) * rep(adults > 0, each = length(sizes))
  heads <- colSums(living / rowSums(living) * homes[sizes])
  if (any(heads > adults)) heads <- adults
  heads <- share_out_whole(heads / sum(heads), sum(homes), 0.5)
  head <- fill_places(living, homes[sizes], heads, seed, 0)
  size <- rep.int(sizes, homes[sizes])

  # The other members' places, by the size of the household and then the age of its head.
  kind <- (rep.int(seq_along(sizes), homes[sizes]) - 1L) * groups + head
  head <- head[order(kind)]
  places <- tabulate(kind, length(sizes) * groups) * rep(sizes - 1, each = groups)
  used <- which(places > 0) - 1
  affinity <- (home / rep(pmax(counts, 1), each = groups))[used %% groups + 1, , drop = FALSE]
  suits <- affinity * suits[used %/% groups + 1, , drop = FALSE]
  is_head <- replace(logical(sum(counts)), cumsum(size) - size + 1L, TRUE)
  age_group <- integer(sum(counts))
  age_group[is_head] <- head
  age_group[!is_head] <- fill_places(suits, places[used + 1], counts - heads, seed, 2)
  list(age_group = age_group, household = rep.int(seq_along(size), size))
}

# The number of households of each size that hold `n` people. One may be smaller, to take the rest.
count_households <- function(shares, n) {
  homes <- numeric(length(shares))
  for (size in rev(which(shares > 0))) {
    smaller <- seq_len(size)
    homes[size] <- min(round(n * shares[size] / sum(shares[smaller] * smaller)), n %/% size)
    n <- n - size * homes[size]
  }
  homes + tabulate(n, length(homes))
}

adult_counts <- function(counts, households, call) {
  starts <- age_bands(names(counts))$lower
  adults <- if (anyNA(starts)) counts else counts * (starts >= 18)
  if (sum(adults) < households) {
    cli::cli_abort(
      c(
        "{.arg households} makes {count_of(households, 'household')}, but {.arg ages} has only
         {count_of(sum(adults), 'adult')} to head them.",
        i = "Adults are those in age groups that start at 18 or more."
      ),
      call = call
    )
  }
  adults
}

# The age group of the person in each place. There are `places` of each kind, in order, and `people`
# of each age. `suits[kind, age]` says how well they go together.
fill_places <- function(suits, places, people, seed, stream) {
  if (sum(people) == 0) {
    return(integer())
  }
  plan <- fit_margins(suits, places, people)
  offsets <- cpp_uniforms(length(people), seed, stream)
  whole <- matrix(0, length(people), length(places))
  for (age in which(people > 0)) {
    whole[age, ] <- share_out_whole(plan[, age] / sum(plan[, age]), people[age], offsets[age])
  }
  # Rounding leaves a kind with a few people too many or too few, who spill over into the next.
  kind <- rep.int(seq_along(places), colSums(whole))
  rep.int(row(whole), whole)[order(kind, cpp_uniforms(length(kind), seed, stream + 1))]
}

# A matrix like `suits` with these totals, by iterative proportional fitting. No row's is 0.
fit_margins <- function(suits, rows, columns) {
  plan <- suits / pmax(rowSums(suits), 1e-300) + 1e-9
  for (i in 1:200) {
    plan <- plan * rep(columns / pmax(colSums(plan), 1e-300), each = nrow(plan))
    plan <- plan * (rows / rowSums(plan))
  }
  plan
}

household_layer <- function(household, home, counts) {
  layer <- new_groups_layer(household, NULL, as.double(tabulate(household) > 1))
  pairs <- sum(group_pairs(layer))
  if (!is.null(home) && pairs > 0) {
    layer$weights <- layer$weights * min(sum(counts * home) / (2 * pairs), max_edge_weight)
  }
  layer
}
