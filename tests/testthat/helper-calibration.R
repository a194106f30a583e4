# Fits to outbreaks whose parameters are drawn from the priors, so that a correct fit's 90%
# intervals hold the truth 90% of the time. bench/calibration.R runs more of them than the tests do.

calibration_designs <- list(
  daily = list(
    measure = "incidence", period = 1, missing = 4,
    priors = list(beta = prior_lognormal(0.06, 0.3), factor_closure = prior_uniform(0.3, 1))
  ),
  weekly = list(
    measure = "incidence", period = 7, missing = 0,
    priors = list(beta = prior_lognormal(0.06, 0.3), initial_E = prior_uniform(2, 12))
  ),
  prevalence = list(
    measure = "prevalence", period = 1, missing = 0,
    priors = list(beta = prior_lognormal(0.06, 0.3), mean_I = prior_lognormal(5, 0.25))
  )
)

# The share of the draws below the truth, with ties broken at random: uniform, if all is well.
rank_of_truth <- function(draws, truth) {
  (sum(draws < truth) + stats::runif(1) * (sum(draws == truth) + 1)) / (length(draws) + 1)
}

# One outbreak from simulate_spread(), fitted to 28 days and forecast for the next 14.
calibration_case <- function(network, design, seed, ...) {
  withr::local_seed(seed)
  noise <- list(reporting = prior_beta(0.6, 0.1), dispersion = prior_lognormal(20, 1))
  truth <- lapply(c(design$priors, noise), function(prior) {
    flashspread:::prior_value(prior, stats::rnorm(1))
  })
  if (!is.null(truth$initial_E)) truth$initial_E <- round(truth$initial_E)
  setting <- function(values) {
    values <- utils::modifyList(
      list(beta = 0.06, mean_I = 5, initial_E = 5, factor_closure = 0.8), values
    )
    infectious <- dwell_gamma(shape = 4, scale = values$mean_I / 4)
    list(
      network = network, initial = c(E = values$initial_E), threads = 1,
      model = model_seir(values$beta, dwell_gamma(mean = 3, sd = 1.5), infectious),
      interventions = list(closure = adjust_transmission(values$factor_closure, start = 16))
    )
  }
  runs <- rlang::exec(simulate_spread, !!!setting(truth), times = 0:42)
  true <- runs[[if (design$measure == "incidence") "incidence" else "count"]][runs$state == "I"][-1]
  reported <- stats::rnbinom(42, size = truth$dispersion, mu = truth$reporting * true)
  data <- data.frame(
    time = seq(design$period, 28, design$period),
    count = colSums(matrix(reported[1:28], design$period))
  )
  data$count[sample.int(nrow(data) - 1, design$missing)] <- NA

  fit <- suppressWarnings(
    rlang::exec(
      fit_spread, !!!setting(list()), !!!noise, ...,
      data = data, priors = design$priors, measure = design$measure
    ),
    classes = c("flashspread_mismatch_warning", "flashspread_collapse_warning")
  )
  forecast <- forecast_spread(fit, 14, runs = 2 * nrow(fit$draws), threads = 1)
  ahead <- function(column, actual, days) {
    rank_of_truth(colSums(matrix(forecast[[column]], 42)[days, , drop = FALSE]), sum(actual[days]))
  }
  days <- vapply(29:42, ahead, 0, column = "reported", actual = reported)
  list(
    ranks = c(
      unlist(Map(rank_of_truth, fit$draws, truth)),
      "reported, week 1" = ahead("reported", reported, 29:35),
      "reported, week 2" = ahead("reported", reported, 36:42),
      "true, both weeks" = ahead("value", true, 29:42),
      stats::setNames(days, rep("day", 14))
    ),
    narrowing = stats::sd(log(fit$draws$beta)) / design$priors$beta$sdlog,
    diagnostics = fit$diagnostics
  )
}
