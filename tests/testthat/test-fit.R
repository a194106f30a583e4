test_that("priors have the distributions that they name", {
  p <- c(0.1, 0.5, 0.8)
  expect_equal(prior_value(prior_uniform(2, 12), qnorm(p)), c(3, 7, 10))
  expect_equal(prior_value(prior_lognormal(3, 0.5), qnorm(p)), qlnorm(p, log(3), 0.5))
  fractions <- prior_value(prior_beta(0.3, 0.1), qnorm(ppoints(1e4)))
  expect_equal(c(mean(fractions), sd(fractions)), c(0.3, 0.1), tolerance = 1e-3)
  expect_output(print(prior_uniform(0, 10)), "max = 10); 90% from 0.5 to 9.5", fixed = TRUE)
  expect_error(prior_uniform(2, 2), "above 2")
  expect_error(prior_beta(0.5, 0.5), "below 0.5")
})

test_that("the posterior and the forecast are those of a model with a known likelihood", {
  # The number left at time 4 is binomial, and its report is negative binomial.
  grid <- expand.grid(mean = qlnorm(ppoints(400), log(5), 0.5), left = 0:60)
  weight <- dbinom(grid$left, 60, exp(-4 / grid$mean)) *
    dnbinom(9, size = 30, mu = 0.7 * grid$left + stray_reports)
  expect_moments <- function(draws, exact, more_variance = 0) {
    centre <- weighted.mean(exact, weight)
    spread <- sqrt(weighted.mean((exact - centre)^2 + more_variance, weight))
    expect_lt(abs(mean(draws) - centre), 4.5 * spread / sqrt(length(draws) / 2))
    expect_lt(abs(sd(draws) / spread - 1), 4.5 / sqrt(length(draws)))
  }
  fit <- decay_fit(
    data.frame(time = 4, count = 9),
    measure = "prevalence", reporting = 0.7, dispersion = 30, draws = 6000
  )
  expect_moments(log(fit$draws$mean_I), log(grid$mean))

  forecast <- forecast_spread(fit, 2, runs = 6000, seed = 1, threads = 1)
  expect_moments(forecast$value[forecast$time == 4], grid$left)
  stay <- exp(-2 / grid$mean)
  later <- forecast[forecast$time == 6, ]
  variance <- grid$left * stay * (1 - stay)
  expect_moments(later$value, grid$left * stay, variance)
  noise <- 0.7 * grid$left * stay + 0.49 * (variance + (grid$left * stay)^2) / 30
  expect_moments(later$reported, 0.7 * grid$left * stay, 0.49 * variance + noise)
})

test_that("the reporting fraction has its exact posterior", {
  # Nobody leaves R, so the true count is 60 throughout.
  fit <- small_fit(
    data = data.frame(time = 1:6, count = c(20, NA, 31, 24, 18, 27)), initial = c(R = 60),
    state = "R", measure = "prevalence", reporting = prior_uniform(0, 1), dispersion = Inf,
    blocks = 2, draws = 2000
  )
  expect_equal(mean(fit$draws$reporting), 121 / 300, tolerance = 4.5 / 11 / sqrt(1000))
  expect_lt(abs(sd(fit$draws$reporting) / (11 / 300) - 1), 4.5 / sqrt(2000))
})

test_that("a draw is the run that its parameters and key give", {
  network <- contact_network(
    list(home = random_network(300, 3, seed = 1), work = random_network(300, 5, seed = 2)),
    node_data = data.frame(old = rep(c(TRUE, FALSE), 150))
  )
  setting <- function(x) {
    list(
      network = network, initial = c(I = x$initial_I, R = 10),
      model = model_seir(
        c(home = 0.1, work = x$beta_work), dwell_exponential(mean = x$mean_E),
        dwell_gamma(shape = 4, scale = x$mean_I / 4)
      ),
      interventions = list(
        shield = adjust_transmission(x$factor_shield, start = 5, nodes = ~old),
        shield = adjust_transmission(x$factor_shield, start = 9, layer = "work", nodes = ~old),
        treat = adjust_progression("I", "R", x$factor_treat, start = 8, end = 15),
        adjust_transmission(0.9, start = 3), move_nodes("S", "R", n = 10, at = c(6, 21))
      )
    )
  }
  guess <- list(
    beta_work = 0.1, mean_E = 2, mean_I = 5, initial_I = 6, factor_shield = 1, factor_treat = 1.2
  )
  fit <- rlang::exec(
    small_fit, !!!setting(guess),
    priors = lapply(guess, prior_lognormal, 0.3), state = c("E", "I"), measure = "prevalence",
    start = 0
  )
  for (i in c(1, 20, 50)) {
    sim <- rlang::exec(start_spread, !!!setting(fit$draws[i, ]), seed = 1, run = fit$keys[i])
    runs <- trajectory(advance(sim, 1:21))
    infected <- runs$count[runs$state == "E"] + runs$count[runs$state == "I"]
    expect_equal(fit$counts[, i], infected[-1])
  }
})

test_that("one name for several rates keeps their ratios", {
  fit <- list(model = model_sir(c(a = 0.2, b = 0.05), dwell_fixed(4)), priors = list(beta = NULL))
  expect_equal(bind_parameters(fit, NULL)$beta$per_unit, c(1, 0.25))
  fit$priors <- list(beta = NULL, beta_a = NULL)
  expect_error(bind_parameters(fit, NULL), "not both")
})

test_that("missing days and weekly totals cover the right time units", {
  totals <- function(data, period = NULL, start = 0, blocks = 8) {
    observed <- as_observed(data, "incidence", period, NULL)
    block_totals(list(observed = observed, clock = new_clock(start), blocks = blocks))
  }
  absent <- totals(data.frame(time = c(1, 2, 4, 5, 6), count = 1:5), blocks = 2)
  expect_equal(absent, list(count = c(6, 9), unit = c(1, 2, 4, 5, 6), block = c(1, 1, 1, 2, 2)))
  expect_equal(totals(data.frame(time = 1:6, count = c(1:2, NA, 3:5)), blocks = 2), absent)
  expect_equal(totals(data.frame(time = c(7, 14, 28), count = 1), start = -2)$unit, c(3:16, 24:30))
  expect_equal(totals(data.frame(time = c(7, 8), count = 1), c(7, 1))$block, rep(1:2, c(7, 1)))
  expect_equal(totals(data.frame(time = c(7, 14), count = 1, period = 1))$unit, c(7, 14))
})

test_that("a fit depends on its seed alone, and leaves R's generator alone", {
  withr::local_seed(3)
  before <- .Random.seed
  fit <- small_fit()
  expect_identical(.Random.seed, before)
  expect_identical(small_fit(threads = 2), fit)
  expect_false(identical(small_fit(seed = 2)$draws, fit$draws))
})

test_that("a fit and its forecast do not depend on the future plan", {
  skip_if_not_installed("future")
  skip_on_cran()
  fit <- small_fit(data = fit_cases[1, ], period = 7, moves = 1)
  forecast <- forecast_spread(fit, 5, runs = 30, seed = 1)
  old <- future::plan(future::multisession, workers = 2)
  withr::defer(future::plan(old))
  expect_identical(small_fit(data = fit_cases[1, ], period = 7, moves = 1), fit)
  expect_identical(forecast_spread(fit, 5, runs = 30, seed = 1), forecast)
})

test_that("a file of counts is read", {
  path <- withr::local_tempfile(fileext = ".csv")
  writeLines(c("date,cases", "2024-01-07,14", "2024-01-14,38", "2024-01-21,66"), path)
  fit <- suppressMessages(small_fit(data = path))
  expect_identical(fit$draws, small_fit()$draws)
  expect_equal(fit$observed$time, as.Date("2023-12-31") + c(7, 14, 21))
})

test_that("a model that cannot match the data warns", {
  mismatch <- function(...) {
    expect_warning(
      fit <- suppressWarnings(small_fit(...), classes = "flashspread_collapse_warning"),
      class = "flashspread_mismatch_warning"
    )
    expect_output(print(fit), "Warning: The model")
  }
  two_waves <- data.frame(time = 1:42, count = rep(c(8, 0, 0, 0, 0, 15), each = 7))
  mismatch(data = two_waves)
  mismatch(data = two_waves, dispersion = Inf)
  mismatch(data = transform(fit_cases, count = 100 * count))
  mismatch(priors = list(beta = prior_uniform(0.001, 0.01)))
  expect_length(small_fit()$diagnostics$problems, 0)
})

test_that("draws that share few outbreaks warn", {
  data <- data.frame(time = 1:30, count = rep(c(1, 5, 0, 9, 2), 6))
  expect_warning(
    suppressWarnings(
      small_fit(data = data, blocks = 30, moves = 1, dispersion = Inf),
      classes = "flashspread_mismatch_warning"
    ),
    class = "flashspread_collapse_warning"
  )
})

test_that("a fit prints, summarises and plots", {
  fit <- small_fit()
  estimates <- summary(fit, level = 0.5)
  expect_equal(estimates$parameter, c("beta", "dispersion"))
  expect_equal(estimates$lower[1], quantile(fit$draws$beta, 0.25, names = FALSE))
  expect_output(print(fit), "I incidence: 3 counts from 7 to 21")
  line <- ggplot2::layer_data(ggplot2::autoplot(fit), 2)
  expect_equal(line$y, fit_cases$count, tolerance = 0.25)
  one_count <- ggplot2::autoplot(small_fit(data = fit_cases[1, ], period = 7))
  expect_equal(nrow(ggplot2::layer_data(one_count, 1)), 2)
  bars <- ggplot2::layer_data(ggplot2::autoplot(fit, "parameters"), 1)
  expect_equal(sum((bars$xmax - bars$xmin) * bars$ymax), 2)
})

test_that("bad input to a fit is refused", {
  prior <- prior_uniform(0, 1)
  cases <- function(time = 1:3, count = 1) data.frame(time = time, count = count)
  expect_error(small_fit(priors = list(bet = prior)), "Did you mean \"beta\"")
  expect_error(small_fit(priors = prior), "named list")
  expect_error(small_fit(priors = list(beta = c(0, 1))), "priors\\$beta")
  expect_error(small_fit(priors = list(reporting = prior)), "as an argument")
  expect_error(small_fit(reporting = prior_lognormal(0.5, 1)), "fraction")
  expect_error(small_fit(dispersion = 0), "dispersion")
  expect_error(small_fit(state = "X"), "unknown state")
  expect_error(small_fit(data = 1:3), "data frame")
  expect_error(small_fit(data = cases(count = c(1, -1, 2))), "element 2")
  expect_error(small_fit(data = cases(count = "1")), "data\\$count")
  expect_error(small_fit(data = cases(count = NA)), "no observed count")
  expect_error(small_fit(data = cases(c(1, 3, 2))), "must increase")
  expect_error(small_fit(data = cases(c(1, 1.5, 2))), "whole number of time units")
  expect_error(small_fit(data = cases(c(31, 59, 90))), "Give `period`")
  expect_error(small_fit(data = cases(c(1, 2, 1e6))), "the limit is 10,000")
  expect_error(small_fit(period = 8), "overlap")
  expect_error(small_fit(start = 1), "must be 0 or earlier")
  expect_error(small_fit(start = as.Date("2024-01-01")), "must be a number")
  expect_error(small_fit(interventions = trigger(~ I > 5, adjust_transmission(0))), "trigger")
  named <- data.frame(node = 1, state = "I", age = 5)
  expect_error(small_fit(initial = named, priors = list(initial_I = prior)), "must be counts")
  expect_error(small_fit(initial = named, model = model_sir(1, dwell_fixed(2))), "impossible")
})

test_that("intervals cover the truth and the next two weeks", {
  network <- random_network(150, 8, seed = 1)
  designs <- rep(calibration_designs, 60)
  cases <- lapply(seq_along(designs), function(i) {
    calibration_case(network, designs[[i]], seed = i, draws = 100, moves = 3)
  })
  ranks <- unlist(lapply(cases, `[[`, "ranks"))
  kind <- ifelse(grepl("week", names(ranks)), "totals", "parameters")
  kind[names(ranks) == "day"] <- "days"
  # One outbreak's ranks go together, so its 14 days are worth about 4 independent ones, and its 3
  # totals 1.5. So 90% intervals fail if they cover less than 86.1%, or 83.6% for the totals.
  worth <- length(cases) * c(parameters = 4, days = 4, totals = 1.5)
  for (name in names(worth)) {
    own <- ranks[kind == name]
    expect_near <- function(what, values, expected, variance) {
      errors <- abs(mean(values) - expected) / sqrt(variance / worth[[name]])
      expect_lt(errors, 3.5, label = paste0(name, ": ", what, ", in standard errors"))
    }
    expect_near("90% coverage", abs(own - 0.5) < 0.45, 0.9, 0.09)
    expect_near("50% coverage", abs(own - 0.5) < 0.25, 0.5, 0.25)
    expect_near("mean rank", own, 0.5, 1 / 12)
  }
  # The prior is calibrated too, so the data must also have been used.
  expect_lt(median(vapply(cases, `[[`, 0, "narrowing")), 0.85)
})
