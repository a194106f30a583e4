# An adaptive tempered sequential Monte Carlo sampler (Del Moral, Doucet and Jasra 2006).
#
# A particle is the `scores` of its parameters, whose prior is standard normal, and the `keys` that
# fix its run's random numbers. It carries the `sums` of that run and its `log_likelihood`. The
# target at temperature t is the prior times the likelihood to the power t.

max_stages <- 60
last_stage_effort <- 6

# `target` has the `dimension`, which parameters are only for `observing`, and the functions
# simulate(scores, keys), summarise(counts) and log_likelihood(scores, sums).
temper <- function(target, size, moves) {
  report <- progress_reporter("Fitting", 1) %||% identity
  simulations <- 0
  # A key of NA asks for random numbers that no run has used.
  evaluate <- function(scores, keys) {
    keys <- ifelse(is.na(keys), simulations + seq_along(keys), keys)
    simulations <<- simulations + length(keys)
    new_particles(target, scores, keys, target$summarise(target$simulate(scores, keys)))
  }
  # Most runs from the prior are far from the data, so the first stage chooses among more of them.
  particles <- evaluate(normal_matrix(4 * size, target$dimension), rep(NA, 4 * size))
  temperature <- 0
  step <- 1
  stages <- list()
  while (temperature < 1 && length(stages) < max_stages) {
    before <- temperature
    temperature <- next_temperature(particles$log_likelihood, before, size / 2)
    weights <- relative_weights(particles$log_likelihood, temperature - before)
    particles <- slice_particles(particles, resample(weights, size))

    last <- temperature == 1
    most <- moves * if (last) last_stage_effort else 1
    accepted <- tried <- c(same = 0, new = 0)
    for (move in seq_len(most)) {
      moved <- move_runs(particles, evaluate, temperature, step)
      particles <- move_observation(moved$particles, target, temperature)
      accepted <- accepted + moved$accepted
      tried <- tried + moved$tried
      step <- min(step * exp(moved$accepted[["same"]] / max(moved$tried[["same"]], 1) - 0.2), 2)
      step <- max(step, 0.1)
      report(if (last) 0.6 + 0.4 * move / most else 0.6 * temperature^0.25)
      if (effective_outbreaks(particles$keys) > 0.6 * size) break
    }
    stages <- c(stages, list(tibble::tibble(
      temperature = temperature, moves = move,
      accepted_same = accepted[["same"]] / tried[["same"]],
      accepted_new = accepted[["new"]] / tried[["new"]],
      outbreaks = effective_outbreaks(particles$keys)
    )))
  }
  c(particles, list(stages = vctrs::vec_rbind(!!!stages), simulations = simulations))
}

new_particles <- function(target, scores, keys, sums) {
  log_likelihood <- target$log_likelihood(scores, sums)
  log_likelihood[!is.finite(log_likelihood)] <- -1e100
  list(scores = scores, keys = keys, sums = sums, log_likelihood = log_likelihood)
}

slice_particles <- function(particles, rows) {
  lapply(particles, vctrs::vec_slice, rows)
}

normal_matrix <- function(rows, columns) {
  matrix(stats::rnorm(rows * columns), rows)
}

effective_size <- function(weights) {
  sum(weights)^2 / sum(weights^2)
}

effective_outbreaks <- function(keys) {
  effective_size(tabulate(match(keys, keys)))
}

relative_weights <- function(log_likelihood, power) {
  exp(power * (log_likelihood - max(log_likelihood)))
}

# The highest temperature whose weights keep an effective sample of `wanted`.
next_temperature <- function(log_likelihood, temperature, wanted) {
  spare <- function(log_rise) {
    effective_size(relative_weights(log_likelihood, exp(log_rise))) - wanted
  }
  most <- log1p(-temperature)
  if (spare(most) >= 0) 1 else temperature + exp(stats::uniroot(spare, c(-300, most))$root)
}

# Systematic resampling.
resample <- function(weights, size) {
  points <- (seq_len(size) - stats::runif(1)) / size
  pmin(findInterval(points, cumsum(weights) / sum(weights)) + 1L, length(weights))
}

# The upper Cholesky factor of the scores' covariance.
score_spread <- function(scores) {
  chol(stats::cov(scores) + diag(1e-10, ncol(scores)))
}

# `log_bias` is the log of the proposal's density backwards over its density forwards.
metropolis <- function(particles, proposed, temperature, log_bias = 0) {
  log_target <- function(x) temperature * x$log_likelihood - rowSums(x$scores^2) / 2
  log_ratio <- log_target(proposed) - log_target(particles) + log_bias
  accept <- log(stats::runif(length(log_ratio))) < log_ratio
  list(
    particles = Map(vctrs::vec_assign, particles, list(accept), slice_particles(proposed, accept)),
    accept = accept
  )
}

# One move of each particle. Some take a small step with the random numbers that they have. The rest
# try a new run, with parameters from a t distribution that is matched to all the particles.
move_runs <- function(particles, evaluate, temperature, step) {
  scores <- particles$scores
  size <- nrow(scores)
  dimension <- ncol(scores)
  freedom <- 8
  centre <- colMeans(scores)
  spread <- score_spread(scores)
  log_density <- function(x) {
    distance <- colSums(backsolve(spread, t(x) - centre, transpose = TRUE)^2)
    -(freedom + dimension) / 2 * log1p(distance / freedom)
  }
  new <- stats::runif(size) < 0.75
  noise <- normal_matrix(size, dimension) %*% spread
  proposal <- scores + noise * step / sqrt(dimension)
  afresh <- rep(centre, each = size) + noise * sqrt(freedom / stats::rchisq(size, freedom))
  proposal[new, ] <- afresh[new, ]
  proposed <- evaluate(proposal, replace(particles$keys, new, NA))
  log_bias <- new * (log_density(scores) - log_density(proposal))
  moved <- metropolis(particles, proposed, temperature, log_bias)
  list(
    particles = moved$particles, tried = c(same = sum(!new), new = sum(new)),
    accepted = c(same = sum(moved$accept & !new), new = sum(moved$accept & new))
  )
}

# The reporting fraction and the dispersion move without a simulation.
move_observation <- function(particles, target, temperature) {
  if (!any(target$observing)) {
    return(particles)
  }
  scores <- particles$scores
  part <- scores[, target$observing, drop = FALSE]
  scores[, target$observing] <- part + normal_matrix(nrow(part), ncol(part)) %*% score_spread(part)
  proposed <- new_particles(target, scores, particles$keys, particles$sums)
  metropolis(particles, proposed, temperature)$particles
}
