# Resampling alone would leave few values of each parameter. Where a parameter can change without a
# new simulation, it takes Metropolis steps. The others are shaken.

# The fitted parameters that only the walk's history bears on.
walk_parameters <- function(fit) {
  if (!is.null(fit$varying)) intersect(c("beta", "seasonality", "walk_sd"), names(fit$priors))
}

reporting_names <- function(fit) {
  vapply(fit$series, `[[`, "", "reporting")
}

# Whether a particle can stand for a larger or smaller epidemic with the same reported counts. All
# its cases, past and present, must be free to change in number.
is_scalable <- function(fit, shared) {
  shared$magnify && fit$warm_up && all(reporting_names(fit) %in% names(fit$priors)) &&
    !isTRUE(fit$fixed[["importation"]] > 0) &&
    !any(vapply(shared$agenda, inherits, NA, "spread_move"))
}

# Multiplies each particle's epidemic by `ratio`, and divides its reporting fractions by it.
scale_epidemic <- function(fit, particles, ratio) {
  values <- particle_values(fit, particles$scores)
  for (name in intersect(c(reporting_names(fit), "importation"), names(fit$priors))) {
    value <- values[[name]] * if (name == "importation") ratio else 1 / ratio
    score <- prior_score(fit$priors[[name]], value)
    particles$scores[, match(name, names(fit$priors))] <- pmin(pmax(score, -8), 8)
  }
  particles$weight <- particles$weight * ratio
  particles$ended_by <- particles$ended_by * ratio
  particles$depleted <- particles$depleted * ratio
  particles$paths[] <- lapply(particles$paths, `*`, ratio)
  particles
}

# A shake that keeps the parameters' mean and covariance (Liu and West 2001).
jitter_parameters <- function(fit, shared, particles) {
  reporting <- reporting_names(fit)
  # Magnified cases can stand for more people or fewer, so the reporting fractions can move too.
  scalable <- is_scalable(fit, shared)
  by_walk <- scalable && !is.null(fit$varying)
  free <- shared$magnify && all(reporting %in% names(fit$priors))
  main <- if (free && !by_walk) reporting[main_series(fit$series)]
  still <- c(
    setdiff(reporting, main), vapply(fit$series, `[[`, "", "dispersion"), walk_parameters(fit),
    names(of_kind(shared$parameters, "initial"))
  )
  moving <- !names(fit$priors) %in% still
  if (!any(moving)) {
    return(particles)
  }
  scores <- particles$scores[, moving, drop = FALSE]
  centre <- rep(colMeans(scores), each = nrow(scores))
  kept <- 0.95
  noise <- normal_matrix(nrow(scores), ncol(scores)) %*% score_spread(scores)
  shaken <- centre + kept * (scores - centre) + sqrt(1 - kept^2) * noise
  if (!is.null(main)) {
    fraction <- function(x) {
      pmin(prior_value(fit$priors[[main]], x[, names(fit$priors)[moving] == main]), 1)
    }
    particles <- scale_epidemic(fit, particles, fraction(scores) / fraction(shaken))
    if (!scalable) particles$ended_by <- 1
  }
  particles$scores[, moving] <- shaken
  particles
}

# Given a particle's true counts, its reporting fractions and dispersions take Metropolis steps.
move_observing <- function(fit, shared, particles, to) {
  count <- nrow(particles)
  for (j in seq_along(fit$series)) {
    series <- fit$series[[j]]
    rows <- rows_between(series, shared, 0, to)
    columns <- which(names(fit$priors) %in% series[observation_parameters])
    if (nrow(rows) == 0 || length(columns) == 0) next
    totals <- row_totals(particles$paths[[j]], series, rows, shared$setup$clock)
    log_target <- function(scores) {
      values <- particle_values(fit, scores)
      rows_log_likelihood(totals, rows, values[[series$reporting]], values[[series$dispersion]]) -
        rowSums(scores^2) / 2
    }
    current <- log_target(particles$scores)
    for (column in columns) {
      scores <- particles$scores
      is_reporting <- names(fit$priors)[column] == series$reporting
      size <- if (is_reporting) 10^stats::runif(count, -1.5, 0) else 1.2
      scores[, column] <- scores[, column] + size * stats::rnorm(count)
      proposed <- log_target(scores)
      accept <- which(log(stats::runif(count)) < proposed - current)
      particles$scores[accept, ] <- scores[accept, ]
      current[accept] <- proposed[accept]
    }
  }
  particles
}

# Other values of these parameters give the same reproduction numbers by another walk. So each is
# accepted by how likely that walk is. `stepped` says at which of the filter's steps it moved.
move_transmission <- function(fit, shared, particles, stepped) {
  if (is.null(fit$varying)) {
    return(particles)
  }
  count <- nrow(particles)
  walk_density <- function(levels, values) {
    walk_log_density(fit$varying, levels[, stepped, drop = FALSE], values$walk_sd)
  }
  accepted <- function(log_ratio) which(log(stats::runif(count)) < log_ratio)
  for (sweep in 1:3) {
    for (name in walk_parameters(fit)) {
      column <- match(name, names(fit$priors))
      before <- after <- particle_values(fit, particles$scores)
      score <- particles$scores[, column] + 10^stats::runif(count, -0.7, 0.3) * stats::rnorm(count)
      after[[name]] <- prior_value(fit$priors[[name]], score)
      levels <- particles$levels + switch(name,
        beta = log(before$beta / after$beta),
        seasonality = (before$seasonality - after$seasonality) * particles$pushes,
        0
      )
      own <- accepted(
        walk_density(levels, after) - walk_density(particles$levels, before) +
          (particles$scores[, column]^2 - score^2) / 2
      )
      particles$scores[own, column] <- score[own]
      particles$levels[own, ] <- levels[own, ]
    }
    if (!is_scalable(fit, shared)) next
    # A larger epidemic has left fewer to infect, so its transmission must have been higher.
    values <- particle_values(fit, particles$scores)
    ratio <- exp(10^stats::runif(count, -0.7, 0.1) * stats::rnorm(count))
    left <- pmax(1 - particles$depleted * ratio, 1e-9)
    levels <- particles$levels + log(pmax(1 - particles$depleted, 1e-9) / left)
    log_ratio <- walk_density(levels, values) - walk_density(particles$levels, values)
    for (name in intersect(c(reporting_names(fit), "importation"), names(fit$priors))) {
      value <- values[[name]] * if (name == "importation") ratio else 1 / ratio
      log_ratio <- log_ratio + prior_log_density(fit$priors[[name]], value) -
        prior_log_density(fit$priors[[name]], values[[name]])
      if (name != "importation") log_ratio[value > 1] <- -Inf
    }
    sizes <- rep(shared$shares * fit$network$n, each = count)
    log_ratio[rowSums(particles$ended * particles$ended_by * ratio > 0.9 * sizes) > 0] <- -Inf
    own <- accepted(log_ratio)
    particles$levels[own, ] <- levels[own, ]
    particles <- scale_epidemic(fit, particles, replace(rep(1, count), own, ratio[own]))
  }
  particles
}
