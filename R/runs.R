# The result of a simulation: a tibble whose "spread" attribute holds what is not in its rows.

new_spread_runs <- function(record, session) {
  states <- session$model$states
  strata <- session$strata
  times <- as_user_time(session$clock, record$times)
  cells <- length(states) * strata$count
  rows <- length(record$counts)
  as_column <- if (max(record$entries, 0) <= .Machine$integer.max) as.integer else as.vector
  stratum <- if (length(strata$keys) > 0) {
    rep_len(rep(seq_len(strata$count), each = length(states)), rows)
  }
  infectious <- rep(states %in% session$model$infected, strata$count)
  prevalence <- .colSums(record$counts[infectious], sum(infectious), rows / cells)
  columns <- c(
    list(
      run = rep(as.integer(record$runs), each = cells * length(times)),
      time = rep(rep(times, each = cells), length(record$runs)),
      state = rep(factor(states, states), rows / length(states)),
      count = as.vector(record$counts),
      incidence = as_column(record$entries)
    ),
    lapply(strata$keys, `[`, stratum)
  )
  details <- list(
    format = format_versions[["runs"]],
    states = states, infected = session$model$infected, nodes = session$network$n,
    by = session$by, strata = strata$count, seed = session$seed, clock = session$clock,
    engine = session$engine, device = session$device, traversal = session$traversal,
    runs = as.integer(record$runs), times = record$times, ever_infected = record$infected,
    prevalence = matrix(as.integer(prevalence), length(times)),
    steps = record$steps, events = record$events, seconds = record$seconds, fired = record$fired,
    history = if (session$events) new_history(record, session)
  )
  tibble::new_tibble(columns, spread = details, nrow = rows, class = "spread_runs")
}

new_history <- function(record, session) {
  list(
    log = record$log, seeds = record$seeds, names = session$network$names,
    layers = names(session$network$layers),
    carrying = carrying_states(session$model)
  )
}

runs_details <- function(x, columns = "run", arg = caller_arg(x), call = caller_env()) {
  check_class(x, "spread_runs", "a result of `simulate_spread()` or `trajectory()`", arg, call)
  details <- attr(x, "spread")
  if (!is.list(details)) {
    cli::cli_abort("{.arg {arg}} has lost the details of its simulation.", call = call)
  }
  check_format(details[["format"]], "runs", arg, call)
  check_columns_kept(x, columns, arg, call)
  if (!all(x$run %in% details$runs)) abort_mixed_rows(arg, call)
  details
}

abort_mixed_rows <- function(arg, call) {
  cli::cli_abort(
    c(
      "{.arg {arg}} has rows that its simulation did not give.",
      i = "Results cannot be stacked or edited first. Use each as it came, or a subset of its rows."
    ),
    call = call
  )
}

# The sum of a column over some states and all strata: a matrix of times by runs, with attributes
# `time` and `run`. A result may have been cut down to fewer runs and times, but not otherwise.
state_totals <- function(x, states, column = "count", arg = caller_arg(x), call = caller_env()) {
  details <- runs_details(x, c("run", "time", "state", column), arg, call)
  run <- sort(unique(x$run))
  time <- sort(unique(x$time))
  wanted <- x$state %in% states
  cell <- match(x$time[wanted], time) + length(time) * (match(x$run[wanted], run) - 1)
  rows <- tabulate(cell, length(time) * length(run))
  if (any(rows > length(states) * details$strata) || !all(as.numeric(time) %in% details$times)) {
    abort_mixed_rows(arg, call)
  }
  if (any(rows < length(states) * details$strata)) {
    cli::cli_abort("{.arg {arg}} lacks some of its rows for {.val {states}}.", call = call)
  }
  values <- matrix(as.numeric(x[[column]][wanted][order(cell)]), ncol = length(rows))
  structure(colSums(values), dim = c(length(time), length(run)), time = time, run = run)
}

#' Summarise each run
#'
#' @param object A result of [simulate_spread()], or some of its runs or times.
#' @param minor A number. An outbreak is minor if its final size is below this: a share of the
#'   population if it is at most 1, and a number of nodes otherwise.
#' @param ... Not used.
#' @returns A tibble with a row for each run:
#'   * `run`.
#'   * `peak`: the largest recorded count of the model's `infected` states together.
#'   * `peak_time`: the first time at which it was recorded; `NA` if nobody was ever counted.
#'   * `final_size`: the distinct nodes ever infected by the last time, initial cases included.
#'     Those are the nodes that have been in an `infected` state, in a state that an infection leads
#'     to, or in one between the two. Nodes that start immune do not count.
#'   * `minor`: whether that is below the threshold.
#' @examples
#' network <- random_network(1000, mean_degree = 4, seed = 1)
#' model <- model_sir(beta = 0.2, infectious = dwell_gamma(mean = 4, sd = 2))
#' runs <- simulate_spread(network, model, runs = 200, seed = 1)
#' outbreaks <- summary(runs)
#' outbreaks
#' mean(outbreaks$minor)
#' @export
summary.spread_runs <- function(object, minor = 0.05, ...) {
  rlang::check_dots_empty()
  check_number(minor, min = 0)
  details <- runs_details(object)
  infected <- state_totals(object, details$infected)
  run <- attr(infected, "run")
  time <- attr(infected, "time")
  rows <- match(as.numeric(time), details$times)
  columns <- match(run, details$runs)
  # Final sizes are not in the rows, so rows from another result would get this one's.
  if (!isTRUE(all(infected == details$prevalence[rows, columns]))) {
    abort_mixed_rows("object", current_env())
  }
  at <- max.col(t(infected), ties.method = "first")
  peak <- as.integer(infected[cbind(at, seq_along(run))])
  final_size <- as.vector(details$ever_infected[rows[length(rows)], columns])
  tibble::tibble(
    run = run,
    peak = peak,
    peak_time = time[replace(at, peak == 0, NA)],
    final_size = final_size,
    minor = final_size < if (minor <= 1) minor * details$nodes else minor
  )
}

#' How each run was computed
#'
#' @param x A result of [simulate_spread()].
#' @returns A tibble with a row for each run: `run`; the `engine` and `device` that ran it; its
#'   `steps` (`NA` for the exact engine); its `events`, which are transitions; the `seconds` that it
#'   took; the `seed` of the call, which repeats it; and the `traversal` that a GPU used.
#' @examples
#' network <- random_network(1000, mean_degree = 8, seed = 1)
#' runs <- simulate_spread(network, model_si(beta = 0.1), times = 0:20, runs = 3)
#' run_info(runs)
#' @export
run_info <- function(x) {
  details <- runs_details(x)
  kept <- details$runs %in% x$run
  tibble::tibble(
    run = details$runs[kept],
    engine = details$engine$name,
    device = details$device,
    steps = if (takes_steps(details$engine)) details$steps[kept] else NA_real_,
    events = details$events[kept],
    seconds = details$seconds[kept],
    seed = details$seed,
    traversal = if (details$device == "cuda") details$traversal else NA_character_
  )
}

#' @importFrom tibble tbl_sum
#' @export
tbl_sum.spread_runs <- function(x, ...) {
  details <- attr(x, "spread")
  if (!is.list(details) || !"run" %in% names(x)) {
    return(NextMethod())
  }
  runs <- paste(count_of(length(unique(x$run)), "run"), "on", count_of(details$nodes, "node"))
  seed <- format(details$seed, scientific = FALSE)
  c("Spread" = paste0(runs, ", ", details$engine$name, " engine, seed ", seed), NextMethod())
}
