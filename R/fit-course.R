# The course of one infection, measured on cases that infect nobody.

# The state that an infection from outside leads to.
entry_state <- function(model, call) {
  infections <- Filter(
    function(x) is_infection(x) && x$from == model$default_state, model$transitions
  )
  if (length(infections) == 0) {
    cli::cli_abort(
      "{.arg model} has no infection of its default state, {.val {model$default_state}}.",
      call = call
    )
  }
  infections[[1]]$to
}

# For each state, whether its nodes are `carrying`, a `source`, in the `active` part of the course,
# or where it has `ended`.
course_states <- function(model) {
  infections <- Filter(is_infection, model$transitions)
  course <- reachable_states(model, transition_field(infections, "to"), infections = FALSE)
  course <- setdiff(course, model$default_state)
  carrying <- carrying_states(model)
  lasting <- vapply(course, function(state) {
    onward <- transition_field(progressions_from(model$transitions, state), "to")
    !state %in% carrying && all(onward == model$default_state)
  }, NA)
  sets <- list(
    carrying = carrying, source = transition_states(model, "source"), active = course[!lasting],
    ended = course[lasting], infected = transition_field(infections, "to")
  )
  lapply(sets, function(set) model$states %in% set)
}

# The mean time that a case is `carrying` and a `source`; its `generation` time, were it equally
# infectious throughout; the `length` that nearly all are over by; and for each stratum and state
# its `entries` and the time it is there (`counts`) within that length.
measure_course <- function(setup, call) {
  model <- setup$model
  nodes <- min(setup$network$n, 4000)
  initial <- list(state = state_index(model, entry_state(model, call)), count = as.integer(nodes))
  session <- open_session(setup, initial, TRUE, 1L, call)
  times <- c(0, 0.02 * 1.08^(0:128))
  script <- write_script(list(), new_span(0, max(times), TRUE, times), setup, call)$script
  runs <- seq_len(ceiling(4000 / nodes))
  rates <- matrix(0, length(setup$compiled$infections), length(runs))
  result <- execute(session, runs, list(script), parameters = list(rates = rates), seed = 1)
  per_case <- function(x) {
    matrix(rowMeans(matrix(x, ncol = length(runs))) / nodes, ncol = length(times))
  }
  counts <- per_case(result$counts)
  middles <- (times[-1] + times[-length(times)]) / 2
  spent <- (counts[, -1] + counts[, -length(times)]) / 2 * rep(diff(times), each = nrow(counts))
  states <- course_states(model)
  within <- function(x, set) colSums(x[rep_len(set, nrow(x)), , drop = FALSE])
  length <- min(ceiling(times[within(counts, states$active) < 0.02]), 100)
  early <- middles < length
  entries <- rowSums(per_case(result$entries)[, c(FALSE, early), drop = FALSE])
  source <- within(spent, states$source)
  list(
    carrying = sum(within(spent, states$carrying)), source = sum(source),
    generation = sum(source * middles) / sum(source), length = max(length, 1),
    counts = rowSums(spent[, early, drop = FALSE]),
    entries = entries + counts[, 1] * rep_len(states$carrying, nrow(counts))
  )
}
