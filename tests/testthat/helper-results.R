# Two scenarios with one seed, whose rows are the same until day 5.
scenario_runs <- function(..., seed = 1, times = 0:60, runs = 4) {
  people <- data.frame(group = rep(c("young", "old"), 150))
  network <- contact_network(random_network(300, 6, seed = 1), node_data = people)
  model <- model_sir(0.1, dwell_gamma(mean = 5, sd = 2))
  simulate_spread(network, model, c(I = 10), times, runs, seed, events = TRUE, ...)
}

lockdown_runs <- function(...) {
  scenario_runs(interventions = adjust_transmission(0, start = 5), ...)
}

# Everything that reads what is not in the rows.
hidden_readers <- list(
  summary = function(x) summary(x, ongoing = NA), run_info = run_info, line_list = line_list,
  transmissions = transmissions, intervention_log = intervention_log,
  generation_intervals = generation_intervals, reproduction_number = reproduction_number
)

expect_only_rows <- function(x) {
  for (read in hidden_readers) {
    testthat::expect_error(read(x), class = "flashspread_edited_rows")
  }
}

columns_of <- function(x, without = NULL) {
  rows_of(x)[setdiff(names(x), without)]
}
