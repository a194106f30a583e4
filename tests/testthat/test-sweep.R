sweep_sir <- function(nodes = 500, model = model_sir(0.25, dwell_exponential(mean = 4)), ...) {
  network <- random_network(nodes, mean_degree = 8, seed = 1)
  sweep_epsilon(network, model, c(I = nodes / 20), 0:5, seed = 1, ...)
}

for (engine in list(engine_renewal(), engine_markov(theta = 0.05))) {
  test_that(paste("the", engine$name, "engine's error falls at first order"), {
    model <- if (engine$name == "renewal") dwell_gamma(mean = 3, sd = 1) else dwell_exponential(4)
    sweep <- sweep_sir(
      20000, model_sir(0.25, model),
      epsilon = c(0.02, 0.1, 0.2, 0.4), runs = 30, engine = engine, level = 0.999, tolerance = 0.03
    )
    fit <- summary(sweep)
    expect_gt(fit$order_lower, 0.5)
    expect_lt(fit$order_lower, 1)
    expect_gt(fit$order_upper, 1)
    expect_lt(fit$order_upper, 1.7)

    rows <- sweep[sweep$metric == "largest", ][-1, ]
    expect_identical(fit$epsilon, max(rows$epsilon[rows$upper <= 0.03]))
    expect_equal(fit$tau_max, 0.1 * fit$epsilon / engine_epsilon(engine))
    expect_identical(summary(sweep, tolerance = 1e-5)$epsilon, NA_real_)
    expect_output(print(sweep), paste0("Order of convergence.*engine_", engine$name))
    withr::local_pdf(NULL)
    expect_silent(plot(sweep))
    expect_silent(plot(sweep, "pareto"))
  })
}

test_that("the fit finds a known order under the noise floor, and shows a bias as order 0", {
  withr::local_seed(1)
  steps <- c(0, 0.01, 0.03, 0.1, 0.3, 1)
  fit <- function(errors, kept = seq_along(steps)) {
    ensembles <- lapply(kept, function(i) {
      shares <- errors[i] * sin(1:52) + matrix(rnorm(52 * 20, sd = 0.2), 52)
      mean <- rowMeans(shares)
      list(seed = i, runs = 1:20, mean = mean, scatter = (shares - mean) / sqrt(20 * 19))
    })
    fit_order(ensembles, steps[kept], new_bootstrap(ensembles, 0.999, 2000, 1, NULL))
  }
  expect_equal(fit(steps)[1], 1, tolerance = 0.15)
  expect_equal(fit(steps, 2:6)[1], 1, tolerance = 0.15)
  expect_equal(fit(steps^2)[1], 2, tolerance = 0.25)
  expect_lt(fit(steps > 0)[3], 0.1)
})

test_that("an error that noise hides gives no order and no recommendation", {
  sweep <- sweep_sir(epsilon = c(0.002, 0.005, 0.01), runs = 10, tolerance = 0.005, level = 0.999)
  expect_true(all(is.na(summary(sweep)[c("order", "order_lower", "epsilon", "tau_max")])))
  expect_output(print(sweep), "noise hides.*too\\s+wide")
  withr::local_pdf(NULL)
  expect_silent(plot(sweep))
})

test_that("a sweep's rows are those of compare_runs(), and leave R's generator alone", {
  withr::local_seed(1)
  before <- .Random.seed
  sweep <- sweep_sir(epsilon = c(0.5, 0.05), shrink = FALSE, reference = "finest")
  expect_identical(.Random.seed, before)
  spread <- function(epsilon) {
    model <- model_sir(0.25, dwell_exponential(mean = 4))
    network <- random_network(500, mean_degree = 8, seed = 1)
    simulate_spread(network, model, c(I = 25), 0:5, 20, 1, engine_renewal(epsilon))
  }
  coarse <- sweep[sweep$epsilon == 0.5, ]
  expect_equal(coarse$error, compare_runs(spread(0.5), spread(0.05))$error)
  expect_equal(coarse$steps[1], mean(run_info(spread(0.5))$steps))
  expect_identical(unique(sweep$tau_max), 0.1)
  expect_identical(summary(sweep)$order, NA_real_)
  # The finest step hides part of the error, so an interval that only just fits is not enough.
  expect_identical(summary(sweep, tolerance = coarse$upper[1])$epsilon, NA_real_)
  expect_identical(summary(sweep, tolerance = 1)$epsilon, 0.5)
})

test_that("the Pareto front drops only what another setting beats", {
  expect_identical(on_pareto_front(1:4, c(3, 4, 1, 1)), c(TRUE, FALSE, TRUE, FALSE))
})

test_that("bad arguments are refused, and blame the sweep", {
  expect_error(sweep_sir(epsilon = 0.1), "2 to 50 values")
  expect_error(sweep_sir(epsilon = c(0.1, 2)), "`epsilon`")
  expect_error(sweep_sir(epsilon = c(1e-12, 0.1)), "max_steps")
  expect_error(sweep_sir(runs = 2), "`runs`")
  expect_error(sweep_sir(engine = engine_exact()), "must take steps")
  expect_error(sweep_sir(metric = "peek"), "Did you mean")
  saturating <- spread_model(infection("S", "I", "I", 1, response = \(x) x / (1 + x)))
  expect_error(sweep_sir(model = saturating), "finest")
  error <- expect_error(sweep_sir(threads = 0), "`threads`")
  expect_identical(error$call[[1]], quote(sweep_epsilon))
})
