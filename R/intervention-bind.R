# Binds an intervention to a simulation: times count from the start, and nodes become positions.
# States and layers are checked here but stay names, as the model can be swapped.

bind_intervention <- function(x, label, setup, call) {
  elapsed <- function(value, otherwise, arg) {
    open <- is.null(value) || identical(value, Inf)
    if (open) otherwise else to_elapsed(setup$clock, value, arg, call)
  }
  item <- unclass(x)
  item$named <- nzchar(label)
  item$label <- if (item$named) label else intervention_label(x)
  item$start <- elapsed(x[["start"]], -Inf, "start")
  item$end <- elapsed(x[["end"]], Inf, "end")
  item["at"] <- list(elapsed(x[["at"]], NULL, "at"))
  item["nodes"] <- list(select_nodes(x[["nodes"]], setup$network, call))
  if (is.data.frame(x[["factor"]])) {
    item$factor <- list(time = elapsed(x$factor$time, NULL, "factor$time"), value = x$factor$factor)
  }
  if (x$type == "trigger") {
    item$starts <- bind_interventions(x$starts, setup, call)
  }
  check_item(item, setup, call)
  item
}

bind_interventions <- function(interventions, setup, call) {
  lapply(seq_along(interventions), function(i) {
    bind_intervention(interventions[[i]], rlang::names2(interventions)[i], setup, call)
  })
}

select_nodes <- function(nodes, network, call) {
  if (is.null(nodes)) {
    return(NULL)
  }
  if (!rlang::is_formula(nodes)) {
    return(sort(unique(as.integer(match_nodes(network, nodes, "nodes", call)))))
  }
  data <- as.list(network$node_data)
  chosen <- with_formula_errors(nodes, names(data), "node attribute", "nodes", call, {
    eval(nodes[[2]], data, environment(nodes))
  })
  if (!is.logical(chosen) || length(chosen) != network$n) {
    cli::cli_abort(
      "{.arg nodes} must give TRUE or FALSE for each of the {format_count(network$n)} nodes, not
       {describe_value(chosen)}.",
      call = call
    )
  }
  if (anyNA(chosen)) {
    cli::cli_abort(
      c(
        "{.arg nodes} gives NA for node {.val {node_labels(network, match(NA, chosen))}}.",
        i = "Say what a missing attribute means, with {.fn is.na} or {.code %in%}."
      ),
      call = call
    )
  }
  which(chosen, useNames = FALSE)
}

# If the formula fails and uses a name that is no value anywhere, that name is the likely cause.
with_formula_errors <- function(formula, known, what, arg, call, code) {
  withCallingHandlers(
    code,
    error = function(error) {
      is_value <- function(name) {
        value <- get0(name, environment(formula))
        !is.null(value) && !is.function(value)
      }
      unknown <- Filter(Negate(is_value), all.vars(formula))
      match_known(unknown, known, what, arg, call)
      cli::cli_abort("{.arg {arg}} could not be evaluated.", parent = error, call = call)
    }
  )
}

check_item <- function(item, setup, call) {
  model <- setup$model
  for (arg in c("from", "to")) match_known(item[[arg]], model$states, "state", arg, call)
  match_known(item[["layer"]], names(setup$network$layers), "layer", "layer", call)
  if (item$type == "progression") adjusted_progressions(item, model, call)
  if (item$type == "outcome") outcome_probs(item, model, call)
  if (item$type == "trigger") {
    counts <- matrix(replace(integer(length(model$states)), 1, setup$network$n))
    for (arg in c("when", "until")) {
      condition <- item[[arg]]
      if (is.null(condition)) next
      # R would read a missing state called T or F as TRUE or FALSE.
      flags <- intersect(all.vars(condition), c("T", "F"))
      flags <- Filter(function(name) is.logical(get0(name, environment(condition))), flags)
      match_known(flags, model$states, "state", arg, call)
      condition_holds(condition, counts, 0, setup, arg, call)
    }
    for (inner in item$starts) check_item(inner, setup, call)
  }
}

# Positions among the sorted progressions.
adjusted_progressions <- function(item, model, call) {
  progressions <- sorted_transitions(model, "progression")
  found <- which(
    transition_field(progressions, "from") == item$from &
      transition_field(progressions, "to") == item$to
  )
  if (length(found) == 0) {
    cli::cli_abort(
      c(
        "{.fn adjust_progression} names {item$from} -> {item$to}, which is not a progression.",
        i = if (length(progressions) > 0) {
          "The model has {vapply(progressions, transition_label, '')}."
        }
      ),
      call = call
    )
  }
  dwells <- unlist(lapply(progressions[found], function(x) dwell_list(x$dwell)), FALSE)
  if (any(vapply(dwells, function(x) x$table$atoms, NA))) {
    cli::cli_abort(
      c(
        "{.fn adjust_progression} cannot scale {item$from} -> {item$to}: its dwell time has point
         masses, which have no hazard to multiply.",
        i = "Use a continuous dwell time, or {.fn move_nodes}."
      ),
      call = call
    )
  }
  found
}

# The positions of a state's branches among the sorted progressions, and their new probabilities.
outcome_probs <- function(item, model, call) {
  progressions <- sorted_transitions(model, "progression")
  is_branch <- vapply(progressions, function(x) x$from == item$from && !is.null(x$prob), NA)
  targets <- transition_field(progressions[is_branch], "to")
  if (length(targets) == 0 || anyDuplicated(targets)) {
    cli::cli_abort(
      "{.fn adjust_outcome} needs {.val {item$from}} to have branches with a {.arg prob}, each to
       a different state.",
      call = call
    )
  }
  prob <- numeric(length(targets))
  given <- match_known(names(item$prob), targets, "branch", "prob", call)
  prob[given] <- item$prob
  if (length(given) == length(targets) - 1) prob[-given] <- max(1 - sum(prob), 0)
  if (abs(sum(prob) - 1) > 1e-8) {
    cli::cli_abort("{.arg prob} must sum to 1, not {sum(prob)}.", call = call)
  }
  list(positions = which(is_branch), prob = prob)
}
