start <- as.Date("2024-01-01")
fit <- small_fit(
  data = data.frame(time = start + c(7, 14, 21, 28), count = c(14, 38, 30, NA)),
  priors = list(beta = prior_lognormal(0.05, 0.4), factor_closure = prior_uniform(0.2, 0.6)),
  interventions = list(closure = adjust_transmission(0.5, start = start + 14))
)
scenarios <- list(
  same = NULL, again = list(), lifted = list(closure = adjust_transmission(1)),
  replaced = list(closure = adjust_transmission(0.5), adjust_transmission(2)),
  stopped = adjust_transmission(0, start = start + 24), vaccinated = move_nodes("S", "R")
)
forecast <- forecast_spread(fit, 14, scenarios, runs = 200, seed = 1, threads = 1)
cells <- function(scenario, column = "value") {
  matrix(forecast[[column]][forecast$scenario == scenario], ncol = 200)
}

test_that("a forecast has a row for each scenario, run and day", {
  expect_named(forecast, c("scenario", "run", "time", "target", "value", "reported"))
  expect_equal(levels(forecast$scenario), names(scenarios))
  expect_equal(forecast$time, rep(start + 1:35, 200 * 6))
  expect_equal(unique(forecast$target), "I incidence")
  details <- attr(forecast, "forecast")
  expect_equal(details$origin, start + 21)
  expect_equal(details$observed$period, rep(7, 4))
})

test_that("every scenario has the fitted past, and copies of a draw have their own futures", {
  as_text <- function(counts) sort(apply(counts, 2, toString))
  expect_equal(as_text(cells("same")[1:21, ]), rep(as_text(fit$counts), each = 4))
  for (name in names(scenarios)) {
    expect_equal(cells(name)[1:21, ], cells("same")[1:21, ])
    expect_equal(cells(name, "reported")[1:21, ], cells("same", "reported")[1:21, ])
  }
  expect_gt(length(unique(as_text(cells("same")[22:35, ]))), 190)
})

test_that("scenarios act from the last observation", {
  expect_equal(cells("again"), cells("same"))
  expect_equal(cells("stopped")[22:24, ], cells("same")[22:24, ])
  expect_equal(sum(cells("stopped")[25:35, ]), 0)
  expect_equal(sum(cells("vaccinated")[22:35, ]), 0)
  expect_gt(sum(cells("lifted")[22:35, ]), 2 * sum(cells("same")[22:35, ]))
  expect_equal(cells("replaced"), cells("lifted"))
})

test_that("a fitted factor goes on into the future", {
  fit <- small_fit(
    priors = list(beta = prior_lognormal(0.05, 0.4), factor_late = prior_uniform(0, 1e-9)),
    interventions = list(late = adjust_transmission(1, start = 23))
  )
  forecast <- forecast_spread(fit, 5, runs = 50, seed = 1, threads = 1)
  expect_gt(sum(forecast$value[forecast$time == 23]), 100)
  expect_equal(sum(forecast$value[forecast$time > 23]), 0)
})

test_that("a forecast depends on its seed alone", {
  again <- function(...) forecast_spread(fit, 14, scenarios, runs = 200, ...)
  expect_identical(again(seed = 1, threads = 2), forecast)
  expect_false(identical(again(seed = 2, threads = 1)$value, forecast$value))
})

test_that("a fit whose outbreaks cannot be played again is fitted afresh", {
  fit$keys <- fit$keys + 1
  expect_warning(
    again <- forecast_spread(fit, 14, scenarios, runs = 200, seed = 1, threads = 1),
    class = "flashspread_replay_warning"
  )
  expect_identical(again, forecast)
})

test_that("the fan chart of weekly data shows weekly totals", {
  line <- ggplot2::layer_data(ggplot2::autoplot(forecast[forecast$scenario == "same", ]), 2)
  expect_equal(line$x, as.numeric(start + 7 * 1:5))
  expect_equal(line$y[4], median(colSums(cells("same", "reported")[22:28, ])))
  line <- ggplot2::layer_data(ggplot2::autoplot(forecast, "value"), 2)
  expect_equal(line$y[line$PANEL == 3], apply(cells("lifted"), 1, median))
})

test_that("bad input to a forecast is refused", {
  expect_error(forecast_spread(list()), "a fit from")
  expect_error(forecast_spread(fit, 0), "horizon")
  expect_error(forecast_spread(fit, runs = 1e9), "limit of a data frame")
  expect_error(forecast_spread(fit, scenarios = adjust_transmission(0)), "named list")
  expect_error(forecast_spread(fit, scenarios = list(a = 1)), "interventions")
  expect_error(forecast_spread(fit, 7, list(a = move_nodes("S", "R", at = start))), "before")
  expect_error(forecast_spread(fit, 7, list(a = controller(function(sim) NULL))), "controller")
  fit$draws <- fit$draws[1:3, ]
  expect_error(forecast_spread(fit), "damaged")
  fit$format <- 99L
  expect_error(forecast_spread(fit), "Upgrade")
})

test_that("a scenario may have triggers and rules", {
  scenarios <- list(
    none = NULL, never = trigger(~ I > N, adjust_transmission(0)),
    at_once = trigger(~ R > 0, adjust_transmission(0)), stop = adjust_transmission(0),
    isolate = on_entry("I", isolate_person(30))
  )
  forecast <- forecast_spread(fit, 14, scenarios, runs = 100, seed = 1, threads = 1)
  ahead <- function(name) totals_ahead(forecast, 1:14, "value", name)
  expect_equal(ahead("never"), ahead("none"))
  expect_equal(ahead("at_once"), ahead("stop"))
  expect_lt(mean(ahead("isolate")), 0.7 * mean(ahead("none")))
})
