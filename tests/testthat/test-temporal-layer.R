test_that("aggregate() keeps each pair's mean exposure, and other layers", {
  exposure <- rbind(c(0, 6, 4), c(6, 0, 4), c(4, 4, 0))
  expect_equal(layer_matrix(aggregate(rota())), exposure / 8)
  expect_equal(layer_matrix(aggregate(rota(period = 20))), exposure / 20)
  one_way <- aggregate(rota(directed = TRUE))
  expect_equal(layer_matrix(one_way, side = "incoming"), exposure * lower.tri(exposure) / 8)
  expect_equal(layer_matrix(aggregate(quiet_temporal(one_pair(time = 4, weight = 3))))[1, 2], 3)
  both <- contact_network(list(rota = rota(), all = contact_mixing(1)))
  expect_identical(aggregate(both)$layers$all, both$layers$all)
  expect_equal(network_strength(rota()), network_strength(aggregate(rota())))
  expect_identical(tibble::as_tibble(rota()), tibble::as_tibble(aggregate(rota())))
})

test_that("a timed layer is matched by name beside others, in any order of the nodes", {
  for (directed in c(FALSE, TRUE)) {
    for (ids in list(letters[1:6], c("f", "a", "b", "e", "d", "c"))) {
      people <- data.frame(id = ids)
      layers <- list(rota = rota(directed = directed), home = data.frame(from = "a", to = "b"))
      expect_identical(
        contact_network(layers, node_data = people)$layers$rota,
        rota(directed = directed, node_data = people)$layers$contact
      )
    }
  }
  expect_identical(contact_network(rota()), rota())
})

test_that("contact_network() changes a timed layer's direction and weights", {
  expect_equal(contact_network(rota(directed = TRUE), directed = FALSE), rota())
  both_ways <- contact_network(rota(), directed = TRUE)
  expect_identical(spell_table(both_ways, "incoming"), spell_table(rota()))
  expect_equal(contact_network(both_ways, directed = FALSE), rota())
  expect_equal(pair_spells(contact_network(rota(), weight = NA), "b", "d"), rbind(c(2, 5, 3)))
})

test_that("print(), summary() and plot() show the contacts over time", {
  expect_output(print(rota(period = 20)), "3 undirected edges in 5 spells, from 0 to 20, rep")
  expect_output(
    print(quiet_temporal(one_pair(date = as.Date("2024-03-01") + 0:1))),
    "instants.*from 2024-03-01 to 2024-03-02"
  )
  row <- summary(rota())
  expect_equal(c(row$edges, row$spells, row$start, row$end), c(3, 5, 2, 10))
  steps <- ggplot2::layer_data(autoplot(rota()))
  at <- findInterval(c(2.5, 3.5, 4.5, 5.5, 7, 8.5), steps$xmin)
  expect_equal(steps$ymax[at], c(1, 3, 2, 0, 1, 5) * 2 / 3)
  expect_equal(sum(steps$ymax * (steps$xmax - steps$xmin)), 14 * 2 / 3)
  daily <- quiet_temporal(one_pair(time = c(3, 5), weight = c(2, 1)))
  expect_equal(ggplot2::layer_data(autoplot(daily))$ymax, c(2, 0, 1))
})

test_that("a damaged timed layer is an error wherever it is used", {
  sound <- rota(period = 20, directed = TRUE)
  uses <- list(
    function(x) simulate_spread(x, model_si(1), times = c(0, 5)), summary, aggregate, autoplot,
    function(x) contact_network(x, weight = NA)
  )
  faults <- list(
    list("span", NULL), list("span", c(3, 1)), list("timing", 1), list("timing", "dates"),
    list("date", "today"), list("period", NA_real_), list("period", 1), list("instants", NULL),
    list("outgoing", 1), list(c("outgoing", "spells"), 1:3), list(c("outgoing", "spells"), 1),
    list(c("outgoing", "first"), c(0L, 9L, 1L, 5L)), list(c("incoming", "first"), NULL)
  )
  for (fault in faults) {
    network <- sound
    network$layers$contact[[fault[[1]]]] <- fault[[2]]
    for (use in uses) expect_error(use(network), "damaged")
  }
})

test_that("a saved timed network opens, and runs as it did", {
  saved <- readRDS(test_path("fixtures", "timed-2.rds"))
  infected <- function(network, times) {
    runs <- simulate_spread(network, model_si(1e6), data.frame(node = "a", state = "I"), times)
    runs$count[runs$state == "I"]
  }
  expect_equal(infected(saved$repeating, c(0, 0.9, 1.1, 7.4, 7.6)), c(1, 1, 2, 2, 3))
  expect_equal(infected(saved$dated, as.Date("2024-03-01") + 0:3), c(1, 2, 2, 3))
  expect_equal(layer_matrix(aggregate(saved$repeating))[1, 2], 1 / 7)
  expect_identical(summary(saved$drawn)$end, 10)
})
