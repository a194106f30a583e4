# One transition's chance by a recorded time is exact at any step. Chains of them need a short one.
control_engines <- function(tau_max = 0.1) {
  list(
    exact = engine_exact(),
    renewal = engine_renewal(tau_max = tau_max),
    markov = engine_markov(tau_max = tau_max)
  )
}

# With this many independent nodes, a 5% error in a cumulative hazard near 1 fails expect_chance().
trials <- 20000

# Node i is the source of node n + i, on each of the layers.
source_pairs <- function(n = trials, layers = "contact", ...) {
  graph <- igraph::make_graph(rbind(seq_len(n), n + seq_len(n)), directed = FALSE)
  contact_network(
    stats::setNames(rep(list(graph), length(layers)), layers),
    node_data = data.frame(role = rep(c("source", "target"), each = n), ...)
  )
}

pair_sources <- function(n = trials, state = "I") {
  data.frame(node = seq_len(n), state = state)
}

lone_nodes <- function(n = trials, ...) {
  graph <- igraph::make_empty_graph(n, directed = FALSE)
  contact_network(graph, node_data = if (...length() > 0) data.frame(...))
}

counts_of <- function(runs, state, column = "count") {
  runs[[column]][runs$state == state]
}

plain_rows <- function(runs) {
  lapply(as.list(runs), identity)
}

expect_chance <- function(count, chance, n = trials, info = NULL) {
  testthat::expect_length(count, length(chance))
  z <- abs(count - n * chance) / sqrt(pmax(n * chance * (1 - chance), 1e-12))
  label <- paste(info, "z of", toString(count / n), "against", toString(signif(chance, 4)))
  testthat::expect_lt(max(z), 4.5, label = label)
}

# Calls `check(run, name)` for each engine. `run()` is simulate_spread() with that engine.
on_engines <- function(check, names = c("exact", "renewal", "markov"), tau_max = 0.1) {
  for (name in names) {
    engine <- control_engines(tau_max)[[name]]
    check(function(...) simulate_spread(..., engine = engine, seed = 11, threads = 1), name)
  }
}

markov_sir <- function(beta = 0.15) {
  model_sir(beta, dwell_exponential(mean = 4))
}

# The targets that are still susceptible, against their cumulative hazard.
expect_escape <- function(interventions, times, hazard, network = source_pairs(),
                          model = model_si(0.5), ...) {
  on_engines(..., check = function(run, name) {
    runs <- run(network, model, pair_sources(), times, interventions = interventions)
    expect_chance(counts_of(runs, "S")[-1], exp(-hazard), info = name)
  })
}
