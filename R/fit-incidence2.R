# Counts from the incidence2 package, and times in the classes of grates that it uses. Both label a
# period by its first day. Other data pass through.

as_dated_counts <- function(data, call) {
  counted <- inherits(data, "incidence2")
  if (counted) data <- incidence2_table(data, call)
  time <- if (is.data.frame(data)) data[["time"]]
  grouped <- any(startsWith(class(time), "grates_"))
  if (!counted && !grouped) {
    return(data)
  }
  if (grouped) {
    # A saved table may be opened before the package that has its methods.
    rlang::check_installed("grates", call = call)
    first <- if (inherits(time, "grates_int_period")) as.integer else as.Date
    data$time <- first(time + 1L) - 1L
    data$period <- as.numeric(data$time - first(time)) + 1
  } else {
    data$period <- rep(1, nrow(data))
  }
  data <- data[order(data$time), ]
  if (counted) check_incidence2_gaps(unique(data[c("time", "period")]), call)
  data
}

incidence2_table <- function(x, call) {
  columns <- c(time = attr(x, "date_index"), count = attr(x, "count_value"))
  others <- c(attr(x, "groups"), attr(x, "count_variable"))
  check_columns_kept(x, c(columns, others), "data", call)
  table <- lapply(unclass(x)[setdiff(others, names(columns))], as.character)
  table <- Filter(function(labels) vctrs::vec_unique_count(labels) > 1, table)
  tibble::tibble(time = x[[columns[["time"]]]], count = x[[columns[["count"]]]], !!!table)
}

# incidence() leaves out a period with no cases, and one with no report, alike.
check_incidence2_gaps <- function(rows, call) {
  if (!inherits(rows$time, "Date") && !is.numeric(rows$time)) {
    return(invisible())
  }
  gaps <- diff(as.numeric(rows$time))
  if (length(gaps) > 1 && all(rows$period == 1) && isTRUE(all(gaps %% 7 == 0))) {
    cli::cli_abort(
      c(
        "The dates of {.arg data} are weeks apart, but it does not say which days each one covers.",
        i = "Give {.fn incidence2::incidence} an {.arg interval}, such as {.val epiweek}."
      ),
      call = call
    )
  }
  after <- match(TRUE, gaps > rows$period[-1])
  if (!is.na(after)) {
    cli::cli_warn(c(
      "{.arg data} skips some periods, first after {format(rows$time[after])}. They are taken as
       missing, not as 0.",
      i = "If they had no cases, use {.fn incidence2::complete_dates}."
    ))
  }
}
