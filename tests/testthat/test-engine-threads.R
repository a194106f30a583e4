# One exact run on several threads takes another route through the engine, from 65,536 nodes on.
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
    spread <- function(threads) {
      runs <- simulate_spread(
        network, model, c(I = 200), c(0:8, 30),
        seed = 1, interventions = interventions, by = "group", threads = threads
      )
      list(rows_of(runs), summary(runs), run_info(runs)$events)
    }
    alone <- spread(1)
    expect_gt(alone[[2]]$final_size, 1e4)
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

test_that("an outbreak far quicker than the spacing of times is the same on two threads", {
  lattice <- contact_network(igraph::make_lattice(c(300, 300)))
  spark <- move_nodes("S", "I", n = 5, at = 1000)
  for (graph in list(network, lattice)) {
    final <- function(threads) {
      model <- model_sir(1, dwell_gamma(mean = 3, sd = 1))
      sim <- start_spread(graph, model, c(I = 0), seed = 1, interventions = spark)
      node_states(advance(sim, c(1020, 1e6), threads = threads))
    }
    alone <- final(1)
    expect_gt(sum(alone$state == "R"), 5e4)
    expect_identical(final(2), alone)
  }
})
