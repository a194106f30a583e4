# How many standard deviations a Poisson count is from its mean.
poisson_z <- function(count, mean) max(abs(count - mean) / sqrt(mean))

test_that("partnerships are in a steady state from the start, for any duration", {
  n <- 20000
  durations <- list(
    dwell_exponential(mean = 4), dwell_fixed(3), dwell_gamma(mean = 4, sd = 6),
    dwell_lognormal(mean = 12, median = 2), dwell_empirical(c(0, 1, 1, 30))
  )
  for (duration in durations) {
    spells <- partnerships(n, 3, duration, until = 10, seed = 1)
    in_force <- vapply(c(0, 0.5, 2, 5, 9.99), \(t) sum(spells$start <= t & spells$end > t), 0)
    expect_lt(poisson_z(in_force, 1.5 * n), 4)
    formed <- spells[spells$start > 0 & spells$start < 5, ]
    ages <- c(0.1, 2, 2.9)
    lasted <- vapply(ages, function(age) sum(formed$end - formed$start > age), 0)
    expect_lt(poisson_z(lasted, 1.5 * n * 5 / mean(duration) * dwell_survival(duration, ages)), 4)
    expect_identical(range(spells$start, spells$end), c(0, 10))
  }
})

test_that("the time left at the start follows the integral of survival", {
  duration <- dwell_weibull(shape = 0.5, scale = 1)
  table <- integrated_survival(duration$table$curve, 50, mean(duration))
  ages <- c(1e-3, 0.3, 7, 50)
  expect_equal(curve_value(table$curve, ages), 2 * pgamma(sqrt(ages), 2), tolerance = 1e-5)
  expect_identical(table$mean, 2)
})

test_that("pairs form in proportion to the product of their activities", {
  activity <- c(1, 0, 4, 2, 0.5, 0)
  network <- random_partnerships(6, 1, 0.01, until = 300, activity = activity, seed = 1)
  spells <- spell_table(network)
  met <- unname(tapply(spells$exposure, lapply(spells[1:2], factor, 1:6), sum, default = 0)) / 0.01
  expected <- outer(activity, activity) * (1 - diag(6))
  expected <- expected / sum(expected) * 6 * 300 / 0.01
  expect_identical(met == 0, expected == 0)
  expect_lt(poisson_z(met[met > 0], expected[met > 0]), 4)
  expect_identical(random_partnerships(6, 1, 0.01, 300, activity * 2^900, seed = 1), network)
})

test_that("a seed fixes the partnerships, and leaves R's generator alone", {
  draw <- function(seed = NULL) random_partnerships(50, 2, 3, until = 10, seed = seed)
  withr::local_seed(1)
  before <- .Random.seed
  expect_identical(draw(1), draw(1))
  expect_false(identical(draw(1), draw(2)))
  expect_identical(.Random.seed, before)
  expect_identical(withr::with_seed(1, draw()), withr::with_seed(1, draw()))
  expect_false(identical(draw(), draw()))
})

test_that("bad arguments and sizes past the limits are refused", {
  expect_identical(nrow(partnerships(1, 0, 1, 1)), 0L)
  expect_identical(nrow(partnerships(5, 0, 1, 1, activity = rep(0, 5))), 0L)
  expect_error(random_partnerships(5, 5, 1, 1), "`mean_degree`")
  expect_error(random_partnerships(5, 1, until = 1), "`duration`")
  expect_error(random_partnerships(5, 1, 0, 1), "`duration`")
  expect_error(random_partnerships(5, 1, "long", 1), "`duration`")
  expect_error(random_partnerships(5, 1, dwell_exponential(rate = 0), 1), "finite mean")
  expect_error(random_partnerships(5, 1, 1, Inf), "`until`")
  expect_error(random_partnerships(5, 1, 1, 1, activity = 1:4), "each of 5 nodes")
  expect_error(random_partnerships(2, 1, 1, 1, activity = c(1, NA)), "`activity`")
  expect_error(random_partnerships(3, 1, 1, 1, activity = c(0, 1, 0)), "two people")
  expect_error(random_partnerships(1e6, 4, 1e-3, 1e3), "at most 2,147,483,647 spells")
  withr::local_options(flashspread.memory_limit = 1e6)
  expect_error(random_partnerships(1e4, 4, 1, 10), "of memory")
})
