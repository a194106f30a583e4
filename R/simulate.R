#' Simulate an epidemic on a contact network
#'
#' @section The process:
#' Each node is in one state and has an age: the time since it entered that state. An [infection()]
#' moves a node at a rate that sums over its infectious neighbours. A [progression()] moves it after
#' a dwell time. Any transition resets the age.
#'
#' @section Seeds:
#' The randomness of run `k` comes from the seed and `k` alone. It does not change with `runs`,
#' `threads`, the CPU's instruction set, `by` or `events`, and with the exact engine it does not
#' change with the spacing of `times` either. Neighbouring seeds give unrelated results. Two
#' scenarios with one seed are identical until their interventions first differ.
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
#'   * A data frame of `node`, `state` and optionally `age`. A node with an age has lasted that long
#'     in its state, which also weights its branches. An impossible age is refused.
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
#'   [parallel::mclapply()]. Runs are shared among the threads. A stepping engine also uses spare
#'   threads within a run, where the package was built with OpenMP.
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
  check_number(runs, min = 1, max = .Machine$integer.max, whole = TRUE)
  check_result_size(as.numeric(runs) * length(times), 0, call)
  check_time_values(times)
  threads <- resolve_threads(threads)
  setup <- new_setup(network, model, engine, seed, by, events, times[1], call)
  elapsed <- to_increasing(setup$clock, times)
  initial <- compile_initial(initial, model, setup$network, call)
  agenda <- add_interventions(new_agenda(), interventions, setup, 0, "interventions", call)
  check_step(engine, model, setup$network, max(elapsed), call)

  session <- open_session(setup, initial, agenda_needs_ages(agenda), threads, call)
  rows <- as.numeric(runs) * length(times) * length(model$states) * session$strata$count
  check_result_size(rows, length(by), call)
  record <- run_ensemble(session, seq_len(runs), agenda, as.numeric(times), elapsed)
  new_spread_runs(record, session)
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
  what <- paste("A result of", format_count(rows), "rows")
  check_memory(rows * (56 + 8 * extra_columns), what, advice, call)
}
