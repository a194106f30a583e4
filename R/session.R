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
  specification <- list(
    network = setup$network, process = compile_process(setup$model, setup$network, call),
    initial = initial, seed = setup$seed, needs_ages = needs_ages,
    stratum = strata$stratum, strata = strata$count, events = setup$events,
    most_events = if (setup$events) min(memory_limit() / bytes_per_event, 2^31 - 1) else 0
  )
  opened <- open_on_device(specification, setup$engine, call)
  handle <- opened$handle
  do.call(on.exit, list(rlang::call2(cpp_close_session, handle), add = TRUE), envir = envir)

  backend <- cpp_describe_session(handle)
  check_memory(backend$bytes_per_run, "One run on this network", call = call)
  c(setup, backend, list(
    handle = handle, initial = initial, strata = strata, gpus = opened$gpus,
    device = if (opened$gpus > 0) "cuda" else "cpu", threads = threads, call = call
  ))
}

# The session's `handle`, and how many `gpus` it runs on.
open_on_device <- function(specification, engine, call) {
  open <- function(devices) {
    specification$engine <- compile_engine(engine, devices)
    list(handle = native(cpp_open_session(specification), call), gpus = length(devices))
  }
  devices <- if (takes_steps(engine)) choose_devices(engine$device, specification$network$n, call)
  if (length(devices) == 0 || engine$device == "cuda") {
    return(open(devices))
  }
  tryCatch(open(devices), error = function(error) {
    opened <- open(integer()) # first, because a fault in the input is not the GPU's
    cli::cli_warn(
      c("The GPU cannot take this simulation, so it runs on the CPU.", x = "{error$message}"),
      class = "flashspread_device_warning"
    )
    opened
  })
}

# Raises an error from C++ as one of the user's call.
native <- function(expr, call) {
  withCallingHandlers(expr, "C++Error" = function(error) {
    message <- if (inherits(error, "std::bad_alloc")) {
      "The simulation ran out of memory. Fewer `threads` keep fewer runs in memory at once."
    } else {
      conditionMessage(error)
    }
    abort_verbatim(message, call)
  })
}

abort_verbatim <- function(message, call) {
  cli::cli_abort("{message}", call = call)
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
