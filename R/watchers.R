# Triggers and controllers: the part of a run in which R decides.

# A trigger's span of `duration` ends on time, whether or not that is one of its looks.
next_look <- function(agenda) {
  looks <- vapply(agenda$watchers, function(watcher) {
    min(tick(watcher$start, watcher$every, watcher$done), watcher[["on_until"]], watcher$end)
  }, 0)
  min(looks, Inf)
}

check_looks <- function(agenda, to, call) {
  for (watcher in agenda$watchers) {
    check_occasions((min(to, watcher$end) - watcher$start) / watcher$every - watcher$done, call)
  }
}

condition_data <- function(counts, now, setup) {
  extras <- list(N = as.numeric(setup$network$n), time = from_elapsed(setup$clock, now))
  states <- setup$model$states
  c(stats::setNames(as.list(as.numeric(counts)), states), extras[!names(extras) %in% states])
}

condition_value <- function(formula, data, arg, call) {
  value <- evaluate_formula(formula, data, "state", arg, call)
  if (!is.logical(value) || length(value) != 1) {
    cli::cli_abort("{.arg {arg}} must give TRUE or FALSE, not {describe_value(value)}.", call = call)
  }
  value
}

# A cohort is the runs that share an agenda. `view` has the time, and the counts of all live runs.
# Returns the cohorts that this one has split into, each with the log of what fired in it.
look <- function(cohort, view, session) {
  cohort$fired <- NULL
  waiting <- list(list(cohort = cohort, position = 1))
  finished <- list()
  while (length(waiting) > 0) {
    cohort <- waiting[[1]]$cohort
    position <- waiting[[1]]$position
    waiting <- waiting[-1]
    if (position > length(cohort$agenda$watchers)) {
      lasting <- Filter(function(x) x$end > view$now, cohort$agenda$watchers)
      cohort$agenda$watchers <- lasting
      finished <- c(finished, list(cohort))
    } else {
      parts <- consult(cohort, position, view, session)
      waiting <- c(waiting, lapply(parts, function(x) list(cohort = x, position = position + 1)))
    }
  }
  finished
}

consult <- function(cohort, position, view, session) {
  watcher <- cohort$agenda$watchers[[position]]
  if (!is.null(watcher[["on_until"]]) && min(watcher$on_until, watcher$end) <= view$now) {
    cohort <- switch_off(cohort, position, view$now)
    watcher <- cohort$agenda$watchers[[position]]
  }
  if (watcher$end <= view$now || tick(watcher$start, watcher$every, watcher$done) > view$now) {
    return(list(cohort))
  }
  cohort$agenda$watchers[[position]]$done <- watcher$done + 1
  if (watcher$type == "controller") {
    return(consult_controller(cohort, watcher, view, session))
  }

  is_on <- !is.null(watcher[["on_until"]])
  arg <- if (is_on) "until" else "when"
  if (is.null(watcher[[arg]])) {
    return(list(cohort))
  }
  holds <- vapply(cohort$runs, function(run) {
    data <- condition_data(view$counts[, match(run, view$runs)], view$now, session)
    isTRUE(condition_value(watcher[[arg]], data, arg, session$call))
  }, NA)
  parts <- if (!all(holds)) list(with_runs(cohort, cohort$runs[!holds]))
  if (any(holds)) {
    change <- if (is_on) switch_off else switch_on
    parts <- c(parts, list(change(with_runs(cohort, cohort$runs[holds]), position, view$now)))
  }
  parts
}

with_runs <- function(cohort, runs) {
  cohort$runs <- runs
  cohort
}

note_firing <- function(cohort, watcher, action, now) {
  row <- list(time = now, intervention = watcher$label, action = action)
  cohort$fired <- bind_columns(c(if (!is.null(cohort$fired)) list(cohort$fired), list(row)))
  cohort
}

switch_on <- function(cohort, position, now) {
  watcher <- cohort$agenda$watchers[[position]]
  end <- min(round_time(now + (watcher[["duration"]] %||% Inf)), watcher$end)
  is_instant <- function(x) x$type == "move" && is.null(x$at) && is.null(x[["every"]])
  open_ended <- is.null(watcher[["duration"]]) && is.null(watcher[["until"]])
  if (open_ended && !watcher$repeats) {
    watcher$end <- now
  } else if (!(open_ended && all(vapply(watcher$starts, is_instant, NA)))) {
    watcher$on_until <- end
  }
  cohort$agenda$watchers[[position]] <- watcher
  cohort$agenda <- activate(cohort$agenda, watcher$starts, now, end, c(watcher$owners, watcher$id))
  note_firing(cohort, watcher, "start", now)
}

switch_off <- function(cohort, position, now) {
  watcher <- cohort$agenda$watchers[[position]]
  watcher$on_until <- NULL
  if (!watcher$repeats) watcher$end <- now
  cohort$agenda$watchers[[position]] <- watcher
  cohort$agenda <- deactivate(cohort$agenda, watcher$id, now)
  note_firing(cohort, watcher, "end", now)
}

consult_controller <- function(cohort, watcher, view, session) {
  answers <- lapply(cohort$runs, call_controller, watcher, view, session)
  quiet <- lengths(answers) == 0
  parts <- lapply(which(!quiet), function(i) {
    part <- with_runs(cohort, cohort$runs[i])
    part$agenda <- add_interventions(
      part$agenda, answers[[i]], session, view$now, "fn(sim)", session$call,
      end = watcher$end, owners = watcher$owners
    )
    part
  })
  c(if (any(quiet)) list(with_runs(cohort, cohort$runs[quiet])), parts)
}

call_controller <- function(run, watcher, view, session) {
  sim <- new_live_simulation(session, run, view)
  on.exit(sim$live$open <- FALSE)
  key <- c(run, watcher$id, watcher$done, session$seed %/% 2^32 %% 2^32)
  seed <- cpp_philox(key, c(session$seed %% 2^32, 1))[1] %/% 2
  answer <- withCallingHandlers(
    withr::with_seed(seed, watcher$fn(sim)),
    error = function(error) {
      cli::cli_abort(
        "The controller failed in run {run} at time {format(current_time(sim))}.",
        parent = error, call = session$call
      )
    }
  )
  flatten_interventions(answer, "fn(sim)", session$call, if (watcher$named) watcher$label else "")
}
