# Cells from delimited text. fread() parses, but is told the layout and is never left to guess it.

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
  lines <- file$head
  stated <- grepl("^\"?sep=.\"?\\s*$", lines[1])
  data <- lines[!is_comment(lines) & grepl("[^[:space:]]", lines)]
  sep <- if (stated) sub("^\"?sep=(.).*", "\\1", lines[1]) else find_separator(data)
  comment <- is_comment(lines, sep) | (stated & seq_along(lines) == 1)
  lines[comment] <- sub("^[#%]+\\s*", "", lines[comment])
  list(file = file, sep = sep, rows = split_lines(lines, sep), comment = comment)
}

# " " stands for any run of spaces and tabs, and "\n" for a table of one column.
find_separator <- function(lines) {
  lines <- gsub("\"[^\"]*\"", "x", lines)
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

split_lines <- function(lines, sep) {
  split <- function(line) {
    suppressWarnings(scan(
      text = line, what = "", sep = if (sep == " ") "" else sep, quote = "\"", quiet = TRUE,
      na.strings = character(), strip.white = TRUE
    ))
  }
  rows <- if (sep == " ") strsplit(trimws(lines), "[ \t]+") else strsplit(lines, sep, fixed = TRUE)
  with_quotes <- grepl("\"", lines, fixed = TRUE)
  rows[with_quotes] <- lapply(lines[with_quotes], split)
  cells <- clean_cells(as.character(unlist(rows)))
  unname(base::split(cells, factor(rep(seq_along(rows), lengths(rows)), seq_along(rows))))
}

# The table below the first `skip` lines. `sample` is a matrix of its first cells.
text_body <- function(file, sep, skip, sample, decimals) {
  if (file$survey$lines <= skip) {
    return(list(file = file, sep = sep, columns = list(character()), line = identity))
  }
  above <- with_lines(file, file$head[seq_len(skip)])$survey
  signed <- file$survey$signs > above$signs
  file <- plain_body(file, sep, skip, file$survey$comments > above$comments)
  all_match <- function(pattern) apply(sample, 2, function(cells) all(grepl(pattern, cells)))
  # fread() would read "+7" and "-07" as integers.
  whole <- all_match("^(0|[1-9][0-9]{0,8})?$") & !signed
  decimal <- decimals & !whole & all_match("^[0-9]+([.][0-9]+)?([eE][-+]?[0-9]+)?$") &
    apply(sample, 2, function(cells) any(shows_decimal(cells, ".")))
  columns <- parse_text(file, sep, skip, text = which(!whole & !decimal))
  exact <- vapply(seq_along(columns), function(i) {
    is_read_exactly(columns[[i]], signed, isTRUE(decimal[i]))
  }, logical(1))
  if (!all(exact)) {
    columns <- parse_text(file, sep, skip, text = which(!exact | vapply(columns, is.character, NA)))
  }
  line <- line_finder(file, columns, skip)
  columns <- lapply(columns, function(cells) {
    if (is.character(cells)) tidy_text(cells, file$survey) else cells
  })
  list(file = file, sep = sep, columns = columns, line = line)
}

# Whether a column's type loses nothing of what the file says.
is_read_exactly <- function(cells, signed, decimal) {
  is.character(cells) || (rlang::is_bare_integer(cells) && !signed) ||
    (decimal && rlang::is_bare_double(cells) && !anyNA(cells))
}

# Blanks the comments among the rows, so that every row stays on its line.
plain_body <- function(file, sep, skip, has_comments) {
  if (has_comments) {
    lines <- text_lines(file)
    comments <- is_comment(lines, sep) & seq_along(lines) > skip
    if (any(comments)) {
      file <- with_lines(file, replace(lines, comments, ""))
      note <- paste("skipped", count_of(sum(comments), "comment"), "among rows")
      file$notes <- c(file$notes, note)
    }
  }
  if (sep == " " && file$survey$tab) {
    text <- gsub("\t", " ", rawToChar(read_bytes(file$path)), fixed = TRUE, useBytes = TRUE)
    file <- with_bytes(file, charToRaw(text))
  }
  file
}

parse_text <- function(file, sep, skip, text) {
  complaint <- NULL
  parse <- function(...) {
    data.table::fread(
      file = file$path, sep = if (sep == "\n") "\x1f" else sep, skip = skip, header = FALSE,
      dec = ".", fill = TRUE, blank.lines.skip = FALSE, na.strings = NULL, encoding = "UTF-8",
      keepLeadingZeros = TRUE, integer64 = "character", logical01 = FALSE, data.table = FALSE,
      showProgress = FALSE, verbose = FALSE, ...
    )
  }
  # fread() must run to its end to release the file, so its warnings are only recorded.
  columns <- withCallingHandlers(
    tryCatch(parse(colClasses = list(character = text)), error = function(error) {
      complaint <<- conditionMessage(error)
    }),
    warning = function(warning) {
      if (!grepl("colClasses", conditionMessage(warning))) complaint <<- conditionMessage(warning)
      invokeRestart("muffleWarning")
    }
  )
  if (!is.null(complaint)) {
    abort_malformed(file, sep, skip, complaint)
  }
  unname(as.list(columns))
}

# Looks for the line at which the parser lost its way.
abort_malformed <- function(file, sep, skip, complaint = NULL) {
  lines <- text_lines(file)
  lines[seq_len(skip)] <- ""
  edge <- if (sep == "\n") "\\n" else paste0("\\Q", sep, "\\E")
  cell <- paste0("(^|", edge, ") *\"([^\"]|\"\")*\" *(?=$|", edge, ")")
  bare <- gsub(cell, "\\1x", lines, perl = TRUE)
  open <- grep(paste0("(^|", edge, ") *\""), bare, perl = TRUE)
  if (length(open) > 0) {
    abort_file(file, "a double quote does not close at the end of its cell.", line = open[1])
  }
  counts <- lengths(if (sep == " ") strsplit(trimws(bare), " +") else strsplit(bare, sep, TRUE))
  width <- most_common(counts[counts > 0])
  abort_file(
    file,
    if (any(counts > width)) "it has more cells than the others." else "its rows are malformed.",
    if (!any(counts > width) && !is.null(complaint)) "{complaint}",
    line = if (any(counts > width)) which.max(counts > width)
  )
}

# Checks that every line is in a row, and gives the function from a row to its line.
line_finder <- function(file, columns, skip) {
  rows <- length(columns[[1]])
  breaks <- 0
  if (file$survey$quote && rows != file$survey$lines - skip) {
    for (cells in Filter(is.character, columns)) {
      breaks <- breaks + nchar(cells) - nchar(gsub("\n", "", cells, fixed = TRUE))
    }
  }
  if (rows + sum(breaks) < file$survey$lines - skip) {
    abort_file(file, "its rows are malformed.", "Check its quotes and separators.", skip + 1)
  }
  lines_after(skip, breaks)
}

lines_after <- function(skip, breaks) {
  force(skip)
  force(breaks)
  function(row) skip + row + sum(utils::head(breaks, row - 1))
}

tidy_text <- function(cells, survey) {
  if (anyNA(cells)) {
    cells[is.na(cells)] <- ""
  }
  if (!(survey$quote || survey$non_ascii || survey$tab)) {
    return(cells)
  }
  distinct <- vctrs::vec_unique(cells)
  # fread() leaves a doubled quote doubled.
  clean <- clean_cells(gsub("\"\"", "\"", distinct, fixed = TRUE))
  if (identical(clean, distinct)) cells else clean[vctrs::vec_match(cells, distinct)]
}
