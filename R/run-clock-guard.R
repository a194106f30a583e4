# R compares a Date with a number as days since 1970, so `time >= 10` would hold from the first day.
# The user's conditions and functions run with comparisons that refuse this. A subclass of Date
# cannot do it: before R 4.3, its methods would clash with those of a plain Date.

comparisons <- c("<", "<=", ">", ">=", "==", "!=", "%in%")

# A child of `home` in which to evaluate `code`. It also guards the user's functions that the code
# names, to `depth` calls down.
guard_dates <- function(code, home, depth = 2) {
  guarded <- new.env(parent = home)
  for (name in unique(all.names(code))) {
    if (name %in% comparisons) {
      guarded[[name]] <- guard_comparison(get(name, home, mode = "function"))
    } else if (depth > 0) {
      # A name may be that of a missing argument.
      value <- if (exists(name, home)) tryCatch(get(name, home), error = function(error) NULL)
      if (is_users_function(value)) guarded[[name]] <- guard_function(value, depth - 1)
    }
  }
  guarded
}

is_users_function <- function(x) {
  typeof(x) == "closure" && !is.object(x) && !isNamespace(environment(x))
}

guard_function <- function(fn, depth = 2) {
  if (is_users_function(fn)) environment(fn) <- guard_dates(body(fn), environment(fn), depth)
  fn
}

guard_comparison <- function(compare) {
  force(compare)
  function(e1, e2) {
    if (is.object(e1)) check_comparable(e1, e2) else if (is.object(e2)) check_comparable(e2, e1)
    compare(e1, e2)
  }
}

# A `for` loop over Dates gives bare days since 1970, which compare rightly. They are told from
# days of a run by being nearer to the date than to 0.
check_comparable <- function(date, number) {
  if (!inherits(date, "Date") || !is.numeric(number) || min(length(date), length(number)) != 1) {
    return(invisible())
  }
  if (any(abs(number) < abs(number - as.numeric(date)), na.rm = TRUE)) {
    cli::cli_abort(
      c(
        "The Date {format(date[1])} is compared with the bare number {number[1]}.",
        i = "R would take the number for days since 1970. Compare a Date with a Date, such as the
             first day plus 10, and a number with a number."
      ),
      call = NULL
    )
  }
}
