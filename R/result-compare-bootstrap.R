# The statistics behind compare_runs() and sweep_epsilon().

error_metrics <- c(
  largest = "Largest gap", rms = "RMS gap", peak = "Peak", final_size = "Final size"
)

least_runs <- 5

check_level <- function(level, call = caller_env()) {
  check_number(level, min = 0.5, max = 0.999, call = call)
}

check_bootstrap <- function(level, resamples, call = caller_env()) {
  check_level(level, call)
  check_number(resamples, min = 100, max = 1e5, whole = TRUE, call = call)
}

# A run is a column of shares of the population: its peak, its final size, and then its curves.
# `scatter` is the runs about their mean, scaled so that a sum with normal weights has the variance
# of that mean.
new_ensemble <- function(x, states, arg, call, like = NULL) {
  parts <- result_parts(x, "count", arg, call)
  check_one_scenario(parts, arg, call)
  details <- parts[[1]]$details
  shape <- list(
    "number of nodes" = as.numeric(details$nodes), states = sort(details$states),
    "infected states" = sort(details$infected), times = as.numeric(sort(unique(x$time)))
  )
  check_same_shape(shape, like$shape, arg, "reference", call)
  size <- length(unique(x$run))
  check_enough_runs(size, arg, call)
  outbreaks <- summarise_runs(x, 0, arg, call)
  sorted <- order(outbreaks$run)
  outbreaks <- outbreaks[sorted, ]
  # Each run's own seed and number, which pooling does not change.
  own <- take_rows(bind_columns(lapply(parts, function(part) {
    runs <- part$details$runs[kept_runs(part)]
    list(seed = rep(part$details$seed, length(runs)), runs = runs)
  })), sorted)
  curves <- lapply(states, function(state) {
    state_totals(x, state, "count", details$strata, arg = arg, call = call)
  })
  shares <- do.call(rbind, c(list(outbreaks$peak, outbreaks$final_size), curves)) / details$nodes
  mean <- rowMeans(shares)
  list(
    shape = shape, nodes = details$nodes, seed = own$seed, runs = own$runs, mean = mean,
    scatter = (shares - mean) / sqrt(size * (size - 1))
  )
}

check_one_scenario <- function(parts, arg, call) {
  if (length(unique(lapply(parts, `[[`, "scenario"))) > 1) {
    cli::cli_abort("{.arg {arg}} has several scenarios. Keep the rows of one.", call = call)
  }
}

check_same_shape <- function(shape, like, arg, like_arg, call) {
  for (part in names(like)) {
    if (!isTRUE(all.equal(shape[[part]], like[[part]], tolerance = 1e-12))) {
      cli::cli_abort("{.arg {arg}} and {.arg {like_arg}} must have the same {part}.", call = call)
    }
  }
}

check_enough_runs <- function(size, arg, call) {
  if (size < least_runs) {
    cli::cli_abort(
      "{.arg {arg}} needs at least {least_runs} runs to tell error from noise, not {size}.",
      call = call
    )
  }
}

curve_rows <- -(1:2)

# The metrics of each column of gaps between means. Each is a norm, so noise can change it by no
# more than the noise's own metric.
error_sizes <- function(gaps) {
  gaps <- abs(as.matrix(gaps))
  curves <- gaps[curve_rows, , drop = FALSE]
  cbind(apply(curves, 2, max), sqrt(colMeans(curves^2)), gaps[1, ], gaps[2, ], deparse.level = 0)
}

# A run's weights go by its seed and number, so runs that share random numbers are resampled
# together. The reference is the last ensemble. `unit_floor` bounds the noise in its mean alone.
new_bootstrap <- function(ensembles, level, resamples, seed, call) {
  keys <- unique(unlist(lapply(ensembles, run_keys)))
  reference <- ensembles[[length(ensembles)]]
  check_memory(
    8 * resamples * (4 * length(keys) + 6 * length(reference$mean)), "The bootstrap",
    "Use fewer {.arg resamples}, times or runs.", call
  )
  draw <- function(rows) matrix(stats::rnorm(rows * resamples), rows)
  force(seed)
  weights <- withr::with_seed(
    seed %% .Machine$integer.max, draw(length(keys)),
    .rng_kind = "Mersenne-Twister", .rng_normal_kind = "Inversion", .rng_sample_kind = "Rejection"
  )
  fewest <- min(lengths(lapply(ensembles, `[[`, "runs")))
  tail <- (1 + level) / 2
  widen <- stats::qt(tail, fewest - 1) / stats::qnorm(tail)
  bootstrap <- list(keys = keys, weights = widen * weights, level = level)
  bootstrap$reference_noise <- reference$scatter %*% weights_of(reference, bootstrap)
  bootstrap$unit_floor <- noise_bound(bootstrap$reference_noise, level)
  bootstrap
}

run_keys <- function(ensemble) {
  sprintf("%.0f %d", ensemble$seed, ensemble$runs)
}

weights_of <- function(ensemble, bootstrap) {
  bootstrap$weights[match(run_keys(ensemble), bootstrap$keys), , drop = FALSE]
}

noise_bound <- function(noise, level) {
  apply(error_sizes(noise), 2, stats::quantile, level, names = FALSE)
}

measure_errors <- function(ensemble, reference, bootstrap) {
  noise <- ensemble$scatter %*% weights_of(ensemble, bootstrap) - bootstrap$reference_noise
  margin <- noise_bound(noise, bootstrap$level)
  error <- error_sizes(ensemble$mean - reference$mean)[1, ]
  tibble::as_tibble(list(
    metric = factor(names(error_metrics), names(error_metrics)),
    value = c(NA, NA, ensemble$mean[1:2]),
    reference = c(NA, NA, reference$mean[1:2]),
    error = error,
    lower = pmax(error - margin, 0),
    upper = pmin(error + margin, 1),
    floor = bootstrap$unit_floor * sqrt(1 + length(reference$runs) / length(ensemble$runs)),
    resolved = error > margin
  ))
}

# Fits mean curves = limit + direction * step^order; an exact ensemble has a step of 0. A slope
# through the logarithms of the errors would flatten where they meet the noise floor. Here each
# ensemble's mean is projected on the direction of the error, which leaves a signed number whose
# noise averages to 0, so steps with unresolved errors can take part. A bias that no step removes
# shows as an order near 0. Gives the order and its interval.
fit_order <- function(ensembles, steps, bootstrap) {
  means <- do.call(cbind, lapply(ensembles, function(x) x$mean[curve_rows]))
  direction <- means %*% (steps - mean(steps))
  heights <- drop(crossprod(means, direction))
  noise <- do.call(rbind, lapply(ensembles, function(x) {
    crossprod(direction, x$scatter[curve_rows, , drop = FALSE]) %*% weights_of(x, bootstrap)
  }))
  orders <- seq(0.01, 4, 0.01)
  powers <- scale(outer(steps / max(steps), orders, `^`))
  best <- orders[max.col(crossprod(cbind(heights, heights + noise), powers), "first")]
  ends <- stats::quantile(best[-1], (1 + c(-1, 1) * bootstrap$level) / 2, names = FALSE)
  # An end of the grid is no bound.
  c(best[1], if (ends[1] > min(orders)) ends[1] else 0, if (ends[2] < max(orders)) ends[2] else Inf)
}
