# The quick form of vignette("validation"). test-engine-reference.R has the other simulators.

for (type in c("erdos_renyi", "barabasi_albert", "fixed_degree")) {
  test_that(paste("tau-leaping has no bias floor on a graph of type", type), {
    network <- random_network(10000, mean_degree = 8, type, seed = 1)
    spread <- function(...) {
      simulate_spread(network, paper_seir(), c(E = 500), seq(0, 30, 2), 40, seed = 1, ...)
    }
    comparison <- compare_runs(spread(engine_renewal()), spread(), level = 0.999, seed = 1)
    expect_lt(comparison$upper[1], 0.03)
    expect_lt(max(comparison$upper[3:4]), 0.01)
  })
}

test_that("with short steps, the Markov engine's mean stays in the exact interquartile band", {
  for (name in c("sis_markov_er", "sir_markov_er")) {
    case <- reference_case(name)
    infectious <- function(...) {
      runs <- simulate_spread(case$network, case$model, c(I = 10), 0:16 / 2, 300, seed = 1, ...)
      matrix(counts_in(runs, "I"), 17)
    }
    band <- apply(infectious(), 1, quantile, c(0.25, 0.75))
    means <- rowMeans(infectious(engine_markov(theta = 0.0025, p_max = 0.025, tau_max = 0.025)))
    expect_true(all(means >= band[1, ] & means <= band[2, ]), label = name)
  }
})

test_that("the steps of the paper's sweep are within a fifth of its counts", {
  paper <- paper_sweep()[1:5, ]
  steps <- vapply(paper$epsilon, function(epsilon) {
    runs <- simulate_spread(er1000(), paper_seir(), c(E = 10), 0:50, 10, 1, engine_renewal(epsilon))
    mean(run_info(runs)$steps)
  }, 0)
  expect_lt(max(abs(steps / paper$steps - 1)), 0.2)
})
