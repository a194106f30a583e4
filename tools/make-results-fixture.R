# Saves an unfinished ensemble, a comparison and a sweep, for tests/testthat/test-formats-results.R.
# Run it from the package's root with the package installed, when one of their format versions, or
# that of runs, rises:
#
#   Rscript tools/make-results-fixture.R tests/testthat/fixtures/results-3.rds
#
# A fixture stands for files that users hold, so it is never made again.
library(flashspread)

path <- commandArgs(trailingOnly = TRUE)
stopifnot(length(path) == 1, !file.exists(path))

people <- data.frame(half = rep(c("low", "high"), 200))
network <- contact_network(random_network(400, 8, seed = 1), node_data = people)
model <- model_sir(0.1, dwell_gamma(mean = 5, sd = 2))
spread <- function(...) simulate_spread(network, model, c(I = 20), 0:20, ...)

comparison <- compare_runs(spread(20, seed = 1), spread(20, seed = 2), resamples = 200, seed = 1)
sweep <- sweep_epsilon(
  network, model, c(I = 20), 0:20,
  epsilon = c(0.05, 0.2), tolerance = 0.1, seed = 1
)

# Ends the forked worker that has run 3.
fatal <- controller(every = 10, function(sim) {
  if (parallelly::isForkedChild() && 3 %in% flashspread::trajectory(sim)$run) {
    tools::pskill(Sys.getpid(), 9L)
  }
  NULL
})
future::plan("multicore", workers = 2)
unfinished <- suppressWarnings(tryCatch(
  spread(4, seed = 1, interventions = fatal, by = "half"),
  flashspread_unfinished = identity
))
stopifnot(identical(unfinished$remaining, 3L))

saved <- list(unfinished = unfinished, comparison = comparison, sweep = sweep)
saveRDS(saved, path, compress = "xz")
