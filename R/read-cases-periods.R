# The weeks or months that the dates in a file of cases stand for.

# Which day of a week or month each name says that its dates are, or NA.
dated_by_name <- function(keys) {
  says <- function(words) {
    grepl(sprintf("(week|wk|month|period)(%s)|(%s)(date)?(of)?(week|month)", words, words), keys)
  }
  first <- says("start|begin|beginning|commenc") | grepl("^(weekof|wc)$", keys)
  ifelse(first, "first", ifelse(says("end|ending"), "last", NA))
}

# Finds the weeks or months that dates stand for, and moves each date to the last day. A running
# total belongs to its own date, so it is moved only if its name or `dated` says so.
with_unit <- function(table, columns, times, dated, running = FALSE) {
  if (!is.null(times$unit) || !inherits(times$time, "Date")) {
    return(times)
  }
  keys <- table_keys(table)
  key <- if (length(columns) == 1) keys[columns] else ""
  dates <- sort(unique(times$time))
  stated <- dated %||% dated_by_name(key)
  unit <- date_unit(dates, key, sure = grepl("week|month", key) | !is.na(stated))
  if (is.null(unit)) {
    if (stated %in% "first") {
      abort_file(
        table$file, "its dates are taken as first days, but are not a week or month apart.",
        "Correct them, or give {.code dated = \"last\"} to keep them as they are."
      )
    }
    return(times)
  }
  looks_first <- are_first_days(dates, unit, key, keys)
  first <- if (is.na(stated)) looks_first & !running else stated == "first"
  # A count up to the first of a month covers no calendar month.
  if (all(unit == "month", looks_first, !first)) times else to_last_days(times$time, unit, first)
}

to_last_days <- function(dates, unit, first) {
  if (first) dates <- if (unit == "week") dates + 6 else month_end(dates)
  note <- paste0("dates taken as the ", if (first) "first" else "last", " days of ", unit, "s")
  list(time = dates, unit = unit, notes = note)
}

# The unit that sorted dates are apart, or NULL. Few dates show nothing, unless it is `sure` that
# they have a unit.
date_unit <- function(dates, key, sure) {
  gaps <- diff(as.double(dates))
  apart <- function(days) sure || sum(gaps %in% days) >= max(2, length(gaps) / 2)
  on_edge <- all(day_of_month(dates) == 1) || all(dates == month_end(dates))
  if (all(on_edge, apart(28:31), !grepl("week", key))) {
    "month"
  } else if (all(gaps %% 7 == 0, apart(7), !grepl("month", key))) {
    "week"
  }
}

# No numbered week ends on a Monday, and no MMWR week on a Sunday.
are_first_days <- function(dates, unit, key, keys) {
  if (unit == "month") {
    return(day_of_month(dates[1]) == 1)
  }
  numbered <- grepl("week", key) || "week" %in% time_part(keys)
  as.POSIXlt(dates[1])$wday %in% c(if (numbered) 1, if (any(grepl("mmwr", keys))) 0)
}

# The days in each week or month that ends at a `time`, or NULL without a `unit`.
unit_period <- function(time, unit) {
  if (!is.null(unit)) if (unit == "week") rep(7, length(time)) else day_of_month(time)
}
