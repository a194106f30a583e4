stay <- dwell_exponential(mean = 5)

test_that("early cases infect r0 others on a clustered network", {
  town <- synthetic_population(20000, seed = 1)
  expect_message(beta <- beta_for_r0(town, model_sir(1, stay), 1.5), "clustered")
  # A long latent period keeps the generations apart.
  model <- model_seir(beta, dwell_fixed(200), stay)
  runs <- simulate_spread(town, model, c(E = 5), c(0, 999), 600, seed = 1, events = TRUE)
  cases <- find_cases(read_history(result_parts(runs)[[1]]))
  generation <- factor(cases$time %/% 200)
  sizes <- table(cases$run, generation)
  seen <- cases_per_case(rowSums(sizes[, 3:5]), rowSums(sizes[, 2:4]))
  expect_lt(abs(seen$r - 1.5), 4.5 * seen$error)
  expect_lt(4.5 * seen$error, 0.1)
  expect_gt(network_r0(town, model, method = "eigenvalue"), 2)
})

test_that("the two methods agree without clustering, also when people run out", {
  withr::local_seed(1)
  before <- .Random.seed
  agree <- function(network, r0) {
    model <- model_sir(expect_silent(beta_for_r0(network, model_sir(1, stay), r0)), stay)
    expect_equal(network_r0(network, model, method = "simulation"), r0, tolerance = 0.05)
  }
  agree(random_network(20000, 6, seed = 1), 2)
  agree(igraph::make_full_graph(300), 4)
  expect_identical(.Random.seed, before)
})

test_that("a case's exposure has the shape of its infectious period", {
  hit <- function(rate) 1 - (1 + rate * 1.25)^-4
  exposure <- gamma_exposure(hit(1:3 / 10), hit(1:3 / 5))
  expect_equal(exposure, list(shape = 4, hazard = 5 * 1:3 / 10))
  expect_equal(gamma_exposure(c(0, 1), c(0, 1))$hazard, c(0, Inf))
})

test_that("what cannot be corrected is said", {
  model <- model_sir(1, stay)
  tree <- igraph::make_tree(1000, 3, mode = "undirected")
  expect_error(beta_for_r0(tree, model, 2), "no cycles")
  expect_message(network_r0(tree, model), "no cycles")
  expect_error(beta_for_r0(igraph::make_empty_graph(3), model, 2), "No edge")
  expect_message(beta_for_r0(igraph::make_lattice(c(20, 20)), model, 1.5), "infect only about")
  homes <- function(count) igraph::disjoint_union(rep(list(igraph::make_full_graph(5)), count))
  expect_message(beta_for_r0(homes(10), model, 1.5), "too small")
  expect_error(suppressMessages(beta_for_r0(homes(40), model, 1.5)), "No rate gives")
})
