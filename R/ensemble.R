# Many runs of one simulation, in this process or on the workers of a `future` plan.

# `arguments` are those of simulate_spread(). `finished` is a result that has some of the runs.
simulate_ensemble <- function(arguments, threads, call, finished = NULL) {
  job <- new_job(arguments, call)
  pool <- open_pool(job, threads, call)
  runs <- seq_len(arguments$runs)
  parts <- list()
  if (!is.null(finished)) {
    parts <- list(as_part(finished))
    runs <- setdiff(runs, parts[[1]]$record$runs)
  }
  report <- progress_reporter("Simulating", length(runs))
  if (pool$kind == "sequential") {
    part <- run_part(runs, job, pool$threads, call, report)
    return(join_parts(c(parts, list(part)), job))
  }

  # A mistake in the arguments is found here, and not after a wait in a queue.
  compile_process(job$setup$model, job$setup$network, call)
  batches <- pool_batches(pool, runs)
  on_progress <- if (!is.null(report)) function(done) report(length(runs) * done / length(batches))
  results <- tryCatch(
    pool_map(pool, batches, run_part, on_progress),
    flashspread_worker_lost = identity
  )
  if (inherits(results, "error")) {
    parts <- c(parts, results$results[results$finished])
    arguments[c("network", "seed")] <- job$setup[c("network", "seed")]
    abort_unfinished(
      if (length(parts) > 0) join_parts(parts, job), unlist(batches[!results$finished]),
      arguments, pool
    )
  }
  join_parts(c(parts, results), job)
}

# The checked arguments, as plain data that can go to a worker.
new_job <- function(arguments, call) {
  times <- arguments$times
  runs <- arguments$runs
  check_number(runs, min = 1, max = .Machine$integer.max, whole = TRUE, call = call)
  check_result_size(as.numeric(runs) * length(times), 0, call)
  check_time_values(times, call = call)
  setup <- new_setup(
    arguments$network, arguments$model, arguments$engine, arguments$seed, arguments$by,
    arguments$events, times[1], call
  )
  elapsed <- to_increasing(setup$clock, times, call = call)
  initial <- compile_initial(arguments$initial, setup$model, setup$network, call)
  agenda <- add_interventions(
    new_agenda(), arguments$interventions, setup, 0, "interventions", call
  )
  review_times(times)
  review_states(setup$model, initial, agenda)
  review_agenda(agenda, setup, max(elapsed))
  check_step(setup$engine, setup$model, setup$network, max(elapsed), call)
  strata <- compile_strata(setup$by, setup$network, call)
  rows <- as.numeric(runs) * length(times) * length(setup$model$states) * strata$count
  check_result_size(rows, length(setup$by), call)
  list(
    setup = setup, initial = initial, agenda = agenda, times = as.numeric(times), elapsed = elapsed,
    strata = strata[names(strata) != "stratum"]
  )
}

# A part is the record of some runs, and where they ran.
run_part <- function(runs, job, threads, call = NULL, report = NULL) {
  session <- open_session(job$setup, job$initial, agenda_needs_ages(job$agenda), threads, call)
  record <- run_ensemble(session, runs, job$agenda, job$times, job$elapsed, report)
  list(record = record, device = session$device, traversal = session$traversal)
}

as_part <- function(x) {
  details <- attr(x, "spread")
  by_run <- function(values) matrix(values, ncol = length(details$runs))
  record <- c(
    details[c(record_vectors, "times", "fired")], details$history[c("log", "seeds")],
    list(counts = by_run(x$count), entries = by_run(x$incidence), infected = details$ever_infected)
  )
  list(record = record, device = details$device, traversal = details$traversal)
}

join_parts <- function(parts, job) {
  records <- lapply(parts, function(part) {
    if (!job$setup$events) part$record[c("log", "seeds")] <- NULL
    part$record
  })
  record <- sort_runs(join_runs(records))
  inform_short_moves(record$fired, job$setup$clock)
  where <- list(
    device = paste(sort(unique(vapply(parts, `[[`, "", "device"))), collapse = " and "),
    traversal = parts[[1]]$traversal, strata = job$strata
  )
  new_spread_runs(record, c(job$setup, where))
}

abort_unfinished <- function(finished, remaining, arguments, pool) {
  cli::cli_abort(
    c(
      "A worker died, and {format_count(length(remaining))} of {format_count(arguments$runs)}
       {cli::qty(arguments$runs)}run{?s} did not finish: {format_ranges(remaining)}.",
      lost_advice(pool),
      i = "{.code error <- rlang::last_error()} keeps this error, and {.code finish_runs(error)}
           does the remaining runs.",
      i = if (!is.null(finished)) "The finished runs are in {.code error$finished}."
    ),
    class = c("flashspread_unfinished", "flashspread_worker_lost"), call = pool$call,
    finished = finished, remaining = remaining, arguments = arguments,
    format = format_versions[["unfinished"]]
  )
}

# Increasing whole numbers, as "1-4, 9".
format_ranges <- function(x, most = 20) {
  first <- x[c(TRUE, diff(x) != 1)]
  last <- x[c(diff(x) != 1, TRUE)]
  ranges <- ifelse(first == last, first, paste0(first, "-", last))
  toString(c(utils::head(ranges, most), if (length(ranges) > most) "..."))
}

#' Finish an ensemble after a worker has died
#'
#' When a worker of a `future` plan dies, [simulate_spread()] lets the others go on, and then raises
#' an error of class `flashspread_unfinished`. Its field `finished` is a `spread_runs` of the runs
#' that finished, or `NULL` if none did, and `remaining` has the numbers of the others.
#'
#' `finish_runs()` simulates only the remaining runs, under the current plan, and joins them to the
#' finished ones. The error holds the call's arguments and seed, so it can be saved with [saveRDS()]
#' and finished in another R session. A [controller()] then needs its global variables again.
#'
#' @param error The error, from [tryCatch()] or [rlang::last_error()].
#' @inheritParams simulate_spread
#' @returns The `spread_runs` that the call would have given.
#' @examples
#' network <- random_network(1000, mean_degree = 8, seed = 1)
#'
#' # If a worker dies, finish in this process.
#' runs <- tryCatch(
#'   simulate_spread(network, model_si(beta = 0.1), times = 0:20, runs = 10),
#'   flashspread_unfinished = function(error) {
#'     future::plan("sequential")
#'     finish_runs(error)
#'   }
#' )
#' @export
finish_runs <- function(error, threads = NULL) {
  call <- current_env()
  check_class(error, "flashspread_unfinished", "the error of an unfinished `simulate_spread()`")
  check_format(error[["format"]], "unfinished", "error", call)
  finished <- error[["finished"]]
  if (!is.null(finished)) {
    details <- runs_details(finished, result_columns, "error$finished")
    rows <- length(details$times) * length(details$states) * details$strata
    whole <- identical(finished$run, rep(details$runs, each = rows))
    if (!whole || !identical(details$seed, error$arguments$seed)) {
      cli::cli_abort("{.arg error$finished} has been changed since its simulation.")
    }
  }
  simulate_ensemble(error$arguments, threads, call, finished)
}
