test_that("Philox gives the published answers", {
  # The philox4x32 10 lines of Random123's kat_vectors (D. E. Shaw Research).
  expect_identical(
    cpp_philox(rep(0, 4), rep(0, 2)), c(0x6627e8d5, 0xe169c58d, 0xbc57ac4c, 0x9b00dbd8)
  )
  expect_identical(
    cpp_philox(rep(0xffffffff, 4), rep(0xffffffff, 2)),
    c(0x408f276d, 0x41c83b0e, 0xa20bc7c6, 0x6d5451fd)
  )
  expect_identical(
    cpp_philox(c(0x243f6a88, 0x85a308d3, 0x13198a2e, 0x03707344), c(0xa4093822, 0x299f31d0)),
    c(0xd16cfe09, 0x94fdcceb, 0x5001e420, 0x24126ea1)
  )
})

test_that("the engines' logarithms and exponentials agree with R's", {
  x <- c(10^seq(-300, -1, 0.25), seq(0.001, 0.999, 0.001), 1 - 2^-(1:53))
  ours <- vapply(x, cpp_arithmetic, numeric(3))
  expect_relative(ours[1, ], -log(x), 1e-12)
  expect_relative(ours[2, ], -expm1(-x), 1e-12)
  expect_relative(ours[3, ], -log1p(-x), 1e-12)
  large <- c(seq(1, 50, 0.1), 1e300)
  expect_relative(vapply(large, \(x) cpp_arithmetic(x)[2], 0), -expm1(-large), 1e-12)
})

grouped_network <- function(n) {
  network <- random_network(n, mean_degree = 6, seed = 1)
  contact_network(network, node_data = data.frame(group = seq_len(n) %% 3))
}

# A chain of infectious stages, then a branch that closes a cycle.
staged_model <- function(stages, markov) {
  names <- c(paste0("I", seq_len(stages)), "R")
  dwell <- if (markov) dwell_exponential(mean = 0.8) else dwell_gamma(mean = 0.8, sd = 0.5)
  chain <- Map(progression, names[-(stages + 1)], names[-1], list(dwell))
  do.call(spread_model, c(
    list(infection("S", "I1", names[-(stages + 1)], 0.2, shedding = if (!markov) \(age) 1 + age)),
    unname(chain),
    list(progression("R", "S", dwell, prob = 0.8), progression("R", "D", dwell, prob = 0.2))
  ))
}

for (name in names(all_engines())) {
  engine <- all_engines()[[name]]
  model <- staged_model(3, name == "markov")
  small <- grouped_network(500)
  spread <- function(seed = 1, times = 0:10, ...) {
    simulate_spread(small, model, c(I1 = 20), times, seed = seed, engine = engine, ...)
  }

  test_that(paste(name, "engine: a run depends only on the seed and its number"), {
    six <- spread(runs = 6, threads = 1)
    expect_length(unique(split(six$count, six$run)), 6)
    expect_identical(rows_of(spread(runs = 6, threads = 2)), rows_of(six))
    expect_identical(rows_of(spread(runs = 2)), rows_of(six[six$run <= 2, ]))
    expect_identical(rows_of(spread(runs = 6, events = TRUE)), rows_of(six))
    grouped <- spread(runs = 6, by = "group")
    for (column in c("count", "incidence")) {
      totals <- tapply(grouped[[column]], grouped[c("state", "time", "run")], sum)
      expect_identical(as.vector(totals), six[[column]])
    }
    expect_identical(summary(grouped), summary(six))
    expect_identical(spread(times = 0:5)$count, six$count[six$run == 1 & six$time <= 5])
    expect_identical(spread(times = 1000:1010)$count, six$count[six$run == 1])
  })

  test_that(paste(name, "engine: neighbouring seeds are unrelated"), {
    runs <- lapply(c(1, 2, 1 + 2^32, -1), \(seed) spread(seed, c(0, 1), runs = 400))
    cases <- vapply(runs, \(x) x$count[x$state == "S" & x$time == 1], numeric(400))
    correlations <- cor(cbind(cases[-1, ], cases[-400, ]))
    expect_within_errors(correlations[upper.tri(correlations)], 0, 1 / sqrt(399))
  })

  test_that(paste(name, "engine: threads and SIMD within a run do not change it"), {
    large <- grouped_network(70001)
    for (stages in c(2, 18)) {
      staged <- staged_model(stages, name == "markov")
      initial <- setNames(rep(300, stages), paste0("I", seq_len(stages)))
      once <- function(threads, simd) {
        withr::local_options(flashspread.simd = simd)
        rows_of(simulate_spread(large, staged, initial, 0:2, 1, 1, engine, threads = threads))
      }
      expected <- once(1, TRUE)
      expect_gt(sum(expected$incidence), 1000)
      expect_identical(once(2, TRUE), expected)
      expect_identical(once(1, FALSE), expected)
    }
  })
}

test_that("the exact engine does not depend on the spacing of times", {
  network <- grouped_network(2000)
  for (model in list(staged_model(3, FALSE), model_sis(0.3, dwell_empirical(1:3)))) {
    initial <- setNames(20, model$infected[1])
    coarse <- simulate_spread(network, model, initial, c(0, 7, 20), runs = 3, seed = 1)
    fine <- simulate_spread(network, model, initial, 0:640 / 32, runs = 3, seed = 1)
    expect_identical(fine$count[fine$time %in% c(0, 7, 20)], coarse$count)
  }
})

test_that("the Markov engine's modes give one trajectory, with asymmetric weights too", {
  withr::local_seed(1)
  graph <- igraph::sample_gnm(1000, 6000, directed = TRUE)
  igraph::E(graph)$weight <- rexp(6000)
  rows <- lapply(c("auto", "inertial", "control"), function(mode) {
    engine <- engine_markov(mode = mode)
    rows_of(simulate_spread(graph, staged_model(3, TRUE), c(I1 = 20), 0:10, 1, 1, engine))
  })
  expect_length(unique(rows), 1)
})

test_that("set.seed() works, and a given seed leaves R's generator alone", {
  network <- grouped_network(200)
  spread <- function(...) simulate_spread(network, model_si(0.1), times = 0:20, ...)
  withr::local_seed(1)
  first <- spread()
  expect_false(identical(spread()$count, first$count))
  set.seed(1)
  expect_identical(spread()$count, first$count)
  before <- .Random.seed
  expect_identical(spread(seed = run_info(first)$seed)$count, first$count)
  expect_identical(.Random.seed, before)
  rm(".Random.seed", envir = globalenv())
  spread(seed = 1)
  expect_false(exists(".Random.seed", globalenv()))
})
