#' Look at a contact network
#'
#' Check that a network is what you meant before you simulate on it. `summary()` gives its size and
#' degrees, `as_tibble()` and `as.data.frame()` list its edges or its nodes, and `plot()` draws it.
#' For other measures and layouts, use [igraph::as.igraph()][as.igraph.contact_network].
#'
#' @param x,object A [contact_network()].
#' @param what A string: `"edges"` or `"nodes"`.
#' @param type A string. `"graph"` draws the nodes and edges, up to 5,000 and 100,000 of them.
#'   `"degree"` draws how many people have each number of contacts. `"auto"` is the graph up to 500
#'   nodes and 10,000 edges, or if `colour` is given.
#' @param colour The name of a node attribute by which to colour a graph's nodes, or `NULL`.
#' @param row.names,optional,... Not used, except that `plot()` and `as.data.frame()` pass on `...`.
#' @returns
#' * `summary()`: a tibble with a row for each `layer`: its `nodes`, `edges`, whether it is
#'   `directed`, the `mean_degree`, `sd_degree` and `max_degree` (outward, if it is directed), the
#'   number of `isolated` nodes, which have no edge in it, and its edges' `mean_weight`.
#' * `as_tibble()`: a row for each edge, with `from`, `to`, `weight`, `layer` and `directed`; an
#'   undirected edge is listed once. Or a row for each `node`, with its attributes.
#' * `plot()` and `autoplot()`: a ggplot.
#' @examples
#' town <- synthetic_population(200, seed = 1)
#' summary(town)
#' tibble::as_tibble(town)
#' tibble::as_tibble(town, what = "nodes")
#' plot(town, colour = "age_group")
#' plot(town, type = "degree")
#' @export
summary.contact_network <- function(object, ...) {
  rlang::check_dots_empty()
  object <- as_edge_network(object)
  rows <- lapply(object$layers, function(layer) {
    degree <- diff(layer$outgoing$offsets)
    inward <- if (layer$directed) diff(layer$incoming$offsets) else 0
    tibble::tibble(
      nodes = object$n, edges = edge_count(layer), directed = layer$directed,
      mean_degree = mean(degree), sd_degree = stats::sd(degree), max_degree = max(degree),
      isolated = sum(degree == 0 & inward == 0),
      mean_weight = if (any(degree > 0)) mean(layer$outgoing$weights %||% 1) else NA_real_
    )
  })
  vctrs::vec_rbind(!!!rows, .names_to = "layer")
}

#' @rdname summary.contact_network
#' @importFrom tibble as_tibble
#' @export
as_tibble.contact_network <- function(x, ..., what = c("edges", "nodes")) {
  rlang::check_dots_empty()
  x <- check_whole_network(x)
  if (rlang::arg_match(what) == "nodes") {
    columns <- c(list(node = node_labels(x, seq_len(x$n))), x$node_data)
    return(tibble::new_tibble(stats::setNames(columns, make.unique(names(columns))), nrow = x$n))
  }
  edges <- network_edges(as_edge_network(x), current_env())
  edges[c("from", "to")] <- lapply(edges[c("from", "to")], node_labels, network = x)
  edges
}

#' @rdname summary.contact_network
#' @export
as.data.frame.contact_network <- function(x, row.names = NULL, optional = FALSE, ...) { # nolint
  # data.frame() passes `stringsAsFactors`.
  as.data.frame(as_tibble(x, what = list(...)[["what"]] %||% "edges"))
}

# The edges of all layers, between positions.
network_edges <- function(network, call) {
  count <- sum(vapply(network$layers, edge_count, 0))
  check_memory(64 * count, "A table of these edges", call = call)
  layers <- names(network$layers)
  vctrs::vec_rbind(!!!lapply(layers, function(name) {
    edges <- layer_edges(network$layers[[name]])
    tibble::tibble(
      from = edges$from, to = edges$to, weight = edges$weights %||% 1,
      layer = factor(name, layers), directed = network$layers[[name]]$directed
    )
  }))
}

#' @rdname summary.contact_network
#' @export
autoplot.contact_network <- function(object, type = c("auto", "graph", "degree"), colour = NULL,
                                     ...) {
  rlang::check_dots_empty()
  object <- as_edge_network(object)
  type <- rlang::arg_match(type)
  edges <- sum(vapply(object$layers, edge_count, 0))
  if (type == "auto") {
    type <- if (!is.null(colour) || (object$n <= 500 && edges <= 1e4)) "graph" else "degree"
  }
  if (type == "degree") {
    if (!is.null(colour)) cli::cli_abort("{.arg colour} must be NULL in a plot of degrees.")
    return(plot_degrees(object))
  }
  if (object$n > 5000 || edges > 1e5) {
    cli::cli_abort(c(
      "A drawing can have at most 5,000 nodes and 100,000 edges.",
      i = "Use {.code type = \"degree\"}, or draw a part of {.code igraph::as.igraph(x)}."
    ))
  }
  plot_graph(object, colour, current_env())
}

#' @rdname summary.contact_network
#' @export
plot.contact_network <- function(x, ...) {
  draw_autoplot(x, ...)
}

plot_degrees <- function(network) {
  layers <- names(network$layers)
  counts <- vctrs::vec_rbind(!!!lapply(layers, function(name) {
    count <- vctrs::vec_count(diff(network$layers[[name]]$outgoing$offsets), sort = "key")
    tibble::tibble(layer = factor(name, layers), degree = count$key, people = count$count)
  }))
  whole_breaks <- function(limits) unique(round(pretty(limits)))
  ggplot2::ggplot(counts, ggplot2::aes(x = .data$degree, y = .data$people)) +
    ggplot2::geom_segment(ggplot2::aes(xend = .data$degree, yend = 0), colour = spread_colours(1)) +
    ggplot2::geom_point(colour = spread_colours(1)) +
    ggplot2::scale_x_continuous(breaks = whole_breaks, labels = format_count) +
    ggplot2::scale_y_continuous(breaks = whole_breaks, labels = format_count) +
    ggplot2::labs(x = "Number of contacts", y = "People") +
    spread_theme() +
    if (length(layers) > 1) ggplot2::facet_wrap("layer", scales = "free")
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
