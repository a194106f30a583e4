# The parametric families, in standardised age (age / scale), and their tables.

# Each family gives, for a shape: its hazard, its cumulative hazard and that function's inverse,
# its mean, and the parameters to print.
dwell_families <- list(
  exponential = list(
    hazard = function(x, shape) rep(1, length(x)),
    cumulative = function(x, shape) x,
    inverse = function(h, shape) h,
    mean = function(shape) 1,
    parameters = function(shape, scale) c(mean = scale)
  ),
  lognormal = list(
    hazard = function(x, shape) {
      z <- log(x) / shape
      ratio <- stats::dnorm(z, log = TRUE) - stats::pnorm(z, lower.tail = FALSE, log.p = TRUE)
      # Far out the two logarithms cancel, and the series for Mills' ratio takes over.
      far <- z > 100
      ratio[far] <- log(z[far] + 1 / z[far] - 2 / z[far]^3)
      ifelse(x > 0 & x < Inf, exp(ratio - log(x)) / shape, 0)
    },
    cumulative = function(x, shape) -stats::plnorm(x, 0, shape, lower.tail = FALSE, log.p = TRUE),
    inverse = function(h, shape) stats::qlnorm(-h, 0, shape, lower.tail = FALSE, log.p = TRUE),
    mean = function(shape) exp(shape^2 / 2),
    parameters = function(shape, scale) c(mean = scale * exp(shape^2 / 2), median = scale)
  ),
  gamma = list(
    hazard = function(x, shape) {
      log_survival <- stats::pgamma(x, shape, lower.tail = FALSE, log.p = TRUE)
      hazard <- exp(stats::dgamma(x, shape, log = TRUE) - log_survival)
      # Far out the two logarithms cancel, and Legendre's continued fraction takes over.
      far <- log_survival < -1000
      y <- pmin(x[far], 1e300)
      rest <- 0
      for (k in 8:1) rest <- k * (k - shape) / (y - shape + 2 * k + 1 - rest)
      replace(hazard, far, (y - shape + 1 - rest) / y)
    },
    cumulative = function(x, shape) -stats::pgamma(x, shape, lower.tail = FALSE, log.p = TRUE),
    inverse = function(h, shape) stats::qgamma(-h, shape, lower.tail = FALSE, log.p = TRUE),
    mean = function(shape) shape,
    parameters = function(shape, scale) c(mean = shape * scale, sd = sqrt(shape) * scale)
  ),
  weibull = list(
    hazard = function(x, shape) shape * x^(shape - 1),
    cumulative = function(x, shape) x^shape,
    inverse = function(h, shape) h^(1 / shape),
    mean = function(shape) gamma(1 + 1 / shape),
    parameters = function(shape, scale) c(shape = shape, scale = scale)
  )
)
dwell_families$erlang <- utils::modifyList(
  dwell_families$gamma,
  list(parameters = function(shape, scale) c(shape = shape, mean = shape * scale))
)

parametric_dwell <- function(family, shape, scale, call = caller_env()) {
  if (!all(is.finite(c(shape, scale, 1 / scale)), shape > 0)) {
    cli::cli_abort("These parameters are too extreme to compute with.", call = call)
  }
  # A change of time unit moves a derived shape by round-off, which must not change the curve.
  shape <- signif(as.double(shape), 13)
  scale <- as.double(scale)
  if (shape == 1 && family != "lognormal") {
    return(new_dwell(family, new_curve(0, 0, 1), scale, 1 / scale, shape, exponential = TRUE))
  }
  rules <- dwell_families[[family]]
  middle <- rules$inverse(-log1p(-c(0.5, 0.1, 0.9)), shape)
  if (!all(middle[1] > 1e-90, middle[1] < 1e90, middle[3] < 1e100)) {
    cli::cli_abort("These parameters give a dwell time too widely spread to tabulate.", call = call)
  }
  if (middle[3] - middle[2] < 1e-7 * middle[1]) {
    abort_narrow(call)
  }
  curve <- tabulate_family(rules, shape, call)
  new_dwell(family, curve, scale, step_rate(curve, middle) / scale, shape)
}

abort_narrow <- function(call) {
  cli::cli_abort(
    c("These parameters give a dwell time with almost no spread.", i = "Use {.fn dwell_fixed}."),
    call = call
  )
}

tabulate_family <- function(rules, shape, call) {
  hazard <- function(x) rules$hazard(x, shape)
  ages <- rules$inverse(exp(seq(log(5e-13), log(750), length.out = 48)), shape)
  ages <- pmin(pmax(ages, 1e-100), 1e100)
  knots <- scan_knots(ages, c(ages, octaves(floor(log2(ages[1])), ceiling(log2(ages[48])))))
  pieces <- tabulate_curve(
    hazard, knots, "quadratic",
    tolerance = function(low, high, x, width) 8e-6 * low,
    give_up = function(x) abort_narrow(call)
  )
  integrate_curve(join_curves(
    new_curve(0, rules$cumulative(ages[1], shape) / ages[1]), pieces,
    new_curve(ages[48], hazard(ages[48]))
  ))
}

# The Weibull shape with a given coefficient of variation.
weibull_shape <- function(cv, call = caller_env()) {
  if (cv == 1) {
    return(1)
  }
  if (cv < 1e-8) {
    abort_narrow(call)
  }
  # log(1 + cv^2) as a function of 1 / shape; its series where the lgamma() terms would cancel.
  spread <- function(v) {
    if (v > 1e-4) lgamma(1 + 2 * v) - 2 * lgamma(1 + v) else v^2 * (pi^2 / 6 - 2.404113806 * v)
  }
  target <- log(log1p(min(signif(cv, 13), 1e100)^2))
  exp(-stats::uniroot(function(v) log(spread(exp(v))) - target, c(-25, 10), tol = 1e-14)$root)
}
