pairs <- source_pairs()

test_that("factor 0 stops all transmission from start to end", {
  on_engines(function(run, name) {
    stop <- adjust_transmission(0, 1, 3)
    left <- counts_of(run(pairs, model_si(0.5), pair_sources(), 0:4, interventions = stop), "S")
    expect_identical(left[3:4], left[c(2, 2)])
    expect_chance(left, exp(-0.5 * c(0, 1, 1, 1, 2)), info = name)
  })
})

test_that("factors raise and lower a hazard between records, and multiply", {
  expect_escape(adjust_transmission(1), c(0, 2), 1)
  expect_escape(adjust_transmission(8, 0.33, 0.58), 0:2, 0.5 * c(2.75, 3.75))
  overlap <- list(adjust_transmission(3, end = 1), adjust_transmission(0.5, 0.5, 1.5))
  expect_escape(overlap, 0:2, 0.5 * c(2.25, 3))
})

test_that("a factor may be a data frame, or a function that is read once per time unit", {
  steps <- data.frame(time = c(0.5, 1, 1.5), factor = c(0, 3, 0.5))
  expect_escape(adjust_transmission(steps), 0:3, 0.5 * c(0.5, 2.25, 2.75))
  ramp <- adjust_transmission(function(time) time, start = 0.5, end = 2.5)
  expect_escape(ramp, c(0, 2, 3), 0.5 * c(1.75, 3))
})

test_that("side and nodes say whose edges get a factor, and how often", {
  adjust <- function(nodes, side) adjust_transmission(0.5, nodes = nodes, side = side)
  span <- c(0, 3)
  expect_escape(adjust(~ role == "target", "susceptibility"), span, 0.75)
  expect_escape(adjust(~ role == "target", "infectivity"), span, 1.5)
  expect_escape(adjust(seq_len(trials), "infectivity"), span, 0.75)
  expect_escape(adjust(seq_len(trials), "susceptibility"), span, 1.5)
  expect_escape(adjust(~ role != "", "both"), span, 0.375)
  expect_escape(adjust(NULL, "both"), span, 0.75)
  suppressWarnings(
    expect_escape(adjust(~ role == "nobody", "both"), span, 1.5),
    classes = "flashspread_nobody"
  )
  expect_escape(adjust_transmission(4, 1, nodes = ~ role == "source"), c(0, 1.5), 1.5)
})

test_that("each layer has its own rate, shedding and factor", {
  network <- source_pairs(layers = c("home", "work"))
  model <- function(shedding = NULL) {
    spread_model(
      infection("S", "I", "I", 0.1, layer = "home"),
      infection("S", "I", "I", 0.4, layer = "work", shedding = shedding)
    )
  }
  expect_escape(NULL, c(0, 2), 1, network, model_si(0.25))
  closure <- adjust_transmission(0, 1, layer = "work")
  expect_escape(closure, c(0, 1, 4), c(0.5, 0.8), network, model())
  expect_escape(adjust_transmission(3, 1, layer = "home"), c(0, 2), 1, network, model_si(1 / 6))
  expect_escape(
    adjust_transmission(2, 1, layer = "work"), c(0, 1, 3), c(0.7, 1.3), network,
    model(data.frame(age = c(0, 2), value = c(2, 0))),
    names = c("exact", "renewal")
  )
})

test_that("two layers equal one merged weighted network", {
  edges <- data.frame(from = seq_len(trials), to = trials + seq_len(trials))
  layers <- list(a = cbind(edges, weight = 0.5), b = cbind(edges, weight = 1.5))
  expect_escape(NULL, 0:1, 1, contact_network(layers))
  expect_escape(NULL, 0:1, 1, contact_network(cbind(edges, weight = 2)))
})

test_that("two pathogens on two layers compete for a host", {
  n <- trials
  network <- contact_network(list(
    air = data.frame(from = seq_len(n), to = 2 * n + seq_len(n)),
    water = data.frame(from = n + seq_len(n), to = 2 * n + seq_len(n))
  ))
  model <- spread_model(
    infection("S", "A", "A", 0.6, layer = "air"), infection("S", "B", "B", 0.2, layer = "water")
  )
  on_engines(function(run, name) {
    runs <- run(network, model, pair_sources(2 * n, rep(c("A", "B"), each = n)), c(0, 2))
    expect_chance(runs$count[4:6] - c(0, n, n), c(exp(-1.6), c(0.75, 0.25) * (1 - exp(-1.6))))
  })
})

test_that("a response gives thresholds and saturation on the stepping engines", {
  n <- trials
  network <- contact_network(data.frame(from = seq_len(2 * n), to = 2 * n + seq_len(n)))
  model <- function(response) spread_model(infection("S", "I", "I", 1, response = response))
  threshold <- model(function(x) as.numeric(x >= 1.5))
  on_engines(names = c("renewal", "markov"), function(run, name) {
    left <- function(...) counts_of(run(network, ..., times = 0:1), "S")[2]
    expect_equal(left(threshold, pair_sources(n)), 2 * n)
    expect_chance(left(threshold, pair_sources(2 * n)), exp(-1))
    saturating <- model(function(x) x / (1 + x))
    expect_chance(left(saturating, pair_sources(2 * n)), exp(-2 / 3))
    doubled <- adjust_transmission(2)
    expect_chance(left(saturating, pair_sources(2 * n), interventions = doubled), exp(-4 / 3))
  })
  expect_error(simulate_spread(network, threshold), "response.*S -> I")
})

test_that("a factor on a progression gives the dwell time that its hazard implies", {
  network <- lone_nodes(2 * trials, treated = rep(c(FALSE, TRUE), trials))
  change <- list(
    adjust_progression("I", "R", 3, 1, 1.5, nodes = ~treated),
    adjust_progression("I", "R", 0, 2, 3)
  )
  on_engines(function(run, name) {
    shape <- if (name == "markov") 1 else 2
    dwell <- if (name == "markov") dwell_exponential(2) else dwell_weibull(shape = 2, scale = 2)
    runs <- run(
      network, model_sir(0, dwell), c(I = 2 * trials), c(0, 2, 3, 3.5),
      interventions = change, by = "treated"
    )
    total <- function(age) (age / 2)^shape
    hazard <- c(0, 1, 1, 1 + total(3.5) - total(3))
    extra <- c(0, 2, 2, 2) * (total(1.5) - total(1))
    expect_chance(counts_of(runs[!runs$treated, ], "I"), exp(-hazard), info = name)
    expect_chance(counts_of(runs[runs$treated, ], "I"), exp(-hazard - extra), info = name)
  })
})

test_that("a source that recovers sooner or later passes on less or more", {
  model <- spread_model(
    infection("S", "C", "I", 0.5), progression("I", "R", dwell_exponential(rate = 1))
  )
  on_engines(tau_max = 0.01, function(run, name) {
    for (factor in c(0.1, 3)) {
      change <- adjust_progression("I", "R", factor, start = 0.5)
      runs <- run(pairs, model, pair_sources(), c(0, 3), interventions = change)
      rate <- 0.5 + factor
      chance <- (1 - exp(-0.75)) / 3 + exp(-0.75) * 0.5 / rate * (1 - exp(-2.5 * rate))
      expect_chance(counts_of(runs, "C")[2], chance, info = name)
    }
  })
})

test_that("adjust_outcome() sets the branches of later entrants only", {
  dwell <- dwell_exponential(mean = 1)
  model <- spread_model(
    progression("I", "R", dwell, prob = 0.8), progression("I", "D", dwell, prob = 0.2),
    states = c("S", "I", "R", "D"), infected = "I"
  )
  network <- lone_nodes()
  on_engines(function(run, name) {
    dead <- function(initial, ...) {
      counts_of(run(network, model, initial, c(0, 25), interventions = list(...)), "D")[2]
    }
    worse <- adjust_outcome("I", c(D = 0.6), 0.5, 2)
    expect_chance(dead(c(I = trials), worse), 0.2)
    expect_chance(dead(c(I = trials), adjust_outcome("I", c(D = 0.6))), 0.6)
    expect_chance(dead(c(I = 0), worse, move_nodes("S", "I", at = 0.5)), 0.6)
    expect_chance(dead(c(I = 0), worse, move_nodes("S", "I", at = 2)), 0.2)
    later <- adjust_outcome("I", c(R = 1, D = 0), 1)
    expect_equal(dead(c(I = 0), later, worse, move_nodes("S", "I", at = 1)), 0)
  })
})

test_that("moves isolate sources, import them, and make nodes susceptible again", {
  model <- spread_model(infection("S", "C", "I", 0.5), states = c("S", "I", "C", "Q"))
  away <- function(state) list(move_nodes(state, "Q", at = 1), move_nodes("Q", state, at = 3))
  expect_escape(away("I"), c(0, 2, 4), c(0.5, 1), model = model)
  expect_escape(away("S"), c(0, 4), 1, model = model)
  expect_escape(move_nodes("C", "S", at = 2), c(0, 2, 4), c(0, 1), model = model)
})

test_that("a move resets the age", {
  on_engines(names = c("exact", "renewal"), function(run, name) {
    model <- model_sir(0, dwell_weibull(shape = 2, scale = 2))
    again <- move_nodes("I", "I", at = 1)
    runs <- run(lone_nodes(), model, c(I = trials), c(0, 3), interventions = again)
    expect_chance(counts_of(runs, "I")[2], exp(-1.25))
  })
})

test_that("a new model changes the hazards from then on, and nodes keep their ages", {
  for (engine in control_engines()) {
    sim <- start_spread(pairs, model_si(0.2), pair_sources(), seed = 1, engine = engine)
    sim <- advance(advance(sim, 1), 2, model = model_si(0.9))
    expect_chance(counts_of(trajectory(sim), "S"), exp(-c(0, 0.2, 1.1)))
  }
  model <- function(scale) model_sir(0, dwell_weibull(shape = 2, scale = scale))
  for (engine in control_engines()[1:2]) {
    sim <- start_spread(lone_nodes(), model(4), c(I = trials), seed = 1, engine = engine)
    sim <- advance(advance(sim, 2), 3, model = model(2))
    expect_chance(state_counts(sim)[["I"]], exp(-0.25 - 1.25))
  }
})

test_that("the Markov modes give one trajectory with asymmetric weights", {
  withr::local_seed(1)
  edges <- igraph::as_data_frame(igraph::sample_gnm(500, 4000, directed = TRUE))
  network <- contact_network(cbind(edges, weight = stats::rexp(4000)), directed = TRUE)
  changes <- list(adjust_transmission(0.3, 4, 8, nodes = 1:200), move_nodes("I", "S", 20, at = 6))
  rows <- lapply(c("auto", "inertial", "control"), function(mode) {
    plain_rows(simulate_spread(
      network, model_sis(0.1, dwell_exponential(mean = 4)), c(I = 50), 0:20,
      runs = 3, seed = 1, engine = engine_markov(mode = mode), interventions = changes
    ))
  })
  expect_gt(sum(rows[[1]]$incidence), 3000)
  expect_identical(rows[[2]], rows[[1]])
  expect_identical(rows[[3]], rows[[1]])
})
