local_plan <- function(..., envir = parent.frame()) {
  testthat::skip_if_not_installed("future")
  previous <- future::plan(...)
  withr::defer(future::plan(previous), envir)
}

# Starts workers on this machine, and makes them the plan.
local_cluster <- function(workers = 2, envir = parent.frame()) {
  testthat::skip_if_not_installed("future")
  cluster <- parallelly::makeClusterPSOCK(
    workers,
    rscript_libs = .libPaths(), default_packages = c("methods", "stats", "utils")
  )
  # A worker that was killed cannot be told to stop, and R warns of a connection left open.
  stop_worker <- function(i) {
    try(parallel::stopCluster(cluster[i]), silent = TRUE)
    try(close(cluster[[i]]$con), silent = TRUE)
  }
  withr::defer(lapply(seq_along(cluster), stop_worker), envir)
  local_plan(future::cluster, workers = cluster, envir = envir)
  cluster
}

# A function that can go to a worker without the tests' objects.
portable <- function(fn, ...) {
  rlang::set_env(fn, rlang::env(asNamespace("flashspread"), ...))
}

map_once <- function(tasks, fn, shared = NULL, threads = NULL) {
  pool <- open_pool(shared, threads, rlang::current_env())
  pool_map(pool, tasks, portable(fn))
}

expect_same_runs <- function(actual, expected) {
  attr(actual, "spread")$seconds <- attr(expected, "spread")$seconds
  testthat::expect_identical(actual, expected)
}
