leaving <- function(dwell, engine, times, age = 0) {
  network <- isolated_nodes()
  model <- spread_model(progression("A", "B", dwell), default_state = "A")
  initial <- start_copies(network, "A", age)
  counts_in(simulate_spread(network, model, initial, times, seed = 1, engine = engine), "B")
}

families <- list(
  exponential = list(dwell_exponential(mean = 3), \(x) pexp(x, 1 / 3)),
  lognormal = list(dwell_lognormal(meanlog = 1, sdlog = 0.7), \(x) plnorm(x, 1, 0.7)),
  gamma = list(dwell_gamma(shape = 2.5, scale = 1.2), \(x) pgamma(x, 2.5, scale = 1.2)),
  spiked_gamma = list(dwell_gamma(shape = 0.3, rate = 0.1), \(x) pgamma(x, 0.3, 0.1)),
  erlang = list(dwell_erlang(shape = 4, mean = 3), \(x) pgamma(x, 4, 4 / 3)),
  weibull = list(dwell_weibull(shape = 3, scale = 4), \(x) pweibull(x, 3, 4)),
  spiked_weibull = list(dwell_weibull(shape = 0.5, scale = 4), \(x) pweibull(x, 0.5, 4)),
  fixed = list(dwell_fixed(3), \(x) as.numeric(x >= 3)),
  empirical = list(dwell_empirical(c(1, 2, 2, 3.25, 5)), ecdf(c(1, 2, 2, 3.25, 5))),
  uniform = list(as_dwell(\(x) punif(x, 1, 5)), \(x) punif(x, 1, 5)),
  defective = list(as_dwell(\(x) 0.6 * pexp(x)), \(x) 0.6 * pexp(x))
)

for (name in names(age_engines())) {
  engine <- age_engines()[[name]]
  run_one <- function(network, model, initial, times, ...) {
    simulate_spread(network, model, initial, times, seed = 1, engine = engine, ...)
  }

  test_that(paste(name, "engine: dwell times follow their distributions, from any age"), {
    times <- c(0, 0.01, 0.5, 1, 2, 3, 4.5, 7)
    for (family in names(families)) {
      cdf <- families[[family]][[2]]
      for (age in c(0, 2)) {
        chance <- (cdf(age + times) - cdf(age)) / (1 - cdf(age))
        left <- leaving(families[[family]][[1]], engine, times, age)
        expect_binomial(left, chance, label = paste(family, "from age", age))
      }
    }
  })

  test_that(paste(name, "engine: a starting age may lie far in the tail"), {
    times <- c(0, 0.01, 0.03, 0.1)
    left <- leaving(dwell_weibull(shape = 2, scale = 1), engine, times, age = 20)
    expect_binomial(left, -expm1(20^2 - (20 + times)^2))
  })

  test_that(paste(name, "engine: progressions race"), {
    model <- spread_model(
      progression("A", "B", dwell_gamma(shape = 3, rate = 1)),
      progression("A", "C", dwell_weibull(shape = 0.7, scale = 5)),
      progression("A", "D", dwell_fixed(3.05)),
      default_state = "A"
    )
    runs <- run_one(isolated_nodes(), model, c(A = many), 0:4)
    no_b <- \(x) pgamma(x, 3, lower.tail = FALSE)
    no_c <- \(x) pweibull(x, 0.7, 5, lower.tail = FALSE)
    ends <- c(1, 2, 3, 3.05)
    expect_binomial(counts_in(runs, "B")[-1], integral(\(x) dgamma(x, 3) * no_c(x), 0, ends))
    expect_binomial(counts_in(runs, "D"), c(0, 0, 0, 0, no_b(3.05) * no_c(3.05)))
    expect_identical(counts_in(runs, "A")[5], 0L)
  })

  test_that(paste(name, "engine: ties are broken at random, and near ties are not ties"), {
    shares <- function(...) {
      exits <- Map(progression, "A", c("B", "C", "D"), list(...))
      model <- do.call(spread_model, c(unname(exits), default_state = "A"))
      tail(run_one(isolated_nodes(), model, c(A = many), c(0, 4))$count, 3)
    }
    expect_binomial(shares(dwell_fixed(2), dwell_fixed(2), dwell_fixed(2)), 1 / 3)
    expect_binomial(shares(dwell_fixed(2.02), dwell_fixed(2.01), dwell_fixed(2.03)), c(0, 1, 0))
    expect_binomial(
      shares(dwell_empirical(1:2), dwell_fixed(2), dwell_empirical(2:3)),
      c(1 / 2 + 5 / 24, 5 / 24, 1 / 12)
    )
    expect_binomial(
      shares(dwell_empirical(c(0.3, 0.7)), dwell_fixed(0.3), dwell_fixed(0.7)), c(1, 3, 0) / 4
    )
  })

  test_that(paste(name, "engine: a branch is picked first and then races"), {
    model <- spread_model(
      progression("A", "B", dwell_fixed(1), prob = 0.3),
      progression("A", "C", dwell_exponential(rate = 0.5), prob = 0.7),
      progression("A", "D", dwell_exponential(rate = 0.2)),
      progression("Z", "A", dwell_fixed(1)),
      default_state = "Z"
    )
    chances <- c(0.3 * exp(-0.2), 0.5 * pexp(3, 0.7))
    for (start in list(list(c(A = many), 3), list(c(Z = many), 4))) {
      runs <- run_one(isolated_nodes(), model, start[[1]], c(0, start[[2]]))
      expect_binomial(c(counts_in(runs, "B")[2], counts_in(runs, "C")[2]), chances)
    }
  })

  test_that(paste(name, "engine: branches vary by node and are weighted by a starting age"), {
    severe <- c(0, 0.2, 0.6, 1)
    network <- isolated_nodes(kinds = 4, severe = severe, mild = 1 - severe)
    model <- spread_model(
      progression("I", "H", dwell_weibull(shape = 4, scale = 3), prob = "severe"),
      progression("I", "R", dwell_weibull(shape = 4, scale = 2), prob = "mild"),
      default_state = "I"
    )
    for (age in c(0, 2)) {
      runs <- run_one(network, model, start_copies(network, "I", age), c(0, 7), by = "member")
      stay <- severe * exp(-(age / 3)^4)
      expect_binomial(counts_in(runs, "H")[5:8], stay / (stay + (1 - severe) * exp(-(age / 2)^4)))
    }
  })

  test_that(paste(name, "engine: dwell_by() gives each node its own dwell time"), {
    network <- isolated_nodes(kinds = 2, group = factor(c("child", "adult")), code = c(1e5, 0.1))
    slow <- dwell_gamma(shape = 4, rate = 1)
    quick <- dwell_exponential(rate = 1)
    dwells <- list(
      dwell_by("group", child = quick, elder = dwell_fixed(1), adult = slow),
      dwell_by("code", `0.1` = slow, `100000` = quick)
    )
    for (dwell in dwells) {
      model <- spread_model(progression("A", "B", dwell), default_state = "A")
      runs <- run_one(network, model, c(A = 0), 0:4, by = "member")
      expect_binomial(counts_in(runs, "B", 1), pexp(0:4))
      expect_binomial(counts_in(runs, "B", 2), pgamma(0:4, 4))
    }
  })

  test_that(paste(name, "engine: a transition resets the age, and a count includes its time"), {
    model <- spread_model(
      progression("A", "B", dwell_fixed(0.3)), progression("B", "A", dwell_fixed(0.7)),
      default_state = "A"
    )
    runs <- run_one(isolated_nodes(3), model, c(A = 3), seq(0, 50, 0.1))
    expect_identical(counts_in(runs, "B"), ifelse(0:500 %% 10 >= 3, 3L, 0L))
    runs <- run_one(isolated_nodes(3), model, c(A = 3), c(0, 10, 20.3))
    expect_identical(counts_in(runs, "B", column = "incidence"), c(0L, 30L, 33L))
  })

  test_that(paste(name, "engine: a chance of 1e-10 a step is not inflated"), {
    # 4e8 draws: 24-bit uniforms would fire about 24 times, and true ones 0.04 times.
    network <- contact_network(igraph::make_empty_graph(4e5))
    model <- spread_model(progression("A", "B", dwell_exponential(1e9)), default_state = "A")
    runs <- suppressMessages(run_one(network, model, c(A = 0), c(0, 100)))
    expect_lte(counts_in(runs, "B")[2], 2)
  })

  test_that(paste(name, "engine: a chance far below the screening byte's is honoured"), {
    network <- contact_network(igraph::make_empty_graph(2e5))
    model <- spread_model(progression("A", "B", dwell_exponential(1000)), default_state = "A")
    runs <- run_one(network, model, c(A = 0), c(0, 100))
    expect_binomial(counts_in(runs, "B")[2], pexp(0.1), 2e5)
  })
}

test_that("the Markov engine follows exponential dwell times, races and branches", {
  model <- spread_model(
    progression("A", "B", dwell_exponential(rate = 1), prob = 0.3),
    progression("A", "C", dwell_exponential(rate = 0.5), prob = 0.7),
    progression("A", "D", dwell_exponential(rate = 0.2)),
    default_state = "A"
  )
  runs <- simulate_spread(isolated_nodes(), model, c(A = 0), 0:4, 1, 1, engine_markov())
  expect_binomial(counts_in(runs, "B"), 0.3 / 1.2 * pexp(0:4, 1.2))
  expect_binomial(counts_in(runs, "C"), 0.5 * pexp(0:4, 0.7))
})
