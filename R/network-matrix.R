# Reads an adjacency matrix, dense or sparse, as a source.

matrix_source <- function(x, weight, arg, call) {
  check_adjacency(x, arg, call)
  edges <- if (is.matrix(x)) dense_edges(x, call) else sparse_edges(x, call)
  rows <- distinct_names(rownames(x), arg, call)
  columns <- distinct_names(colnames(x), arg, call)
  if (!is.null(rows) && !is.null(columns) && !identical(rows, columns)) {
    if (!setequal(rows, columns)) {
      cli::cli_abort("The rows and columns of {.arg {arg}} must name the same nodes.", call = call)
    }
    edges$to <- match(columns, rows)[edges$to]
  }
  # An entry also says whether there is an edge at all, so a missing one stays missing.
  weights <- if (is_unweighted(weight)) as.double(edges$weights != 0) else edges$weights
  new_source(arg, "matrix", nrow(x), rows %||% columns, edges$from, edges$to, weights)
}

check_adjacency <- function(x, arg, call) {
  as_edges <- "If its rows are edges, pass it through {.fn as.data.frame}."
  if (nrow(x) != ncol(x) || (is.matrix(x) && !is_plain_numeric(x) && !is.logical(x))) {
    cli::cli_abort(
      c(
        "{.arg {arg}} is a {nrow(x)} by {ncol(x)} matrix, but not a square one of numbers.",
        i = if (ncol(x) %in% 2:3) as_edges
      ),
      call = call
    )
  }
  if (is.matrix(x) && could_be_edge_list(x)) {
    cli::cli_abort(
      c(
        "{.arg {arg}} could be an adjacency matrix or a list of edges.",
        i = as_edges,
        i = "If it is an adjacency matrix, set its diagonal to 0."
      ),
      call = call
    )
  }
}

# Two edges between numbered nodes make a square matrix too, as do three with their weights.
could_be_edge_list <- function(x) {
  if (!is.null(rownames(x)) && setequal(rownames(x), colnames(x))) {
    return(FALSE)
  }
  all(c("from", "to") %in% colnames(x)) ||
    (nrow(x) == 2 && isTRUE(all(x == trunc(x)) && max(x) > 1 && any(diag(x) != 0)))
}

dense_edges <- function(x, call) {
  check_memory(12 * as.double(length(x)), "Reading this matrix", call = call)
  entries <- which(x != 0 | is.na(x), useNames = FALSE)
  list(
    from = as.integer((entries - 1) %% nrow(x) + 1), to = as.integer((entries - 1) %/% nrow(x) + 1),
    weights = as.double(x[entries])
  )
}

sparse_edges <- function(x, call) {
  rlang::check_installed("Matrix", "to read a sparse matrix.", version = "1.5.0", call = call)
  # Slots can be edited by hand, and Matrix trusts them.
  methods::validObject(x)
  check_edge_count(nrow(x), 0, FALSE, TRUE, call)
  for (class in c("CsparseMatrix", "generalMatrix", "dMatrix")) {
    x <- methods::as(x, class)
  }
  check_edge_count(nrow(x), length(x@x), FALSE, TRUE, call)
  list(from = x@i + 1L, to = rep.int(seq_len(ncol(x)), diff(x@p)), weights = x@x)
}
