# A layer of contacts that come and go. docs/formats.md has its fields.

# A `frame` is the `period`, `span`, `timing` and `date`.
new_timed_layer <- function(sides, instants, frame) {
  new_layer(
    "timed",
    directed = !is.null(sides$incoming), outgoing = sides$outgoing, incoming = sides$incoming,
    period = frame$period, instants = instants, span = frame$span, timing = frame$timing,
    date = frame$date
  )
}

# C++ checks the rest.
check_timed_layer <- function(layer, call) {
  if (!has_timed_frame(layer) || !has_whole_spells(layer[["outgoing"]])) {
    cli::cli_abort(
      c("A layer of timed contacts is damaged.", i = "Build it again with {.fn temporal_network}."),
      call = call
    )
  }
}

has_timed_frame <- function(layer) {
  is_finite <- function(x, size) is.double(x) && length(x) == size && all(is.finite(x))
  undated <- is.null(layer[["date"]]) && !identical(layer[["timing"]], "dates")
  all(
    is_finite(layer[["span"]], 2) && !is.unsorted(layer$span),
    undated | is_finite(layer[["date"]], 1),
    rlang::is_string(layer[["timing"]], c("numbers", "days", "dates", "drawn")),
    rlang::is_scalar_double(layer[["period"]]) && isTRUE(layer$period > 0),
    rlang::is_bool(layer[["directed"]]), rlang::is_bool(layer[["instants"]])
  )
}

has_whole_spells <- function(side) {
  is.list(side) && is.integer(side[["first"]]) && is.double(side[["spells"]]) &&
    identical(length(side$spells) / 3, as.double(utils::tail(side$first, 1)))
}

# `contacts` has positions `from` and `to`, a `start` and an `end`, and `weights` above 0 or NULL.
layer_from_contacts <- function(contacts, n, directed, frame, call) {
  count <- length(contacts$from)
  check_spell_count(n, count * (2 - directed), 200 * count, call)
  contacts <- wrap_contacts(contacts[c("from", "to", "start", "end", "weights")], frame$period)
  sides <- native(
    cpp_timed_rows(
      n, contacts$from, contacts$to, contacts$start, contacts$end, contacts$weights, directed
    ),
    call
  )
  new_timed_layer(sides, any(contacts$start == contacts$end), frame)
}

check_spell_count <- function(n, spells, bytes, call) {
  if (spells > max_arcs) {
    cli::cli_abort(
      c(
        "A layer can have at most {format_count(max_arcs)} spells of contact, not
         {format_count(signif(spells, 3))}.",
        i = "An undirected contact counts twice."
      ),
      call = call
    )
  }
  check_network_size(n, 0, 32 * n + bytes, call)
}

# What runs past the end of the period comes round again: as whole turns, and then a part of one.
wrap_contacts <- function(contacts, period) {
  late <- which(contacts$end > period)
  if (length(late) == 0) {
    return(contacts)
  }
  contacts$weights <- contacts$weights %||% rep(1, length(contacts$from))
  beyond <- contacts$end[late] - period
  contacts$end[late] <- period
  turns <- floor(beyond / period)
  extra <- take_rows(contacts, c(late, late))
  extra$start[] <- 0
  extra$end <- c(rep(period, length(late)), pmin(beyond - turns * period, period))
  extra$weights <- extra$weights * c(turns, rep(1, length(late)))
  bind_columns(list(contacts, take_rows(extra, extra$weights > 0 & extra$end > 1e-13 * period)))
}

# A checked layer's spells, as contacts. An undirected one is listed once.
layer_contacts <- function(layer) {
  side <- layer$outgoing
  arc <- rep.int(seq_along(side$neighbours), diff(side$first))
  spells <- matrix(side$spells, 3)
  exposure <- diff(c(0, spells[3, ]))
  firsts <- utils::head(side$first, -1) + 1
  exposure[firsts] <- spells[3, firsts]
  lasts <- spells[2, ] - spells[1, ]
  contacts <- list(
    from = arc_tails(side)[arc], to = side$neighbours[arc] + 1L, start = spells[1, ],
    end = spells[2, ], weights = exposure / replace(lasts, lasts == 0, 1)
  )
  if (layer$directed) contacts else take_rows(contacts, contacts$from < contacts$to)
}

arc_tails <- function(side) {
  rep.int(seq_len(length(side$offsets) - 1), diff(side$offsets))
}

spell_count <- function(layer) {
  length(layer$outgoing$spells) / 3 / (2 - layer$directed)
}

# From the start of the first contact to the end of the last, which a period may reach beyond.
contact_span <- function(layer) {
  range(matrix(layer$outgoing$spells, 3)[1:2, ])
}

# The length of time that means are taken over.
observed_time <- function(layer) {
  time <- diff(layer$span)
  if (time > 0) time else 1
}

# A time of the layer as its user knows it.
format_layer_time <- function(layer, time) {
  if (layer$timing != "dates") {
    return(vapply(signif(time, 6), format_count, ""))
  }
  moment <- .POSIXct(round(86400 * (layer$date + time)), "UTC")
  sub(" 00:00$", "", format(moment, "%Y-%m-%d %H:%M"))
}

#' @export
describe_layer.timed_layer <- function(layer, n) {
  check_timed_layer(layer, NULL)
  ends <- format_layer_time(layer, layer$span)
  paste0(
    count_of(edge_count(layer), paste(graph_kind(layer$directed), "edge")), " in ",
    count_of(spell_count(layer), "spell"), if (layer$instants) " with instants",
    ", from ", if (layer$timing == "days") "day ", ends[1], " to ", ends[2],
    if (is.finite(layer$period)) ", repeating"
  )
}

#' @export
layer_strength.timed_layer <- function(layer, n) {
  sum(layer$outgoing$weights) / observed_time(layer) / n
}

#' @export
as_edge_layer.timed_layer <- function(layer, n, call) {
  check_timed_layer(layer, call)
  rows <- function(side) {
    side$weights <- side$weights / observed_time(layer)
    without_unit_weights(side[c("offsets", "neighbours", "weights")])
  }
  new_edge_layer(rows(layer$outgoing), if (layer$directed) rows(layer$incoming))
}

#' @export
summarise_layer.timed_layer <- function(layer, n, call) {
  row <- NextMethod()
  row$spells <- spell_count(layer)
  row$start <- layer$span[1]
  row$end <- layer$span[2]
  row$repeats <- is.finite(layer$period)
  row
}

#' @export
drop_weights.timed_layer <- function(layer, call) {
  check_timed_layer(layer, call)
  contacts <- replace(layer_contacts(layer), "weights", list(NULL))
  layer_from_contacts(contacts, length(layer$outgoing$offsets) - 1, layer$directed, layer, call)
}

#' @export
place_layer.timed_layer <- function(layer, positions, n, directed, call) {
  check_timed_layer(layer, call)
  if (layer$directed && isFALSE(directed)) {
    contacts <- layer_contacts(layer)
    if (are_mirrored(contacts)) contacts <- take_rows(contacts, contacts$from < contacts$to)
    layer <- layer_from_contacts(contacts, length(positions), FALSE, layer, call)
  }
  layer$outgoing <- place_side(layer$outgoing, positions, n)
  if (layer$directed) {
    layer$incoming <- place_side(layer$incoming, positions, n)
  } else if (isTRUE(directed)) {
    layer[c("directed", "incoming")] <- list(TRUE, layer$outgoing)
  }
  layer
}

place_side <- function(side, positions, n) {
  neighbours <- as.integer(positions)[side$neighbours + 1L] - 1L
  if (is.unsorted(positions)) {
    arcs <- order(positions[arc_tails(side)], neighbours, method = "radix")
    counts <- diff(side$first)[arcs]
    side$spells <- as.vector(matrix(side$spells, 3)[, sequence(counts, side$first[arcs] + 1L)])
    side$first <- c(0L, cumsum(counts))
    side$weights <- side$weights[arcs]
    neighbours <- neighbours[arcs]
  }
  side$neighbours <- neighbours
  side$offsets <- c(0L, cumsum(replace(integer(n), positions, diff(side$offsets))))
  side
}

#' @export
compile_layer.timed_layer <- function(layer, name, setup, call) {
  layer <- NextMethod()
  check_timed_layer(layer, call)
  clock <- setup$clock
  if (layer$timing == "dates" && !clock$dates) {
    cli::cli_abort(
      c(
        "The contacts of the layer {.val {name}} have dates, but the run's times are numbers.",
        i = "Give the run Dates, or give {.fn temporal_network} the {.arg origin} that is time 0."
      ),
      call = call
    )
  }
  layer$shift <- if (clock$dates) clock$origin - (layer$date %||% clock$origin) else clock$origin
  layer
}
