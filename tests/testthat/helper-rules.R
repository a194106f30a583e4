# A path a - b - c - d - e on which nobody is infected, so that a policy's course is certain. A case
# is exposed for 1 and infectious for 4.
still_path <- function(...) {
  edges <- data.frame(from = letters[1:4], to = letters[2:5])
  contact_network(edges, directed = FALSE, node_data = data.frame(id = letters[1:5], ...))
}

still_model <- function() {
  model_seir(0, latent = dwell_fixed(1), infectious = dwell_fixed(4))
}

on_path <- function(interventions, times = 0:10, cases = "b", ..., network = still_path()) {
  simulate_spread(
    network, still_model(), data.frame(node = cases, state = "E"), times,
    seed = 1, interventions = interventions, events = TRUE, threads = 1, ...
  )
}

times_of <- function(runs, event) {
  log <- action_log(runs)
  log <- log[log$event == event, ]
  log <- log[order(log$time, log$node), ]
  stats::setNames(log$time, log$node)
}

# A policy with every kind of action, and an outbreak for it.
full_policy <- function(...) {
  test <- test_person(
    c("E", "I"), treat_as_case(),
    negative = list(release_person(), move_person("S", "R", prob = 0.2)),
    sensitivity = list(E = data.frame(age = c(0, 9), value = c(0.2, 1)), I = 0.9), delay = 1.5,
    capacity = 8
  )
  on_entry("I",
    prob = 0.6, delay = dwell_gamma(mean = 2, sd = 1), ...,
    cases = isolate_person(6), contacts = trace_contacts(isolate_person(8, 0.3), test, delay = 1)
  )
}

outbreak_network <- function() random_network(400, mean_degree = 6, seed = 1)

outbreak_model <- function(beta = 0.15) {
  model_seir(beta, dwell_gamma(mean = 2, sd = 1), dwell_gamma(mean = 4, sd = 2))
}

outbreak_under <- function(interventions, times = 0:20, runs = 1, seed = 3, ...) {
  simulate_spread(
    outbreak_network(), outbreak_model(), c(E = 10), times, runs, seed,
    interventions = interventions, threads = 1, ...
  )
}

paused_under <- function(interventions, ...) {
  start_spread(
    outbreak_network(), outbreak_model(), c(E = 10),
    seed = 3, interventions = interventions, threads = 1, ...
  )
}
