# Whether a file of cases has counts or a row for each case, and which column holds the counts.

is_count_key <- function(keys) {
  pattern <- "(cases|counts?|casecounts?|incidence|prevalence|infections|confirmed|observed)"
  grepl(paste0("^(n|i|(n|new|daily|weekly|reported|confirmed|numberof)*", pattern, ")$"), keys)
}

# Names that stand for the counts only where no column has a plainer one.
is_other_count_key <- function(keys) {
  grepl("^(value|observation|ilitotal|(noof|total|cum|cumulative)cases)$", keys) |
    keys %in% c("f\u00e4lle", "anzahl", "anzahlfall", "casos", "casi", "cas")
}

holds_counts <- function(table) {
  columns_mostly(table, function(cells) {
    (looks_like_number(cells) & !looks_like_date(cells)) |
      grepl("^([<\u2264]=? ?[0-9]+|[*]+|[Ss]uppressed)$", cells)
  })
}

# A count can look like 20240331 too, so each must be a day of the calendar.
holds_compact_dates <- function(table) {
  columns_mostly(table, function(cells) {
    compact <- looks_like_compact_date(cells)
    rep(all(compact) && !anyNA(as.Date(cells, "%Y%m%d")), length(cells))
  })
}

# The column of counts, or none for a line list.
count_column <- function(table, columns, time) {
  keys <- table_keys(table)
  others <- setdiff(seq_along(keys), unlist(columns))
  named <- others[is_count_key(keys[others])]
  if (length(named) > 1) abort_count_column(table, named)
  if (length(named) == 1) {
    return(named)
  }
  # write.csv() gives row numbers no heading.
  others <- others[is.null(table$names) | keys[others] != ""]
  others <- setdiff(others, which(holds_compact_dates(table)))
  roles <- column_roles(table, others, columns$time, time)
  check_not_calendar(table, roles, time)
  found <- others[roles == "number"]
  if (is_line_list(table, roles, found, time)) {
    return(integer())
  }
  labels <- label_frame(table, c(columns$by, others[roles == "label"]))
  complete <- vctrs::vec_unique_count(labels) * length(unique(time)) == table$rows
  only <- all(length(found) == 1, !"person" %in% roles, length(others) == 1 | complete)
  chosen <- if (only) found else found[is_other_count_key(keys[found])]
  if (length(chosen) != 1 || may_be_line_list(table, chosen, roles, columns$time, time)) {
    abort_count_column(table, if (length(found) > 0) found else others)
  }
  chosen
}

# One row for each time, and nothing else, is more likely a table that has lost its counts.
check_not_calendar <- function(table, roles, time) {
  if (all(roles == "time", table$rows > 3, anyDuplicated(time) == 0) && is_regular(time)) {
    abort_file(
      table$file, "it has one row for each time, but no column of counts.",
      "If each row is one case, give {.code count = NA}."
    )
  }
}

# What each of the `columns` holds: a case's "id", a fact about a "person", a "time", a "number"
# that may be a count, or a "label".
column_roles <- function(table, columns, time_column, time) {
  keys <- table_keys(table)[columns]
  numbers <- holds_counts(table)[columns]
  roles <- ifelse(numbers & (!is_label_key(keys, TRUE) | length(columns) == 1), "number", "label")
  roles[(is_time_key(keys) & !is_cumulative_key(keys)) | !is.na(time_part(keys))] <- "time"
  roles[numbers & grepl("^(age|household|class)", keys) & !grepl("[0-9]", keys)] <- "person"
  # A person may have two rows.
  roles[is_case_id_key(keys) & !keys %in% id_or_count_keys] <- "person"
  ids <- vapply(seq_along(columns), function(i) {
    is_case_id(table$columns[[columns[i]]], keys[i], numbers[i], columns[i] < time_column[1], time)
  }, NA)
  replace(roles, ids, "id")
}

is_case_id_key <- function(keys) {
  grepl("^(case|patient|person|record)?(id|no|number)$|^(name|node)$", keys)
}

id_or_count_keys <- c("case", "no", "number")

# Numbers under a name that may head counts too need two of three signs: that they come `before` the
# times, that they run on by one, and that the times are uneven.
is_case_id <- function(cells, key, numbers, before, time) {
  if (anyDuplicated(cells) > 0) {
    return(FALSE)
  }
  if (!key %in% id_or_count_keys) {
    return(is_case_id_key(key))
  }
  counted <- is.numeric(cells) && all(diff(cells) == 1)
  !numbers || sum(before, counted, anyDuplicated(time) > 0 && !is_regular(time)) >= 2
}

# `found` are the columns of numbers that may be counts.
is_line_list <- function(table, roles, found, time) {
  distinct <- anyDuplicated(time) == 0
  tabular <- is_regular(time) && length(unique(time)) > 2
  if (length(found) == 0) {
    # Text beside such times may be counts in a form that is not known.
    unclear <- any(length(roles) == 1 & distinct, tabular & !"person" %in% roles)
    return(length(roles) == 0 || "id" %in% roles || !unclear)
  }
  # The rows of a table of counts may have ids too.
  plural <- "cases|count|total|admissions|deaths|positives|isations|izations|visits"
  counted <- any(grepl(plural, table_keys(table)[found])) & (distinct | tabular)
  impersonal <- !"person" %in% roles & (tabular | (distinct & table$rows >= 10))
  "id" %in% roles && !counted && !impersonal
}

# Whether there is doubt that the `column` holds counts.
may_be_line_list <- function(table, column, roles, time_column, time) {
  like_ids <- table_keys(table)[column] %in% id_or_count_keys &&
    anyDuplicated(table$columns[[column]]) == 0
  "id" %in% roles || (like_ids && column < time_column[1]) ||
    (!is_regular(time) && (like_ids || "person" %in% roles))
}

# Whether the times are those of a table of counts: evenly spaced, each with as many rows.
is_regular <- function(time) {
  rows <- vctrs::vec_count(as.double(time), sort = "key")
  gaps <- diff(rows$key)
  all(rows$count == rows$count[1]) && (all(gaps == gaps[1]) || all(gaps %in% 28:31))
}

abort_count_column <- function(table, choices) {
  abort_file(
    table$file, "it is not clear which column holds the counts.",
    "Give {.arg count}, from {column_label(table, choices)}, with {.code cumulative = TRUE} for
     running totals. If each row is one case, give {.code count = NA}."
  )
}
