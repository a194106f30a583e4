people <- data.frame(
  group = factor(rep(c("young", "old"), each = 100), c("young", "old", "unborn")),
  town = rep(c("b", "a", NA, "a"), 50)
)
network <- contact_network(random_network(200, 6, seed = 1), node_data = people)
sir <- model_sir(0.2, dwell_exponential(mean = 3))

for (name in names(all_engines())) {
  engine <- all_engines()[[name]]

  test_that(paste(name, "engine: the result has a row for each run, time and state"), {
    times <- c(-1, 0.25, 3, 40)
    runs <- simulate_spread(network, sir, c(R = 7, I = 2), times, 30, seed = 1, engine = engine)
    expect_s3_class(runs, c("spread_runs", "tbl_df", "tbl", "data.frame"), exact = TRUE)
    expect_named(runs, c("run", "time", "state", "count", "incidence"))
    expect_identical(runs$run, rep(1:30, each = 12))
    expect_identical(runs$time, rep(times, each = 3, times = 30))
    expect_identical(runs$state, factor(rep(c("S", "I", "R"), 120), c("S", "I", "R")))
    count <- array(runs$count, c(3, 4, 30))
    entries <- array(runs$incidence, c(3, 4, 30))
    expect_true(all(count[, 1, ] == c(191, 2, 7)) && all(colSums(count) == 200))
    expect_true(all(entries[, 1, ] == 0) && all(entries[1, , ] == 0))
    expect_identical(entries[2, -1, ], -diff(count[1, , ]))
    expect_identical(entries[3, -1, ], diff(count[3, , ]))

    outbreaks <- summary(runs)
    expect_named(outbreaks, c("run", "peak", "peak_time", "final_size", "minor"))
    expect_identical(outbreaks$peak, apply(count[2, , ], 2, max))
    expect_identical(outbreaks$peak_time, times[apply(count[2, , ], 2, which.max)])
    expect_identical(outbreaks$final_size, 193L - count[1, 4, ])
    expect_identical(outbreaks$minor, outbreaks$final_size < 10)
    expect_identical(summary(runs, minor = 150)$minor, outbreaks$final_size < 150)

    info <- run_info(runs)
    expect_identical(names(info)[1:6], c("run", "engine", "device", "steps", "events", "seconds"))
    expect_true(all(info$engine == name & info$device == "cpu" & info$seconds >= 0))
    expect_equal(info$events, colSums(entries, dims = 2))
    expect_true(if (name == "exact") all(is.na(info$steps)) else all(info$steps >= 410))
  })
}

test_that("initial counts are placed uniformly, afresh in each run", {
  five <- isolated_nodes(1, kinds = 5)
  for (initial in list(c(I = 1, R = 1), c(I = 3, R = 2))) {
    runs <- simulate_spread(five, sir, initial, 0, runs = 20000, seed = 1, by = "member")
    totals <- tapply(runs$count, runs[c("state", "member")], sum)
    expect_binomial(totals, rep(c(5 - sum(initial), initial) / 5, 5), 20000)
  }
})

test_that("initial nodes are matched by name, even as numbers", {
  named <- contact_network(
    data.frame(from = 3, to = 1),
    node_data = data.frame(id = c(3, 1, 2), label = c("three", "one", "two"))
  )
  runs <- simulate_spread(named, sir, data.frame(node = 1, state = "I"), 0, by = "label")
  expect_identical(runs$label[runs$state == "I" & runs$count == 1], "one")
})

test_that("by adds a column for each attribute, keeping its type and its NAs", {
  initial <- data.frame(node = c(3, 101), state = "I")
  runs <- simulate_spread(network, sir, initial, 0:5, seed = 1, by = c("group", "town"))
  expect_identical(levels(runs$group), levels(people$group))
  expect_identical(nrow(runs), 6L * 3L * 6L)
  first <- runs[runs$time == 0 & runs$state == "I" & runs$count > 0, ]
  expect_identical(paste(first$group, first$town), c("young NA", "old b"))
  last <- runs[runs$time == 5, ]
  expect_equal(
    c(tapply(last$count, paste(last$group, last$town), sum)),
    c(table(paste(people$group, people$town)))
  )
})

test_that("Dates are days, and come back as Dates", {
  dates <- as.Date("2024-02-20") + 7 * 0:4
  runs <- simulate_spread(network, sir, c(I = 5), dates, seed = 1)
  days <- simulate_spread(network, sir, c(I = 5), 7 * 0:4, seed = 1)
  expect_identical(unique(runs$time), dates)
  expect_identical(runs$count, days$count)
  expect_identical(summary(runs)$peak_time, dates[1] + summary(days)$peak_time)
})

test_that("the final size counts each node once, exposed seeds included", {
  sis <- model_sis(5, dwell_fixed(1))
  runs <- simulate_spread(igraph::make_full_graph(10), sis, c(I = 3), 0:20, seed = 1)
  expect_gt(sum(counts_in(runs, "I", column = "incidence")), 100)
  expect_identical(summary(runs)$final_size, 10L)
  outbreak <- summary(simulate_spread(network, paper_seir(), c(E = 4, R = 9), 0))
  expect_identical(outbreak$final_size, 4L)
  expect_identical(outbreak$peak_time, NA_real_)
})

test_that("a subset of rows can be summarised, but stacked or edited rows cannot", {
  spread <- function(times = 0:20, seed = 1) simulate_spread(network, sir, c(I = 5), times, 3, seed)
  runs <- spread()
  expect_identical(summary(runs[runs$run == 2, ]), summary(runs)[2, ])
  expect_identical(summary(runs[runs$time <= 4, ]), summary(spread(0:4)))
  expect_identical(summary(runs[rev(seq_len(nrow(runs))), ]), summary(runs))
  expect_identical(run_info(runs[runs$run == 3, ])$run, 3L)
  expect_error(summary(runs[runs$state == "S", ]), "lacks some of its rows")
  expect_error(summary(rbind(runs, runs)), "did not give")
  other <- spread(seed = 2)
  expect_error(summary(rbind(runs[runs$run == 1, ], other[other$run == 2, ])), "did not give")
  runs$count <- runs$count / 200
  expect_error(summary(runs), "did not give")
})

test_that("results and engines print what they are", {
  runs <- simulate_spread(network, sir, runs = 2, seed = 12)
  expect_output(print(runs), "2 runs on 200 nodes, exact engine, seed 12")
  expect_output(print(runs[c("time", "count")]), "A tibble")
  expect_output(print(engine_renewal(0.01)), "engine_renewal(epsilon = 0.01,", fixed = TRUE)
})

test_that("the plot shows the median and central bands of the runs", {
  runs <- simulate_spread(network, sir, c(I = 5), 0:20, runs = 20, seed = 1)
  infected <- matrix(counts_in(runs, "I"), 21)
  plot <- autoplot(runs, states = "I", bands = 0.8)
  expect_equal(ggplot2::layer_data(plot, 1)$ymax, apply(infected, 1, quantile, 0.9, names = FALSE))
  expect_equal(ggplot2::layer_data(plot, 2)$y, apply(infected, 1, median))
  plain <- autoplot(runs, states = "I", bands = NULL)
  expect_equal(ggplot2::layer_data(plain, 1)$y, apply(infected, 1, median))
  expect_error(autoplot(runs, states = "i"), "Did you mean")

  withr::local_pdf(NULL)
  expect_silent(plot(simulate_spread(network, sir, times = 0)))
  dates <- as.Date("2024-01-01") + 0:9
  grouped <- simulate_spread(network, sir, times = dates, runs = 3, by = c("group", "town"))
  expect_silent(plot <- plot(grouped, value = "incidence"))
  expect_identical(nlevels(ggplot2::layer_data(plot)$PANEL), 6L)
})

test_that("a distant origin does not move an event past its time", {
  model <- model_sir(0, dwell_fixed(0.1))
  for (origin in c(0, -3, 2020, 19000, 1e6)) {
    runs <- simulate_spread(network, model, c(I = 5), origin + 0:2 / 10)
    expect_identical(counts_in(runs, "R"), c(0L, 5L, 5L))
  }
})
