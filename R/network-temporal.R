#' Build a network of contacts that come and go
#'
#' Turns a record of who met whom, and when, into a [contact_network()]. An infection can then pass
#' only while two people are in contact, so the order of the contacts matters. The result runs on
#' [engine_exact()], alone or as one layer beside others. A message says what was assumed.
#'
#' @section Contacts and instants:
#' A contact is an edge of its weight from `time` up to `end`, or for `duration`. Contacts of one
#' pair that overlap add their weights. Rows can be in any order. A missing time, or an end before
#' its start, is an error. A contact that ends as it starts is dropped, unless all of them do.
#'
#' Contacts with no end or duration are instants, such as cattle movements. An instant counts as
#' `weight` units of the model's time, all at once and whatever `unit` is. So it transmits with
#' chance `1 - exp(-rate * weight)`, times any shedding and factors.
#'
#' An instant transmits if its source entered its state strictly before it, and leaves at or after
#' it. So one at the very start of a run transmits nothing, and an infection takes at most one step
#' through the instants of one time. [adjust_transmission()] covers the instants from its `start` up
#' to, but not at, its `end`. [move_nodes()] acts just after the instants of its time.
#'
#' Ids, direction, self-loops and `node_data` follow [contact_network()]. In an undirected list in
#' which every row is mirrored, with the same times and weight, each contact counts once.
#'
#' @section Times:
#' Numbers are in the model's unit of time, or with `unit` are converted to days. `origin` is the
#' simulation's time 0 or, if its `times` are `Date`s, its first day.
#'
#' `Date` and `POSIXct` columns line up with a run's `Date`s, by the clock of their own time zone.
#' Across a change to or from summer time, a contact starts by that clock and keeps its true length.
#' So the hour that comes twice is one hour, in which contacts can change their order; times in UTC
#' keep it. A run with numeric `times` needs an `origin`. Text such as `2024-03-31 14:05` is read as
#' a date and time, and `14:05` as the time since midnight.
#'
#' With `period`, the contacts from `origin` up to `origin + period` repeat for ever, before and
#' after. A contact that starts outside that stretch is refused, and one that runs past its end
#' wraps round. Without it there are no contacts after the last, and a message says if a run goes on
#' past them with people still infectious. A run in which no contact falls is refused, or gets a
#' warning if other layers have some.
#'
#' @section Columns:
#' With `NULL`, the time is a column such as `start`, `onset`, `time`, `t` or `date`; the end is one
#' such as `end`, `stop` or `terminus`; and the duration is `duration`. In a file with no header,
#' give positions, or the names `"V1"`, `"V2"` and so on. The times of SocioPatterns and KONECT
#' files are found without help.
#'
#' @section Limits:
#' A pair's contacts are cut into spells that do not overlap, and those that continue one another
#' are joined. A layer holds at most 2^31 - 1 spells, at 24 bytes each and 16 for each pair; an
#' undirected one counts twice. Building it takes about 200 bytes a contact for a while, and is
#' refused if that is more than the machine has. Times can be up to 1e15 from 0. A contact's weight
#' times its length must be above 1e-15 of the same pair's total before it.
#'
#' @param x One of:
#'   * a data frame with a row for each contact;
#'   * the path of such a table, which is read by the rules of [read_contacts()];
#'   * an igraph graph or statnet `network` whose edge attributes hold the times;
#'   * a `networkDynamic`. An edge is there while it and both its nodes are active, within the
#'     period of observation. A spell of no length is an instant;
#'   * a list of snapshots, each of them anything that [contact_network()] takes as one layer of
#'     edges. Each lasts until the next. The last lasts as long as the one before or, with `period`,
#'     until the first comes round again.
#' @param time The name or position of the column that says when each contact starts, or `NULL`. For
#'   snapshots, their increasing times: numbers, `Date`s or `POSIXct`. By default these are the
#'   list's names if they are numbers or dates, and otherwise 0, 1, 2 and so on.
#' @param end The name or position of the column that says when each contact ends, `NULL`, or `NA`
#'   for none. For snapshots, a time for each.
#' @param duration The name of the column that says how long each contact lasts; one number or
#'   `difftime` for them all; `NULL`; or `NA` for none. Snapshots may each have their own. Give at
#'   most one of `end` and `duration`.
#' @inheritParams contact_network
#' @param unit What numeric times and lengths are in: `"seconds"`, `"minutes"`, `"hours"`, `"days"`
#'   or `"weeks"`. The model's unit must then be a day. With `NULL` they are in the model's unit, or
#'   in days beside `Date`s and seconds beside `POSIXct`.
#' @param origin The data's time that a simulation calls 0: a number, by default 0, or for dated
#'   contacts a `Date` or `POSIXct`. Without one, their `period` starts on their first day.
#' @param period The time after which the contacts repeat, as a number or `difftime`, or `NULL`.
#' @param ... `from` and `to`, the columns of the two people. For a file, also the other arguments
#'   of [read_contacts()], and `date_order` as in [read_cases()].
#' @returns A [contact_network()].
#' @seealso [aggregate()][aggregate.contact_network] for the static network with the same mean
#'   exposure, and [random_partnerships()].
#' @export
#' @examples
#' shifts <- data.frame(
#'   from = c("Ada", "Ben", "Ada"), to = c("Ben", "Cy", "Dee"),
#'   start = c(8, 13, 33), end = c(12, 17, 41)
#' )
#' ward <- temporal_network(shifts, unit = "hours", period = 48)
#' ward
#' plot(ward)
#' model <- model_sir(beta = 3, infectious = dwell_gamma(mean = 5, sd = 2))
#' summary(simulate_spread(ward, model, times = 0:30, runs = 5, seed = 1))
#'
#' # Movements of cattle are instants, which go one way.
#' moves <- data.frame(
#'   from = c("Hill", "Vale"), to = c("Vale", "Moor"),
#'   date = as.Date(c("2024-03-04", "2024-03-11")), animals = c(12, 3)
#' )
#' farms <- temporal_network(moves, weight = "animals", directed = TRUE)
#' simulate_spread(
#'   farms, model_si(beta = 0.2), data.frame(node = "Hill", state = "I"),
#'   times = as.Date(c("2024-03-01", "2024-03-11")), seed = 1
#' )
temporal_network <- function(x, time = NULL, end = NULL, duration = NULL, weight = NULL,
                             directed = NULL, node_data = NULL, unit = NULL, origin = NULL,
                             period = NULL, ...) {
  call <- current_env()
  rlang::check_required(x)
  check_flag(directed, null = TRUE)
  check_node_data(node_data)
  if (!is.null(unit)) unit <- rlang::arg_match(unit, names(unit_seconds))
  if (!is.null(period)) check_time_length(period, "period", call)
  if (is_given(end) && is_given(duration)) {
    cli::cli_abort("Give {.arg end} or {.arg duration}, not both.")
  }
  chosen <- list(time = time, end = end, duration = duration, weight = weight)
  scale <- list(unit = unit, origin = origin, period = period)
  record <- contact_record(x, chosen, scale, directed, rlang::list2(...), call)

  sources <- list(contact = record$source)
  nodes <- gather_nodes(sources, as_node_data(node_data, sources, call, record$options), call)
  contacts <- counted_contacts(record, directed, call)
  positions <- nodes$positions[[1]]
  if (!is.null(positions)) {
    contacts$from <- positions[contacts$from]
    contacts$to <- positions[contacts$to]
  }
  layer <- layer_from_contacts(contacts, nodes$n, contacts$directed, record$times$frame, call)
  inform_record(record, nodes$n, contacts)
  new_contact_network(nodes$n, list(contact = layer), nodes$names, nodes$data)
}

is_given <- function(x) {
  !is.null(x) && !is_unweighted(x)
}

# The contacts of a record that can transmit, with whether they are `directed`, and `notes`.
counted_contacts <- function(record, directed, call) {
  source <- record$source
  if (!is.null(source$weights)) check_weights(source, call)
  contacts <- list(
    from = source$from, to = source$to, start = record$times$start, end = record$times$end,
    weights = if (!is.null(source$weights)) as.double(source$weights)
  )
  loops <- cpp_self_loops(contacts$from, contacts$to)
  dropped <- c(loops, which(contacts$weights == 0), record$times$empty)
  if (length(dropped) > 0) contacts <- take_rows(contacts, -dropped)
  notes <- if (length(loops) > 0) paste("dropped", count_of(length(loops), "self-loop"))

  if (source$kind == "undirected") {
    return(c(contacts, list(directed = FALSE, notes = notes)))
  }
  one_way <- directed %||% (source$kind == "directed")
  if (!one_way && are_mirrored(contacts)) {
    contacts <- take_rows(contacts, contacts$from < contacts$to)
    notes <- c(notes, "every contact is listed both ways, so each counts once")
  } else if (is.null(directed) && source$kind != "list") {
    one_way <- TRUE
    notes <- c(notes, "contacts transmit one way only, unless you give `directed = FALSE`")
  }
  c(contacts, list(directed = one_way, notes = notes))
}

# Whether each contact is also there from its other end, with the same times and weight.
are_mirrored <- function(contacts) {
  forth <- contacts$from < contacts$to
  if (length(forth) == 0 || 2 * sum(forth) != length(forth)) {
    return(FALSE)
  }
  sorted <- function(rows, ends) {
    columns <- unname(take_rows(contacts[c(ends, "start", "end", "weights")], rows))
    columns <- columns[lengths(columns) > 0]
    take_rows(columns, do.call(order, c(columns, method = "radix")))
  }
  identical(sorted(forth, c("from", "to")), sorted(!forth, c("to", "from")))
}

inform_record <- function(record, n, contacts) {
  kind <- paste(graph_kind(contacts$directed), "contact")
  size <- paste(count_of(n, "node"), "and", count_of(length(contacts$from), kind))
  notes <- c(record$notes, record$times$notes, contacts$notes)
  if (!is.null(record$file)) {
    inform_read(record$file, size, notes)
  } else if (length(notes) > 0) {
    text <- paste0("Took ", size, " from `x`: ", paste(notes, collapse = "; "), ".")
    rlang::inform(text, class = "flashspread_read")
  }
}
