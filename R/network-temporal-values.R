# One column of times, whatever its type. Times are a `value` for each row, and whether they are
# `dated`. Those that are not plain numbers are in seconds, and have the `unit` that a plain number
# has beside them. Where there is a time `zone`, its clock is ahead of the value by `offset`.

# NULL for what holds no times. `zone` overrules that of a POSIXct.
as_times <- function(x, zone = NULL) {
  if (length(dim(x)) > 1) {
    NULL
  } else if (inherits(x, "Date")) {
    list(value = 86400 * as.double(x), dated = TRUE, unit = "days")
  } else if (inherits(x, "POSIXt")) {
    x <- as.POSIXct(x)
    zone <- zone %||% attr(x, "tzone")[1] %||% ""
    offset <- zone_offsets(as.double(x), zone)
    list(value = as.double(x), dated = TRUE, unit = "seconds", zone = zone, offset = offset)
  } else if (inherits(x, "difftime")) {
    unit <- names(unit_seconds)[match(units(x), c("secs", "mins", "hours", "days", "weeks"))]
    list(value = as.double(x, units = "secs"), dated = FALSE, unit = unit)
  } else if (is.numeric(x) || (is.logical(x) && all(is.na(x)))) {
    if (inherits(x, "integer64")) rlang::check_installed("bit64", "to read 64-bit times.")
    list(value = as.double(x), dated = FALSE)
  }
}

# Clocks change on the quarter hour, so each quarter is looked up once.
zone_offsets <- function(seconds, zone) {
  quarters <- 900 * floor(seconds / 900)
  distinct <- vctrs::vec_unique(quarters)
  clock <- as.POSIXlt(.POSIXct(replace(distinct, !(abs(distinct) <= 1e15), NA), zone))
  shown <- 86400 * as.double(as.Date(clock)) + 3600 * clock$hour + 60 * clock$min + clock$sec
  (shown - distinct)[vctrs::vec_match(quarters, distinct)]
}

# `what` is "time", "end" or "duration".
read_times <- function(table, column, what, unit, options) {
  cells <- table$columns[[column]]
  if (is.factor(cells)) cells <- as.character(cells)
  if (is.character(cells)) table$columns[[column]] <- cell_text(cells)
  compact <- is.null(unit) && what != "duration" && are_digit_dates(cells)
  times <- if (compact || (is.character(cells) && holds_clock_text(cells))) {
    text_times(table, column, what, options$date_order)
  } else {
    as_times(column_numbers(table, column, what, options$decimal))
  }
  if (is.null(times)) {
    abort_file(
      table$file,
      "the {what} in {column_label(table, column)} must be numbers, dates or a difftime, not
       {describe_value(cells)}."
    )
  }
  check_finite_times(table, column, what, times$value)
  if (compact) times$notes <- paste("took numbers such as", cells[1], "as dates")
  times
}

check_finite_times <- function(table, column, what, value) {
  if (anyNA(value) || max(value, -min(value, 0)) > max_contact_time) {
    advice <- if (what != "time") {
      "Give a contact that had not ended the time at which the record stops. Instants go in a layer
       of their own."
    }
    bad <- is.na(value) | abs(value) > max_contact_time
    check_cells(table, column, bad, what, "a finite number within 1e15 of 0", advice)
  }
}

are_digit_dates <- function(cells) {
  pattern <- "^(19|20)[0-9]{2}(0[1-9]|1[0-2])(0[1-9]|[12][0-9]|3[01])$"
  is_compact <- function(cells) length(cells) > 0 && all(grepl(pattern, cells))
  (is.character(cells) || is_plain_numeric(cells)) && is_compact(utils::head(cells, 100)) &&
    is_compact(vctrs::vec_unique(cells))
}

holds_clock_text <- function(cells) {
  mostly(cells, function(cells) looks_like_date(cells) | grepl("[0-9]:[0-9]{2}", cells))
}

is_time_of_day <- function(cells) {
  is.character(cells) && mostly(cells, function(cells) grepl("^[0-9]+:[0-9]{2}", cells))
}

clock_pattern <- paste0(
  "^(?<date>.*?)(?:^|t|,? +)(?<hour>[0-9]{1,3}):(?<minute>[0-5][0-9])",
  "(?::(?<second>[0-5][0-9](?:[.,][0-9]+)?))? *(?<half>[ap]m)? *",
  "(?<zone>z|utc|gmt|[-+][01][0-9](?::?[0-5][0-9])?)?$"
)

# Dates, dates with a time of day, or times of day alone.
text_times <- function(table, column, what, date_order) {
  cells <- cell_text(table$columns[[column]])
  distinct <- vctrs::vec_unique(cells)
  rows <- vctrs::vec_match(cells, distinct)
  refuse <- function(bad, expected) check_cells(table, column, bad[rows], what, expected)
  refuse(!nzchar(distinct) | !validUTF8(distinct) | nchar(distinct, "bytes") > 100, "a time")
  text <- tolower(trimws(distinct))
  found <- regexpr(clock_pattern, text, perl = TRUE)
  part <- function(name) {
    start <- attr(found, "capture.start")[, name]
    substring(text, start, start + attr(found, "capture.length")[, name] - 1)
  }
  number <- function(text) replace(as.double(chartr(",", ".", text)), !nzchar(text), 0)
  hour <- number(part("hour"))
  half <- part("half")
  dated <- !is_time_of_day(cells)
  date <- ifelse(found > 0, part("date"), text)
  wrong_hour <- hour > ifelse(nzchar(half), 12, if (dated) 24 else Inf)
  refuse(nzchar(date) != dated | grepl(":", date) | wrong_hour, "a time like the rest")
  hour <- ifelse(nzchar(half), hour %% 12 + 12 * (half == "pm"), hour)
  clock <- 3600 * hour + 60 * number(part("minute")) + number(part("second"))
  if (!dated) {
    return(list(value = clock[rows], dated = FALSE, unit = "seconds"))
  }

  days <- keep_rows(table, match(distinct, cells))
  days$columns[[column]] <- date
  clock <- clock + 86400 * as.double(column_dates(days, column, date_order))
  times <- list(value = clock[rows], dated = TRUE, unit = if (any(found > 0)) "seconds" else "days")
  zone <- part("zone")
  if (any(nzchar(zone))) {
    refuse(!nzchar(zone), "a time with a time zone, like the rest")
    digits <- gsub("[^0-9]", "", zone)
    offset <- 3600 * number(substr(digits, 1, 2)) + 60 * number(substr(digits, 3, 4))
    times$offset <- ifelse(startsWith(zone, "-"), -offset, offset)[rows]
    times$value <- times$value - times$offset
  }
  times
}
