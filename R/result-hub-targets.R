# Makes each kind of a hub's target from one location's runs.
#
# An outcome has `values`, a matrix with a row for each `horizon` and a column for each run; or
# `chances`, with a column for each category. It may have the horizons' `end`s, and `notes`.

# Stops one target. The caller decides whether that is an error.
lack <- function(...) {
  rlang::abort(paste0(...), class = "flashspread_lack")
}

task_rows <- function(task, place, request, call) {
  if (!all(place$location %in% task$columns[["location"]]$allowed)) {
    lack("the hub does not take it for this location.")
  }
  if (!request$date %in% round_dates(list(task))) lack("it is not in this round.")
  if (place$measure == "prevalence" && has_word(task$target, "inc|incidence|incident")) {
    lack("it is an incidence, and `x` is a prevalence. See `measure`.")
  }
  makes <- if (task$kind %in% c("change", "peak_week")) "pmf" else names(count_outputs)
  types <- intersect(names(task$types), request$output_type %||% makes)
  types <- intersect(types, makes)
  if (length(types) == 0) lack("it has no such `output_type`.")
  outcome <- switch(task$kind,
    count = count_outcome(task, place, request, call),
    change = change_outcome(task, place, request, call),
    peak_outcome(task, place, request)
  )
  least <- task$types[["sample"]]$samples[["min_samples_per_task"]] %||% 1
  if ("sample" %in% types && ncol(outcome$values) < least) {
    few <- paste0("the hub asks for ", least, " runs or more.")
    if (length(types) == 1 || "sample" %in% request$output_type) lack(few)
    outcome$notes <- c(outcome$notes, paste0("Samples are left out: ", few))
    types <- setdiff(types, "sample")
  }
  list(rows = lapply(types, type_rows, task, outcome, place, request), notes = outcome$notes)
}

# Each gives the `id`s, and the `value` of each for one horizon's `runs`.
count_outputs <- list(
  quantile = function(runs, type, probs) {
    id <- probs %||% sort(type$ids$allowed)
    list(id = id, value = round(stats::quantile(runs, id, names = FALSE)))
  },
  sample = function(runs, type, probs) {
    size <- min(length(runs), type$samples[["max_samples_per_task"]])
    list(id = seq_len(size), value = round(runs[ceiling(seq_len(size) * length(runs) / size)]))
  },
  cdf = function(runs, type, probs) {
    id <- type$ids$allowed
    list(id = id, value = stats::ecdf(runs)(as.numeric(id)))
  },
  median = function(runs, type, probs) list(id = NA, value = round(stats::median(runs))),
  mean = function(runs, type, probs) {
    whole <- identical(type$value[["type"]], "integer")
    list(id = NA, value = if (whole) round(mean(runs)) else mean(runs))
  }
)

type_rows <- function(name, task, outcome, place, request) {
  type <- task$types[[name]]
  each <- lapply(seq_len(nrow(outcome$chances %||% outcome$values)), function(row) {
    if (name == "pmf") {
      return(list(id = colnames(outcome$chances), value = unname(outcome$chances[row, ])))
    }
    count_outputs[[name]](outcome$values[row, ], type, request$probs)
  })
  row <- rep(seq_along(each), each = length(each[[1]]$id))
  columns <- c(task$fixed, list(location = place$location))
  columns[[task$date]] <- request$date
  if (!is.null(outcome$horizon)) {
    columns$horizon <- as.integer(outcome$horizon[row])
    columns[hub_end_columns] <- list(.Date(outcome$end[row]))
  }
  columns <- columns[intersect(names(task$columns), names(columns))]
  rows <- vctrs::data_frame(
    !!!columns,
    output_type = name, output_type_id = task_field(each, "id"), value = task_field(each, "value")
  )
  apart <- unlist(type$samples[["compound_taskid_set"]]) %||% "location"
  structure(rows, unit = paste(task$target, if ("location" %in% apart) place$location))
}

horizon_ends <- function(horizon, task, place, request, call) {
  date <- as.numeric(request$date)
  if (task$step == 7 && !is.null(request$week_ends)) {
    date <- date - (date - week_anchor(request$week_ends, place, call)) %% 7
  }
  date + task$step * horizon
}

# The runs' counts in the steps that end at `ends`, and NA where they are not covered.
step_counts <- function(series, ends, step) {
  found <- over_windows(series, ends - step, ends)
  found$values[match(ends, found$time), , drop = FALSE]
}

# The same, but with the data wherever there are any.
known_counts <- function(place, ends, step) {
  counts <- step_counts(place$series, ends, step)
  if (!is.null(place$observed)) {
    seen <- step_counts(place$observed, ends, step)[, 1]
    counts[!is.na(seen), ] <- seen[!is.na(seen)]
  }
  counts
}

# Keeps the horizons that the runs cover, and notes the others.
covered_outcome <- function(task, horizon, end, values) {
  covered <- !is.na(values[, 1])
  if (!any(covered)) {
    lack("`x` covers none of its horizons, which end on ", toString(.Date(end), width = 80), ".")
  }
  list(
    horizon = horizon[covered], end = end[covered], values = values[covered, , drop = FALSE],
    notes = if (!all(covered)) {
      absent <- toString(horizon[!covered])
      sprintf("\"%s\" has no horizon %s, which `x` does not cover.", task$target, absent)
    }
  )
}

count_outcome <- function(task, place, request, call) {
  horizon <- sort(task$columns$horizon$allowed)
  end <- horizon_ends(horizon, task, place, request, call)
  covered_outcome(task, horizon, end, step_counts(place$series, end, task$step))
}

check_rate_change <- function(limits, call) {
  if (!is.data.frame(limits) || !all(c("horizon", "stable", "large") %in% names(limits))) {
    abort_argument(limits, "a data frame of `horizon`, `stable` and `large`", "rate_change", call)
  }
  for (name in intersect(c("horizon", "stable", "large", "count"), names(limits))) {
    arg <- paste0("rate_change$", name)
    check_numbers(limits[[name]], min = 0, whole = name == "horizon", arg = arg, call = call)
  }
  if (anyDuplicated(limits$horizon) || any(limits$large < limits$stable)) {
    cli::cli_abort(
      "{.arg rate_change} must have each horizon once, and no {.field large} below its
       {.field stable}.",
      call = call
    )
  }
}

# From the rate-trend specifications in model-output/README.md of cdcepi/FluSight-forecast-hub.
flusight_limits <- function(date) {
  if (date < as.Date("2024-08-01")) {
    data.frame(horizon = 0:3, stable = c(1, 1, 2, 2.5), large = 2:5, count = 10)
  } else {
    data.frame(horizon = 0:3, stable = c(0.3, 0.5, 0.7, 1), large = c(1.7, 3:5), count = 10)
  }
}

place_population <- function(place, population) {
  population <- population %||% place$population
  if (!is.null(names(population)) && !is.null(place$location)) {
    population <- population[names(population) == place$location]
  }
  if (length(population) != 1) lack("it needs one `population` for the location.")
  unname(population)
}

change_outcome <- function(task, place, request, call) {
  built_in <- is.null(request$rate_change)
  if (built_in && task$target != "wk flu hosp rate change") {
    lack("it needs the hub's limits, as `rate_change`.")
  }
  limits <- request$rate_change %||% flusight_limits(request$date)
  population <- place_population(place, request$population)
  horizon <- sort(intersect(task$columns$horizon$allowed, limits$horizon))
  if (length(horizon) == 0) lack("`rate_change` has none of its horizons.")
  end <- horizon_ends(c(-1, horizon), task, place, request, call)
  counts <- known_counts(place, end, task$step)
  if (anyNA(counts[1, ])) lack("`x` has no count up to ", format(.Date(end[1])), " to start from.")
  change <- sweep(counts[-1, , drop = FALSE], 2, counts[1, ])
  outcome <- covered_outcome(task, horizon, end[-1], change)

  limits <- limits[match(outcome$horizon, limits$horizon), ]
  size <- abs(outcome$values)
  rate <- snap(size * 1e5 / population)
  moved <- rate >= limits$stable & size >= (limits[["count"]] %||% 0)
  category <- 3 + sign(outcome$values) * moved * (1 + (rate >= limits$large))
  outcome$chances <- t(apply(category, 1, tabulate, 5)) / ncol(category)
  colnames(outcome$chances) <- change_categories
  if (built_in) {
    outcome$notes <- c(outcome$notes, paste0(
      "Rate changes use FluSight's limits for influenza: stable below ", toString(limits$stable),
      " and large from ", toString(limits$large), " per 100,000."
    ))
  }
  outcome
}

# The last days of the weeks in which the hub looks for a peak, or NULL.
hub_season <- function(tasks) {
  weeks <- lapply(tasks[task_field(tasks, "kind") %in% "peak_week"], function(task) {
    sort(as.numeric(hub_dates(task$types$pmf$ids$allowed)))
  })
  if (length(unique(weeks)) == 1) weeks[[1]]
}

peak_outcome <- function(task, place, request) {
  weeks <- request$season
  if (is.null(weeks)) lack("the hub does not list the weeks of one season.")
  counts <- known_counts(place, weeks, 7)
  absent <- is.na(counts[, 1])
  if (any(absent)) {
    lack(
      "the season's weeks end from ", paste(.Date(range(weeks)), collapse = " to "),
      ", and `x` lacks ", sum(absent), " of them, from ", format(.Date(weeks[absent][1])), "."
    )
  }
  highest <- apply(counts, 2, max)
  if (task$kind == "peak_size") {
    return(list(values = t(highest)))
  }
  tied <- t(counts) == highest
  list(chances = t(stats::setNames(colMeans(tied / rowSums(tied)), format(.Date(weeks)))))
}
