# Ten epidemics with lognormal latent and infectious periods, on a million people.
library(flashspread)
network <- igraph::sample_gnm(1e6, 4e6)
model <- model_seir(
  beta = 0.25,
  latent = dwell_lognormal(mean = 5, median = 4),
  infectious = dwell_lognormal(mean = 7.5, median = 5)
)
runs <- simulate_spread(network, model, initial = c(E = 100), times = 0:80, runs = 10, seed = 1)
print(summary(runs))
if (!interactive()) png("first-screen.png", width = 1200, height = 750, res = 150)
plot(runs)
if (!interactive()) {
  invisible(dev.off())
  message("The plot is in first-screen.png.")
}
