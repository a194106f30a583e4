# Dates as people write them.

# Lower case, without a weekday, a time of day or an ordinal's ending, and with "-" between parts.
date_parts <- function(cells) {
  text <- sub("^(mon|tue|wed|thu|fri|sat|sun)[a-z]*[.,]* +", "", tolower(cells), perl = TRUE)
  clock <- "(t|,? +)[0-9]{1,2}:[0-9]{2}(:[0-9]{2}([.,][0-9]+)?)? *([ap]m)?"
  text <- sub(paste0(clock, " *(z|utc|gmt|[-+][0-9:]{2,5})?$"), "", text, perl = TRUE)
  text <- gsub("(?<=[0-9])(st|nd|rd|th)\\b", "", text, perl = TRUE)
  text <- sub("^([0-9]{1,2})([a-z]{3})([0-9]{2,4})$", "\\1-\\2-\\3", text, perl = TRUE)
  gsub("[-/., ]+", "-", sub("[.]$", "", text), perl = TRUE)
}

looks_like_date <- function(cells) {
  cells <- substr(cells, 1, 100) # no date is longer, and the patterns are slow on long cells
  month <- paste0("(", paste(tolower(month.abb), collapse = "|"), ")[a-z]*")
  shape <- sprintf("^([0-9]{1,4}-([0-9]{1,2}|%s)|%s-[0-9]{1,2})-[0-9]{1,4}$", month, month)
  # "1, 2, 3" and "1,234.5" have three parts too.
  numbers <- grepl("^[0-9., ]*$", cells) & !grepl("^[0-9]+[.] ?[0-9]+[.] ?[0-9]{2,4}[.]?$", cells)
  grepl(shape, date_parts(cells), perl = TRUE) & !numbers
}

looks_like_compact_date <- function(cells) {
  grepl("^(1[89]|20)[0-9]{6}$", cells)
}

month_number <- function(text) {
  names <- tolower(c(month.abb, month.name, "sept", 1:12, sprintf("%02d", 1:9)))
  c(1:12, 1:12, 9L, 1:12, 1:9)[match(text, names)]
}

# Two digits are read as POSIX does: 69 is 1969, and 68 is 2068.
full_year <- function(year) {
  ifelse(nchar(year) == 2, paste0(ifelse(year < "69", "20", "19"), year), year)
}

# The dates if `order` holds where a cell's own shape does not say, and NA for what is no date.
dates_in_order <- function(cells, order) {
  text <- sub("^([0-9]{4})([0-9]{2})([0-9]{2})$", "\\1-\\2-\\3", date_parts(cells))
  text[!looks_like_date(text)] <- "0-0-0"
  parts <- matrix(as.character(unlist(strsplit(text, "-", fixed = TRUE))), ncol = 3, byrow = TRUE)
  orders <- rep(order, length(text))
  orders[grepl("^[a-z]", parts[, 2]) & (order != "ymd" | nchar(parts[, 3]) == 4)] <- "dmy"
  orders[grepl("^[a-z]", parts[, 1])] <- "mdy"
  orders[grepl("^[0-9]{4}$", parts[, 1])] <- "ymd"
  part <- function(letter) parts[cbind(seq_along(text), regexpr(letter, orders, fixed = TRUE))]
  year <- full_year(part("y"))
  dates <- as.Date(paste(year, month_number(part("m")), part("d"), sep = "-"), "%Y-%m-%d")
  replace(dates, nchar(year) != 4 | nchar(part("d")) > 2, NA)
}

column_dates <- function(table, column, order = NULL) {
  cells <- cell_text(table$columns[[column]])
  distinct <- unique(cells)
  # A short year comes first only where dashes suggest it.
  dashed <- all(grepl("^[0-9]{2}-[0-9]{2}-[0-9]{2}$", distinct))
  orders <- order %||% c("dmy", "mdy", if (dashed) "ymd")
  readings <- lapply(orders, dates_in_order, cells = distinct)
  failures <- vapply(readings, function(dates) sum(is.na(dates)), numeric(1))
  best <- which(failures == min(failures))
  dates <- readings[[best[1]]]
  rows <- match(cells, distinct)
  check_cells(table, column, is.na(dates)[rows], "date", "a date like 2024-03-31 or like the rest")
  for (other in best[-1]) {
    row <- match(TRUE, (dates != readings[[other]])[rows])
    if (!is.na(row)) {
      abort_row(
        table, row,
        "{.val {cells[row]}} may be {dates[rows[row]]} or {readings[[other]][rows[row]]}.",
        "Say which, with {.code date_order = \"{orders[best[1]]}\"} or
         {.code date_order = \"{orders[other]}\"}."
      )
    }
  }
  dates[rows]
}

# The `year` and `number` that the first matching pattern captures, or NA.
year_and_number <- function(text, patterns) {
  distinct <- unique(text)
  found <- list(year = rep(NA_character_, length(distinct)))
  found$number <- found$year
  for (pattern in patterns) {
    match <- regexpr(paste0("^", pattern, "$"), distinct, perl = TRUE)
    new <- match > 0 & is.na(found$year)
    for (part in names(found)) {
      start <- attr(match, "capture.start")[, part]
      end <- start + attr(match, "capture.length")[, part] - 1
      found[[part]][new] <- substring(distinct, start, end)[new]
    }
  }
  lapply(found, `[`, match(text, distinct))
}

year_pattern <- "(?<year>(1[89]|20)[0-9]{2})"

year_and_week <- function(cells) {
  week <- "(w|wk|week|kw|ew|se?)-?(?<number>[0-9]{1,2})"
  found <- year_and_number(gsub("[-/.,_ ]+", "-", tolower(cells)), c(
    paste0(year_pattern, "-?", week), paste0(week, "-", year_pattern),
    paste0(year_pattern, "-(?<number>[0-9]{1,2})"), paste0(year_pattern, "(?<number>[0-9]{2})"),
    paste0("(?<number>[0-9]{1,2})-", year_pattern)
  ))
  lapply(found, as.integer)
}

# As a spreadsheet shows a month: "Mar-24".
has_short_year <- function(cells) {
  grepl("^[A-Za-z]{3,9}[-/.,_ ]+[0-9]{2}$", cells)
}

year_and_month <- function(cells) {
  month <- "(?<number>[0-9]{1,2}|[a-z]{3,9})"
  text <- gsub("[-/.,_ ]+", "-", tolower(cells))
  short <- has_short_year(text)
  text[short] <- paste0(sub("..$", "", text[short]), full_year(sub(".*-", "", text[short])))
  found <- year_and_number(text, c(
    paste0(year_pattern, "(-?m(?=[0-9])|-|(?=..$))", month), paste0(month, "-", year_pattern)
  ))
  number <- month_number(found$number)
  list(year = replace(as.integer(found$year), is.na(number), NA), number = number)
}

calendar_date <- function(year, month, day) {
  as.Date(paste(year, month, day, sep = "-"), "%Y-%m-%d")
}

# The last day of a week, or NA if the year has no such week. In both systems week 1 is the one that
# holds 4 January. ISO 8601 weeks end on Sunday, and CDC's MMWR weeks on Saturday.
week_end <- function(year, week, system) {
  first_end <- function(year) {
    years <- unique(year)
    fourth <- calendar_date(years, 1, 4)
    (fourth + (c(iso = 0, cdc = 6)[[system]] - as.POSIXlt(fourth)$wday) %% 7)[match(year, years)]
  }
  end <- first_end(year) + 7 * (week - 1)
  replace(end, which(week < 1 | end >= first_end(year + 1)), NA)
}

day_of_month <- function(dates) {
  as.double(as.POSIXlt(dates)$mday)
}

month_end <- function(dates) {
  next_month <- dates - day_of_month(dates) + 32
  next_month - day_of_month(next_month)
}
