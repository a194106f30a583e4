# A file's table of edges, and the network that it makes.

# The `top` of a file's table. `chosen` has the arguments from, to and weight, and `options` has
# header, sheet, decimal and na.
edge_table_top <- function(file, chosen, options) {
  table_top(file, options$sheet, is_edge_header(chosen))
}

is_edge_header <- function(chosen) {
  given <- do.call(given_keys, chosen)
  function(keys) any(keys %in% given) || length(end_name_pairs(keys)) > 0
}

# Gives the `table` with all its columns, their `roles` (see edge_roles()), and for each row its
# ids `from` and `to` and any `weights`. Rows with an id in `options$na` are left out, and the
# people on them are `alone`. `notes` say what was assumed.
read_edge_table <- function(top, format, chosen, options) {
  file <- top$file
  read <- function(decimals) {
    networkx_table(top, chosen) %||% read_table(
      file, is_edge_header(chosen), function(cells) abort_header(file, cells), options$header,
      decimals = decimals, top = top, least_width = listed_width(chosen)
    )
  }
  table <- withCallingHandlers(
    read(decimals = !identical(options$decimal, ",")),
    flashspread_file_error = function(error) check_not_ragged(top, chosen)
  )
  roles <- edge_roles(table, format, chosen)
  if (any(vapply(table$columns[unlist(roles$ends)], is.double, NA))) {
    table <- read(decimals = FALSE)
  }
  notes <- describe_roles(table, roles)
  if (is_contact_list(chosen$from, chosen$to)) {
    return(c(listed_contacts(table, roles, options$na), list(notes = notes)))
  }
  edges <- edge_ids(table, roles$ends, options$na)
  weights <- if (!is.null(roles$weight)) {
    column_weights(edges$table, roles$weight, "weight", options$decimal)
  }
  if (is.null(c(roles$weight, chosen$weight))) {
    check_not_all_pairs(edges, roles)
  }
  dropped <- table$rows - edges$table$rows
  if (dropped > 0) {
    notes <- c(notes, paste("dropped", count_of(dropped, "row"), "with an id in `na`"))
  }
  c(edges, list(roles = roles, weights = weights, notes = notes))
}

# Rows that list a person's contacts differ in length, so only `to` says how wide the table is.
listed_width <- function(chosen) {
  listed <- is_contact_list(chosen$from, chosen$to) && is.numeric(chosen$to)
  if (listed) min(max(chosen$to), most_columns) else 0
}

check_not_ragged <- function(top, chosen) {
  widths <- lengths(top$rows[!top$comment & vapply(top$rows, filled_width, numeric(1)) > 0])
  ragged <- length(unique(widths)) > 2 && mean(widths == most_common(widths)) < 0.5
  if (ragged && is.null(chosen$from)) {
    abort_file(
      top$file, "its rows have from {min(widths)} to {max(widths)} cells.",
      "If each has a person and all their contacts, give
       {.code from = 1, to = 2:{max(widths)}, header = FALSE}."
    )
  }
}

# The edges of a table whose rows each have a person, and then a cell for each of their contacts.
listed_contacts <- function(table, roles, na) {
  if (!is.null(roles$weight)) {
    abort_file(
      table$file, "a row with several contacts cannot have one weight.", "Give {.code weight = NA}."
    )
  }
  named <- roles$ends[[2]]
  contacts <- as.vector(do.call(rbind, lapply(table$columns[named], cell_text)))
  table <- keep_rows(table, rep(seq_len(table$rows), each = length(named)))
  table$columns[[named[1]]] <- contacts
  check_cells(table, roles$ends[[1]], is_empty_cell(table$columns[[roles$ends[[1]]]]), "id", "")
  edges <- edge_ids(table, list(roles$ends[[1]], named[1]), c(na, "", "NA"))
  c(edges, list(roles = roles))
}

# A survey may have a row for every pair, and a column that is 0 where the two have no tie.
check_not_all_pairs <- function(edges, roles) {
  table <- edges$table
  is_tie <- function(cells) {
    cells <- tolower(cell_text(vctrs::vec_unique(cells)))
    any(grepl("^(0([.,]0+)?|false|no)$", cells)) && all(is_entry(cells))
  }
  unused <- setdiff(seq_along(table$columns), unlist(roles))
  if (length(unused) == 0 || !lists_all_pairs(edges$from, edges$to)) {
    return()
  }
  ties <- unused[vapply(table$columns[unused], is_tie, NA)]
  if (length(ties) > 0) {
    abort_file(table$file, "it has a row for every pair, so a row may not mean a contact.", c(
      "Give the column that says which pairs are in contact as {.arg weight}, from
       {column_label(table, ties)}.",
      "If every row is a contact, give {.code weight = NA}."
    ))
  }
}

lists_all_pairs <- function(from, to) {
  ids <- union(as.character(vctrs::vec_unique(from)), as.character(vctrs::vec_unique(to)))
  pairs <- choose(length(ids), 2)
  if (length(ids) < 4 || length(from) < pairs) {
    return(FALSE)
  }
  from <- match(as.character(from), ids)
  to <- match(as.character(to), ids)
  keys <- pmin(from, to) + as.double(length(ids)) * pmax(from, to)
  vctrs::vec_unique_count(keys[from != to]) == pairs
}

abort_header <- function(file, cells) {
  abort_file(
    file, "its first row, {.val {cells[1, ]}}, may be a header or a contact.",
    "Say which, with {.code header = TRUE} or {.code header = FALSE}."
  )
}

# networkx's write_edgelist() ends each line with a Python dictionary: 0 1 {'weight': 4}.
networkx_table <- function(top, chosen) {
  pattern <- "^([^{]+?)[\t ,;|]+([^{\t ,;|]+)[\t ,;|]+[{](|'.*)[}]\\s*$"
  first <- top$file$head[!top$comment & lengths(top$rows) > 0][1]
  if (!isTRUE(grepl(pattern, substr(first, 1, longest_cell), perl = TRUE))) {
    return(NULL)
  }
  lines <- text_lines(top$file)
  kept <- which(!is_comment(lines) & grepl("\\S", lines, perl = TRUE))
  lines <- lines[kept]
  table <- list(file = top$file, rows = length(kept), line = function(row) kept[row])
  bad <- match(FALSE, nchar(lines, "bytes") <= longest_cell & grepl(pattern, lines, perl = TRUE))
  if (!is.na(bad)) {
    abort_row(table, bad, "it is not two ids and a dictionary, as the first row is.")
  }
  part <- function(i) clean_cells(sub(pattern, paste0("\\", i), lines, perl = TRUE))
  # Where a space separates the ids, one inside an id leaves it open where the first ends.
  if (any(spaced <- grepl("^[^\t,;|{]+? [^ \t,;|{]+ [^ \t,;|{]+ [{]", lines, perl = TRUE))) {
    abort_row(table, which.max(spaced), "it has more than two words before its dictionary.")
  }
  entries <- part(3)
  found <- unique(entries)
  keys <- unique(unlist(regmatches(found, gregexpr("(?<=')[\\w ]+(?=': )", found, perl = TRUE))))
  values <- lapply(utils::head(keys, 100), function(key) {
    entry <- paste0("^(?:.*?, )?'", key, "': (?:np[.]\\w+[(])?(?|'([^']*)'|([^,)]*)).*$|^.*$")
    value <- sub(entry, "\\1", entries, perl = TRUE)
    if (key == "weight") replace(value, !nzchar(value), "1") else value # networkx's default
  })
  names <- c("from", "to", keys[seq_along(values)])
  c(table, list(names = names, columns = c(lapply(1:2, part), values)))
}

edge_ids <- function(table, ends, na) {
  alone <- NULL
  last <- vapply(ends, function(end) cell_text(table$columns[[end[1]]][table$rows])[1], "")
  if (identical(nzchar(last), c(TRUE, FALSE))) {
    check_not_remark(table, table$rows, last[1])
  }
  if (!1 %in% unlist(ends) && all(looks_like_number(last))) {
    check_not_total(table)
  }
  if (length(na) > 0) {
    is_absent <- function(cells) cell_text(cells) %in% na
    absent <- lapply(ends, function(end) Reduce(`|`, lapply(table$columns[end], is_absent)))
    alone <- unlist(lapply(1:2, function(side) {
      rows <- which(absent[[3 - side]] & !absent[[side]])
      as.character(end_ids(keep_rows(table, rows), ends[[side]]))
    }))
    table <- keep_rows(table, which(!absent[[1]] & !absent[[2]]))
  }
  ids <- lapply(ends, end_ids, table = table)
  list(table = table, from = ids[[1]], to = ids[[2]], alone = alone)
}

# The ids in one column, or in several, such as a household and a member of it.
end_ids <- function(table, columns) {
  advice <- "If it means that there was nobody, give {.code na = {quoted(cell)}} to drop such rows."
  parts <- lapply(columns, column_ids, table = table, advice = advice)
  if (length(parts) == 1) {
    return(parts[[1]])
  }
  # With the hyphens inside a part doubled, A-1 and 2 stays apart from A and 1-2.
  do.call(paste, c(lapply(parts, gsub, pattern = "-", replacement = "--", fixed = TRUE), sep = "-"))
}

# Gives the `file`, its `sources` and `notes`, as graph_sources() does.
edge_table_sources <- function(edges, format, directed) {
  table <- edges$table
  file <- table$file
  stated <- stated_kind(table, format, directed)
  if (stated == "bipartite") {
    edges$from <- paste0("a", edges$from)
    edges$to <- paste0("b", edges$to)
  }
  check_edge_count(0, table$rows, FALSE, !is.null(edges$weights), file$call)
  ends <- with_nodes(index_ends(edges$from, edges$to, c("from", "to"), file$call), edges$alone)
  if (!all(is.numeric(edges$from), is.numeric(edges$to))) {
    warn_similar_ids(file, ends$names)
  }
  times <- edges$roles$times
  kind <- list_kind(table, times[1], ends, any(stated == "directed", directed))
  n <- length(ends$names)
  source <- new_source("path", kind, n, ends$names, ends$from, ends$to, edges$weights)
  if (length(times) > 0) {
    edges$notes <- c(edges$notes, times_dropped_remark(column_label(table, times)))
  }
  notes <- c(edges$notes, if (stated == "bipartite") "two sides named a and b")
  list(file = file, sources = list(contact = source), notes = notes)
}

with_nodes <- function(ends, others) {
  if (all(others %in% ends$names)) {
    return(ends)
  }
  names <- sort_ids(union(ends$names, others))
  places <- match(ends$names, names)
  list(names = names, from = places[ends$from], to = places[ends$to])
}

# Sensors and surveys write codes such as -1, -99 and "unknown" for nobody. `ids` are sorted.
warn_id_codes <- function(file, ids) {
  first <- utils::head(ids, 5)
  numbers <- first[grepl("^-[1-9][0-9]*$", first)]
  if (length(numbers) %in% c(5, length(ids))) numbers <- NULL
  # Nan is a name, but nan is how Python writes a missing value.
  nobody <- "^(nan|-?inf|[(<]?(?i:unknown|not known|missing|none|nobody|no one)[)>]?|<NA>|null)$"
  codes <- c(numbers, grep(nobody, ids, perl = TRUE, value = TRUE))
  if (length(codes) > 0) {
    cli::cli_warn(
      c(
        "In {.val {file$name}}, {.val {codes}} {?is a node/are nodes}, but may mean nobody.",
        i = "{.code na = c({toString(c(numbers, quoted(setdiff(codes, numbers))))})} drops their
             rows. {.code na = character()} keeps them without this warning."
      ),
      call = file$call
    )
  }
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

# What a comment on the first line says, as in KONECT and SNAP, or Gephi's column Type.
stated_kind <- function(table, format, directed) {
  first <- tolower(table$file$head[1] %||% "")
  column <- match("type", tolower(table$names))
  types <- if (is.null(directed) && !is.na(column)) unique(tolower(unique(table$columns[[column]])))
  if (setequal(types, c("directed", "undirected"))) {
    abort_file(
      table$file, "it mixes directed and undirected edges.",
      "{.code directed = FALSE} lets them all transmit both ways."
    )
  }
  one_way <- "^(% *asym|[#%]+ *((un)?weighted,? +)?directed)\\b"
  if (format == "konect" && grepl("^% *bip\\b", first)) {
    "bipartite"
  } else if (grepl(one_way, first) || identical(types, "directed")) {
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

flags_as_numbers <- function(cells) {
  flags <- tick_marks[c("true", "false", "yes", "no")]
  flagged <- is.character(cells) && mostly(cells, function(cells) tolower(cells) %in% names(flags))
  if (!flagged) {
    return(cells)
  }
  numbers <- unname(flags[tolower(cells)])
  ifelse(is.na(numbers), cells, numbers)
}

column_weights <- function(table, column, what = "weight", decimal = NULL) {
  table$columns[[column]] <- flags_as_numbers(table$columns[[column]])
  weights <- column_numbers(table, column, what, decimal)
  if (anyNA(weights) || min(weights, 0) < 0 || max(weights, 0) > max_edge_weight) {
    bad <- !in_range(weights, 0, max_edge_weight, above = FALSE, whole = FALSE)
    expected <- paste("a number from 0 to", max_edge_weight)
    check_cells(table, column, bad, what, expected, ignoring_weights)
  }
  weights
}
