sick <- function(sim) {
  nodes <- node_states(sim)
  nodes$node[nodes$state == "I"]
}

# Who is infected when `nodes` is given in each argument that takes nodes.
seeded <- function(network, nodes, table = data.frame(node = nodes, state = "I")) {
  moved <- move_nodes("S", "I", nodes = nodes)
  by_move <- sick(start_spread(network, model_si(1), c(I = 0), interventions = moved))
  expect_identical(sick(start_spread(network, model_si(1), table)), by_move)
  by_move
}

star <- igraph::graph_from_data_frame(data.frame(from = 3, to = c(1, 2, 4)), directed = FALSE)
ring <- contact_network(igraph::make_ring(200))
sir <- function(unit = 1) model_sir(0.5 * unit, dwell_gamma(mean = 5 / unit, sd = 2 / unit))
days <- as.Date("2024-03-01") + 0:20
under <- function(interventions, times = days, model = sir()) {
  simulate_spread(ring, model, c(I = 20), times, seed = 1, interventions = interventions)
}

test_that("a vertex sequence or a named position means that vertex", {
  hub <- which.max(igraph::degree(star))
  expect_identical(seeded(star, hub), "3")
  expect_identical(seeded(star, hub, tibble::tibble(node = hub, state = "I")), "3")
  expect_identical(seeded(star, which(igraph::degree(star) == 1)), c("1", "2", "4"))
  expect_identical(seeded(star, c(hub, 4)), c("3", "4"))
  expect_identical(seeded(star, 1), "1")
  expect_identical(seeded(star, c(index = 1)), "1")

  as_table <- function(nodes) vctrs::new_data_frame(list(node = nodes, state = "I"), n = 1L)
  vertex <- igraph::V(star)["3"]
  sorted <- contact_network(star, node_data = data.frame(id = 1:4))
  expect_identical(seeded(star, vertex, as_table(vertex)), "3")
  expect_identical(seeded(sorted, vertex, as_table(vertex)), "3")
  expect_error(seeded(sorted, hub), 'could mean node "3" or node "1"')
  expect_error(match_nodes(sorted, igraph::E(star)[1]), "not a sequence of edges")
})

test_that("vertices are found when the network names them otherwise", {
  graph <- igraph::make_ring(3)
  named <- function(ids) contact_network(graph, node_data = data.frame(id = ids))
  expect_identical(match_nodes(contact_network(graph), igraph::V(graph)[2]), 2L)
  expect_identical(match_nodes(named(c("x", "y", "z")), igraph::V(graph)[2]), 2L)
  expect_error(match_nodes(named(c(2, 5, 9)), igraph::V(graph)[2]), "could mean")
  igraph::V(graph)$name <- c(7, 1e5, 1)
  expect_identical(match_nodes(contact_network(graph), igraph::V(graph)[2:3]), 2:3)
})

test_that("a Date is not compared with a day number", {
  half <- adjust_transmission(0.5)
  early <- function(day) day < 10
  slips <- list(
    trigger(~ time >= 10, half), trigger(~ I > 0, half, until = ~ 10 < time),
    trigger(~ time %in% 5:10, half), adjust_transmission(function(t) if (t < 10) 1 else 0),
    adjust_progression("I", "R", function(t) 1 + early(t)),
    controller(function(sim) if (current_time(sim) == 10) half)
  )
  for (slip in slips) expect_error(under(slip), "compared with the bare number")
  expect_error(under(trigger(~ time >= days[3], half), 0:20), "compared with the bare number")

  day <- days[11]
  for (when in list(~ time >= day, ~ time >= as.numeric(day), ~ time - days[1] >= 10)) {
    expect_equal(intervention_log(under(trigger(when, half)))$time, day)
  }
  expect_warning(
    under(adjust_transmission(stats::approxfun(c(0, 10), c(1, 0), rule = 2))),
    "expect the day of the run"
  )
  expect_silent(under(adjust_transmission(function(t) 1 + (format(t, "%m") == "01"))))
})

test_that("a factor function can be read as often as the model's unit needs", {
  stopped <- function(unit, ...) {
    stop <- adjust_transmission(function(t) as.numeric(t * unit < 4.5), ...)
    under(stop, 0:20 / unit, sir(unit))$count
  }
  daily <- expect_silent(stopped(1))
  for (unit in c(7, 365)) {
    expect_message(stopped(unit), "read only once per time unit")
    expect_identical(expect_silent(stopped(unit, every = 1 / unit)), daily)
  }
  expect_error(adjust_transmission(0.5, every = 1), "unless `factor` is a function")
  expect_error(adjust_progression("I", "R", identity, every = 0), "`every` must be")
})

test_that("times that simulate nothing, or start late, are pointed out", {
  expect_message(under(NULL, 100), "nothing is simulated")
  expect_message(under(NULL, days[1]), "nothing is simulated")
  expect_message(under(NULL, c(30, 60, 90)), "starts at 30")
  for (times in list(0, 1:10, 2020:2025)) expect_silent(under(NULL, times))
})

test_that("a move before the start says which start", {
  dose <- move_nodes("S", "R", n = c(7, 20), at = days[1] + c(-2, 2))
  expect_error(under(dose), "before the start of the simulation")
  sim <- advance(start_spread(ring, sir()), 5)
  expect_error(advance(sim, 6, move_nodes("S", "R", at = 2)), "before the simulation's current")
})

test_that("people's ages are not silently taken for time in a state", {
  start <- function(..., network = ring) {
    node_states(start_spread(network, sir(), data.frame(node = 1:3, ...)))$time_in_state[1:3]
  }
  years <- c(34, 61, 45)
  expect_warning(start(state = "I", age = years), "far longer than a stay")
  children <- contact_network(ring, node_data = data.frame(Age = rep(1:4, 50)))
  expect_warning(start(state = "I", age = 1:3, network = children), "equals the node attribute")
  expect_equal(expect_silent(start(state = "I", age = 1:3)), 1:3)
  expect_equal(expect_silent(start(State = "I", Time.in.state = years)), years)
  expect_message(both <- start(state = "I", age = years, time_in_state = 1:3), "ignoring")
  expect_equal(both, 1:3)
})

test_that("either column of node_states() can be edited for another start", {
  nodes <- node_states(advance(start_spread(ring, sir(), c(I = 20), seed = 1), 2))
  restarted <- function(nodes) node_states(start_spread(ring, sir(), nodes))$age
  expect_identical(expect_silent(restarted(nodes)), nodes$time_in_state)
  for (column in c("age", "time_in_state")) {
    edited <- nodes[200:1, ]
    edited[[column]] <- 0.5
    expect_equal(suppressMessages(restarted(edited)), rep(0.5, 200))
  }
})

test_that("a selection that picks nobody is pointed out, except in a controller", {
  nobody <- move_nodes("S", "R", nodes = integer())
  expect_warning(under(nobody), "picks nobody")
  expect_warning(under(trigger(~ I > 1e6, nobody)), "picks nobody")
  expect_warning(advance(start_spread(ring, sir()), 1, nobody), "picks nobody")
  expect_warning(under(controller(function(sim) nobody)), NA)
})

test_that("a state under two spellings is pointed out", {
  stay <- dwell_fixed(2)
  seirs <- function(into = "E", from = "E", back = "S", ...) {
    spread_model(
      infection("S", into, "I", 0.2), progression(from, "I", stay), progression("I", "R", stay),
      progression("R", back, stay), ...
    )
  }
  expect_warning(seirs(from = "e"), 'enters the state "e", and none leaves "E"')
  expect_warning(seirs(from = "latent"), 'enters the state "latent", and none leaves "E"')
  expect_warning(seirs("exposed", "exposde"), '"exposde"')
  expect_warning(seirs(back = "s"), 'enters the state "S", and none leaves "s"')
  expect_warning(
    spread_model(
      infection("S", "E", "I", 1), progression("E", "ill", stay), progression("I", "R", stay)
    ),
    'enters the state "I", and none leaves "ill"'
  )
  expect_silent(seirs(from = "e", states = c("S", "E", "e", "I", "R")))

  waning <- expect_silent(seirs("E", "E", "S", progression("V", "S", stay)))
  expect_message(under(NULL, model = waning), 'Nobody can enter the state "V"')
  expect_silent(under(trigger(~ I > 5, move_nodes("S", "V", 5)), model = waning))
  expect_silent(simulate_spread(ring, waning, c(I = 1, V = 5), 0:2))
})
