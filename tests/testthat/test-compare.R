# Nodes that leave A on their own, so that every mean is known.
decay <- function(rate = 1, seed = 1, runs = 30, times = 0:3, nodes = 400, ...) {
  model <- spread_model(
    progression("A", "B", dwell_exponential(rate = rate)),
    default_state = "A", infected = "B"
  )
  simulate_spread(isolated_nodes(nodes), model, c(A = 0), times, runs, seed, ...)
}

test_that("the errors are those of the mean curves and of summary()", {
  x <- decay(1.2)
  reference <- decay(1, seed = 2, runs = 50)
  again <- decay(1, seed = 3)
  errors <- function(a) {
    means <- \(runs) tapply(runs$count, runs[c("time", "state")], mean)
    gaps <- means(a) - means(reference)
    outbreaks <- \(runs) colMeans(summary(runs)[c("peak", "final_size")])
    unname(c(max(abs(gaps)), sqrt(mean(gaps^2)), abs(outbreaks(a) - outbreaks(reference)))) / 400
  }
  comparison <- compare_runs(x, reference, again, seed = 1)
  expect_equal(comparison$error, errors(x))
  expect_equal(comparison$replicate, errors(again))
  expect_equal(comparison$value[3], mean(summary(x)$peak) / 400)
  expect_true(all(comparison$resolved))
  # The peak is a binomial share, so its floor is known.
  floor <- qt(0.975, 29) * sqrt(pexp(3) * exp(-3) / 400 * (1 / 30 + 1 / 50))
  expect_equal(comparison$floor[3] / floor, 1, tolerance = 0.45)
})

test_that("intervals cover the true error, and noise is seldom called an error", {
  pools <- list(decay(1, 1, 1200), decay(1, 2, 1200), decay(1.1, 3, 1200))
  gaps <- pexp(0:3, 1.1) - pexp(0:3)
  truth <- c(max(gaps), sqrt(mean(gaps^2)), gaps[4], gaps[4])
  outcomes <- vapply(1:120, function(i) {
    parts <- lapply(pools, \(x) x[(x$run - 1) %/% 10 == i - 1, ])
    compare <- \(x) compare_runs(x, parts[[1]], level = 0.8, resamples = 200, seed = i)
    same <- compare(parts[[2]])
    other <- compare(parts[[3]])
    c(same$resolved, same$error > same$floor, truth < other$lower | truth > other$upper)
  }, logical(12))
  misses <- rowSums(outcomes)
  expect_binomial(misses[1:8], 0.2, 120)
  expect_lt(max(misses[9:12]), qbinom(pnorm(4.5), 120, 0.2))
})

test_that("runs with one seed are resampled in pairs", {
  x <- decay()
  expect_identical(compare_runs(x, x, seed = 1)$upper, rep(0, 4))
  width <- \(other) with(compare_runs(other, x, seed = 1), upper - error)[1]
  expect_lt(width(decay(1.01)), width(decay(1.01, seed = 2)) / 4)
})

test_that("a given seed leaves R's generator alone, and set.seed() works", {
  x <- decay()
  reference <- decay(seed = 2)
  withr::local_seed(1)
  first <- compare_runs(x, reference)
  expect_false(identical(compare_runs(x, reference), first))
  set.seed(1)
  expect_identical(compare_runs(x, reference), first)
  before <- .Random.seed
  expect_identical(compare_runs(x, reference, seed = 2^53), compare_runs(x, reference, seed = 2^53))
  expect_identical(.Random.seed, before)
  rm(".Random.seed", envir = globalenv())
  compare_runs(x, reference, seed = 1)
  expect_false(exists(".Random.seed", globalenv()))
})

test_that("ensembles that cannot be compared are refused", {
  x <- decay()
  expect_error(compare_runs(1, x), "`x` must be a result")
  expect_error(compare_runs(x, decay(times = 0:4)), "same times")
  expect_error(compare_runs(x, decay(nodes = 10)), "same number of nodes")
  expect_error(compare_runs(x, decay(runs = 4)), "`reference` needs at least 5 runs")
  expect_error(compare_runs(x[-1, ], x), "`x` lacks some of its rows")
  expect_error(compare_runs(x, x, replicate = x), "another seed")
  expect_error(compare_runs(x, x, states = "Z"), "unknown state")
  expect_error(compare_runs(x, x, level = 95), "`level`")
})

test_that("a comparison prints and plots", {
  comparison <- compare_runs(decay(1.2), decay(seed = 2), decay(seed = 3), seed = 1)
  expect_output(print(comparison), "30 runs against 30. Errors are shares of 400 nodes")
  expect_equal(ggplot2::layer_data(autoplot(comparison), 2)$xmax, comparison$upper)
  expect_error(autoplot(comparison[1:3]), "lost its")
})
