#' Compare scenarios in one plot
#'
#' Draws the median and bands of several results, with a colour for each, and a panel for each state
#' and each group of `by`. Vertical lines in a scenario's colour mark when its interventions started
#' (dashed) and ended (dotted), unless there are more than six such times.
#'
#' @param ... Results of [simulate_spread()] or [trajectory()], each with a name, or one named list
#'   of them. They must have the same `by`, and all have Dates or all numbers for times.
#' @param states A character vector of the states to draw. `NULL` is the models' `infected` states.
#'   A scenario is left out of the panel of a state that its model lacks.
#' @inheritParams autoplot.spread_runs
#' @returns A ggplot.
#' @examples
#' network <- random_network(2000, mean_degree = 8, seed = 1)
#' model <- model_sir(beta = 0.07, infectious = dwell_gamma(mean = 5, sd = 2))
#' scenario <- function(...) simulate_spread(network, model, c(I = 10), runs = 20, seed = 1, ...)
#' plot_scenarios(
#'   "No action" = scenario(),
#'   "Distancing" = scenario(interventions = adjust_transmission(0.5, start = 10, end = 40))
#' )
#' @export
plot_scenarios <- function(..., states = NULL, value = c("count", "incidence"),
                           bands = c(0.5, 0.9)) {
  call <- current_env()
  value <- rlang::arg_match(value)
  check_names(states, null = TRUE)
  scenarios <- rlang::list2(...)
  if (length(scenarios) == 1 && rlang::is_bare_list(scenarios[[1]])) scenarios <- scenarios[[1]]
  labels <- names(scenarios)
  if (!are_names(labels)) {
    cli::cli_abort("Give each scenario a name, as in {.code plot_scenarios(open = a, closed = b)}.")
  }
  check_names(labels, arg = "...")
  details <- Map(function(x, label) runs_details(x, arg = label, call = call), scenarios, labels)
  differ <- function(get) length(unique(lapply(details, get))) > 1
  if (differ(function(x) x$clock$dates)) {
    cli::cli_abort("The scenarios' times must be all Dates or all numbers.")
  }
  if (differ(function(x) as.character(x$by))) {
    cli::cli_abort("The scenarios must have the same {.arg by}.")
  }
  gather <- function(name) unique(unlist(lapply(details, `[[`, name)))
  states <- states %||% if (length(gather("infected")) > 0) gather("infected") else gather("states")
  match_known(states, gather("states"), "state")

  curves <- vctrs::vec_rbind(!!!lapply(labels, function(label) {
    own <- intersect(states, details[[label]]$states)
    curves <- run_curves(scenarios[[label]], if (length(own) > 0) own else states, value, bands,
      arg = label, call = call
    )
    curves$state <- factor(curves$state, states)
    curves$scenario <- factor(label, labels)
    curves
  }))
  colours <- stats::setNames(spread_colours(length(labels)), labels)
  panels <- c("state", intersect("panel", names(curves)))
  curve_plot(curves, "scenario", colours, value, bands) +
    scenario_marks(scenarios) +
    ggplot2::facet_wrap(panels, scales = "free_y") +
    ggplot2::labs(colour = "Scenario", fill = "Scenario")
}

scenario_marks <- function(scenarios) {
  lapply(names(scenarios), function(label) {
    marks <- unique(firing_times(scenarios[[label]])[c("time", "action")])
    if (nrow(marks) %in% 1:6) {
      marks$scenario <- factor(label, names(scenarios))
      marks$line <- ifelse(marks$action == "start", "dashed", "dotted")
      ggplot2::geom_vline(
        ggplot2::aes(xintercept = .data$time, colour = .data$scenario, linetype = I(.data$line)),
        marks,
        linewidth = 0.4, show.legend = FALSE
      )
    }
  })
}
