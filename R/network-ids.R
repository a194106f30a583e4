# Node ids are text, whatever type they arrive in.

# A column that is empty or all NA is logical, whatever it was meant to hold.
has_id_type <- function(ids) {
  is.character(ids) || is.factor(ids) || is.numeric(ids) || (is.logical(ids) && all(is.na(ids)))
}

check_ids <- function(ids, arg, call) {
  if (!has_id_type(ids) || length(dim(ids)) > 1) {
    abort_argument(ids, "node ids: strings, a factor or whole numbers", arg, call)
  }
  if (inherits(ids, "integer64")) {
    rlang::check_installed("bit64", "to read 64-bit ids.", call = call)
  }
  if (anyNA(ids)) {
    cli::cli_abort(
      "{.arg {arg}} has a missing node id, at position {which(is.na(ids))[1]}.",
      call = call
    )
  }
}

# The UTF-8 text of ids that check_ids() has passed.
id_text <- function(ids, arg, call) {
  if (is_plain_numeric(ids)) {
    return(number_text(as.vector(unclass(ids)), arg, call))
  }
  text <- as.character(ids)
  # A file read in the C locale leaves UTF-8 text unmarked.
  unmarked <- Encoding(text) %in% c("bytes", if (!l10n_info()[["Latin-1"]]) "unknown")
  if (any(unmarked)) {
    Encoding(text[unmarked]) <- "UTF-8"
  }
  text <- enc2utf8(text)
  if (anyNA(text) || !all(nzchar(text))) {
    cli::cli_abort("{.arg {arg}} has a missing or empty node id.", call = call)
  }
  if (!all(validUTF8(text))) {
    cli::cli_abort(
      c(
        "{.arg {arg}} has a node id that is not valid text.",
        i = "Give the file's encoding when you read it."
      ),
      call = call
    )
  }
  text
}

# as.character() would write the double 100000 as "1e+05".
number_text <- function(ids, arg, call) {
  bad <- if (is.integer(ids)) NA else match(FALSE, is_exact_whole(ids))
  if (!is.na(bad)) {
    cli::cli_abort(
      c(
        "{.arg {arg}} has the node id {describe_value(ids[bad])}.",
        i = "Ids that are numbers must be whole and below 2^53. Read any others as text."
      ),
      call = call
    )
  }
  if (all(abs(ids) < 2^31)) {
    as.character(as.integer(ids)) # R writes each of these only when it is used
  } else {
    sprintf("%.0f", ids + 0) # adding 0 turns -0 into 0
  }
}

is_exact_whole <- function(x) {
  x == trunc(x) & abs(x) < 2^53
}

# An igraph vertex sequence holds positions, and stands for their names.
vertex_ids <- function(ids) {
  if (inherits(ids, "igraph.vs")) names(ids) %||% as.vector(unclass(ids)) else ids
}

distinct_names <- function(ids, arg, call) {
  if (is.null(ids)) {
    return(NULL)
  }
  ids <- vertex_ids(ids)
  check_ids(ids, arg, call)
  names <- id_text(ids, arg, call)
  if (anyDuplicated(names)) {
    cli::cli_abort(
      "{.arg {arg}} has more than one node called {.val {names[anyDuplicated(names)]}}.",
      call = call
    )
  }
  names
}

# The sorted `names` of the nodes in an edge list, and each edge's ends as positions among them.
# Only distinct ids are turned into text, which is the slow step.
index_ends <- function(from, to, args, call) {
  from <- vertex_ids(from)
  to <- vertex_ids(to)
  check_ids(from, args[1], call)
  check_ids(to, args[2], call)
  if (rlang::is_bare_numeric(from) && rlang::is_bare_numeric(to)) {
    dense <- if (fits_integer(from) && fits_integer(to)) cpp_index_ids(from, to)
    if (!is.null(dense)) {
      return(list(names = number_text(dense$ids, args[1], call), from = dense$from, to = dense$to))
    }
    ids <- sort(vctrs::vec_unique(c(from, to)))
    return(list(
      names = number_text(ids, args[if (all(is_exact_whole(from))) 2 else 1], call),
      from = vctrs::vec_match(from, ids), to = vctrs::vec_match(to, ids)
    ))
  }
  read_end <- function(ids, arg) {
    group <- vctrs::vec_group_id(ids)
    example <- integer(attr(group, "n"))
    example[group] <- seq_along(group)
    list(text = id_text(ids[example], arg, call), group = group)
  }
  from <- read_end(from, args[1])
  to <- read_end(to, args[2])
  names <- sort_ids(unique(c(from$text, to$text)))
  list(
    names = names, from = match(from$text, names)[from$group], to = match(to$text, names)[to$group]
  )
}

fits_integer <- function(ids) {
  is.integer(ids) || (max(ids, 0) < 2^31 && min(ids, 0) > -2^31 && all(ids == trunc(ids)))
}

# The order is the same whether numbers were read as numbers or as text, and in every locale.
sort_ids <- function(names) {
  if (!all(grepl("^-?[0-9]+$", names, perl = TRUE))) {
    return(sort(names, method = "radix"))
  }
  numbers <- as.numeric(names)
  if (anyDuplicated(numbers)) {
    names[order(numbers, names, method = "radix")]
  } else {
    names[order(numbers)]
  }
}
