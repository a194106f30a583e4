# Plays many runs that each have parameters of their own, through src/replay.cpp. A run is fixed by
# its parameters, the fit's seed and its key, so a forecast can play it again and go on from it.

# What all the runs of a fit share. With `scenarios`, they go on for `horizon` under each.
plan_replay <- function(fit, call, scenarios = list(), horizon = 0) {
  parameters <- bind_parameters(fit, call)
  setup <- list(network = fit$network, model = fit$model, clock = fit$clock, call = call)
  span <- fit_span(fit)
  factors <- of_kind(parameters, "factor")

  # Scripts are written once with every fitted factor at 1/2, and once more for each at 1/4. The
  # entries of the controls that then differ are those which that factor multiplies.
  variants <- lapply(c(0, seq_along(factors)), function(probed) {
    interventions <- fit$interventions
    for (j in seq_along(factors)) {
      for (i in factors[[j]]$at) interventions[[i]]$factor <- if (j == probed) 0.25 else 0.5
    }
    agenda <- add_planned(new_agenda(), interventions, setup, 0, "interventions")
    if (probed == 0) review_agenda(agenda, setup, span)
    past <- write_script(agenda, new_stretch(0, span, TRUE, as.numeric(seq_len(span))), setup)
    ahead <- new_stretch(span, span + horizon, TRUE, span + seq_len(horizon))
    futures <- lapply(scenarios, function(scenario) {
      agenda <- end_named(past$agenda, names(scenario), span)
      planned <- add_planned(agenda, scenario, setup, span, "scenarios")
      if (probed == 0) review_agenda(planned, setup, span + horizon, before = agenda)
      write_script(planned, ahead, setup)$script
    })
    c(list(past$script), unname(futures))
  })
  check_memory(replay_bytes_per_node * fit$network$n, "One run on this network", call = call)
  shared <- list(
    network = fit$network, process = compile_process(fit$model, fit$network, call),
    initial = bind_initial(fit, parameters, call), seed = fit$seed,
    scripts = do.call(Map, c(list(list), variants)), prevalence = fit$measure == "prevalence",
    counted = as.raw(fit$model$states %in% fit$state)
  )
  list(shared = shared, parameters = parameters, model = fit$model)
}

add_planned <- function(agenda, interventions, setup, now, arg) {
  agenda <- add_interventions(agenda, interventions, setup, now, arg, setup$call)
  if (length(agenda$watchers) > 0) {
    cli::cli_abort(
      c(
        "{.arg {arg}} cannot hold a trigger or a controller in a fit or a forecast.",
        i = "Give what it would start a {.arg start} or an {.arg at}."
      ),
      call = setup$call
    )
  }
  agenda
}

end_named <- function(agenda, labels, now) {
  for (list in c("effects", "moves")) {
    agenda[[list]] <- lapply(agenda[[list]], function(item) {
      if (item$named && item$label %in% labels) item$end <- min(item$end, now)
      item
    })
  }
  agenda
}

# The true counts, with a column for each of `keys`. The rows are the past's time units, and then
# each scenario's. `values` has each parameter's value in each run. A `label` asks for a
# progress bar.
replay <- function(pool, plan, values, keys, call, future_seed = 0, label = NULL) {
  shared <- plan$shared
  runs <- length(keys)
  each_run <- function(x) matrix(x, length(x), runs)
  settings <- list(
    rate = each_run(vapply(shared$process$infections, `[[`, 0, "rate")),
    dwell = each_run(rep(1, length(shared$process$progressions))),
    initial = each_run(as.numeric(shared$initial$count)),
    factor = each_run(numeric(length(of_kind(plan$parameters, "factor"))))
  )
  for (name in names(plan$parameters)) {
    parameter <- plan$parameters[[name]]
    rows <- switch(parameter$kind,
      initial = match(parameter$at - 1L, shared$initial$state),
      factor = match(name, names(of_kind(plan$parameters, "factor"))),
      parameter$at
    )
    settings[[parameter$kind]][rows, ] <- pmin(parameter$per_unit %o% values[[name]], max_factor)
  }
  settings$dwell <- pmax(settings$dwell, 1 / max_factor)
  storage.mode(settings$initial) <- "integer"

  parts <- min(max(pool$workers, if (!is.null(label) && pool$kind != "job") 20), runs)
  on_progress <- if (!is.null(label)) progress_reporter(label, parts)
  tasks <- lapply(split(seq_len(runs), ceiling(seq_len(runs) * parts / runs)), function(part) {
    c(
      lapply(settings, function(x) x[, part, drop = FALSE]),
      list(keys = as.integer(keys[part]), future_keys = part, future_seed = future_seed)
    )
  })
  results <- native(pool_map(pool, unname(tasks), replay_task, on_progress), call)
  for (result in Filter(is.list, results)) {
    abort_impossible_age(result$impossible_age, shared$initial, plan$model, shared$network, call)
  }
  matrix(unlist(results), ncol = runs)
}

# A run's engine and its snapshot take about this much memory.
replay_bytes_per_node <- 120

replay_task <- function(task, shared, threads) {
  bytes <- replay_bytes_per_node * shared$network$n
  room <- if (bytes < 1e7) Inf else max(1, floor(0.5 * memory_limit() / bytes))
  cpp_replay(shared, task, as.integer(min(threads, length(task$keys), room)))
}
