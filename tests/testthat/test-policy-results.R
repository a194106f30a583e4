tracing <- on_entry("I",
  home = isolate_person(3),
  contacts = trace_contacts(
    delay = 1, isolate_person(2), swab = test_person("S", release_person(), delay = 1, capacity = 1)
  )
)

test_that("counts are of the moment or since the previous time", {
  counts <- policy_counts(on_path(tracing, c(0, 1, 2.5, 6)))
  expect_equal(counts, tibble::tibble(
    run = 1L, time = c(0, 1, 2.5, 6), isolated = c(0, 1, 3, 0), isolation_time = c(0, 0, 2.5, 3.5),
    traced = c(0, 0, 2, 0), tests = c(0, 0, 1, 0), positives = c(0, 0, 1, 0), missed = c(0, 0, 1, 0)
  ))
  expect_equal(policy_counts(on_path(on_schedule(0, test_person("E")), 0:1))$tests, c(5, 0))
})

test_that("counts are split by the nearest name", {
  total <- function(rules, column) {
    counts <- policy_counts(on_path(rules), by_action = TRUE)
    totals <- c(tapply(counts[[column]], counts$action, sum))
    totals[totals > 0]
  }
  expect_equal(total(tracing, "isolation_time"), c(contacts = 3, home = 3))
  expect_equal(total(tracing, "missed"), c(swab = 1))
  twice <- on_entry("I", isolate_person(2), long = list(isolate_person(3)))
  expect_equal(total(twice, "isolation_time"), c(isolate_person = 2, long = 3))
  expect_equal(total(list(cases = twice), "isolation_time"), c(cases = 2, long = 3))
  expect_equal(sum(policy_counts(on_path(twice))$isolation_time), 3)

  runs <- on_path(trigger(~ time >= 1, on_entry("R", isolate_person(2))))
  late <- policy_counts(runs, by_action = TRUE)
  expect_equal(late$isolated[late$action == "isolate_person"], as.numeric(0:10 %in% 5:6))
})

test_that("the log says who was reached through whom, and agrees with the counts", {
  log <- action_log(on_path(on_entry("I", found = trace_contacts(delay = 1))))
  log <- log[order(log$time, log$node), ]
  expect_equal(log$node, c("b", "a", "c"))
  expect_equal(log$action, c("on_entry", "found", "found"))
  expect_equal(as.character(log$event), c("case", "traced", "traced"))
  expect_equal(log$contact_of, c(NA, "b", "b"))

  runs <- outbreak_under(full_policy(), runs = 3, events = TRUE)
  log <- action_log(runs)
  counts <- policy_counts(runs)
  expect_setequal(as.character(log$event), levels(log$event))
  for (event in c("traced", "missed")) {
    own <- log[log$event == event, ]
    expect_equal(tabulate(21 * (own$run - 1) + ceiling(own$time) + 1, 63), counts[[event]])
  }
  expect_error(action_log(outbreak_under(full_policy())), "events = TRUE")
})

test_that("Dates label the counts and the log", {
  days <- as.Date("2024-03-01") + 0:5
  rules <- list(
    on_entry("I", isolate_person(2), delay = 0.5, start = days[1]),
    on_schedule(days[5], test_person("I"), nodes = "b")
  )
  runs <- on_path(rules, days)
  counts <- policy_counts(runs)
  expect_equal(counts$time, days)
  expect_equal(counts$isolation_time, c(0, 0, 0.5, 1, 0.5, 0))
  expect_equal(times_of(runs, "isolated"), c(b = days[3]))
  expect_equal(action_log(runs)$elapsed, c(1.5, 1.5, 3.5, 4, 4))
  years <- 2020.1 + 0:30 / 10
  expect_equal(sum(policy_counts(on_path(tracing, years))$traced), 2)
})

test_that("counts and logs follow filtered and stacked results", {
  runs <- outbreak_under(full_policy(), runs = 3, events = TRUE)
  plain <- outbreak_under(NULL, runs = 2, events = TRUE)
  other <- outbreak_under(full_policy(), runs = 3, events = TRUE, seed = 4)
  for (read in list(policy_counts, \(x) policy_counts(x, by_action = TRUE), action_log)) {
    all <- read(runs)
    expect_equal(read(runs[rev(which(runs$run != 2)), ]), all[all$run != 2, ])
    expect_equal(read(runs[0, ]), all[0, ])
    expect_message(cut <- read(runs[runs$time < 5, ]), class = "flashspread_whole_runs")
    expect_equal(cut, all)
    stack <- read(bind_runs(none = plain, policy = runs))
    expect_equal(stack[stack$scenario == "policy", -1], all)
    expect_equal(stack[stack$scenario == "none", -1], read(plain))
    pooled <- read(bind_runs(runs, other))
    expect_equal(pooled[pooled$run == 5, -1], read(other[other$run == 2, ])[-1])
    edited <- runs
    edited$count <- edited$count * 2
    expect_error(read(edited), class = "flashspread_edited_rows")
  }
})

test_that("results without rules give zeros, on any engine", {
  on_engines(function(run, name) {
    runs <- run(still_path(), markov_sir(), times = 0:2, runs = 2, events = TRUE)
    counts <- policy_counts(runs)
    expect_equal(counts$run, rep(1:2, each = 3))
    expect_true(all(counts[-(1:2)] == 0))
    expect_equal(nrow(policy_counts(runs, by_action = TRUE)), 0)
    expect_equal(action_log(runs), action_log(on_path(tracing))[0, ])
  })
  expect_error(policy_counts(on_path(NULL), by = "action"), "must be empty")
  expect_error(policy_counts(on_path(NULL), by_action = "yes"), "TRUE or FALSE")
})

scenarios <- lapply(
  list(none = NULL, policy = full_policy(), cases = on_entry("I", isolate_person(2))),
  outbreak_under,
  times = c(0, 10, 300), runs = 12
)

run_totals <- function(runs, last = Inf) {
  counts <- policy_counts(runs)
  counts <- counts[counts$time <= last, ]
  cbind(
    -summary(runs[runs$time <= last, ], ongoing = NA)$final_size,
    rowsum(cbind(counts$isolation_time, counts$tests), counts$run)
  )
}

test_that("policies with one seed are compared by the paired t interval", {
  comparison <- compare_policies(scenarios, reference = "cases", level = 0.9)
  expect_equal(levels(comparison$scenario), c("none", "policy"))
  gaps <- run_totals(scenarios$policy) - run_totals(scenarios$cases)
  own <- comparison[comparison$scenario == "policy", ]
  expect_equal(own$estimate, unname(colMeans(gaps)))
  expected <- apply(gaps, 2, function(gap) stats::t.test(gap, conf.level = 0.9)$conf.int)
  expect_equal(rbind(own$lower, own$upper), unname(expected))

  stack <- bind_runs(scenarios)
  expect_equal(compare_policies(stack[rev(seq_len(nrow(stack))), ]), compare_policies(scenarios))
  expect_message(early <- compare_policies(stack[stack$time <= 10, ]), "had not ended")
  gaps <- run_totals(scenarios$policy, 10) - run_totals(scenarios$none, 10)
  expect_equal(early$estimate[1:3], unname(colMeans(gaps)))
})

test_that("policies with different seeds are independent, and pools pair by seed and run", {
  again <- lapply(list(none = NULL, policy = full_policy()), outbreak_under, c(0, 10, 300), 12, 4)
  comparison <- compare_policies(none = scenarios$none, policy = again$policy)
  spread <- function(runs) unname(apply(run_totals(runs), 2, stats::var)) / 12
  expect_equal(
    comparison$upper - comparison$estimate,
    stats::qt(0.975, 11) * sqrt(spread(scenarios$none) + spread(again$policy))
  )
  none <- bind_runs(scenarios$none, again$none)
  expect_equal(
    compare_policies(none = none, policy = bind_runs(again$policy, scenarios$policy)),
    compare_policies(none = none, policy = bind_runs(scenarios$policy, again$policy))
  )
})

test_that("scenarios that cannot be compared are refused", {
  none <- scenarios$none
  expect_error(compare_policies(none, none), "Give each scenario a name")
  expect_error(compare_policies(a = none), "at least two")
  expect_error(compare_policies(a = none, b = 1), "`b` must be a result")
  expect_error(compare_policies(scenarios, reference = "nome"), 'Did you mean "none"')
  expect_error(compare_policies(scenarios, level = 95), "`level` must be")
  expect_error(compare_policies(a = none, b = none[none$run < 5, ]), "at least 5 runs")
  expect_error(compare_policies(a = none, b = none[none$time < 20, ]), "first and last time")
  expect_error(compare_policies(a = none, b = on_path(NULL, runs = 5)), "number of nodes")
  expect_error(compare_policies(a = none, b = bind_runs(scenarios)), "several scenarios")
})

test_that("a comparison prints, and plots each cost that there is", {
  comparison <- compare_policies(scenarios)
  expect_output(print(comparison), 'against "none"')
  points <- function(x) ggplot2::layer_data(autoplot(x), 5)
  drawn <- points(comparison)
  expect_equal(drawn$x, comparison$estimate[comparison$metric != "averted"])
  expect_equal(drawn$y, rep(comparison$estimate[comparison$metric == "averted"], each = 2))
  expect_equal(nrow(points(comparison[comparison$scenario == "cases", ])), 1)
  expect_error(autoplot(comparison[comparison$metric == "tests", ]), "must keep its rows")
  comparison$estimate <- comparison$estimate / 400
  expect_false(inherits(comparison, "spread_policies"))
})
