# Timed contacts, groups and mixing, against a static network of the same size on one thread.

bench_contacts <- function() {
  static <- random_network(1e6, 4, seed = 1)
  partners <- random_partnerships(1e6, 4, dwell_exponential(mean = 30), until = 100, seed = 1)
  mixed <- contact_network(contact_mixing(4, sizes = 1e6))
  ages <- contact_network(contact_mixing(diag(2, 16) + 2 / 16, sizes = rep(62500, 16)))
  quietly <- function(network) {
    run <- simulation(network, times = 0:100)
    function() suppressMessages(run())
  }
  timed <- side_by_side(
    static = quietly(static), partners = quietly(partners), mixed = quietly(mixed),
    ages = quietly(ages)
  )
  against <- function(work, name, most) {
    ratio <- per_event(timed[[name]]) / per_event(timed$static)
    figure_row(work, timed[[name]]$seconds, ratio, "x per event", most = most)
  }
  rbind(
    figure_row(
      "SEIR on a million people, static, mean degree 4", timed$static$seconds,
      1e9 * per_event(timed$static), "ns an event"
    ),
    against("... in random partnerships that last 30 days", "partners", 4),
    against("... well mixed", "mixed", 2),
    against("... mixing by 16 groups", "ages", 2)
  )
}
