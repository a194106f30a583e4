#' Plot the runs of a simulation
#'
#' Draws the median over runs of each state, with bands. A result with `by` gets a panel for each
#' group. Dashed lines mark when interventions started and dotted ones when they ended, at the
#' median time if that differs between runs.
#'
#' @param object,x A result of [simulate_spread()], or some of its rows.
#' @param states A character vector of the states to draw, or `NULL` for all.
#' @param value A string: `"count"` for the nodes in each state, or `"incidence"` for entries.
#' @param bands A numeric vector of the central shares of runs that the bands hold, each between 0
#'   and 1, or `NULL` for none.
#' @param ... For `plot()`, the arguments of `autoplot()`.
#' @returns A ggplot. `plot()` draws it and returns it invisibly.
#' @examples
#' network <- random_network(2000, mean_degree = 8, seed = 1)
#' model <- model_sir(beta = 0.08, infectious = dwell_gamma(mean = 5, sd = 2))
#' runs <- simulate_spread(network, model, c(I = 5), times = 0:60, runs = 50, seed = 1)
#' plot(runs)
#' autoplot(runs, states = "I", value = "incidence") + ggplot2::labs(y = "New cases a day")
#' @export
autoplot.spread_runs <- function(object, states = NULL, value = c("count", "incidence"),
                                 bands = c(0.5, 0.9), ...) {
  rlang::check_dots_empty()
  value <- rlang::arg_match(value)
  curves <- run_curves(object, states, value, bands)
  details <- runs_details(object)
  colours <- stats::setNames(spread_colours(length(details$states)), details$states)
  plot <- curve_plot(curves, "state", colours[levels(curves$state)], value, bands) +
    intervention_marks(firing_times(object)) +
    ggplot2::labs(colour = "State", fill = "State")
  if (is.null(curves[["panel"]])) plot else plot + ggplot2::facet_wrap("panel", scales = "free_y")
}

#' @rdname autoplot.spread_runs
#' @export
plot.spread_runs <- function(x, ...) {
  draw_autoplot(x, ...)
}

# A row for each time, state, panel and band, with the median and the band's ends.
run_curves <- function(x, states, value, bands, arg = caller_arg(x), call = caller_env()) {
  details <- runs_details(x, c("run", "time", "state", value), arg, call)
  check_names(states, null = TRUE, call = call)
  match_known(states, details$states, "state", call = call)
  check_numbers(bands %||% numeric(), arg = "bands", min = 0, max = 1, above = TRUE, call = call)
  rows <- x$state %in% (states %||% details$states)
  # Incidence is 0 at the first time by definition, which would draw as a jump.
  if (value == "incidence" && length(details$times) > 1) {
    rows <- rows & as.numeric(x$time) > details$times[1]
  }
  if (!any(rows)) cli::cli_abort("{.arg {arg}} has no rows to plot.", call = call)

  keys <- list(time = x$time[rows], state = droplevels(x$state[rows]))
  keys$panel <- panel_labels(lapply(as.list(x)[intersect(details$by, names(x))], `[`, rows))
  cell <- combine_keys(keys)
  if (anyDuplicated(combine_keys(list(cell, x$run[rows])))) abort_mixed_rows(arg, call)
  widths <- if (length(bands) > 0) sort(unique(bands), decreasing = TRUE) else 0
  probs <- c(0.5, (1 - widths) / 2, (1 + widths) / 2)
  levels <- vapply(split(x[[value]][rows], cell), stats::quantile, probs, probs, names = FALSE)

  first <- match(seq_len(max(cell)), cell)
  curves <- tibble::as_tibble(take_rows(keys, rep(first, length(widths))))
  curves$band <- rep(widths, each = length(first))
  curves$median <- rep(levels[1, ], length(widths))
  curves$lower <- as.vector(t(levels[1 + seq_along(widths), , drop = FALSE]))
  curves$upper <- as.vector(t(levels[1 + length(widths) + seq_along(widths), , drop = FALSE]))
  curves$runs <- length(unique(x$run[rows]))
  curves
}

panel_labels <- function(columns) {
  if (length(columns) == 0) {
    return(NULL)
  }
  panel <- combine_keys(columns)
  first <- take_rows(columns, match(seq_len(max(panel)), panel))
  labels <- do.call(paste, c(unname(Map(paste0, names(first), ": ", first)), sep = ", "))
  factor(panel, labels = make.unique(labels))
}

# `series` is the column that sets the colour.
curve_plot <- function(curves, series, colours, value, bands) {
  medians <- curves[curves$band == curves$band[1], ]
  one_time <- length(unique(curves$time)) == 1
  banded <- max(curves$runs) > 1 && length(bands) > 0 && !one_time
  ribbon <- ggplot2::aes(
    ymin = .data$lower, ymax = .data$upper, fill = .data[[series]],
    group = interaction(.data[[series]], .data$band)
  )
  line <- ggplot2::aes(y = .data$median, colour = .data[[series]])
  ggplot2::ggplot(curves, ggplot2::aes(x = .data$time)) +
    list(
      if (banded) ggplot2::geom_ribbon(ribbon, alpha = 0.18),
      if (one_time) ggplot2::geom_point(line, medians, size = 2.5),
      if (!one_time) ggplot2::geom_line(line, medians, linewidth = 0.8)
    ) +
    ggplot2::scale_colour_manual(values = colours, aesthetics = c("colour", "fill")) +
    ggplot2::scale_y_continuous(labels = format_count, limits = c(0, NA)) +
    ggplot2::labs(
      x = if (inherits(curves$time, "Date")) "Date" else "Time",
      y = if (value == "count") "People" else "Entries since the previous time",
      caption = if (banded) band_caption(curves$runs, bands)
    ) +
    spread_theme()
}

band_caption <- function(runs, bands) {
  paste0(
    "Median of ", paste(format_count(unique(range(runs))), collapse = " to "),
    " runs, with the central ", paste0(100 * sort(unique(bands)), "%", collapse = " and "), "."
  )
}
