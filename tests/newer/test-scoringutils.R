test_that("scoringutils scores and summarises both kinds of table", {
  model <- model_sir(0.06, dwell_gamma(mean = 5, sd = 2))
  network <- random_network(500, 8, seed = 1)
  runs <- simulate_spread(network, model, c(I = 10), 0:21, runs = 40, seed = 1)
  cases <- data.frame(time = c(7, 14, 21), count = c(41, 90, 128))
  table <- function(type, ...) {
    as_scoring_table(runs, cases, type, weekly = TRUE, states = "I", measure = "incidence", ...)
  }
  summarised <- function(forecast) scoringutils::summarise_scores(scoringutils::score(forecast))

  quantiles <- table("quantile", model = "mine")
  scores <- summarised(scoringutils::as_forecast_quantile(quantiles))
  excess <- quantiles$predicted - quantiles$observed
  expect_equal(scores$model, "mine")
  expect_equal(scores$wis, 2 * mean(excess * ((excess > 0) - quantiles$quantile_level)))

  samples <- table("sample")
  forecast <- scoringutils::as_forecast_sample(samples)
  metrics <- scoringutils::get_metrics(forecast, select = "ae_median")
  scores <- scoringutils::summarise_scores(scoringutils::score(forecast, metrics))
  medians <- tapply(samples$predicted, samples$time, median)
  expect_equal(scores$ae_median, mean(abs(medians - cases$count)))
})
