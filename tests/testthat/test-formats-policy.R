# tools/make-policy-fixture.R says what the fixture holds. Every version must open it as it is.
saved <- readRDS(test_path("fixtures", "policy-2.rds"))

saved_counts <- tibble::tibble(
  run = 1L, time = c(0, 1, 2, 2.5, 5, 10), isolated = c(0, 1, 3, 3, 2, 0),
  isolation_time = c(0, 0, 1, 1.5, 6.5, 6), traced = c(0, 0, 2, 0, 2, 2),
  tests = c(0, 0, 7, 0, 2, 7), positives = c(0, 0, 3, 0, 1, 0), missed = 0
)

test_that("a saved result keeps its counts and its log", {
  expect_equal(policy_counts(saved$runs), saved_counts)
  counts <- policy_counts(saved$runs, by_action = TRUE)
  expect_equal(sum(counts$tests[counts$action == "screening"]), 10)
  expect_equal(times_of(saved$runs, "moved"), c(a = 3, d = 5))
})

test_that("saved rules print, and run as they did", {
  expect_output(print(saved$rules[[1]]), "if negative: move S -> R")
  runs <- simulate_spread(
    saved$network, saved$model, saved$initial, saved_counts$time,
    interventions = saved$rules
  )
  expect_equal(policy_counts(runs), saved_counts)
})

test_that("a saved run carries out the actions that were waiting", {
  sim <- advance(saved$paused, c(5, 10))
  expect_equal(policy_counts(sim), saved_counts)
  expect_equal(times_of(sim, "moved"), c(a = 3, d = 5))
})

test_that("what was saved before there were rules gives zeros, and can be given a rule", {
  for (file in c("format-1.rds", "format-2.rds")) {
    old <- readRDS(test_path("fixtures", file))
    for (x in c(list(old$runs), old$simulations)) {
      counts <- policy_counts(x)
      expect_gt(nrow(counts), 0)
      expect_true(all(counts[-(1:2)] == 0))
    }
    sim <- old$simulations$exact
    rule <- on_schedule(NULL, isolate_person(2), capacity = 3)
    later <- advance(sim, current_time(sim) + 1, rule)
    expect_equal(utils::tail(policy_counts(later)$isolated, 2), c(3, 3))
    expect_equal(sum(policy_counts(later)$isolation_time), 3)
  }
})
