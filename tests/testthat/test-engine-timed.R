# Disjoint copies of some directed contacts among a few members.
copies_in_time <- function(contacts, copies = many, ...) {
  size <- max(contacts$from, contacts$to)
  all <- contacts[rep(seq_len(nrow(contacts)), copies), , drop = FALSE]
  first <- rep(size * (seq_len(copies) - 1), each = nrow(contacts))
  all[c("from", "to")] <- all[c("from", "to")] + first
  people <- data.frame(node = seq_len(size * copies), member = seq_len(size))
  suppressMessages(temporal_network(all, directed = TRUE, node_data = people, ...))
}

run_members <- function(network, model, states, times, ages = 0, ...) {
  initial <- start_copies(network, states, ages)
  suppressMessages(simulate_spread(network, model, initial, times, seed = 1, by = "member", ...))
}

# The integral of weight times shedding up to each time, for a source that entered at -age and
# leaves at `leaves`, and a target that can catch it after `from`.
exposure_by <- function(times, contacts, profile, age, leaves, period = NULL, from = 0) {
  shifts <- if (is.null(period)) 0 else period * (-1:ceiling(max(times) / period))
  start <- outer(contacts$time, shifts, `+`)
  vapply(pmax(pmin(times, leaves), from), function(time) {
    if (is.null(contacts$end)) {
      by <- \(x) profile[[2]](pmax(start + age + x, 0))
      shed <- (by(1e-7) - by(-1e-7)) / 2e-7
      return(sum((contacts$weight * shed)[start > from & start <= time]))
    }
    shed <- \(x) profile[[2]](pmin(pmax(x, from), time) + age)
    sum(contacts$weight * (shed(outer(contacts$end, shifts, `+`)) - shed(start)))
  }, 0)
}

steady <- list(steady = list(NULL, identity))
spells <- data.frame(
  from = 1, to = 2, time = c(0, 0.3, 0.4, 1.15, 1.25), end = c(0.1, 0.7, 0.5, 1.2, 1.45),
  weight = c(3, 1, 4, 8, 2)
)
instants <- data.frame(from = 1, to = 2, time = c(0.15, 0.45, 1.25), weight = c(0.5, 2, 1))

test_that("one timed arc transmits by its integrated hazard", {
  times <- c(0, 0.05, 0.45, 1, 2, 3, 4)
  for (contacts in list(spells, instants)) {
    for (period in list(NULL, 1.3)) {
      network <- copies_in_time(contacts, period = period)
      for (name in names(c(steady, shedding_profiles))) {
        profile <- c(steady, shedding_profiles)[[name]]
        model <- spread_model(
          infection("S", "R", "I", 0.15, shedding = profile[[1]]),
          progression("I", "R", dwell_fixed(3.5)),
          progression("V", "S", dwell_fixed(0.42))
        )
        pushed <- run_members(network, model, c("I", "S"), times)
        hazard <- exposure_by(times, contacts, profile, 0, 3.5, period)
        expect_binomial(counts_in(pushed, "R", 2), pexp(hazard, 0.15), label = name)
        pulled <- run_members(network, model, c("I", "V"), times, c(1.5, 0))
        hazard <- exposure_by(times, contacts, profile, 1.5, 2, period, from = 0.42)
        expect_binomial(counts_in(pulled, "R", 2), pexp(hazard, 0.15), label = name)
      }
    }
  }
})

test_that("a period of a second in a run of years acts as its mean", {
  second <- 1 / 86400
  contact <- data.frame(from = 1, to = 2, time = 0, end = second / 4)
  network <- copies_in_time(contact, period = second)
  times <- c(0, 100, 400, 1000)
  runs <- run_members(network, model_si(0.01), c("I", "S"), times)
  expect_binomial(counts_in(runs, "S", 2), exp(-0.0025 * times))
  late <- spread_model(
    infection("S", "R", "I", 1, shedding = \(age) ifelse(age > 399, 2, 1e-3)),
    states = c("S", "I", "R")
  )
  runs <- run_members(network, late, c("I", "S"), times)
  expect_binomial(counts_in(runs, "S", 2), exp(-c(0, 0.1, 2.399, 1202) / 4))
})

test_that("an instant needs a source that entered before it and has not left before it", {
  chain <- data.frame(
    from = c(1, 1, 1, 2, 2), to = c(5, 2, 6, 3, 4), time = c(0, 0.1, 0.4, 0.1, 0.4)
  )
  runs <- run_members(
    copies_in_time(chain, 1), model_sir(1e9, dwell_fixed(0.3)), c("I", rep("S", 5)), c(0, 0.1, 0.4)
  )
  escaped <- cbind(c(0, 0, 1, 1, 1, 1), c(0, 0, 1, 0, 1, 1))
  expect_equal(matrix(counts_in(runs, "S"), 6)[, 2:3], escaped)
})

test_that("adjustments cover the instants at their start, and moves come just after", {
  network <- copies_in_time(data.frame(from = 1, to = 2, time = 0), period = 1)
  escaped <- function(...) {
    model <- model_sir(0.3, dwell_fixed(99))
    counts_in(run_members(network, model, c("I", "S"), 0:5, interventions = list(...)), "S", 2)
  }
  expect_binomial(escaped(adjust_transmission(0, 2, 4)), exp(-0.3 * c(0, 1, 1, 1, 2, 3)))
  looks <- trigger(~ I < 0, adjust_transmission(2))
  expect_binomial(escaped(adjust_transmission(0, 2, 4), looks), exp(-0.3 * c(0, 1, 1, 1, 2, 3)))
  expect_binomial(escaped(move_nodes("I", "R", at = 2)), exp(-0.3 * c(0, 1, 2, 2, 2, 2)))
})

test_that("sources that meet a target at one instant share the blame, and can each be removed", {
  network <- copies_in_time(data.frame(from = 1:3, to = 4, time = 1, weight = c(1, 1, 2)))
  model <- spread_model(infection("S", "E", "I", 1), progression("I", "R", dwell_fixed(9)))
  states <- c("I", "I", "I", "S")
  tree <- transmissions(run_members(network, model, states, 0:2, events = TRUE))
  p <- pexp(c(1, 1, 2))
  share <- \(own, a, b) own * (1 - (a + b) / 2 + a * b / 3)
  infectors <- network$node_data$member[as.integer(tree$from)]
  expect_binomial(tabulate(infectors, 3), share(p, p[c(2, 3, 1)], p[c(3, 1, 2)]))

  removals <- list(
    move_nodes("I", "R", at = 0.3, nodes = ~ member == 3),
    move_nodes("I", "R", at = 0.6, nodes = ~ member == 1)
  )
  runs <- run_members(network, model, states, c(0, 2), interventions = removals)
  expect_binomial(counts_in(runs, "E", 4), c(0, pexp(1)))
})

for (case in names(markov_cases)) {
  test_that(paste("contacts that flicker quickly solve the master equation of", case), {
    weights <- rbind(c(0, 1, 1.5, 0), c(2, 0, 0.5, 0.3), c(1, 0, 0, 1), c(0, 0.7, 1, 0))
    arcs <- which(weights > 0, arr.ind = TRUE)
    contacts <- data.frame(
      from = arcs[, 1], to = arcs[, 2], time = arcs[, 1] * 1e-5, duration = 5e-5,
      weight = 2 * weights[arcs]
    )
    given <- markov_cases[[case]]
    times <- c(0, 0.5, 1, 2)
    model <- markov_model(given$rules, given$states)
    runs <- run_members(copies_in_time(contacts, period = 1e-4), model, given$start, times)
    chances <- master_equation(weights, given$rules, given$states, given$start, times)
    expect_binomial(runs$count, chances)
  })
}

test_that("a seed gives one run on timed contacts", {
  edges <- withr::with_seed(1, {
    data.frame(from = sample(100, 900, TRUE), to = sample(101:200, 900, TRUE), time = 0:5)
  })
  layers <- suppressMessages(list(
    trade = temporal_network(edges, period = 6),
    visits = temporal_network(edges[1:300, ], duration = 1.5, period = 7, origin = -0.25)
  ))
  measures <- list(adjust_transmission(0.5, 3, 8), move_nodes("I", "S", 5, at = c(6, 9.5)))
  for (shedding in list(NULL, \(age) age / 2)) {
    model <- spread_model(
      infection("S", "I", "I", 0.6, shedding = shedding), progression("I", "S", dwell_fixed(4))
    )
    expect_one_run(contact_network(layers), model, c(I = 20), 0:15, interventions = measures)
  }
})
