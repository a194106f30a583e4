#' Fit a model to observed counts
#'
#' Estimates chosen parameters, and the course of the outbreak so far, from counts of incidence or
#' prevalence. The method is tempered sequential Monte Carlo over runs of [engine_exact()].
#' `vignette("forecasting")` works through a real outbreak.
#'
#' @section Parameters:
#' The names of `priors` say what to fit. All else keeps the value that it was given.
#'
#' | Name | Is |
#' |---|---|
#' | `beta` | The rate of infection |
#' | `beta_home` | The rate of the infections that are on the layer `home` alone |
#' | `mean_I` | The mean dwell time in `I`, whose shape is kept |
#' | `mean_I_R` | The same for `I -> R`, where `I` has several progressions |
#' | `initial_E` | The number in `E` at `start`, rounded to a whole number |
#' | `factor_closure` | The constant `factor` of the intervention named `closure` |
#'
#' Where a name covers several rates, or the dwell times of a [dwell_by()], it is the value of the
#' first, and the others keep their ratios to it.
#'
#' @section Observation:
#' In each time unit the reported count is negative binomial. Its mean `m` is `reporting` times the
#' true count, and its variance is `m + m^2 / dispersion`. Consecutive rows of `data` are added up
#' into at most `blocks` totals, and the fit is conditional on those. Single days hold mostly chance
#' detail that no simulation repeats, so more blocks need many more `moves`.
#'
#' @section Warnings:
#' * `flashspread_mismatch_warning`: the fitted model does not reproduce the data, or does so only
#'   with a value from the far tail of a prior.
#' * `flashspread_collapse_warning`: the draws share so few simulated outbreaks that intervals are
#'   likely to be too narrow.
#'
#' @inheritParams simulate_spread
#' @param data A data frame of `time` (increasing `Date`s, or numbers a whole number apart) and
#'   `count` (`NA` where missing), or the path of a file for [read_cases()]. An incidence covers the
#'   `period` that ends with its `time`, so label a week by its last day. It must be one series.
#'   If a column `as_of` dates several versions of a count, the latest is used.
#' @param priors A named list of [priors]: see Parameters.
#' @param state A character vector: the states that are counted. `NULL` is the model's first
#'   `infected` state.
#' @param measure A string: whether `count` is entries into `state` (`"incidence"`) or the number in
#'   it (`"prevalence"`).
#' @param start A number or a `Date`: when `initial` holds. `NULL` is one period before the first
#'   row of `data`, or one time unit before it for prevalence.
#' @param interventions A list of the [interventions] under which the outbreak ran, or `NULL`.
#'   Triggers and controllers are refused.
#' @param reporting The fraction of the true count that is reported: a number, or a prior to fit it.
#' @param dispersion A positive number, `Inf` for Poisson noise, or a prior to fit it.
#' @param period Whole numbers: the time units that an incidence covers, for all rows or for each.
#'   `NULL` is the column `period` of `data`, or else the shortest gap between rows, so 7 for weekly
#'   totals. Time that no row covers is missing.
#' @param blocks A whole number: see Observation.
#' @param draws A whole number, at least 50: how many draws from the posterior.
#' @param moves A whole number: the most simulations for each draw at each stage of the sampler. The
#'   last stage may take six times as many.
#' @param threads A whole number, or `NULL` for the cores available. The result depends neither on
#'   it nor on the `future` plan, which the simulations follow.
#' @returns A list of class `spread_fit`, with [summary()][summary.spread_fit] and
#'   [plot()][autoplot.spread_fit] methods. These fields are for use:
#'   * `draws`: a tibble with a row for each draw and a column for each fitted parameter.
#'   * `observed`: a tibble of `time`, `count` and `period`.
#'   * `diagnostics`: a list of `simulations`, their number; `outbreaks`, the effective number of
#'     distinct simulated outbreaks among the draws; `p_value`, the chance that the fitted model
#'     gives totals as far from it as the data's; and `problems`, the text of any warnings.
#'   * `stages`: a tibble of each stage's `temperature`, `moves`, the share of moves accepted that
#'     kept the outbreak's random numbers (`accepted_same`) or drew new ones (`accepted_new`), and
#'     `outbreaks`.
#'   * `priors`, `target` and `seed`.
#' @seealso [forecast_spread()]
#' @examples
#' network <- random_network(1000, mean_degree = 8, seed = 1)
#' model <- model_sir(beta = 0.06, infectious = dwell_gamma(mean = 5, sd = 2))
#' cases <- data.frame(time = c(7, 14, 21, 28), count = c(9, 31, 74, 118))
#' fit <- fit_spread(
#'   network, model, cases,
#'   priors = list(beta = prior_lognormal(0.05, 0.5)),
#'   initial = c(I = 5), reporting = prior_beta(0.5, 0.1), draws = 100, seed = 1, threads = 1
#' )
#' fit
#' plot(fit)
#' @export
fit_spread <- function(network, model, data, priors, state = NULL,
                       measure = c("incidence", "prevalence"), initial = NULL, start = NULL,
                       interventions = NULL, reporting = 1, dispersion = prior_lognormal(20, 1),
                       period = NULL, blocks = 8, draws = 300, moves = 8, seed = NULL,
                       threads = NULL) {
  call <- current_env()
  rlang::check_required(data)
  rlang::check_required(priors)
  measure <- rlang::arg_match(measure)
  check_number(blocks, min = 1, max = max_fit_span, whole = TRUE)
  check_number(draws, min = 50, max = 1e6, whole = TRUE)
  check_number(moves, min = 1, max = 1e6, whole = TRUE)
  check_fit_model(model, call)
  check_names(state, null = TRUE)
  state <- state %||% utils::head(c(model$infected, model$states), 1)
  match_known(state, model$states, "state")
  observed <- as_observed(data, measure, period, call)
  start <- fit_start(start, observed, call)
  setup <- new_setup(network, model, engine_exact(), seed, NULL, FALSE, start, call)

  fit <- list(
    format = format_versions[["fit"]], network = setup$network, model = model, initial = initial,
    interventions = flatten_interventions(interventions, "interventions", call),
    priors = fit_priors(priors, reporting, dispersion, call),
    fixed = Filter(is.numeric, list(reporting = reporting, dispersion = dispersion)),
    state = state, measure = measure, target = paste(paste(state, collapse = "+"), measure),
    observed = observed, blocks = blocks, moves = moves, clock = setup$clock, seed = setup$seed
  )
  sample_fit(fit, draws, threads, call)
}

# Adds the draws and their diagnostics to the checked arguments.
sample_fit <- function(fit, draws, threads, call) {
  check_memory(200 * draws * fit_span(fit), "The fit", "Use fewer {.arg draws}.", call)
  shared <- prepare_fit(fit, call)
  totals <- block_totals(fit)
  pool <- open_pool(shared, threads, call)
  target <- list(
    dimension = length(fit$priors), observing = names(fit$priors) %in% observation_parameters,
    simulate = function(scores, keys) simulate_fit(pool, values_at(fit, shared, scores), keys),
    summarise = function(counts) block_sums(totals, counts),
    log_likelihood = function(scores, sums) {
      block_log_likelihood(totals, sums, observation_at(fit, scores))
    }
  )
  sample <- with_sampler_seed(fit$seed, temper(target, draws, fit$moves))

  fit$draws <- tibble::as_tibble(values_at(fit, shared, sample$scores))
  fit$keys <- sample$keys
  fit$counts <- target$simulate(sample$scores, sample$keys)
  fit$stages <- sample$stages
  fit$diagnostics <- diagnose_fit(fit, sample, totals)
  for (kind in names(fit$diagnostics$problems)) {
    cli::cli_warn(
      c("{fit$diagnostics$problems[[kind]]}", i = problem_advice[[kind]]),
      class = paste0("flashspread_", kind, "_warning")
    )
  }
  structure(fit, class = "spread_fit")
}

check_fit_model <- function(model, call) {
  check_model(model, "model", call)
  if (any(vapply(model$transitions, function(x) !is.null(x[["response"]]), NA))) {
    cli::cli_abort(
      "{.arg model} has a {.arg response}, which the exact engine of a fit cannot run.",
      call = call
    )
  }
}

check_fit <- function(fit, arg = caller_arg(fit), call = caller_env()) {
  check_class(fit, "spread_fit", "a fit from `fit_spread()`", arg, call)
  check_format(if (is.list(fit)) fit[["format"]], "fit", arg, call)
  whole <- is.data.frame(fit$draws) && identical(names(fit$draws), names(fit$priors)) &&
    length(fit$keys) == nrow(fit$draws) && identical(ncol(fit$counts), nrow(fit$draws))
  if (!whole) {
    cli::cli_abort("{.arg {arg}} is damaged: its draws have been edited.", call = call)
  }
}

# R's generator, in a state that depends on the seed alone. It is put back afterwards.
with_sampler_seed <- function(seed, code) {
  withr::with_seed(
    strtoi(substr(cpp_checksum(list(seed)), 1, 7), 16L), code,
    .rng_kind = "Mersenne-Twister", .rng_normal_kind = "Inversion", .rng_sample_kind = "Rejection"
  )
}
