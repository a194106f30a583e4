sure <- model_si(1e7)
first_case <- data.frame(node = "a", state = "I")

infection_time <- function(network, times) {
  runs <- suppressMessages(simulate_spread(network, sure, first_case, times, events = TRUE))
  as.numeric(transmissions(runs)$time)
}

test_that("a run meets the contacts of its own times, whenever it starts", {
  network <- quiet_temporal(one_pair(time = c(103, 112)), duration = 1, origin = 100)
  expect_equal(infection_time(network, c(0, 20)), 3, tolerance = 1e-5)
  expect_equal(infection_time(network, c(5, 20)), 12, tolerance = 1e-5)
  expect_equal(infection_time(network, c(-5, 20)), 3, tolerance = 1e-5)
  weekly <- quiet_temporal(one_pair(time = 3), duration = 1, period = 7)
  expect_equal(infection_time(weekly, c(705, 711)), 710, tolerance = 1e-7)
  expect_equal(infection_time(weekly, c(-6, -1)), -4, tolerance = 1e-5)
})

test_that("dated contacts line up with Dates, and others start on the first day", {
  day <- as.Date("2024-07-01")
  met <- one_pair(time = as.POSIXct("2024-07-03 06:00", tz = "Pacific/Auckland"))
  recorded <- function(network, times) {
    runs <- suppressMessages(simulate_spread(network, sure, first_case, times))
    runs$count[runs$state == "I"]
  }
  for (origin in list(NULL, day - 30, met$time - 3600)) {
    expect_equal(recorded(quiet_temporal(met, origin = origin), day + 0:3), c(1, 1, 1, 2))
  }
  expect_equal(recorded(quiet_temporal(met, period = 7, unit = "days"), day + 70:73), c(1, 1, 1, 2))
  expect_equal(infection_time(quiet_temporal(met, origin = day), 0:3), 2.25)
  expect_error(simulate_spread(quiet_temporal(met), sure), "have dates.*`origin`")
  undated <- quiet_temporal(one_pair(time = 1.5), period = 7)
  expect_equal(recorded(undated, day + 0:3), c(1, 1, 2, 2))
  expect_message(simulate_spread(undated, sure, times = day + 0:3), "first day, 2024-07-01")
})

test_that("a run in which no contact falls is refused", {
  advice <- "No contact.*`origin`.*`unit`"
  unix <- quiet_temporal(one_pair(time = 1.7e9), duration = 20, unit = "seconds")
  expect_error(simulate_spread(unix, sure), advice)
  expect_error(simulate_spread(quiet_temporal(one_pair(time = 32520), duration = 20), sure), advice)
  gap <- quiet_temporal(one_pair(time = c(0, 8)), duration = 1, period = 10)
  expect_error(simulate_spread(gap, sure, times = 21:28), advice)
  late <- quiet_temporal(one_pair(time = 500), duration = 20, period = 900)
  expect_error(simulate_spread(late, sure), "from 500 to 520 in each period")
  expect_error(start_spread(unix, sure, time = 1e5), advice)
  drawn <- random_partnerships(9, 1, 1, until = 5, seed = 1)
  expect_error(simulate_spread(drawn, sure, times = 5:9), "`until`")
  beside <- list(timed = unix, home = one_pair())
  expect_warning(simulate_spread(beside, sure), class = "flashspread_no_contacts")
  expect_error(simulate_spread(gap, sure, engine = engine_renewal()), "engine_exact")
})

test_that("seconds with no unit are questioned even if a contact falls in the run", {
  seconds <- one_pair(time = c(0, 86400))
  expect_warning(simulate_spread(quiet_temporal(seconds, duration = 20), sure), "`unit`")
  expect_silent(simulate_spread(quiet_temporal(seconds, duration = 20, unit = "days"), sure))
})

test_that("a run that outlasts the contacts says so, if people are infectious", {
  network <- quiet_temporal(one_pair(time = 1, end = 5))
  lasting <- function(days) model_sir(0, dwell_fixed(days))
  expect_message(simulate_spread(network, lasting(5.5), times = 0:9), "stop at 5.*`period`")
  expect_message(simulate_spread(network, lasting(6), times = c(0, 9)), "`period`")
  expect_silent(simulate_spread(network, lasting(4), times = 0:9))
  expect_silent(simulate_spread(network, lasting(6), times = 0:5))
  expect_silent(simulate_spread(quiet_temporal(one_pair(time = 1, end = 5), period = 7), sure))
  expect_message(simulate_spread(random_partnerships(9, 1, 1, 5, seed = 1), sure), "`until`")
})

test_that("a pause may fall between contacts, and changes nothing", {
  network <- quiet_temporal(one_pair(time = c(12, 15)), duration = 1)
  model <- model_si(0.7)
  for (seed in 1:5) {
    sim <- start_spread(network, model, first_case, time = 10, seed = seed)
    expect_message(sim <- advance(sim, 11), "so far")
    expect_silent(sim <- advance(advance(sim, 12:14), 15:16))
    whole <- simulate_spread(network, model, first_case, 10:16, seed = seed)
    expect_identical(trajectory(sim)$count, whole$count)
  }
  expect_message(sim <- advance(sim, 17), "`period`")
  expect_silent(advance(sim, 18))
})

test_that("a fit and its forecast keep to the contacts' calendar", {
  day <- as.Date("2024-03-01")
  network <- quiet_temporal(data.frame(from = "a", to = letters[2:21], date = day + c(2.5, 8.5)))
  cases <- data.frame(time = day + 1:4, count = c(0, 0, 5, 0))
  fit_to <- function(cases) {
    fit_spread(
      network, model_si(1), cases, list(beta = prior_lognormal(0.7, 0.2)),
      initial = first_case, draws = 50, moves = 2, seed = 1, threads = 1
    )
  }
  fit <- suppressWarnings(fit_to(cases))
  expect_message(forecast <- forecast_spread(fit, 6, runs = 20, seed = 1, threads = 1), "`period`")
  expect_setequal(forecast$time[forecast$value > 0], day + c(3, 9))
  expect_error(fit_to(transform(cases, time = time + 365)), "No contact")
})
