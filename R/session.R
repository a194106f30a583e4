# The way into the engines. A setup is the checked arguments that all the runs of a call share. A
# session is that setup made ready in C++, for as long as the calling function lasts.

# Bytes for one transition of `events = TRUE`, in C++ and R together and with room to copy.
bytes_per_event <- 120

new_setup <- function(network, model, engine, seed, by, events, start, call) {
  check_model(model, "model", call)
  check_engine(engine, call = call)
  check_engine_fits(engine, model, call)
  check_flag(events, call = call)
  list(
    network = as_contact_network(network, "network", call), model = model, engine = engine,
    seed = resolve_seed(seed, call), by = by, events = events, clock = new_clock(start)
  )
}

# `needs_ages` says that ages will be read, or a progression adjusted.
open_session <- function(setup, initial, needs_ages, threads, call, envir = caller_env()) {
  strata <- compile_strata(setup$by, setup$network, call)
  engine <- compile_engine(setup$engine, call)
  specification <- list(
    network = setup$network, process = compile_process(setup$model, setup$network, call),
    engine = engine, initial = initial, seed = setup$seed, needs_ages = needs_ages,
    stratum = strata$stratum, strata = strata$count, events = setup$events,
    most_events = if (setup$events) min(memory_limit() / bytes_per_event, 2^31 - 1) else 0
  )
  handle <- native(cpp_open_session(specification), call)
  do.call(on.exit, list(rlang::call2(cpp_close_session, handle), add = TRUE), envir = envir)

  backend <- cpp_describe_session(handle)
  check_memory(backend$bytes_per_run, "One run on this network", call = call)
  c(setup, backend, list(
    handle = handle, initial = initial, strata = strata, device = engine$device,
    gpus = length(engine$cuda$devices), threads = threads, call = call
  ))
}

# Raises an error from C++ as one of the user's call.
native <- function(expr, call) {
  withCallingHandlers(expr, "C++Error" = function(error) {
    message <- if (inherits(error, "std::bad_alloc")) {
      "The simulation ran out of memory. Fewer `threads` keep fewer runs in memory at once."
    } else {
      conditionMessage(error)
    }
    cli::cli_abort("{message}", call = call)
  })
}

# How many runs may be in memory at once, given a share of it.
runs_that_fit <- function(session, share) {
  bytes <- session$bytes_per_run
  on_host <- if (bytes < 1e5) 1e4 else max(1, floor(share * memory_limit() / bytes))
  min(on_host, session$most_alive)
}

action_kinds <- c(controls = 0L, move = 1L, record = 2L)

# Run `runs[i]` plays `scripts[[script_of[i]]]`. With `keep`, the runs stay alive in the session.
play <- function(session, runs, scripts, script_of = rep(1L, length(runs)), keep = FALSE,
                 on_progress = NULL) {
  # A GPU has one thread to drive it, whatever `threads` is.
  workers <- if (session$gpus > 0) session$gpus else session$threads
  workers <- as.integer(min(workers, length(runs), runs_that_fit(session, 0.5)))
  request <- list(
    runs = as.integer(runs), scripts = scripts, script_of = as.integer(script_of) - 1L,
    keep = keep, workers = workers, threads_per_run = max(session$threads %/% workers, 1L),
    width = as.integer(min(session$width, ceiling(length(runs) / workers)))
  )
  outcome <- native(cpp_play(session$handle, request, on_progress), session$call)
  if (!is.null(outcome$impossible_age)) {
    abort_impossible_age(
      outcome$impossible_age, session$initial, session$model, session$network, session$call
    )
  }
  outcome
}
