#' Isolate, test, trace or move one person
#'
#' Actions go inside a rule, [on_entry()] or [on_schedule()], which picks the person. Tests and
#' tracing hold actions of their own, so a policy is a tree. Only `move_person()` changes a person's
#' state or the time that they have spent in it. See `vignette("policies")`.
#'
#' * `isolate_person()` multiplies the weights of the person's contacts by `factor`, from now up to
#'   the end of `duration`. Where one person's isolations overlap, the smallest factor counts, for
#'   each layer and side. A contact between two isolated people gets both their factors.
#' * `release_person()` ends all the person's isolations.
#' * `move_person()` moves the person to `to` if they are now in one of `from`, as a vaccine or a
#'   treatment would.
#' * `test_person()` looks at the person's state now, and acts on the result after `delay`.
#' * `trace_contacts()` finds the person's contacts, whatever their state and whoever is isolated:
#'   neighbours in either direction, fellow members of groups and, on timed layers, those met within
#'   `lookback`. A mixing layer has nobody to trace. Each distinct contact is found with chance
#'   `prob`, and gets the actions after a `delay` of their own. Nest it to trace contacts of
#'   contacts, among whom is the first person.
#' * `treat_as_case()` handles the person as a new index case of the same rule, so that their
#'   contacts are traced in turn. It skips those who have been handled since they last changed
#'   state. Of the rule's arguments, only `capacity` applies.
#'
#' @inheritSection on_entry Capacity
#' @inheritSection on_entry Equal times
#' @param duration A number, at least 0, or a [dwell time][dwell] that is drawn for each person.
#'   `Inf` is until they are released.
#' @param factor A number from 0 to 1: the share of contact that is left.
#' @param layer A character vector of layers, or `NULL` for all.
#' @param prob A number from 0 to 1, or the name of a node attribute that holds one for each person:
#'   the chance that the person isolates or is moved, or that a contact is found. It is drawn afresh
#'   each time.
#' @param side A string: whether the person catches less (`"susceptibility"`), passes on less
#'   (`"infectivity"`) or `"both"`.
#' @param from,to States, as strings. `from` may have several.
#' @param states A character vector of the states that the test is meant to detect.
#' @param ... Actions, or lists of them: for someone who tests positive, or for each contact who is
#'   found. A name labels that action, and those inside it, in [policy_counts()] and [action_log()].
#' @param negative An action, a list of them or `NULL`: for someone who tests negative.
#' @param sensitivity The chance of a positive result in `states`. One of:
#'   * A number from 0 to 1.
#'   * A vectorised function of the time that the person has spent in their state.
#'   * A data frame of that time, as `age`, and `value`. Its rows are joined by straight lines, and
#'     outside them the chance is 0.
#'   * A vector or list of these, named by each of `states`.
#' @param specificity A number from 0 to 1: the chance of a negative result in any other state.
#' @param delay A number, at least 0, or a [dwell time][dwell] that is drawn for each person: the
#'   wait for a result, or the time to reach a contact.
#' @param capacity A whole number or `Inf`: the most tests taken, or contacts reached, in a time
#'   unit.
#' @param lookback A number, at least 0, or `Inf`: how far back to look on timed layers. Contacts
#'   that repeat are not followed back past their `origin`. Other layers ignore it.
#' @returns An action of class `spread_action`.
#' @examples
#' # Quarantine contacts, and test them. Let out the negative, and trace onward from the positive.
#' test <- test_person(
#'   c("E", "I"), treat_as_case(),
#'   negative = release_person(), delay = 2,
#'   sensitivity = list(E = \(age) pmin(age / 4, 0.9), I = 0.9)
#' )
#' policy <- on_entry("I",
#'   prob = 0.6, delay = 1,
#'   cases = isolate_person(10),
#'   contacts = trace_contacts(prob = 0.8, delay = 1, isolate_person(14, factor = 0.1), test)
#' )
#' policy
#'
#' network <- random_network(2000, mean_degree = 8, seed = 1)
#' model <- model_seir(0.06, latent = dwell_fixed(3), infectious = dwell_gamma(mean = 5, sd = 2))
#' runs <- simulate_spread(network, model, c(E = 20), c(0, 60), seed = 1, interventions = policy)
#' policy_counts(runs, by_action = TRUE)
#' @name person_actions
NULL

#' @rdname person_actions
#' @export
isolate_person <- function(duration, factor = 0, layer = NULL, prob = 1,
                           side = c("both", "susceptibility", "infectivity")) {
  rlang::check_required(duration)
  new_action(
    "isolate",
    duration = duration, factor = factor, layer = layer, prob = prob, side = rlang::arg_match(side)
  )
}

#' @rdname person_actions
#' @export
release_person <- function() {
  new_action("release")
}

#' @rdname person_actions
#' @export
move_person <- function(from, to, prob = 1) {
  rlang::check_required(from)
  rlang::check_required(to)
  new_action("move", from = from, to = to, prob = prob)
}

#' @rdname person_actions
#' @export
test_person <- function(states, ..., negative = NULL, sensitivity = 1, specificity = 1, delay = 0,
                        capacity = Inf) {
  call <- current_env()
  check_names(states)
  new_action(
    "test",
    states = states, then = flatten_actions(rlang::list2(...), "...", call),
    negative = flatten_actions(negative, "negative", call),
    sensitivity = new_sensitivity(sensitivity, states, call), specificity = specificity,
    delay = delay, capacity = capacity
  )
}

#' @rdname person_actions
#' @export
trace_contacts <- function(..., prob = 1, delay = 0, layer = NULL, lookback = Inf, capacity = Inf) {
  new_action(
    "trace",
    then = flatten_actions(rlang::list2(...), "...", current_env()), prob = prob, delay = delay,
    layer = layer, lookback = lookback, capacity = capacity
  )
}

#' @rdname person_actions
#' @export
treat_as_case <- function() {
  new_action("case")
}

# The function that makes each type of rule and action.
action_functions <- c(
  entry = "on_entry", schedule = "on_schedule", isolate = "isolate_person",
  release = "release_person", move = "move_person", test = "test_person", trace = "trace_contacts",
  case = "treat_as_case"
)

# `.type` has its dot so that no field matches it in part.
new_action <- function(.type, ..., call = caller_env()) {
  x <- lengths_as_days(list(format = format_versions[["action"]], type = .type, ...))
  class(x) <- "spread_action"
  check_action_tree(x, call)
  x
}

#' @export
c.spread_action <- function(...) {
  flatten_actions(list(...), "...", current_env())
}

inner_actions <- function(x) {
  unname(c(x[["then"]], x[["negative"]]))
}

# A flat list of actions, named where the user named them or the list that held them.
flatten_actions <- function(x, arg, call, name = "") {
  if (inherits(x, "spread_action")) {
    return(stats::setNames(list(x), name))
  }
  if (!is.null(x) && !rlang::is_bare_list(x)) abort_not_action(x, arg, name, call)
  names <- rlang::names2(x)
  names[!nzchar(names)] <- name
  flat <- lapply(seq_along(x), function(i) flatten_actions(x[[i]], arg, call, names[i]))
  do.call(c, flat) %||% list()
}
