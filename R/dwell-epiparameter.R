# A delay from the epiparameter package.

epiparameter_dwell <- function(x, call) {
  if (inherits(x, "multi_epiparameter")) {
    if (length(x) != 1) {
      cli::cli_abort(
        c(
          "{.arg x} must be one estimate, not {length(x)}.",
          i = "Take one with {.code x[[1]]}, or with {.code single_epiparameter = TRUE}."
        ),
        call = call
      )
    }
    x <- x[[1]]
  }
  check_epiparameter_meaning(x, call)
  distribution <- x[["prob_distribution"]]
  if (inherits(distribution, "distribution")) {
    distribution_dwell(distribution, call)
  } else if (inherits(distribution, "distcrete")) {
    distcrete_dwell(distribution, call)
  } else {
    cli::cli_abort(
      c(
        "{.arg x} has no distribution with parameters.",
        i = "Choose another estimate, or give its mean and standard deviation to {.fn dwell_gamma}."
      ),
      call = call
    )
  }
}

check_epiparameter_meaning <- function(x, call) {
  name <- x[["epi_name"]]
  if (has_word(name, "offspring|risk")) {
    cli::cli_abort("{.arg x} must be a delay, not {.val {name}}.", call = call)
  }
  if (has_word(name, "serial|generation")) {
    cli::cli_warn(
      "{.arg x} is a {name}: a time between two people's cases, not one person's stay in a state."
    )
  }
  units <- x[["metadata"]][["units"]]
  if (isTRUE(tolower(units) != "days")) {
    cli::cli_warn("{.arg x} is in {units}, and is not converted. That must be the model's unit.")
  }
}

distcrete_dwell <- function(x, call) {
  first <- x$anchor %% x$interval
  check_not_negative(x$p(first - x$interval), call)
  cdf_dwell(function(age) x$p(first + x$interval * floor((age - first) / x$interval)), call)
}
