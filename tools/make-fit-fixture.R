# Saves priors, a fit and a forecast, for tests/testthat/test-formats-fit.R. Run it from the
# package's root with the package installed, when one of their format versions rises, or that of
# the network or the interventions inside a fit:
#
#   Rscript tools/make-fit-fixture.R tests/testthat/fixtures/fit-4.rds
#
# A fixture stands for files that users hold, so it is never made again.
library(flashspread)

path <- commandArgs(trailingOnly = TRUE)
stopifnot(length(path) == 1, !file.exists(path))

start <- as.Date("2024-01-01")
fit <- fit_spread(
  random_network(300, 8, seed = 1), model_sir(0.07, dwell_gamma(mean = 5, sd = 2.5)),
  data.frame(time = start + c(7, 14, 21), count = c(14, 38, 40)),
  priors = list(beta = prior_lognormal(0.05, 0.4), factor_closure = prior_uniform(0.3, 1)),
  initial = c(I = 5), interventions = list(closure = adjust_transmission(0.5, start = start + 14)),
  reporting = prior_beta(0.9, 0.03), draws = 60, seed = 1
)
scenarios <- list(same = NULL, lifted = list(closure = adjust_transmission(1)))
forecast <- forecast_spread(fit, 7, scenarios, runs = 20, seed = 1)
filtered <- fit_spread(
  contact_mixing(10, sizes = 1000), model_sir(0.03, dwell_gamma(mean = 4, sd = 2)),
  data.frame(time = start + c(7, 14, 21), count = c(210, 280, 340)),
  priors = list(beta = prior_lognormal(0.03, 0.1)), reporting = prior_beta(0.2, 0.05),
  population = 1e6, varying = random_walk(), completeness = 0.9, draws = 60, seed = 1
)
saveRDS(list(fit = fit, forecast = forecast, filtered = filtered), path, compress = "xz")
