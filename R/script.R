# A script is what the engines do in one stretch of a run without calling R: the changes of
# controls, the moves and the records, in order. src/core/script.h plays it.

# A stretch runs from `from` up to `to`, which it includes only if it is the `last`. `records` are
# the times to record from `from` on, and the last of them is where the run is heading.
new_stretch <- function(from, to, last, records) {
  list(from = from, to = to, last = last, records = records)
}

in_stretch <- function(times, stretch) {
  times >= stretch$from & (times < stretch$to | (stretch$last & times == stretch$to))
}

# The script for a stretch, the agenda as it then stands, and what will have fired.
write_script <- function(agenda, stretch, session) {
  records <- stretch$records[in_stretch(stretch$records, stretch)]
  changes <- plan_changes(agenda, stretch, session)
  moves <- plan_moves(changes$agenda, stretch, session)
  time <- c(changes$time, moves$time, records)
  kind <- rep(action_kinds, c(length(changes$time), length(moves$time), length(records)))
  index <- c(seq_along(changes$time), seq_along(moves$time), rep(1L, length(records))) - 1L
  sorted <- order(time, kind)
  horizon <- max(stretch$records, stretch$to)
  upcoming <- c(stretch$records[stretch$records >= stretch$to], changes$upcoming, moves$upcoming)
  script <- list(
    time = time[sorted], kind = unname(kind[sorted]), index = index[sorted],
    controls = changes$tables, moves = moves$moves, opening = changes$opening,
    until = stretch$to, landing = if (stretch$last) stretch$to else min(upcoming),
    horizon = horizon
  )
  list(script = script, agenda = moves$agenda, switches = changes$switches, moves = moves$planned)
}

# The first time at which an agenda's effects or moves may need a script of their own. Only constant
# factors that are already in force are taken to be quiet.
quiet_until <- function(agenda) {
  if (length(agenda$moves) > 0) {
    return(-Inf)
  }
  until <- Inf
  for (effect in agenda$effects) {
    steady <- effect$done > 0 && is.numeric(effect[["factor"]])
    until <- min(until, if (steady) effect$end else effect$start)
  }
  until
}

plan_changes <- function(agenda, stretch, session) {
  effects <- agenda$effects
  if (length(effects) == 0) {
    return(list(agenda = agenda))
  }
  # Looking on to the next record finds the next change, which steps must land on.
  ahead <- min(stretch$records[stretch$records >= stretch$to], Inf)
  if (stretch$last) ahead <- stretch$to
  breaks <- unlist(lapply(effects, effect_breaks, stretch$from, ahead, session$call))
  breaks <- sort(unique(c(stretch$from, breaks[breaks > stretch$from & breaks <= ahead])))
  values <- lapply(effects, effect_values, breaks, session$clock, session$call)
  values <- rbind(values_in_force(agenda), matrix(unlist(values), length(breaks)))
  coded <- replace(values, is.na(values), -1)
  changes <- rowSums(coded[-1, , drop = FALSE] != coded[-nrow(coded), , drop = FALSE]) > 0
  now <- which(changes & in_stretch(breaks, stretch))

  tables <- NULL
  if (length(now) > 0) {
    acting <- colSums(!is.na(values[now + 1, , drop = FALSE])) > 0
    groups <- group_nodes(effects[acting], session$network$n)
    tables <- lapply(now + 1, function(row) {
      control_table(effects[acting], values[row, acting], groups, session)
    })
    final <- stats::setNames(values[max(now) + 1, ], effect_ids(effects))
    agenda$in_force <- as.list(final[!is.na(final)])
  }
  # Initial nodes enter their states at the start, so the outcomes in force then apply to them.
  is_outcome <- transition_field(effects, "type") == "outcome"
  opening <- if (stretch$from == 0) controls_of(effects[is_outcome], values[2, is_outcome], session)
  switches <- plan_switches(effects, stretch)
  agenda$effects <- lapply(effects[!switches$ended], function(effect) {
    effect$done <- as.numeric(effect$done > 0 || in_stretch(effect$start, stretch))
    effect
  })
  list(
    agenda = agenda, time = breaks[now], tables = tables, opening = opening,
    switches = switches$rows, upcoming = breaks[changes & !in_stretch(breaks, stretch)]
  )
}

# Starts and ends for the log. What a trigger starts is logged as the trigger's doing.
plan_switches <- function(effects, stretch) {
  field <- function(name) vapply(effects, `[[`, 0, name)
  own <- lengths(lapply(effects, `[[`, "owners")) == 0
  started <- own & field("done") == 0 & in_stretch(field("start"), stretch)
  ended <- in_stretch(field("end"), stretch)
  labels <- transition_field(effects, "label")
  list(ended = ended, rows = list(
    time = c(field("start")[started], field("end")[own & ended]),
    intervention = c(labels[started], labels[own & ended]),
    action = rep(c("start", "end"), c(sum(started), sum(own & ended)))
  ))
}

# The occasions of a move that have not passed, as far as the first after `to`.
move_occasions <- function(move, stretch, call) {
  at <- move$at %||% move$start
  if (is.null(move[["every"]])) {
    occasions <- list(k = seq_along(at) - 1, time = at)
  } else {
    occasions <- ticks_around(at, move$every, stretch$from, min(stretch$to, move$end), call)
  }
  time <- occasions$time
  take_rows(occasions, occasions$k >= move$done & time >= move$start & time < move$end)
}

plan_moves <- function(agenda, stretch, session) {
  model <- session$model
  planned <- list(time = numeric(), intervention = character(), asked = numeric())
  moves <- list()
  upcoming <- numeric()
  pending <- list()
  for (move in agenda$moves) {
    occasions <- move_occasions(move, stretch, session$call)
    due <- in_stretch(occasions$time, stretch)
    k <- occasions$k[due]
    asked <- as.numeric(move[["n"]] %||% NA)
    asked <- if (length(asked) > 1) asked[k + 1] else rep(asked, length(k))
    among <- if (!is.null(move$nodes)) move$nodes - 1L
    moves <- c(moves, lapply(asked, function(n) {
      list(
        from = as.raw(model$states %in% move$from), to = state_index(model, move$to),
        wanted = as.integer(min(n, session$network$n, na.rm = TRUE)), among = among
      )
    }))
    planned <- Map(c, planned, list(occasions$time[due], rep(move$label, length(k)), asked))
    upcoming <- c(upcoming, occasions$time[!due])
    move$done <- max(move$done, k + 1)
    if (!all(due)) pending <- c(pending, list(move))
  }
  agenda$moves <- pending
  list(
    agenda = agenda, time = planned$time, moves = moves, upcoming = upcoming,
    planned = take_rows(planned, order(planned$time))
  )
}
