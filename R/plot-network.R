#' @rdname summary.contact_network
#' @export
autoplot.contact_network <- function(object,
                                     type = c(
                                       "auto", "graph", "degree", "groups", "mixing", "activity"
                                     ),
                                     colour = NULL, ...) {
  rlang::check_dots_empty()
  object <- check_whole_network(object)
  type <- rlang::arg_match(type)
  call <- current_env()
  own <- vapply(object$layers, layer_plot_type, "")
  if (type == "auto") {
    type <- default_plot_type(object, unique(own), colour, call)
  }
  if (type == "graph") {
    object <- without_mixing(object, own == "mixing", call)
    if (!can_be_drawn(object, 5000, 1e5, call)) {
      cli::cli_abort(c(
        "A drawing can have at most 5,000 nodes and 100,000 edges.",
        i = "Use {.code type = \"degree\"}, or draw a part of {.code igraph::as.igraph(x)}."
      ))
    }
    return(plot_graph(as_edge_network(object), colour, call))
  }
  if (!is.null(colour)) {
    cli::cli_abort("{.arg colour} must be NULL in a plot of {sub('degree', 'degrees', type)}.")
  }
  if (type == "degree") {
    return(plot_degrees(object, call))
  }
  if (!type %in% own) {
    cli::cli_abort(c(
      "{.arg type} is {.val {type}}, but the network has no layer with such a plot.",
      i = "It can be drawn as {.val {unique(c('graph', 'degree', own))}}."
    ))
  }
  layers <- object$layers[own == type]
  plot_layers(layers[[1]], layers, object$n, call)
}

#' @rdname summary.contact_network
#' @export
plot.contact_network <- function(x, ...) {
  draw_autoplot(x, ...)
}

default_plot_type <- function(network, own, colour, call) {
  if (!is.null(colour)) {
    "graph"
  } else if (length(own) == 1 && own != "degree") {
    own
  } else if (!"mixing" %in% own && can_be_drawn(network, 500, 1e4, call)) {
    "graph"
  } else {
    "degree"
  }
}

# A contact matrix joins nearly everyone to everyone, which would hide the other layers.
without_mixing <- function(network, mixing, call) {
  if (all(mixing)) {
    cli::cli_abort(
      c("A contact matrix has no graph to draw.", i = "Use {.code type = \"mixing\"}."),
      call = call
    )
  }
  if (any(mixing)) {
    cli::cli_inform("The graph leaves out the mixing in {.val {names(network$layers)[mixing]}}.")
  }
  network$layers <- network$layers[!mixing]
  network
}

can_be_drawn <- function(network, nodes, edges, call) {
  count <- function(layer) summarise_layer(layer, network$n, call)$edges
  network$n <= nodes && sum(vapply(network$layers, count, 0)) <= edges
}

plot_degrees <- function(network, call) {
  degrees <- lapply(network$layers, layer_degrees, network$n, call)
  plot_frequencies(degrees, c("degree", "people"), "Number of contacts", "People")
}

# How often each value occurs in each of the named `values`. `columns` names the two in the data.
plot_frequencies <- function(values, columns, x_label, y_label) {
  layers <- names(values)
  counts <- vctrs::vec_rbind(!!!lapply(layers, function(name) {
    count <- stats::setNames(vctrs::vec_count(values[[name]], sort = "key"), columns)
    tibble::tibble(layer = factor(name, layers), count)
  }))
  colour <- spread_colours(1)
  ggplot2::ggplot(counts, ggplot2::aes(x = .data[[columns[1]]], y = .data[[columns[2]]])) +
    ggplot2::geom_segment(ggplot2::aes(xend = .data[[columns[1]]], yend = 0), colour = colour) +
    ggplot2::geom_point(colour = colour) +
    ggplot2::scale_x_continuous(breaks = count_breaks, labels = \(x) format_count(round(x, 4))) +
    ggplot2::scale_y_continuous(breaks = count_breaks, labels = format_count) +
    ggplot2::labs(x = x_label, y = y_label) +
    spread_theme() +
    if (length(layers) > 1) ggplot2::facet_wrap("layer", scales = "free")
}

# Whole numbers, if two are in range. The mean contacts of a matrix may all lie between two.
count_breaks <- function(limits) {
  # ggplot2 gives a single value an axis 0.1 wide.
  if (diff(limits) < 0.101) {
    return(mean(limits))
  }
  whole <- unique(round(pretty(limits)))
  if (sum(whole >= limits[1] & whole <= limits[2]) >= 2) whole else pretty(limits, 3)
}

plot_graph <- function(network, colour, call) {
  edges <- network_edges(network, call)
  graph <- igraph::make_empty_graph(network$n, directed = FALSE)
  graph <- igraph::add_edges(graph, rbind(edges$from, edges$to))
  place <- withr::with_seed(1, igraph::layout_with_fr(graph))
  nodes <- tibble::tibble(x = place[, 1], y = place[, 2])
  edges[c("x", "y")] <- nodes[edges$from, ]
  edges[c("xend", "yend")] <- nodes[edges$to, ]
  several <- length(network$layers) > 1
  lines <- lapply(split(edges, edges$directed), function(edges) {
    # An arrow stops short, or its node would hide its head.
    reach <- if (edges$directed[1]) 0.9 else 1
    edges$xend <- edges$x + reach * (edges$xend - edges$x)
    edges$yend <- edges$y + reach * (edges$yend - edges$y)
    ggplot2::geom_segment(
      ggplot2::aes(xend = .data$xend, yend = .data$yend, colour = .data$layer), edges,
      alpha = 0.5, linewidth = 0.3, show.legend = c(colour = several, fill = FALSE),
      arrow = if (edges$directed[1]) ggplot2::arrow(length = ggplot2::unit(2, "mm"))
    )
  })
  size <- max(1, min(4, 35 / sqrt(network$n)))
  points <- if (is.null(colour)) {
    ggplot2::geom_point(size = size, colour = "grey20")
  } else {
    nodes$value <- node_attribute(network, colour, "colour", call)
    list(
      ggplot2::geom_point(ggplot2::aes(fill = .data$value), size = size, shape = 21),
      ggplot2::labs(fill = colour)
    )
  }
  ggplot2::ggplot(nodes, ggplot2::aes(x = .data$x, y = .data$y)) +
    unname(lines) +
    points +
    ggplot2::coord_equal() +
    ggplot2::theme_void(base_size = 12) +
    if (nrow(edges) > 0) {
      colours <- if (several) spread_colours(length(network$layers)) else "grey40"
      ggplot2::scale_colour_manual("Layer", values = colours)
    }
}
