test_that("point masses are jumps at exactly the given values", {
  dwell <- dwell_empirical(c(0.3, 0, 0.3, 7))
  expect_equal(dwell$table$curve, new_curve(c(0, 0.3, 7), c(-log(c(0.75, 0.25)), 1e30)))
  expect_equal(dwell$table$curve$c0[1:2], -log(c(0.75, 0.25)))
  expect_true(dwell$table$atoms)
  expect_identical(hazard(dwell, c(0, 0.1, 0.3, 1, 7, 8)), c(Inf, 0, Inf, 0, Inf, Inf))
  expect_equal(mean(dwell), 1.9)
  expect_identical(dwell_fixed(0)$table$curve, new_curve(0, 1e30))
  expect_identical(dwell_fixed(2L)$table$curve, new_curve(c(0, 2), c(0, 1e30)))

  delays <- c(0, 0.3, 7)
  prob <- c(0.25, 0.5, 0.25)
  expect_equal(dwell_empirical(delays, prob), dwell)
  expect_equal(dwell_empirical(data.frame(prob = c(prob, 0), delay = c(delays, 9))), dwell)
  expect_equal(dwell_empirical(data.frame(day = delays, p = prob)), dwell)
  expect_equal(dwell_empirical(table(c(0.3, 0, 0.3, 7))), dwell)
  expect_equal(as_dwell(ecdf(c(0.3, 0, 0.3, 7))), dwell)
})

test_that("discrete quantiles are those of the data", {
  withr::local_seed(2)
  for (n in c(1, 4, 20, 1000)) {
    x <- round(rexp(n), 2)
    probs <- 0:16 / 16
    expect_identical(quantile(dwell_empirical(x), probs), quantile(x, probs, type = 1))
    expect_equal(mean(dwell_empirical(x)), mean(x))
  }
})

test_that("distribution functions are tabulated to the stated accuracy", {
  withr::local_seed(3)
  case <- function(p, d, q, mean) list(p = p, d = d, q = q, mean = mean)
  family <- function(name, mean, ...) {
    stat <- function(prefix) function(x) get(paste0(prefix, name))(x, ...)
    case(stat("p"), stat("d"), stat("q"), mean)
  }
  cases <- list(
    family("unif", 4, 2, 6), family("gamma", 0.4, 0.4), family("gamma", 3e7, 3, 1e-7),
    family("weibull", 1e-6 * gamma(1.5), 2, 1e-6), family("norm", 5, 5, 1e-4),
    family("beta", 0.4, 2, 3), family("lnorm", exp(2), 0, 2),
    case(function(x) 1 - (1 + x)^-2, function(x) 2 * (1 + x)^-3, function(p) (1 - p)^-0.5 - 1, 1)
  )
  for (each in cases) {
    dwell <- as_dwell(each$p)
    prob <- plogis(runif(3000, qlogis(1e-6), qlogis(1 - 1e-6)))
    age <- each$q(prob)
    expect_curve(dwell$table$curve)
    expect_false(dwell$table$atoms)
    expect_lt(max(abs(1 - dwell_survival(dwell, age) - prob)), 1e-7)
    expect_relative(hazard(dwell, age), each$d(age) / (1 - prob), 1e-5)
    expect_relative(quantile(dwell, prob), age, 1e-6)
    expect_relative(mean(dwell), each$mean, 1e-4)
  }
  expect_equal(quantile(as_dwell(cases[[1]]$p), 0:1, names = FALSE), c(2, 6))
  expect_identical(mean(as_dwell(function(x) x / (1 + x))), Inf)
})

test_that("jumps become point masses, alone or beside a density", {
  mixed <- as_dwell(function(x) 0.1 + 0.6 * pgamma(x, 2) + 0.001 * (x >= 1.3) + 0.299 * (x >= pi))
  curve <- mixed$table$curve
  mass <- point_masses(curve)
  expect_curve(curve)
  expect_true(mixed$table$atoms)
  expect_identical(curve$x[mass > 0], c(0, 1.3, pi))
  expect_equal(mass[mass > 0], c(0.1, 0.001, 0.299))

  capped <- as_dwell(function(x) ifelse(x < 3, pexp(x), 1))
  expect_identical(table_cumulative(capped, 3), 1e30)
  expect_equal(mean(capped), pexp(3))

  poisson <- as_dwell(function(x) ppois(x, 4))
  expect_identical(poisson$table$curve$x[1:15], as.double(0:14))
  expect_equal(1 - dwell_survival(poisson, 0:14), ppois(0:14, 4))
  expect_identical(poisson$table$step_rate, 0)
  expect_identical(max(poisson$table$curve$c0), 1e30)
  expect_identical(as_dwell(function(x) x >= 0.7), dwell_fixed(0.7))
  expect_identical(as_dwell(function(x) x >= 0), dwell_fixed(0))
})

test_that("a distribution may never end", {
  for (cdf in list(
    function(x) 0.4 * pgamma(x, 3), function(x) 0.4 * (x >= 2), stepfun(2, c(0, 0.4)),
    function(x) 0.4 * (exp(x) - 1) / (exp(x) + 1)
  )) {
    dwell <- as_dwell(cdf)
    expect_curve(dwell$table$curve)
    expect_equal(dwell_survival(dwell, 1e30), 0.6)
    expect_identical(c(mean(dwell), quantile(dwell, 0.5, names = FALSE)), c(Inf, Inf))
  }
  expect_gt(as_dwell(function(x) 0.4 * pgamma(x, 3))$table$step_rate, 0.1)
  expect_identical(as_dwell(function(x) 0 * x), dwell_exponential(rate = 0))
})

test_that("distributional objects convert", {
  skip_if_not_installed("distributional")
  dist <- function(name, ...) getExportedValue("distributional", paste0("dist_", name))(...)
  expect_equal(as_dwell(dist("gamma", 2, 3)), dwell_gamma(shape = 2, rate = 3))
  expect_equal(as_dwell(dist("lognormal", 1, 0.5)), dwell_lognormal(meanlog = 1, sdlog = 0.5))
  expect_equal(as_dwell(dist("weibull", 2, 3)), dwell_weibull(shape = 2, scale = 3))
  expect_equal(as_dwell(dist("exponential", 2)), dwell_exponential(rate = 2))
  expect_equal(as_dwell(dist("degenerate", 2)), dwell_fixed(2))
  expect_equal(as_dwell(dist("sample", list(c(1, 1, 4)))), dwell_empirical(c(1, 1, 4)))
  binomial <- as_dwell(dist("binomial", 5, 0.3))
  expect_true(binomial$table$atoms)
  expect_equal(1 - dwell_survival(binomial, 0:5), pbinom(0:5, 5, 0.3))
  truncated <- as_dwell(dist("truncated", dist("normal", 0, 2), lower = 0))
  expect_equal(mean(truncated), 2 * sqrt(2 / pi), tolerance = 1e-6)
  expect_refusal(as_dwell(dist("normal", 5, 2)), "a negative time with probability 0.0062")
  expect_refusal(as_dwell(dist("normal", 1:2, 2)), "must be one distribution")
})

test_that("bad delays and distribution functions are refused", {
  expect_refusal(dwell_empirical(c(1, NA)), "element 2 is NA")
  expect_refusal(dwell_empirical(numeric()), "at least one delay")
  expect_refusal(dwell_empirical(1:2, c(0.5, 0.4)), "`prob` must sum to 1, not 0.9.")
  expect_refusal(dwell_empirical(1:2, 1), "must have length 2")
  expect_refusal(dwell_empirical(data.frame(a = 1)), "must have the columns delay and prob")
  expect_refusal(dwell_empirical(data.frame(delay = -1, prob = 1)), "`x$delay` must be finite")
  expect_refusal(dwell_empirical(cbind(1:2, 0.5)), "a vector of delays or a data frame")
  expect_refusal(as_dwell(5), "a cumulative distribution function, not 5")
  expect_refusal(as_dwell(dexp), "must never fall")
  expect_refusal(as_dwell(function(x) x), "must return probabilities, but gives 1.044")
  expect_refusal(as_dwell(function(x) ifelse(x < 1, x, NA)), "gives NA at 1")
  expect_refusal(as_dwell(function(x) min(x, 1)), "must be vectorised")
  expect_refusal(as_dwell(ecdf(-1:2)), "a negative time with probability 0.25")
})
