# Against outside figures for timed contacts, groups and rules. See inst/extdata/README.md.

for (name in unique(read_reference("people.csv")$case)) {
  test_that(paste("the exact engine matches", name, "within sampling error"), {
    gaps <- simulated_gaps(people_case(name, shared_file("SFHH_tij.dat.gz")), 4000)
    expect_lt(max(gaps$gap / gaps$error), 4.5)
  })
}

test_that("outbreaks through instants are as large as those of tsir (Holme 2021)", {
  for (file in names(tsir_sizes)) {
    size <- instant_outbreaks(shared_file(file), 2e4)
    error <- sqrt(stats::var(size) / length(size) + tsir_sizes[[file]][["error"]]^2)
    expect_within_errors(mean(size), tsir_sizes[[file]][["size"]], error, file)
  }
})

test_that("random partnerships follow the edge-based equations (Miller, Slim and Volz 2012)", {
  shares <- partnership_outbreaks(1e5, 8)
  # One network of this size has standard deviations of about 0.006 and 0.002.
  expect_within_errors(rowMeans(shares), edge_based_shares, c(0.006, 0.002) / sqrt(8))
})

test_that("the Haslemere model of Firth et al. (2020) has their range and order of policies", {
  medians <- apply(haslemere_onsets(shared_file("haslemere-edges.csv"), 500), 2, stats::median)
  expect_gt(medians[["no control"]], 0.72)
  expect_lt(medians[["no control"]], 0.77)
  expect_true(all(diff(medians) < -0.03))
})
