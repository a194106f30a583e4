# An agenda is the interventions that a run is under, as plain data. Times count from the start.
#
# - `effects` hold from `start` up to `end`: adjustments of transmission, progression or outcome.
# - `moves` happen at their times, of which `done` have passed.
# - `watchers` are triggers and controllers, which have looked `done` times.
# - `in_force` is the value of each effect that the engine now has, named by its id.

# The most times at which one intervention may act in one call.
max_occasions <- 1e6

new_agenda <- function() {
  list(effects = list(), moves = list(), watchers = list(), in_force = list())
}

add_interventions <- function(agenda, interventions, setup, now, arg, call, ...) {
  if (is.null(interventions)) {
    return(agenda)
  }
  items <- bind_interventions(flatten_interventions(interventions, arg, call), setup, call)
  # On a clock with a distant origin, `current_time()` comes back rounded to either side of `now`.
  present <- to_elapsed(setup$clock, from_elapsed(setup$clock, now))
  items <- lapply(items, function(item) {
    for (name in c("start", "end", "at")) {
      if (!is.null(item[[name]])) item[[name]][item[[name]] == present] <- now
    }
    if (length(item$at) > 0 && item$at[1] < now) abort_past("at", item$at[1], now, setup, call)
    if (item$start == -Inf && item$end < now) abort_past("end", item$end, now, setup, call)
    item
  })
  activate(agenda, items, now, ...)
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
activate <- function(agenda, items, now, end = Inf, owners = integer()) {
  # Ids that nothing refers to are used again, so runs with different pasts can share an agenda.
  id <- max(0L, owners, unlist(lapply(agenda_items(agenda), `[`, c("id", "owners"))))
  for (item in items) {
    id <- id + 1L
    item$id <- id
    item$owners <- owners
    item$start <- max(item$start, now)
    item$end <- min(item$end, end)
    item$done <- 0
    list <- switch(item$type,
      move = "moves",
      trigger = ,
      controller = "watchers",
      "effects"
    )
    if (item$start < item$end) agenda[[list]] <- c(agenda[[list]], list(item))
  }
  agenda
}

# Ends, at `now`, all that a trigger started.
deactivate <- function(agenda, owner, now) {
  for (list in c("effects", "moves", "watchers")) {
    agenda[[list]] <- lapply(agenda[[list]], function(item) {
      if (owner %in% item$owners) item$end <- min(item$end, now)
      item
    })
  }
  agenda
}

agenda_items <- function(agenda) {
  c(agenda$effects, agenda$moves, agenda$watchers)
}

agenda_needs_ages <- function(agenda) {
  needs <- function(item) {
    item$type %in% c("progression", "controller") || any(vapply(item[["starts"]], needs, NA))
  }
  any(vapply(agenda_items(agenda), needs, NA))
}

# The k-th tick of a clock, from 0.
tick <- function(first, every, k) {
  round_time(first + k * every)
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
