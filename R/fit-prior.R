#' Priors for fitted parameters
#'
#' What is believed of a parameter before [fit_spread()] sees the data.
#'
#' @param min,max Numbers, at least 0: the ends of the range.
#' @param median A positive number.
#' @param sdlog A positive number: the standard deviation of the logarithm. With 0.35, 95% of the
#'   prior is within a factor of 2 of the median; with 1, within a factor of 7.
#' @param mean,sd Numbers: the mean and standard deviation of a fraction.
#' @returns A prior of class `spread_prior`.
#' @examples
#' prior_lognormal(median = 0.1, sdlog = 0.5)
#' prior_uniform(1, 20)
#' prior_beta(mean = 0.4, sd = 0.1)
#' @name priors
NULL

#' @rdname priors
#' @export
prior_uniform <- function(min, max) {
  check_number(min, min = 0)
  check_number(max, min = min, max = max_factor, above = TRUE)
  new_prior("uniform", min = min, max = max)
}

#' @rdname priors
#' @export
prior_lognormal <- function(median, sdlog) {
  check_number(median, min = 0, max = max_factor, above = TRUE)
  check_number(sdlog, min = 0, max = 10, above = TRUE)
  new_prior("lognormal", median = median, sdlog = sdlog)
}

#' @rdname priors
#' @export
prior_beta <- function(mean, sd) {
  check_number(mean, min = 0, max = 1, above = TRUE)
  check_number(sd, min = 0, above = TRUE)
  most <- sqrt(mean * (1 - mean))
  if (sd >= most) {
    cli::cli_abort("{.arg sd} must be below {signif(most, 3)} for a fraction with mean {mean}.")
  }
  new_prior("beta", mean = mean, sd = sd)
}

new_prior <- function(family, ...) {
  prior <- list(format = format_versions[["prior"]], family = family, ...)
  structure(prior, class = "spread_prior")
}

is_prior <- function(x) {
  inherits(x, "spread_prior")
}

check_prior <- function(x, arg, call) {
  check_class(x, "spread_prior", "a prior such as `prior_lognormal(0.1, 0.5)`", arg, call)
  check_format(if (is.list(x)) x[["format"]], "prior", arg, call)
}

# The value at a normal score. The sampler works in scores, where every prior is standard normal.
prior_value <- function(prior, score) {
  switch(prior$family,
    uniform = stats::qunif(stats::pnorm(score), prior$min, prior$max),
    lognormal = prior$median * exp(prior$sdlog * score),
    beta = stats::qbeta(stats::pnorm(score), beta_shapes(prior)[1], beta_shapes(prior)[2])
  )
}

prior_score <- function(prior, value) {
  switch(prior$family,
    uniform = stats::qnorm(stats::punif(value, prior$min, prior$max)),
    lognormal = log(value / prior$median) / prior$sdlog,
    beta = stats::qnorm(stats::pbeta(value, beta_shapes(prior)[1], beta_shapes(prior)[2]))
  )
}

# The logarithm of the density of a value's logarithm.
prior_log_density <- function(prior, value) {
  log(value) + switch(prior$family,
    uniform = stats::dunif(value, prior$min, prior$max, log = TRUE),
    lognormal = stats::dlnorm(value, log(prior$median), prior$sdlog, log = TRUE),
    beta = stats::dbeta(value, beta_shapes(prior)[1], beta_shapes(prior)[2], log = TRUE)
  )
}

beta_shapes <- function(prior) {
  c(prior$mean, 1 - prior$mean) * (prior$mean * (1 - prior$mean) / prior$sd^2 - 1)
}

#' @export
format.spread_prior <- function(x, ...) {
  values <- unlist(unclass(x)[setdiff(names(x), c("format", "family"))])
  paste0(x$family, "(", toString(paste(names(values), "=", format_number(values))), ")")
}

#' @export
print.spread_prior <- function(x, ...) {
  ends <- format_number(prior_value(x, stats::qnorm(c(0.05, 0.95))))
  cat("<prior> ", format(x), "; 90% from ", ends[1], " to ", ends[2], "\n", sep = "")
  invisible(x)
}
