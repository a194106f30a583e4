# From the effects in force to the tables of factors that the engines read.

# The times at which an effect may change, around a stretch from `from` to `to`.
effect_breaks <- function(effect, from, to, call) {
  factor <- effect[["factor"]]
  inner <- if (is.function(factor)) {
    every <- effect[["every"]] %||% 1
    ticks_around(effect$start, every, min(from, effect$end), min(to, effect$end), call)$time
  } else if (is.list(factor)) {
    factor$time
  }
  c(effect$start, inner[inner > effect$start & inner < effect$end], effect$end)
}

# An effect's factor at each time, or NA where it does nothing. An outcome has the value 1.
effect_values <- function(effect, times, clock, call) {
  values <- rep(NA_real_, length(times))
  active <- times >= effect$start & times < effect$end
  factor <- effect[["factor"]]
  if (is.null(factor)) {
    return(replace(values, active, 1))
  }
  values[active] <- if (is.function(factor)) {
    every <- effect[["every"]] %||% 1
    read_factor(guard_function(factor), effect$start, every, times[active], clock, call)
  } else if (is.list(factor)) {
    c(1, factor$value)[findInterval(times[active], factor$time) + 1]
  } else {
    factor
  }
  replace(values, values == 1, NA)
}

read_factor <- function(factor, start, every, times, clock, call) {
  k <- round((times - start) / every)
  k <- k - (tick(start, every, k) > times)
  read <- function(time) {
    time <- from_elapsed(clock, time)
    arg <- paste0("factor(", format(time), ")")
    value <- withCallingHandlers(factor(time), error = function(error) {
      cli::cli_abort("{.code {arg}} failed.", parent = error, call = call)
    })
    check_number(value, min = 0, max = max_factor, arg = arg, call = call)
  }
  vapply(tick(start, every, unique(k)), read, 0)[match(k, unique(k))]
}

# Splits the nodes into groups that each effect's `nodes` treat alike. `members` has each effect's
# groups.
group_nodes <- function(effects, n) {
  sets <- lapply(effects, `[[`, "nodes")
  partial <- !vapply(sets, is.null, NA)
  if (!any(partial)) {
    return(list(count = 1L, members = rep(list(1L), length(sets))))
  }
  group <- rep(1L, n)
  count <- 1L
  for (set in sets[partial]) {
    divided <- unique(group[set])
    group[set] <- count + match(group[set], divided)
    count <- count + length(divided)
  }
  used <- tabulate(group, count) > 0
  group <- cumsum(used)[group]
  count <- sum(used)
  members <- lapply(sets, function(set) if (is.null(set)) seq_len(count) else unique(group[set]))
  list(count = count, group = group - 1L, members = members)
}

# `values` has an element for each effect, NA for those that do nothing.
control_table <- function(effects, values, groups, session) {
  layers <- names(session$network$layers)
  progressions <- sum(transition_field(session$model$transitions, "type") == "progression")
  catches <- passes <- matrix(1, length(layers), groups$count)
  hastens <- matrix(1, progressions, groups$count)
  outcomes <- matrix(-1, progressions, groups$count)
  starts <- vapply(effects, `[[`, 0, "start")
  for (i in intersect(order(starts), which(!is.na(values)))) {
    effect <- effects[[i]]
    who <- groups$members[[i]]
    if (effect$type == "transmission") {
      where <- match(effect[["layer"]] %||% layers, layers)
      side <- if (effect$side == "both" && is.null(effect$nodes)) "susceptibility" else effect$side
      if (side != "infectivity") catches[where, who] <- catches[where, who] * values[i]
      if (side != "susceptibility") passes[where, who] <- passes[where, who] * values[i]
    } else if (effect$type == "progression") {
      which <- adjusted_progressions(effect, session$model, session$call)
      hastens[which, who] <- hastens[which, who] * values[i]
    } else {
      branches <- outcome_probs(effect, session$model, session$call)
      outcomes[branches$positions, who] <- branches$prob
    }
  }
  if (!all(c(catches, passes, hastens) <= max_factor)) {
    cli::cli_abort("Overlapping factors multiply to more than {max_factor}.", call = session$call)
  }
  list(
    groups = groups$count, group = groups$group,
    catches = catches, passes = passes, hastens = hastens, outcomes = outcomes
  )
}

effect_ids <- function(effects) {
  as.character(vapply(effects, `[[`, 0L, "id"))
}

values_in_force <- function(agenda) {
  vapply(effect_ids(agenda$effects), function(id) agenda$in_force[[id]] %||% NA_real_, 0)
}

# The table for some of an agenda's effects, or NULL if none of them does anything.
controls_of <- function(effects, values, session) {
  acting <- !is.na(values)
  if (any(acting)) {
    groups <- group_nodes(effects[acting], session$network$n)
    control_table(effects[acting], values[acting], groups, session)
  }
}
