# A test's sensitivity: for each state that it detects, a number, or a `curve` of the time in that
# state with a `label`.

new_sensitivity <- function(sensitivity, states, call) {
  by_state <- rlang::is_bare_list(sensitivity) ||
    (is.numeric(sensitivity) && (length(sensitivity) > 1 || !is.null(names(sensitivity))))
  if (!by_state) {
    one <- state_sensitivity(sensitivity, "sensitivity", call)
    return(stats::setNames(rep(list(one), length(states)), states))
  }
  if (length(sensitivity) != length(states) || !setequal(names(sensitivity), states)) {
    cli::cli_abort(
      "{.arg sensitivity} must be one value, or named by each of {.arg states}: {.val {states}}.",
      call = call
    )
  }
  lapply(stats::setNames(nm = states), function(state) {
    state_sensitivity(sensitivity[[state]], paste0("sensitivity$", state), call)
  })
}

state_sensitivity <- function(x, arg, call) {
  if (is.function(x)) {
    list(curve = tabulate_chance(x, arg, call), label = function_label(x))
  } else if (is.data.frame(x)) {
    curve <- shedding_rows(x, arg, call)
    check_numbers(x[["value"]], min = 0, max = 1, arg = paste0(arg, "$value"), call = call)
    list(curve = curve, label = paste("table of", count_of(nrow(x), "row")))
  } else {
    as.numeric(check_number(x, min = 0, max = 1, arg = arg, call = call))
  }
}

tabulate_chance <- function(chance, arg, call) {
  f <- vectorised(chance, arg, call)
  checked <- function(age) check_values(f(age), age, arg, call, max = 1)
  scan <- scan_function(f, sort(unique(c(octaves(-30, 30, 64), 1:2000 / 2))), arg, call)
  scan <- trim_scan(scan, scan$y)
  check_values(scan$y, scan$x, arg, call, max = 1)
  n <- length(scan$x)
  curve <- tabulate_curve(
    checked, scan_knots(scan$x, octaves(-30, 30)), "cubic",
    tolerance = function(low, high, x, width) 1e-7,
    give_up = function(x) abort_wild(x, arg, call), probes = scan
  )
  merge_flats(join_curves(
    new_curve(0, checked(0)), lift_negatives(curve), new_curve(scan$x[n], scan$y[n])
  ))
}
