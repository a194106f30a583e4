# Cells from delimited text. fread() parses, but is told the layout and never sees a quote, as its
# guesses about quoting can lose rows. src/text/ takes the quotes out first.

# In bytes. The first is also the most characters that a cell of a workbook can hold.
longest_cell <- 32767
longest_line <- 2^20
most_columns <- 20000

check_line_length <- function(file) {
  if (file$survey$longest > longest_line) {
    abort_file(file, "a line can be at most 1 MB long.", line = file$survey$longest_line)
  }
}

# "#12,#15" is a row, as is any line with the separator `sep` and no space after its mark.
is_comment <- function(lines, sep = " ") {
  comment <- grepl("^(#(?![0-9,;])|%)", lines, perl = TRUE)
  if (sep != " ") {
    marked <- lines[comment]
    comment[comment] <- grepl("^[#%]+(\\s|$)", marked) | !grepl(sep, marked, fixed = TRUE)
  }
  comment
}

# The separator, and the cells of each of the first lines as `rows`.
text_top <- function(file) {
  check_line_length(file)
  lines <- file$head
  stated <- grepl("^\"?sep=[\t ,;|:]\"?\\s*$", lines[1])
  data <- substr(lines[!is_comment(lines) & grepl("\\S", lines, perl = TRUE)], 1, 1000)
  sep <- if (stated) sub("^\"?sep=(.).*", "\\1", lines[1]) else find_separator(data)
  comment <- is_comment(lines, sep) | (stated & seq_along(lines) == 1)
  lines[comment] <- sub("^[#%]+\\s*", "", lines[comment])
  list(file = file, sep = sep, rows = split_lines(lines, sep, file), comment = comment)
}

# " " stands for any run of spaces and tabs, and "\n" for a table of one column.
find_separator <- function(lines) {
  lines <- gsub("\"(?:\\\\\"(?![,;\t|])|[^\"])*\"", "x", lines, perl = TRUE)
  number <- "[-+]?[0-9]+([.,][0-9]+)?([eE][-+]?[0-9]+)?"
  spaced <- grepl(paste0("^\\s*", number, "(\\s+", number, ")+\\s*$"), lines, perl = TRUE)
  if (all(spaced) && any(grepl("[0-9] +[0-9]", lines))) {
    return(" ")
  }
  if (mostly(trimws(lines), looks_like_date) && !any(grepl("[\t;|]|,\\S", lines))) {
    return("\n")
  }
  likeliest_separator(lines)
}

likeliest_separator <- function(lines) {
  candidates <- c("\t", ";", ",", "|")
  agreement <- vapply(candidates, function(sep) {
    counts <- nchar(lines) - nchar(gsub(sep, "", lines, fixed = TRUE))
    if (any(counts > 0)) mean(counts > 0) + 0.01 * mean(counts == most_common(counts)) else 0
  }, numeric(1))
  gaps <- mean(grepl("\\S\\s+\\S", lines, perl = TRUE))
  if (max(agreement) > if (isTRUE(gaps > 0.8)) 0.5 else 0) {
    candidates[which.max(agreement)]
  } else if (isTRUE(gaps > 0.5)) {
    " "
  } else {
    "\n"
  }
}

text_dialect <- function(file, sep) {
  # The codes are those of Quotes, in src/text/cells.h.
  quotes <- if (is.null(file$quote)) 2L else as.integer(nzchar(file$quote))
  list(sep = sep, quotes = quotes, longest_cell = longest_cell)
}

# The cells of each of a `file`'s `lines`. A row of several lines has them all on its first.
split_lines <- function(lines, sep, file) {
  cells <- cpp_split_cells(paste0(lines, "\n", collapse = ""), text_dialect(file, sep))
  check_split(file, cells$fault)
  wide <- match(TRUE, tabulate(cells$line) > most_columns)
  if (!is.na(wide)) {
    abort_file(file, "a row can have at most {format_count(most_columns)} cells.", line = wide)
  }
  Encoding(cells$text) <- "UTF-8"
  line <- structure(cells$line, levels = as.character(seq_along(lines)), class = "factor")
  unname(split(clean_cells(cells$text), line))
}

check_split <- function(file, fault, width = NULL) {
  plain <- "If quotes are plain text in this file, give {.code quote = \"\"}."
  refuse <- function(problem, advice = NULL) abort_file(file, problem, advice, fault$line)
  switch(fault$kind,
    long = refuse("a cell can be at most {format_count(longest_cell)} bytes long."),
    control = refuse("it has a control character."),
    wide = abort_wide_row(file, fault$line, width),
    quote = refuse("a double quote does not close at the end of its cell.", plain),
    rows_in_cell = refuse(
      "a double quote opens a cell of several lines, which look like rows.",
      paste(plain, "If they are one cell, give {.code quote = '\"'}.")
    )
  )
}

# A quote that opens in a title or the header may take rows in too.
check_rows_above <- function(top, skip, width) {
  rows <- vapply(top$rows[seq_len(skip)], paste, "", collapse = "")
  for (line in grep("\n", rows, fixed = TRUE)) {
    end <- line + nchar(gsub("[^\n]", "", rows[line]))
    bytes <- charToRaw(paste(top$file$head[line:end], collapse = "\n"))
    copy <- enc2native(tempfile(tmpdir = top$file$folder))
    fault <- cpp_write_table(bytes, text_dialect(top$file, top$sep), 0, width, copy)
    if (fault$kind == "rows_in_cell") check_split(top$file, list(kind = fault$kind, line = line))
  }
}

# The table below the first `skip` lines. `sample` is a matrix of its first cells.
text_body <- function(file, sep, skip, sample, decimals) {
  line <- lines_after(skip)
  rows <- file$survey$lines - skip
  if (rows <= 0) {
    return(list(file = file, sep = sep, columns = list(character()), line = line))
  }
  check_memory(8 * rows * ncol(sample), "Reading this file", call = file$call)
  above <- with_lines(file, file$head[seq_len(skip)])$survey
  signed <- file$survey$signs > above$signs
  if (file$survey$comments > above$comments) {
    file <- blank_comments(file, sep, skip)
  }
  plain <- file$survey$quotes == above$quotes && file$survey$longest < longest_cell / 2 &&
    !(sep == " " && file$survey$tab) && sep != "\n"
  columns <- if (plain) parse_columns(file, sep, skip, sample, signed, decimals)
  columns <- columns %||% parse_unquoted(file, sep, skip, sample, signed, decimals)
  columns <- lapply(columns, function(cells) {
    if (is.character(cells)) tidy_text(cells, file$survey) else cells
  })
  list(file = file, sep = sep, columns = columns, line = line)
}

lines_after <- function(skip) {
  force(skip)
  function(row) skip + row
}

# Parses a copy that has no quotes, and the same number of cells in every row.
parse_unquoted <- function(file, sep, skip, sample, signed, decimals) {
  copy <- file
  copy$path <- tempfile(tmpdir = file$folder)
  width <- ncol(sample)
  fault <- cpp_write_table(
    read_bytes(file$path), text_dialect(file, sep), skip, width, enc2native(copy$path)
  )
  check_split(file, fault, width)
  copy$survey$lines <- file$survey$lines - skip
  columns <- parse_columns(copy, "\x1f", 0, sample, signed, decimals)
  columns %||% abort_file(file, "its rows are malformed.", "Check its separators.", skip + 1)
}

# NULL unless every line became a row. fread() ignores the separator if the first row has none.
parse_columns <- function(file, sep, skip, sample, signed, decimals) {
  all_match <- function(pattern) apply(sample, 2, function(cells) all(grepl(pattern, cells)))
  # fread() would read "+7" and "-07" as integers.
  whole <- all_match("^(0|[1-9][0-9]{0,8})?$") & !signed
  decimal <- decimals & !whole & all_match("^[0-9]+([.][0-9]+)?([eE][-+]?[0-9]+)?$")
  decimal[decimal] <- vapply(which(decimal), function(i) any(shows_decimal(sample[, i], ".")), NA)
  columns <- parse_text(file, sep, skip, text = which(!whole & !decimal))
  exact <- vapply(seq_along(columns), function(i) {
    is_read_exactly(columns[[i]], signed, isTRUE(decimal[i]))
  }, logical(1))
  if (!all(exact)) {
    columns <- parse_text(file, sep, skip, text = which(!exact | vapply(columns, is.character, NA)))
  }
  complete <- length(columns) >= ncol(sample) && length(columns[[1]]) >= file$survey$lines - skip
  if (complete) columns
}

# Whether a column's type loses nothing of what the file says.
is_read_exactly <- function(cells, signed, decimal) {
  is.character(cells) || (rlang::is_bare_integer(cells) && !signed) ||
    (decimal && rlang::is_bare_double(cells) && !anyNA(cells))
}

# Blanks the comments among the rows, so that every row stays on its line.
blank_comments <- function(file, sep, skip) {
  lines <- text_lines(file)
  comments <- is_comment(lines, sep) & seq_along(lines) > skip
  if (file$survey$quotes > 0 && !identical(file$quote, "")) {
    # After an odd number of quotes, a line is part of a cell.
    quotes <- nchar(lines, "bytes") - nchar(gsub("\"", "", lines, fixed = TRUE), "bytes")
    quotes[seq_len(skip)] <- 0
    open <- cumsum(quotes * !comments) %% 2 == 1
    comments <- comments & !open
  }
  if (any(comments)) {
    file <- with_lines(file, replace(lines, comments, ""))
    file$notes <- c(file$notes, paste("skipped", count_of(sum(comments), "comment"), "among rows"))
  }
  file
}

# NULL if fread() complains.
parse_text <- function(file, sep, skip, text) {
  complained <- FALSE
  parse <- function(...) {
    data.table::fread(
      file = file$path, sep = sep, skip = skip, header = FALSE, quote = "", dec = ".", fill = TRUE,
      blank.lines.skip = FALSE, na.strings = NULL, encoding = "UTF-8", keepLeadingZeros = TRUE,
      integer64 = "character", logical01 = FALSE, data.table = FALSE, showProgress = FALSE,
      verbose = FALSE, ...
    )
  }
  # fread() must run to its end to release the file, so its warnings are only recorded.
  columns <- withCallingHandlers(
    tryCatch(parse(colClasses = list(character = text)), error = function(error) NULL),
    warning = function(warning) {
      complained <<- complained || !grepl("colClasses", conditionMessage(warning))
      invokeRestart("muffleWarning")
    }
  )
  if (!complained && !is.null(columns)) unname(as.list(columns))
}

tidy_text <- function(cells, survey) {
  if (anyNA(cells)) {
    cells[is.na(cells)] <- ""
  }
  if (!(survey$quotes > 0 || survey$non_ascii || survey$tab)) {
    return(cells)
  }
  distinct <- vctrs::vec_unique(cells)
  clean <- clean_cells(gsub("\x1e", "\n", distinct, fixed = TRUE))
  if (identical(clean, distinct)) cells else clean[vctrs::vec_match(cells, distinct)]
}
