# Runs each engine from the library given as the argument, and writes counts.csv there.
path <- commandArgs(trailingOnly = TRUE)
library(flashspread, lib.loc = path)

network <- random_network(2000, mean_degree = 8, seed = 1)
model <- model_seir(
  beta = 0.25,
  latent = dwell_lognormal(mean = 5, median = 4),
  infectious = dwell_lognormal(mean = 7.5, median = 5)
)
counts <- vapply(list(engine_exact(), engine_renewal(device = "cpu")), function(engine) {
  runs <- simulate_spread(
    network, model,
    initial = c(E = 20), times = 0:60, runs = 2, seed = 1, engine = engine
  )
  stopifnot(runs$count[runs$state == "R" & runs$time == 60] > 1000)
  as.numeric(runs$count)
}, numeric(2 * 61 * 4))
write.csv(counts, file.path(path, "counts.csv"))
