# An agenda is the list of bound interventions that a run is under. Each acts from `start` up to
# `end`, which count from the start of the run; `done` of its occasions have passed. docs/formats.md
# has the other fields.

# The most times at which one intervention may act in one call.
max_occasions <- 1e6

add_interventions <- function(agenda, interventions, setup, now, arg, call, ...) {
  if (is.null(interventions)) {
    return(agenda)
  }
  added <- bind_interventions(flatten_interventions(interventions, arg, call), setup, call)
  # On a clock with a distant origin, `current_time()` comes back rounded to either side of `now`.
  present <- to_elapsed(setup$clock, from_elapsed(setup$clock, now))
  added <- lapply(added, function(x) {
    for (name in c("start", "end", "at")) {
      if (!is.null(x[[name]])) x[[name]][x[[name]] == present] <- now
    }
    if (length(x$at) > 0 && x$at[1] < now) abort_past("at", x$at[1], now, setup, call)
    if (x$start == -Inf && x$end < now) abort_past("end", x$end, now, setup, call)
    x
  })
  activate(agenda, added, now, ...)
}

bind_interventions <- function(interventions, setup, call) {
  unname(Map(function(x, name) {
    x$named <- nzchar(name)
    x$label <- if (x$named) name else intervention_label(x)
    x <- bind_intervention(x, setup, call)
    check_against(x, setup, call)
    x
  }, interventions, rlang::names2(interventions)))
}

abort_past <- function(arg, time, now, setup, call) {
  cli::cli_abort(
    c(
      paste0(
        "{.arg {arg}} ({format(from_elapsed(setup$clock, time))}) is before ",
        if (now == 0) "the start of the simulation" else "the simulation's current time",
        ", {format(from_elapsed(setup$clock, now))}."
      ),
      i = if (now == 0 && arg == "at") {
        "Start the simulation earlier, or put those who were moved before it in {.arg initial}."
      }
    ),
    call = call
  )
}

# Starts bound interventions. `owners` are the ids of the triggers that can end them.
activate <- function(agenda, added, now, end = Inf, owners = integer()) {
  # Ids that nothing refers to are used again, so runs with different pasts can share an agenda.
  id <- max(0L, owners, unlist(lapply(agenda, function(x) c(x$id, x$owners))))
  for (x in added) {
    id <- id + 1L
    x$id <- id
    x$owners <- owners
    x$start <- max(x$start, now)
    x$end <- min(x$end, end)
    x$done <- 0
    if (x$start < x$end) agenda <- c(agenda, list(x))
  }
  agenda
}

# Ends, at `now`, the interventions that are `chosen(x)`.
end_early <- function(agenda, chosen, now) {
  lapply(agenda, function(x) {
    if (chosen(x)) x$end <- min(x$end, now)
    x
  })
}

# Whether runs under this agenda must stop for R to decide.
has_looks <- function(agenda) {
  length(unlist(lapply(agenda, next_look))) > 0
}

# Rows for the log. What a trigger starts is logged as the trigger's doing.
starts_and_ends <- function(interventions, span) {
  field <- function(name) vapply(interventions, `[[`, 0, name)
  own <- lengths(lapply(interventions, `[[`, "owners")) == 0
  started <- own & field("done") == 0 & in_span(field("start"), span)
  ended <- own & in_span(field("end"), span)
  labels <- vapply(interventions, `[[`, "", "label")
  list(
    time = c(field("start")[started], field("end")[ended]),
    intervention = c(labels[started], labels[ended]),
    action = rep(c("start", "end"), c(sum(started), sum(ended)))
  )
}

# The occasions, from `at` and `every`, that have not passed, as far as the first after the span.
occasions_of <- function(x, span, call) {
  at <- x$at %||% x$start
  if (is.null(x[["every"]])) {
    occasions <- list(k = seq_along(at) - 1, time = at)
  } else {
    occasions <- ticks_around(at, x$every, span$from, min(span$to, x$end), call)
  }
  time <- occasions$time
  take_rows(occasions, occasions$k >= x$done & time >= x$start & time < x$end)
}

# The k-th tick of a clock, from 0.
tick <- function(first, every, k) {
  round_time(first + k * every)
}

next_tick <- function(x) {
  tick(x$start, x$every, x$done)
}

# The ticks from `from` to `to`, and the one on each side.
ticks_around <- function(first, every, from, to, call) {
  range <- pmax(floor((c(from, to) - first) / every), 0) + c(-1, 2)
  check_occasions(diff(range), call)
  k <- seq(max(range[1], 0), range[2])
  list(k = k, time = tick(first, every, k))
}

check_occasions <- function(count, call) {
  if (count > max_occasions + 3) {
    cli::cli_abort(
      c(
        "An intervention would act {format_count(signif(count, 3))} times; the limit is
         {format_count(max_occasions)}.",
        i = "Use a longer {.arg every}, or a data frame in place of a function for {.arg factor}."
      ),
      call = call
    )
  }
}
