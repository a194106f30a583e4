#' Change rates and outcomes, or move nodes
#'
#' Interventions are plain data, for the `interventions` of [simulate_spread()], [start_spread()]
#' and [advance()]. They work on every engine, and the exact engine stays exact. Names given to them
#' in a list label them in [intervention_log()] and in plots.
#'
#' * `adjust_transmission()` multiplies the hazard of infection.
#' * `adjust_progression()` multiplies the hazard of a progression, so that it comes sooner or
#'   later. It is refused for a dwell time with point masses.
#' * `adjust_outcome()` changes how often: it sets the `prob` of a state's branches for the nodes
#'   that enter while it lasts. Where two overlap, the one that started later holds.
#' * `move_nodes()` moves nodes from one state to another, as in vaccination, importation or
#'   isolation. If fewer are eligible than asked, it moves those and says so.
#'
#' A factor holds from `start` up to `end`, and overlapping factors multiply. At equal times the
#' order is: events, [triggers and controllers][trigger], moves, recording.
#'
#' With a `response`, a factor multiplies the hazard if it covers all the infection's layers. One on
#' only some of them, or on infectivity, scales those terms of the sum inside the response.
#'
#' @param factor One of:
#'   * A number, at least 0.
#'   * A data frame of `time` and `factor`. Each row holds until the next, the last holds on, and
#'     before the first the factor is 1.
#'   * A function of one time that returns one number. It is read once per time unit from `start`,
#'     or at the interval `every`. With `Date` times it is given a `Date`.
#' @param start,end A number or a `Date`, as the simulation's times are. `NULL` is from when the
#'   intervention is added, and for good.
#' @param layer A character vector of layers, or `NULL` for all.
#' @param nodes A vector of nodes, a formula on node attributes such as `~ role == "nurse"`, or
#'   `NULL` for everyone. Nodes are matched by name where the network has names. An igraph vertex
#'   sequence, or a named position such as `which.max(degree(graph))`, means those vertices.
#' @param side A string: whether `nodes` catch less (`"susceptibility"`), pass on less
#'   (`"infectivity"`) or `"both"`. An edge between two of them then gets the factor twice. With
#'   `nodes = NULL` every edge gets it once.
#' @param from,to States, as strings. `move_nodes()` takes several in `from`.
#' @param prob A numeric vector named by the states that the branches lead to, which sums to 1. If
#'   just one branch is left out, it takes the remainder.
#' @param n A whole number of nodes to pick at random from those eligible, or `NULL` for all. It may
#'   have an element for each of `at`.
#' @param at Increasing numbers or `Date`s, such as `30:60` for a daily campaign. `NULL` is when the
#'   intervention is added.
#' @param every A positive number, or `NULL`. A move repeats at that interval from `at`, and inside
#'   a [trigger()] for as long as the trigger lasts. A function for `factor` is read at that
#'   interval: give one if the model's unit is as long as a week or a year.
#' @returns An intervention of class `spread_intervention`.
#' @seealso [trigger()] and [controller()] to act on the state of the epidemic.
#' @examples
#' network <- random_network(5000, mean_degree = 8, seed = 1)
#' model <- model_sir(beta = 0.07, infectious = dwell_gamma(mean = 5, sd = 2))
#' runs <- simulate_spread(
#'   network, model, c(I = 10),
#'   runs = 10, seed = 1,
#'   interventions = list(
#'     distancing = adjust_transmission(0.4, start = 15, end = 45),
#'     vaccination = move_nodes("S", "R", n = 50, at = 30:60)
#'   )
#' )
#' plot(runs)
#' @name interventions
NULL

#' @rdname interventions
#' @export
adjust_transmission <- function(factor, start = NULL, end = NULL, layer = NULL, nodes = NULL,
                                side = c("both", "susceptibility", "infectivity"), every = NULL) {
  rlang::check_required(factor)
  new_intervention(
    "transmission",
    factor = factor, start = start, end = end, layer = layer, nodes = nodes,
    side = rlang::arg_match(side), !!!reading_interval(every)
  )
}

#' @rdname interventions
#' @export
adjust_progression <- function(from, to, factor, start = NULL, end = NULL, nodes = NULL,
                               every = NULL) {
  check_name(from)
  check_name(to)
  rlang::check_required(factor)
  new_intervention(
    "progression",
    from = from, to = to, factor = factor, start = start, end = end, nodes = nodes,
    !!!reading_interval(every)
  )
}

# The field is optional in the saved format.
reading_interval <- function(every) {
  if (!is.null(every)) list(every = every)
}

#' @rdname interventions
#' @export
adjust_outcome <- function(from, prob, start = NULL, end = NULL, nodes = NULL) {
  check_name(from)
  rlang::check_required(prob)
  new_intervention("outcome", from = from, prob = prob, start = start, end = end, nodes = nodes)
}

#' @rdname interventions
#' @export
move_nodes <- function(from, to, n = NULL, at = NULL, nodes = NULL, every = NULL) {
  check_names(from)
  check_name(to)
  new_intervention("move", from = from, to = to, n = n, at = at, nodes = nodes, every = every)
}

#' Intervene in answer to the epidemic
#'
#' `trigger()` starts interventions when the counts meet a condition. `controller()` calls a
#' function of yours, which returns the interventions to add. Both look when they are added and
#' then on their own clock, in each run separately.
#'
#' Looking does not change a run: a trigger that never fires gives the same result as none. Between
#' recorded times, a stepping engine shows the state after its last whole step.
#'
#' A controller sees the runs of an ensemble in turn at each time, so it should decide from `sim`
#' rather than from variables that it keeps; [trajectory()] gives the run's past. R's generator is
#' seeded for each call from the seed, the run and the time, so a controller that samples is
#' reproducible too.
#'
#' @param when A one-sided formula on the counts, such as `~ I > 500`. It may use each state by
#'   name, `N` for the number of nodes and `time`, unless a state has that name. Other variables
#'   keep the values that they have when the trigger is made. With `Date` times, `time` is a `Date`,
#'   and comparing it with a day number is an error.
#' @param ... [Interventions][interventions] to start, or lists of them. One with a `start`, `end`
#'   or `at` of its own acts only where that falls within the trigger's span.
#' @param duration A positive number: how long they last. `NULL` is for good.
#' @param until A formula like `when`, or `NULL`: they end at the first later look at which it
#'   holds. With both `duration` and `until`, the earlier ends them.
#' @param repeats `TRUE` or `FALSE`: whether it can fire again once they have ended. A repeating
#'   trigger of nothing but single moves fires at each look at which `when` holds.
#' @param every A positive number: the time between looks.
#' @param fn A function of one argument, `sim`, on which it may call [current_time()],
#'   [state_counts()], [node_states()] and [trajectory()]. It returns an intervention, a list of
#'   them or `NULL`. They are added to those in force, so give a factor an `end`.
#' @returns An intervention of class `spread_intervention`.
#' @examples
#' network <- random_network(5000, mean_degree = 8, seed = 1)
#' model <- model_sir(beta = 0.07, infectious = dwell_gamma(mean = 5, sd = 2))
#'
#' brake <- trigger(~ I > 300, adjust_transmission(0.2), until = ~ I < 100, repeats = TRUE)
#' runs <- simulate_spread(network, model, c(I = 10), seed = 1, interventions = list(brake = brake))
#' intervention_log(runs)
#'
#' # Each week, cut contacts in proportion to prevalence.
#' caution <- controller(every = 7, function(sim) {
#'   prevalence <- state_counts(sim)[["I"]] / 5000
#'   adjust_transmission(max(1 - 10 * prevalence, 0.2), end = current_time(sim) + 7)
#' })
#' summary(simulate_spread(network, model, c(I = 10), seed = 1, interventions = caution))
#' @export
trigger <- function(when, ..., duration = NULL, until = NULL, repeats = FALSE, every = 1) {
  rlang::check_required(when)
  new_intervention(
    "trigger",
    when = when, starts = flatten_interventions(rlang::list2(...), "...", current_env()),
    duration = duration, until = until, repeats = repeats, every = every
  )
}

#' @rdname trigger
#' @export
controller <- function(fn, every = 1) {
  rlang::check_required(fn)
  new_intervention("controller", fn = fn, every = every)
}

new_intervention <- function(type, ..., call = caller_env()) {
  x <- rlang::list2(format = format_versions[["intervention"]], type = type, ...)
  x <- check_intervention(structure(x, class = "spread_intervention"), "intervention", call)
  for (name in intersect(c("when", "until", "nodes"), names(x))) {
    if (rlang::is_formula(x[[name]], scoped = TRUE)) x[[name]] <- freeze_formula(x[[name]])
  }
  x
}

# Gives a formula its own copy of the user's objects that it names. It then means the same after a
# loop has moved on and in another R process, and does not drag its whole frame into a saved file.
freeze_formula <- function(formula) {
  home <- environment(formula)
  frozen <- new.env(parent = topenv(home))
  for (name in unique(all.names(formula[[2]]))) {
    # A name may be that of a missing argument, and yet be a state or an attribute.
    value <- tryCatch(list(get(name, home)), error = function(error) NULL)
    if (is.null(value)) next
    from_package <- is.function(value[[1]]) && isNamespace(rlang::fn_env(value[[1]])) &&
      identical(value[[1]], get0(name, parent.env(frozen)))
    if (!from_package) frozen[[name]] <- value[[1]]
  }
  environment(formula) <- frozen
  formula
}

# A flat list of interventions, named where the user named them or the list that held them.
flatten_interventions <- function(x, arg, call, name = "") {
  if (inherits(x, "spread_intervention")) {
    return(stats::setNames(list(check_intervention(x, arg, call)), name))
  }
  if (!is.null(x) && !rlang::is_bare_list(x)) {
    expected <- "interventions such as `adjust_transmission()`, or a list of them"
    abort_argument(x, expected, arg, call)
  }
  names <- rlang::names2(x)
  names[!nzchar(names)] <- name
  flat <- lapply(seq_along(x), function(i) flatten_interventions(x[[i]], arg, call, names[i]))
  do.call(c, flat) %||% list()
}

intervention_label <- function(x) {
  times <- function(factor) if (is.numeric(factor)) paste("x", signif(factor, 3)) else "varies"
  switch(x$type,
    transmission = paste(toString(x$layer %||% "transmission"), times(x$factor)),
    progression = paste(x$from, "->", x$to, times(x$factor)),
    outcome = paste("outcomes of", x$from),
    move = paste("move", toString(x$from), "->", x$to),
    trigger = paste("when", rlang::as_label(x$when[[2]])),
    controller = "controller"
  )
}

#' @export
format.spread_intervention <- function(x, ...) {
  detail <- function(words, value) {
    if (rlang::is_formula(value)) value <- rlang::as_label(value[[2]])
    if (length(value) > 0) paste(words, first_few(format(value, trim = TRUE), 4))
  }
  details <- c(
    detail("prob", if (!is.null(x[["prob"]])) paste(names(x$prob), x$prob)),
    detail("n =", x[["n"]]), detail("at", x[["at"]]), detail("from", x[["start"]]),
    detail("up to", x[["end"]]), detail("nodes", x[["nodes"]]),
    detail("side", if (!is.null(x[["nodes"]])) x[["side"]]), detail("lasts", x[["duration"]]),
    detail("until", x[["until"]]), detail("every", x[["every"]]),
    if (isTRUE(x[["repeats"]])) "repeats"
  )
  c(
    paste(c(paste("<intervention>", intervention_label(x)), details), collapse = "; "),
    sprintf("  %s", unlist(lapply(x[["starts"]], format)))
  )
}

#' @export
print.spread_intervention <- function(x, ...) {
  cat(format(x), sep = "\n")
  invisible(x)
}
