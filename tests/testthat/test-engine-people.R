# Against outside figures for timed contacts, groups and rules. See inst/extdata/README.md.

for (name in unique(read_reference("people.csv")$case)) {
  test_that(paste("the exact engine matches", name, "within sampling error"), {
    gaps <- simulated_gaps(people_case(name, shared_file("SFHH_tij.dat.gz")), 4000)
    expect_lt(max(gaps$gap / gaps$error), 4.5)
  })
}

test_that("outbreaks through instants are as large as those of tsir (Holme 2021)", {
  cases <- list(
    SFHH_tij.dat.gz = c(size = 111.1, error = 0.33),
    workplace_InVS15_tij.dat.gz = c(size = 72.2, error = 0.19)
  )
  model <- model_sir(-log(0.98), dwell_exponential(mean = 3))
  for (file in names(cases)) {
    rows <- utils::read.table(shared_file(file), col.names = c("time", "from", "to"))
    network <- suppressMessages(temporal_network(rows, unit = "seconds", origin = min(rows$time) - 20))
    runs <- suppressMessages(simulate_spread(network, model, c(I = 1), c(0, 15), 2e4, seed = 1))
    size <- network$n - runs$count[runs$time == 15 & runs$state == "S"]
    error <- sqrt(stats::var(size) / length(size) + cases[[file]][["error"]]^2)
    expect_within_errors(mean(size), cases[[file]][["size"]], error, file)
  }
})

test_that("random partnerships follow the edge-based equations (Miller, Slim and Volz 2012)", {
  n <- 1e5
  model <- model_sir(1.25, dwell_exponential(rate = 1))
  shares <- vapply(1:8, function(seed) {
    network <- random_partnerships(n, 2, dwell_exponential(mean = 2), until = 40, seed = seed)
    runs <- suppressMessages(
      simulate_spread(network, model, c(I = n / 100), seq(0, 40, 0.25), seed = seed)
    )
    c(1 - min(counts_in(runs, "S")) / n, max(counts_in(runs, "I")) / n)
  }, numeric(2))
  # One network of this size has standard deviations of about 0.006 and 0.002.
  expect_within_errors(rowMeans(shares), c(0.498, 0.0663), c(0.006, 0.002) / sqrt(8))
})

test_that("the Haslemere model of Firth et al. (2020) has their range, and their order of policies", {
  medians <- apply(haslemere_onsets(shared_file("haslemere-edges.csv"), 500), 2, stats::median)
  expect_gt(medians[["no control"]], 0.72)
  expect_lt(medians[["no control"]], 0.77)
  expect_true(all(diff(medians) < -0.03))
})
