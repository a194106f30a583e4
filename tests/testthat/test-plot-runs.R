lock <- lockdown_runs()

test_that("edited rows are drawn as they are, without the simulation's marks", {
  renamed <- lock
  levels(renamed$state) <- c("Susceptible", "Infectious", "R")
  expect_identical(levels(autoplot(renamed)$data$state), levels(renamed$state))
  expect_identical(autoplot(renamed)$data$median, autoplot(lock)$data$median)
  weeks <- lock
  weeks$time <- weeks$time / 7
  expect_equal(ggplot2::layer_data(autoplot(lock), 3)$xintercept, 5)
  expect_length(autoplot(weeks)$layers, 2)
  expect_match(autoplot(weeks)$labels$caption, "not marked")
  expect_error(autoplot(lock[lock$count > 0, ], states = "I"), "lacks some of its rows")
})

test_that("a colour scale sets lines and bands alike, and scales are added quietly", {
  forecast <- readRDS(test_path("fixtures", "fit-1.rds"))$forecast
  withr::local_pdf(NULL)
  for (plot in list(autoplot(lock), plot_scenarios(a = lock, b = lock), autoplot(forecast))) {
    expect_true(spread_colours(1) %in% ggplot2::layer_data(plot, 1)$fill)
    expect_silent(print(plot <- plot + ggplot2::scale_colour_grey() + ggplot2::scale_y_sqrt()))
    colours <- unique(ggplot2::layer_data(plot, 2)$colour)
    expect_true("#333333" %in% colours)
    expect_setequal(ggplot2::layer_data(plot, 1)$fill, colours)
  }
  expect_silent(plot(scenario_runs(runs = 1)))
})

test_that("a plot can be faceted by a group, or by a column of the user's", {
  grouped <- lockdown_runs(by = "group")
  grouped$ill <- grouped$state == "I"
  plot <- autoplot(grouped) + ggplot2::facet_grid(ill ~ group)
  lines <- ggplot2::layer_data(plot, 2)
  old <- matrix(grouped$count[grouped$ill & grouped$group == "old"], 61)
  expect_equal(lines$y[lines$PANEL == 3], apply(old, 1, median))
  by_state <- ggplot2::layer_data(autoplot(grouped) + ggplot2::facet_wrap("state"), 2)
  expect_true(all(table(by_state$group) == 61))
})

test_that("a plot says when runs died out, and draws the others if most did", {
  network <- random_network(500, 6, seed = 1)
  model <- model_sir(0.07, dwell_exponential(mean = 5))
  runs <- simulate_spread(network, model, runs = 60, seed = 1)
  minor <- summary(runs, ongoing = FALSE)$minor
  expect_gt(sum(minor), 30)
  plot <- autoplot(runs, states = "R")
  expect_match(plot$labels$caption, paste(sum(minor), "of 60 runs died out"))
  others <- matrix(counts_in(runs, "R"), 101)[, !minor]
  expect_equal(ggplot2::layer_data(plot, 3)$y, apply(others, 1, median))
  expect_match(plot_scenarios(a = runs, b = runs)$labels$caption, "of 60 runs (b)", fixed = TRUE)
  expect_false(grepl("died", autoplot(scenario_runs())$labels$caption))
})
