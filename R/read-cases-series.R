# The places, groups and versions in a file of cases.

# The columns of read_cases()'s result that do not name a series.
case_fields <- c("time", "count", "period", "as_of")

check_series <- function(series, call = caller_env()) {
  is_values <- function(x) is.atomic(x) && length(x) > 0 && !anyNA(x)
  valid <- is_values(series) ||
    (is.list(series) && length(series) > 0 && all(vapply(series, is_values, NA)))
  if (!is.null(series) && !valid) {
    abort_argument(series, "values to keep, such as `c(state = \"Ohio\")`", "series", call)
  }
}

# Keeps the rows that have one of the values given for each column.
pick_series <- function(table, series) {
  if (is.null(series)) {
    return(table)
  }
  values <- lapply(as.list(series), function(x) {
    clean_cells(if (is.numeric(x)) sprintf("%.15g", x) else enc2utf8(as.character(x)))
  })
  columns <- unlist(Map(rlang::names2(series), values, f = function(name, values) {
    if (nzchar(name)) find_column(table, name, "series") else column_holding(table, values[1])
  }))
  kept <- TRUE
  for (column in unique(columns)) {
    cells <- cell_text(table$columns[[column]])
    wanted <- unlist(values[columns == column], use.names = FALSE)
    match_known(wanted, unique(cells), "value", "series", table$file$call)
    warn_similar_labels(table, column)
    kept <- kept & cells %in% wanted
  }
  if (!any(kept)) {
    abort_file(table$file, "no row has all the values in {.arg series}.")
  }
  note <- paste("kept the rows of", toString(quoted(unlist(values))))
  table$file$notes <- c(table$file$notes, note)
  table$picked <- columns
  keep_rows(table, which(kept))
}

# Labels are never changed, but two spellings of one are more often a slip than two places.
warn_similar_labels <- function(table, columns) {
  for (column in columns) {
    labels <- unique(cell_text(table$columns[[column]]))
    keys <- gsub(" |[.]$", "", utf8::utf8_normalize(labels, map_case = TRUE, map_compat = TRUE))
    again <- anyDuplicated(keys)
    if (again > 0) {
      cli::cli_warn(
        "In {.val {table$file$name}}, {.val {labels[keys == keys[again]]}} are different series.",
        call = table$file$call
      )
    }
  }
}

column_holding <- function(table, value) {
  rows <- lapply(table$columns, function(cells) which(cell_text(cells) == value))
  found <- which(lengths(rows) > 0)
  if (length(found) == 0) {
    if (value %in% table$names) {
      abort_file(table$file, "{.val {value}} is a column.", "Give it as {.arg count}.")
    }
    known <- unique(unlist(table$columns[label_columns(table, table$wide[c("time", "count")])]))
    match_known(value, known, "value", "series", table$file$call)
  }
  if (length(unique(rows[found])) > 1) {
    abort_file(
      table$file, "{.val {value}} is in {column_label(table, found)}.",
      "Name the column in {.arg series}, as in
       {.code series = c({column_label(table, found[1])} = {quoted(value)})}."
    )
  }
  found[1]
}

# The columns, besides those `taken`, that vary and may name a series. Their names are "known" where
# the heading is that of a place or a group.
label_columns <- function(table, taken) {
  keys <- table_keys(table)
  numbers <- holds_counts(table)
  known <- is_label_key(keys, numbers)
  text <- !numbers & !columns_mostly(table, looks_like_date) & is.na(time_part(keys))
  varies <- vapply(table$columns, vctrs::vec_unique_count, 0) > 1
  found <- setdiff(which((known | text) & varies), unlist(taken))
  rlang::set_names(found, ifelse(known[found], "known", "other"))
}

label_names <- function(table, columns) {
  names <- table$names[columns] %||% character(length(columns))
  ifelse(nzchar(names), names, paste0("column_", columns))
}

# A data frame of some columns as text, under names that the result does not use for its own.
label_frame <- function(table, columns, reserved = case_fields) {
  names <- make.unique(c(reserved, label_names(table, columns)), "_")[-seq_along(reserved)]
  labels <- rlang::set_names(lapply(table$columns[columns], cell_text), names)
  vctrs::new_data_frame(labels, n = table$rows)
}

# The columns that, with `when` (the time and any version), tell all rows apart.
series_columns <- function(table, columns, when) {
  key <- function(columns) vctrs::vec_cbind(when, label_frame(table, columns))
  apart <- function(columns) !vctrs::vec_duplicate_any(key(columns))
  if (!vctrs::vec_duplicate_any(when$time)) {
    return(integer())
  }
  found <- label_columns(table, columns)
  # A remark beside a repeated row does not make it a series.
  if (mean(vctrs::vec_duplicate_detect(when)) < 0.5) found <- found[names(found) == "known"]
  if (!apart(found)) {
    rows <- vctrs::vec_group_id(key(found))
    again <- anyDuplicated(rows)
    twins <- c(match(rows[again], rows), again)
    copy <- all(vapply(table$columns, function(cells) anyDuplicated(cells[twins]) > 0, NA))
    abort_row(
      table, again,
      "the time {format(when$time[again])} is also on line {first_line(table, rows, again)}.",
      c(
        if (copy) "The two rows are the same in every column. If one is a copy, delete it.",
        "If a column tells the rows apart, give it as {.arg by}, or as {.arg as_of} if it dates
         versions of a count. To add up all rows of one time, give {.code by = NA}. To keep only
         some rows, give {.arg series}. If each row is one case, give {.code count = NA}."
      )
    )
  }
  others <- found[names(found) == "other"]
  for (column in others[order(-vapply(table$columns[others], vctrs::vec_unique_count, 0))]) {
    if (apart(found[found != column])) found <- found[found != column]
  }
  unname(found)
}

# Refuses to add up rows, those with the same `group`, where that would count cases twice.
check_addable <- function(table, columns, group, counts) {
  labels <- label_columns(table, list(columns, table$picked))
  for (column in labels) {
    cells <- cell_text(table$columns[[column]])
    mixed <- group %in% group[cells != cells[match(group, group)]]
    total <- mixed & grepl("^(totals?|all|overall|world|national)( |$)", tolower(cells))
    # Where places and ages both have a total, a place's shows only within one age.
    crossed <- Filter(function(other) !determines(table$columns[[other]], cells), labels)
    within <- vctrs::vec_group_id(vctrs::vec_cbind(label_frame(table, crossed), count = group))
    usual <- c(usual_totals(cells, counts, group), usual_totals(cells, counts, within))
    row <- match(TRUE, total | (mixed & cells %in% usual))
    if (!is.na(row)) {
      abort_row(
        table, row, "{.val {cells[row]}} seems to be a total of other rows.",
        "Pick it, or the rows to add up, with {.arg series}."
      )
    }
  }
}

# Names the parts of a sum, as one may be a total that check_addable() cannot recognise.
describe_sum <- function(table, columns) {
  series <- vctrs::vec_group_id(label_frame(table, columns$by))
  cells <- lapply(table$columns[label_columns(table, columns)], cell_text)
  parts <- unique(unlist(Filter(function(cells) !determines(series, cells), cells)))
  paste0("rows added up", if (length(parts) > 0) paste(" over", toString(quoted(parts), 120)))
}

# Whether each value of `x` goes with one value of `y`, as a place's code does with its name.
determines <- function(x, y) {
  all(y == y[match(x, x)])
}

# The `labels` whose count is mostly the sum of the others in its `group`.
usual_totals <- function(labels, counts, group) {
  # Two parts that are equal are each half of the sum too, so it takes three rows to tell.
  sums <- rowsum(cbind(counts, counts > 0), group, na.rm = TRUE)[group, , drop = FALSE]
  telling <- sums[, 2] > 2
  whole <- abs(2 * counts - sums[, 1]) <= 0.01 * counts
  by_label <- split(whole[telling] %in% TRUE, labels[telling])
  names(Filter(function(x) sum(x) > max(2, length(x) / 2), by_label))
}

# A version may hold only the counts that changed, so its sum is not the total at that time.
check_versions_apart <- function(table, columns, when, labels) {
  if (length(unique(when[["as_of"]])) < 2) {
    return()
  }
  kept <- vctrs::vec_cbind(when["time"], labels)
  others <- label_columns(table, columns)
  groups <- label_frame(table, c(columns$by, others[names(others) == "known"]))
  whole <- vctrs::vec_cbind(when["time"], groups)
  mixed <- vctrs::vec_unique_count(whole) > vctrs::vec_unique_count(kept)
  if (mixed || vctrs::vec_duplicate_any(vctrs::vec_cbind(when, labels))) {
    abort_file(
      table$file, "counts in several versions cannot be added up.",
      "Leave out {.arg by}, or pick one version with {.arg series}."
    )
  }
}

# Whether each row is the newest version among those with the same `key`.
is_latest_version <- function(key, as_of) {
  if (is.null(as_of)) {
    return(rep(TRUE, vctrs::vec_size(key)))
  }
  newest_first <- order(as_of, decreasing = TRUE)
  seq_along(as_of) %in% newest_first[vctrs::vec_unique_loc(vctrs::vec_slice(key, newest_first))]
}
