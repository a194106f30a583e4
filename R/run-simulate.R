#' Simulate an epidemic on a contact network
#'
#' @section The process:
#' Each node is in one state and has an age: the time since it entered that state. An [infection()]
#' moves a node at a rate that sums over its infectious neighbours. A [progression()] moves it after
#' a dwell time. Any transition resets the age.
#'
#' @section Seeds:
#' The randomness of run `k` comes from the seed and `k` alone. It does not change with `runs`,
#' `threads`, the `future` plan, the CPU's instruction set, `by` or `events`, and with the exact
#' engine it does not change with the spacing of `times` either. Neighbouring seeds give unrelated
#' results. Two scenarios with one seed are identical until their interventions first differ.
#'
#' @section Clusters:
#' Runs are shared among the workers of the current `future::plan()`, each of which needs this
#' version of flashspread. If a worker dies, the error holds the finished runs: see [finish_runs()].
#' A [controller()] runs on the workers, so what it assigns outside itself stays there.
#'
#' @section Options:
#' * `flashspread.memory_limit`: the bytes that a call may plan to use. By default the machine's
#'   memory, or its container's. Work that needs more is refused before it starts.
#' * `flashspread.simd`: `FALSE` keeps the stepping engines from using AVX2. Results are the same.
#'
#' @param network A contact network, or anything that [contact_network()] takes, such as an igraph
#'   object. Convert a large one first if you will use it more than once.
#' @param model A model from [spread_model()] or a preset such as [model_seir()].
#' @param initial Who starts in which state; the rest start in the model's default state. One of:
#'   * Counts named by state, such as `c(E = 100, R = 5000)`, placed at random in each run.
#'   * A data frame of `node`, `state` and optionally `time_in_state`: how long the node has already
#'     been in its state, which also weights its branches. An impossible time is refused. That
#'     column may also be called `age`, but is never a person's age. `node` is as `nodes` in
#'     [interventions].
#'   * `NULL`, for one random node in the first `infected` state.
#' @param times Increasing numbers, or `Date`s if the model's unit is a day. The run starts at the
#'   first, and is recorded at each. A count includes the events at exactly its time.
#' @param runs A whole number: how many independent runs.
#' @param seed A whole number, or `NULL` to take one from R's generator so that [set.seed()] works.
#'   A given seed leaves R's generator alone.
#' @param engine An [engine][engines].
#' @param interventions A list of interventions, or `NULL`.
#' @param by A character vector of node attributes to count by, or `NULL`.
#' @param events `TRUE` or `FALSE`: whether to keep every transition.
#' @param threads A whole number, or `NULL` for the cores available. That respects `mc.cores`,
#'   `OMP_NUM_THREADS`, `OMP_THREAD_LIMIT`, containers and cluster schedulers, and is 1 inside
#'   [parallel::mclapply()]. Runs are shared among the threads. Spare threads work within a run of
#'   65,536 nodes or more. A stepping engine can always use them. The exact engine can in models
#'   such as SIR and SEIR, where a susceptible node has one way out and nobody comes back, unless
#'   `events` is `TRUE`.
#'   Under a `future` plan, the workers on one machine share its threads.
#' @returns A tibble of class `spread_runs`, with a row for each run, time and state:
#'   * `run`, `time`, and `state`, a factor in the model's order.
#'   * `count`: the nodes in the state.
#'   * `incidence`: entries into the state since the previous time; 0 at the first.
#'   * A column for each attribute in `by`.
#' @seealso [summary.spread_runs()], [run_info()] and [autoplot.spread_runs()].
#' @examples
#' network <- igraph::sample_gnm(5000, 20000)
#' model <- model_seir(
#'   beta = 0.25,
#'   latent = dwell_lognormal(mean = 5, median = 4),
#'   infectious = dwell_lognormal(mean = 7.5, median = 5)
#' )
#' runs <- simulate_spread(network, model, initial = c(E = 10), times = 0:80, runs = 10, seed = 1)
#' runs
#' summary(runs)
#' plot(runs)
#' @export
simulate_spread <- function(network, model, initial = NULL, times = 0:100, runs = 1, seed = NULL,
                            engine = engine_exact(), interventions = NULL, by = NULL,
                            events = FALSE, threads = NULL) {
  call <- current_env()
  rlang::check_required(network)
  rlang::check_required(model)
  arguments <- list(
    network = network, model = model, initial = initial, times = times, runs = runs, seed = seed,
    engine = engine, interventions = interventions, by = by, events = events
  )
  simulate_ensemble(arguments, threads, call)
}

check_result_size <- function(rows, extra_columns, call) {
  advice <- "Use fewer {.arg runs} or {.arg times}, or a coarser {.arg by}."
  if (rows > .Machine$integer.max) {
    cli::cli_abort(
      c(
        "The result would have {format_count(rows)} rows or more, past the limit of a data frame.",
        i = advice
      ),
      call = call
    )
  }
  bytes <- rows * (56 + 8 * extra_columns)
  check_memory(bytes, paste("A result of", format_count(rows), "rows"), advice, call)
}
