event_engines <- list(
  exact = engine_exact(), renewal = engine_renewal(tau_max = 0.02),
  markov = engine_markov(tau_max = 0.02)
)
recovery <- dwell_exponential(rate = 0.5)

one_run <- function(network, model, initial, times, engine) {
  simulate_spread(network, model, initial, times, 1, 1, engine, events = TRUE, threads = 1)
}

expect_shares <- function(seen, expected) {
  counts <- tabulate(seen, length(expected))
  expected <- expected / sum(expected)
  error <- (counts - sum(counts) * expected) / sqrt(sum(counts) * expected * (1 - expected))
  testthat::expect_lt(max(abs(error)), 4.5)
}

# Many copies of a node that three others can infect, in two layers.
stars <- function(copies = 20000) {
  hub <- 4 * seq_len(copies)
  list(
    network = contact_network(directed = TRUE, list(
      a = data.frame(from = c(hub - 3, hub - 2), to = hub, weight = rep(1:2, each = copies)),
      b = data.frame(from = c(hub - 2, hub - 1), to = hub)
    )),
    initial = data.frame(node = c(hub - 3, hub - 2, hub - 1), state = "I")
  )
}

star <- stars()

for (name in names(event_engines)) {
  engine <- event_engines[[name]]

  test_that(paste("the line list replays to the counts, and cases form a forest:", name), {
    runs <- simulate_spread(
      random_network(200, 5, seed = 1), model_sis(0.4, recovery), c(I = 5), 0:15, 3, 1, engine,
      interventions = move_nodes("S", "I", n = 2, at = 3), events = TRUE
    )
    log <- line_list(runs)
    net <- function(run, time, state) {
      sum(((log$to_state == state) - (log$from_state == state))[log$run == run & log$time <= time])
    }
    change <- mapply(net, runs$run, runs$time, as.character(runs$state))
    expect_equal(runs$count, c(195, 5)[runs$state] + change)

    spread <- transmissions(runs)
    expect_named(spread, c("run", "time", "from", "to", "layer"))
    expect_equal(nrow(spread), sum(log$to_state == "I") - 6)
    tree <- igraph::as.igraph(spread)
    expect_equal(igraph::components(tree)$no, 21)
    expect_equal(igraph::vcount(tree), nrow(spread) + 21)
    expect_equal(igraph::ecount(igraph::as.igraph(spread[spread$run == 2, ])), sum(spread$run == 2))

    intervals <- generation_intervals(runs)
    infected <- log[log$to_state == "I", ]
    latest <- function(run, node, time) {
      max(0, infected$time[infected$run == run & infected$node == node & infected$time < time])
    }
    expect_equal(intervals$infector_time, mapply(latest, spread$run, spread$from, spread$time))

    r <- reproduction_number(runs)
    expect_equal(r$cases, runs$incidence[runs$state == "I"] + 5 * (r$time == 0))
    expect_equal(sum(r$secondary), nrow(spread))
    expect_equal(sum(r$ongoing), sum(runs$count[runs$state == "I" & runs$time == 15]))
    expect_equal(line_list(runs[runs$run == 2, ]), log[log$run == 2, ])
    expect_equal(reproduction_number(runs[runs$run == 3, ]), r[r$run == 3, ])
  })

  test_that(paste("infectors are drawn in proportion to pressure:", name), {
    infectors <- function(model, initial) {
      runs <- one_run(star$network, model, initial, 0:2, engine)
      spread <- transmissions(runs)
      as.integer(spread$from) %% 4 + (spread$layer == "b")
    }
    expect_shares(infectors(model_si(c(a = 1, b = 3)), star$initial), c(1, 2, 3, 3))
    if (name != "markov") {
      aged <- cbind(star$initial, age = rep(0:2, each = 20000))
      model <- model_si(c(a = 1, b = 3), function(age) exp(-age))
      expect_shares(infectors(model, aged), c(1, 2, 3, 3) * exp(-c(0, 1, 1, 2)))
    }
  })

  test_that(paste("generation intervals and R follow closed forms on pairs:", name), {
    pairs <- data.frame(from = 1:40000, to = 40001:80000)
    initial <- data.frame(node = 1:40000, state = "I")
    model <- model_sir(0.25, dwell_exponential(rate = 0.25))
    runs <- one_run(pairs, model, initial, c(0, 30), engine)
    # The first of two exponential clocks, whichever it is, has mean 2.
    found <- summary(generation_intervals(runs))
    expect_lt(abs(found$mean - 2), 4.5 * 2 / sqrt(found$n))
    expect_lt(abs(reproduction_number(runs)$r[1] - 0.5), 4.5 * 0.5 / 200)
  })
}

test_that("no transmissions give empty tables and NA", {
  runs <- simulate_spread(igraph::make_ring(5), model_si(0), events = TRUE, seed = 1)
  expect_equal(dim(line_list(runs)), c(0, 5))
  expect_equal(dim(transmissions(runs)), c(0, 5))
  expect_equal(igraph::vcount(igraph::as.igraph(transmissions(runs))), 1)
  expect_identical(summary(generation_intervals(runs))$mean, NA_real_)
  expect_identical(reproduction_number(runs, width = 60)$r, c(0, NA, NA))
  none <- simulate_spread(igraph::make_ring(5), model_si(1), c(I = 0), events = TRUE, seed = 1)
  expect_equal(nrow(transmissions(none)), 0)
  expect_error(line_list(simulate_spread(igraph::make_ring(5), model_si(0))), "events = TRUE")
})

test_that("names and dates come back, and an infector with no time of infection is left out", {
  chain <- data.frame(from = c("a", "b"), to = c("b", "c"))
  model <- model_seir(1e6, dwell_fixed(2), dwell_fixed(1))
  days <- as.Date("2024-03-01") + 0:9
  runs <- simulate_spread(chain, model, data.frame(node = "a", state = "I"), days, events = TRUE)
  expect_identical(transmissions(runs)$to, c("b", "c"))
  expect_s3_class(line_list(runs)$time, "Date")
  expect_equal(generation_intervals(runs)$interval, 2, tolerance = 1e-4)
  expect_identical(reproduction_number(runs)$time, days)
  expect_equal(ggplot2::layer_data(autoplot(reproduction_number(runs)), 2)$y, c(1, 1, 0))
  expect_equal(sum(ggplot2::layer_data(autoplot(generation_intervals(runs)))$count), 1)
})

test_that("a source that is not a case is the root of its tree", {
  model <- spread_model(infection("S", "I", "Z", 50), states = c("S", "I", "Z"), infected = "I")
  runs <- simulate_spread(igraph::make_full_graph(4), model, c(Z = 1), events = TRUE, seed = 1)
  expect_equal(igraph::degree(igraph::as.igraph(transmissions(runs)), mode = "out"), c(0, 0, 0, 3))
  expect_equal(nrow(generation_intervals(runs)), 0)
})
