#' Read case counts from a file
#'
#' Reads a table of counts by date, or a line list with a row for each case, from the same kinds of
#' table files as [read_contacts()]. It says in one line what it read and assumed.
#'
#' @section Times:
#' Dates may be written as `2024-03-31`, `20240331`, `31/03/2024`, `3/31/24`, `31.03.2024`,
#' `31 Mar 2024` or `March 31st, 2024`, or be a workbook's dates. Month names are English. A time of
#' day is ignored, and a year of two digits lies from 1969 to 2068. If the whole column can be read
#' with the day first and with the month first, `date_order` must say which. Times may also be
#' numbers, such as days since the first case.
#'
#' @section Counts:
#' A count is a whole number, 0 or more. An empty cell, `NA`, `n/a` or `-` is a missing count. Each
#' time may have one row only, and times that the file leaves out are left out of the result.
#'
#' A line list is counted by day, with 0 for each day between the first and the last that has no
#' case. Every case needs a date.
#'
#' @inheritParams read_contacts
#' @param time The name or position of the column of times. `NULL` finds the one column of dates,
#'   or else one with a name such as `day` or `time`.
#' @param count The name or position of the column of counts, or `NA` for a line list. `NULL` finds
#'   a column with a name such as `cases` or `count`, or the only column besides the times. A table
#'   with no column that could hold counts is a line list.
#' @param date_order `"dmy"`, `"mdy"` or `"ymd"`: the order of day, month and year in dates such as
#'   `01/02/2024`. `NULL` finds it from the dates.
#' @returns A tibble in order of time, with the columns `time` (dates or numbers) and `count`.
#' @export
#' @examples
#' path <- tempfile(fileext = ".csv")
#' writeLines(c("Date;Cases", "01/02/2024;3", "02/02/2024;", "03/02/2024;8"), path)
#' read_cases(path, date_order = "dmy")
#'
#' writeLines(c("id,onset", "1,2024-02-01", "2,2024-02-03", "3,2024-02-03"), path)
#' read_cases(path)
read_cases <- function(path, time = NULL, count = NULL, date_order = NULL, header = NULL,
                       sheet = NULL, encoding = NULL, decimal = NULL) {
  rlang::check_required(path)
  check_column(time)
  check_column(count, na = TRUE)
  if (!is.null(date_order) && !rlang::is_string(date_order, c("dmy", "mdy", "ymd"))) {
    abort_argument(date_order, "\"dmy\", \"mdy\" or \"ymd\"", "date_order", current_env())
  }
  check_flag(header, null = TRUE)
  check_decimal(decimal)
  file <- open_file(path, encoding, "path", current_env())
  given <- given_keys(time, count)
  is_header <- function(keys) {
    any(keys %in% given) || (any(is_time_key(keys)) && !any(grepl("^[0-9]{6}", keys)))
  }
  table <- read_table(file, is_header, function(cells) TRUE, header, sheet)
  if (table$rows == 0) {
    abort_file(file, "it has no rows.")
  }
  counts <- find_column(table, count)
  time <- find_column(table, time) %||% time_column(table, counts)
  if (identical(time, counts)) {
    abort_file(file, "{.arg time} and {.arg count} are the same column.")
  }
  times <- column_times(table, time, date_order, decimal)
  if (is.null(count)) {
    counts <- count_column(table, time)
  }
  cases <- if (is.null(counts)) {
    count_by_day(table, time, times)
  } else {
    counts_by_time(table, counts, times, decimal)
  }
  inform_cases(table, cases, time, counts)
  cases
}

is_time_key <- function(keys) {
  grepl("^(t|time|days?|week|onset|datum|fecha|data|jour|tag)$|^date|date$|^weekend", keys)
}

is_count_key <- function(keys) {
  pattern <- "(cases|counts?|casecounts?|incidence|prevalence|infections|confirmed|observed)"
  grepl(paste0("^(n|i|(n|new|daily|weekly|reported|confirmed|numberof)*", pattern, ")$"), keys)
}

table_keys <- function(table) {
  name_key(table$names %||% character(length(table$columns)))
}

time_column <- function(table, taken) {
  found <- setdiff(which(vapply(table$columns, mostly, NA, looks_like_date)), taken)
  if (length(found) == 0) {
    found <- setdiff(which(is_time_key(table_keys(table))), taken)
  }
  if (length(found) == 0 && is.null(table$names) && length(table$columns) == 2) {
    found <- setdiff(1:2, taken)[1]
  }
  if (length(found) != 1) {
    found <- if (length(found) > 0) found else seq_along(table$columns)
    abort_file(
      table$file, "it is not clear which column holds the times.",
      "Give {.arg time}. The choices are {column_label(table, found)}."
    )
  }
  found
}

column_times <- function(table, column, date_order, decimal) {
  cells <- table$columns[[column]]
  compact <- function(cells) grepl("^(1[89]|20)[0-9]{6}$", cells)
  dated <- mostly(cells, function(cells) looks_like_date(cells) | compact(cells))
  if (dated || !mostly(cells, looks_like_number)) {
    return(column_dates(table, column, date_order))
  }
  times <- as.double(column_numbers(table, column, "time", decimal))
  check_cells(table, column, !is.finite(times), "time", "a number")
  # Spreadsheets count days from 1900 or from 1904, and a bare number does not say which.
  key <- table_keys(table)[column]
  if (!key %in% c("t", "time")) {
    check_cells(
      table, column, min(times) > 10000 | (grepl("date", key) & times != trunc(times)), "time",
      "a date or a number of days",
      "If it is a spreadsheet's serial number, format the column as dates and save it again."
    )
  }
  times
}

# The column of counts, or NULL for a line list.
count_column <- function(table, time) {
  keys <- table_keys(table)
  others <- setdiff(seq_along(keys), time)
  found <- others[is_count_key(keys[others])]
  if (length(found) == 1) {
    return(found)
  }
  if (length(found) > 1) {
    abort_count_column(table, found)
  }
  guess_count_column(table, time, keys, others)
}

# Where no name marks the counts, the cells of the `others` may.
guess_count_column <- function(table, time, keys, others) {
  identifies <- grepl("^(case|patient|person|record)?(id|no|number)$|^(case|name|node)$", keys)
  personal <- identifies | grepl("^age|^(household|class|year|month)", keys) | is_time_key(keys)
  index <- !is.null(table$names) & keys == ""
  numeric <- vapply(table$columns, mostly, NA, function(cells) {
    looks_like_number(cells) & !looks_like_date(cells)
  })
  found <- others[numeric[others] & !personal[others] & !index[others]]
  pair <- all(sum(!index) == 2, !personal[others])
  if (all(pair, length(found) == 1, !grepl("cum", keys[found]))) {
    return(found)
  }
  distinct <- vapply(table$columns, anyDuplicated, numeric(1)) == 0
  if (any(identifies & distinct) || all(length(found) == 0, !(pair & distinct[time]))) {
    return(NULL)
  }
  abort_count_column(table, if (length(found) > 0) found else others)
}

abort_count_column <- function(table, choices) {
  abort_file(
    table$file, "it is not clear which column holds the counts.",
    "Give {.arg count}, from {column_label(table, choices)}.
     If each row is one case, give {.code count = NA}."
  )
}

counts_by_time <- function(table, column, times, decimal) {
  counts <- as.double(column_numbers(table, column, "count", decimal, whole = TRUE))
  valid <- is.na(counts) | in_range(counts, 0, Inf, above = FALSE, whole = TRUE)
  check_cells(table, column, !valid, "count", "a whole number of 0 or more")
  again <- anyDuplicated(times)
  if (again > 0) {
    abort_row(
      table, again,
      "the time {format(times[again])} is also on line {first_line(table, times, again)}.",
      "Give one row for each time. If each row is one case, give {.code count = NA}."
    )
  }
  tibble::tibble(time = times, count = counts)[order(times), ]
}

count_by_day <- function(table, column, times) {
  days <- floor(as.double(times))
  far <- abs(days - stats::median(days)) > 36525
  check_cells(table, column, far, "time", "within 100 years of the others")
  counts <- as.double(tabulate(days - min(days) + 1))
  time <- min(days) + seq_along(counts) - 1
  tibble::tibble(time = if (inherits(times, "Date")) .Date(time) else time, count = counts)
}

inform_cases <- function(table, cases, time, count) {
  span <- format(range(cases$time), trim = TRUE)
  total <- count_of(sum(cases$count, na.rm = TRUE), "case")
  missing <- sum(is.na(cases$count))
  inform_read(
    table$file, paste(total, "at", count_of(nrow(cases), "time"), "from", span[1], "to", span[2]),
    c(
      paste("times in", column_label(table, time)),
      if (is.null(count)) "each row one case" else paste("counts in", column_label(table, count)),
      if (missing > 0) count_of(missing, "missing count")
    )
  )
}
