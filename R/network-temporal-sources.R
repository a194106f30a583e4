# Reads each kind of input to temporal_network() into one form, a record: a `source` of edges (see
# new_source()), their `times` (see contact_times()) and `notes` on what was assumed. That of a file
# also has the `file`, and the `options` that it was read with.

# `chosen` has the arguments time, end, duration and weight; `scale` has unit, origin and period.
contact_record <- function(x, chosen, scale, directed, dots, call) {
  if (rlang::is_string(x)) {
    return(file_record(x, chosen, scale, directed, dots, call))
  }
  check_dot_names(dots, if (is.data.frame(x)) c("from", "to"), call)
  weight <- chosen$weight
  if (is_given(weight) && !(are_names(weight) && length(weight) == 1)) {
    abort_argument(weight, "the name of an edge attribute, NA or NULL", "weight", call)
  }
  if (is.data.frame(x)) {
    frame_record(x, chosen, scale, dots, call)
  } else if (inherits(x, "networkDynamic")) {
    dynamic_record(x, chosen, scale, call)
  } else if (inherits(x, c("igraph", "network"))) {
    graph_record(x, chosen, scale, call)
  } else if (rlang::is_bare_list(x) && length(x) > 0) {
    snapshot_record(x, chosen, scale, directed, call)
  } else {
    expected <- "a data frame, a path, a graph, a networkDynamic or a list of snapshots"
    abort_argument(x, expected, "x", call)
  }
}

check_dot_names <- function(dots, known, call) {
  if (length(dots) == 0) {
    return()
  }
  if (!are_names(names(dots)) || anyDuplicated(names(dots))) {
    cli::cli_abort("Each argument in {.arg ...} must have a name of its own.", call = call)
  }
  match_known(names(dots), known, "argument for this kind of `x`", "...", call)
}

# Columns in memory as a table (see read_table()), so that their faults are told as a file's are.
memory_table <- function(columns, call) {
  list(
    file = list(name = "x", call = call, workbook = "memory"), columns = unname(as.list(columns)),
    names = names(columns), line = identity
  )
}

keeping_times <- function(code) {
  withCallingHandlers(code, flashspread_times_dropped = function(x) invokeRestart("muffleMessage"))
}

frame_record <- function(x, chosen, scale, dots, call) {
  table <- memory_table(x, call)
  check_ends(dots$from, dots$to, call)
  ends <- unlist(lapply(rlang::set_names(c("from", "to")), function(end) {
    check_column(dots[[end]], arg = end, call = call)
    find_column(table, dots[[end]], end)
  }))
  weight <- if (is_given(chosen$weight)) find_column(table, chosen$weight, "weight")
  columns <- timing_columns(table, chosen, c(ends, weight))
  if (!is.null(weight)) chosen$weight <- names(x)[weight]
  edges <- table$columns
  names(edges) <- replace(names(x), tolower(names(x)) %in% names(ends), "")
  names(edges)[ends] <- names(ends)
  edges <- edges[union(setdiff(seq_along(edges), unlist(columns$at)), weight)]
  edges <- vctrs::new_data_frame(edges, n = nrow(x))
  list(
    source = keeping_times(edge_list_source(edges, chosen$weight, "x", call)),
    times = contact_times(table, columns$at, chosen$duration, scale), notes = columns$notes
  )
}

graph_record <- function(x, chosen, scale, call) {
  attributes <- if (inherits(x, "igraph")) igraph::edge_attr(x) else statnet_attributes(x, call)
  table <- memory_table(attributes, call)
  taken <- if (is_given(chosen$weight)) match(chosen$weight, names(attributes))
  columns <- timing_columns(table, chosen, taken)
  others <- names(attributes)[-unlist(columns$at)]
  weight <- chosen$weight %||% default_weight(others, "x", call) %||% NA
  list(
    source = keeping_times(read_sources(x, weight, "x", call))[[1]],
    times = contact_times(table, columns$at, chosen$duration, scale), notes = columns$notes
  )
}

# One value for each edge that statnet_source() gives, and NULL where it has none.
statnet_edge_values <- function(x, name) {
  edges <- Filter(function(edge) !is.null(edge) && !isTRUE(edge$atl$na), x$mel)
  lapply(edges, function(edge) edge$atl[[name]])
}

statnet_attributes <- function(x, call) {
  rlang::check_installed("network", "to read a statnet network.", call = call)
  lapply(rlang::set_names(setdiff(network::list.edge.attributes(x), "na")), function(name) {
    values <- statnet_edge_values(x, name)
    values[lengths(values) != 1] <- list(NA)
    do.call(c, values)
  })
}

# networkDynamic keeps a matrix of spells in the attribute `active` of each edge and node.
dynamic_record <- function(x, chosen, scale, call) {
  rlang::check_installed("network", "to read a networkDynamic.", call = call)
  given <- names(Filter(Negate(is.null), chosen[c("time", "end", "duration")]))
  if (length(given) > 0) {
    cli::cli_abort("{.arg {given}} must be NULL, as a networkDynamic has its times.", call = call)
  }
  changing <- paste0(chosen$weight %||% "weight", ".active")
  if (changing %in% network::list.edge.attributes(x)) {
    cli::cli_abort(
      c(
        "The weights of {.arg x} ({.field {changing}}) change within a spell, and cannot be read.",
        i = "Give a data frame with a row for each weight, or {.code weight = NA}."
      ),
      call = call
    )
  }
  source <- keeping_times(statnet_source(x, chosen$weight, "x", call))
  source$attributes <- source$attributes[!grepl("(^|[.])active$", names(source$attributes))]
  spells <- listed_spells(statnet_edge_values(x, "active"))
  present <- listed_spells(lapply(x$val, `[[`, "active"))
  observed <- network::get.network.attribute(x, "net.obs.period")$observations
  window <- unlist(observed)
  seen <- c(spells$start, spells$end, present$start, present$end)
  if (length(window) == 0 || !all(is.finite(window))) window <- c(window, seen)
  if (!any(is.finite(window))) {
    cli::cli_abort(
      c("{.arg x} has no finite times.", i = "{.fn contact_network} takes it as it is."),
      call = call
    )
  }
  window <- range(window, finite = TRUE)
  spells <- spells_within(spells, present, source$from[spells$owner])
  spells <- spells_within(spells, present, source$to[spells$owner])
  cut <- sum(spells$start < window[1] | spells$end > window[2])
  spells <- take_rows(spells, spells$start < window[2] & spells$end > window[1] |
    spells$start == spells$end & spells$start >= window[1] & spells$end <= window[2])
  ends <- c("from", "to", "weights")
  source[ends] <- take_rows(source[ends], spells$owner)
  columns <- list(onset = pmax(spells$start, window[1]), terminus = pmin(spells$end, window[2]))
  at <- list(time = 1L, end = 2L)
  list(
    source = source,
    times = contact_times(memory_table(columns, call), at, NULL, scale, observed = window),
    notes = if (cut > 0) {
      paste("cut", count_of(cut, "spell"), "to the time from", window[1], "to", window[2])
    }
  )
}

# The `owner`, `start` and `end` of each spell. An owner with no matrix is always active, and a
# spell from Inf to Inf means never.
listed_spells <- function(matrices) {
  matrices[vapply(matrices, is.null, NA)] <- list(cbind(-Inf, Inf))
  times <- do.call(rbind, c(list(matrix(0, 0, 2)), matrices))
  owner <- rep(seq_along(matrices), vapply(matrices, nrow, 0L))
  spells <- list(owner = owner, start = times[, 1], end = times[, 2])
  take_rows(spells, spells$start < Inf & spells$end > -Inf)
}

# The parts of `spells` during which the node of each is `present`.
spells_within <- function(spells, present, node) {
  counts <- tabulate(present$owner, max(node, 0))[node]
  spells <- take_rows(spells, rep(seq_along(node), counts))
  present <- take_rows(present, sequence(counts, match(node, present$owner, 1L)))
  start <- pmax(spells$start, present$start)
  end <- pmin(spells$end, present$end)
  holds_start <- function(x) start < x$end | (start == x$end & x$start == x$end)
  take_rows(
    list(owner = spells$owner, start = start, end = end), holds_start(spells) & holds_start(present)
  )
}

snapshot_record <- function(x, chosen, scale, directed, call) {
  args <- paste0("x[[", seq_along(x), "]]")
  times <- snapshot_times(length(x), names(x), chosen, scale, call)
  remarks <- character()
  network <- withCallingHandlers(
    {
      sources <- Map(snapshot_source, x, args, list(chosen$weight), list(call))
      network_from_sources(rlang::set_names(sources, args), directed, NULL, call)
    },
    flashspread_edges = function(message) {
      remarks <<- c(remarks, message$remark)
      invokeRestart("muffleMessage")
    }
  )
  one_way <- any(vapply(network$layers, `[[`, NA, "directed"))
  edges <- lapply(unname(network$layers), function(layer) {
    edges <- layer_edges(replace(layer, "directed", one_way))
    replace(edges, "weights", list(edges$weights %||% rep(1, length(edges$from))))
  })
  snapshot <- rep(seq_along(x), lengths(lapply(edges, `[[`, "from")))
  edges <- bind_columns(edges)
  times[c("start", "end")] <- take_rows(times[c("start", "end")], snapshot)
  times$empty <- which(snapshot %in% times$empty)
  source <- new_source(
    "x", graph_kind(one_way), network$n, network$names, edges$from, edges$to, edges$weights,
    attributes = as.list(network$node_data)
  )
  list(source = source, times = times, notes = unique(remarks))
}

snapshot_source <- function(x, arg, weight, call) {
  sources <- if (!rlang::is_bare_list(x)) layer_sources(x, weight, arg, call)
  other <- sources[[1]]$recipe %||% sources[[1]]$layer
  if (length(sources) != 1 || !(is.null(other) || inherits(other, "edges_layer"))) {
    abort_argument(x, "a snapshot: one layer of edges", arg, call)
  }
  sources[[1]]
}

snapshot_times <- function(count, names, chosen, scale, call) {
  columns <- snapshot_columns(count, names, chosen, call)
  at <- as.list(rlang::set_names(seq_along(columns), names(columns)))
  times <- contact_times(memory_table(columns, call), at, chosen$duration, scale)
  if (is.unsorted(times$start, strictly = TRUE)) {
    cli::cli_abort("{.arg time} must increase from each snapshot to the next.", call = call)
  }
  if (is.null(chosen$time)) {
    taken <- first_few(cell_text(columns$time), 3)
    times$notes <- c(paste("snapshots at times", taken), times$notes)
  }
  if (is.null(chosen$end) && is.null(chosen$duration)) until_next(times, call) else times
}

# The names that split() gives a list of snapshots are their times.
snapshot_columns <- function(count, names, chosen, call) {
  named <- length(names) > 0 && all(is_value(names))
  columns <- Filter(is_given, chosen[c("end", "duration")])
  columns$time <- chosen$time %||% if (named) names else seq_len(count) - 1
  if (length(columns$duration) == 1 && !is.character(columns$duration)) columns$duration <- NULL
  for (arg in names(columns)) {
    if (length(columns[[arg]]) != count) {
      abort_argument(columns[[arg]], paste("a value for each of", count, "snapshots"), arg, call)
    }
  }
  columns
}

until_next <- function(times, call) {
  start <- times$start
  count <- length(start)
  if (is.finite(times$frame$period)) {
    times$end <- c(start[-1], start[1] + times$frame$period)
  } else if (count > 1) {
    times$end <- c(start[-1], start[count] + (start[count] - start[count - 1]))
    times$frame$span[2] <- times$end[count]
    times$notes <- c(times$notes, "the last snapshot lasts as long as the one before")
  } else {
    cli::cli_abort("A single snapshot needs a {.arg duration} or an {.arg end}.", call = call)
  }
  times
}
