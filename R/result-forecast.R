# Whether a forecast's origin and data are those of its rows.

forecast_details <- function(x, column, arg, call) {
  details <- attr(x, "forecast")
  check_format(if (is.list(details)) details[["format"]], "forecast", arg, call)
  check_columns_kept(x, c("scenario", "run", "time", "target", column), arg, call)
  if (!has_forecast_times(x, details)) abort_mixed_rows(arg, call)
  details
}

# A saved forecast may have no `times` or `values`, but its times are whole units from its origin.
has_forecast_times <- function(x, details) {
  if (!is_time_on(new_clock(details$origin), x$time)) {
    return(FALSE)
  }
  time <- unique(as.numeric(x$time))
  if (is.null(details[["times"]])) {
    return(isTRUE(all(snap(time - as.numeric(details$origin)) %% 1 == 0)))
  }
  all(time %in% details$times)
}

# Whether the counts are those of the fit that `details` describes. Each scenario must be one of its
# own under any name, or a new one with the same past.
has_forecast_values <- function(x, details) {
  if (is.null(details[["values"]])) {
    return(TRUE)
  }
  size <- length(details$values$value) / length(details$scenarios)
  run <- match(x$run, seq_len(size / length(details$times)))
  cell <- match(as.numeric(x$time), details$times) + length(details$times) * (run - 1)
  same <- function(k, rows, columns) {
    at <- cell[rows] + size * (k - 1)
    equal <- function(name) isTRUE(all(x[[name]][rows] == details$values[[name]][at]))
    length(rows) > 0 && length(columns) > 0 && all(vapply(columns, equal, NA))
  }
  columns <- intersect(names(details$values), names(x))
  all(vapply(split(seq_along(cell), x$scenario, drop = TRUE), function(rows) {
    new <- !x$scenario[rows[1]] %in% details$scenarios
    any(vapply(seq_along(details$scenarios), same, NA, rows, columns)) ||
      (new && same(1, rows[x$time[rows] <= details$origin], intersect("value", columns)))
  }, NA))
}

# The details of `x`. A saved forecast without `values` takes them from its rows while it has all.
forecast_with_values <- function(x) {
  details <- attr(x, "forecast")
  columns <- c("scenario", "run", "time", "value", "reported")
  if (!is.null(details[["values"]]) || !all(columns %in% names(x)) || nrow(x) == 0) {
    return(details)
  }
  scenarios <- unique(as.character(x$scenario))
  times <- unique(as.numeric(x$time))
  runs <- seq_along(unique(x$run))
  whole <- list(
    rep(scenarios, each = length(times) * length(runs)),
    rep(runs, each = length(times), times = length(scenarios)),
    rep(times, length(runs) * length(scenarios))
  )
  if (!identical(list(as.character(x$scenario), x$run, as.numeric(x$time)), whole)) {
    return(details)
  }
  c(details, list(scenarios = scenarios, times = times, values = unclass(x)[columns[4:5]]))
}

# A count less complete than this says less of its final value than the fitted runs do.
least_complete <- 0.9

# The data behind one target of a forecast, with any from before the fit's window, as a series of
# one run. Counts are scaled up for late reports.
forecast_data <- function(details, target, call) {
  fit <- details[["fit"]]
  rows <- if (is.null(fit)) details$observed else observed_table(bind_series(fit, call))
  if (!is.null(rows[["target"]])) rows <- rows[rows$target == target, ]
  complete <- rep_len(rows[["complete"]] %||% 1, nrow(rows))
  known <- !is.na(rows$count) & complete >= least_complete
  time <- as.numeric(rows$time[known])
  list(
    time = time, since = if (details$measure == "incidence") time - rows$period[known],
    values = matrix(round(rows$count / complete)[known])
  )
}
