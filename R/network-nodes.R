# The nodes of a network: matching them across layers, and their attributes.

# Gives `n`, `names`, the columns of `data`, and for each source the `positions` of its nodes in
# the network (NULL if they have not moved).
gather_nodes <- function(sources, node_data, call) {
  positions <- vector("list", length(sources))
  leading <- brings_nodes(sources, node_data)
  sources <- if (any(leading)) sources[leading] else list(rows_source(node_data, sources, call))
  named <- Filter(Negate(is.null), lapply(sources, `[[`, "names"))
  nodes <- if (is.null(node_data)) {
    list(names = combine_names(named))
  } else if (length(named) > 0) {
    named_node_data(node_data, call)
  } else {
    unnamed_node_data(node_data, sources[[1]]$n, call)
  }
  n <- if (is.null(nodes$names)) sources[[1]]$n else length(nodes$names)
  if (n == 0) {
    cli::cli_abort(
      c(
        "{.arg {sources[[1]]$arg}} has no nodes.",
        i = "With an empty edge list, give the people in {.arg node_data}."
      ),
      call = call
    )
  }
  placed <- lapply(sources, place_nodes, nodes, n, call)
  data <- combine_attributes(sources, placed, n, names(nodes$data), call)
  positions[leading] <- placed
  list(n = n, names = nodes$names, data = c(data, nodes$data), positions = positions)
}

# Where no layer has nodes of its own, each row of `node_data` is one.
rows_source <- function(node_data, sources, call) {
  if (NROW(node_data) == 0) {
    cli::cli_abort(
      c(
        "{.arg {sources[[1]]$arg}} does not say who the people are.",
        i = "Give {.fn contact_network} a row for each in {.arg node_data}, or give
             {.fn contact_mixing} its {.arg sizes}."
      ),
      call = call
    )
  }
  new_source("node_data", "people", nrow(node_data), NULL)
}

combine_names <- function(named) {
  if (length(named) == 0) {
    NULL
  } else if (all(vapply(named, identical, logical(1), named[[1]]))) {
    named[[1]]
  } else {
    sort_ids(unique(unlist(named, use.names = FALSE)))
  }
}

node_columns <- function(node_data, call) {
  if (ncol(node_data) > 0) {
    check_names(names(node_data), arg = "names(node_data)", call = call)
  }
  lapply(node_data, identity)
}

id_names <- c("node", "id", "name")

id_column <- function(columns) {
  found <- match(id_names, tolower(names(columns)))
  names(columns)[found[!is.na(found)][1]]
}

named_node_data <- function(node_data, call) {
  columns <- node_columns(node_data, call)
  if (length(columns) == 0) {
    cli::cli_abort("{.arg node_data} must have a column of node ids.", call = call)
  }
  id <- id_column(columns)
  if (is.na(id)) {
    id <- names(columns)[1]
  }
  names <- distinct_names(columns[[id]], paste0("node_data$", id), call)
  list(names = names, data = columns[names(columns) != id], id = id)
}

unnamed_node_data <- function(node_data, n, call) {
  if (nrow(node_data) != n) {
    cli::cli_abort(
      "The nodes have no names, so {.arg node_data} must have one row for each:
       {format_count(n)}, not {format_count(nrow(node_data))}.",
      call = call
    )
  }
  columns <- node_columns(node_data, call)
  id <- id_column(columns)
  if (length(columns) == 0 || is.na(id)) {
    return(list(names = NULL, data = columns))
  }
  ids <- columns[[id]]
  if (is_plain_numeric(ids) && isTRUE(all(ids == seq_len(n)))) {
    return(list(names = NULL, data = columns[names(columns) != id]))
  }
  rows <- if (is_plain_numeric(ids)) {
    match(seq_len(n), ids)
  } else {
    match(sprintf("%d", seq_len(n)), as.character(ids))
  }
  if (anyNA(rows)) {
    return(named_node_data(node_data, call))
  }
  list(names = NULL, data = lapply(columns[names(columns) != id], vctrs::vec_slice, rows))
}

place_nodes <- function(source, nodes, n, call) {
  if (is.null(source$names) && source$n != n) {
    cli::cli_abort(
      c(
        "{.arg {source$arg}} has {format_count(source$n)} nodes, but the network has
         {format_count(n)}.",
        i = "Nodes without names are matched by position. Name them to match them by name."
      ),
      call = call
    )
  }
  if (is.null(source$names) || identical(source$names, nodes$names)) {
    return(NULL)
  }
  positions <- match(source$names, nodes$names)
  if (anyNA(positions)) {
    cli::cli_abort(
      c(
        "{.arg node_data} has no row for {sum(is.na(positions))} node{?s} of {.arg {source$arg}},
         such as {.val {source$names[is.na(positions)][1]}}.",
        i = "Its ids were taken from the column {.field {nodes$id}}. To use another, call it
             {.field node}."
      ),
      call = call
    )
  }
  positions
}

# The sources' vertex attributes, other than those `replaced`, over all `n` nodes.
combine_attributes <- function(sources, positions, n, replaced, call) {
  data <- list()
  for (i in seq_along(sources)) {
    for (name in setdiff(names(sources[[i]]$attributes), replaced)) {
      values <- sources[[i]]$attributes[[name]]
      if (!is.null(positions[[i]])) {
        values <- vctrs::vec_slice(values, match(seq_len(n), positions[[i]]))
      }
      data[[name]] <- merge_attribute(data[[name]], values, name, call)
    }
  }
  data
}

# Layers may each know an attribute for some of the nodes, but they must not contradict each other.
merge_attribute <- function(known, values, name, call) {
  if (is.null(known) || identical(known, values)) {
    return(values)
  }
  both <- tryCatch(vctrs::vec_cast_common(known, values), vctrs_error = function(error) NULL)
  if (is.null(both) || !all(vctrs::vec_equal(both[[1]], both[[2]]), na.rm = TRUE)) {
    cli::cli_abort(
      c(
        "The layers disagree about the node attribute {.val {name}}.",
        i = "Remove it from all but one, or give it in {.arg node_data}."
      ),
      call = call
    )
  }
  gaps <- vctrs::vec_detect_missing(both[[1]])
  vctrs::vec_assign(both[[1]], gaps, vctrs::vec_slice(both[[2]], gaps))
}

node_attribute <- function(network, name, arg = caller_arg(name), call = caller_env()) {
  check_name(name, arg = arg, call = call)
  data <- network$node_data
  data[[match_known(name, names(data), "node attribute", arg, call)]]
}
