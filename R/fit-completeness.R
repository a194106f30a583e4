# How much of each count has been reported so far.

# Versions are followed for this many periods, or days, over this many of the latest counts.
revision_lags <- c(periods = 8, days = 28)
revision_counts <- c(periods = 10, days = 28)

# For each of `rows`, the share that is `complete`, and the `doubt`: its coefficient of variation.
row_completeness <- function(rows, versions, given, call) {
  result <- tibble::tibble(complete = rep(1, nrow(rows)), doubt = 0)
  if (!is.null(given)) {
    check_numbers(given, min = 0, max = 1, above = TRUE, arg = "completeness", call = call)
    newest <- utils::tail(seq_len(max(which(!is.na(rows$count)))), length(given))
    result$complete[newest] <- utils::tail(given, length(newest))
  } else if (anyDuplicated(versions$time)) {
    result <- learn_completeness(rows, versions)
  }
  result
}

# The chain ladder: how much the latest counts grew from each age to the next.
learn_completeness <- function(rows, versions) {
  period <- utils::tail(rows$period, 1)
  kind <- if (period == 1) "days" else "periods"
  lags <- revision_lags[[kind]]
  age_of <- function(time, as_of) floor((as.numeric(as_of) - as.numeric(time)) / period)
  age <- age_of(rows$time, max(versions$as_of))
  # Column k has the counts as they stood at age k - 1. `versions` are sorted by `as_of`.
  stood <- matrix(NA_real_, nrow(rows), lags + 1)
  for (k in 0:lags) {
    known <- versions[age_of(versions$time, versions$as_of) <= k, ]
    stood[match(known$time, rows$time), k + 1] <- known$count
    stood[age < k, k + 1] <- NA
  }
  latest <- function(usable) utils::tail(which(usable), revision_counts[[kind]])
  growth <- vapply(seq_len(lags), function(k) {
    own <- latest(!is.na(stood[, k] + stood[, k + 1]))
    # Ten cases that did not change keep a few small counts from saying much.
    (sum(stood[own, k + 1]) + 10) / (sum(stood[own, k]) + 10)
  }, 0)
  complete <- c(1 / rev(cumprod(rev(growth))), 1)
  row_complete <- complete[pmin(age, lags) + 1]
  doubt <- vapply(seq_len(lags), function(k) {
    own <- latest(!is.na(stood[, k] + rows$count) & age >= k)
    expected <- rows$count[own] / row_complete[own] * complete[k]
    sqrt(sum((stood[own, k] - expected)^2 / (expected + 1)) / max(sum(expected + 1), 1))
  }, 0)
  tibble::tibble(complete = row_complete, doubt = c(doubt, 0)[pmin(age, lags) + 1])
}
