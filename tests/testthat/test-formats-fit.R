# tools/make-fit-fixture.R says what the fixtures hold. Every version must open them as they are.
for (file in c("fit-1.rds", "fit-2.rds", "fit-3.rds")) {
  saved <- readRDS(test_path("fixtures", file))

  test_that(paste0(file, ": saved priors, fits and forecasts print and plot"), {
    for (x in c(saved, saved$fit$priors)) expect_output(print(x))
    parameters <- c("beta", "factor_closure", "reporting", "dispersion")
    expect_equal(summary(saved$fit)$parameter, parameters)
    for (x in saved) expect_gt(nrow(ggplot2::layer_data(ggplot2::autoplot(x))), 0)
  })

  test_that(paste0(file, ": a saved fit gives a forecast that is held to its data"), {
    forecast <- suppressWarnings(
      forecast_spread(saved$fit, 7, runs = 60, seed = 1, threads = 1),
      classes = "flashspread_replay_warning"
    )
    past <- colSums(matrix(forecast$value, 28)[1:21, ])
    expect_equal(mean(past), 92 / 0.9, tolerance = 0.15)
    expect_lt(sd(past), 20)
  })
}

test_that("a saved fit by the particle filter can be forecast and updated", {
  fit <- readRDS(test_path("fixtures", "fit-3.rds"))$filtered
  expect_output(print(fit$varying), "a step every 7")
  forecast <- suppressWarnings(
    forecast_spread(fit, 7, runs = 60, seed = 1, threads = 1),
    classes = "flashspread_replay_warning"
  )
  expect_equal(median(totals_ahead(forecast)), 480, tolerance = 0.2)
  updated <- update(fit, data.frame(time = as.Date("2024-01-29"), count = 430), threads = 1)
  expect_equal(updated$observed$complete, c(1, 1, 1, 0.9))
})
