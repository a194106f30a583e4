for (name in names(age_engines())) {
  engine <- age_engines(tau_max = 0.02)[[name]]
  run_copies <- function(network, model, states, times, ages = 0) {
    initial <- start_copies(network, states, ages)
    simulate_spread(network, model, initial, times, seed = 1, engine = engine, by = "member")
  }
  infected_by <- function(network, model, times, age = 0) {
    many - counts_in(run_copies(network, model, c("I", "S"), times, c(age, 0)), "S", 2)
  }

  test_that(paste(name, "engine: one edge transmits with the chance that theory gives"), {
    pairs <- directed_pairs(weight = 2)
    model <- model_sir(0.15, dwell_gamma(shape = 3, rate = 1))
    chance <- integral(\(x) dexp(x, 0.3) * pgamma(x, 3, lower.tail = FALSE), 0, c(1, 3, 8))
    expect_binomial(infected_by(pairs, model, c(0, 1, 3, 8)), c(0, chance))
    model <- model_sir(0.15, dwell_fixed(3))
    expect_binomial(infected_by(pairs, model, 0:3, age = 1), pexp(c(0, 1, 2, 2), 0.3))
  })

  test_that(paste(name, "engine: shedding is integrated over the source's age"), {
    pairs <- directed_pairs()
    times <- c(0, 0.01, 0.5, 1, 2, 3, 4)
    for (profile in names(shedding_profiles)) {
      shed <- shedding_profiles[[profile]][[2]]
      model <- model_sir(0.2, dwell_fixed(3.5), shedding = shedding_profiles[[profile]][[1]])
      for (age in c(0, 1.5)) {
        chance <- pexp(shed(pmin(age + times, 3.5)) - shed(age), 0.2)
        expect_binomial(infected_by(pairs, model, times, age), chance, label = profile)
      }
    }
  })

  test_that(paste(name, "engine: shedding starts again in each source state"), {
    model <- spread_model(
      infection("S", "R", c("I", "J"), 0.3, shedding = \(age) age),
      progression("I", "J", dwell_fixed(1)), progression("J", "R", dwell_fixed(2))
    )
    expect_binomial(infected_by(directed_pairs(), model, 0:4), pexp(c(0, 0.5, 1, 2.5, 2.5), 0.3))
  })

  test_that(paste(name, "engine: a node that becomes susceptible meets its source's age"), {
    model <- spread_model(
      infection("S", "R", "I", 0.3, shedding = \(age) age), progression("V", "S", dwell_fixed(1)),
      states = c("V", "S", "I", "R")
    )
    runs <- run_copies(directed_pairs(), model, c("I", "V"), 0:3)
    expect_binomial(counts_in(runs, "R", 2), pexp(c(0, 0, 1.5, 4), 0.3))
  })

  test_that(paste(name, "engine: an edge transmits any number of times"), {
    model <- spread_model(
      infection("S", "E", "I", 0.5), progression("E", "S", dwell_fixed(0.5)),
      states = c("S", "E", "I")
    )
    runs <- run_copies(directed_pairs(), model, c("I", "S"), c(0, 4))
    at_least <- pgamma(4 - 0.5 * 0:7, 1:8, 0.5)
    variance <- sum((2 * 1:8 - 1) * at_least) - sum(at_least)^2
    mean <- counts_in(runs, "E", 2, "incidence")[2] / many
    expect_within_errors(mean, sum(at_least), sqrt(variance / many))
  })

  test_that(paste(name, "engine: infection races a progression out of the same state"), {
    model <- spread_model(
      infection("S", "E", "I", 0.4), progression("S", "V", dwell_weibull(shape = 2, scale = 2)),
      states = c("S", "E", "I", "V")
    )
    runs <- run_copies(directed_pairs(), model, c("I", "S"), 0:3)
    chance <- integral(\(x) dexp(x, 0.4) * exp(-(x / 2)^2), 0, 1:3)
    expect_binomial(counts_in(runs, "E", 2), c(0, chance))
    expect_binomial(counts_in(runs, "S", 2), exp(-0.4 * 0:3 - (0:3 / 2)^2))
  })
}

for (name in names(all_engines())) {
  test_that(paste(name, "engine: weight, direction, susceptibility and infectivity multiply"), {
    weights <- matrix(0, 6, 6)
    weights[cbind(c(1, 2, 1, 4, 1, 6), c(3, 3, 5, 1, 6, 4))] <- c(2, 0.5, 9, 9, 0.25, 9)
    network <- copies_of(weights, catches = c(7, 7, 0.5, 1, 0, 3), passes = c(0.6, 3, 9, 9, 9, 9))
    model <- spread_model(
      infection("S", "E", "I", 0.4, susceptibility = "catches", infectivity = "passes"),
      states = c("S", "E", "I")
    )
    runs <- simulate_spread(
      network, model, start_copies(network, c("I", "I", "S", "S", "S", "S")), c(0, 2),
      seed = 1, engine = all_engines()[[name]], by = "member"
    )
    rates <- 0.4 * c(0, 0, 0.5 * (2 * 0.6 + 0.5 * 3), 0, 0, 3 * 0.25 * 0.6)
    expect_binomial(counts_in(runs, "E")[7:12], pexp(2 * rates))
  })
}

for (case in names(markov_cases)) {
  test_that(paste("the engines solve the master equation of", case), {
    weights <- rbind(c(0, 1, 1.5, 0), c(2, 0, 0.5, 0.3), c(1, 0, 0, 1), c(0, 0.7, 1, 0))
    given <- markov_cases[[case]]
    times <- c(0, 0.5, 1, 2)
    chances <- master_equation(weights, given$rules, given$states, given$start, times)
    model <- markov_model(given$rules, given$states)
    for (engine in all_engines(tau_max = 0.004)) {
      copies <- if (engine$name == "exact") many else many / 2
      network <- copies_of(weights, copies)
      runs <- simulate_spread(
        network, model, start_copies(network, given$start), times,
        seed = 1, engine = engine, by = "member"
      )
      expect_binomial(runs$count, chances, copies, label = engine$name)
    }
  })
}

test_that("the final size on a large random graph is that of percolation theory", {
  # Over 12 graphs of this size, the share infected has a standard deviation of 0.0022.
  n <- 1e5
  network <- random_network(n, mean_degree = 5, seed = 1)
  model <- model_sir(0.25, dwell_gamma(shape = 4, rate = 2))
  transmissibility <- 1 - (1 + 0.25 / 2)^-4
  escape <- \(z) 0.99 * exp(-5 * transmissibility * z) - (1 - z)
  expected <- uniroot(escape, c(0.1, 1), tol = 1e-10)$root
  for (engine in age_engines(tau_max = 0.01)) {
    runs <- simulate_spread(network, model, c(I = n / 100), c(0, 40), seed = 1, engine = engine)
    expect_within_errors(summary(runs)$final_size / n, expected, 0.0022, engine$name)
  }
})
