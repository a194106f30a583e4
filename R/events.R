#' Every transition, and who infected whom
#'
#' Both need a result made with `events = TRUE`. They cover the runs that `x` still has rows for,
#' each from start to end.
#'
#' A stepping engine gives all the transitions of a step the time at which it ends, and draws each
#' infector in proportion to its share of the pressure. So an infector can recover at the very time
#' that it transmits.
#'
#' @param x A result of [simulate_spread()] or [trajectory()], or some of its runs.
#' @returns A tibble, in order of run and then of occurrence. Nodes are given by name if they have
#'   names, and otherwise by position.
#'
#'   `line_list()` has `run`, `time`, `node`, `from_state` and `to_state` for every transition,
#'   moves by [move_nodes()] included. The initial states are not transitions.
#'
#'   `transmissions()` has `run`, `time`, the infector `from`, the infected node `to`, and `layer`.
#'   Cases with no infector have no row: initial cases, those made by [move_nodes()], and those
#'   that a `response` infects under no pressure.
#' @seealso [generation_intervals()], [reproduction_number()] and
#'   [as.igraph.spread_transmissions()].
#' @examples
#' network <- random_network(500, mean_degree = 6, seed = 1)
#' model <- model_sir(beta = 0.1, infectious = dwell_gamma(mean = 5, sd = 2))
#' runs <- simulate_spread(network, model, c(I = 3), events = TRUE, seed = 1)
#' line_list(runs)
#' transmissions(runs)
#' @export
line_list <- function(x) {
  history <- read_history(x)
  log <- history$log
  tibble::tibble(
    run = log$run,
    time = from_elapsed(history$clock, log$time),
    node = node_labels(history, log$node),
    from_state = positions_factor(log$from, history$states),
    to_state = positions_factor(log$to, history$states)
  )
}

#' @rdname line_list
#' @export
transmissions <- function(x) {
  history <- read_history(x)
  cases <- find_cases(history)
  cases <- list(
    run = cases$run, node = node_labels(history, cases$node),
    time = from_elapsed(history$clock, cases$time), infector = cases$infector,
    layer = positions_factor(cases$layer, history$layers)
  )
  caught <- take_rows(cases, !is.na(cases$infector))
  columns <- list(
    run = caught$run, time = caught$time, from = cases$node[caught$infector], to = caught$node,
    layer = caught$layer
  )
  tibble::new_tibble(columns, cases = cases, class = "spread_transmissions")
}

positions_factor <- function(positions, levels) {
  structure(as.integer(positions), levels = levels, class = "factor")
}

# The log and the seeds of the runs that `x` has, with what is needed to read them.
read_history <- function(x, arg = caller_arg(x), call = caller_env()) {
  details <- runs_details(x, arg = arg, call = call)
  history <- details$history
  if (is.null(history)) {
    cli::cli_abort(
      c(
        "{.arg {arg}} has no record of its events.",
        i = "Simulate with {.code events = TRUE}. The same seed gives the same runs."
      ),
      call = call
    )
  }
  runs <- sort(unique(x$run))
  for (name in c("log", "seeds")) {
    rows <- which(history[[name]]$run %in% runs)
    history[[name]] <- take_rows(history[[name]], rows[order(history[[name]]$run[rows])])
  }
  history$carrying <- details$states %in% history$carrying
  c(
    history, details[c("states", "clock", "times", "nodes")],
    list(runs = runs, stepped = takes_steps(details$engine))
  )
}

# A row for each case, which is one infection of one node. `infector` is a row of this table,
# `state` is where the case began, and `ongoing` says that it had not ended when the run did.
find_cases <- function(history) {
  log <- history$log
  carrying <- history$carrying
  key <- function(run, node) match(run, history$runs) * as.numeric(history$nodes) + node
  seeds <- take_rows(history$seeds, carrying[history$seeds$state])
  rows <- which(!is.na(log$source) | (carrying[log$to] & !carrying[log$from]))
  none <- rep(NA_integer_, length(seeds$run))
  cases <- list(
    run = c(seeds$run, log$run[rows]), node = c(seeds$node, log$node[rows]),
    time = c(-seeds$age, log$time[rows]), state = c(seeds$state, log$to[rows]),
    layer = c(none, log$layer[rows])
  )
  source <- c(none, log$source[rows])
  caught <- which(!is.na(source))
  own <- key(cases$run, cases$node)
  wanted <- key(cases$run[caught], source[caught])

  # Sorted by node and time, each transmission follows the case that made it. A step is decided from
  # the states before it, so there a transmission goes before any case of the same time.
  when <- if (history$stepped) cases$time else seq_along(own)
  is_case <- rep(c(FALSE, TRUE), c(length(caught), length(own)))
  sorted <- order(c(wanted, own), c(when[caught], when), is_case)
  latest <- cummax(seq_along(sorted) * is_case[sorted])
  found <- integer(length(sorted))
  found[sorted] <- c(NA, sorted - length(caught))[latest + 1]
  found <- found[seq_along(caught)]

  # A source that the model does not count as infected, such as a reservoir, has no time.
  outside <- is.na(found) | own[found] != wanted
  found[outside] <- length(own) + match(wanted[outside], unique(wanted[outside]))
  added <- caught[outside][!duplicated(wanted[outside])]
  cases$infector <- replace(rep(NA_integer_, length(own)), caught, found)
  last <- length(log$run) + 1L - match(own, rev(key(log$run, log$node)))
  cases$ongoing <- !duplicated(own, fromLast = TRUE) & (is.na(last) | carrying[log$to[last]])
  extra <- take_rows(cases, rep(NA_integer_, length(added)))
  extra[c("run", "node")] <- list(cases$run[added], source[added])
  Map(c, cases, extra)
}

#' The transmission tree as an igraph graph
#'
#' Each vertex is a case: one infection of one node in one run. A node that is infected twice is two
#' vertices, so the graph is always a forest, with a tree for each case that had no infector. A
#' transmission belongs to its infector's latest infection.
#'
#' @param x A result of [transmissions()], or some of its rows. A subset gives only the cases that
#'   its rows join.
#' @param ... Not used.
#' @returns A directed igraph graph. Vertices have the attributes `run`, `node` and `time` (of
#'   infection; for an initial case, of entering its state). Edges have `time` and `layer`. Dates
#'   are given as days since 1970.
#' @examples
#' network <- random_network(100, mean_degree = 4, seed = 1)
#' model <- model_sir(beta = 0.15, infectious = dwell_fixed(4))
#' runs <- simulate_spread(network, model, c(I = 2), events = TRUE, seed = 1)
#' tree <- igraph::as.igraph(transmissions(runs))
#' table(secondary_cases = igraph::degree(tree, mode = "out"))
#' plot(tree, layout = igraph::layout_as_tree, vertex.size = 3, vertex.label = NA)
#' @method as.igraph spread_transmissions
#' @export
as.igraph.spread_transmissions <- function(x, ...) {
  rlang::check_dots_empty()
  cases <- attr(x, "cases")
  if (!is.list(cases) || !all(c("run", "time", "from", "to") %in% names(x))) {
    cli::cli_abort("{.arg x} has lost some of what {.fn transmissions} gave it.")
  }
  caught <- vctrs::vec_match(
    tibble::tibble(run = x$run, time = x$time, from = x$from, to = x$to),
    tibble::tibble(
      run = cases$run, time = cases$time, from = cases$node[cases$infector], to = cases$node
    )
  )
  if (anyNA(caught) || anyDuplicated(caught)) abort_mixed_rows("x", current_env())
  ends <- rbind(cases$infector[caught], caught)
  whole <- length(caught) == sum(!is.na(cases$infector))
  kept <- if (whole) seq_along(cases$run) else sort(unique(as.vector(ends)))
  graph <- igraph::add_edges(igraph::make_empty_graph(length(kept)), match(ends, kept))
  time <- as.numeric(cases$time)
  vertices <- list(run = cases$run, node = cases$node, time = time)
  igraph::vertex_attr(graph) <- take_rows(vertices, kept)
  igraph::edge_attr(graph) <- list(time = time[caught], layer = as.character(cases$layer[caught]))
  graph
}
