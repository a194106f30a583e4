# The chance that a case ever infects one contact: an expectation over the course of its infection.
#
# A profile is a set of source states with a shedding curve. A contact's `doses` are its rates of
# infection for each profile: a matrix with a row for each contact and a column for each profile.

gauss_points <- 0.5 + c(-1, 0, 1) * sqrt(0.15)
gauss_weights <- c(5, 8, 5) / 18
for_ever <- 1e300

# A dwell time's cumulative hazard, in the model's unit of time.
real_time_curve <- function(table) {
  curve <- table$curve
  last <- length(curve$x)
  curve$x <- curve$x * table$scale
  curve$c1[last] <- curve$c1[last] / table$scale
  curve
}

some_knots <- function(curve) {
  curve$x[unique(round(seq(1, length(curve$x), length.out = 150)))]
}

# Ages between which all the curves are smooth, and change little.
race_grid <- function(curves, sheddings) {
  own <- lapply(curves, function(curve) {
    atoms <- curve$x[point_masses(curve) > 0]
    ages <- curve_inverse(curve, c(octaves(-40, -5), 1:15 / 16, octaves(0, 5, 4), 40))
    c(atoms, ages, if (any(!is.finite(ages))) some_knots(curve))
  })
  ages <- c(0, unlist(own))
  ages <- ages[is.finite(ages)]
  more <- c(octaves(-20, 60, 2), unlist(lapply(Filter(length, sheddings), some_knots)))
  sort(unique(c(ages, more[more < max(ages)])))
}

# How a race of dwell times ends, as a quadrature rule: for each runner the `age`s at which it wins
# and their `mass`. A last element holds the chance that none ever does.
race_outcomes <- function(curves, sheddings) {
  if (length(curves) == 0) {
    return(list(list(age = for_ever, mass = 1)))
  }
  grid <- race_grid(curves, sheddings)
  n <- length(grid)
  each <- function(f, ages) matrix(vapply(curves, f, ages, ages), ncol = length(curves))
  after <- each(curve_value, grid)
  before <- rbind(0, each(curve_value, just_below(grid[-1])))
  share_out <- function(shares, total) shares * total / pmax(rowSums(shares), 1e-300)

  # Runners that finish together each draw a uniform number, and the least wins.
  jump <- -expm1(pmin(before - after, 0))
  ties <- Reduce(`+`, Map(function(u, weight) {
    weight * jump * exp(rowSums(log1p(-u * jump))) / (1 - u * jump)
  }, gauss_points, gauss_weights))
  at_knots <- share_out(ties, pmax(exp(-rowSums(before)) - exp(-rowSums(after)), 0))

  inner <- as.vector(grid[-n] + outer(diff(grid), gauss_points))
  density <- pmax(each(curve_slope, inner), 0) * exp(-rowSums(each(curve_value, inner)))
  shares <- matrix(density * rep(gauss_weights, each = n - 1), n - 1, 3 * length(curves))
  between <- share_out(shares, pmax(exp(-rowSums(after))[-n] - exp(-rowSums(before))[-1], 0))
  mass <- rbind(at_knots, matrix(between, ncol = length(curves)))
  wins <- lapply(seq_along(curves), function(k) {
    take_rows(list(age = c(grid, inner), mass = mass[, k]), mass[, k] > 1e-15)
  })
  never <- exp(-sum(after[n, ]))
  c(wins, list(list(age = for_ever, mass = never * (never > 1e-15))))
}

# The ways out of a state. Each has the state it leads `to` (NA for staying), the `chance` that each
# node meets its race, and the `mass` and amounts `shed` of its quadrature points.
state_exits <- function(state, progressions, profiles) {
  own <- Filter(function(x) x$from == state, progressions)
  sheddings <- lapply(profiles, `[[`, "shedding")
  shed_by <- function(age) {
    amounts <- lapply(profiles, function(profile) {
      amount <- if (is.null(profile$shedding)) age else curve_value(profile$shedding, age)
      pmin(amount, for_ever) * profile$sources[state + 1]
    })
    matrix(unlist(amounts), ncol = length(profiles))
  }
  branches <- which(vapply(own, `[[`, NA, "branch"))
  exits <- list()
  for (branch in if (length(branches) > 0) branches else 0) {
    runners <- own[setdiff(seq_along(own), setdiff(branches, branch))]
    prob <- if (branch > 0) own[[branch]]$probs %||% own[[branch]]$prob else 1
    group <- combine_keys(Filter(length, lapply(runners, `[[`, "levels")))
    for (node in which(!duplicated(group))) {
      curves <- lapply(runners, function(x) real_time_curve(x$dwells[[sum(x$levels[node], 1)]]))
      chance <- prob * (group == group[node])
      exits <- c(exits, Map(
        function(end, to) list(to = to, chance = chance, mass = end$mass, shed = shed_by(end$age)),
        race_outcomes(curves, sheddings), c(vapply(runners, `[[`, 0L, "to"), NA)
      ))
    }
  }
  Filter(function(exit) sum(exit$mass) > 0, exits)
}

# The rows of `doses` in sets. Many rows that are multiples of each other make a set with a `size`,
# which can be interpolated; the rest are summed one by one.
dose_sets <- function(doses) {
  size <- rowSums(doses)
  rows <- which(size > 0)
  direction <- if (ncol(doses) == 1) {
    rep(1L, length(rows))
  } else {
    vctrs::vec_group_id(round(doses[rows, , drop = FALSE] / size[rows], 12))
  }
  common <- tabulate(direction)[direction] > 500
  lines <- lapply(split(rows[common], direction[common]), function(rows) {
    list(rows = rows, size = log(size[rows]), unit = doses[rows[1], ] / size[rows[1]])
  })
  rest <- rows[!common]
  c(lines, lapply(split(rest, seq_along(rest) %/% 2000), function(rows) list(rows = rows)))
}

# The chance of leaving by `exit` having infected each contact.
exit_hits <- function(exit, doses, sets, scale) {
  hits <- numeric(nrow(doses))
  if (!any(exit$shed > 0)) {
    return(hits)
  }
  exactly <- function(doses) {
    drop(-expm1(-tcrossprod(pmin(scale * doses, for_ever), exit$shed)) %*% exit$mass)
  }
  for (set in sets) {
    if (is.null(set$size)) {
      hits[set$rows] <- exactly(doses[set$rows, , drop = FALSE])
      next
    }
    knots <- seq(min(set$size) - 0.3, max(set$size) + 0.3, by = 0.05)
    values <- exactly(outer(exp(knots), set$unit))
    if (any(values > 0)) {
      hits[set$rows] <- exp(stats::splinefun(knots, log(pmax(values, 1e-300)))(set$size))
    }
  }
  hits
}

# For each of `states`, the chance that a `node` which enters it goes on to infect its contact.
course_hits <- function(states, exits, node, doses, sets, scale) {
  count <- length(states)
  hit <- rep(list(0), count)
  pass <- matrix(list(0), count, count)
  for (s in seq_len(count)) {
    for (exit in exits[[s]]) {
      chance <- if (length(exit$chance) > 1) exit$chance[node] else exit$chance
      hits <- exit_hits(exit, doses, sets, scale)
      hit[[s]] <- hit[[s]] + chance * hits
      to <- match(exit$to, states)
      if (!is.na(to)) pass[[s, to]] <- pass[[s, to]] + chance * pmax(sum(exit$mass) - hits, 0)
    }
  }
  solve_course(hit, pass)
}

# Solves chance[s] = hit[s] + sum over t of pass[s, t] * chance[t] by taking out one state at a
# time. Each element is a vector over contacts.
solve_course <- function(hit, pass) {
  for (s in seq_along(hit)) {
    leave <- pmax(1 - pass[[s, s]], hit[[s]], 1e-300)
    pass[[s, s]] <- 0
    hit[[s]] <- hit[[s]] / leave
    onward <- which(!vapply(pass[s, ], identical, NA, 0))
    for (to in onward) pass[[s, to]] <- pass[[s, to]] / leave
    for (from in which(!vapply(pass[, s], identical, NA, 0))) {
      via <- pass[[from, s]]
      hit[[from]] <- hit[[from]] + via * hit[[s]]
      for (to in onward) pass[[from, to]] <- pass[[from, to]] + via * pass[[s, to]]
      pass[[from, s]] <- 0
    }
  }
  hit
}
