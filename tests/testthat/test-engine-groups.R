weights_of_groups <- function(groups, weight) {
  size <- max(unlist(groups))
  joined <- Reduce(`+`, lapply(groups, \(own) outer(1:size %in% own, 1:size %in% own)))
  weight * (joined - diag(diag(joined)))
}

# Copies of some groups of members. `idle` more people in each group can catch and pass on nothing,
# and make it a large one.
copies_of_groups <- function(groups, copies, weight = 1, idle = 0, ...) {
  size <- max(unlist(groups))
  groups <- lapply(groups, c, size + seq_len(idle))
  copy <- rep(seq_len(copies) - 1, each = length(unlist(groups)))
  table <- data.frame(
    node = unlist(groups) + (size + idle) * copy,
    group = rep(seq_along(groups), lengths(groups)) + length(groups) * copy
  )
  members <- lapply(list(member = seq_len(size), ...), \(x) rep(c(x, rep(0, idle)), copies))
  people <- data.frame(node = seq_len((size + idle) * copies), members)
  contact_network(contact_groups(table, weight), node_data = people)
}

start_members <- function(network, states, ages = 0) {
  member <- network$node_data$member
  nodes <- which(member > 0)
  data.frame(
    node = nodes, state = states[member[nodes]],
    time_in_state = rep_len(ages, length(states))[member[nodes]]
  )
}

# The counts over all runs, by state, member and time.
summed_counts <- function(runs, states) {
  runs <- runs[runs$member > 0 & runs$state %in% states, ]
  tapply(runs$count, list(factor(runs$state, states), runs$member, runs$time), sum)
}

for (case in names(markov_cases)) {
  given <- markov_cases[[case]]
  times <- c(0, 0.5, 1, 2)
  model <- markov_model(given$rules, c("idle", given$states), default_state = "idle")
  solved <- \(weights) master_equation(weights, given$rules, given$states, given$start, times)
  counts_on <- function(network, runs) {
    initial <- start_members(network, given$start)
    summed_counts(
      simulate_spread(network, model, initial, times, runs = runs, seed = 1, by = "member"),
      given$states
    )
  }

  test_that(paste("overlapping groups, small and large, solve the master equation of", case), {
    groups <- list(1:3, 2:4, c(1, 4))
    chances <- solved(weights_of_groups(groups, 0.7))
    for (idle in c(0, 64)) {
      expect_binomial(counts_on(copies_of_groups(groups, 200, 0.7, idle), 200), chances)
    }
  })

  test_that(paste("mixing solves the master equation of", case), {
    contacts <- rbind(c(0.8, 0.5, 1), c(3, 0, 0.2), c(0.4, 1.5, 0))
    group <- c(1, 1, 2, 3)
    weights <- t(contacts[group, group] / pmax(t(c(2, 1, 1) - diag(3)), 1)[group, group])
    diag(weights) <- 0
    people <- data.frame(member = 1:4, group = group)
    layer <- contact_mixing(contacts, "group")
    network <- suppressMessages(contact_network(layer, node_data = people))
    expect_binomial(counts_on(network, many), solved(weights))
  })
}

test_that("shedding is integrated over the source's age in small and large groups", {
  times <- c(0, 0.01, 0.5, 1, 2, 3, 4)
  for (idle in c(0, 64)) {
    network <- copies_of_groups(
      list(1:3), 200, 2, idle,
      catches = c(9, 9, 0.5), passes = c(1, 3, 9)
    )
    for (name in names(shedding_profiles)) {
      shed <- shedding_profiles[[name]][[2]]
      model <- spread_model(
        infection("S", "R", "I", 0.1,
          shedding = shedding_profiles[[name]][[1]],
          susceptibility = "catches", infectivity = "passes"
        ),
        progression("I", "R", dwell_fixed(3.5)),
        states = c("idle", "S", "I", "R"), default_state = "idle"
      )
      initial <- start_members(network, c("I", "I", "S"), c(0, 1.5, 0))
      runs <- simulate_spread(network, model, initial, times, runs = 200, seed = 1, by = "member")
      hazard <- shed(pmin(times, 3.5)) + 3 * (shed(pmin(1.5 + times, 3.5)) - shed(1.5))
      expect_binomial(summed_counts(runs, "S")[1, 3, ], exp(-0.1 * hazard), label = name)
    }
  }
})

test_that("a large group's infectors are in proportion to their infectivity", {
  network <- copies_of_groups(list(1:3), 200, 1, 64, passes = c(1, 3, 9))
  model <- spread_model(
    infection("S", "R", "I", 9, infectivity = "passes"),
    states = c("idle", "S", "I", "R"), default_state = "idle"
  )
  initial <- start_members(network, c("I", "I", "S"))
  tree <- transmissions(simulate_spread(network, model, initial, 0:1, 200, seed = 1, events = TRUE))
  infectors <- network$node_data$member[as.integer(tree$from)]
  expect_binomial(tabulate(infectors, 3), c(0.25, 0.75, 0))
})

test_that("adjustments and moves act on groups as they do on the same edges", {
  groups <- list(1:3, 2:4)
  model <- spread_model(
    infection("S", "I", "I", 0.5, shedding = \(age) age),
    progression("I", "R", dwell_gamma(mean = 3, sd = 1)),
    states = c("idle", "S", "I", "R"), default_state = "idle"
  )
  measures <- list(
    adjust_transmission(0.2, 0.5, 1), adjust_transmission(3, 1.2, 2, nodes = ~ member == 2),
    adjust_progression("I", "R", 2, 1.5), move_nodes("I", "S", at = 2.5, nodes = ~ member == 3)
  )
  counts_on <- function(network) {
    runs <- simulate_spread(
      network, model, start_members(network, c("I", "S", "S", "S")), 0:4,
      runs = 200, seed = 1, by = "member", interventions = measures
    )
    summed_counts(runs, c("S", "I", "R"))
  }
  edges <- counts_on(copies_of(weights_of_groups(groups, 1), 200))
  for (idle in c(0, 64)) {
    error <- sqrt(2 * edges * (1 - edges / many)) + 1
    expect_within_errors(counts_on(copies_of_groups(groups, 200, 1, idle)), edges, error)
  }
})

test_that("mixing gives the final sizes of the multi-type equation", {
  sizes <- c(2e4, 5e4, 3e4)
  contacts <- rbind(c(9, 5, 0.6), c(2, 4, 1.2), c(0.4, 2, 1))
  network <- contact_network(contact_mixing(contacts, sizes = sizes))
  model <- model_seir(0.05, dwell_gamma(mean = 2, sd = 1), dwell_gamma(mean = 5, sd = 2))
  runs <- simulate_spread(network, model, c(E = 200), c(0, 500), runs = 20, seed = 1, by = "group")
  share <- rep(1, 3)
  for (i in 1:500) share <- 1 - 0.998 * exp(-0.25 * drop(contacts %*% share))
  final <- matrix(runs$count[runs$time == 500 & runs$state == "R"], 3) / sizes
  expect_within_errors(rowMeans(final), share, 0.006 / sqrt(20))
})

test_that("mass action takes no more attempts when the rate is huge or few can catch it", {
  network <- contact_network(contact_mixing(10, sizes = 2e4))
  final <- function(model, initial) {
    runs <- simulate_spread(network, model, initial, c(0, 50), seed = 1)
    runs$count[runs$time == 50 & runs$state == "S"]
  }
  infectious <- dwell_gamma(mean = 5, sd = 2)
  expect_equal(final(model_sir(1e20, infectious), c(I = 1)), 0)
  expect_equal(final(model_sir(1e20, infectious), c(I = 100, R = 19899)), 0)
  for (profile in shedding_profiles) {
    expect_equal(final(model_sir(1e20, dwell_fixed(5), profile[[1]]), c(I = 1)), 0)
  }
  alone <- spread_model(infection("A", "S", "A", 1e20), states = c("S", "A"))
  expect_equal(final(alone, c(A = 500)), 2e4 - 1)

  one_active <- contact_network(contact_mixing(10), node_data = data.frame(s = c(1, rep(0, 99))))
  model <- spread_model(infection("A", "B", "A", 1e20, susceptibility = "s", infectivity = "s"))
  expect_equal(sum(simulate_spread(one_active, model, c(A = 100), 0:1, seed = 1)$incidence), 0)
})

test_that("a seed gives one run on groups and mixing", {
  people <- data.frame(
    home = rep(1:150, 4), school = rep(c(1:3, NA), each = 150), age = rep(1:3, 200),
    frailty = rep(c(0.5, 1, 2, 1.3), 150)
  )
  contacts <- rbind(c(3, 1, 0), c(1, 2, 1e-9), c(0, 1e-9, 1))
  layers <- list(
    home = contact_groups("home"), school = contact_groups("school", 2, 1),
    other = contact_mixing(contacts, "age")
  )
  network <- contact_network(layers, node_data = people)
  infectious <- dwell_gamma(mean = 4, sd = 2)
  measures <- list(
    adjust_transmission(0.5, 3, 7.5, "other"), move_nodes("S", "I", 5, at = 6),
    adjust_transmission(0.1, 9, 12, nodes = ~ age == 1)
  )
  varied <- spread_model(
    infection("S", "I", "I", 0.1, shedding = \(age) 2 * (age > 1), susceptibility = "frailty"),
    progression("I", "S", infectious)
  )
  for (model in list(model_sir(0.1, infectious), varied)) {
    expect_one_run(network, model, c(I = 10), 0:15, interventions = measures)
  }
})
