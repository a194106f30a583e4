monday <- as.Date("2025-01-06")
onsets <- data.frame(onset = monday + rep(c(0, 6, 7, 13, 14, 20), c(4, 10, 18, 20, 30, 36)))
counted <- function(interval, cases = onsets, ...) {
  incidence2::incidence(cases, "onset", interval = interval, ...)
}
fit_to <- function(data, ...) {
  fit_spread(
    random_network(300, 8, seed = 1), model_sir(0.07, dwell_gamma(mean = 5, sd = 2.5)), data,
    list(beta = prior_lognormal(0.05, 0.4)),
    initial = c(I = 5), draws = 300, seed = 1, threads = 1, ...
  )
}
observed <- function(data) as.list(as_observed(data, "incidence", NULL, NULL))

test_that("incidence2's weeks are fitted as the weeks that they are", {
  weeks <- data.frame(time = monday + c(6, 13, 20), count = c(14, 38, 66))
  renamed <- counted("isoweek", date_names_to = "week", count_values_to = "n")
  expect_equal(fit_to(renamed)[c("observed", "draws")], fit_to(weeks)[c("observed", "draws")])
  expect_equal(fit_to(renamed, population = 300)$observed$time, weeks$time)
  expect_equal(observed(data.frame(time = renamed$week, count = renamed$n)), observed(weeks))
})

test_that("each kind of period ends on its last day", {
  expect_equal(
    observed(counted("epiweek")),
    list(time = monday + 5 + 7 * 0:3, count = c(4, 28, 50, 36), period = rep(7, 4))
  )
  expect_equal(observed(counted(14, offset = monday))$time, monday + c(13, 27))
  months <- observed(counted("month", data.frame(onset = monday + c(0, 30))))
  expect_equal(months[-2], list(time = as.Date(c("2025-01-31", "2025-02-28")), period = c(31, 28)))
  expect_equal(observed(counted("day", complete_dates = TRUE))$time, monday + 0:20)
})

test_that("gaps, groups and dates that stand for weeks are not passed over", {
  expect_warning(days <- observed(counted(NULL)), "complete_dates")
  expect_equal(days$period, rep(1, 6))
  expect_error(observed(counted(NULL, data.frame(onset = monday + 7 * 0:3))), "weeks apart")
  expect_error(observed(counted("isoweek", cbind(onsets, ward = 1:2), groups = "ward")), "ward")
})
