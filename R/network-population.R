#' A made-up population with households, schools and workplaces
#'
#' Builds a layered contact network for examples, teaching and trying methods. **It is made up.**
#' Its round numbers give the rough shape of a high-income country, and are not fitted to any census
#' or contact survey. Draw no conclusion about a real place from it.
#'
#' @section Layers:
#' All edges are undirected and have weight 1, so give each layer its own rate. A pair can meet in
#' more than one layer.
#'
#' * `household`: everyone who lives together. Households have 1 to 6 members, and each has an
#'   adult. The larger ones are two parents and their children.
#' * `school`: everyone in a class. All those aged 5 to 17 attend a school of about 600, with the
#'   children of nearby households. A class holds pupils of one age and, if there are workers
#'   enough, a teacher.
#' * `work`: everyone in a team. Three in four of those aged 18 to 64 work. Workplaces have from 2
#'   to 500 people, most of them few, and are split into teams.
#' * `community`: pairs drawn at random from the whole population.
#'
#' @section Node attributes:
#' * `age`, in whole years, and `age_group`, a factor: `"0-4"`, `"5-17"`, `"18-64"` or `"65+"`.
#' * `role`, a factor: `"preschool"`, `"pupil"`, `"teacher"`, `"worker"`, `"home"` or `"retired"`.
#' * `household`, `school`, `class` and `workplace`: integer ids, `NA` for those who have none.
#'
#' @param n The number of people, a whole number from 1.
#' @param class_size,team_size Whole numbers up to 1,000: the most pupils in a class, and the most
#'   workers in a team.
#' @param community_degree The mean number of community contacts. More than `n - 1` joins everyone.
#' @inheritParams random_network
#' @returns A [contact_network()] whose nodes have no names.
#' @examples
#' town <- synthetic_population(5000, seed = 1)
#' town
#' table(town$node_data$role)
#'
#' beta <- c(household = 0.1, school = 0.01, work = 0.015, community = 0.015)
#' model <- model_sir(beta, infectious = dwell_gamma(mean = 5, sd = 2))
#' plot(simulate_spread(town, model, c(I = 10), runs = 10, by = "age_group", seed = 1))
#' @export
synthetic_population <- function(n, seed = NULL, class_size = 28, team_size = 12,
                                 community_degree = 4) {
  check_number(n, min = 1, max = max_nodes, whole = TRUE)
  check_number(class_size, min = 1, max = 1000, whole = TRUE)
  check_number(team_size, min = 1, max = 1000, whole = TRUE)
  check_number(community_degree, min = 0)
  n <- as.double(n)
  community_degree <- min(community_degree, n - 1)
  arcs <- n * c(2.5, 0.2 * min(class_size, 60), 0.5 * min(team_size, 500), community_degree)
  check_network_size(n, max(arcs), 150 * n + 4 * sum(arcs), current_env())
  seed <- resolve_seed(seed)
  stream <- 0
  draw <- function(count) {
    stream <<- stream + 1
    cpp_uniforms(count, seed, stream)
  }

  people <- draw_households(n, draw)
  age_group <- findInterval(people$age, c(0, 5, 18, 65))
  pupils <- which(age_group == 2)
  adults <- which(age_group == 3)
  employed <- adults[draw(length(adults)) < 0.75]
  employed <- employed[order(draw(length(employed)))]

  school <- class <- workplace <- team <- rep(NA_integer_, n)
  school[pupils] <- split_groups(rep(1L, length(pupils)), 650)
  year <- (school[pupils] - 1L) * 13L + people$age[pupils] - 4L
  pupils <- pupils[order(year, draw(length(pupils)))]
  class[pupils] <- split_groups(sort(year), class_size)
  teaches <- seq_along(employed) <= max(class[pupils], 0)
  teachers <- employed[teaches]
  class[teachers] <- seq_along(teachers)
  school[teachers] <- school[pupils][match(class[teachers], class[pupils])]

  workers <- employed[!teaches]
  sizes <- pmin(floor(2 / draw(length(workers) / 2 + 1)), 500)
  workplace[workers] <- fill_groups(sizes, length(workers))
  team[workers] <- split_groups(workplace[workers], team_size)

  role <- c(1L, 2L, 5L, 6L)[age_group]
  role[teachers] <- 3L
  role[workers] <- 4L
  roles <- c("preschool", "pupil", "teacher", "worker", "home", "retired")
  rows <- list(
    household = cpp_clique_rows(people$household), school = cpp_clique_rows(class),
    work = cpp_clique_rows(team),
    community = cpp_erdos_renyi(n, community_degree / max(n - 1, 1), seed, NULL)
  )
  new_contact_network(n, lapply(rows, new_edge_layer), node_data = list(
    age = people$age,
    age_group = structure(age_group, levels = c("0-4", "5-17", "18-64", "65+"), class = "factor"),
    role = structure(role, levels = roles, class = "factor"),
    household = people$household, school = school, class = class, workplace = workplace
  ))
}

draw_households <- function(n, draw) {
  shares <- c(0.29, 0.34, 0.16, 0.14, 0.05, 0.02)
  size <- findInterval(draw(n), cumsum(c(0, shares[-6])))
  household <- fill_groups(size, n)
  size <- tabulate(household)
  count <- length(size)
  family <- size > 2 | (size == 2 & draw(count) < 0.12)
  # Those who live without children are of any adult age, thinning out after 75.
  u <- draw(count)
  head <- 20 + pmin(u, 0.85) * 55 / 0.85 + 20 * (1 - sqrt(pmin((1 - u) / 0.15, 1)))
  head[family] <- 24 + 32 * u[family]

  place <- sequence(size)
  child <- (place > pmin(size - 1, 2)[household]) & family[household]
  age <- head[household]
  u <- draw(n)
  partner <- place == 2 & !child
  age[partner] <- pmax(age[partner] + 10 * u[partner] - 5, 18)
  youngest <- pmax(age[child] - 42, 0)
  age[child] <- youngest + u[child] * (pmin(age[child] - 20, 25) - youngest)
  list(household = household, age = as.integer(age))
}

# The group of each of `n` people who fill groups of these sizes in turn.
fill_groups <- function(sizes, n) {
  used <- seq_len(match(TRUE, cumsum(as.numeric(sizes)) >= n))
  rep.int(used, sizes[used])[seq_len(n)]
}

# Splits sorted groups evenly into as few parts as hold at most `most` each, numbered from 1.
split_groups <- function(group, most) {
  size <- tabulate(group)
  parts <- ceiling(size / most)
  within <- ((sequence(size) - 1) * parts[group]) %/% size[group]
  as.integer((cumsum(parts) - parts)[group] + within + 1)
}
