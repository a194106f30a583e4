ring <- igraph::make_ring(20)
sir <- model_sir(0.5, dwell_gamma(mean = 3, sd = 1))
markov_sir <- function(beta = 0.5) model_sir(beta, dwell_exponential(mean = 3))

for (name in names(all_engines())) {
  engine <- all_engines()[[name]]
  spread <- function(network, initial = NULL, times = c(0, 60), model = markov_sir(), ...) {
    simulate_spread(network, model, initial, times, seed = 1, engine = engine, ...)
  }

  test_that(paste(name, "engine: epidemics that cannot spread do not"), {
    expect_identical(spread(igraph::make_empty_graph(5))$count, c(4L, 1L, 0L, 4L, 0L, 1L))
    expect_identical(spread(igraph::make_empty_graph(1))$count, c(0L, 1L, 0L, 0L, 0L, 1L))
    expect_identical(spread(data.frame(from = 1, to = 2, weight = 0))$count[4:6], c(1L, 0L, 1L))
    expect_identical(spread(ring, model = markov_sir(0))$count[4:6], c(19L, 0L, 1L))
    expect_identical(spread(ring, c(I = 0))$count, rep(c(20L, 0L, 0L), 2))
    nobody <- data.frame(node = integer(), state = character())
    expect_identical(spread(ring, nobody)$count, rep(c(20L, 0L, 0L), 2))
    expect_identical(spread(ring, c(I = 20))$count, c(0L, 20L, 0L, 0L, 0L, 20L))
    expect_identical(spread(ring, c(I = 2), times = 7)$count, c(18L, 2L, 0L))
    stuck <- model_sir(0, dwell_exponential(rate = 0))
    expect_identical(spread(ring, model = stuck)$count, rep(c(19L, 1L, 0L), 2))
  })

  test_that(paste(name, "engine: self-loops are dropped and parallel edges add"), {
    edges <- data.frame(from = c(1, 1, 1, 2, 2), to = c(1, 2, 2, 2, 3))
    expect_message(messy <- spread(edges, times = 0:5, runs = 50), "loop")
    tidy <- spread(data.frame(from = 1:2, to = 2:3, weight = 2:1), times = 0:5, runs = 50)
    expect_identical(messy$count, tidy$count)
  })

  test_that(paste(name, "engine: a weight survives the passing of one 1e12 times larger"), {
    # Members 3 and 4 are never susceptible while member 1, on the large weights, is a source.
    weights <- matrix(0, 4, 4)
    weights[cbind(c(1, 2, 1), c(3, 3, 4))] <- c(1e6, 1e-6, 1e6 / 3)
    network <- copies_of(weights)
    model <- spread_model(infection("S", "E", "J", 5e5), states = c("S", "E", "J"))
    initial <- start_copies(network, c("E", "J", "S", "S"))
    runs <- suppressWarnings(
      spread(network, initial, 0:2, model, by = "member"),
      classes = "flashspread_step_warning"
    )
    expect_binomial(counts_in(runs, "E", 3), pexp(0:2, 0.5))
    if (name != "markov") {
      model <- spread_model(
        infection("S", "E", c("I", "J"), 5e5),
        progression("I", "R", dwell_fixed(1)), progression("V", "S", dwell_fixed(2)),
        states = c("V", "S", "E", "I", "J", "R")
      )
      initial <- start_copies(network, c("I", "J", "V", "V"))
      runs <- spread(network, initial, 0:4, model, by = "member")
      expect_binomial(counts_in(runs, "E", 3), pexp(0:4 - 2, 0.5))
      expect_identical(counts_in(runs, "E", 4), rep(0L, 5))
    }
  })

  test_that(paste(name, "engine: a hub has 100,000 neighbours"), {
    star <- contact_network(igraph::make_star(1e5 + 1, "undirected"))
    model <- spread_model(infection("S", "E", "I", 0.3), states = c("S", "E", "I"))
    runs <- spread(star, data.frame(node = 1, state = "I"), 0:3, model)
    expect_binomial(counts_in(runs, "E"), pexp(0:3, 0.3), 1e5)
    runs <- spread(star, data.frame(node = 1 + 1:1e5, state = "I"), c(0, 0.001), model)
    expect_identical(counts_in(runs, "E"), 0:1)
  })
}

in_units <- function(unit) {
  model_seir(
    0.25 / unit, dwell_lognormal(mean = 5 * unit, median = 4 * unit),
    dwell_gamma(mean = 6 * unit, sd = 2 * unit),
    shedding = \(age) age / (3 * unit)
  )
}

test_that("the unit of time does not change an exact epidemic", {
  network <- er1000()
  days <- simulate_spread(network, in_units(1), c(E = 10), 0:50, runs = 3, seed = 1)
  for (unit in c(24, 86400, 1 / 365)) {
    other <- simulate_spread(network, in_units(unit), c(E = 10), 0:50 * unit, runs = 3, seed = 1)
    expect_identical(other$count, days$count)
  }
})

test_that("a stepping engine says when its step is absurd", {
  step <- function(unit, ...) {
    simulate_spread(ring, in_units(unit), times = 0:50 * unit, engine = engine_renewal(...))
  }
  expect_silent(step(1))
  expect_warning(step(1 / 365), "too long a step")
  expect_message(step(24), "needlessly short")
  expect_silent(step(24, tau_max = 2))
  expect_refusal(step(86400), "would suit it", "simulate_spread")
  expect_refusal(step(1, max_steps = 10), "raise `max_steps`", "simulate_spread")
})

test_that("a run heading past max_steps stops and names the cause", {
  model <- model_sis(1e8, dwell_exponential(rate = 1e6))
  for (engine in list(engine_renewal(tau_max = 1e-6), engine_markov(tau_max = 1e-6))) {
    expect_refusal(
      suppressWarnings(simulate_spread(ring, model, c(I = 20), 0:1, 1, 1, engine)),
      "engine_exact()", "simulate_spread"
    )
  }
})

test_that("a loop too quick for the clock is an error", {
  setTimeLimit(cpu = 4)
  withr::defer(setTimeLimit())
  loop <- function(time) {
    spread_model(
      progression("A", "B", dwell_fixed(time)), progression("B", "A", dwell_fixed(time)),
      progression("Z", "A", dwell_fixed(1)),
      default_state = "Z"
    )
  }
  expect_error(loop(0), "loop of zero-length")
  expect_refusal(simulate_spread(ring, loop(1e-30), c(Z = 20), 0:2), "loop")
  expect_refusal(simulate_spread(ring, loop(1e-30), c(A = 20), 0:2), "loop")
})

test_that("bad times, runs, seeds, threads and engines are refused by name", {
  for (times in list(c(0, NA), c(0, Inf), c(0, 2, 1), c(1, 1), numeric(), "1", Sys.time(), NULL)) {
    expect_refusal(simulate_spread(ring, sir, times = times), "`times` must")
  }
  for (bad in list(0, -1, 1.5, NA, Inf, 1:2, "2")) {
    expect_refusal(simulate_spread(ring, sir, runs = bad), "`runs` must")
    expect_refusal(simulate_spread(ring, sir, threads = bad), "`threads` must")
  }
  expect_refusal(simulate_spread(ring, sir, seed = 0.5), "`seed` must")
  expect_refusal(simulate_spread(ring, sir, events = NA), "`events` must")
  expect_refusal(simulate_spread(sir, ring), "`model` must")
  expect_refusal(simulate_spread(ring, sir, engine = "renewal"), "`engine` must")
  expect_refusal(simulate_spread(ring, sir, engine = engine_markov()), "engine_renewal()")
  expect_refusal(engine_renewal(epsilon = 0), "`epsilon` must")
  expect_refusal(engine_renewal(tau_max = Inf), "`tau_max` must")
  expect_refusal(engine_markov(p_max = 2), "`p_max` must")
})

test_that("bad weights, rates, dwell times and shedding are refused by name", {
  for (bad in c(NA, -1, Inf)) {
    expect_refusal(simulate_spread(data.frame(from = 1, to = 2, weight = bad), sir), "eight")
    expect_refusal(model_si(bad), "`beta` must")
    expect_error(model_si(1, shedding = \(age) ifelse(age > 2, bad, 1)), "shedding")
  }
  expect_error(dwell_lognormal(mean = 4, median = 4), "median")
})

test_that("a bad start is refused with its cause", {
  start <- function(initial, text, model = sir) {
    expect_refusal(simulate_spread(ring, model, initial), text)
  }
  start(c(i = 1), 'Did you mean "I"?')
  start(data.frame(node = 1, state = "Inf"), 'Did you mean "I"?')
  start(c(I = 15, R = 6), "places 21 nodes, but the network has only 20")
  start(c(I = 1, I = 2), "twice")
  start(10, "counts named by state")
  for (count in c(NA, -1, 1.5, Inf)) start(c(I = count), "whole numbers")
  start(data.frame(node = 21, state = "I"), "21")
  start(data.frame(node = c(3, 3), state = "I"), "twice")
  start(data.frame(id = 1, state = "I"), '"node"')
  start(data.frame(node = 1, state = "I", age = -1), "`initial$age` must")
  start(data.frame(node = 1, state = "I", Age = 1), 'Call it "age"')
  aged <- data.frame(node = 4:5, state = "I", age = c(1, 2))
  start(aged, "impossible in row 2", model_sir(1, dwell_fixed(2)))
})

test_that("bad node attributes are refused with the node at fault", {
  data <- data.frame(gap = c(1, NA), minus = c(1, -1), half = 0.5, word = c("a", "b"), z = 1i)
  network <- contact_network(igraph::make_ring(2, circular = FALSE), node_data = data)
  refuse <- function(transition, text, ...) {
    model <- spread_model(infection("S", "I", "I", 1), transition, ...)
    expect_refusal(simulate_spread(network, model), text)
  }
  refuse(infection("R", "I", "I", 1, susceptibility = "gap"), "Node 2 has gap NA")
  refuse(infection("R", "I", "I", 1, infectivity = "minus"), "Node 2 has minus -1")
  refuse(infection("R", "I", "I", 1, infectivity = "word"), "does not hold numbers")
  refuse(infection("R", "I", "I", 1, infectivity = "hal"), 'Did you mean "half"?')
  refuse(progression("I", "R", dwell_by("word", a = dwell_fixed(1))), 'word "b"')
  refuse(
    progression("I", "R", dwell_fixed(1), prob = "half"), "sum to 0.7",
    progression("I", "D", dwell_fixed(1), prob = 0.2)
  )
  expect_refusal(simulate_spread(network, sir, by = "z"), "`by` names")
  expect_refusal(simulate_spread(network, sir, by = "state"), "already has such a column")
})

test_that("a damaged network is refused by every engine", {
  whole <- contact_network(data.frame(from = 1:3, to = 2:4, weight = 2), directed = TRUE)
  damage <- list(
    list("neighbours", c(1L, 2L, 4L)), list("neighbours", c(1L, -1L, 3L)), list("neighbours", 1L),
    list("offsets", c(0L, 1L, 2L, 3L, 9L)), list("offsets", c(0L, 3L, 1L, 3L, 3L)),
    list("weights", 1), list("weights", c(1, NaN, 1))
  )
  for (engine in all_engines()) {
    for (side in c("outgoing", "incoming")) {
      for (edit in damage) {
        network <- whole
        network$layers[[1]][[side]][[edit[[1]]]] <- edit[[2]]
        expect_refusal(simulate_spread(network, markov_sir(), engine = engine), "damaged")
      }
    }
  }
})

test_that("work too large is refused before it starts", {
  expect_refusal(simulate_spread(ring, sir, runs = 1e9), "past the limit of a data frame")
  expect_error(random_network(3e9, 2), "2,147,483")
  network <- random_network(1e5, 2, seed = 1)
  withr::local_options(flashspread.memory_limit = 1e6)
  expect_refusal(simulate_spread(ring, sir, runs = 100), "30,300 rows needs about")
  expect_refusal(simulate_spread(network, sir), "One run on this network needs about")
})
