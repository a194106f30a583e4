# Rules for people on a million nodes, against the same epidemic without them, on one thread.

bench_policies <- function() {
  network <- random_network(1e6, 8, seed = 1)
  rule <- on_entry("I",
    prob = 0.6, delay = dwell_gamma(mean = 2, sd = 1),
    isolate_person(10),
    trace_contacts(isolate_person(14, factor = 0.1), prob = 0.8, delay = 1)
  )
  run <- function(...) simulation(network, initial = c(E = 1000), times = 0:100, ...)
  timed <- side_by_side(plain = run(), traced = run(interventions = rule))
  actions <- nrow(action_log(run(interventions = rule, events = TRUE)()))
  each <- timed$traced$seconds / (events(timed$traced) + actions)
  figure_row(
    "SEIR with isolation and tracing", timed$traced$seconds, each / per_event(timed$plain),
    "x the plain run, for each event or action",
    most = 3
  )
}
