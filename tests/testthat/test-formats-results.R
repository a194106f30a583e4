# tools/make-results-fixture.R says what the fixtures hold. Every version must open them unchanged.
for (file in c("results-1.rds", "results-2.rds")) {
  saved <- readRDS(test_path("fixtures", file))

  test_that(paste0(file, ": saved runs are still held against their own totals"), {
    runs <- saved$unfinished$finished
    expect_equal(summary(runs)$peak, c(230, 234, 251))
    expect_equal(summary(runs)$final_size, c(381, 377, 381))
    runs$count <- rev(runs$count)
    expect_error(summary(runs), "rows that its simulation did not give")
  })

  test_that(paste0(file, ": a saved unfinished ensemble can be finished"), {
    whole <- finish_runs(saved$unfinished, threads = 1)
    expect_equal(summary(whole)$run, 1:4)
    expect_equal(rows_of(whole[whole$run != 3, ]), rows_of(saved$unfinished$finished))
    expect_equal(summary(whole)$final_size[3], 380, tolerance = 0.05)
  })

  test_that(paste0(file, ": a saved comparison and sweep print, plot and advise"), {
    expect_output(print(saved$comparison), "20 runs against 20")
    expect_output(print(saved$sweep), "20 runs of each setting")
    expect_equal(summary(saved$sweep, tolerance = 0.08)$epsilon, 0.05)
    for (x in saved[c("comparison", "sweep")]) {
      expect_gt(nrow(ggplot2::layer_data(ggplot2::autoplot(x))), 0)
    }
  })
}
