period <- dwell_gamma(mean = 5, sd = 3)
survey <- labelled(c(8, 6, 2, 5), c("child", "adult"))
radius <- function(x) max(Re(eigen(x, only.values = TRUE)$values))

test_that("mixing gives the eigenvalue of the next-generation matrix", {
  well_mixed <- contact_mixing(10, sizes = 1e5)
  expect_equal(expect_silent(network_r0(well_mixed, model_sir(0.04, period))), 2, tolerance = 1e-6)
  beta <- expect_silent(beta_for_r0(well_mixed, model_sir(1, period), 3))
  expect_equal(beta, 0.06, tolerance = 1e-5)

  people <- data.frame(
    group = rep(c("child", "adult"), c(1000, 3000)), catch = rep(c(0.5, 1), c(1000, 3000)),
    pass = c(1, 3), severe = rep(c(0.1, 0.6), c(1000, 3000))
  )
  people$mild <- 1 - people$severe
  network <- contact_network(contact_mixing(survey), node_data = people)
  model <- spread_model(
    infection("S", "E", "I", 0.02, susceptibility = "catch", infectivity = "pass"),
    infection("S", "E", "A", 0.01, susceptibility = "catch", shedding = function(age) exp(-age)),
    progression("E", "I", period, prob = "severe"), progression("E", "A", period, prob = "mild"),
    progression("I", "R", period), progression("A", "R", dwell_fixed(2))
  )
  output <- c(0.1, 0.6) * 0.02 * 2 * 5 + c(0.9, 0.4) * 0.01 * (1 - exp(-2))
  expected <- radius(c(0.5, 1) * survey * rep(output, each = 2))
  expect_equal(network_r0(network, model), expected, tolerance = 1e-5)
})

test_that("mixing, large groups and edges add up as the same network of edges does", {
  withr::local_seed(1)
  n <- 1100
  people <- data.frame(
    group = rep(c("child", "adult"), c(275, 825)), site = 1:2, home = sample(400, n, TRUE),
    catch = stats::runif(n)
  )
  clubs <- data.frame(node = c(1:600, 400:1000, 1:9), group = rep(1:3, c(600, 601, 9)))
  network <- contact_network(node_data = people, list(
    other = contact_mixing(survey), site = contact_groups("site", 4, 1),
    home = contact_groups("home", 3), clubs = contact_groups(clubs, 5, 1),
    work = igraph::sample_pa(n, m = 2, directed = FALSE)
  ))
  model <- spread_model(
    infection("S", "I", c("I", "A"), 0.02, susceptibility = "catch"),
    infection("S", "A", c("I", "A"), 0.01), progression("I", "R", period),
    progression("A", "R", dwell_fixed(1))
  )
  expected <- network_r0(as_edge_network(network), model, method = "eigenvalue")
  expect_equal(network_r0(network, model, method = "eigenvalue"), expected, tolerance = 0.01)
})

test_that("a regular graph beside mixing solves its quadratic", {
  network <- contact_network(list(
    graph = random_network(2000, 4, "fixed_degree", seed = 1), other = contact_mixing(3)
  ))
  chance <- 1 - exp(-0.5)
  expected <- radius(rbind(c(3 * chance, 4 * chance), c(1.5, 1.5)))
  model <- model_sir(0.1, dwell_fixed(5))
  expect_equal(expect_silent(network_r0(network, model)), expected, tolerance = 1e-6)
  expect_equal(beta_for_r0(network, model, expected), 0.1, tolerance = 1e-5)
  expect_equal(network_r0(network, model, method = "simulation"), expected, tolerance = 0.03)
})

test_that("small groups give what their edges give", {
  people <- data.frame(home = rep(1:500, 4), team = rep(1:250, each = 8))
  layers <- list(home = contact_groups("home"), team = contact_groups("team", 2, 1))
  network <- contact_network(layers, node_data = people)
  r0 <- function(x) suppressMessages(network_r0(x, model_sir(0.1, period)))
  expect_identical(r0(network), r0(as_edge_network(network)))
  # An idle layer of mixing keeps the groups from being written out.
  pooled <- contact_network(c(layers, list(idle = contact_mixing(0))), node_data = people)
  expect_equal(r0(pooled), r0(network), tolerance = 0.03)
})

test_that("early cases infect r0 others in households with mixing", {
  n <- 2e5
  people <- data.frame(
    home = rep(seq_len(n / 4), each = 4), group = c("child", "adult", "adult", "adult"),
    catch = c(0.5, 1, 1, 2)
  )
  layers <- list(home = contact_groups("home", 4), other = contact_mixing(survey))
  network <- contact_network(layers, node_data = people)
  # A long latent period keeps the generations apart.
  make <- function(rate) {
    spread_model(
      infection("S", "E", "I", rate, susceptibility = "catch"),
      progression("E", "I", dwell_fixed(200)), progression("I", "R", period)
    )
  }
  expect_message(model <- make(beta_for_r0(network, make(1), 1.6)), "clustered")
  runs <- simulate_spread(network, model, c(E = 30), c(0, 999), 150, seed = 1, events = TRUE)
  cases <- transmissions(runs)
  sizes <- table(cases$run, cases$time %/% 200)
  seen <- cases_per_case(rowSums(sizes[, 2:4]), rowSums(sizes[, 1:3]))
  expect_lt(abs(seen$r - 1.6), 4.5 * seen$error)
  expect_lt(4.5 * seen$error, 0.06)
  expect_gt(network_r0(network, model, method = "eigenvalue"), seen$r + 4.5 * seen$error)
})

test_that("a group of everybody is mixing", {
  network <- contact_network(contact_groups("g", 10, 1), node_data = data.frame(g = rep(1L, 1e5)))
  model <- model_sir(0.04, period)
  expect_equal(expect_silent(network_r0(network, model)), 2, tolerance = 1e-6)
  expect_equal(network_r0(network, model, method = "simulation"), 2, tolerance = 0.03)
})

test_that("R0 says what it assumes, and refuses what it cannot give", {
  model <- model_sir(0.04, period)
  expect_message(network_r0(contact_mixing(10, sizes = 12), model), "same people again")
  large <- contact_mixing(10, sizes = 1e5)
  expect_error(network_r0(large, model_si(1)), "infectious for ever")
  expect_error(network_r0(large, model_sir(1e9, period), method = "simulation"), "too many")
  expect_error(beta_for_r0(contact_mixing(0, sizes = 9), model, 2), "0 at any rate")
  one_way <- suppressMessages(contact_network(contact_mixing(rbind(0:1, 0), sizes = 999)))
  expect_message(expect_equal(network_r0(one_way, model), 0), "no cycles")
  expect_error(beta_for_r0(one_way, model, 2), "no cycles")

  timed <- random_partnerships(500, 3, dwell_exponential(mean = 30), until = 50, seed = 1)
  expect_message(r0 <- network_r0(timed, model), "mean exposure")
  expect_equal(r0, network_r0(aggregate(timed), model))
  both <- contact_network(list(partners = timed, other = contact_mixing(10)))
  expect_message(expect_gt(network_r0(both, model), 2), "mean exposure")
})
