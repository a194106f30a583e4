hub_file <- function() {
  testthat::skip_if_not_installed("jsonlite")
  system.file("extdata", "tasks.json", package = "flashspread")
}

# The made-up hub's rules, after `edit` has changed its list of tasks.
hub_with <- function(edit) {
  hub <- jsonlite::read_json(hub_file())
  hub$rounds[[1]]$model_tasks <- edit(hub$rounds[[1]]$model_tasks)
  hub
}

# Four runs over the weeks that end from 11 January to 8 February 2025. Each column is a run.
hub_weeks <- cbind(
  c(90, 100, 130, 100, 10), c(95, 120, 160, 160, 20), c(105, 70, 40, 20, 5),
  c(110, 109, 131, 200, 100000)
)

# A forecast from the first of those weeks, in which 100 were seen.
hub_forecast <- function(weeks = hub_weeks, ...) {
  daily <- matrix(0, 7 * nrow(weeks), ncol(weeks))
  daily[7 * seq_len(nrow(weeks)) - 6, ] <- 1
  daily[7 * seq_len(nrow(weeks)), ] <- weeks - 1
  origin <- as.Date("2025-01-11")
  tibble::new_tibble(
    list(
      scenario = factor(rep("baseline", length(daily))), run = as.vector(col(daily)),
      time = origin - 7 + as.vector(row(daily)), target = rep("I incidence", length(daily)),
      value = 2 * as.vector(daily), reported = as.vector(daily)
    ),
    forecast = list(
      format = 1L, origin = origin, measure = "incidence",
      observed = tibble::tibble(time = origin, count = 100, period = 7), ...
    ),
    class = "spread_forecast"
  )
}

hub_limits <- data.frame(horizon = 0:2, stable = c(0.5, 3, 1), large = c(3, 6, 8), count = 10)

submit <- function(x = hub_forecast(), ..., tasks = hub_file(),
                   location = if (is.data.frame(x)) "01") {
  suppressMessages(as_hubverse(x, ..., tasks = tasks, location = location))
}
