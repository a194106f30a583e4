# What becomes of a result's class when it is edited. Each verb runs as for any tibble, and then the
# class and its hidden attribute stay only if they still describe the rows.

# For each class, the name of its hidden `attribute`, and the `columns` that it cannot do without.
result_classes <- list(
  spread_runs = list(attribute = "spread", columns = c("run", "time", "state")),
  spread_edited = list(attribute = "spread", columns = c("run", "time", "state")),
  spread_forecast = list(attribute = "forecast", columns = c("scenario", "run", "time", "target")),
  spread_comparison = list(attribute = "comparison", columns = "metric"),
  spread_sweep = list(attribute = "comparison", columns = "metric"),
  spread_policies = list(attribute = "comparison", columns = c("scenario", "metric")),
  spread_transmissions = list(attribute = "cases", columns = c("run", "time", "from", "to")),
  spread_intervals = list(columns = "interval"),
  spread_reproduction = list(columns = c("time", "cases", "secondary", "ongoing"))
)

# `out` is what a verb made of the result `from`.
restore_result <- function(out, from) {
  if (!is.data.frame(out)) {
    return(out)
  }
  kind <- result_kind(from)
  attribute <- result_classes[[kind]]$attribute
  hidden <- if (!is.null(attribute)) attr(from, attribute)
  out <- without_class(out, kind)
  if (!has_result_columns(out, kind) || !(is.null(attribute) || is.list(hidden))) {
    return(out)
  }
  if (kind == "spread_runs") {
    return(restore_runs(out, from))
  }
  if (kind == "spread_forecast") hidden <- forecast_with_values(from)
  if (still_holds(kind, out, from, hidden)) with_class(out, kind, hidden) else out
}

restore_runs <- function(out, from) {
  details <- attr(from, "spread")
  # A newer format is left as it is, for the accessors to refuse.
  if (!isTRUE(details[["format"]] <= format_versions[["runs"]])) {
    return(with_class(out, "spread_runs", details))
  }
  details <- details_with_values(from)
  layout <- shared_layout(details)
  # Columns that a verb left alone are the same objects, so comparing them takes no time.
  read <- c("scenario", result_columns, layout$by)
  if (identical(unclass(out)[read], unclass(from)[read]) || !is.null(locate_parts(out, details))) {
    with_class(out, "spread_runs", details)
  } else {
    with_class(out, "spread_edited", layout)
  }
}

result_kind <- function(x) {
  intersect(class(x), names(result_classes))[1]
}

has_result_columns <- function(x, kind) {
  needs <- result_classes[[kind]]
  all(needs$columns %in% names(x)) &&
    (!identical(needs$attribute, "spread") || any(c("count", "incidence") %in% names(x)))
}

with_class <- function(x, kind, hidden) {
  if (!is.null(hidden)) attr(x, result_classes[[kind]]$attribute) <- hidden
  class(x) <- c(kind, class(x))
  x
}

without_class <- function(x, kind) {
  attribute <- result_classes[[kind]]$attribute
  if (!is.null(attribute)) attr(x, attribute) <- NULL
  class(x) <- setdiff(class(x), names(result_classes))
  x
}

still_holds <- function(kind, out, from, hidden) {
  switch(kind,
    spread_forecast = has_forecast_times(out, hidden) &&
      (nrow(out) <= nrow(from) || has_forecast_values(out, hidden)),
    spread_comparison = ,
    spread_policies = ,
    spread_sweep = are_rows_of(out, hidden[["rows"]] %||% from),
    spread_transmissions = !is.null(locate_cases(out, hidden)),
    TRUE
  )
}

# Whether each row of `x` is a different row of `table`, in the columns that they share.
are_rows_of <- function(x, table) {
  shared <- intersect(names(x), names(table))
  plain <- function(x) {
    columns <- lapply(unclass(x)[shared], function(v) if (is.factor(v)) as.character(v) else v)
    vctrs::new_data_frame(columns)
  }
  rows <- match_rows(plain(x), plain(table))
  copies <- function(rows) tabulate(rows, length(table[[1]]))
  !anyNA(rows) && all(copies(rows) <= copies(match_rows(plain(table), plain(table))))
}

# A column whose type was changed matches nothing.
match_rows <- function(x, table) {
  tryCatch(
    vctrs::vec_match(x, table),
    vctrs_error_incompatible_type = function(error) rep(NA_integer_, nrow(x))
  )
}

plain_result <- function(x) {
  without_class(x, result_kind(x))
}

base_verbs <- list(
  "[" = function(x, ...) restore_result(NextMethod(), x),
  "[<-" = function(x, ..., value) restore_result(NextMethod(), x),
  "[[<-" = function(x, ..., value) restore_result(NextMethod(), x),
  "$<-" = function(x, name, value) restore_result(NextMethod(), x),
  "names<-" = function(x, value) restore_result(NextMethod(), x),
  rbind = function(...) {
    tables <- list(...)
    is_result <- vapply(tables, inherits, NA, names(result_classes))
    from <- tables[is_result][[1]]
    tables[is_result] <- lapply(tables[is_result], plain_result)
    restore_result(do.call(rbind, tables), from)
  }
)

dplyr_verbs <- list(
  dplyr_reconstruct = function(data, template) {
    restore_result(dplyr::dplyr_reconstruct(data, plain_result(template)), template)
  },
  dplyr_row_slice = function(data, i, ...) {
    restore_result(dplyr::dplyr_row_slice(plain_result(data), i, ...), data)
  },
  dplyr_col_modify = function(data, cols) {
    restore_result(dplyr::dplyr_col_modify(plain_result(data), cols), data)
  },
  group_by = function(.data, ...) restore_result(NextMethod(), .data),
  rowwise = function(data, ...) restore_result(NextMethod(), data),
  group_modify = function(.data, ...) restore_result(NextMethod(), .data),
  ungroup = function(x, ...) restore_result(NextMethod(), x)
)

tidyr_verbs <- list(
  complete = function(data, ...) restore_result(NextMethod(), data),
  drop_na = function(data, ...) restore_result(NextMethod(), data)
)

# The classes share no parent, since saved results would lack it.
register_result_verbs <- function() {
  verbs <- c(dplyr_verbs, tidyr_verbs)
  names(verbs) <- c(paste0("dplyr::", names(dplyr_verbs)), paste0("tidyr::", names(tidyr_verbs)))
  for (class in names(result_classes)) {
    for (verb in names(base_verbs)) registerS3method(verb, class, base_verbs[[verb]], baseenv())
    for (verb in names(verbs)) vctrs::s3_register(verb, class, verbs[[verb]])
  }
}

.onLoad <- function(libname, pkgname) {
  register_result_verbs()
}
