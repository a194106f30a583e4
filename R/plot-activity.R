# How much contact there is over time, in layers of timed contacts.

#' @export
layer_plot_type.timed_layer <- function(layer) "activity"

#' @export
plot_layers.timed_layer <- function(layer, layers, n, call) {
  for (each in layers) check_timed_layer(each, call)
  dated <- all(vapply(layers, function(x) x$timing == "dates", NA))
  in_days <- all(vapply(layers, function(x) x$timing %in% c("dates", "days"), NA))
  steps <- vctrs::vec_rbind(!!!lapply(layers, contact_activity, n, dated), .names_to = "layer")
  steps$layer <- factor(steps$layer, names(layers))
  colour <- spread_colours(1)
  ggplot2::ggplot(steps, ggplot2::aes(xmin = .data$start, xmax = .data$end, ymax = .data$weight)) +
    ggplot2::geom_rect(ymin = 0, fill = colour, colour = colour, linewidth = 0.1) +
    ggplot2::expand_limits(y = 0) +
    ggplot2::labs(
      x = if (dated) NULL else if (in_days) "Time (days)" else "Time",
      y = "Mean contacts per person"
    ) +
    spread_theme() +
    if (length(layers) > 1) ggplot2::facet_wrap("layer", ncol = 1, scales = "free_y")
}

# The mean weight of a person's contacts in equal parts of the layer's span.
contact_activity <- function(layer, n, dated) {
  bins <- 240L
  from <- layer$span[1]
  width <- observed_time(layer) / bins
  side <- layer$outgoing
  if (has_daily_instants(layer)) {
    width <- ceiling(width)
    bins <- ceiling((diff(layer$span) + !is.finite(layer$period)) / width)
  }
  exposure <- cpp_exposure_by_time(side$first, side$spells, from, from + bins * width, bins)
  breaks <- from + width * (0:bins)
  if (dated) breaks <- .POSIXct(86400 * (layer$date + breaks), "UTC")
  tibble::tibble(start = breaks[-(bins + 1)], end = breaks[-1], weight = exposure / width / n)
}

# Parts shorter than the steps between such instants would make them spikes of arbitrary height.
has_daily_instants <- function(layer) {
  starts <- matrix(utils::head(layer$outgoing$spells, 3000), 3)[1, ]
  layer$instants && all((starts - layer$span[1]) %% 1 == 0)
}
