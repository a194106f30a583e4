# Models with fixed courses run in waves, which several threads share from 65,536 nodes on. Keeping
# events makes the engine take them one by one instead, so each loop checks the other.
threaded_network <- function(n = 1e5) {
  withr::local_seed(1)
  edges <- igraph::sample_gnm(n, 1.5 * n, directed = TRUE)
  igraph::E(edges)$weight <- 10^runif(1.5 * n, -2, 2)
  contact_network(
    list(home = random_network(n, 2, "barabasi_albert", seed = 1), work = edges),
    node_data = data.frame(frail = runif(n), group = rep_len(c("young", "old"), n))
  )
}

network <- threaded_network()

test_that("one exact run is the same on one, two and three threads", {
  stay <- dwell_gamma(mean = 3, sd = 2)
  models <- list(
    model_sir(0.3, dwell_exponential(mean = 2)),
    model_seir(0.5, dwell_fixed(0), dwell_empirical(1:3)),
    spread_model(
      infection("S", "E", "I", c(home = 0.6, work = 0.2),
        shedding = function(age) age^-0.5, susceptibility = "frail"
      ),
      infection("S", "E", "A", 0.1, infectivity = "frail"),
      progression("E", "I", dwell_by("group", young = stay, old = dwell_fixed(1)), prob = 0.7),
      progression("E", "A", dwell_exponential(rate = 5), prob = 0.3),
      progression("I", "R", stay), progression("I", "A", stay), progression("A", "R", stay)
    )
  )
  interventions <- list(
    adjust_transmission(2, start = 2.5, end = 5, nodes = ~ group == "old"),
    move_nodes("I", "R", n = 50, at = 3), move_nodes("R", "S", n = 50, at = 6)
  )
  for (model in models) {
    spread <- function(threads, events = FALSE) {
      runs <- simulate_spread(
        network, model, c(I = 200), c(0:8, 30),
        seed = 1, interventions = interventions, by = "group", events = events, threads = threads
      )
      list(rows_of(runs), summary(runs), run_info(runs)$events)
    }
    alone <- spread(1)
    expect_gt(alone[[2]]$final_size, 1e4)
    expect_identical(spread(1, events = TRUE), alone)
    expect_identical(spread(2), alone)
    expect_identical(spread(3), alone)
  }
})

test_that("a paused run can change its number of threads", {
  sim <- start_spread(network, paper_seir(), c(E = 500), seed = 2, threads = 2)
  alone <- advance(sim, c(10, 20), threads = 1)
  shared <- advance(advance(sim, 10, threads = 3), 20, threads = 2)
  expect_gt(state_counts(alone)[["R"]], 1000)
  expect_identical(node_states(shared), node_states(alone))
})

test_that("threads that fall asleep during a slow controller take up the run again", {
  slow <- controller(every = 4, function(sim) {
    Sys.sleep(0.02)
    NULL
  })
  for (engine in list(engine_exact(), engine_renewal(device = "cpu"))) {
    spread <- function(...) {
      rows_of(simulate_spread(network, paper_seir(), c(E = 5000), c(0, 12), 1, 1, engine, ...))
    }
    expect_identical(spread(slow, threads = 3), spread(slow, threads = 1))
  }
})

test_that("an outbreak far quicker than the spacing of times is the same in waves", {
  lattice <- contact_network(igraph::make_lattice(c(300, 300)))
  spark <- move_nodes("S", "I", n = 5, at = 1000)
  for (graph in list(network, lattice)) {
    final <- function(threads, events = FALSE) {
      model <- model_sir(1, dwell_gamma(mean = 3, sd = 1))
      sim <- start_spread(graph, model, c(I = 0), seed = 1, interventions = spark, events = events)
      node_states(advance(sim, c(1020, 1e6), threads = threads))
    }
    alone <- final(1)
    expect_gt(sum(alone$state == "R"), 5e4)
    expect_identical(final(1, events = TRUE), alone)
    expect_identical(final(2), alone)
  }
})

test_that("every engine counts any number of groups and states", {
  group <- rep_len(1:300, network$n)
  grouped <- contact_network(random_network(network$n, 4, seed = 1), node_data = data.frame(group))
  stages <- paste0("I", 1:40)
  chain <- do.call(spread_model, c(
    list(infection("S", "I1", stages, 0.001)),
    unname(Map(progression, stages, c(stages[-1], "R"), list(dwell_exponential(mean = 4))))
  ))
  engines <- list(engine_exact(), engine_renewal(device = "cpu"), engine_markov(device = "cpu"))
  for (engine in engines) {
    spread <- function(...) {
      simulate_spread(grouped, chain, c(I1 = 500), c(0, 200), seed = 1, engine = engine, ...)
    }
    whole <- spread(threads = 1, events = TRUE)
    expect_gt(whole$count[whole$time == 200 & whole$state == "R"], 400)
    expect_identical(rows_of(spread(threads = 1)), rows_of(whole))
    parts <- spread(threads = 2, by = "group")
    for (column in c("count", "incidence")) {
      totals <- tapply(parts[[column]], parts[c("state", "time")], sum)
      expect_identical(as.vector(totals), whole[[column]])
    }
    expect_equal(as.vector(tapply(parts$count, parts$group, sum)), 2 * tabulate(group))
  }
})

# A model in which nodes only go forward, with random dwells, branches and sources.
random_one_way_model <- function() {
  dwell <- function() {
    scale <- 10^runif(1, -2, 1)
    switch(sample(5, 1),
      dwell_exponential(mean = scale),
      dwell_gamma(mean = scale, sd = scale * runif(1, 0.1, 2)),
      dwell_fixed(round(scale)),
      dwell_empirical(0:2),
      dwell_by("half", low = dwell_fixed(1), high = dwell_exponential(mean = scale))
    )
  }
  states <- LETTERS[seq_len(sample(2:5, 1))]
  exits <- lapply(seq_len(length(states) - 1), function(i) {
    to <- unique(c(states[i + 1], sample(states[-seq_len(i)], 1)))
    prob <- if (length(to) == 2 && runif(1) < 0.5) 0.5
    lapply(to, function(state) progression(states[i], state, dwell(), prob = prob))
  })
  infections <- lapply(unique(c("A", sample(states, 1))), function(source) {
    infection("S", "A", source, 10^runif(1, -1, 2),
      shedding = if (runif(1) < 0.3) function(age) age * exp(-age),
      susceptibility = if (runif(1) < 0.3) "frail"
    )
  })
  do.call(spread_model, c(infections, unlist(exits, recursive = FALSE)))
}

test_that("waves give what single events do, whatever the graph, the model and the times", {
  withr::local_seed(1)
  graphs <- list(
    igraph::make_empty_graph(1), igraph::make_full_graph(2), igraph::make_full_graph(150),
    igraph::make_ring(1000), igraph::make_star(5000, "undirected"), igraph::make_lattice(c(50, 51)),
    igraph::sample_gnm(4097, 20000), igraph::sample_pa(513, m = 3)
  )
  spacings <- list(0:20, c(0, 1e-3, 7, 1e300), seq(0, 4, 0.01))
  for (case in 1:48) {
    graph <- graphs[[case %% length(graphs) + 1]]
    n <- igraph::vcount(graph)
    if (n > 1 && runif(1) < 0.3) igraph::E(graph)$weight <- rexp(igraph::ecount(graph))
    people <- data.frame(frail = runif(n), half = rep_len(c("low", "high"), n))
    arguments <- list(
      contact_network(graph, node_data = people), random_one_way_model(),
      c(A = ceiling(n * sample(c(1e-4, 0.3), 1))), sample(spacings, 1)[[1]],
      runs = 3, seed = case,
      interventions = if (runif(1) < 0.5) {
        list(adjust_transmission(3, start = 1, end = 2), move_nodes("A", "S", n = 1, at = 1))
      }
    )
    spread <- function(events) {
      runs <- suppressMessages(do.call(simulate_spread, c(arguments, events = events)))
      list(rows_of(runs), summary(runs), run_info(runs)$events)
    }
    expect_identical(spread(FALSE), spread(TRUE), label = paste("Case", case))
  }
})
