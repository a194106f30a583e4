base <- scenario_runs()
lock <- lockdown_runs()

test_that("each scenario of a stack has its own tables", {
  stack <- unserialize(serialize(bind_runs(base = base, lock = lock), NULL))
  expect_identical(levels(stack$scenario), c("base", "lock"))
  expect_output(print(stack), "8 runs in 2 scenarios")
  for (read in c(hidden_readers, spread_quantiles)) {
    whole <- read(stack)
    expect_identical(columns_of(whole[whole$scenario == "base", ], "scenario"), rows_of(read(base)))
    expect_identical(columns_of(whole[whole$scenario == "lock", ], "scenario"), rows_of(read(lock)))
    some <- read(stack[stack$scenario == "lock" & stack$run == 3, ])
    expect_identical(columns_of(some, "scenario"), rows_of(read(lock[lock$run == 3, ])))
  }
  means <- vapply(list(base, lock), function(x) summary(generation_intervals(x))$mean, 0)
  expect_identical(summary(generation_intervals(stack))$mean, means)
  expect_identical(nlevels(ggplot2::layer_data(autoplot(reproduction_number(stack)))$PANEL), 2L)
  size <- function(x) igraph::vcount(igraph::as.igraph(transmissions(x)))
  expect_identical(size(stack), size(base) + size(lock))
  expect_identical(autoplot(stack)$data, plot_scenarios(base = base, lock = lock)$data)
  expect_identical(plot_scenarios(stack)$data, autoplot(stack)$data)
  expect_identical(bind_runs(bind_runs(base = base), bind_runs(list(lock = lock))), stack)

  stack$scenario <- rev(stack$scenario)
  expect_only_rows(stack)
})

test_that("ensembles are pooled, with new run numbers where they clash", {
  more <- scenario_runs(seed = 2)
  pooled <- bind_runs(base[base$run > 1, ], more)
  expect_identical(run_info(pooled)$run, 1:7)
  expect_identical(run_info(pooled)$seed, rep(c(1, 2), 3:4))
  expect_identical(summary(pooled)$final_size, c(summary(base)$final_size[-1], summary(more)$final_size))
  expect_identical(
    columns_of(line_list(pooled[pooled$run == 5, ]), "run"),
    columns_of(line_list(more[more$run == 2, ]), "run")
  )
  expect_identical(unique(autoplot(pooled)$data$runs), 7L)
  expect_equal(compare_runs(pooled, pooled, seed = 1)$value[3], mean(summary(pooled)$peak) / 300)
  expect_identical(compare_runs(pooled, pooled, seed = 1)$upper, rep(0, 4))
  expect_identical(summary(bind_runs(split(base, base$run) |> unname())), summary(base))
  expect_identical(summary(bind_runs(a = base, b = lock, a = more))$run, c(1:4, 1:4, 5:8))
})

test_that("results that do not belong together are refused", {
  expect_error(bind_runs(), "at least one")
  expect_error(bind_runs(base, lock), "share a seed")
  expect_error(bind_runs(a = base, lock), "all the results, or none")
  expect_error(bind_runs(base, scenario_runs(seed = 2, times = 0:5)), "same states, times")
  expect_error(bind_runs(a = base, b = scenario_runs(by = "group")), "same `by`")
  expect_error(bind_runs(a = base, b = scenario_runs(times = as.Date("2024-01-01") + 0:1)), "Dates")
  expect_error(bind_runs(a = base, b = rbind(base, lock)), "`b` has rows")
  stack <- bind_runs(a = base, b = lock)
  expect_error(bind_runs(both = stack), "has scenarios")
  expect_error(bind_runs(stack, base), "some do not")
  expect_error(compare_runs(stack, stack), "several scenarios")
  bare <- simulate_spread(random_network(50, 4, seed = 1), model_si(1), times = 0:2)
  expect_error(line_list(bind_runs(a = base, b = bare)), "scenario \"b\"")
})
