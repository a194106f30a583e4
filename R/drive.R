# Takes runs through their times. Without triggers or controllers that is one script for them all.
# With them, the runs stay alive in the session and stop at each look.

run_ensemble <- function(session, runs, agenda, times, elapsed, report = NULL) {
  wave <- length(runs)
  if (length(agenda$watchers) > 0) wave <- min(runs_that_fit(session, 0.25), 1000)
  records <- lapply(seq(0, length(runs) - 1, by = wave), function(done) {
    on.exit(cpp_end_runs(session$handle))
    on_progress <- if (!is.null(report)) function(more) report(done + more)
    these <- runs[seq(done + 1, min(done + wave, length(runs)))]
    result <- drive(session, these, agenda, 0, times, elapsed, on_progress = on_progress)
    if (!is.null(result$failure)) rlang::cnd_signal(result$failure)
    result$record
  })
  join_runs(records)
}

# Goes from `now` to the last of `elapsed`, which are `times` on the user's scale. `past` is the
# record of a run that is already alive, whose last time is recorded afresh. Returns the `record`
# and the first run's `agenda`. If a look fails, the runs are recorded and left at that time, and
# the error is returned as `failure`.
drive <- function(session, runs, agenda, now, times, elapsed, past = NULL, keep = FALSE,
                  on_progress = NULL) {
  horizon <- max(elapsed, now)
  check_looks(agenda, horizon, session$call)
  keep <- keep || length(agenda$watchers) > 0
  cohorts <- list(list(runs = runs, agenda = agenda))
  records <- if (!is.null(past)) list(past)
  failure <- NULL
  repeat {
    to <- min(vapply(cohorts, function(x) next_look(x$agenda), 0))
    last <- to > horizon
    stretch <- new_stretch(now, min(to, horizon), last, elapsed[elapsed >= now])
    so_far <- if (now > 0) length(runs) * now / horizon else 0
    report <- if (!is.null(on_progress)) function(more) on_progress(so_far + more)
    played <- play_stretch(session, runs, cohorts, stretch, keep, report)
    recorded <- in_stretch(elapsed, stretch)
    record <- new_record(played$outcome, runs, times[recorded], elapsed[recorded], played$fired)
    records <- append_record(records, record)
    cohorts <- played$cohorts
    now <- stretch$to
    if (last) break
    if (!is.null(report)) report(0)

    counts <- matrix(played$outcome$final_counts, ncol = length(runs))
    view <- list(now = now, runs = runs, counts = counts, records = records)
    looked <- tryCatch(unlist(lapply(cohorts, look, view, session), FALSE), error = identity)
    if (inherits(looked, "error")) {
      failure <- looked
      records <- c(records, list(halt(session, runs, now, records)))
      break
    }
    cohorts <- looked
  }
  list(record = join_times(records), agenda = cohorts[[1]]$agenda, failure = failure)
}

play_stretch <- function(session, runs, cohorts, stretch, keep, on_progress) {
  # Cohorts in which nothing changes before the next record share the last script.
  ahead <- min(stretch$records[stretch$records >= stretch$to])
  busy <- which(vapply(cohorts, function(x) quiet_until(x$agenda) <= ahead, NA))
  agendas <- lapply(cohorts[busy], `[[`, "agenda")
  if (length(busy) < length(cohorts)) agendas <- c(agendas, list(new_agenda()))
  plans <- lapply(agendas, write_script, stretch, session)
  members <- lapply(cohorts, `[[`, "runs")
  plan_of <- match(seq_along(cohorts), busy, nomatch = length(plans))
  script_of <- rep(plan_of, lengths(members))[match(runs, unlist(members))]
  outcome <- play(session, runs, lapply(plans, `[[`, "script"), script_of, keep, on_progress)

  fired <- list(no_firings())
  for (i in seq_along(cohorts)) {
    if (is.null(cohorts[[i]]$fired)) next
    fired <- c(fired, list(firings(members[[i]], cohorts[[i]]$fired)))
    cohorts[[i]]$fired <- NULL
  }
  moves <- vapply(plans, function(plan) length(plan$moves$time), 0L)
  mover <- rep(script_of, moves[script_of])
  for (i in seq_along(busy)) {
    these <- runs[script_of == i]
    fired <- c(fired, list(
      firings(these, plans[[i]]$switches),
      firings(these, plans[[i]]$moves, outcome$moved[mover == i])
    ))
    cohorts[[busy[i]]]$agenda <- plans[[i]]$agenda
  }
  list(outcome = outcome, cohorts = merge_cohorts(cohorts), fired = bind_columns(fired))
}

# Lands the runs on `now` and records them there, unless they have been.
halt <- function(session, runs, now, records) {
  elapsed <- setdiff(now, unlist(lapply(records, `[[`, "elapsed")))
  script <- write_script(new_agenda(), new_stretch(now, now, TRUE, elapsed), session)$script
  outcome <- play(session, runs, list(script), keep = TRUE)
  new_record(outcome, runs, session$clock$origin + elapsed, elapsed)
}
