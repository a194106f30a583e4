# Numbers and ids from a table's cells.

is_missing_cell <- function(cells) {
  tolower(cells) %in% c("", "na", "n/a", "#n/a", "nan", "null", "-", ".", "?", "\u2013", "\u2014")
}

looks_like_number <- function(cells) {
  grepl("^[-+\u2212]?[.,]?[0-9][0-9.,' ]*([eE][-+]?[0-9]+)?$", cells, perl = TRUE)
}

# Whether most of the first cells that are not missing pass `test`.
mostly <- function(cells, test) {
  cells <- cell_text(utils::head(cells, 1000))
  isTRUE(mean(test(cells[!is_missing_cell(cells)])) > 0.5)
}

check_decimal <- function(decimal, call = caller_env()) {
  if (!is.null(decimal) && !rlang::is_string(decimal, c(".", ","))) {
    abort_argument(decimal, "\".\" or \",\"", "decimal", call)
  }
}

number_pattern <- function(mark) {
  group <- if (mark == ".") "[,' ]" else "[.' ]"
  sprintf(
    "^[-+]?(([0-9]+|[1-9][0-9]{0,2}(%s[0-9]{3})+)([%s][0-9]*)?|[%s][0-9]+)([eE][-+]?[0-9]+)?$",
    group, mark, mark
  )
}

# The cells that are numbers only if `mark` is the decimal mark.
shows_decimal <- function(cells, mark) {
  other <- setdiff(c(".", ","), mark)
  grepl(number_pattern(mark), cells, perl = TRUE) &
    !grepl(number_pattern(other), cells, perl = TRUE)
}

# The decimal mark of some cells, or NULL if a number such as 1,234 leaves it open.
decimal_mark <- function(cells, table, whole) {
  marked <- cells[grepl("[.,]", cells) & looks_like_number(cells)]
  shown <- c("." = sum(shows_decimal(marked, ".")), "," = sum(shows_decimal(marked, ",")))
  # Semicolons separate cells where the comma is the decimal mark.
  continental <- identical(table$sep, ";")
  commas <- any(grepl(",", marked, fixed = TRUE))
  if (length(marked) == 0 || any(shown > 0)) {
    names(which.max(shown))
  } else if (!continental && (!commas || (whole && identical(table$sep, ",")))) {
    "."
  }
}

# NA where a cell is not a number.
as_numbers <- function(cells, mark) {
  cells <- sub("\u2212", "-", cells, fixed = TRUE)
  cells[!grepl(number_pattern(mark), cells, perl = TRUE)] <- NA
  as.numeric(chartr(mark, ".", gsub(if (mark == ".") "[,' ]" else "[.' ]", "", cells)))
}

# A column's numbers, with NA for missing cells. `what` is the kind of number, for messages.
column_numbers <- function(table, column, what, decimal = NULL, whole = FALSE) {
  cells <- table$columns[[column]]
  if (!is.character(cells)) {
    return(cells)
  }
  distinct <- vctrs::vec_unique(cells)
  mark <- decimal %||% decimal_mark(distinct, table, whole)
  if (is.null(mark)) {
    row <- match(TRUE, grepl("[.,]", cells) & looks_like_number(cells))
    abort_row(
      table, row, "{.val {cells[row]}} may have a decimal mark or a thousands separator.",
      "Give the decimal mark, as {.code decimal = \",\"} or {.code decimal = \".\"}."
    )
  }
  numbers <- as_numbers(distinct, mark)
  bad <- distinct[is.na(numbers) & !is_missing_cell(distinct)]
  if (length(bad) > 0) {
    abort_row(table, match(bad[1], cells), "the {what} {.val {bad[1]}} is not a number.")
  }
  numbers[vctrs::vec_match(cells, distinct)]
}

# Refuses the first row that is `bad`, quoting its cell.
check_cells <- function(table, column, bad, what, expected, advice = NULL) {
  row <- match(TRUE, bad)
  if (!is.na(row)) {
    cell <- cell_text(table$columns[[column]][row])
    fault <- if (nzchar(cell)) "is {.val {cell}}, not {expected}." else "is missing."
    abort_row(table, row, paste("the {what} in {column_label(table, column)}", fault), advice)
  }
}

# Integers, or a factor. `advice` is for a `cell` that is no id.
column_ids <- function(table, column, advice = NULL) {
  cells <- table$columns[[column]]
  if (!is.character(cells)) {
    if (anyNA(cells)) check_cells(table, column, is.na(cells), "id", "an id", advice)
    return(cells)
  }
  first <- data.table::chmatch(cells, cells)
  is_first <- first == seq_along(first)
  distinct <- cells[is_first]
  refuse <- function(bad, expected, advice) {
    if (length(bad) > 0) check_cells(table, column, cells %in% bad, "id", expected, advice)
  }
  find <- function(pattern) grep(pattern, distinct, perl = TRUE, value = TRUE)
  refuse(find("^(|NA|N/A|n/a|NaN|-?Inf|NULL|#N/A|#NAME[?]|#[A-Z/0]+!|-|[?])$"), "an id", advice)
  refuse(find("\n"), "an id", NULL)
  powers <- find("^[0-9]([.,][0-9]+)?[eE][+][0-9]+$")
  if (length(powers) > 0) {
    digits <- round_id_digits(powers)
    refuse(
      powers[is.na(digits)], "an id with all its digits",
      "A program has rewritten it as a number. Save the ids as text."
    )
    rows <- which(cells %in% powers)
    table$columns[[column]][rows] <- digits[match(cells[rows], powers)]
    return(column_ids(table, column, advice))
  }
  structure(cumsum(is_first)[first], levels = distinct, class = "factor")
}

# R writes 100000 as 1e+05: exactly, below 1e+15, and only where that is shorter. NA for any other.
round_id_digits <- function(text) {
  digits <- sprintf("%.0f", suppressWarnings(as.numeric(text)))
  exact <- grepl("^[1-9]([.][0-9]+)?e[+](0[5-9]|1[0-4])$", text) & nchar(text) < nchar(digits)
  replace(digits, !exact, NA)
}

# A total or a footnote in a table's last `row` would become a person.
check_not_remark <- function(table, row, id, suspect = FALSE) {
  if (suspect || grepl("^(grand )?(total|sum)s?\\b|: |^[-=_*`]+$", tolower(id))) {
    abort_row(
      table, row, "{.val {id}} looks like a total or a footnote, not a person.", "Delete that row."
    )
  }
}

# A row of sums can hold numbers that pass for ids, so the word that starts it is the only sign.
check_not_total <- function(table) {
  label <- cell_text(table$columns[[1]][table$rows])
  if (isTRUE(grepl("^(grand )?(total|sum)s?$", tolower(label)))) {
    check_not_remark(table, table$rows, label)
  }
}

check_id_length <- function(file, ids) {
  if (any(nchar(ids, "bytes") > longest_cell)) {
    abort_file(file, "an id can be at most {format_count(longest_cell)} bytes long.")
  }
}

# Ids are never changed, but two spellings of one are more often a slip than two people.
warn_similar_ids <- function(file, ids) {
  keys <- sub("[.,]0+$|[.]$", "", tolower(ids), perl = TRUE)
  wide <- !is_ascii(keys)
  keys[wide] <- utf8::utf8_normalize(keys[wide], map_case = TRUE, map_compat = TRUE)
  again <- anyDuplicated(keys)
  if (again > 0) {
    cli::cli_warn(
      "In {.val {file$name}}, the ids {.val {ids[keys == keys[again]]}} are different nodes.",
      call = file$call
    )
  }
}
