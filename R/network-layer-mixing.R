# A layer in which people mix by a contact matrix. docs/formats.md has its fields.

new_mixing_layer <- function(groups, weights, contacts) {
  new_layer("mixing", groups = groups, weights = weights, contacts = contacts)
}

# [a, b] is the number of people in group b, other than one person of a.
others_to_meet <- function(size) {
  others <- matrix(as.double(size), length(size), length(size), byrow = TRUE)
  diag(others) <- pmax(size - 1, 0)
  others
}

mixing_sizes <- function(layer) {
  tabulate(layer$groups, nrow(layer$weights))
}

# The mean number of contacts of one person in each group.
mixing_contacts <- function(layer, size = mixing_sizes(layer)) {
  rowSums(layer$weights * others_to_meet(size))
}

#' @export
is_intact.mixing_layer <- function(layer) {
  is_square <- function(x) {
    is.double(x) && identical(dim(x), rep(NROW(layer$weights), 2)) && !anyNA(x)
  }
  is.integer(layer$groups) && is_square(layer$weights) && is_square(layer$contacts)
}

#' @export
describe_layer.mixing_layer <- function(layer, n) {
  count <- nrow(layer$weights)
  paste0(
    if (count == 1) "well mixed" else paste("mixing among", count_of(count, "group")),
    ", mean contacts ", format_count(signif(layer_strength(layer, n), 3))
  )
}

#' @export
layer_strength.mixing_layer <- function(layer, n) {
  size <- mixing_sizes(layer)
  sum(mixing_contacts(layer, size) * size / n)
}

#' @export
layer_degrees.mixing_layer <- function(layer, n, call) {
  degree <- signif(mixing_contacts(layer), 12)[layer$groups]
  replace(degree, is.na(degree), 0)
}

#' @export
summarise_layer.mixing_layer <- function(layer, n, call) {
  size <- mixing_sizes(layer)
  row <- degree_summary(layer_degrees(layer, n, call), 1)
  row[c("edges", "directed")] <- list(NA_real_, NA)
  tibble::tibble(row, size_summary(size))
}

#' @export
layer_plot_type.mixing_layer <- function(layer) "mixing"

#' @export
plot_layers.mixing_layer <- function(layer, layers, n, call) {
  cells <- vctrs::vec_rbind(!!!lapply(names(layers), function(name) {
    contacts <- layers[[name]]$contacts
    labels <- factor(row_labels(contacts), row_labels(contacts))
    tibble::tibble(
      layer = factor(name, names(layers)), group = labels[row(contacts)],
      contact_group = labels[col(contacts)], contacts = as.vector(contacts)
    )
  }))
  numbers <- if (nrow(cells) <= 64) {
    ggplot2::geom_label(ggplot2::aes(label = signif(.data$contacts, 2)), fill = "white", size = 3)
  }
  some <- function(labels) labels[seq(1, length(labels), by = ceiling(length(labels) / 20))]
  ggplot2::ggplot(cells, ggplot2::aes(.data$group, .data$contact_group, fill = .data$contacts)) +
    ggplot2::geom_tile() +
    numbers +
    # Most of the colours go to the low values, or a large diagonal would hide the rest.
    ggplot2::scale_fill_viridis_c(limits = c(0, NA), values = seq(0, 1, 0.2)^2) +
    ggplot2::scale_x_discrete(breaks = some, guide = ggplot2::guide_axis(angle = 90)) +
    ggplot2::scale_y_discrete(breaks = some) +
    ggplot2::labs(x = "Person's group", y = "Contacts' group", fill = "Contacts\nper person") +
    spread_theme() +
    ggplot2::theme(aspect.ratio = 1, panel.grid.major = ggplot2::element_blank()) +
    if (length(layers) > 1) ggplot2::facet_wrap("layer", scales = "free")
}

#' @export
as_edge_layer.mixing_layer <- function(layer, n, call) {
  weights <- layer$weights
  size <- mixing_sizes(layer)
  directed <- any(abs(weights - t(weights)) > 1e-12 * weights)
  arcs <- sum(size * others_to_meet(size) * (weights > 0))
  check_written_edges(arcs / (2 - directed), "a contact matrix", call)
  check_edge_count(n, arcs / (2 - directed), !directed, TRUE, call)
  members <- split(seq_len(n), factor(layer$groups, seq_along(size)))
  targets <- lapply(seq_along(size), function(b) unlist(members[weights[, b] > 0], FALSE, FALSE))
  targets <- lapply(seq_len(n), function(node) {
    to <- targets[layer$groups[node]][[1]]
    to[if (directed) to != node else to > node]
  })
  from <- rep.int(seq_len(n), lengths(targets))
  to <- as.integer(unlist(targets))
  weights <- weights[layer$groups[to] + length(size) * (layer$groups[from] - 1L)]
  rows <- function(from, to) without_unit_weights(cpp_build_rows(n, from, to, weights, !directed))
  new_edge_layer(rows(from, to), if (directed) rows(to, from))
}

#' @export
place_layer.mixing_layer <- function(layer, positions, n, directed, call) {
  layer$groups <- replace(rep(NA_integer_, n), positions, layer$groups)
  layer
}

# The matrix counts contacts, each of which has weight 1 already.
#' @export
drop_weights.mixing_layer <- function(layer, call) layer
