# Enough independent copies that a 5% error in a rate is more than 4.5 standard errors.
many <- 40000

# The engines that can run any model, and those that can run a Markov one.
age_engines <- function(tau_max = 0.1) {
  list(exact = engine_exact(), renewal = engine_renewal(tau_max = tau_max))
}

all_engines <- function(tau_max = 0.1) {
  c(age_engines(tau_max), list(markov = engine_markov(tau_max = tau_max)))
}

# Disjoint copies of a small network, given as a matrix in which the row infects the column. The
# attribute `member` is a node's place in its copy, and `...` are attributes of each member.
copies_of <- function(weights, copies = many, ...) {
  size <- nrow(weights)
  arcs <- which(weights > 0, arr.ind = TRUE)
  first <- rep(size * (seq_len(copies) - 1), each = nrow(arcs))
  graph <- igraph::make_graph(rbind(first + arcs[, 1], first + arcs[, 2]), n = size * copies)
  if (nrow(arcs) > 0) igraph::E(graph)$weight <- rep(weights[arcs], copies)
  members <- list(member = seq_len(size), ...)
  suppressMessages(contact_network(graph, node_data = as.data.frame(lapply(members, rep, copies))))
}

isolated_nodes <- function(n = many, kinds = 1, ...) {
  copies_of(matrix(0, kinds, kinds), n, ...)
}

# Member 1 can infect member 2.
directed_pairs <- function(weight = 1, ...) {
  copies_of(rbind(c(0, weight), 0), ...)
}

# The same start in every copy.
start_copies <- function(network, states, ages = 0) {
  data.frame(node = seq_len(network$n), state = states, time_in_state = ages)
}

# A state's counts over the times, in a result of one run.
counts_in <- function(runs, state, member = NULL, column = "count") {
  rows <- runs$state == state
  if (!is.null(member)) rows <- rows & runs$member == member
  runs[[column]][rows]
}

# A result without the details, such as seconds, that differ between equal calls.
rows_of <- function(runs) {
  lapply(runs, identity)
}

expect_within_errors <- function(actual, expected, error, label = NULL) {
  stopifnot(length(actual) > 0, length(expected) %in% c(1, length(actual)))
  errors <- ifelse(actual == expected, 0, abs(actual - expected) / error)
  testthat::expect_lt(max(errors), 4.5, label = paste(label, "gap in standard errors"))
}

# Counts out of `size` against their chances. The tails are exact, so that rare outcomes are judged
# fairly and impossible ones always fail.
expect_binomial <- function(counts, prob, size = many, label = NULL) {
  stopifnot(length(counts) > 0, length(prob) %in% c(1, length(counts)))
  prob <- pmin(pmax(as.vector(prob), 0), 1)
  tail <- pmin(pbinom(counts, size, prob), pbinom(counts - 1, size, prob, lower.tail = FALSE))
  testthat::expect_lt(-qnorm(min(tail, 0.5)), 4.5, label = paste(label, "gap in standard errors"))
}

integral <- function(f, from, to) {
  vapply(to, function(end) integrate(f, from, end, rel.tol = 1e-9)$value, 0)
}

# Solves the master equation of a Markov model on a small network. `rules` has the columns `from`,
# `to`, `rate` and `source`, which is NA for a progression. Gives chances by state, member and time.
master_equation <- function(weights, rules, states, start, times) {
  size <- nrow(weights)
  configurations <- as.matrix(expand.grid(rep(list(states), size)))
  index <- function(x) 1 + sum((match(x, states) - 1) * length(states)^(seq_len(size) - 1))
  generator <- matrix(0, nrow(configurations), nrow(configurations))
  for (i in seq_len(nrow(configurations))) {
    now <- configurations[i, ]
    for (r in seq_len(nrow(rules))) {
      for (node in which(now == rules$from[r])) {
        pressure <- if (is.na(rules$source[r])) 1 else sum(weights[now == rules$source[r], node])
        j <- index(replace(now, node, rules$to[r]))
        generator[i, j] <- generator[i, j] + rules$rate[r] * pressure
      }
    }
  }
  diag(generator) <- diag(generator) - rowSums(generator)
  pace <- max(-diag(generator))
  jump <- diag(nrow(generator)) + generator / pace
  vapply(times, function(time) {
    after_jumps <- as.numeric(seq_len(nrow(jump)) == index(start))
    chances <- 0
    for (jumps in 0:qpois(1 - 1e-13, pace * time)) {
      chances <- chances + dpois(jumps, pace * time) * after_jumps
      after_jumps <- as.vector(after_jumps %*% jump)
    }
    apply(configurations, 2, function(column) tapply(chances, factor(column, states), sum))
  }, matrix(0, length(states), size))
}

# The model that such `rules` describe.
markov_model <- function(rules, states, ...) {
  transitions <- Map(function(from, to, rate, source) {
    if (is.na(source)) {
      progression(from, to, dwell_exponential(rate = rate))
    } else {
      infection(from, to, source, rate)
    }
  }, rules$from, rules$to, rules$rate, rules$source)
  do.call(spread_model, c(unname(transitions), list(states = states, ...)))
}

rule <- function(from, to, rate, source = NA_character_) data.frame(from, to, rate, source)

markov_cases <- list(
  "a cycle with both kinds of exit" = list(
    rules = rbind(
      rule("S", "I", 0.8, "I"), rule("I", "R", 0.7), rule("R", "S", 0.9), rule("S", "R", 0.2),
      rule("R", "I", 0.3, "I")
    ),
    states = c("S", "I", "R"), start = c("I", "S", "S", "R")
  ),
  "sources that are themselves infected" = list(
    rules = rbind(
      rule("S", "A", 0.8, "A"), rule("A", "B", 1.2, "B"), rule("B", "S", 0.5), rule("A", "S", 0.2)
    ),
    states = c("S", "A", "B"), start = c("A", "B", "S", "A")
  ),
  "a cycle of infections alone" = list(
    rules = rbind(rule("S", "A", 0.8, "A"), rule("A", "B", 1, "B"), rule("B", "S", 0.6, "S")),
    states = c("S", "A", "B"), start = c("A", "B", "S", "A")
  ),
  "a rumour, whose sources stop each other" = list(
    rules = rbind(rule("S", "A", 0.6, "A"), rule("A", "B", 0.7, "A"), rule("A", "B", 0.4, "B")),
    states = c("S", "A", "B"), start = c("A", "A", "S", "S")
  ),
  "two strains without a cycle" = list(
    rules = rbind(
      rule("S", "A", 0.9, "A"), rule("S", "B", 0.2, "B"), rule("A", "B", 1, "B"),
      rule("A", "R", 0.3), rule("B", "R", 0.6)
    ),
    states = c("S", "A", "B", "R"), start = c("A", "B", "S", "A")
  )
)

# Each is what a model is given, and its integral.
shedding_profiles <- list(
  growing = list(\(age) age^2, \(x) x^3 / 3),
  spike = list(\(age) 1 / sqrt(age), \(x) 2 * sqrt(x)),
  fading = list(\(age) 3 * exp(-age), \(x) 3 * pexp(x)),
  late = list(\(age) 2 * (age > 2), \(x) 2 * pmax(x - 2, 0)),
  table = list(
    data.frame(age = c(0, 1, 3), value = c(0, 2, 1)),
    \(x) pmin(x, 1)^2 + (\(y) 2 * y - y^2 / 4)(pmin(pmax(x - 1, 0), 2))
  )
)

# A seed gives one run, whether it is paused and saved on the way, keeps its events or has threads.
expect_one_run <- function(network, model, initial, times, ...) {
  whole <- simulate_spread(network, model, initial, times, runs = 3, seed = 5, threads = 1, ...)
  testthat::expect_gt(sum(whole$incidence), 30)
  logged <- simulate_spread(
    network, model, initial, times,
    runs = 3, seed = 5, threads = 2, events = TRUE, ...
  )
  testthat::expect_identical(rows_of(logged), rows_of(whole))
  sim <- start_spread(network, model, initial, times[1], seed = 5, run = 2, events = TRUE, ...)
  for (time in times[-1]) sim <- unserialize(serialize(advance(sim, time), NULL))
  testthat::expect_identical(trajectory(sim)$count, whole$count[whole$run == 2])
  kept <- transmissions(logged)
  testthat::expect_identical(rows_of(transmissions(sim)), rows_of(kept[kept$run == 2, ]))
  invisible(list(runs = logged, sim = sim))
}

# Secondary cases for each early one, over runs, and the standard error of that ratio.
cases_per_case <- function(secondary, early) {
  r <- sum(secondary) / sum(early)
  list(r = r, error = sqrt(sum((secondary - r * early)^2)) / sum(early))
}
