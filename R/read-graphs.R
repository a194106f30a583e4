# Files that describe a whole graph: Matrix Market, GraphML, GML and Pajek.

detect_format <- function(file) {
  if (!is.null(file$workbook)) {
    return("auto")
  }
  text <- tolower(paste(substr(file$head, 1, 2000), collapse = "\n"))
  signs <- c(
    mtx = "^\\s*%+matrixmarket", konect = "^% *(sym|asym|bip)\\b",
    graphml = "(?s)^\\s*<.*graphml", gml = "(^|\n)\\s*graph\\s*\\[",
    pajek = "(^|\n)\\s*[*]vertices\\s"
  )
  Find(function(name) grepl(signs[[name]], text, perl = TRUE), names(signs)) %||% "auto"
}

refuse_columns <- function(file, chosen) {
  given <- names(Filter(Negate(is.null), chosen))
  if (length(given) > 0) {
    abort_file(file, "it has no columns for {.arg {given}} to choose from.")
  }
}

read_matrix_market <- function(file, chosen) {
  refuse_columns(file, list(from = chosen$from, weight = setdiff_or_null(chosen$weight, NA)))
  banner <- "^%+matrixmarket +matrix +coordinate +(pattern|real|integer) +(general|symmetric) *$"
  if (!grepl(banner, tolower(file$head[1]))) {
    abort_file(
      file, "it must be a coordinate matrix of real, integer or pattern entries, general or
      symmetric.",
      line = 1
    )
  }
  weighted <- !grepl("pattern", tolower(file$head[1]))
  check_line_length(file)
  rows <- split_lines(file$head, " ", file)
  lines <- which(!is_comment(file$head) & lengths(rows) > 0)
  size <- matrix_size(file, rows, lines)
  check_edge_count(size[1], size[3], FALSE, weighted, file$call)
  sample <- cell_matrix(rows[lines[-1]], 2 + weighted)
  table <- text_body(file, " ", c(lines[-1] - 1, lines[1])[1], sample, decimals = TRUE)
  table <- shape_table(table, 2 + weighted)
  if (table$rows != size[3]) {
    abort_file(file, "it promises {size[3]} entr{?y/ies}, but has {table$rows}.", line = lines[1])
  }
  ends <- lapply(1:2, function(column) {
    nodes <- column_numbers(table, column, "node", ".")
    bad <- !in_range(nodes, 1, size[1], above = FALSE, whole = TRUE)
    check_cells(table, column, bad, "node", paste("one from 1 to", format_count(size[1])))
    as.integer(nodes)
  })
  weights <- if (weighted) matrix_weights(table, chosen$weight)
  kind <- if (grepl("symmetric", tolower(file$head[1]))) "undirected" else "matrix"
  if (kind == "undirected" && any(ends[[1]] < ends[[2]])) {
    kind <- "list" # both triangles are there, against the format's rule
  }
  source <- new_source("path", kind, size[1], NULL, ends[[1]], ends[[2]], weights)
  list(source = source, file = file, notes = "Matrix Market")
}

# Where the weights are ignored, an entry of 0 is still no contact.
matrix_weights <- function(table, weight) {
  if (is.null(weight)) {
    column_weights(table, 3, ".")
  } else {
    as.double(!column_numbers(table, 3, "weight", ".") %in% 0)
  }
}

# The rows, columns and entries that the first of the `lines` states.
matrix_size <- function(file, rows, lines) {
  size <- as_numbers(as.character(unlist(rows[lines[1]])), ".")
  if (length(size) != 3 || !all(in_range(size, 0, Inf, FALSE, TRUE)) || size[1] != size[2]) {
    abort_file(file, "it must give the size of a square matrix.", line = c(lines, 1)[1])
  }
  size
}

read_graph_file <- function(file, format, chosen) {
  refuse_columns(file, list(from = chosen$from, weight = if (is.numeric(chosen$weight)) TRUE))
  label <- c(graphml = "GraphML", gml = "GML", pajek = "Pajek")[[format]]
  lines <- text_lines(file)
  check_graph_text(file, format, lines)
  # The text is UTF-8 by now, whatever it declares.
  lines[1] <- sub("(<[?]xml[^>]*?) +encoding *= *[\"'][^\"']*[\"']", "\\1", lines[1], perl = TRUE)
  file <- with_lines(file, lines)
  graph <- tryCatch(igraph::read_graph(file$path, format), error = function(error) {
    abort_file(file, "it is not valid {label}.", "{conditionMessage(error)}")
  })
  attributes <- igraph::edge_attr_names(graph)
  weight <- chosen$weight %||% Find(function(name) tolower(name) == "weight", attributes)
  source <- name_graph_nodes(igraph_source(graph, weight, "path", file$call), format, file$call)
  unused <- setdiff(attributes, c(weight, "id"))
  list(source = source, file = file, notes = c(
    label, if (is.null(source$weights)) "no weights" else paste("weights in", quoted(weight)),
    if (length(unused) > 0) paste("ignored", toString(quoted(unused), width = 80))
  ))
}

# igraph gives all edges one direction, reads the first graph only, and trusts a stated size.
check_graph_text <- function(file, format, lines) {
  find <- function(pattern) grep(pattern, lines, ignore.case = TRUE, perl = TRUE)
  mixed <- integer()
  if (format == "pajek") {
    size <- sub("^\\s*\\S+\\s+([0-9]+).*", "\\1", lines[find("^\\s*[*]vertices\\s+[0-9]")])
    size <- max(as.numeric(size), 0)
    check_network_size(size, 0, 100 * size, file$call)
    filled <- function(at) at[grepl("^\\s*[0-9]", lines[at + 1])]
    arcs <- filled(find("^\\s*[*]arcs"))
    edges <- filled(find("^\\s*[*]edges"))
    mixed <- if (length(arcs) > 0 && length(edges) > 0) max(arcs[1], edges[1])
  } else if (format == "graphml") {
    directed <- length(find("edgedefault\\s*=\\s*[\"']directed")) > 0
    mixed <- find(paste0("\\sdirected\\s*=\\s*[\"']", if (directed) "false" else "true"))
    graphs <- find("<graph[\\s>]")
    if (length(graphs) > 1) {
      abort_file(file, "it holds more than one graph.", line = graphs[2])
    }
  }
  if (length(mixed) > 0) {
    abort_file(
      file, "it mixes directed and undirected edges.", "Save each kind as a layer of its own.",
      line = mixed[1]
    )
  }
}

# Nodes without a `name` take their label in GML, if all differ, and otherwise their id.
name_graph_nodes <- function(source, format, call) {
  attributes <- lapply(source$attributes, function(values) {
    if (is.character(values)) Encoding(values) <- "UTF-8"
    values
  })
  usable <- function(name) {
    values <- attributes[[name]]
    !is.null(values) && !anyNA(values) && !anyDuplicated(values) && all(values != "")
  }
  key <- if (is.null(source$names)) Find(usable, c(if (format == "gml") "label", "id"))
  if (!is.null(key)) {
    source$names <- distinct_names(attributes[[key]], "path", call)
  }
  source$attributes <- attributes[!names(attributes) %in% c(key, if (format == "pajek") "id")]
  source
}
