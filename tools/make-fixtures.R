# Saves one object of each kind, for tests/testthat/test-formats.R. Run it from the package's root
# with the package installed, when a format version rises:
#
#   Rscript tools/make-fixtures.R tests/testthat/fixtures/format-3.rds
#
# A fixture stands for files that users hold, so it is never made again.
library(flashspread)

path <- commandArgs(trailingOnly = TRUE)
stopifnot(length(path) == 1, !file.exists(path))

# Three blocks of nodes: sources in A, the target of each in S, and nodes in I without contacts.
# The last few, in V, are there to be moved.
n <- 1000
block <- rep(c("A", "S", "I", "V"), c(n, n, n, 20))
graph <- igraph::make_graph(rbind(1:n, n + 1:n), n = length(block), directed = FALSE)
network <- contact_network(list(home = graph), node_data = data.frame(block = factor(block)))
initial <- data.frame(node = seq_along(block), state = block)

make_model <- function(dwell, shedding = NULL) {
  spread_model(
    infection("S", "C", "A", rate = 0.4, layer = "home", shedding = shedding),
    progression("I", "R", dwell, prob = 0.75),
    progression("I", "D", dwell, prob = 0.25),
    states = c("S", "C", "A", "I", "R", "D", "V", "W")
  )
}
dwell <- dwell_weibull(shape = 2, scale = 4)
model <- make_model(dwell, data.frame(age = c(0, 10), value = 1))
markov <- make_model(dwell_exponential(mean = 4))
engines <- list(exact = engine_exact(), renewal = engine_renewal(), markov = engine_markov())

interventions <- list(
  surge = adjust_transmission(2, 0.5, 2, layer = "home", nodes = ~ block == "S"),
  season = adjust_transmission(function(time) if (time < 2) 1 else 0.5),
  steps = adjust_transmission(data.frame(time = 2.5, factor = 3)),
  care = adjust_outcome("I", c(D = 0), start = 0.5),
  campaign = move_nodes("V", "W", n = 2, at = 0:3),
  treatment = trigger(~ time >= 1, adjust_progression("I", "R", 2), adjust_progression("I", "D", 2),
    duration = 1
  ),
  daily = controller(function(sim) flashspread::move_nodes("V", "W", n = 1))
)

simulations <- Map(engine = engines, model = list(model, model, markov), function(engine, model) {
  sim <- start_spread(network, model, initial, 0, 1, engine, interventions = interventions)
  advance(sim, c(0.5, 1))
})

runs <- simulate_spread(
  contact_network(data.frame(from = c("a", "b"), to = c("b", "c"))),
  model_sir(50, dwell_fixed(2)), data.frame(node = "a", state = "I"), as.Date("2024-01-01") + 0:4,
  runs = 2, seed = 1, events = TRUE, interventions = list(half = adjust_transmission(0.5))
)

saveRDS(compress = "xz", file = path, list(
  dwells = list(
    weibull = dwell, gamma = dwell_gamma(mean = 5, sd = 2), fixed = dwell_fixed(2),
    empirical = dwell_empirical(c(1, 2, 6)), tabulated = as_dwell(function(x) stats::punif(x, 0, 4))
  ),
  model = model, network = network, engines = engines, interventions = interventions,
  runs = runs, simulations = simulations
))
