# What the columns of a file of cases hold. A `key` is a name as name_key() writes it.

is_time_key <- function(keys) {
  grepl("^(t|time|days?|week|onset|datum|fecha|data|jour|tag)$|^date|date$|^weekend", keys)
}

# The part of a date that each name stands for, or NA.
time_part <- function(keys) {
  system <- "^(iso|mmwr|cdc|epi|epidemiological|calendar|report|reporting|onset|current)*"
  patterns <- c(
    year = "(year|yr|yyyy|jahr|ann[e\u00e9]e|anno|a[n\u00f1]o)",
    month = "(year)?(month|mm|monat|mois|mese?)",
    week = "(year|yr)?(iso|epi)?(week|wk|woche|kw|semaine|semana)(of(the)?year)?",
    day = "(day|dd|tag|jour|giorno|d[i\u00ed]a)(ofmonth)?"
  )
  parts <- rep(NA_character_, length(keys))
  for (part in names(patterns)) {
    pattern <- paste0(system, patterns[[part]], "(no|num|number|iso|mmwr|cdc)?$")
    parts[grepl(pattern, keys)] <- part
  }
  parts
}

# Names of places and groups. If their cells are `numbers`, a word within the name is not enough.
is_label_key <- function(keys, numbers) {
  words <- paste0(
    "(location|place|area|region|state|province|country|countries|county|district|city|continent|",
    "territory|jurisdiction|entity|hospital|site|ward|group|sex|gender|indicator|target|disease|",
    "pathogen|fips|zip|geo|nuts|admin|^age)"
  )
  whole <- grepl(paste0("^", words, "(group|band|code|id|fips|[0-9])?$|code$|^uid$"), keys)
  whole | (!numbers & grepl(words, keys))
}

table_keys <- function(table) {
  name_key(table$names %||% character(length(table$columns)))
}

# For each column, whether most of its different cells pass `test`.
columns_mostly <- function(table, test) {
  vapply(table$columns, function(cells) mostly(vctrs::vec_unique(cells), test), NA)
}

# The positions of the columns that the user chose: NULL if they did not choose, and none for NA.
find_columns <- function(table, columns, arg) {
  if (!is.null(columns)) {
    unique(as.integer(unlist(lapply(columns, find_column, table = table, arg = arg))))
  }
}

# A first row of times, above rows that have none, is a header too.
case_table <- function(file, given, header, sheet) {
  is_header <- function(keys) {
    timed <- any(is_time_key(keys) | !is.na(time_part(keys)))
    # A table of contents has sentences, and a row of data has dates.
    any(keys %in% given) || (timed && !any(nchar(keys) > 100 | grepl("^[0-9]{6}", keys)))
  }
  read <- function(header) read_table(file, is_header, function(cells) TRUE, header, sheet)
  table <- read(header)
  if (is.null(table$names) && is.null(header) && table$rows > 1) {
    timed <- function(row) {
      looks_like_heading_time(vapply(table$columns, function(cells) cell_text(cells[row]), ""))
    }
    if (sum(timed(1) & !timed(2)) > max(1, sum(timed(2)))) table <- read(TRUE)
  }
  if (table$rows == 0) {
    abort_file(file, "it has no rows.")
  }
  table
}

# read.csv() puts an X before a name that starts with a digit.
heading_time <- function(names) {
  sub("^X(?=[0-9])", "", names, perl = TRUE)
}

looks_like_heading_time <- function(names) {
  names <- heading_time(names)
  serial <- grepl("^[345][0-9]{4}$", names)
  serial <- serial & sum(serial) > 2 & toString(unique(diff(as.double(names[serial])))) %in% c(1, 7)
  looks_like_date(names) | looks_like_compact_date(names) | serial |
    !is.na(year_and_week(names)$year) | !is.na(year_and_month(names)$year)
}

# Moves times from the header to a column, unless `time` names another. `wide` has the positions of
# the new columns, and of the `first` heading that was a time.
lengthen <- function(table, time) {
  keys <- table_keys(table)
  headings <- list(date = which(looks_like_heading_time(table$names %||% character())))
  if ("year" %in% time_part(keys)) {
    headings$month <- which(grepl("^[a-z]", keys) & !is.na(month_number(keys)))
    headings$week <- grep("^(w|wk|week)[0-9]{1,2}$", keys)
  }
  kind <- names(which.max(lengths(headings)))
  across <- headings[[kind]]
  if (length(across) < 2 || !all(find_columns(table, time, "time") %in% across)) {
    return(table)
  }
  rows <- rep(seq_len(table$rows), each = length(across))
  counts <- do.call(rbind, lapply(table$columns[across], cell_text))
  times <- rep(heading_time(table$names[across]), table$rows)
  table$columns <- table$columns[-across]
  table <- keep_rows(table, rows)
  table$columns <- c(table$columns, list(times, as.vector(counts)))
  table$names <- c(table$names[-across], kind, "cases")
  width <- length(table$names)
  table$wide <- list(time = width - 1L, count = width, first = across[1])
  table
}

version_column <- function(table, time) {
  keys <- table_keys(table)
  found <- setdiff(grep("^(data)?(asof|issue|version)(date)?$", keys), time)
  found <- found[vapply(table$columns[found], mostly, NA, looks_like_date)]
  timed <- c(time, which(is_time_key(keys) | !is.na(time_part(keys))))
  if (length(found) == 1 && length(setdiff(timed, found)) > 0) found else integer()
}

# The columns of times, named by the part of a date that each holds, or "". The user may have
# `chosen` them, and `stated` their parts.
time_columns <- function(table, chosen, stated, taken) {
  found <- chosen %||% guess_time(table, taken)
  if (any(found %in% taken)) {
    abort_file(
      table$file, "{.arg time} is the same column as {.arg count}, {.arg by} or {.arg as_of}."
    )
  }
  keys <- table_keys(table)
  parts <- time_part(keys)
  if (!"year" %in% parts && "week" %in% parts) parts[keys == "season"] <- "year"
  if (all(c("year", "month") %in% parts) && !"day" %in% parts) {
    # Beside a year and a month, a "date" may be the day of the month.
    dates <- intersect(found, which(keys %in% c("date", "datum", "fecha", "data")))
    parts[dates[vapply(table$columns[dates], mostly, NA, is_day_number)]] <- "day"
  }
  stated <- stated[seq_along(found)]
  names(found) <- ifelse(stated %in% c("year", "month", "week", "day"), stated, parts[found])
  names(found)[is.na(names(found))] <- ""
  if (length(found) == 1) {
    return(with_other_parts(table, found, replace(parts, taken, NA)))
  }
  if (!toString(sort(names(found))) %in% c("day, month, year", "month, year", "week, year")) {
    abort_file(
      table$file, "it is not clear what the columns in {.arg time} hold.",
      "Name them, as in {.code time = c(year = 1, week = 2)} or
       {.code time = c(year = 1, month = 2, day = 3)}."
    )
  }
  found
}

is_day_number <- function(cells) {
  grepl("^([0-2]?[0-9]|3[01])$", cells)
}

# A week 5 or a day 12 means little without the year or month beside it.
with_other_parts <- function(table, column, parts) {
  needs <- switch(names(column),
    day = c("year", "month"),
    week = ,
    month = "year"
  )
  others <- which(parts %in% needs)
  if (length(others) == 0 || mostly(table$columns[[column]], looks_like_heading_time)) {
    return(column)
  }
  if (identical(sort(parts[others]), sort(needs))) {
    return(c(rlang::set_names(others, parts[others]), column))
  }
  if (anyDuplicated(parts[others]) > 0) abort_time_column(table, c(others, column))
  column
}

guess_time <- function(table, taken) {
  keys <- table_keys(table)
  free <- !seq_along(keys) %in% taken & !grepl("birth|^dob$", keys)
  dates <- free & vapply(table$columns, mostly, NA, looks_like_date)
  # One date on every row is more likely the day of the download.
  varies <- vapply(table$columns, vctrs::vec_unique_count, 0) > 1 | table$rows == 1
  parts <- ifelse(free, time_part(keys), NA)
  found <- Find(length, list(
    if (any(dates & varies)) which(dates),
    which(free & varies & is_time_key(keys) & is.na(parts)),
    if (all(c("year", "month") %in% parts)) which(parts == "day"),
    which(parts %in% c("day", "week") & varies), which(parts == "month" & varies), which(dates),
    which(free & (is_time_key(keys) | parts %in% c("week", "month"))),
    if (is.null(table$names) && length(keys) == 2) which(free)[1],
    which(free & columns_mostly(table, looks_like_heading_time))
  ))
  if (length(found) == 2 && setequal(dated_by_name(keys[found]), c("first", "last"))) {
    found <- found[dated_by_name(keys[found]) == "last"]
  }
  if (length(found) != 1) abort_time_column(table, found %||% seq_along(keys))
  found
}

abort_time_column <- function(table, choices) {
  abort_file(
    table$file, "it is not clear which column holds the times.",
    "Give {.arg time}. The choices are {column_label(table, choices)}."
  )
}
