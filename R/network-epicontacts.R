# An epicontacts object as a source. Its line list need not hold everyone in its contacts.

epicontacts_source <- function(x, weight, arg, call) {
  contacts <- x[["contacts"]]
  unknown <- is.na(contacts$from) | is.na(contacts$to)
  if (any(unknown)) {
    cli::cli_inform("Dropped {sum(unknown)} contact{?s} of {.arg {arg}} with an unknown person.")
  }
  edges <- edge_list_source(contacts[!unknown, ], weight, paste0(arg, "$contacts"), call)
  people <- x[["linelist"]]
  listed <- distinct_names(people$id, paste0(arg, "$linelist$id"), call)
  names <- union(listed, edges$names)
  position <- match(edges$names, names)
  new_source(
    arg, graph_kind(x[["directed"]]), length(names), names, position[edges$from],
    position[edges$to], edges$weights,
    attributes = as.list(vctrs::vec_slice(people[names(people) != "id"], match(names, listed)))
  )
}
