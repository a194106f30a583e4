# Reads each form of a contact matrix into a square matrix of doubles. Its rows and columns have the
# same names in the same order, or none.

max_mixing_groups <- 2000

as_contact_matrix <- function(x, arg, call) {
  x <- plain_matrix(x, arg, call)
  if (!is.matrix(x) || !is_plain_numeric(x)) {
    abort_argument(x, "one number or a square matrix of numbers", arg, call)
  }
  check_matrix_shape(dim(x), arg, call)
  x <- with_row_labels(x, arg, call)
  bad <- match(FALSE, in_range(x, 0, max_edge_weight, above = FALSE, whole = FALSE))
  if (!is.na(bad)) {
    abort_matrix_entry(x[bad], row_labels(x)[arrayInd(bad, dim(x))], arg, call)
  }
  x
}

abort_matrix_entry <- function(value, at, arg, call) {
  cli::cli_abort(
    c(
      "{.arg {arg}} must hold finite numbers from 0 to {max_edge_weight}.",
      x = "Row {.val {at[1]}} has {value} in column {.val {at[2]}}.",
      i = if (is.na(value)) "A survey gives NA for a group with no participants: use wider groups."
    ),
    call = call
  )
}

plain_matrix <- function(x, arg, call) {
  if (is.data.frame(x)) {
    matrix_from_table(x, arg, call)
  } else if (is.list(x) && !is.null(x[["matrix"]])) {
    matrix_from_survey(x, arg, call)
  } else if (inherits(x, "Matrix")) {
    check_matrix_shape(dim(x), arg, call)
    as.matrix(x)
  } else if (is_plain_numeric(x) && length(x) == 1 && !is.matrix(x)) {
    matrix(check_number(x, min = 0, max = max_edge_weight, arg = arg, call = call))
  } else {
    x
  }
}

check_matrix_shape <- function(dim, arg, call) {
  if (dim[1] != dim[2] || dim[1] == 0) {
    cli::cli_abort(
      "{.arg {arg}} must be square, with a row and a column for each group, not {dim[1]} by
       {dim[2]}.",
      call = call
    )
  }
  if (dim[1] > max_mixing_groups) {
    cli::cli_abort(
      "{.arg {arg}} can have at most {format_count(max_mixing_groups)} groups, not
       {format_count(dim[1])}.",
      call = call
    )
  }
}

with_row_labels <- function(x, arg, call) {
  labels <- rownames(x) %||% colnames(x)
  columns <- colnames(x) %||% labels
  # What as.data.frame() and data.frame() call columns that have no names.
  if (all(columns == paste0("V", seq_along(columns)) | columns == make.names(seq_along(columns)))) {
    labels <- columns <- rownames(x)
  }
  if (is.null(labels)) {
    return(matrix(as.double(x), nrow(x)))
  }
  check_names(labels, arg = paste0("rownames(", arg, ")"), call = call)
  order <- match(labels, columns)
  if (anyNA(order)) order <- match(make.names(labels), columns)
  if (anyNA(order) || anyDuplicated(order)) {
    cli::cli_abort(
      c(
        "The rows and columns of {.arg {arg}} must be the same groups.",
        x = "Its rows are {.val {labels}}, and its columns {.val {columns}}."
      ),
      call = call
    )
  }
  matrix(as.double(x[, order]), nrow(x), dimnames = list(labels, labels))
}

# socialmixr returns other quantities under the same name, if it is asked to.
matrix_from_survey <- function(x, arg, call) {
  values <- x[["matrix"]]
  most <- if (is.numeric(values)) max(values, 0, na.rm = TRUE) else 0
  holds <- if (!is.null(x[["normalisation"]])) {
    "is split into factors"
  } else if (length(dim(values)) > 2) {
    "has several groupings, which socialmixr's `flatten()` joins"
  } else if (most > 0 && most < 1e-3) {
    "holds rates per capita"
  } else if (most > 100 && all(values == round(values), na.rm = TRUE)) {
    "holds the survey's counts"
  }
  if (!is.null(holds)) {
    cli::cli_abort(
      c("{.arg {arg}} must be a matrix of each person's mean contacts.", x = "Its matrix {holds}."),
      call = call
    )
  }
  values
}

matrix_from_table <- function(x, arg, call) {
  x <- as.data.frame(x)
  numeric <- vapply(x, is_plain_numeric, NA)
  if (all(numeric) && (ncol(x) != 3 || nrow(x) <= 3)) {
    return(as.matrix(x))
  }
  if (!numeric[1] && all(numeric[-1])) {
    return(`rownames<-`(as.matrix(x[-1]), as.character(x[[1]])))
  }
  matrix_from_entries(x, arg, call)
}

matrix_from_entries <- function(x, arg, call) {
  value <- max(which(vapply(x, is_plain_numeric, NA)), 0)
  keys <- setdiff(which(vapply(x, vctrs::vec_unique_count, 0L) > 1), value)
  if (value == 0 || length(keys) != 2) {
    cli::cli_abort(
      c(
        "{.arg {arg}} must hold one matrix: two columns of groups, and one of numbers.",
        x = if (length(keys) > 2) "{.field {names(x)[keys]}} all vary. Keep the rows of one matrix."
      ),
      call = call
    )
  }
  of_contact <- grepl("^(contact|cnt)", tolower(names(x)[keys]))
  if (of_contact[1] && !of_contact[2]) keys <- rev(keys)
  groups <- lapply(x[keys], as.character)
  labels <- unique(unlist(groups, use.names = FALSE))
  count <- length(labels)
  check_matrix_shape(c(count, count), arg, call)
  cells <- cbind(match(groups[[1]], labels), match(groups[[2]], labels))
  if (nrow(x) != count^2 || vctrs::vec_duplicate_any(cells)) {
    cli::cli_abort(
      "{.arg {arg}} must have one row for each pair of its {count} groups, in each direction.",
      call = call
    )
  }
  replace(matrix(0, count, count, dimnames = list(labels, labels)), cells, x[[value]])
}
