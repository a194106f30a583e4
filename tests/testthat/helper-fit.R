fit_model <- function(beta = 0.07, mean = 5) {
  model_sir(beta, dwell_gamma(shape = 4, scale = mean / 4))
}

fit_cases <- data.frame(time = c(7, 14, 21), count = c(14, 38, 66))

# A fit that takes a fraction of a second. Arguments replace the defaults.
small_fit <- function(...) {
  arguments <- list(
    network = random_network(300, 8, seed = 1), model = fit_model(), data = fit_cases,
    priors = list(beta = prior_lognormal(0.05, 0.4)), initial = c(I = 5), draws = 50, moves = 4,
    seed = 1, threads = 1
  )
  arguments[...names()] <- list(...)
  do.call("fit_spread", arguments)
}

# Nodes without contacts that leave I at a constant rate: a model whose likelihood is known.
decay_fit <- function(data, ...) {
  small_fit(
    network = igraph::make_empty_graph(60, directed = FALSE), data = data, initial = c(I = 60),
    model = model_sir(0, dwell_exponential(mean = 5)), start = 0,
    priors = list(mean_I = prior_lognormal(5, 0.5)), ...
  )
}
