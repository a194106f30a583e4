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

filter_model <- function(beta = 0.045) {
  model_seir(beta, dwell_gamma(mean = 1.5, sd = 0.8), dwell_gamma(mean = 3, sd = 1.5))
}

weekly_counts <- function(count) {
  data.frame(time = as.Date("2025-11-01") + 7 * (seq_along(count) - 1), count = count)
}

rising_counts <- weekly_counts(c(210, 270, 380, 470, 640, 810))

# A fit by the particle filter that takes a fraction of a second.
small_filter <- function(...) {
  arguments <- list(
    network = contact_mixing(10, sizes = 1500), model = filter_model(), data = rising_counts,
    priors = list(beta = prior_lognormal(0.038, 0.1)), reporting = 0.1, population = 5e6,
    dispersion = 100, varying = random_walk(), draws = 100, seed = 1, threads = 1
  )
  arguments[...names()] <- list(...)
  do.call("fit_spread", arguments)
}

# One whose parameters are all but fixed, and whose one count says nothing.
known_filter <- function(..., beta = 0.045) {
  arguments <- list(
    data = data.frame(time = 1, count = 0), period = 1, reporting = 1e-12, varying = NULL,
    priors = list(beta = prior_lognormal(beta, 1e-6))
  )
  arguments[...names()] <- list(...)
  do.call("small_filter", arguments)
}

small_routine <- function(data, ..., population = 5e6) {
  suppressMessages(forecast_counts(
    data, filter_model(), population,
    network = contact_mixing(10, sizes = 1500), draws = 100, runs = 100, seed = 1, threads = 1, ...
  ))
}

# Each run's total over the `days` after a forecast's origin.
totals_ahead <- function(forecast, days = 1:7, column = "reported", scenario = TRUE) {
  if (is.character(scenario)) scenario <- forecast$scenario == scenario
  ahead <- as.numeric(forecast$time - attr(forecast, "forecast")$origin)
  rows <- forecast[scenario & ahead %in% days, ]
  as.vector(rowsum(rows[[column]], rows$run))
}
