shed <- function(shedding) {
  infection("S", "I", "I", 1, shedding = shedding)$shedding$cumulative
}

respond <- function(response) {
  infection("S", "I", "I", 1, response = response)$response$curve
}

test_that("profiles are integrated on any time scale", {
  withr::local_seed(4)
  for (scale in 10^c(-7, -2, 0, 3, 8)) {
    shape <- exp(runif(1, log(0.3), log(30)))
    curve <- shed(function(age) dgamma(age, shape, scale = scale))
    prob <- runif(2000, 0.05, 0.9999)
    age <- qgamma(prob, shape, scale = scale)
    expect_curve(curve)
    expect_relative(curve_value(curve, c(age, 1e20)), c(prob, 1), 1e-5)
    expect_relative(curve_slope(curve, age), dgamma(age, shape, scale = scale), 1e-5)
  }
})

test_that("boxes, kinks and narrow pulses are found", {
  withr::local_seed(5)
  for (start in c(2, exp(runif(10, -10, 15)))) {
    curve <- shed(function(age) age > start & age < 1.004 * start)
    expect_length(curve$x, 3)
    expect_equal(curve_value(curve, start * c(1, 1.001, 9)) / start, c(0, 0.001, 0.004))
  }
  pulse <- shed(function(age) 1 + dnorm(age, 37, 0.02))
  expect_equal(curve_value(pulse, c(30, 37, 40)), c(30, 37.5, 41))
  ramp <- shed(function(age) pmax(0, 1 - age / 7))
  expect_curve(ramp)
  expect_equal(curve_value(ramp, c(3.5, 7, 1e9)), c(2.625, 3.5, 3.5))
  touching <- function(age) (age - 1.3)^2 * exp(-age)
  age <- seq(0.005, 9, 0.01)
  expect_curve(shed(touching))
  expect_relative(curve_slope(shed(touching), age), touching(age), 1e-5)
  expect_identical(shed(function(age) 0 * age), new_curve(0, 0))
})

test_that("profiles may spike, grow for ever, be noisy, or overflow once settled", {
  age <- 10^seq(-3, 9, 0.1)
  infectious <- dwell_lognormal(mean = 7.5, median = 5)
  cases <- list(
    list(function(a) a / 32, age^2 / 64),
    list(function(a) a^-0.9, 10 * age^0.1),
    list(function(a) 1 - exp(-a), age + expm1(-age)),
    list(function(a) 1 - pexp(a, 1e-6), 1e6 * pexp(age, 1e-6)),
    list(function(a) exp(a) / (1 + exp(a)), age + log1p(exp(-age)) - log(2)),
    list(function(a) exp(a) / (1 + exp(a))^2, plogis(age) - 0.5),
    list(function(a) (1 + sin(a)) * (a < 365), pmin(age, 365) + 1 - cos(pmin(age, 365))),
    list(
      function(a) 1 + hazard(infectious, a),
      age - plnorm(age, log(5), sqrt(2 * log(1.5)), lower.tail = FALSE, log.p = TRUE)
    )
  )
  for (each in cases) {
    curve <- shed(each[[1]])
    expect_curve(curve)
    expect_relative(curve_value(curve, age), each[[2]], 1e-6)
  }
  expect_relative(curve_value(shed(exp), 1:68), expm1(1:68), 1e-6)
  expect_gte(curve_value(shed(exp), 70), 1e30)
})

test_that("a data frame is exact, and 0 outside its rows", {
  curve <- shed(data.frame(age = c(1, 3, 4), value = c(1, 3, 1)))
  expect_curve(curve)
  expect_identical(curve_value(curve, c(0:4, 100)), c(0, 0, 1.5, 4, 6, 6))
})

test_that("the peak is taken over the ages that matter", {
  peak <- function(shedding, ..., rate = 1) {
    model <- spread_model(infection("S", "I", "I", rate, shedding = shedding), ...)
    model$transitions[[1]]$shedding$peak
  }
  ramp <- function(age) age
  last_window <- 63 / 64
  leave <- function(dwell, prob = NULL) progression("I", "R", dwell, prob)
  expect_equal(peak(ramp, leave(dwell_fixed(8))), 8 * last_window)
  expect_equal(
    peak(ramp, leave(dwell_exponential(rate = 1)), leave(dwell_exponential(rate = 3))),
    qexp(0.99, 4) * last_window
  )
  short <- dwell_fixed(2)
  long <- dwell_fixed(9)
  expect_equal(peak(ramp, leave(short, 0.995), leave(long, 0.005)), 2 * last_window)
  expect_equal(peak(ramp, leave(short, "mild"), leave(long, "severe")), 9 * last_window)
  expect_equal(peak(ramp, leave(dwell_by("g", a = short, b = long))), 9 * last_window)
  expect_equal(peak(ramp, rate = 0.1), 10 * last_window)
  expect_equal(peak(function(age) 3 * (age < 2), leave(dwell_fixed(1e6))), 3)
  expect_equal(peak(function(age) age > 5 & age < 6, leave(short)), 1)
  expect_gt(peak(ramp, leave(dwell_fixed(0)), rate = 0), 0)
  expect_identical(peak(function(age) 0 * age), 0)
})

test_that("bad profiles are refused", {
  refused <- function(shedding, text) expect_refusal(shed(shedding), text, "infection")
  refused(function(a) ifelse(a < 4, 1, NA), "non-negative numbers, but gives NA at 4.")
  refused(function(a) sqrt(4 - a), "gives NaN at 4.011")
  refused(function(a) ifelse(a < 4, 1, NaN), "gives NaN at 4.")
  refused(function(a) 1 - a / 8, "gives -0.002711 at 8.022")
  refused(function(a) ifelse(a < 4, 1, Inf), "gives Inf at 4.")
  refused(function(a) 1, "must be vectorised: it gave 1 value for")
  refused(function(a) if (a < 2) 1 else 0, "wrap it in `Vectorize()`")
  refused(function(a) dexp(a) / sum(dexp(a)), "must depend on its own element alone")
  refused(function(a) as.character(a), "must return numbers")
  refused(function(a) 1 / a, "not integrable: near age 0")
  refused(function(a) exp(-a) / a^2, "not integrable: near age 0")
  refused(function(a) 1 / abs(a^2 - 2), "not integrable near age 1.414")
  refused(function(a) 1 + sin(a), "varies too much to tabulate")
  refused(3, "a function of age, or a data frame")
  refused(data.frame(age = 1, value = 1), "two rows or more")
  refused(data.frame(age = c(1, 1), value = 1), "must increase, but row 2 does not")
  refused(data.frame(age = 1:2, value = c(1, NA)), "`shedding$value` must be finite numbers")
  refused(list(home = -1), "`shedding$home` must be a function")
})

test_that("thresholds are exact", {
  for (k in c(0, 1, 2, 3, 2.5, 300, 12345)) {
    x <- sort(c(0:20, k * c(1 - 2^-52, 1, 1 + 2^-52), k + 1e-9))
    for (response in list(function(x) x >= k, function(x) x > k, function(x) pmin(floor(x), 7))) {
      expect_identical(curve_value(respond(response), x), as.double(response(x)))
    }
  }
  expect_identical(curve_value(respond(function(x) x == 3), 0:5), c(0, 0, 0, 1, 0, 0))
})

test_that("smooth responses are tabulated to the stated accuracy", {
  withr::local_seed(6)
  x <- c(0:30, exp(runif(5000, -25, 25)))
  for (response in list(
    sqrt, function(x) x^2, function(x) 1 - exp(-x), function(x) x * exp(-x),
    function(x) x^4 / (16 + x^4), function(x) pmax(x - 1.3, 0), function(x) (x - 1.3)^2
  )) {
    curve <- respond(response)
    expect_curve(curve, cumulative = FALSE)
    expect_lt(max(abs(curve_value(curve, x) - response(x)) / (1e-6 * response(x) + 1e-13)), 1)
  }
  expect_refusal(respond(function(x) x - 1), "`response` must return finite, non-", "infection")
  expect_refusal(respond(function(x) 1 / x), "gives Inf at 0", "infection")
  expect_refusal(respond(2), "`response` must be a function", "infection")
})
