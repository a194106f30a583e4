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

elementwise <- c("(", "+", "-", "*", "/", "^", "<", "<=", ">", ">=", "==", "!=", "&", "|", "!")

# Whether a condition holds for each column of `counts`. One that calls anything but operators may
# not be vectorised, so it is evaluated for one column at a time.
condition_holds <- function(formula, counts, now, setup, arg, call) {
  states <- setup$model$states
  rows <- seq_along(states)
  storage.mode(counts) <- "double"
  extras <- list(N = as.numeric(setup$network$n), time = from_elapsed(setup$clock, now))
  data <- stats::setNames(lapply(rows, function(row) counts[row, ]), states)
  data <- c(data, extras[!names(extras) %in% states])
  condition <- formula[[2]]
  home <- guard_dates(condition, environment(formula))
  others <- sum(!all.names(condition) %in% elementwise)
  together <- ncol(counts) > 1 && others == length(all.vars(condition, unique = FALSE))
  values <- vector("list", ncol(counts))
  with_formula_errors(formula, names(data), "state", arg, call, {
    if (together) {
      values[] <- as.list(eval(condition, data, home))
    } else {
      for (i in seq_along(values)) {
        data[rows] <- counts[, i]
        values[i] <- list(eval(condition, data, home))
      }
    }
  })
  bad <- match(FALSE, lengths(values) == 1 & vapply(values, is.logical, NA))
  if (!is.na(bad)) {
    cli::cli_abort(
      "{.arg {arg}} must give TRUE or FALSE, not {describe_value(values[[bad]])}.",
      call = call
    )
  }
  unlist(values) %in% TRUE
}

# A cohort is the runs that share an agenda. `view` has the time, and the counts of all live runs.
# Returns the cohorts that this one has split into, each with the log of what fired in it.
look <- function(cohort, view, session) {
  if (next_look(cohort$agenda) > view$now) {
    return(list(cohort))
  }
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
    consult_controller(cohort, watcher, view, session)
  } else {
    consult_trigger(cohort, position, view, session)
  }
}

consult_trigger <- function(cohort, position, view, session) {
  watcher <- cohort$agenda$watchers[[position]]
  is_on <- !is.null(watcher[["on_until"]])
  arg <- if (is_on) "until" else "when"
  if (is.null(watcher[[arg]])) {
    return(list(cohort))
  }
  counts <- view$counts[, match(cohort$runs, view$runs), drop = FALSE]
  holds <- condition_holds(watcher[[arg]], counts, view$now, session, arg, session$call)
  parts <- if (!all(holds)) list(with_runs(cohort, cohort$runs[!holds]))
  if (any(holds)) {
    change <- if (is_on) switch_off else switch_on
    parts <- c(parts, list(change(with_runs(cohort, cohort$runs[holds]), position, view$now)))
  }
  parts
}

# Joins the cohorts whose agendas have become the same, as when a repeating trigger has ended.
merge_cohorts <- function(cohorts) {
  if (length(cohorts) == 1) {
    return(cohorts)
  }
  keys <- vapply(cohorts, function(cohort) {
    times <- lapply(agenda_items(cohort$agenda), `[`, c("id", "start", "end", "on_until"))
    paste(unlist(times, use.names = FALSE), collapse = " ")
  }, "")
  first <- match(keys, keys)
  kept <- rep(TRUE, length(cohorts))
  for (i in which(first != seq_along(cohorts))) {
    if (identical(cohorts[[i]]$agenda, cohorts[[first[i]]]$agenda)) {
      cohorts[[first[i]]]$runs <- c(cohorts[[first[i]]]$runs, cohorts[[i]]$runs)
      kept[i] <- FALSE
    }
  }
  cohorts[kept]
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
  watcher$fn <- guard_function(watcher$fn)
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
  words <- function(x) c(x %% 2^32, x %/% 2^32 %% 2^32)
  counter <- c(run, watcher$id, words(floor(min(view$now * 2^20, 2^62))))
  seed <- cpp_philox(counter, words(session$seed))[1] %/% 2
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
