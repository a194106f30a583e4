# The formulas in interventions: which nodes they pick, and when they fire.

# Gives a formula its own copy of the user's objects that it names. It then means the same after a
# loop has moved on and in another R process, and does not drag its whole frame into a saved file.
freeze_formula <- function(formula) {
  home <- environment(formula)
  frozen <- new.env(parent = topenv(home))
  for (name in unique(all.names(formula[[2]]))) {
    # A name may be that of a missing argument, and yet be a state or an attribute.
    value <- tryCatch(list(get(name, home)), error = function(error) NULL)
    if (is.null(value)) next
    from_package <- is.function(value[[1]]) && isNamespace(rlang::fn_env(value[[1]])) &&
      identical(value[[1]], get0(name, parent.env(frozen)))
    if (!from_package) frozen[[name]] <- value[[1]]
  }
  environment(formula) <- frozen
  formula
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

check_condition <- function(x, arg, call) {
  if (!rlang::is_formula(x, scoped = TRUE, lhs = FALSE)) {
    abort_argument(x, "a one-sided formula such as `~ I > 500`", arg, call)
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
