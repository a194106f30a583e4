# A rule or an action as a tree, with a line for each action.

#' @export
format.spread_rule <- function(x, ...) {
  x <- open_saved(x, "intervention", "x", current_env())
  action_lines(x, "<rule> ")
}

#' @export
format.spread_action <- function(x, ...) {
  x <- open_saved(x, "action", "x", current_env())
  action_lines(x, "<action> ")
}

#' @export
print.spread_action <- function(x, ...) {
  cat(format(x), sep = "\n")
  invisible(x)
}

action_lines <- function(x, prefix) {
  branches <- function(actions, condition = "") {
    names <- rlang::names2(actions)
    prefixes <- paste0(condition, ifelse(nzchar(names), paste0("[", names, "] "), ""))
    unname(Map(action_lines, actions, prefixes[seq_along(actions)]))
  }
  inner <- c(
    branches(x[["then"]], if (x$type == "test") "if positive: " else ""),
    branches(x[["negative"]], "if negative: ")
  )
  marks <- if (cli::is_utf8_output()) {
    c("\u251c\u2500 ", "\u2502  ", "\u2514\u2500 ", "   ")
  } else {
    c("+- ", "|  ", "\\- ", "   ")
  }
  drawn <- Map(inner, seq_along(inner) == length(inner), f = function(lines, last) {
    paste0(marks[2 * last + 1 + (seq_along(lines) > 1)], lines)
  })
  c(paste0(prefix, paste(describe_action(x), collapse = "; ")), unlist(drawn))
}

# What it does, and then each argument that is not at its default.
describe_action <- function(x) {
  detail <- function(words, arg, default = NULL) {
    value <- x[[arg]]
    if (length(value) > 0 && !(length(value) == 1 && is.atomic(value) && value %in% default)) {
      paste(words, describe_setting(value))
    }
  }
  c(
    switch(x$type,
      entry = intervention_label(x),
      schedule = detail("at", "at") %||% "when it starts",
      isolate = detail("isolate for", "duration", Inf) %||% "isolate until released",
      release = "release",
      move = paste("move", toString(x$from), "->", x$to),
      test = paste("test for", toString(x$states)),
      trace = "trace contacts",
      case = "treat as a case"
    ),
    detail("layer", "layer"), detail("factor", "factor", 0), detail("side", "side", "both"),
    detail("prob", "prob", 1), describe_sensitivity(x[["sensitivity"]]),
    detail("specificity", "specificity", 1), detail("delay", "delay", 0),
    detail("lookback", "lookback", Inf), detail("nodes", "nodes"), detail("from", "start"),
    detail("up to", "end", Inf), detail("capacity", "capacity", Inf)
  )
}

describe_setting <- function(value) {
  if (rlang::is_formula(value)) {
    rlang::as_label(value[[2]])
  } else if (is.list(value)) {
    format(value)
  } else {
    value <- utils::head(value, 5)
    first_few(if (is.numeric(value)) vapply(value, format, "", scientific = 5) else paste(value), 4)
  }
}

describe_sensitivity <- function(sensitivity) {
  each <- vapply(sensitivity, function(x) if (is.list(x)) x$label else format_number(x), "")
  if (length(unique(each)) > 1) {
    paste("sensitivity", toString(paste(each, "in", names(each))))
  } else if (any(each != "1")) {
    paste("sensitivity", each[1])
  }
}
