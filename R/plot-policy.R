#' Plot what policies avert against what they cost
#'
#' Draws each scenario's infections averted against its extra time in isolation and, if any scenario
#' differs in them, its extra tests. Bars are the intervals. The reference is at the origin, and the
#' better policies lie up and to the left.
#'
#' @param object,x A result of [compare_policies()].
#' @param ... Not used.
#' @returns A ggplot. `plot()` draws it too.
#' @inherit compare_policies examples
#' @export
autoplot.spread_policies <- function(object, ...) {
  rlang::check_dots_empty()
  details <- comparison_details(object, c("scenario", "metric", "estimate", "lower", "upper"))
  rows <- tibble::as_tibble(plain_result(object))
  averted <- rows[rows$metric == "averted", ]
  costs <- rows[rows$metric != "averted", ]
  if (nrow(costs) == 0 || !all(costs$scenario %in% averted$scenario)) {
    cli::cli_abort("{.arg object} must keep its rows for {.val averted}, and those of a cost.")
  }
  used <- costs$metric[costs$lower != 0 | costs$upper != 0]
  costs <- costs[costs$metric %in% if (length(used) > 0) used else costs$metric[1], ]
  own <- match(costs$scenario, averted$scenario)
  costs[c("averted", "least", "most")] <- averted[own, c("estimate", "lower", "upper")]

  labels <- levels(as.factor(rows$scenario))
  titles <- c(isolation_time = "Extra isolation time", tests = "Extra tests")
  mapping <- ggplot2::aes(.data$estimate, .data$averted, colour = .data$scenario)
  spread_plot(costs, mapping, stats::setNames(spread_colours(length(labels)), labels)) +
    ggplot2::geom_hline(yintercept = 0, colour = "grey60") +
    ggplot2::geom_vline(xintercept = 0, colour = "grey60") +
    ggplot2::geom_linerange(ggplot2::aes(xmin = .data$lower, xmax = .data$upper)) +
    ggplot2::geom_linerange(ggplot2::aes(ymin = .data$least, ymax = .data$most)) +
    ggplot2::geom_point(size = 2.5) +
    ggplot2::facet_wrap(
      "metric",
      scales = "free_x", labeller = ggplot2::as_labeller(titles), strip.position = "bottom"
    ) +
    ggplot2::scale_x_continuous(labels = format_count, n.breaks = 4) +
    ggplot2::labs(
      x = NULL, y = "Infections averted", colour = "Scenario", caption = policies_caption(details)
    ) +
    spread_theme() +
    ggplot2::theme(
      strip.placement = "outside", strip.text = ggplot2::element_text(size = ggplot2::rel(1)),
      panel.spacing = ggplot2::unit(1.5, "lines"), plot.caption.position = "plot"
    )
}

#' @rdname autoplot.spread_policies
#' @export
plot.spread_policies <- function(x, ...) {
  draw_autoplot(x, ...)
}
