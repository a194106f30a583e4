# What the engines may assume of every curve.
expect_curve <- function(curve, cumulative = TRUE) {
  testthat::expect_true(is_curve(curve) && all(is.finite(unlist(curve))))
  n <- length(curve$x)
  testthat::expect_true(curve$x[1] == 0 && !is.unsorted(curve$x, strictly = TRUE))
  testthat::expect_true(curve$c2[n] == 0 && curve$c3[n] == 0 && curve$c1[n] >= 0)
  values <- as.vector(outer(0:16 / 16, 0:3, `^`) %*% do.call(rbind, curve[-1]))
  testthat::expect_gte(min(values), -1e-20)
  if (cumulative) {
    testthat::expect_lte(max(cummax(values) - values * (1 + 1e-13)), 0)
  }
}

expect_relative <- function(actual, expected, tolerance) {
  testthat::expect_length(actual, length(expected))
  testthat::expect_lt(max(abs(actual / expected - 1)), tolerance)
}

# An error with this text that blames the function named `blame`.
expect_refusal <- function(code, text, blame = as.character(substitute(code)[[1]])) {
  error <- testthat::expect_error(code)
  testthat::expect_match(gsub("\\s+", " ", conditionMessage(error)), text, fixed = TRUE)
  testthat::expect_identical(as.character(conditionCall(error)[[1]]), blame)
}

table_cumulative <- function(dwell, age) {
  curve_value(dwell$table$curve, age / dwell$table$scale)
}

table_hazard <- function(dwell, age) {
  curve_slope(dwell$table$curve, age / dwell$table$scale) / dwell$table$scale
}

# Compares a dwell with one of R's distributions, from survival 1 - 1e-12 down to exp(-700).
expect_family <- function(dwell, name, ...) {
  stat <- function(prefix, x, ...) get(paste0(prefix, name))(x, ...)
  log_survival <- -exp(c(log(c(1e-12, 700)), stats::runif(3000, log(1e-12), log(700))))
  age <- stat("q", log_survival, ..., lower.tail = FALSE, log.p = TRUE)
  age <- age[age > 1e-99 * dwell$table$scale]
  cumulative <- -stat("p", age, ..., lower.tail = FALSE, log.p = TRUE)
  rate <- exp(stat("d", age, ..., log = TRUE) + cumulative)
  expect_curve(dwell$table$curve)
  expect_relative(table_hazard(dwell, age), rate, 1e-5)
  expect_relative(table_cumulative(dwell, age), cumulative, 1e-6)
  expect_relative(hazard(dwell, age), rate, 1e-6)
  expect_relative(quantile(dwell, c(0.01, 0.5, 0.99)), stat("q", c(0.01, 0.5, 0.99), ...), 1e-9)
}
