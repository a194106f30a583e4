#' Forecast from a fit
#'
#' Each run takes one draw of the fit, plays that draw's outbreak up to the last observation, and
#' goes on from its state with new random numbers. So the forecast is conditional on the data, and
#' carries the uncertainty of the parameters, of the present state and of the epidemic to come. A
#' run has the same past and the same new random numbers in every scenario.
#'
#' A saved fit from a version with other random numbers is first fitted again, with a warning.
#'
#' @param fit A fit from [fit_spread()].
#' @param horizon A whole number: how many time units to go past the last observation.
#' @param scenarios A named list, or `NULL` for one scenario called `"baseline"`. Each element is
#'   the [interventions] to add at the last observation, or `NULL` for none. The fit's own
#'   interventions go on, except that one of the same name takes their place: so
#'   `list(closure = adjust_transmission(1))` lifts `closure`. Triggers and controllers are refused.
#' @param runs A whole number: how many runs of each scenario.
#' @inheritParams fit_spread
#' @returns A tibble of class `spread_forecast`, with a row for each scenario, run and time unit
#'   since the fit's `start`:
#'   * `scenario`, a factor; `run`; `time`; and `target`, a string such as `"I incidence"`.
#'   * `value`: the true count.
#'   * `reported`: the count after the reporting fraction and noise.
#' @seealso [autoplot.spread_forecast()] for a fan chart.
#' @examples
#' network <- random_network(1000, mean_degree = 8, seed = 1)
#' model <- model_sir(beta = 0.06, infectious = dwell_gamma(mean = 5, sd = 2))
#' cases <- data.frame(time = c(7, 14, 21), count = c(18, 55, 140))
#' fit <- fit_spread(
#'   network, model, cases,
#'   priors = list(beta = prior_lognormal(0.05, 0.5)),
#'   initial = c(I = 5), draws = 100, seed = 1, threads = 1
#' )
#' summary(fit)
#' plot(fit, type = "parameters")
#'
#' scenarios <- list(unchanged = NULL, distancing = adjust_transmission(0.5))
#' forecast <- forecast_spread(fit, horizon = 21, scenarios, runs = 200, seed = 1, threads = 1)
#' plot(forecast)
#' @export
forecast_spread <- function(fit, horizon = 28, scenarios = NULL, runs = 1000, seed = NULL,
                            threads = NULL) {
  call <- current_env()
  check_fit(fit)
  check_number(horizon, min = 1, max = max_fit_span, whole = TRUE)
  check_number(runs, min = 1, max = .Machine$integer.max, whole = TRUE)
  scenarios <- as_scenarios(scenarios, call)
  seed <- resolve_seed(seed)
  span <- fit_span(fit)
  units <- span + horizon
  check_result_size(as.numeric(runs) * units * length(scenarios), 4, call)
  check_model(fit$model, "fit$model", call)
  fit$network <- as_contact_network(fit$network, "fit$network", call)

  draws <- rep_len(with_sampler_seed(seed, sample.int(nrow(fit$draws))), runs)
  play_on <- function(fit) {
    pool <- open_pool(prepare_fit(fit, call, scenarios, horizon), threads, call)
    simulate_fit(pool, fit$draws[draws, ], fit$keys[draws], seed, "Forecasting")
  }
  counts <- play_on(fit)
  # Equal random numbers are promised only within one version, and a saved fit may outlive that.
  if (any(counts[seq_len(span), ] != fit$counts[, draws])) {
    cli::cli_warn(
      c(
        "The outbreaks of {.arg fit} could not be played again, so it is fitted afresh.",
        i = "It was edited, or comes from another version of flashspread or kind of machine."
      ),
      class = "flashspread_replay_warning"
    )
    fit <- sample_fit(fit, nrow(fit$draws), threads, call)
    counts <- play_on(fit)
  }

  values <- lapply(seq_along(scenarios) - 1, function(k) {
    counts[c(seq_len(span), span + k * horizon + seq_len(horizon)), , drop = FALSE]
  })
  observation <- observation_of(fit, draws)
  reported <- lapply(values, function(true) {
    with_sampler_seed(c(seed, 1), draw_reported(true, observation))
  })
  columns <- list(
    scenario = factor(rep(names(scenarios), each = units * runs), names(scenarios)),
    run = rep(seq_len(runs), each = units, times = length(scenarios)),
    time = from_elapsed(fit$clock, rep(seq_len(units), runs * length(scenarios))),
    target = rep(fit$target, units * runs * length(scenarios)),
    value = unlist(values), reported = unlist(reported)
  )
  details <- list(
    format = format_versions[["forecast"]], origin = fit_origin(fit), measure = fit$measure,
    observed = fit$observed, seed = seed, scenarios = names(scenarios),
    times = as.numeric(columns$time[seq_len(units)]), values = columns[c("value", "reported")]
  )
  tibble::new_tibble(columns, forecast = details, class = "spread_forecast")
}

as_scenarios <- function(scenarios, call) {
  scenarios <- scenarios %||% list(baseline = NULL)
  if (!rlang::is_bare_list(scenarios) || !are_names(names(scenarios))) {
    expected <- "a named list such as `list(open = NULL, closed = adjust_transmission(0.5))`"
    abort_argument(scenarios, expected, "scenarios", call)
  }
  check_names(names(scenarios), arg = "scenarios", call = call)
  lapply(scenarios, flatten_interventions, "scenarios", call)
}
