# Layers whose saved arrays have been harmed. .ci/run also runs these under the sanitizers.

test_that("a damaged layer of groups or mixing is refused", {
  people <- data.frame(node = 1:6, home = c(1, 1, 2, 2, 2, NA), age = c(1, 2))
  clubs <- data.frame(node = c(1, 1, 2, 3), group = c(1, 2, 1, 2))
  layers <- list(
    home = contact_groups("home"), club = contact_groups(clubs),
    other = contact_mixing(diag(2), "age")
  )
  network <- contact_network(layers, node_data = people)
  harms <- list(
    \(x) x[-1], \(x) c(x, x[1]), \(x) replace(x, 1, -1L), \(x) replace(x, 2, x[2] * -Inf),
    \(x) as.character(x), \(x) if (is.integer(x)) replace(x, 2, 99L) else replace(x, 2, 1e300)
  )
  fields <- list(
    c("home", "groups"), c("club", "groups"), c("club", "offsets"), c("other", "groups")
  )
  for (field in c(fields, list(c("other", "weights")))) {
    for (harm in harms) {
      damaged <- network
      damaged$layers[[field]] <- harm(network$layers[[field]])
      expect_error(simulate_spread(damaged, model_si(1), c(I = 1), 0:1), "damaged")
    }
  }
})

test_that("a damaged timed layer is refused", {
  contacts <- data.frame(from = c(1, 1, 1, 3, 3), to = c(2, 2, 3, 1, 1), time = 0:4 / 3)
  network <- suppressMessages(
    temporal_network(contacts, duration = 0.25, directed = TRUE, period = 2)
  )
  harms <- list(
    \(x) x[-1], \(x) c(x, x[1]), \(x) replace(x, 1, -1L), \(x) replace(x, 2, NA), rev,
    \(x) replace(x, 2, .Machine$integer.max), as.character
  )
  for (side in c("outgoing", "incoming")) {
    for (field in c("first", "spells", "offsets")) {
      for (harm in harms) {
        damaged <- network
        damaged$layers$contact[[side]][[field]] <- harm(network$layers$contact[[side]][[field]])
        expect_error(simulate_spread(damaged, model_si(1), c(I = 1), 0:1), "damaged")
      }
    }
  }
})
