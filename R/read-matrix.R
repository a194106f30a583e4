# Tables that are adjacency matrices, with or without labels, or two-mode matrices.

matrix_advice <- "For an adjacency matrix, give {.code format = \"matrix\"}. For a matrix of people
  and the groups or events that they belong to, give {.code format = \"two_mode\"}."

# The first rows of a table below any title, as `cells`, with their `lines` and the number of
# `rows` in the whole table. A header without a cell above the row labels is given one.
matrix_top <- function(top) {
  filled <- vapply(top$rows, filled_width, numeric(1))
  # A row of a matrix may be a label and empty cells, so only the lines above the first count.
  lines <- which(filled > 0 & !top$comment)
  lines <- lines[cumsum(filled[lines] > 1) > 0]
  if (length(lines) < 2) {
    return(NULL)
  }
  rows <- top$rows[lines]
  width <- max(filled[lines])
  if (lengths(rows)[1] == width - 1 && all(lengths(rows)[-1] >= width)) {
    rows[[1]] <- c("", rows[[1]])
  }
  total <- if (is.null(top$cells)) top$file$survey$lines else length(top$cells[[1]])
  list(
    first = rows[[1]][seq_len(width)], labels = vapply(rows, `[`, "", 1), lines = lines,
    width = width, cells = cell_matrix(utils::head(rows, 50), min(width, 50)),
    rows = length(lines) + max(total - length(top$rows), 0)
  )
}

is_entry <- function(cells) {
  looks_like_number(cells) | is_missing_cell(cells) | tolower(cells) %in% names(tick_marks)
}

tick_marks <- c(true = "1", false = "0", x = "1", yes = "1", no = "0")

# R's read.csv() rewrites the labels of columns, and as.data.frame() makes them up.
spellings <- function(labels) {
  list(labels, make.names(substr(labels, 1, 1000)), paste0("V", labels))
}

same_labels <- function(rows, columns) {
  !anyDuplicated(rows) && any(vapply(spellings(rows), function(x) all(x %in% columns), NA))
}

# Whether the first row and the first column hold labels, or NULL if the table is not a matrix.
# Unless the user has `stated` that it is, the cells must show it.
matrix_labels <- function(grid, stated, header) {
  labelled <- if (has_both_labels(grid)) {
    c(TRUE, TRUE)
  } else if (abs(grid$rows - grid$width) <= 1) {
    c(grid$rows > grid$width, grid$rows < grid$width)
  }
  if (is.null(labelled) || identical(header, !labelled[1])) {
    return(NULL)
  }
  if (stated || shows_matrix(grid$cells, labelled)) labelled
}

# With a number in its corner, a small table may as well be a list of edges.
has_both_labels <- function(grid) {
  corner <- grid$first[1]
  grid$rows == grid$width && same_labels(grid$labels[-1], grid$first[-1]) &&
    (!looks_like_number(corner) || grid$width > 4 && !corner %in% grid$first[-1])
}

shows_matrix <- function(cells, labelled) {
  inner <- Map(function(n, skip) seq_len(n) > skip, dim(cells), labelled)
  entries <- cells[inner[[1]], inner[[2]], drop = FALSE]
  # Under matching labels, a stray word is a fault to report.
  if (mean(is_entry(entries)) < if (all(labelled)) 0.7 else 1) {
    return(FALSE)
  }
  size <- seq_len(min(dim(entries)))
  entries <- entries[size, size, drop = FALSE]
  hollow <- all(is_missing_cell(diag(entries)) | grepl("^0([.,]0*)?(e[+]00)?$", diag(entries)))
  # Labels on one side only must be words, or the table may as well be a list of edges.
  words <- !any(labelled) || length(size) > 3 ||
    !any(looks_like_number(if (labelled[1]) cells[1, ] else cells[, 1]))
  all(labelled) || (length(size) > 2 && words && (hollow || all(entries == t(entries))))
}

# Ones and zeros are no list of edges, and nor are numbers beside words under an empty corner.
shows_two_modes <- function(grid) {
  entries <- tolower(grid$cells[-1, -1, drop = FALSE])
  if (grid$width < 3 || grid$rows < 3) {
    return(FALSE)
  }
  ticks <- all(entries %in% c("0", "1", "", "0.0", "1.0", names(tick_marks)))
  named <- !anyDuplicated(grid$labels) && !any(looks_like_number(grid$labels))
  if (ticks) {
    any(named, grid$width > 3, grid$rows > 3 && all(grid$labels[-1] %in% 0:1))
  } else {
    all(named, is_entry(entries), !nzchar(grid$first[1]))
  }
}

# Each row has a column of its own name, but there are others too, such as remarks or totals.
has_extra_columns <- function(grid) {
  labels <- grid$labels[-1]
  length(labels) > 2 && !looks_like_number(grid$first[1]) && same_labels(labels, grid$first[-1])
}

# The sources in a matrix, as from graph_sources(), or NULL if the table is a list of edges.
read_matrix_table <- function(top, format, chosen, options, directed) {
  stated <- format %in% c("matrix", "two_mode")
  grid <- if (stated || (format == "auto" && is.null(chosen$from))) matrix_top(top)
  labelled <- if (!is.null(grid)) find_matrix(top$file, grid, format, options$header)
  if (is.null(labelled)) {
    if (stated) {
      problem <- "it is not a square matrix whose rows and columns have the same labels."
      abort_file(top$file, problem, matrix_advice)
    }
    return(NULL)
  }
  refuse_columns(top$file, list(from = chosen$from, weight = setdiff_or_null(chosen$weight, NA)))
  body <- grid$lines[seq_along(grid$lines) > labelled[1]]
  table <- table_below(top, list(
    skip = body[1] - 1, width = grid$width, names = if (labelled[1]) cell_text(grid$first),
    sample = cell_matrix(top$rows[utils::head(body, 20)], grid$width)
  ))
  graph <- matrix_graph(table, labelled, format == "two_mode", options)
  graph_sources(table$file, graph, chosen$weight, directed)
}

find_matrix <- function(file, grid, format, header) {
  if (format == "two_mode") {
    return(two_mode_labels(grid, header))
  }
  if (format == "matrix") {
    check_labels_match(file, grid)
    return(matrix_labels(grid, TRUE, header))
  }
  # The rows of a short list of edges can look like anything, but its header cannot.
  listed <- grid$width < 6 && length(end_name_pairs(name_key(grid$first))) > 0
  if (listed && !has_both_labels(grid)) {
    return(NULL)
  }
  labelled <- matrix_labels(grid, FALSE, header)
  if (is.null(labelled) && (shows_two_modes(grid) || has_extra_columns(grid))) {
    abort_file(file, "it looks like a matrix whose rows and columns have different labels.", c(
      label_advice(grid),
      "To make a node of each row and each column, give {.code format = \"two_mode\"}.",
      "If each row is a contact, give {.arg from} and {.arg to}."
    ))
  }
  labelled
}

# The labels that only a row or only a column has, where both sides have words.
odd_labels <- function(grid) {
  rows <- grid$labels[-1]
  columns <- grid$first[-1]
  if (mean(is_entry(rows)) > 0.5 || mean(is_entry(columns)) > 0.5) {
    return(character())
  }
  spelt <- spellings(rows)
  matched <- Reduce(`|`, lapply(spelt, `%in%`, columns))
  # Only the first rows of a long table are at hand.
  c(rows[!matched], if (grid$rows == length(grid$labels)) setdiff(columns, unlist(spelt)))
}

check_labels_match <- function(file, grid) {
  if (length(odd_labels(grid)) > 0) {
    abort_file(file, "its rows and columns do not have the same labels.", label_advice(grid))
  }
}

label_advice <- function(grid) {
  if (length(odd_labels(grid)) == 0) {
    return("If they are the same people, correct the labels, or give {.code format = \"matrix\"}.")
  }
  "If they are the same people, correct or delete the labels that only one side has:
   {.val {odd_labels(grid)}}."
}

# A two-mode matrix has row labels if its first column has words, or numbers that all differ.
two_mode_labels <- function(grid, header) {
  labels <- grid$labels[-1]
  named <- !all(is_entry(labels)) || (!anyDuplicated(labels) && !is_entry(grid$first[1])) ||
    !nzchar(grid$first[1])
  heads <- grid$first[-1]
  c(header %||% (!all(is_entry(heads)) || (!anyDuplicated(heads) && !all(heads %in% 0:1))), named)
}

matrix_graph <- function(table, labelled, two_mode, options) {
  columns <- which(seq_along(table$columns) > labelled[2])
  rows <- if (labelled[2]) as.character(column_ids(table, 1))
  check_not_total(table)
  if (two_mode) {
    heads <- table$names[columns] %||% seq_along(columns)
    graph <- two_mode_nodes(rows %||% seq_len(table$rows), heads)
  } else {
    columns <- columns_as_rows(table, columns, rows)
    names <- rows %||% table$names[columns]
    graph <- list(n = table$rows, names = names, notes = "an adjacency matrix")
  }
  if (!are_usable_names(graph$names %||% character())) {
    abort_file(table$file, "each row and each column of its matrix needs a label of its own.")
  }
  entries <- matrix_entries(table, columns, two_mode, options)
  graph$edges <- entry_edges(entries, table$rows, length(columns), two_mode)
  # A matrix with one triangle empty is how an undirected network is written down by hand.
  if (!two_mode && has_one_triangle(table, columns)) {
    graph$edges$directed <- FALSE
    graph$notes <- "one triangle of an adjacency matrix"
  }
  graph
}

# The `columns` of an adjacency matrix, in the order of its rows' `labels`.
columns_as_rows <- function(table, columns, labels) {
  if (table$rows != length(columns)) {
    abort_file(table$file, "its matrix has {table$rows} row{?s} but {length(columns)} column{?s}.")
  }
  if (is.null(labels) || is.null(table$names)) {
    return(columns)
  }
  places <- Find(Negate(anyNA), lapply(spellings(labels), match, table$names[columns]))
  if (is.null(places) || anyDuplicated(places)) {
    abort_file(table$file, "its rows and columns do not have the same labels.", matrix_advice)
  }
  columns[places]
}

# Row by row. An empty cell is no contact, and nor is any mark for "none" on the diagonal.
matrix_entries <- function(table, columns, two_mode, options) {
  cells <- unlist(lapply(table$columns[columns], function(cells) {
    if (is.character(cells)) cells else replace(cells, is.na(cells), 0L)
  }))
  if (is.character(cells)) {
    distinct <- unique(cells)
    ticks <- distinct[tolower(distinct) %in% names(tick_marks)]
    cells[cells %in% ticks] <- tick_marks[tolower(cells[cells %in% ticks])]
    diagonal <- if (!two_mode) seq(1, by = table$rows + 1, length.out = table$rows)
    cells[c(which(cells %in% c("", "-", ".")), diagonal[is_missing_cell(cells[diagonal])])] <- "0"
  }
  # One column of all the cells has one decimal mark.
  long <- list(
    file = table$file, sep = table$sep, columns = list(cells),
    line = function(row) table$line((row - 1) %% table$rows + 1)
  )
  entries <- column_numbers(long, 1, "entry", options$decimal)
  if (anyNA(entries) && !"NA" %in% options$na) {
    abort_row(
      long, which(is.na(entries))[1], "an entry is missing.",
      "To take missing entries as no contact, give {.code na = NA}."
    )
  }
  entries[is.na(entries)] <- 0
  as.double(t(matrix(entries, table$rows)))
}

has_one_triangle <- function(table, columns) {
  empty <- vapply(table$columns[columns], is_empty_cell, logical(table$rows))
  sides <- list(empty[upper.tri(empty)], empty[lower.tri(empty)])
  table$rows > 2 && any(vapply(sides, all, NA)) && !all(vapply(sides, any, NA))
}

two_mode_nodes <- function(rows, columns) {
  apart <- !any(rows %in% columns)
  names <- if (apart) c(rows, columns) else c(paste0("a", rows), paste0("b", columns))
  list(
    n = length(names), names = as.character(names),
    attributes = list(type = rep(c(FALSE, TRUE), c(length(rows), length(columns)))),
    notes = c("a two-mode matrix", if (!apart) "two sides named a and b")
  )
}
