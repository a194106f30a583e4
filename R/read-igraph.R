# GraphML and GML, which igraph parses.

read_with_igraph <- function(file, format, weight, directed) {
  lines <- text_lines(file)
  lines <- if (format == "graphml") plain_graphml(file, lines, directed) else plain_gml(file, lines)
  # igraph warns of the drawing attributes that it leaves out.
  graph <- tryCatch(
    suppressWarnings(igraph::read_graph(with_lines(file, lines)$path, format)),
    error = function(error) {
      abort_file(file, "it is not valid {graph_formats[[format]]}.", "{conditionMessage(error)}")
    }
  )
  values <- join_twin_keys(igraph::edge_attr(graph))
  # GML files keep their weights in "value", as Newman's collection does.
  usual <- c("weight", if (format == "gml" && is.numeric(values[["value"]])) "value")
  chosen <- choose_edge_attribute(file, weight, as.character(names(values)), usual)
  weights <- if (!is.null(chosen$name)) values[[chosen$name]]
  if (format == "gml" && is.numeric(weights)) {
    weights <- mark_absent_weights(weights, chosen$name, lines)
  }
  if (is.character(weights) && !anyNA(plain_numbers(weights))) {
    weights <- plain_numbers(weights)
  }
  edges <- c(igraph_ends(graph), list(weights = weights, directed = igraph::is_directed(graph)))
  nodes <- name_graph_nodes(join_twin_keys(igraph::vertex_attr(graph)), format, file$call)
  c(list(n = igraph::vcount(graph), edges = edges, notes = chosen$notes), nodes)
}

# igraph gives all edges one direction, and reads the first graph only.
plain_graphml <- function(file, lines, directed) {
  find <- function(pattern) {
    found <- grep(pattern, lines, perl = TRUE, useBytes = TRUE)
    rep(found, lengths(gregexpr(pattern, lines[found], perl = TRUE, useBytes = TRUE)))
  }
  graphs <- find("<graph(\\s|>|$)")
  if (length(graphs) > 1) {
    abort_file(file, "it holds more than one graph.", line = graphs[2])
  }
  one_way <- length(find("edgedefault\\s*=\\s*[\"']directed")) > 0
  others <- find(paste0("\\sdirected\\s*=\\s*[\"']", if (one_way) "false" else "true"))
  if (length(others) > 0 && length(others) == length(find("<edge(\\s|$)"))) {
    default <- sprintf("edgedefault=\"%s\"", graph_kind(!one_way))
    lines <- sub("edgedefault\\s*=\\s*[\"']\\w+[\"']", default, lines, perl = TRUE)
  } else if (length(others) > 0 && !isFALSE(directed)) {
    abort_file(
      file, "it mixes directed and undirected edges.",
      "{.code directed = FALSE} lets them all transmit both ways.", others[1]
    )
  }
  # The text is UTF-8 by now, whatever it declares.
  lines[1] <- sub("(<[?]xml[^>]*?) +encoding *= *[\"'][^\"']*[\"']", "\\1", lines[1], perl = TRUE)
  part_twin_keys(lines)
}

# networkx writes a key for each type that an attribute takes, as for the weights 1 and 0.5. igraph
# refuses or drops keys of one name, so each later one gets a suffix, until join_twin_keys().
twin_suffix <- "__twin"

part_twin_keys <- function(lines) {
  at <- grep("<key\\s", lines, perl = TRUE, useBytes = TRUE)
  found <- gregexpr("<key\\s[^>]*>", lines[at], perl = TRUE)
  keys <- regmatches(lines[at], found)
  tags <- as.character(unlist(keys))
  pattern <- function(name) paste0("^(.*\\s", name, "\\s*=\\s*([\"']))(.*?)(\\2.*)$")
  field <- function(name) sub(pattern(name), "\\3", tags, perl = TRUE)
  twins <- which(duplicated(paste(field("for"), field("attr[.]name"))))
  for (i in twins) {
    renamed <- paste0("\\1\\3", twin_suffix, i, "\\4")
    tags[i] <- sub(pattern("attr[.]name"), renamed, tags[i], perl = TRUE)
  }
  if (length(twins) > 0) {
    regmatches(lines[at], found) <- utils::relist(tags, keys)
  }
  lines
}

join_twin_keys <- function(attributes) {
  attributes <- lapply(attributes, function(values) {
    if (is.character(values)) Encoding(values) <- "UTF-8"
    values
  })
  pattern <- paste0(twin_suffix, "[0-9]+$")
  for (twin in grep(pattern, names(attributes), value = TRUE)) {
    name <- sub(pattern, "", twin)
    given <- !is.na(attributes[[twin]]) & !attributes[[twin]] %in% list("", FALSE)
    values <- attributes[[name]] %||% attributes[[twin]]
    values[is.na(values)] <- NA # not "NaN", if they become text
    attributes[[name]] <- replace(values, given, attributes[[twin]][given])
    attributes[[twin]] <- NULL
  }
  attributes
}

plain_gml <- function(file, lines) {
  long <- which(nchar(lines, "bytes") > longest_cell)
  words <- paste0(replace(character(length(lines)), long, lines[long]), "\n", collapse = "")
  check_split(file, cpp_split_cells(words, text_dialect(file, " "))$fault)
  # Old versions of igraph refuse an empty list, such as the "graphics [ ]" of drawing programs.
  text <- paste(lines, collapse = "\n")
  empty <- "\"[^\"]*\"(*SKIP)(*FAIL)|\\[(?=\\s*\\])"
  gsub(empty, "[ empty 1", text, perl = TRUE, useBytes = TRUE)
}

# Old versions of igraph give 0 for a number that an edge does not have.
mark_absent_weights <- function(weights, name, lines) {
  zeros <- which(weights == 0)
  pattern <- paste0("\\b\\Q", name, "\\E\\s+[-+]?(0+[.]?0*|[.]0+)([eE][-+]?[0-9]+)?(?![0-9.])")
  if (length(zeros) > 0) {
    stated <- gregexpr(pattern, paste(lines, collapse = " "), perl = TRUE, useBytes = TRUE)[[1]]
    if (sum(stated > 0) < length(zeros)) weights[zeros] <- NaN
  }
  weights
}

# Nodes without a `name` take their label in GML, if all differ, and otherwise their id.
name_graph_nodes <- function(attributes, format, call) {
  keys <- c("name", if (format == "gml") "label", "id")
  key <- Find(function(key) are_usable_names(attributes[[key]]), keys)
  list(
    names = if (!is.null(key)) distinct_names(attributes[[key]], "path", call),
    attributes = attributes[!names(attributes) %in% key]
  )
}
