test_that("random trees of rules with sure outcomes do just what a naive simulator does", {
  withr::local_seed(1)
  times <- seq(0, 20, 2.5)
  done <- 0
  for (trial in 1:60) {
    world <- random_world(12, weight = 1e9)
    tree <- random_tree(sure = TRUE)
    expected <- naive_run(world, tree, times)
    expect_identical(engine_runs(world, tree, times, 1)[, , 1], expected, info = trial)
    done <- done + (rowSums(expected) > 0)
  }
  expect_true(all(done > 20))
})

test_that("random trees of rules with chances agree with a naive simulator on average", {
  withr::local_seed(2)
  times <- c(0, 5, 10, 20)
  for (trial in 1:4) {
    world <- random_world(6, weight = 1)
    tree <- random_tree(sure = FALSE)
    naive <- replicate(200, naive_run(world, tree, times))
    ours <- engine_runs(world, tree, times, 5000)
    error <- apply(ours, 1:2, sd) * sqrt(1 / 200 + 1 / 5000) + 1 / 200
    expect_within_errors(rowMeans(ours, dims = 2), rowMeans(naive, dims = 2), error, trial)
  }
})
