#' Let transmission change over time
#'
#' For the `varying` of [fit_spread()]. All rates of infection are multiplied by one factor, whose
#' logarithm takes a random step at regular times and is drawn back towards 0. It stands for all
#' that the model leaves out, such as behaviour, weather and new strains, and it goes on changing in
#' a forecast. Steps follow a t distribution with 5 degrees of freedom, so a few are large.
#'
#' @param every A whole number: the time units between steps.
#' @param sd The standard deviation of a step: a positive number, or a [prior][priors] to fit it as
#'   `walk_sd`. With 0.07, a typical step changes transmission by 7%.
#' @param half_life A positive number: the time units in which half of a change fades. With `Inf`,
#'   changes last.
#' @returns An object of class `spread_walk`.
#' @examples
#' random_walk()
#' random_walk(every = 14, sd = 0.2, half_life = Inf)
#' @export
random_walk <- function(every = 7, sd = prior_lognormal(0.07, 0.4), half_life = 14) {
  walk <- list(format = format_versions[["walk"]], every = every, sd = sd, half_life = half_life)
  check_walk_fields(walk, current_env())
  structure(walk, class = "spread_walk")
}

check_walk_fields <- function(walk, call) {
  check_number(walk$every, min = 1, max = max_fit_span, whole = TRUE, arg = "every", call = call)
  if (is_prior(walk$sd)) {
    check_prior(walk$sd, "sd", call)
  } else {
    check_number(walk$sd, min = 0, max = 10, above = TRUE, arg = "sd", call = call)
  }
  if (!identical(walk$half_life, Inf)) {
    check_number(walk$half_life, min = 0, above = TRUE, arg = "half_life", call = call)
  }
}

check_walk <- function(x, arg, call) {
  check_class(x, "spread_walk", "NULL or a walk from `random_walk()`", arg, call)
  check_format(if (is.list(x)) x[["format"]], "walk", arg, call)
  check_walk_fields(x, call)
}

walk_freedom <- 5

# The logarithm of the factor after one more step.
step_walk <- function(walk, level, sd) {
  step <- stats::rt(length(level), walk_freedom) * sqrt(1 - 2 / walk_freedom)
  level * 0.5^(walk$every / walk$half_life) + sd * step
}

# Its first value: as after a year of weekly steps, or 0 if changes last.
start_walk <- function(walk, sd) {
  if (walk$half_life == Inf) {
    return(0 * sd)
  }
  kept <- 0.5^(walk$every / walk$half_life * 0:51)
  stats::rnorm(length(sd), 0, sd * sqrt(sum(kept^2)))
}

#' @export
format.spread_walk <- function(x, ...) {
  paste0(
    "a step every ", x$every, ", sd ", format(x$sd),
    if (x$half_life < Inf) paste(", half-life", format_number(x$half_life))
  )
}

#' @export
print.spread_walk <- function(x, ...) {
  cat("<random walk> ", format(x), "\n", sep = "")
  invisible(x)
}
