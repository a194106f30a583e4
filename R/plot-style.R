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
