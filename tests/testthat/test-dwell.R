test_that("tables match R's distributions over wide ranges of parameters", {
  withr::local_seed(1)
  draw <- function(low, high) exp(stats::runif(1, log(low), log(high)))
  for (i in 1:25) {
    scale <- draw(1e-8, 1e8)
    sdlog <- draw(1e-5, 4)
    expect_family(dwell_lognormal(meanlog = log(scale), sdlog = sdlog), "lnorm", log(scale), sdlog)
    shape <- draw(0.05, if (i > 20) 1e8 else 50)
    expect_family(dwell_gamma(shape = shape, scale = scale), "gamma", shape, 1 / scale)
    shape <- draw(0.1, if (i > 20) 1e5 else 20)
    expect_family(dwell_weibull(shape = shape, scale = scale), "weibull", shape, scale)
  }
  expect_family(dwell_erlang(shape = 3, rate = 2), "gamma", 3, 2)
  expect_family(dwell_gamma(shape = 1.001, rate = 2), "gamma", 1.001, 2)
  expect_family(dwell_exponential(rate = 0.3), "exp", 0.3)
})

test_that("each set of parameters gives the moments that it names", {
  moments <- function(dwell) {
    power <- function(k) integrate(function(p) quantile(dwell, p)^k, 0, 1, rel.tol = 1e-7)$value
    c(mean(dwell), power(1), sqrt(power(2) - power(1)^2))
  }
  for (make in list(dwell_lognormal, dwell_gamma, dwell_weibull)) {
    expect_relative(moments(make(mean = 7, sd = 2)), c(7, 7, 2), 1e-5)
  }
  expect_relative(moments(dwell_weibull(mean = 7, sd = 10)), c(7, 7, 10), 1e-5)
  expect_relative(moments(dwell_erlang(shape = 4, mean = 6)), c(6, 6, 3), 1e-5)
  expect_relative(moments(dwell_exponential(4)), c(4, 4, 4), 1e-5)
  latent <- dwell_lognormal(mean = 5, median = 4)
  expect_equal(c(mean(latent), quantile(latent, 0.5)), c(5, `50%` = 4))
  expect_equal(dwell_weibull(mean = 1, sd = 1e-6)$shape, pi / sqrt(6) * 1e6, tolerance = 1e-5)
})

test_that("hazards are right at age 0 and far out", {
  at_zero <- function(make, shape) hazard(make(shape = shape, scale = 2), 0)
  for (make in list(dwell_gamma, dwell_weibull)) {
    expect_identical(vapply(c(0.5, 1, 2), at_zero, 0, make = make), c(Inf, 0.5, 0))
  }
  age <- 10^c(1:20, 300)
  expect_relative(hazard(dwell_erlang(shape = 2, rate = 1), age), age / (1 + age), 1e-10)
  narrow <- dwell_lognormal(meanlog = 0, sdlog = 1e-5)
  expect_identical(hazard(narrow, 0), 0)
  expect_relative(hazard(narrow, age), log(age) / age * 1e10, 1e-8)
  expect_identical(hazard(narrow, numeric()), numeric())
})

test_that("a constant hazard is one linear piece", {
  for (dwell in list(
    dwell_exponential(mean = 4), dwell_exponential(rate = 0.25), dwell_gamma(mean = 4, sd = 4),
    dwell_erlang(shape = 1, mean = 4), dwell_weibull(mean = 4, sd = 4),
    as_dwell(function(x) 1 - exp(-x / 4))
  )) {
    expect_equal(dwell$table, list(
      curve = new_curve(0, 0, 1), scale = 4, exponential = TRUE, atoms = FALSE, step_rate = 0.25
    ))
  }
  never <- dwell_exponential(rate = 0)
  expect_identical(c(hazard(never, 0:1), mean(never), never$table$step_rate), c(0, 0, Inf, 0))
  expect_identical(quantile(never, 0.5, names = FALSE), Inf)
})

test_that("the unit of time changes only the scale", {
  for (make in list(dwell_lognormal, dwell_gamma, dwell_weibull)) {
    days <- make(mean = 5, sd = 2)
    years <- make(mean = 5 / 365, sd = 2 / 365)
    expect_identical(years$table$curve, days$table$curve)
    expect_equal(scale_dwell(days, 1 / 365), years)
  }
  expect_identical(scale_dwell(dwell_empirical(1:3), 0.1), dwell_empirical(1:3 * 0.1))
  mixed <- as_dwell(function(x) 0.5 * stats::pexp(x) + 0.5 * (x >= 2))
  expect_equal(hazard(scale_dwell(mixed, 3), c(3, 6, 300)), hazard(mixed, c(1, 2, 100)) / 3)
})

test_that("the step rate is the largest hazard in the bulk, capped", {
  expect_equal(dwell_weibull(shape = 2, scale = 3)$table$step_rate, 2 * sqrt(log(10)) / 3)
  narrow <- dwell_lognormal(meanlog = log(8), sdlog = 0.01)
  expect_equal(narrow$table$step_rate, 0.5)
  expect_identical(dwell_fixed(3)$table$step_rate, 0)
})

test_that("parameters are checked", {
  expect_refusal(dwell_gamma(2, 3), "The parameters must be named.")
  expect_refusal(dwell_gamma(), "The parameters are missing.")
  expect_refusal(dwell_gamma(mean = 2, rate = 3), "from `mean` and `rate`.")
  expect_refusal(dwell_gamma(shap = 2, rate = 3), 'Did you mean "shape"?')
  expect_refusal(dwell_exponential(mean = 2, rate = 3), "Give `mean`, or `rate`.")
  for (bad in list(NA, -1, Inf, "1", 1:2)) {
    expect_refusal(dwell_exponential(rate = bad), "`rate` must be a finite number, at least 0")
    expect_refusal(dwell_weibull(mean = 1, sd = bad), "`sd` must be a finite number, above 0")
    expect_refusal(dwell_fixed(bad), "`value` must be a finite number, at least 0")
  }
  expect_refusal(dwell_lognormal(mean = 4, median = 4), "(4) must be above its `median` (4)")
  expect_refusal(dwell_erlang(shape = 2.5, mean = 1), "`shape` must be a whole number")
  for (make in list(dwell_lognormal, dwell_gamma, dwell_weibull)) {
    expect_refusal(make(mean = 1, sd = 1e-12), "almost no spread")
  }
  expect_refusal(dwell_gamma(shape = 1e-9, rate = 1), "too widely spread")
  expect_refusal(dwell_lognormal(meanlog = 1000, sdlog = 1), "too extreme")
  expect_refusal(hazard(5, 1), "`dwell` must be a dwell time")
  expect_refusal(hazard(dwell_fixed(1), c(1, -1)), "element 2 is -1")
})

test_that("dwell_by() takes levels of any name", {
  one <- dwell_fixed(1)
  by <- dwell_by("group", a = one, attr = one, attribute = one)
  expect_identical(
    unclass(by),
    list(attribute = "group", dwells = list(a = one, attr = one, attribute = one))
  )
  expect_identical(dwell_by(attribute = "g", a = one), dwell_by("g", list(a = one)))
  expect_identical(scale_dwell(by, 2)$dwells$a, dwell_fixed(2))
  expect_refusal(dwell_by(a = one), "`attribute` must be one name")
  expect_refusal(dwell_by("g", one), "named by that value")
  expect_refusal(dwell_by("g", a = one, a = one), 'names "a" twice')
  expect_refusal(dwell_by("g", child = 3), "`child` must be a dwell time")
})

test_that("dwell times print and plot", {
  latent <- dwell_lognormal(mean = 5, median = 4)
  expect_output(print(latent), "median = 4)\nMedian 4; 95% of stays last from 1.08 ", fixed = TRUE)
  dwells <- list(
    `erlang(shape = 2, mean = 3)` = dwell_erlang(shape = 2, mean = 3),
    `gamma(mean = 1, sd = 2)` = dwell_gamma(mean = 1, sd = 2),
    `fixed(0)` = dwell_fixed(0),
    `exponential(rate = 0)` = dwell_exponential(rate = 0),
    `discrete(values = 2, mean = 2)` = dwell_empirical(c(1, 3)),
    `tabulated(mean = Inf, median = Inf)` = as_dwell(function(x) 0.4 * stats::punif(x)),
    `by age: young, old` = dwell_by("age", young = latent, old = dwell_fixed(2))
  )
  withr::local_pdf(NULL)
  for (label in names(dwells)) {
    expect_identical(format(dwells[[label]]), label)
    expect_output(print(dwells[[label]]), "<dwell time>")
    expect_silent(plot(dwells[[label]]))
  }
  drawn <- autoplot(latent)$data
  drawn <- drawn[drawn$panel == "Density", ]
  expect_equal(drawn$value, dlnorm(drawn$age, log(4), sqrt(2 * log(1.25))), tolerance = 1e-6)
})
