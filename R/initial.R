# The `initial` argument, as src/session_input.cpp reads it: counts by state, or named nodes.

compile_initial <- function(initial, model, network, call) {
  if (is.null(initial)) {
    if (length(model$infected) == 0) {
      cli::cli_abort(
        "{.arg initial} must be given for a model that has no {.arg infected} state.",
        call = call
      )
    }
    initial <- stats::setNames(1, model$infected[1])
  }
  if (is.data.frame(initial)) {
    initial_nodes(initial, model, network, call)
  } else {
    initial_counts(initial, model, network, call)
  }
}

initial_counts <- function(initial, model, network, call) {
  if (!is.atomic(initial) || !are_names(names(initial))) {
    expected <- "counts named by state, such as `c(I = 10)`, or a data frame of `node` and `state`"
    abort_argument(initial, expected, "initial", call)
  }
  check_numbers(initial, min = 0, whole = TRUE, call = call)
  check_names(names(initial), arg = "initial", call = call)
  state <- match_known(names(initial), model$states, "state", "initial", call)
  total <- sum(as.numeric(initial))
  if (total > network$n) {
    cli::cli_abort(
      "{.arg initial} places {format_count(total)} nodes, but the network has only
       {format_count(network$n)}.",
      call = call
    )
  }
  # Sorted, so that c(E = 1, I = 2) and c(I = 2, E = 1) are the same start.
  placed <- order(state)
  placed <- placed[names(initial)[placed] != model$default_state]
  list(state = state[placed] - 1L, count = as.integer(initial)[placed])
}

initial_nodes <- function(initial, model, network, call) {
  missing <- setdiff(c("node", "state"), names(initial))
  if (length(missing) > 0) {
    cli::cli_abort("{.arg initial} needs {?a column/columns} called {.val {missing}}.", call = call)
  }
  misspelt <- grep("^ages?$", names(initial), ignore.case = TRUE, value = TRUE)
  if (length(misspelt) > 0 && !"age" %in% misspelt) {
    cli::cli_abort(
      c(
        "{.arg initial} has a column {.val {misspelt[1]}}, which would be ignored.",
        i = "Call it {.val age} if it is the time already spent in the state, or else drop it."
      ),
      call = call
    )
  }
  node <- match_nodes(network, initial[["node"]], "initial$node", call)
  if (anyDuplicated(node)) {
    abort_repeated_node(node_labels(network, node[anyDuplicated(node)]), call)
  }
  state <- as.character(initial[["state"]])
  age <- initial[["age"]] %||% numeric(length(node))
  check_numbers(age, min = 0, arg = "initial$age", call = call)
  list(
    node = as.integer(node) - 1L,
    state = match_known(state, model$states, "state", "initial$state", call) - 1L,
    age = as.numeric(age)
  )
}

abort_repeated_node <- function(label, call) {
  cli::cli_abort("{.arg initial$node} names node {.val {label}} twice.", call = call)
}

abort_impossible_age <- function(node, initial, model, network, call) {
  abort_age_in_row(match(node - 1L, initial$node), node, initial, model, network, call)
}

abort_age_in_row <- function(row, node, initial, model, network, call) {
  cli::cli_abort(
    c(
      "{.arg initial$age} is impossible in row {row}.",
      x = "Node {.val {node_labels(network, node)}} would have left
           {.val {model$states[initial$state[row] + 1]}} by age {initial$age[row]}."
    ),
    call = call
  )
}
