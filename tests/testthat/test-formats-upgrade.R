# An object of an older format must behave, wherever it is taken, as one made today.
fixture <- function(name) readRDS(test_path("fixtures", paste0(name, ".rds")))
old <- fixture("format-1")
old_fit <- fixture("fit-1")$fit
old_error <- fixture("results-1")$unfinished

# The network of format-1.rds.
block <- rep(c("A", "S", "I", "V"), c(3000, 3000, 3000, 20))
network <- contact_network(
  list(home = igraph::make_graph(rbind(1:3000, 3000 + 1:3000), n = 9020, directed = FALSE)),
  node_data = data.frame(block = factor(block))
)
initial <- data.frame(node = seq_along(block), state = block)
interventions <- fixture("format-2")$interventions

spread <- function(network, interventions = NULL) {
  runs <- simulate_spread(network, old$model, initial, 0:3, seed = 1, interventions = interventions)
  list(rows_of(runs), intervention_log(runs))
}

start <- function(network, ...) start_spread(network, old$model, initial, seed = 1, ...)

# A simulation with other contents, as the version that gave it those would have saved it.
resealed <- function(sim) {
  sim$checksum <- cpp_checksum(unclass(sim)[names(sim) != "checksum"])
  sim
}

newer <- function(x) replace(x, "format", x$format + 1L)

expect_refused <- function(code) {
  testthat::expect_error(code, "newer than this flashspread reads")
}

network_takers <- list(
  contact_network = contact_network,
  unweighted = function(x) contact_network(x, weight = NA),
  layers = function(x) contact_network(list(a = x, b = x)),
  print = function(x) utils::capture.output(print(x)),
  summary = summary,
  edges = as.data.frame,
  nodes = function(x) tibble::as_tibble(x, what = "nodes"),
  igraph = function(x) igraph::as_data_frame(igraph::as.igraph(x), "both"),
  autoplot = function(x) ggplot2::layer_data(ggplot2::autoplot(x, "degree")),
  simulate_spread = function(x) rows_of(simulate_spread(x, fit_model(), c(I = 20), 0:5, seed = 1)),
  start_spread = function(x) node_states(advance(start_spread(x, fit_model(), seed = 1), 9)),
  network_r0 = function(x) network_r0(x, fit_model(), method = "eigenvalue"),
  beta_for_r0 = function(x) beta_for_r0(x, fit_model(), 2, method = "eigenvalue"),
  sweep_epsilon = function(x) {
    sweep <- sweep_epsilon(x, fit_model(), c(I = 20), 0:5, c(0.1, 0.2), seed = 1, tolerance = 0.5)
    sweep$steps
  },
  fit_spread = function(x) small_fit(network = x)$draws
)

simulation_takers <- list(
  advance = function(x) rows_of(trajectory(advance(x, 2:3))),
  current_time = current_time, state_counts = state_counts, node_states = node_states,
  trajectory = function(x) rows_of(trajectory(x)),
  print = function(x) utils::capture.output(print(x)),
  summary = function(x) summary(x, ongoing = NA),
  run_info = run_info, intervention_log = intervention_log,
  autoplot = function(x) ggplot2::layer_data(ggplot2::autoplot(x))
)

test_that("the fixtures have the formats that they are named for, and the last is today's", {
  for (version in 1:2) {
    saved <- fixture(paste0("format-", version))
    fit <- fixture(paste0("fit-", version))$fit
    error <- fixture(paste0("results-", version))$unfinished
    sim <- saved$simulations$exact
    objects <- list(
      saved$network, saved$interventions$surge, saved$interventions$treatment$starts[[1]], sim,
      sim$setup$network, fit$network, fit$interventions$closure, error, error$arguments$network
    )
    expect_equal(vapply(objects, `[[`, 0L, "format"), rep(version, 9))
  }
  expect_equal(max(format_versions), version)
  raised <- format_versions[format_versions > 1]
  expect_equal(lengths(upgrades)[names(raised)], raised - 1L)
})

test_that("an upgraded network is the one that is built today", {
  expect_identical(contact_network(old$network), network)
  expect_identical(contact_network(old_fit$network), random_network(300, 8, seed = 1))
  expect_equal(spread(old$network), spread(network))
})

for (name in names(network_takers)) {
  test_that(paste(name, "upgrades a network, and refuses a newer one"), {
    take <- network_takers[[name]]
    today <- random_network(300, 8, seed = 1)
    expect_equal(take(old_fit$network), take(today))
    expect_refused(take(newer(today)))
  })
}

test_that("upgraded interventions are those of the next format, inside a trigger too", {
  expect_equal(
    flatten_interventions(old$interventions, "x", NULL), interventions,
    ignore_function_env = TRUE, ignore_formula_env = TRUE
  )
  expect_equal(lapply(old$interventions, format), lapply(interventions, format))
  expect_refused(print(newer(interventions$surge)))
})

test_that("whatever takes interventions upgrades them, and refuses newer ones", {
  sim <- start(network)
  finished <- function(sim) list(node_states(sim), intervention_log(sim))
  takers <- list(
    simulate_spread = function(x) spread(network, x),
    start_spread = function(x) finished(advance(start(network, interventions = x), 3)),
    advance = function(x) finished(advance(sim, 3, interventions = x)),
    trigger = function(x) spread(network, trigger(~ time >= 0, x)),
    controller = function(x) {
      spread(network, controller(function(sim) if (current_time(sim) == 0) x))
    }
  )
  for (name in names(takers)) {
    take <- takers[[name]]
    expect_equal(take(old$interventions), take(interventions), label = name)
    expect_refused(take(newer(interventions$surge)))
  }
})

test_that("a fit and a forecast's scenarios upgrade interventions, and refuse newer ones", {
  closure <- fixture("fit-2")$fit$interventions
  fit <- function(x) {
    small_fit(
      data = transform(fit_cases, time = as.Date("2024-01-01") + time), interventions = x,
      priors = list(beta = prior_lognormal(0.05, 0.4), factor_closure = prior_uniform(0.3, 1))
    )
  }
  today <- fit(closure)
  expect_equal(fit(old_fit$interventions), today)
  expect_refused(fit(lapply(closure, newer)))

  forecast <- function(x) forecast_spread(today, 5, list(closed = x), 20, seed = 1, threads = 1)
  expect_equal(forecast(unname(old_fit$interventions)), forecast(unname(closure)))
  expect_refused(forecast(lapply(closure, newer)))
})

test_that("the network and the interventions inside a fit are upgraded, or refused", {
  forecast <- function(fit) {
    scenarios <- list(same = NULL, lifted = list(closure = adjust_transmission(1)))
    suppressWarnings(
      forecast_spread(fit, 5, scenarios, 20, seed = 1, threads = 1),
      classes = "flashspread_replay_warning"
    )
  }
  fit <- old_fit
  parts <- c("network", "interventions")
  fit[parts] <- fixture("fit-2")$fit[parts]
  expect_equal(forecast(old_fit), forecast(fit))
  expect_refused(forecast(replace(fit, "network", list(newer(fit$network)))))
  expect_refused(forecast(replace(fit, "interventions", list(lapply(fit$interventions, newer)))))
  expect_refused(forecast(replace(fit, "format", format_versions[["fit"]] + 1L)))
})

test_that("an upgraded simulation has the layout, the agenda and the network of today's", {
  for (name in names(old$simulations)) {
    sim <- open_simulation(old$simulations[[name]], "sim", NULL)
    today <- fixture("format-2")$simulations[[name]]
    expect_setequal(names(sim), names(today))
    for (part in c("setup", "record", "snapshot")) {
      expect_setequal(names(sim[[part]]), names(today[[part]]))
    }
    expect_identical(sim$setup$network, network)
    agenda <- function(sim) {
      own <- sim$agenda[order(vapply(sim$agenda, `[[`, 0L, "id"))]
      fields <- c("format", "id", "owners", "label", "start", "end", "done", "in_force", "on_until")
      lapply(own, function(x) c(list(class(x)), lapply(fields, function(field) x[[field]])))
    }
    expect_equal(agenda(sim), agenda(today))
    expect_equal(advance(old$simulations[[name]], 2)$format, format_versions[["simulation"]])
  }
})

for (name in names(simulation_takers)) {
  test_that(paste(name, "upgrades a simulation, and refuses a newer one"), {
    take <- simulation_takers[[name]]
    for (sim in old$simulations) {
      today <- resealed(open_simulation(sim, "sim", NULL))
      expect_equal(take(sim), take(today))
    }
    expect_refused(take(resealed(newer(today))))
    today$setup$network <- newer(today$setup$network)
    expect_refused(take(resealed(today)))
  })
}

test_that("an edited simulation is refused before it is upgraded", {
  sim <- old$simulations$exact
  sim$snapshot$time <- 2
  expect_error(advance(sim, 3), "do not match their checksum")
})

test_that("an unfinished ensemble is upgraded with what it holds, or refused", {
  error <- fixture("results-2")$unfinished
  results <- function(error) {
    runs <- finish_runs(error, threads = 1)
    list(rows_of(runs), summary(runs), run_info(runs)$events, intervention_log(runs))
  }
  expect_equal(results(old_error), results(error))
  expect_output(print(old_error), "did not finish")
  expect_refused(finish_runs(newer(error)))
  for (part in c("network", "interventions")) {
    edited <- error
    edited$arguments[[part]] <- newer(error$arguments[[part]])
    expect_refused(finish_runs(edited))
  }
})

test_that("an unfinished ensemble without a finished run is upgraded", {
  error <- replace(old_error, c("finished", "remaining"), list(NULL, 1:4))
  runs <- finish_runs(error, threads = 1)
  expect_equal(rows_of(runs), rows_of(do.call(simulate_spread, c(error$arguments, threads = 1))))
})

test_that("an older object that cannot be upgraded is called damaged", {
  expect_error(print(replace(old$interventions$surge, "type", NULL)), "cannot be upgraded")
  expect_error(print(replace(old$network, "format", NULL)), "no format version")
})
