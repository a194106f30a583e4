network <- random_network(101, 4, seed = 1)
model <- model_sir(0.3, dwell_gamma(mean = 5, sd = 2))
run_under <- function(interventions, initial = c(I = 5)) {
  simulate_spread(network, model, initial, 0:20, seed = 1, interventions = interventions)
}

test_that("a dwell time has a median", {
  expect_equal(median(dwell_lognormal(mean = 5, median = 4)), 4)
  expect_equal(median(dwell_exponential(rate = 2)), log(2) / 2)
  expect_equal(median(dwell_empirical(c(1, 2, 9))), 2)
})

test_that("c() combines interventions, and actions, as list() does", {
  closure <- adjust_transmission(0.2, start = 2)
  vaccine <- move_nodes("S", "R", n = 10, at = 3)
  expect_identical(c(a = closure, NULL, list(b = vaccine)), list(a = closure, b = vaccine))
  expect_identical(run_under(c(closure, vaccine))$count, run_under(list(closure, vaccine))$count)
  expect_error(c(closure, 3), "must be interventions")
  expect_error(run_under(c(list(closure), vaccine)), "must be interventions")
  expect_identical(
    on_entry("I", c(isolate_person(3), free = release_person())),
    on_entry("I", isolate_person(3), free = release_person())
  )
})

test_that("`initial` takes shares, and says how many nodes they are", {
  counts <- function(initial) state_counts(start_spread(network, model, initial, seed = 1))
  expect_message(mixed <- counts(c(I = 1, R = 0.3)), "30 in R, out of 101 nodes")
  expect_identical(mixed, c(S = 70L, I = 1L, R = 30L))
  suppressMessages({
    expect_identical(run_under(NULL, c(I = 0.05))$count, run_under(NULL)$count)
    # Each of these would round up by itself.
    expect_identical(sum(counts(c(I = 0.335, R = 0.335, S = 0.33))), 101L)
    expect_identical(counts(c(I = 0.5, R = 0.5)), counts(c(R = 0.5, I = 0.5)))
    expect_error(counts(c(I = 0.6, R = 0.6)), "has only 101")
  })
  expect_error(counts(c(I = 0.001)), "less than one of 101 nodes")
})

test_that("a move at the start adds random nodes to named ones", {
  runs <- run_under(move_nodes("S", "R", n = 30), data.frame(node = 7, state = "I"))
  expect_equal(runs$count[runs$time == 0], c(70, 1, 30))
})

test_that("a paused run has a plot and a line list", {
  paused <- advance(start_spread(network, model, c(I = 5), seed = 1, events = TRUE), 1:20)
  whole <- simulate_spread(network, model, c(I = 5), 0:20, seed = 1, events = TRUE)
  expect_equal(line_list(paused), line_list(whole))
  expect_equal(autoplot(paused)$data, autoplot(whole)$data)
})

test_that("a difftime is a number of days", {
  days <- function(x) as.difftime(x, units = "days")
  expect_identical(dwell_gamma(mean = days(5), sd = days(2)), dwell_gamma(mean = 5, sd = 2))
  expect_identical(dwell_empirical(days(c(2, 3))), dwell_empirical(c(2, 3)))
  expect_message(fixed <- dwell_fixed(as.difftime(36, units = "hours")), "`value` from hours")
  expect_identical(fixed, dwell_fixed(1.5))
  expect_error(dwell_exponential(rate = days(2)), "`rate` must be")
  expect_error(dwell_exponential(mean = days(-2)), "`mean` must be")
  rule <- function(f) {
    on_entry("I", trace_contacts(isolate_person(f(7)), lookback = f(3)), delay = f(2))
  }
  expect_identical(rule(days), rule(identity))
  brake <- trigger(~ I > 5, adjust_transmission(0), duration = days(4), every = days(2))
  expect_identical(c(brake$duration, brake$every), c(4, 2))
})

test_that("plots take `measure` for `value`", {
  runs <- run_under(NULL)
  incidence <- autoplot(runs, value = "incidence")$data
  expect_false(identical(incidence, autoplot(runs)$data))
  expect_identical(autoplot(runs, measure = "incidence")$data, incidence)
  expect_identical(autoplot(runs, measure = "prevalence")$data, autoplot(runs)$data)
  expect_identical(
    plot_scenarios(a = runs, measure = "incidence")$data,
    plot_scenarios(a = runs, value = "incidence")$data
  )
  expect_error(autoplot(runs, measure = "incidence", value = "count"), "not both")
  expect_error(autoplot(runs, measure = "cases"), "`measure` must be one of")
})
