# Reading the rows of a `spread_runs` or a `spread_edited` for their own values.

# What is needed to read the rows alone, as plots and quantiles do: their `states`, the `infected`
# ones, `by`, the `clock` and the recorded `times`. `parts` is NULL if the rows were edited.
runs_layout <- function(x) {
  parts <- if (inherits(x, "spread_runs")) locate_parts(x)
  layout <- shared_layout(if (is.null(parts)) attr(x, "spread") else list(parts = parts))
  if (is.null(parts)) {
    states <- levels(droplevels(as.factor(x$state)))
    if (!all(states %in% layout$states)) layout$states <- states
    layout$infected <- intersect(layout$infected, layout$states)
  }
  c(layout, list(parts = parts))
}

shared_layout <- function(spread) {
  details <- if (is.null(spread[["parts"]])) list(spread) else lapply(spread$parts, `[[`, "details")
  gather <- function(name) unique(unlist(lapply(details, `[[`, name)))
  list(
    format = format_versions[["runs"]], states = gather("states"), infected = gather("infected"),
    by = gather("by"), clock = details[[1]]$clock, times = sort(gather("times"))
  )
}

# A named list of the scenarios of a stack, or NULL if `x` is not one.
split_scenarios <- function(x) {
  spread <- attr(x, "spread")
  scenario <- if (!"scenario" %in% spread[["by"]]) unclass(x)[["scenario"]]
  stacked <- !is.null(spread[["parts"]][[1]]$scenario) ||
    (inherits(x, "spread_edited") && length(unique(scenario)) > 1)
  if (stacked && length(scenario) > 0) {
    scenario <- factor(scenario, union(levels(scenario), scenario), exclude = NULL)
    lapply(split(seq_along(scenario), scenario, drop = TRUE), function(rows) x[rows, ])
  }
}

# The `results` that the function `fn` was given, or the scenarios of the one stack among them.
named_scenarios <- function(results, fn, call) {
  if (length(results) == 1 && is.null(names(results)) && is.data.frame(results[[1]])) {
    results <- split_scenarios(results[[1]])
  }
  if (!are_names(names(results))) {
    cli::cli_abort(
      "Give each scenario a name, as in {.code {fn}(open = a, closed = b)}.",
      call = call
    )
  }
  check_names(names(results), arg = "...", call = call)
  results
}

# The sum of a column over some states and over the groups in `rows`: a matrix of times by runs,
# with attributes `time` and `run`. Each run and time of `x` must have the same states and groups.
state_totals <- function(x, states, column = "count", groups = 1, rows = TRUE, arg = caller_arg(x),
                         call = caller_env()) {
  run <- sort(unique(x$run))
  time <- sort(unique(x$time))
  wanted <- which(rows & x$state %in% states)
  cell <- match(x$time[wanted], time) + length(time) * (match(x$run[wanted], run) - 1)
  each <- tabulate(
    match(x$state[wanted], states) + length(states) * (cell - 1),
    length(states) * length(time) * length(run)
  )
  if (any(each > groups) || anyNA(cell) || anyNA(x[[column]][wanted])) abort_mixed_rows(arg, call)
  if (any(each < groups)) abort_lacking_rows(states, arg, call)
  values <- as.numeric(x[[column]][wanted][order(cell)])
  totals <- .colSums(values, length(states) * groups, length(time) * length(run))
  structure(totals, dim = c(length(time), length(run)), time = time, run = run)
}

abort_lacking_rows <- function(states, arg, call) {
  cli::cli_abort(
    c(
      "{.arg {arg}} lacks some of its rows for {.val {states}}.",
      i = "Keep the same times, states and groups in every run, with their counts of 0."
    ),
    call = call
  )
}

# Thinning rows does not add up the incidence of the times that it drops.
inform_thinned <- function(time, layout, arg) {
  at <- match(sort(unique(as.numeric(time))), layout$times)
  if (!anyNA(at) && any(diff(at) > 1)) {
    cli::cli_inform(
      c(
        "{.arg {arg}} skips some recorded times, whose incidence is left out and not added up.",
        i = "For totals, simulate with these {.arg times}, or give all the rows to
             {.code spread_quantiles(weekly = TRUE)}."
      ),
      class = "flashspread_thinned_incidence"
    )
  }
}
