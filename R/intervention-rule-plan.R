# From the rules of an agenda to a script.
#
# A run keeps every rule that it has had, under its `key`, so that waiting actions outlive their
# rule. A key that it knows only gets a new window.

#' @export
quiet_until.spread_rule <- function(x) {
  if (is.null(x[["key"]])) {
    return(-Inf)
  }
  min((x[["at"]] %||% x$start)[x$done + 1], x$end, na.rm = TRUE)
}

#' @export
plan_actions.spread_rule <- function(x, family, span, setup, call) {
  is_new <- vapply(family, function(rule) is.null(rule[["key"]]), NA)
  family <- with_keys(family, span$from)
  ends <- vapply(family, window_end, 0, span$from)
  untold <- is_new | ends != vapply(family, `[[`, 0, "own_end")
  # A rule that takes over a key comes later in the agenda, so its window is the one that holds.
  preparations <- Map(family[untold], ends[untold], f = function(rule, end) {
    list(
      kind = "rule", key = rule$key, start = rule$start, end = max(rule$start, end),
      definition = compile_rule(rule, setup, call)
    )
  })
  plans <- lapply(family, function(rule) {
    if (rule$type == "schedule") plan_rounds(rule, span, call) else plan_window(rule, span)
  })
  gather <- function(name) do.call(c, lapply(plans, `[[`, name))
  list(
    family = lapply(plans, `[[`, "rule"), time = gather("time"), actions = gather("actions"),
    rank = 3, fired = bind_columns(lapply(plans, `[[`, "fired")), preparations = preparations,
    rules = family[is_new]
  )
}

# A trigger looks after the transitions of its moment, so a rule that it starts has missed them. One
# that it ends must still see them, and so the run is told of that end only once it has come.
window_end <- function(rule, now) {
  if (rule$end <= now) rule$end else rule$own_end
}

# Equal rules get equal keys, unless both are in force or to come at `now`. So a trigger that fires
# again and again adds only one rule to a run.
with_keys <- function(rules, now) {
  taken <- unlist(lapply(rules, function(rule) if (rule$end > now) rule[["key"]]))
  for (i in seq_along(rules)) {
    if (!is.null(rules[[i]][["key"]])) next
    rules[[i]]$key <- setdiff(paste0(rules[[i]]$hash, "-", 0:length(taken)), taken)[1]
    if (rules[[i]]$end > now) taken <- c(taken, rules[[i]]$key)
  }
  rules
}

plan_window <- function(rule, span) {
  fired <- starts_and_ends(list(rule), span)
  rule$done <- as.numeric(rule$done > 0 || in_span(rule$start, span))
  list(rule = if (!in_span(rule$end, span)) rule, fired = fired)
}

# The log has only the first and the last round.
plan_rounds <- function(rule, span, call) {
  occasions <- occasions_of(rule, span, call)
  due <- in_span(occasions$time, span)
  time <- occasions$time[due]
  own <- length(rule$owners) == 0
  first <- time[own & occasions$k[due] == 0]
  last <- time[own & occasions$k[due] == max(length(rule[["at"]]) - 1, 1)]
  rule$done <- min(occasions$k[!due], Inf)
  list(
    rule = if (!all(due)) rule, time = time,
    actions = rep(list(list(kind = "round", key = rule$key)), length(time)),
    fired = list(
      time = c(first, last), intervention = rep(rule$label, length(first) + length(last)),
      action = rep(c("start", "end"), c(length(first), length(last)))
    )
  )
}

distinct_rules <- function(rules) {
  rules[!duplicated(vapply(rules, `[[`, "", "key"))]
}

# A snapshot as the engine takes it back: with the definition of each rule that the run has had.
with_definitions <- function(snapshot, rules, setup, call) {
  snapshot$rules <- lapply(rules, function(rule) {
    list(key = rule$key, definition = compile_rule(rule, setup, call))
  })
  snapshot
}
