network <- contact_network(
  random_network(400, 8, seed = 1),
  node_data = data.frame(group = rep(c("a", "b"), 200))
)
model <- model_sir(0.06, dwell_gamma(mean = 5, sd = 2))
wednesday <- as.Date("2025-01-01")
simulate_at <- function(times) {
  simulate_spread(network, model, c(I = 10), times, runs = 9, seed = 1, by = "group")
}
runs <- simulate_at(wednesday + 0:20)

# Each run's total of a column over some days.
totals <- function(days, column, states = "I", groups = c("a", "b")) {
  rows <- runs$time %in% (wednesday + days) & runs$state %in% states & runs$group %in% groups
  as.vector(tapply(runs[[column]][rows], runs$run[rows], sum))
}

# Three runs of 21 days, with the origin on day 7. Run r has r cases a day, or twice that in the
# scenario "high", and reports ten times as many.
made_forecast <- function(measure = "incidence") {
  grid <- expand.grid(day = 1:21, run = 1:3, scenario = c("low", "high"))
  value <- grid$run * as.integer(grid$scenario)
  tibble::new_tibble(
    list(
      scenario = grid$scenario, run = grid$run, time = wednesday + grid$day,
      target = rep(paste("I", measure), nrow(grid)), value = value, reported = 10 * value
    ),
    forecast = list(format = 1L, origin = wednesday + 7, measure = measure),
    class = "spread_forecast"
  )
}

test_that("quantiles at each time are those of the runs", {
  result <- spread_quantiles(runs, c(0.9, 0.1))
  expect_named(result, c("target", "time", "quantile_level", "value"))
  expect_equal(nrow(result), 3 * 21 * 2)
  day <- result[result$target == "I prevalence" & result$time == wednesday + 9, ]
  expect_equal(day$value, quantile(totals(9, "count"), c(0.1, 0.9), names = FALSE))

  ever <- spread_quantiles(runs, 0.5, states = list(ever = c("I", "R")), by = "group")
  expect_equal(
    ever$value[ever$time == wednesday + 9 & ever$group == "b"],
    median(totals(9, "count", c("I", "R"), "b"))
  )
  entries <- spread_quantiles(runs, 0.5, states = "I", measure = "incidence")
  expect_equal(entries$time, wednesday + 1:20)
})

test_that("incidence is added up within runs, over whole weeks only", {
  weeks <- function(x, ...) {
    spread_quantiles(x, 0.75, weekly = TRUE, states = "I", measure = "incidence", ...)
  }
  upper <- function(days) quantile(totals(days, "incidence"), 0.75, names = FALSE)
  saturdays <- weeks(runs, week_ends = "Saturday")
  expect_equal(saturdays$time, as.Date(c("2025-01-11", "2025-01-18")))
  expect_equal(saturdays$value, c(upper(4:10), upper(11:17)))
  expect_equal(weeks(runs)$value, c(upper(1:7), upper(8:14)))
  # The start's own day has no incidence, so the week that begins with it is not whole.
  expect_equal(weeks(runs, week_ends = "Tuesday")$time, wednesday + c(13, 20))
  expect_equal(weeks(runs[runs$time != wednesday + 3, ])$time, wednesday + 14)

  sparse <- simulate_at(c(0, 2.5, 7, 13, 15, 21))
  expect_equal(weeks(sparse)[c("time", "value")], tibble::tibble(time = 7, value = upper(1:7)))
  expect_error(weeks(sparse, week_ends = 3), "no whole week")
})

test_that("a week's prevalence is that of its last day", {
  result <- spread_quantiles(runs, 0.5, weekly = TRUE, week_ends = "Sunday", states = "I")
  expect_equal(result$time, wednesday + c(4, 11, 18))
  expect_equal(result$value[2], median(totals(11, "count")))
  weekly <- spread_quantiles(made_forecast("prevalence"), 0.5, weekly = TRUE)
  expect_equal(weekly$value, rep(c(20, 40), each = 3))
})

test_that("a forecast has quantiles for each scenario, reported or true", {
  result <- spread_quantiles(made_forecast()[126:1, ], 0.5, weekly = TRUE)
  expect_named(result, c("scenario", "target", "time", "quantile_level", "value"))
  expect_equal(result$scenario, factor(rep(c("low", "high"), each = 3), c("low", "high")))
  expect_equal(result$value, rep(c(140, 280), each = 3))
  expect_equal(unique(spread_quantiles(made_forecast(), 1, reported = FALSE)$value), c(3, 6))
})

test_that("the hubverse layout has the future, by horizon", {
  hub <- as_hubverse(made_forecast(), "quantile", 0:1, TRUE, scenario = "high", target = "wk inc")
  expect_identical(hub, tibble::tibble(
    origin_date = wednesday + 7, target = "wk inc", horizon = rep(1:2, each = 2),
    target_end_date = wednesday + rep(c(14, 21), each = 2), output_type = "quantile",
    output_type_id = c(0, 1, 0, 1), value = c(140, 420, 140, 420)
  ))
  samples <- as_hubverse(runs, "sample", origin_date = wednesday + 18, states = "I")
  expect_equal(samples$horizon, rep(1:2, each = 9))
  expect_equal(samples$output_type_id, rep(1:9, 2))
  expect_equal(samples$value, c(totals(19, "count"), totals(20, "count")))
  expect_true(0.15 %in% as_hubverse(runs, probs = seq(0.05, 0.95, 0.05))$output_type_id)
  saturdays <- as_hubverse(
    made_forecast(), "quantile", 0.5, TRUE, "Saturday",
    scenario = "low"
  )
  expect_equal(saturdays$horizon, 1:2)
  expect_equal(saturdays$target_end_date, wednesday + c(10, 17))
})

test_that("predictions are scored against counts of the same days", {
  daily <- data.frame(time = wednesday + 1:21, count = c(1:20, NA))
  samples <- as_scoring_table(made_forecast(), daily)
  expect_named(
    samples,
    c("scenario", "target", "time", "horizon", "observed", "predicted", "sample_id", "model")
  )
  expect_equal(samples$observed, rep(8:20, each = 3, times = 2))
  expect_equal(samples$predicted, 10 * samples$sample_id * as.integer(samples$scenario))

  weeks <- as_scoring_table(made_forecast(), daily, "quantile", 0.5, weekly = TRUE)
  expect_equal(as.list(weeks[-(1:3)]), list(
    horizon = c(1, 1), observed = rep(sum(8:14), 2), predicted = c(140, 280),
    quantile_level = c(0.5, 0.5), model = rep("flashspread", 2)
  ))
  weekly <- data.frame(time = wednesday + c(7, 14), count = c(5, sum(8:14)))
  expect_equal(as_scoring_table(made_forecast(), weekly, "quantile", 0.5, weekly = TRUE), weeks)
  expect_error(as_scoring_table(made_forecast(), weekly), "weekly = TRUE")

  ill <- as_scoring_table(runs, weekly, states = "I")
  expect_equal(ill$observed, rep(weekly$count, each = 9))
  expect_equal(ill$predicted, c(totals(7, "count"), totals(14, "count")))
})

test_that("bad input to quantiles and exports is refused", {
  forecast <- made_forecast()
  expect_error(spread_quantiles(data.frame(a = 1)), "must be a result of")
  expect_error(spread_quantiles(runs, 95), "`probs`")
  expect_error(spread_quantiles(runs, states = "E"), "unknown state")
  expect_error(spread_quantiles(runs, by = "age"), "unknown grouping")
  expect_error(spread_quantiles(runs[-1, ]), "lacks some of its rows")
  expect_error(spread_quantiles(runs, week_ends = "Sunday"), "weekly = TRUE")
  expect_error(spread_quantiles(runs, weekly = TRUE, week_ends = "sat"), "Saturday")
  expect_error(spread_quantiles(forecast[-1, ]), "missing or repeated")
  expect_error(spread_quantiles(rbind(forecast, forecast)), "missing or repeated")
  expect_error(spread_quantiles(forecast, states = "R"), "must be NULL for a forecast")
  expect_error(as_hubverse(forecast), "one scenario")
  expect_error(as_hubverse(runs, scenario = "low"), "unknown scenario")
  expect_error(as_hubverse(simulate_at(0:3)), "must be Dates")
  expect_error(as_hubverse(runs, origin_date = wednesday + 20), "after its origin")
  expect_error(as_hubverse(runs, target = "cases"), "one name for each")
  expect_error(as_scoring_table(runs, data.frame(time = 1:2, count = 1)), "the one state")
  expect_error(as_scoring_table(forecast, data.frame(time = 1:2, count = 1)), "must be a Date")
})
