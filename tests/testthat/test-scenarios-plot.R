test_that("scenarios are drawn with their own medians, in the order given", {
  network <- random_network(200, 6, seed = 1)
  run <- function(...) simulate_spread(network, model_si(0.1), runs = 5, seed = 1, ...)
  open <- run()
  closed <- run(interventions = adjust_transmission(0, start = 5))
  plot <- plot_scenarios(open = open, closed = closed)
  expect_identical(levels(plot$data$scenario), c("open", "closed"))
  expect_identical(plot$data, plot_scenarios(list(open = open, closed = closed))$data)
  last <- plot$data[plot$data$time == 100 & plot$data$band == 0.5, ]
  peaks <- c(median(summary(open, ongoing = NA)$peak), median(summary(closed, ongoing = NA)$peak))
  expect_equal(unname(last$median), peaks)
  expect_equal(ggplot2::layer_data(plot, 3)$xintercept, 5)

  expect_error(plot_scenarios(open, closed), "name")
  expect_error(plot_scenarios(a = open, b = 1), "`b`")
  expect_error(plot_scenarios(a = open, states = "X"), "unknown state")
  expect_error(plot_scenarios(a = open, b = run(times = as.Date("2024-01-01") + 0:1)), "Dates")
})
