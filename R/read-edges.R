# Which columns of a table are an edge's ends, weight and time.

# The positions of the two columns whose names mark them as an edge's ends, or NULL.
named_ends <- function(keys) {
  person <- "(id|node|nodeid|person|personid|vertex|participant|individual|name|user|tag)"
  pairs <- list(
    c("from", "to"), c("source", "target"), c("src", "dst"), c("i", "j"), c("ego", "alter"),
    c("sender", "receiver"), c("sender", "recipient"), c("tail", "head")
  )
  patterns <- c(
    lapply(pairs, function(pair) paste0("^", person, "?", pair, person, "?$")),
    lapply(list(1:2, c("a", "b")), function(pair) paste0("^", person, pair, "(id)?$"))
  )
  for (pair in patterns) {
    found <- lapply(pair, grep, keys)
    if (all(lengths(found) > 0)) {
      return(found)
    }
  }
}

is_clock_key <- function(keys) {
  grepl("^(t|time|timestamp|contacttime|unixts|date|datetime|day)$", keys)
}

# A source from a table of edges, with the `file` as read and `notes` on what was assumed.
read_edge_table <- function(file, format, chosen, options, directed) {
  given <- do.call(given_keys, chosen)
  read <- function(decimals) {
    read_table(
      file, function(keys) any(keys %in% given) || !is.null(named_ends(keys)),
      function(cells) abort_header(file, cells), options$header, options$sheet, decimals
    )
  }
  table <- read(decimals = !identical(options$decimal, ","))
  if (is_labelled_matrix(table) && is.null(chosen$from)) {
    return(matrix_table_source(read(decimals = FALSE), chosen$weight, options$decimal))
  }
  roles <- edge_roles(table, format, chosen)
  if (any(vapply(table$columns[roles$ends], is.double, NA))) {
    table <- read(decimals = FALSE)
  }
  edge_table_source(file, table, roles, format, options$decimal, directed)
}

edge_table_source <- function(file, table, roles, format, decimal, directed) {
  from <- column_ids(table, roles$ends[1])
  to <- column_ids(table, roles$ends[2])
  stated <- stated_kind(file, format)
  if (stated == "bipartite") {
    from <- paste0("a", from)
    to <- paste0("b", to)
  }
  check_edge_count(0, table$rows, FALSE, !is.null(roles$weight), file$call)
  ends <- index_ends(from, to, c("from", "to"), file$call)
  if (!all(is.numeric(from), is.numeric(to))) {
    warn_similar_ids(file, ends$names)
  }
  kind <- list_kind(table, roles$time, ends, any(stated == "directed", directed))
  source <- new_source(
    "path", kind, length(ends$names), ends$names, ends$from, ends$to,
    weights = if (!is.null(roles$weight)) column_weights(table, roles$weight, decimal)
  )
  notes <- c(describe_roles(table, roles), if (stated == "bipartite") "two sides named a and b")
  list(source = source, file = table$file, notes = notes)
}

list_kind <- function(table, time, ends, one_way) {
  if (one_way) {
    "arcs"
  } else if (is.null(time) || mirrored_in_time(ends, table$columns[[time]])) {
    "list"
  } else {
    "undirected"
  }
}

abort_header <- function(file, cells) {
  abort_file(
    file, "its first row, {.val {cells[1, ]}}, may be a header or a contact.",
    "Say which, with {.code header = TRUE} or {.code header = FALSE}."
  )
}

# What the comments of a KONECT or SNAP file say.
stated_kind <- function(file, format) {
  first <- tolower(file$head[1] %||% "")
  if (format == "konect" && grepl("^% *bip\\b", first)) {
    "bipartite"
  } else if (grepl("^(% *asym\\b|# *directed graph)", first)) {
    "directed"
  } else {
    "undirected"
  }
}

# Records of one pair at two times are two contacts, whichever way round they are written.
mirrored_in_time <- function(ends, time) {
  if (sum(ends$from < ends$to) != sum(ends$from > ends$to)) {
    return(FALSE)
  }
  forth <- order(time, ends$from, ends$to, method = "radix")
  back <- order(time, ends$to, ends$from, method = "radix")
  all(ends$from[forth] == ends$to[back] & ends$to[forth] == ends$from[back])
}

column_weights <- function(table, column, decimal) {
  weights <- column_numbers(table, column, "weight", decimal)
  if (anyNA(weights) || min(weights, 0) < 0 || max(weights, 0) > max_edge_weight) {
    bad <- !in_range(weights, 0, max_edge_weight, above = FALSE, whole = FALSE)
    expected <- paste("a number from 0 to", max_edge_weight)
    check_cells(table, column, bad, "weight", expected, "{.code weight = NA} ignores the weights.")
  }
  weights
}

# The positions of the `ends`, and of the `weight` and the `time` if there are any.
edge_roles <- function(table, format, chosen) {
  width <- length(table$columns)
  if (width < 2) {
    abort_file(table$file, "it has one column, but a contact has two ends.")
  }
  ends <- c(find_column(table, chosen$from, "from"), find_column(table, chosen$to, "to"))
  weight <- find_column(table, chosen$weight, "weight")
  roles <- default_roles(table, format, ends, weight, is.null(chosen$weight))
  roles$ends <- ends %||% roles$ends
  roles$weight <- if (is.null(chosen$weight)) setdiff_or_null(roles$weight, roles$ends) else weight
  check_roles(table, roles)
  if (is.null(table$names) && identical(roles$ends, 2:3)) {
    roles$time <- 1L
  }
  roles$time <- setdiff_or_null(roles$time, c(roles$ends, roles$weight))
  roles
}

# The roles that the header or the format suggests, given any `ends` and `weight` that were chosen.
default_roles <- function(table, format, ends, weight, find_weight) {
  if (!is.null(table$names) && format != "tij") {
    headed_roles(table, ends, weight, find_weight)
  } else if (format == "auto" && !is.null(c(ends, weight))) {
    list(ends = ends %||% setdiff(seq_along(table$columns), weight)[1:2])
  } else {
    unheaded_roles(table, if (format == "auto") guess_columns(table) else format)
  }
}

check_roles <- function(table, roles) {
  width <- length(table$columns)
  if (anyNA(roles$ends) || max(roles$ends) > width || anyDuplicated(c(roles$ends, roles$weight))) {
    abort_file(
      table$file, "the two ends and the weight must each have a column of their own.",
      "Give {.arg from}, {.arg to} and {.arg weight}."
    )
  }
}

setdiff_or_null <- function(x, y) {
  if (!any(x %in% y)) x
}

headed_roles <- function(table, ends, weight, find_weight) {
  keys <- table_keys(table)
  weights <- grep("^weights?\\s*($|[([])", tolower(table$names))
  found <- if (is.null(ends)) named_ends(keys)
  if (any(lengths(found) > 1) || (find_weight && length(weights) > 1)) {
    abort_file(
      table$file, "more than one column could be the same end, or the weight.",
      "Give {.arg from}, {.arg to} and {.arg weight}, as positions."
    )
  }
  clocks <- which(is_clock_key(keys))
  free <- setdiff(which(nzchar(keys)), c(weight, weights, clocks))
  if (length(free) > 2 && keys[free[1]] %in% c("id", "no", "row", "index", "edge", "edgeid")) {
    if (is.null(c(ends, found))) {
      abort_file(
        table$file, "it is not clear which columns are the two ends of a contact.",
        "Give {.arg from} and {.arg to}, from {.val {table$names}}."
      )
    }
  }
  list(
    ends = unlist(found) %||% free[1:2], weight = if (length(weights) > 0) weights[1],
    time = if (length(clocks) > 0) clocks[1]
  )
}

unheaded_roles <- function(table, format) {
  width <- length(table$columns)
  switch(format,
    tij = list(ends = 2:3, time = 1L),
    konect = list(ends = 1:2, weight = if (width > 2) 3L, time = if (width > 3) 4L),
    list(ends = 1:2, weight = if (width > 2 && mostly(table$columns[[3]], looks_like_number)) 3L)
  )
}

# Whether unnamed columns are "edges" (i j weight) or "tij".
guess_columns <- function(table) {
  columns <- table$columns
  if (length(columns) == 2) {
    return("edges")
  }
  numeric <- vapply(columns[1:3], mostly, NA, is_value)
  fractions <- function(cells) any(grepl("[.,]", utils::head(cells, 1e4)))
  if (starts_with_time(columns, numeric)) {
    return("tij")
  }
  if (!all(numeric) || identical(vapply(columns[2:3], fractions, NA), c(FALSE, TRUE))) {
    return("edges")
  }
  abort_file(
    table$file, "its columns have no names, and may be {.code i j weight} or {.code t i j}.",
    "For {.code i j weight}, give {.code from = 1, to = 2, weight = 3}.
     For {.code t i j}, give {.code from = 2, to = 3}."
  )
}

# `numeric` says which of the first three columns hold numbers or dates.
starts_with_time <- function(columns, numeric) {
  identical(numeric, c(TRUE, FALSE, FALSE)) || (all(numeric) && is_sensor_clock(columns))
}

# SocioPatterns' sensors report every 20 seconds. Ids that kept such a step would keep it in the
# second column too.
is_sensor_clock <- function(columns) {
  first <- function(cells) unique(as_numbers(cell_text(utils::head(cells, 1e4)), "."))
  in_step <- function(values) all((values - values[1]) %% 20 == 0, na.rm = TRUE)
  times <- first(columns[[1]])
  ids <- first(columns[[2]])
  length(times) >= 5 && in_step(times) && !in_step(ids) && mean(times %in% ids) < 0.5
}

describe_roles <- function(table, roles) {
  label <- function(columns) column_label(table, columns)
  ends <- paste(label(roles$ends), collapse = " and ")
  unused <- setdiff(seq_along(table$columns), c(roles$ends, roles$weight))
  c(
    paste(count_of(table$rows, "row"), "with ends in", ends),
    if (is.null(roles$weight)) {
      "each row adds 1 to its pair's weight"
    } else {
      paste("weights in", label(roles$weight))
    },
    if (length(unused) > 0) paste("ignored", toString(label(unused), width = 80))
  )
}

is_labelled_matrix <- function(table) {
  table$rows > 1 && length(table$names) == table$rows + 1 &&
    setequal(table$names[-1], cell_text(table$columns[[1]]))
}

matrix_table_source <- function(table, weight, decimal) {
  refuse_columns(table$file, list(weight = if (!is_unweighted(weight)) weight))
  entries <- vapply(
    seq_len(table$rows) + 1, function(i) as.double(column_weights(table, i, decimal)),
    numeric(table$rows)
  )
  dimnames(entries) <- list(cell_text(table$columns[[1]]), table$names[-1])
  source <- matrix_source(entries, weight, "path", table$file$call)
  list(source = source, file = table$file, notes = "an adjacency matrix")
}
