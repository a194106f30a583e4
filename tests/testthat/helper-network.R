# A layer's weights as a dense matrix, in which the row infects the column.
layer_matrix <- function(network, layer = 1, side = "outgoing") {
  cpp_validate_network(network)
  rows <- network$layers[[layer]][[side]]
  weights <- matrix(0, network$n, network$n)
  weights[cbind(rep(seq_len(network$n), diff(rows$offsets)), rows$neighbours + 1)] <-
    if (is.null(rows$weights)) 1 else rows$weights
  weights
}

node_degrees <- function(network) {
  diff(network$layers[[1]]$outgoing$offsets)
}

# The same for a layer of any kind, written out as edges.
written_matrix <- function(network, layer = 1) {
  layer_matrix(as_edge_network(network), layer)
}

labelled <- function(values, labels) {
  matrix(values, length(labels), length(labels), byrow = TRUE, dimnames = list(labels, labels))
}
