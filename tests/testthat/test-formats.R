# tools/make-fixtures.R says what the fixtures hold. Every version must open them as they are.
for (file in c("format-1.rds", "format-2.rds")) {
  saved <- readRDS(test_path("fixtures", file))
  block_size <- (saved$network$n - 20) / 3

  test_that(paste0(file, ": saved dwell times open"), {
    means <- c(weibull = 4 * gamma(1.5), gamma = 5, fixed = 2, empirical = 3, tabulated = 2)
    expect_equal(vapply(saved$dwells, mean, 0), means, tolerance = 1e-4)
    expect_equal(hazard(saved$dwells$weibull, 2), 0.25, tolerance = 1e-4)
  })

  test_that(paste0(file, ": every saved object prints"), {
    lists <- saved[c("dwells", "engines", "interventions", "simulations")]
    objects <- c(saved[c("model", "network", "runs")], unlist(lists, FALSE))
    for (x in objects) expect_output(print(x))
  })

  test_that(paste0(file, ": a network, model, engine and interventions run together"), {
    block <- rep(c("A", "S", "I", "V"), c(rep(block_size, 3), 20))
    initial <- data.frame(node = seq_along(block), state = block)
    for (engine in saved$engines[c("exact", "renewal")]) {
      runs <- simulate_spread(
        saved$network, saved$model, initial, c(0, 3), 7, 1, engine, saved$interventions
      )
      total <- function(state) sum(counts_of(runs[runs$time == 3, ], state))
      expect_chance(c(total("S"), total("I")), exp(-c(1.8, 0.75)), 7 * block_size)
      expect_equal(total("W"), 7 * 12)
    }
  })

  test_that(paste0(file, ": saved runs open with their events"), {
    expect_equal(summary(saved$runs)$final_size, c(3, 3))
    expect_equal(run_info(saved$runs)$events, c(5, 5))
    expect_equal(intervention_log(saved$runs)$time, as.Date(rep("2024-01-01", 2)))
    expect_s3_class(ggplot2::autoplot(saved$runs), "ggplot")
  })

  test_that(paste0(file, ": simulations open whole, and resume correctly in distribution"), {
    for (name in names(saved$simulations)) {
      sim <- saved$simulations[[name]]
      before <- state_counts(sim)
      expect_equal(current_time(sim), 1)
      expect_equal(unique(trajectory(sim)$time), c(0, 0.5, 1))
      expect_equal(as.vector(table(node_states(sim)$state)), unname(before))

      chance <- exp(-c(1.2, if (name == "markov") 0.75 else 11 / 16))
      # Its own future, then enough other futures to show a small error.
      for (seeds in list(list(NULL), 1:10)) {
        future <- function(seed) state_counts(advance(sim, 3, seed = seed))
        after <- rowSums(sapply(seeds, future))
        expect_chance(after[c("S", "I")], chance, length(seeds) * before[c("S", "I")], name)
        expect_equal(after[["W"]], length(seeds) * 12)
      }
    }
  })
}
