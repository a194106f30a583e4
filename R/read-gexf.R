# Gephi's GEXF files.

read_gexf <- function(file, weight) {
  rlang::check_installed("xml2", "to read a GEXF file.", call = file$call)
  document <- tryCatch(
    suppressWarnings(xml2::read_xml(read_bytes(file$path), "UTF-8", options = "NONET")),
    error = function(error) abort_file(file, "it is not valid GEXF.", "{conditionMessage(error)}")
  )
  top <- xml_below(document, "graph")
  if (length(top) != 1) {
    abort_file(file, "it holds {length(top)} GEXF graphs, not one.")
  }
  nodes <- xml_below(top, "node", "./")
  links <- xml_below(top, "edge", "./")
  ids <- xml2::xml_attr(nodes, "id")
  if (!are_usable_names(ids)) {
    abort_file(file, "its nodes must each have an id of their own.")
  }
  ends <- lapply(c(from = "source", to = "target"), function(end) {
    named <- xml2::xml_attr(links, end)
    if (!all(named %in% ids)) {
      abort_file(file, "an edge's {end}, {.val {setdiff(named, ids)[1]}}, is not among its nodes.")
    }
    match(named, ids)
  })
  default <- xml2::xml_attr(top, "defaultedgetype", default = "undirected")
  ends$directed <- tolower(xml2::xml_attr(links, "type", default = default)) == "directed"
  weights <- gexf_weights(file, top, links, weight)
  timed <- identical(xml2::xml_attr(top, "mode"), "dynamic")
  list(
    n = length(ids), names = ids, attributes = gexf_attributes(file, top, nodes),
    edges = c(ends, list(weights = weights$values)),
    notes = c(weights$notes, if (timed) "ignored its times")
  )
}

# Each version of GEXF has a namespace of its own.
xml_path <- function(names, start = ".") {
  paste(c(start, sprintf("*[local-name()='%s']", names)), collapse = "/")
}

xml_below <- function(x, names, start = ".") {
  xml2::xml_find_all(x, xml_path(names, start), ns = character())
}

gexf_declared <- function(top, class) {
  groups <- xml_below(top, "attributes")
  declared <- xml_below(groups[xml2::xml_attr(groups, "class") %in% class], "attribute")
  id <- xml2::xml_attr(declared, "id")
  title <- xml2::xml_attr(declared, "title", default = "")
  default <- xml2::xml_find_first(declared, xml_path("default"), ns = character())
  default <- xml2::xml_text(default)
  default[default %in% ""] <- NA
  list(id = id, title = ifelse(nzchar(title), title, id), default = default)
}

# The text of each declared attribute for each of the `owners`, or NULL if it changes with time.
gexf_values <- function(owners, declared) {
  path <- c("attvalues", "attvalue")
  counts <- xml2::xml_find_num(owners, paste0("count(", xml_path(path), ")"), ns = character())
  values <- xml_below(owners, path)
  owner <- rep(seq_along(owners), counts)
  key <- xml2::xml_attr(values, "for")
  key[is.na(key)] <- xml2::xml_attr(values[is.na(key)], "id") # GEXF 1.0
  text <- xml2::xml_attr(values, "value")
  Map(function(id, default) {
    given <- which(key == id)
    column <- replace(rep(default, length(owners)), owner[given], text[given])
    if (identical(column[owner[given]], text[given])) column
  }, rlang::set_names(declared$id, declared$title), declared$default)
}

gexf_attributes <- function(file, top, nodes) {
  columns <- gexf_values(nodes, gexf_declared(top, "node"))
  columns <- c(list(label = xml2::xml_attr(nodes, "label")), columns)
  columns <- Filter(function(values) !all(is.na(values)), columns)
  table <- list(file = file, columns = lapply(columns, cell_text), line = function(row) NULL)
  values <- lapply(seq_along(columns), attribute_values, table = table, decimal = ".")
  rlang::set_names(values, make.unique(as.character(names(columns))))
}

# An edge that states no weight has weight 1.
gexf_weights <- function(file, top, links, weight) {
  declared <- gexf_declared(top, "edge")
  own <- xml2::xml_attr(links, "weight")
  titles <- unique(c(declared$title, if (!all(is.na(own))) "weight"))
  chosen <- choose_edge_attribute(file, weight, titles)
  if (is.null(chosen$name)) {
    return(chosen)
  }
  is_weight <- tolower(chosen$name) == "weight"
  text <- if (is_weight) replace(own, is.na(own), "1") else rep(NA, length(links))
  if (chosen$name %in% declared$title) {
    stated <- gexf_values(links, declared)[[chosen$name]]
    if (is.null(stated)) {
      abort_file(file, "its weights change with time.", c(
        if (length(titles) > 1) "Give another {.arg weight}, from {.val {titles}}.",
        ignoring_weights
      ))
    }
    text[!is.na(stated)] <- stated[!is.na(stated)]
  }
  list(values = plain_numbers(text), notes = chosen$notes)
}
