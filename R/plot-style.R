# The look that all the package's plots share.

# Okabe and Ito's colours, which readers with colour blindness can tell apart; viridis past eight.
spread_colours <- function(n) {
  okabe_ito <- c(
    "#0072B2", "#E69F00", "#D55E00", "#009E73", "#CC79A7", "#56B4E9", "#000000", "#999999"
  )
  if (n <= length(okabe_ito)) okabe_ito[seq_len(n)] else grDevices::hcl.colors(n, "viridis")
}

spread_theme <- function() {
  ggplot2::theme_minimal(base_size = 12) +
    ggplot2::theme(panel.grid.minor = ggplot2::element_blank())
}

# Every plot() method draws what autoplot() builds.
draw_autoplot <- function(x, ...) {
  plot <- autoplot(x, ...)
  print(plot)
  invisible(plot)
}

# A ggplot whose colours and y axis are defaults, which a user's scales replace without a message.
# ggplot2 looks for a default scale by name in the plot's environment before its own namespace; a
# version that did not would only draw with its own defaults.
spread_plot <- function(data, mapping, colours = NULL, y = ggplot2::scale_y_continuous) {
  defaults <- rlang::new_environment(list(scale_y_continuous = y), baseenv())
  if (!is.null(colours)) {
    defaults$scale_colour_discrete <- function(...) ggplot2::scale_colour_manual(values = colours)
  }
  ggplot2::ggplot(data, mapping, environment = defaults)
}

count_scale <- function(...) {
  ggplot2::scale_y_continuous(labels = format_count, limits = c(0, NA))
}

# Bands take their fill from the colour of their line, so that one scale sets both.
band_mapping <- function(series) {
  ggplot2::aes(
    ymin = .data$lower, ymax = .data$upper, colour = .data[[series]],
    fill = ggplot2::after_scale(.data$colour), group = interaction(.data$curve, .data$band)
  )
}

scenario_facets <- function(data) {
  if (length(unique(data[["scenario"]])) > 1) ggplot2::facet_wrap("scenario")
}
