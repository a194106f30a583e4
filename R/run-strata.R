# The `by` argument: nodes with the same values of some attributes form a stratum.

result_columns <- c("run", "time", "state", "count", "incidence")

# `keys` has a sorted row for each combination that occurs; `stratum` is each node's row, from 0.
compile_strata <- function(by, network, call) {
  check_names(by, null = TRUE, call = call)
  if (is.null(by)) {
    return(list(count = 1L))
  }
  taken <- intersect(by, result_columns)
  if (length(taken) > 0) {
    cli::cli_abort(
      c(
        "{.arg by} cannot name {.val {taken}}: the result already has such a column.",
        i = "Rename the node attribute."
      ),
      call = call
    )
  }
  columns <- lapply(stats::setNames(nm = by), function(name) {
    values <- node_attribute(network, name, "by", call)
    sortable <- typeof(values) %in% c("logical", "integer", "double", "character")
    if (!sortable || !is.null(dim(values))) {
      cli::cli_abort(
        "{.arg by} names {.val {name}}, which is not a vector of numbers, text or categories.",
        call = call
      )
    }
    values
  })
  stratum <- combine_keys(columns)
  count <- max(stratum)
  first <- match(seq_len(count), stratum)
  list(count = count, stratum = stratum - 1L, keys = lapply(columns, `[`, first))
}

# Numbers the distinct rows of a list of columns, in sorted order with NA last.
combine_keys <- function(columns) {
  key <- 1
  for (values in columns) {
    distinct <- sort(unique(values), na.last = TRUE, method = "radix")
    combined <- (key - 1) * length(distinct) + match(values, distinct)
    key <- match(combined, sort(unique(combined)))
  }
  key
}
