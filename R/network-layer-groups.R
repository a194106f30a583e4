# A layer of groups, each of which joins all its members. docs/formats.md has its fields.

new_groups_layer <- function(groups, offsets, weights) {
  new_layer("groups", groups = groups, offsets = offsets, weights = weights)
}

group_sizes <- function(layer) {
  tabulate(layer$groups, length(layer$weights))
}

# The pairs in each group. One of weight 0 has none.
group_pairs <- function(layer, size = group_sizes(layer)) {
  size * (size - 1) / 2 * (layer$weights > 0)
}

# The node that each of `layer$groups` belongs to.
group_members <- function(layer) {
  if (is.null(layer$offsets)) {
    return(seq_along(layer$groups))
  }
  rep.int(seq_len(length(layer$offsets) - 1), diff(layer$offsets))
}

#' @export
is_intact.groups_layer <- function(layer) {
  is.integer(layer$groups) && is.double(layer$weights) && !anyNA(layer$weights)
}

#' @export
describe_layer.groups_layer <- function(layer, n) {
  size <- group_sizes(layer)
  weights <- layer$weights[size > 1]
  size <- size[size > 0]
  span <- function(x, ...) paste(unique(vapply(range(x), ...)), collapse = " to ")
  paste0(
    count_of(length(size), "group"),
    if (length(size) > 0) paste(" of size", span(size, format_count, "")),
    if (any(size != size[1])) paste(", mean", format_count(signif(mean(size), 3))),
    if (any(weights != 1)) paste(", weights", span(weights, format, "", digits = 3))
  )
}

#' @export
layer_strength.groups_layer <- function(layer, n) {
  sum(2 * group_pairs(layer) / n * layer$weights)
}

#' @export
layer_degrees.groups_layer <- function(layer, n, call) {
  others <- ((group_sizes(layer) - 1L) * (layer$weights > 0))[layer$groups]
  if (is.null(layer$offsets)) {
    return(replace(others, is.na(others), 0L))
  }
  diff(c(0, cumsum(as.double(others)))[layer$offsets + 1])
}

#' @export
summarise_layer.groups_layer <- function(layer, n, call) {
  size <- group_sizes(layer)
  mean_weight <- stats::weighted.mean(layer$weights, group_pairs(layer, size))
  tibble::tibble(degree_summary(layer_degrees(layer, n, call), mean_weight), size_summary(size))
}

size_summary <- function(size) {
  size <- size[size > 0]
  tibble::tibble(
    groups = length(size), mean_size = if (length(size) > 0) mean(size) else NA_real_,
    max_size = max(size, 0L)
  )
}

#' @export
layer_plot_type.groups_layer <- function(layer) "groups"

#' @export
plot_layers.groups_layer <- function(layer, layers, n, call) {
  sizes <- lapply(lapply(layers, group_sizes), function(size) size[size > 0])
  plot_frequencies(sizes, c("size", "groups"), "People in the group", "Groups")
}

#' @export
as_edge_layer.groups_layer <- function(layer, n, call) {
  pairs <- group_pairs(layer)
  check_written_edges(sum(pairs), "a layer of groups", call)
  joins <- pairs > 0
  weights <- layer$weights[joins]
  group <- replace(cumsum(joins), !joins, NA)[layer$groups]
  weighted <- any(weights != 1)
  bytes <- sum(pairs) * (if (is.null(layer$offsets)) 8 + 16 * weighted else 120)
  check_network_size(n, 2 * sum(pairs), 24 * length(group) + bytes, call)
  rows <- cpp_clique_rows(group)
  degree <- diff(rows$offsets)
  rows["weights"] <- list(if (weighted) rep.int(weights[group], degree))
  if (!is.null(layer$offsets)) {
    # So far the rows join memberships, and not people.
    node <- group_members(layer)
    from <- rep.int(node, degree)
    to <- node[rows$neighbours + 1L]
    rows <- without_unit_weights(cpp_build_rows(n, from, to, rows$weights, FALSE))
  }
  new_edge_layer(rows)
}

#' @export
place_layer.groups_layer <- function(layer, positions, n, directed, call) {
  rows <- listed_groups(positions[group_members(layer)], layer$groups, n, "x")
  new_groups_layer(rows$groups, rows$offsets, layer$weights)
}

#' @export
drop_weights.groups_layer <- function(layer, call) {
  layer$weights <- as.double(layer$weights > 0)
  layer
}

#' @export
needs_exact_engine.groups_layer <- function(layer) {
  sum(group_pairs(layer)) > max_written_edges
}

#' @export
compile_layer.groups_layer <- function(layer, name, setup, call) {
  if (!takes_steps(setup$engine)) {
    return(layer)
  }
  n <- setup$network$n
  native(cpp_validate_network(list(n = n, layers = stats::setNames(list(layer), name))), call)
  if (needs_exact_engine(layer)) {
    cli::cli_abort(
      c(
        "{.fn engine_{setup$engine$name}} cannot run the layer {.val {name}}: its groups have
         {format_count(sum(group_pairs(layer)))} pairs, and the limit is
         {format_count(max_written_edges)}.",
        i = "Use {.fn engine_exact}."
      ),
      call = call
    )
  }
  as_edge_layer(layer, n, call)
}
