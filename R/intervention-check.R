# What can be checked of an intervention without its model and network.

max_factor <- 1e30

check_intervention <- function(x, arg, call) {
  check_format(if (is.list(x)) x[["format"]], "intervention", arg, call)
  checks <- list(
    transmission = c(check_factor, check_span, check_layer_names, check_selection),
    progression = c(check_factor, check_span, check_selection),
    outcome = c(check_outcome, check_span, check_selection),
    move = c(check_move, check_selection),
    trigger = c(check_trigger),
    controller = c(check_controller)
  )
  type <- match_known(x[["type"]] %||% NA, names(checks), "kind of intervention", arg, call)
  for (check in checks[[type]]) check(x, call)
  x
}

check_factor <- function(x, call) {
  factor <- x$factor
  check_number(x[["every"]], min = 0, above = TRUE, null = TRUE, arg = "every", call = call)
  if (!is.null(x[["every"]]) && !is.function(factor)) {
    cli::cli_abort("{.arg every} must be NULL unless {.arg factor} is a function.", call = call)
  }
  if (is.data.frame(factor)) {
    if (!all(c("time", "factor") %in% names(factor))) {
      cli::cli_abort(
        "A data frame for {.arg factor} needs the columns {.field time} and {.field factor}.",
        call = call
      )
    }
    to_increasing_alone(factor$time, "factor$time", call)
    check_numbers(factor$factor, min = 0, max = max_factor, arg = "factor$factor", call = call)
  } else if (!is.function(factor)) {
    check_number(factor, min = 0, max = max_factor, call = call)
  }
}

to_increasing_alone <- function(times, arg, call) {
  check_time_values(times, arg, call)
  to_increasing(new_clock(times), times, arg, call)
}

check_one_time <- function(x, arg = caller_arg(x), call = caller_env()) {
  if (length(x) != 1) abort_argument(x, "one number or Date", arg, call)
  check_time_values(x, arg, call)
}

check_span <- function(x, call) {
  start <- x[["start"]]
  end <- x[["end"]]
  if (!is.null(start)) check_one_time(start, call = call)
  if (is.null(end) || identical(end, Inf)) {
    return(invisible())
  }
  check_one_time(end, call = call)
  if (!is.null(start) && to_elapsed(new_clock(start), end, call = call) < 0) {
    cli::cli_abort(
      "{.arg end} ({format(end)}) is before {.arg start} ({format(start)}).",
      call = call
    )
  }
}

check_layer_names <- function(x, call) {
  check_names(x[["layer"]], null = TRUE, arg = "layer", call = call)
}

check_selection <- function(x, call) {
  nodes <- x[["nodes"]]
  listed <- is.null(nodes) || (is.atomic(nodes) && !is.logical(nodes))
  if (!listed && !rlang::is_formula(nodes, lhs = FALSE)) {
    expected <- "a vector of nodes, or a one-sided formula such as `~ age > 65`"
    abort_argument(nodes, expected, "nodes", call)
  }
}

check_outcome <- function(x, call) {
  prob <- x$prob
  check_numbers(prob, min = 0, max = 1, call = call)
  if (!are_names(names(prob))) {
    cli::cli_abort(
      "{.arg prob} must be named by the states that the branches lead to: {.code c(R = 0.9)}.",
      call = call
    )
  }
  check_names(names(prob), arg = "prob", call = call)
  if (sum(prob) > 1 + 1e-8) {
    cli::cli_abort("{.arg prob} must sum to 1, not {sum(prob)}.", call = call)
  }
}

check_move <- function(x, call) {
  at <- x[["at"]]
  n <- x[["n"]]
  if (!is.null(at)) to_increasing_alone(at, "at", call)
  if (!is.null(n)) check_numbers(n, min = 0, whole = TRUE, call = call)
  if (!is.null(n) && !length(n) %in% c(1, max(length(at), 1))) {
    abort_argument(n, "one number, or one for each of `at`", "n", call)
  }
  check_number(x[["every"]], min = 0, above = TRUE, null = TRUE, arg = "every", call = call)
  if (!is.null(x[["every"]]) && length(at) > 1) {
    cli::cli_abort("With {.arg every}, {.arg at} must be one time: the first.", call = call)
  }
}

check_condition <- function(x, arg, call) {
  if (!rlang::is_formula(x, scoped = TRUE, lhs = FALSE)) {
    abort_argument(x, "a one-sided formula such as `~ I > 500`", arg, call)
  }
}

check_trigger <- function(x, call) {
  check_condition(x$when, "when", call)
  if (!is.null(x[["until"]])) check_condition(x$until, "until", call)
  check_number(x[["duration"]], min = 0, above = TRUE, null = TRUE, arg = "duration", call = call)
  check_flag(x$repeats, arg = "repeats", call = call)
  check_number(x$every, min = 0, above = TRUE, arg = "every", call = call)
  if (length(x$starts) == 0) {
    cli::cli_abort("{.arg ...} must hold at least one intervention to start.", call = call)
  }
}

check_controller <- function(x, call) {
  if (!is.function(x$fn) || length(formals(args(x$fn))) == 0) {
    abort_argument(x$fn, "a function of one argument, `sim`", "fn", call)
  }
  check_number(x$every, min = 0, above = TRUE, arg = "every", call = call)
}
