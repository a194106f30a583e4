network <- random_network(300, 8, seed = 1)

through_file <- function(x) {
  path <- withr::local_tempfile()
  saveRDS(x, path, compress = FALSE)
  readRDS(path)
}

paused <- function(engine = engine_exact(), ...) {
  model <- model_sir(0.15, dwell_exponential(mean = 4))
  advance(start_spread(network, model, c(I = 10), 0, 1, engine, ...), 1:3)
}

random_cycle <- function(name) {
  dwell <- function(atoms = TRUE) {
    mean <- stats::runif(1, 1.5, 4)
    switch(if (name == "markov") 1 else sample(3 + atoms, 1),
      dwell_exponential(mean = mean),
      dwell_gamma(mean = mean, sd = 1),
      dwell_lognormal(mean = mean, sd = 2),
      dwell_fixed(round(mean))
    )
  }
  shedding <- if (name != "markov" && stats::runif(1) < 0.5) data.frame(age = c(0, 6), value = 2:1)
  spread_model(
    infection("S", "E", "I", stats::runif(1, 0.1, 0.4), shedding = shedding),
    progression("E", "I", dwell()), progression("R", "S", dwell()),
    progression("I", "R", dwell(FALSE), prob = 0.7), progression("I", "S", dwell(), prob = 0.3)
  )
}

random_changes <- function() {
  time <- function() sample(0:40, 1) / 4
  factor <- function() sample(c(0, 0.4, 2.5), 1)
  some <- function() if (stats::runif(1) < 0.5) sample(300, 120)
  sample(size = 4, list(
    adjust_transmission(factor(), time(), 10 + time(), nodes = some()),
    adjust_transmission(function(time) 1 + sin(time), time(), side = "infectivity"),
    adjust_progression("I", "R", factor(), time(), 10 + time(), nodes = some()),
    adjust_outcome("I", c(R = 0.2), time(), 10, nodes = some()),
    move_nodes(c("E", "I"), "S", 3, at = time(), every = 1.5, nodes = some()),
    trigger(~ I > 30, adjust_transmission(factor()), duration = 1.7, repeats = TRUE, every = 0.6),
    trigger(~ E > 20, adjust_progression("I", "R", 2), until = ~ E < 20, repeats = TRUE),
    controller(function(sim) move_nodes("S", "R", sample(4, 1)), every = 2.5)
  ))
}

test_that("pauses and saveRDS() never change a run", {
  withr::local_seed(3)
  for (name in rep(c("exact", "renewal", "markov"), 8)) {
    engine <- control_engines()[[name]]
    model <- random_cycle(name)
    changes <- random_changes()
    times <- sort(sample(56, 10)) / 4
    suppressMessages({
      whole <- simulate_spread(
        network, model, c(I = 20), c(0, times), 1, 5, engine, changes,
        events = TRUE
      )
      sim <- start_spread(network, model, c(I = 20), 0, 5, engine,
        interventions = changes, events = TRUE
      )
      for (leg in split(times, cumsum(stats::runif(10) < 0.4))) {
        sim <- advance(through_file(sim), leg)
      }
    })
    parts <- trajectory(sim)
    expect_identical(plain_rows(parts), plain_rows(whole), info = name)
    expect_identical(intervention_log(parts), intervention_log(whole), info = name)
    expect_identical(attr(parts, "spread")$history, attr(whole, "spread")$history, info = name)
    expect_identical(summary(parts), summary(whole), info = name)
  }
})

test_that("a simulation is a value, and branches do not disturb each other", {
  for (engine in control_engines()) {
    sim <- paused(engine)
    copy <- through_file(sim)
    open <- advance(sim, 4:9)
    closed <- advance(sim, 4:9, adjust_transmission(0))
    expect_identical(sim, copy)
    expect_identical(node_states(advance(sim, 4:9)), node_states(open))
    expect_false(identical(node_states(advance(sim, 4:9, seed = 2)), node_states(open)))
    expect_identical(state_counts(closed)[["S"]], state_counts(sim)[["S"]])
    expect_lt(state_counts(open)[["S"]], state_counts(sim)[["S"]])
  }
})

test_that("interventions added at a pause act as if they had been planned", {
  for (engine in control_engines()) {
    planned <- list(move_nodes("S", "R", 40, at = 3), adjust_transmission(function(time) 2, 3))
    whole <- simulate_spread(network, markov_sir(), c(I = 10), 0:6, 1, 1, engine, planned)
    added <- list(trigger(~ I >= 0, move_nodes("S", "R", 40)), planned[[2]])
    for (sim in list(advance(paused(engine), 3, added), advance(paused(engine), 3:4, planned))) {
      to <- seq(current_time(sim) + 1, 6)
      expect_identical(plain_rows(trajectory(advance(sim, to))), plain_rows(whole))
    }
  }
})

test_that("a simulation goes on in a new R process", {
  skip_on_cran()
  limit <- 40
  changes <- list(
    trigger(~ I > limit, adjust_transmission(0.2), duration = 3),
    controller(rlang::zap_srcref(rlang::set_env(
      function(sim) flashspread::move_nodes("S", "R", sample(3, 1)), globalenv()
    )))
  )
  sims <- lapply(control_engines(), paused, interventions = changes)
  path <- withr::local_tempfile()
  saveRDS(sims, path)
  script <- withr::local_tempfile()
  writeLines(con = script, c(
    "path <- commandArgs(TRUE)",
    "saveRDS(lapply(readRDS(path), flashspread::advance, 4:10), path)"
  ))
  withr::local_envvar(R_LIBS = paste(.libPaths(), collapse = .Platform$path.sep), R_TESTS = "")
  expect_equal(system2(file.path(R.home("bin"), "Rscript"), shQuote(c(script, path))), 0)
  expect_identical(
    lapply(readRDS(path), node_states), lapply(lapply(sims, advance, 4:10), node_states)
  )
})

test_that("node attributes of any type survive saveRDS() with the checksum", {
  data <- tibble::tibble(
    factor = factor(1:3), date = as.Date("2024-01-01") + 0:2, complex = 1i, raw = as.raw(1:3),
    text = c("\u00e9", NA, iconv("\u00e9", "UTF-8", "latin1")), real = c(NA, NaN, -0),
    deferred = as.character(1:3), list = list(globalenv(), mean, quote(a + b))
  )
  few <- contact_network(igraph::make_ring(3), node_data = data)
  sim <- start_spread(few, markov_sir(), seed = 1, by = "factor")
  expect_equal(current_time(advance(through_file(sim), 1)), 1)
  levels(sim$setup$network$node_data$factor)[1] <- "edited"
  expect_error(advance(sim, 1), "damaged")
})

# The positions of all the plain vectors in a nested list.
vector_paths <- function(x, path = integer()) {
  if (!is.list(x)) {
    return(if (is.atomic(x) && length(x) > 0) list(path))
  }
  unlist(lapply(seq_along(x), function(i) vector_paths(.subset2(x, i), c(path, i))), FALSE)
}

test_that("a damaged checkpoint is an error, and never a crash even if its checksum fits", {
  withr::local_seed(1)
  changes <- list(adjust_transmission(0.5, nodes = 1:50), move_nodes("S", "R", 1, 4, nodes = 1:99))
  extreme <- function(x) {
    x[] <- switch(typeof(x),
      raw = as.raw(255),
      integer = sample(c(NA, -5L, 1000000000L), 1),
      double = sample(c(NaN, -1, Inf, 1e18), 1),
      NA
    )
    x
  }
  for (engine in control_engines()[1:2]) {
    sim <- unclass(paused(engine, interventions = changes))
    contents <- names(sim) != "checksum"
    paths <- vector_paths(sim[contents])
    in_snapshot <- vapply(paths, function(path) names(sim)[path[1]] == "snapshot", NA)
    for (path in c(paths[in_snapshot], sample(paths[!in_snapshot], 20))) {
      for (damage in list(function(x) x[-1], extreme)) {
        broken <- sim
        broken[[path]] <- damage(sim[[path]])
        if (identical(broken, sim)) next
        resume <- function() advance(structure(broken, class = "spread_simulation"), 4)
        expect_error(resume(), "damaged|format version")
        broken$checksum <- cpp_checksum(broken[contents])
        result <- tryCatch(suppressMessages(suppressWarnings(resume())), error = identity)
        expect_s3_class(result, c("error", "spread_simulation"))
      }
    }
  }
  sim <- paused()
  sim$format <- 99L
  expect_error(advance(sim, 4), "newer")
})

test_that("a controller's error or an interrupt leaves a usable simulation at a stated time", {
  for (engine in control_engines()) {
    sim <- paused(engine)
    trouble <- function() stop("no data")
    watch <- controller(function(sim) if (current_time(sim) == 5) trouble())
    error <- expect_error(advance(sim, 4:8, watch), "time 5", class = "flashspread_stopped")
    expect_equal(current_time(error$simulation), 5)

    trouble <- rlang::interrupt
    expect_message(tryCatch(advance(sim, 4:8, watch), interrupt = identity), "at time 3")

    trouble <- function() NULL
    expect_identical(
      plain_rows(trajectory(advance(error$simulation, 6:8))),
      plain_rows(trajectory(advance(sim, 4:8)))
    )
  }
})

test_that("a swapped model keeps the interventions, and may link the states anew", {
  dwell <- dwell_exponential(mean = 1)
  model <- function(to) spread_model(progression("I", to, dwell), states = c("S", "I", "R"))
  for (engine in control_engines()) {
    sim <- start_spread(lone_nodes(), model("R"), c(I = trials), 0, 1, engine)
    slowed <- advance(sim, 1, adjust_progression("I", "R", 0.5))
    expect_error(advance(slowed, 2, model = model("S")), "not a progression")
    quicker <- spread_model(
      progression("I", "R", dwell_exponential(rate = 2)),
      states = c("R", "I", "S")
    )
    expect_chance(state_counts(advance(slowed, 1.5, model = quicker))[["I"]], exp(-1))
    counts <- state_counts(advance(advance(sim, 0.5), 1, model = model("S")))
    expect_chance(counts, c(exp(-0.5) - exp(-1), exp(-1), 1 - exp(-0.5)))
  }
})

test_that("advance() refuses what does not fit", {
  sim <- paused()
  expect_error(advance(sim, 2), "before the current time")
  expect_error(advance(sim, c(5, 4)), "increase")
  expect_error(advance(sim, NA), "to")
  expect_error(advance(sim, 5, model = model_si(1)), "states")
  expect_error(advance(sim, 5, move_nodes("S", "R", at = 1)), "before")
  expect_error(advance(trajectory(sim), 5), "paused simulation")
  expect_error(state_counts(1), "paused simulation")
})
