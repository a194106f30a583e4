# Where a table starts in its file, and whether it has a header.

most_common <- function(x) {
  values <- unique(x)
  values[which.max(tabulate(match(x, values)))]
}

filled_width <- function(cells) {
  max(which(nzchar(cells)), 0)
}

is_value <- function(cells) {
  looks_like_number(cells) | looks_like_date(cells)
}

# Gives the lines to `skip`, the column `names`, the table's `width`, a `sample` of its cells, the
# cells of the last `comment` above it, and a `note` on any title.
find_layout <- function(top, is_header, guess_header, header, least_width = 0) {
  filled <- vapply(top$rows, function(cells) sum(nzchar(cells)), numeric(1))
  lines <- which(filled > 0 & !top$comment)
  if (length(lines) == 0) {
    abort_file(top$file, "it has no rows in its first {length(filled)} line{?s}.")
  }
  widths <- vapply(top$rows[lines], filled_width, numeric(1))
  width <- most_common(if (length(widths) > 2) rev(widths) else widths)
  start <- if (!isFALSE(header)) known_header(top, lines, width, is_header)
  named <- !is.null(start)
  if (!named) {
    start <- first_table_line(top, lines, width, filled)
    cells <- cell_matrix(top$rows[lines[lines >= start]], width)
    named <- header %||% has_header(cells) %||% guess_header(cells)
  }
  body <- lines[lines >= start + named]
  names <- if (named) header_names(top, start, body, width)
  width <- if (named) length(names) else max(width, least_width)
  titles <- lines[lines < start]
  skip <- c(body, start + 1)[1] - 1
  comments <- sum(top$comment[seq_len(skip)]) - top$comment[start]
  list(
    skip = skip, names = names, width = width,
    sample = cell_matrix(top$rows[body], width),
    comment = unlist(top$rows[utils::tail(which(top$comment[seq_len(start)]), 1)]),
    note = c(
      if (length(titles) > 0) paste("skipped", count_of(length(titles), "title line")),
      if (comments > 0) paste("skipped", count_of(comments, "comment"))
    )
  )
}

cell_matrix <- function(rows, width) {
  cells <- as.character(unlist(lapply(rows, `[`, seq_len(width))))
  matrix(replace(cells, is.na(cells), ""), ncol = width, byrow = TRUE)
}

# The first line with a header's names that has no data above it. A comment can be the header too.
known_header <- function(top, lines, width, is_header) {
  fits <- function(cells) {
    wide <- all(sum(nzchar(cells)) >= min(width, 2), filled_width(cells) >= width - 1)
    wide && is_header(name_key(cells))
  }
  for (line in utils::head(lines, 20)) {
    cells <- top$rows[[line]]
    sentence <- all(identical(top$sep, " "), length(cells) > width)
    if (!sentence && fits(cells)) {
      return(line)
    }
    if (all(filled_width(cells) >= width, is_value(cells[nzchar(cells)][1]))) break
  }
  commented_header(top, lines, width, fits)
}

# The last comment above the table, if its cells pass `fits()`.
commented_header <- function(top, lines, width, fits) {
  above <- utils::tail(which(top$comment[seq_len(lines[1])]), 1)
  cells <- unlist(top$rows[above])
  if (length(cells) == width && fits(cells)) above
}

first_table_line <- function(top, lines, width, filled) {
  for (i in seq_len(min(length(lines) - 1, 20))) {
    if (!is_title(top, lines, i, width, filled)) {
      return(lines[i])
    }
  }
  lines[min(length(lines), 21)]
}

# A title has words, and has one cell or is set off by a blank line. Anything else is a row.
is_title <- function(top, lines, i, width, filled) {
  cells <- top$rows[[lines[i]]]
  words <- !is_value(cells[nzchar(cells)][1])
  odd <- filled_width(cells) != width
  set_off <- any(filled[lines[i]:lines[min(i + 3, length(lines))]] == 0)
  spaced <- identical(top$sep, " ") && is_value(top$rows[[lines[length(lines)]]][1])
  alone <- filled[lines[i]] == 1 && width > 1
  words && any(alone, odd & set_off, odd & spaced)
}

# Whether the first row is a header, or NULL if the cells do not show it.
has_header <- function(cells) {
  first <- cells[1, ]
  if (any(is_value(first))) {
    return(FALSE)
  }
  rest <- cells[-1, , drop = FALSE]
  if (nrow(rest) == 0) {
    return(NULL)
  }
  values <- apply(rest, 2, function(column) mostly(column, is_value))
  if (any(values & !is_missing_cell(first))) {
    return(TRUE)
  }
  shape <- function(text) gsub("[0-9]+", "0", text)
  if (any(shape(first[nzchar(first)]) %in% shape(rest))) {
    return(FALSE)
  }
  if (any(apply(rest, 2, function(column) all(grepl("[0-9]", column))) & !grepl("[0-9]", first))) {
    TRUE
  }
}

header_names <- function(top, line, body, width) {
  names <- top$rows[[line]]
  names <- names[seq_len(filled_width(names))]
  # write.table() gives the row names no heading.
  if (length(names) == width - 1 && !is.null(top$sep) && length(body) > 0) {
    labels <- vapply(top$rows[body], `[`, "", 1)
    counted <- length(body) > 2 && identical(labels, as.character(seq_along(body)))
    if (counted || all(grepl("^\"[0-9]+\"", top$file$head[body]))) names <- c("", names)
  }
  names
}
