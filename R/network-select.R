# What a user's way of pointing at nodes means.

# The 1-based positions of `nodes`: names where the network has names, and otherwise positions.
match_nodes <- function(network, nodes, arg = caller_arg(nodes), call = caller_env()) {
  if (inherits(nodes, "igraph.es")) {
    cli::cli_abort("{.arg {arg}} must be nodes, not a sequence of edges.", call = call)
  }
  is_vertices <- inherits(nodes, "igraph.vs")
  if (is_vertices) nodes <- stats::setNames(as.vector(unclass(nodes)), names(nodes))
  check_ids(nodes, arg, call)
  if (is.null(network$names)) {
    return(node_positions(network, nodes, arg, call))
  }
  ids <- id_text(nodes, arg, call)
  if (is_plain_numeric(nodes) && !is.null(names(nodes))) {
    labels <- vertex_names(nodes, network)
    ids <- if (is_vertices) labels else named_number_ids(network, nodes, ids, labels, arg, call)
  } else if (is_vertices) {
    ids <- unnamed_vertex_ids(network, nodes, ids, arg, call)
  }
  match_known(ids, network$names, "node", arg, call)
}

# R writes the name of igraph's vertex 100000 as "1e+05".
vertex_names <- function(nodes, network) {
  labels <- enc2utf8(names(nodes))
  rounded <- which(grepl("^[0-9.]+e\\+[0-9]+$", labels))
  if (length(rounded) > 0) rounded <- rounded[!labels[rounded] %in% network$names]
  replace(labels, rounded, sprintf("%.0f", as.numeric(labels[rounded])))
}

# which() and which.max() give positions in a graph, named by their vertices. The network may hold
# the same nodes in another order, and then such a position looks like an id in a lookup table.
named_number_ids <- function(network, nodes, ids, labels, arg, call) {
  labelled <- !is.na(labels) & nzchar(labels)
  place <- match(labels[labelled], network$names)
  numbers <- nodes[labelled]
  if (anyNA(place) || !all(numbers >= 1 & numbers <= network$n)) {
    return(ids)
  }
  differ <- which(labelled & labels != ids)
  if (length(differ) > 0 && !all(place == numbers) && all(ids[labelled] %in% network$names)) {
    abort_two_nodes(labels[differ[1]], ids[differ[1]], arg, call)
  }
  replace(ids, labelled, labels[labelled])
}

# The network got its names later: from node data, by position, or from the graph's list of edges.
unnamed_vertex_ids <- function(network, nodes, ids, arg, call) {
  if (!all(nodes <= network$n)) {
    return(ids)
  }
  by_position <- network$names[nodes]
  differ <- which(by_position != ids)
  if (length(differ) > 0 && all(ids %in% network$names)) {
    abort_two_nodes(by_position[differ[1]], ids[differ[1]], arg, call)
  }
  by_position
}

abort_two_nodes <- function(one, other, arg, call) {
  cli::cli_abort(
    c(
      "{.arg {arg}} could mean node {.val {one}} or node {.val {other}}.",
      i = "Give the nodes' names as strings: {.code names(x)} for positions such as those of
           {.fn which.max}, or {.code as.character(x)} for ids."
    ),
    call = call
  )
}

node_positions <- function(network, nodes, arg, call) {
  if (length(nodes) == 0) {
    return(integer())
  }
  positions <- nodes
  if (!is_plain_numeric(nodes)) {
    text <- id_text(nodes, arg, call)
    positions <- as.numeric(replace(text, !grepl("^[1-9][0-9]*$", text), NA))
  }
  bad <- match(FALSE, in_range(positions, 1, network$n, above = FALSE, whole = TRUE))
  if (!is.na(bad)) {
    cli::cli_abort(
      c(
        "{.arg {arg}} names an unknown node: {.val {as.character(nodes[bad])}}.",
        i = "These nodes have no names, so give positions from 1 to {format_count(network$n)}."
      ),
      call = call
    )
  }
  as.integer(positions)
}

# A table's column of nodes. data.frame() moves the names of a vector to the row names.
column_of_nodes <- function(table, column) {
  nodes <- table[[column]]
  rows <- attr(table, "row.names")
  if (is.character(rows) && is_plain_numeric(nodes) && is.null(names(nodes))) names(nodes) <- rows
  nodes
}

node_labels <- function(network, positions) {
  positions <- as.integer(positions)
  if (is.null(network$names)) positions else network$names[positions]
}
