# The one reader of tables, from text or a workbook.

# A table has `columns`, their `names` (NULL without a header), and `line(row)`, the place of a row
# in its `file`. A column is trimmed text with "" for an empty cell, or integers where these are
# exactly what the file says. With `decimals`, a column of plain decimal numbers may be doubles.
# `is_header(keys)` knows a header by its names; `guess_header(cells)` settles any doubt.
# Without a header, the table has `least_width` columns or more.
read_table <- function(file, is_header, guess_header, header = NULL, sheet = NULL,
                       decimals = FALSE, top = table_top(file, sheet, is_header), least_width = 0) {
  table_below(top, find_layout(top, is_header, guess_header, header, least_width), decimals)
}

# The `rows` of cells in a file's first lines, and which of these are a `comment`.
table_top <- function(file, sheet, is_header) {
  if (!is.null(file$workbook)) {
    return(sheet_top(file, sheet, is_header))
  }
  if (!is.null(sheet)) {
    abort_file(file, "it is not a workbook, so {.arg sheet} must be NULL.")
  }
  text_top(file)
}

table_below <- function(top, layout, decimals = FALSE) {
  table <- if (is.null(top$file$workbook)) {
    check_rows_above(top, layout$skip, layout$width)
    text_body(top$file, top$sep, layout$skip, layout$sample, decimals)
  } else {
    sheet_body(top, layout$skip)
  }
  table$file$notes <- c(table$file$notes, layout$note)
  table$names <- layout$names
  table$comment <- layout$comment
  shape_table(table, layout$width)
}

abort_row <- function(table, row, problem, advice = NULL, frame = caller_env()) {
  abort_file(table$file, problem, advice, table$line(row), frame)
}

# The line on which the value in `row` first appears.
first_line <- function(table, values, row) {
  sprintf("%.0f", table$line(match(values[row], values)))
}

is_empty_cell <- function(cells) {
  if (is.character(cells)) !nzchar(cells) else is.na(cells)
}

cell_text <- function(cells) {
  text <- if (is.character(cells)) cells else as.character(cells)
  if (anyNA(cells)) replace(text, is.na(cells), "") else text
}

# Drops empty rows, and refuses rows that overflow the table or repeat its header.
shape_table <- function(table, width) {
  first <- table$columns[[1]]
  empty <- if (is.character(first) || anyNA(first)) which(is_empty_cell(first))
  for (column in table$columns[-1]) {
    empty <- empty[is_empty_cell(column[empty])]
  }
  if (length(empty) > 0) {
    table <- drop_rows(table, empty)
  }
  extra <- lapply(table$columns[-seq_len(width)], function(cells) which(!is_empty_cell(cells)))
  if (any(lengths(extra) > 0)) {
    abort_wide_row(table$file, table$line(min(unlist(extra))), width)
  }
  rows <- length(table$columns[[1]])
  table$columns <- lapply(seq_len(width), function(i) {
    if (i <= length(table$columns)) table$columns[[i]] else character(rows)
  })
  if (!is.null(table$names) && all(vapply(table$columns, is.character, logical(1)))) {
    again <- which(data.table::`%chin%`(table$columns[[1]], table$names[1]))
    for (i in seq_len(width)) again <- again[table$columns[[i]][again] == table$names[i]]
    if (length(again) > 0) abort_row(table, again[1], "it repeats the header.")
  }
  table$rows <- rows
  table
}

abort_wide_row <- function(file, line, width) {
  abort_file(
    file, "it has more cells than the table's {width} column{?s}.",
    "A cell that holds the separator must be in double quotes, and a header must be one row that
     names every column.",
    line
  )
}

drop_rows <- function(table, rows) {
  keep_rows(table, seq_along(table$columns[[1]])[-rows])
}

keep_rows <- function(table, kept) {
  table$rows <- length(kept)
  line <- table$line
  table$line <- function(row) line(kept[row])
  table$columns <- lapply(table$columns, `[`, kept)
  table
}

# Names are compared without case, spaces or punctuation.
name_key <- function(names) {
  gsub("[\\s_.:#%()\\[\\]/-]", "", tolower(names), perl = TRUE)
}

check_column <- function(x, na = FALSE, arg = caller_arg(x), call = caller_env()) {
  position <- is_plain_numeric(x) && all(in_range(x, 1, Inf, above = FALSE, whole = TRUE))
  if (!is.null(x) && !(length(x) == 1 && (are_names(x) || position || (na && is_unweighted(x))))) {
    abort_argument(x, paste0("a column's name or position", if (na) ", or NA"), arg, call)
  }
}

# The keys of the arguments that name a column.
given_keys <- function(...) {
  name_key(unlist(Filter(are_names, list(...))))
}

# The position of the column that the user chose, or NULL if they chose none.
find_column <- function(table, column, arg = caller_arg(column)) {
  if (is.null(column) || is.na(column)) {
    return(NULL)
  }
  width <- length(table$columns)
  if (is.numeric(column)) {
    if (column > width) {
      abort_file(table$file, "{.arg {arg}} is {column}, but it has {width} column{?s}.")
    }
    return(as.integer(column))
  }
  if (is.null(table$names)) {
    abort_file(table$file, "it has no header, so {.arg {arg}} must be a column's position.")
  }
  found <- which(table$names == column)
  if (length(found) == 0) {
    found <- which(name_key(table$names) == name_key(column))
  }
  if (length(found) > 1) {
    abort_file(
      table$file, "{length(found)} columns are called {.val {column}}.",
      "Give {.arg {arg}} as a position."
    )
  }
  c(found, if (length(found) == 0) match_known(column, table$names, "column", arg, table$file$call))
}

column_label <- function(table, columns) {
  names <- table$names[columns] %||% character(length(columns))
  ifelse(nzchar(names), quoted(names), paste("column", columns))
}

# Trims every kind of space, and writes each accented letter in one way.
clean_cells <- function(text) {
  wide <- which(!is_ascii(text))
  if (length(wide) > 0) {
    text[wide] <- utf8::utf8_normalize(gsub("[\u200b\ufeff]", "", text[wide]))
    text[wide] <- gsub("[\u00a0\u202f\u2009\u3000]", " ", text[wide])
  }
  padded <- which(grepl("^\\s|\\s$", text, perl = TRUE))
  text[padded] <- gsub("^\\s+|(?<=\\S)\\s++$", "", text[padded], perl = TRUE)
  text
}
