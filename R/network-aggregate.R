#' The static network with the same mean exposure
#'
#' Turns each layer of timed contacts into edges that are always there. A pair's weight is its total
#' exposure, which is weight times time in contact, over the length of the record. Simulate on both
#' networks to see how much the timing of the contacts matters.
#'
#' The length of the record is its `period`, or the `until` of [random_partnerships()]. Otherwise it
#' runs from the first contact's start to the last one's end, or over a `networkDynamic`'s period of
#' observation; it is 1 if all the contacts are instants of one time.
#'
#' [network_r0()], `as_tibble()` and [igraph::as.igraph()][as.igraph.contact_network] see timed
#' contacts as this network too.
#'
#' @param x A [contact_network()].
#' @param ... Not used.
#' @returns A [contact_network()]. Layers with no times are as they were.
#' @seealso [temporal_network()]
#' @importFrom stats aggregate
#' @export
#' @examples
#' partners <- random_partnerships(1000, 2, dwell_exponential(mean = 10), until = 100, seed = 1)
#' aggregate(partners)
aggregate.contact_network <- function(x, ...) {
  rlang::check_dots_empty()
  x <- check_whole_network(x)
  timed <- vapply(x$layers, inherits, NA, "timed_layer")
  x$layers[timed] <- lapply(x$layers[timed], as_edge_layer, x$n, current_env())
  x
}
