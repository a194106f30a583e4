by_attribute <- function(values, ...) {
  contact_network(contact_groups("g", ...), node_data = tibble::tibble(g = values))
}
clubs <- data.frame(
  node = c("Ada", "Ben", "Cy", "Ben", "Cy", "Dee"), group = c(rep("choir", 3), "gym", "gym", NA)
)

test_that("each pair has the weight of every group that it shares", {
  withr::local_seed(1)
  for (scaling in c(0, 0.5, 1)) {
    member <- matrix(stats::runif(30 * 12) < 0.12, 30)
    table <- data.frame(node = row(member)[member], group = col(member)[member])
    table <- table[sample(nrow(table)), ]
    weight <- 3 / pmax(colSums(member) - 1, 1)^scaling
    expected <- member %*% (weight * t(member))
    diag(expected) <- 0
    network <- contact_network(contact_groups(table, 3, scaling), node_data = data.frame(id = 1:30))
    expect_equal(written_matrix(network), expected)
    expect_equal(network_strength(network), mean(rowSums(expected)))
    expect_equal(summary(network)$max_degree, max(member %*% (colSums(member) - 1)))
  }
})

test_that("an attribute of any type gives the same groups", {
  expected <- written_matrix(by_attribute(c(1L, 2L, NA, 1L, 2L, 2L, NA)))
  expect_equal(rowSums(expected), c(1, 2, 0, 1, 2, 2, 0))
  text <- c("b", "a", NA, "b", "a", "a", NA)
  others <- list(
    text, factor(text, c("z", "a", "b")), addNA(factor(text)), c(0L, -7L, NA, 0L, -7L, -7L, NA),
    c(2e9L, 5L, NA, 2e9L, 5L, 5L, NA), c(0.5, 1e15, NaN, 0.5, 1e15, 1e15, NA), text == "a",
    c(7L, 2L, NA, 7L, 2L, 2L, NA), as.Date("2024-01-01") + (text == "a")
  )
  for (values in others) expect_equal(written_matrix(by_attribute(values)), expected)
  expect_message(blank <- by_attribute(c("b", "a", "", "b", "a", "a", " ")), "empty text")
  expect_equal(written_matrix(blank), expected)
  expect_message(by_attribute(c(rep(0, 20), 1, 1, 2, 2)), "20 people whose g is 0")
})

test_that("a group of one has no contacts, and one of everybody stores no pairs", {
  expect_message(alone <- by_attribute(1:3, scaling = 1), "No two people")
  expect_equal(alone$layers$contact$weights, c(0, 0, 0))
  expect_message(nobody <- by_attribute(c(NA, NA)), "No two people")
  expect_output(print(nobody), "0 groups")
  for (network in list(alone, nobody)) {
    expect_equal(summary(simulate_spread(network, model_si(9), times = 0:9))$final_size, 1)
    expect_equal(nrow(tibble::as_tibble(network)), 0)
    expect_equal(summary(network)$isolated, network$n)
  }

  all <- by_attribute(rep(1L, 1e5))
  expect_lt(as.numeric(utils::object.size(all)), 1e6)
  expect_equal(summary(all)$edges, choose(1e5, 2))
  expect_error(tibble::as_tibble(all), "limit is 50,000,000")
  expect_error(igraph::as.igraph(all), "limit is 50,000,000")
  expect_error(simulate_spread(all, model_si(1), engine = engine_markov()), "engine_exact")
})

test_that("a table's people are matched as an edge list's are", {
  network <- contact_network(contact_groups(clubs))
  expect_equal(network$names, c("Ada", "Ben", "Cy", "Dee"))
  expect_equal(rowSums(written_matrix(network)), c(2, 3, 3, 0))
  work <- data.frame(from = "Abe", to = "Cy")
  for (layer in list(contact_groups(clubs), network)) {
    both <- contact_network(list(work = work, clubs = layer))
    expect_equal(rowSums(written_matrix(both, "clubs")), c(0, 2, 3, 3, 0))
  }
  people <- data.frame(person = c("Dee", "Cy", "Eve", "Ben", "Ada"))
  listed <- contact_network(contact_groups(clubs), node_data = people)
  expect_equal(rowSums(written_matrix(listed)), c(0, 3, 0, 3, 2))
  expect_error(
    contact_network(contact_groups(clubs), node_data = people[-1, , drop = FALSE]), "Dee"
  )

  pair <- contact_groups(data.frame(node = c(1, 3), group = 1))
  partnered <- function(...) which(rowSums(written_matrix(contact_network(...))) > 0)
  expect_equal(partnered(list(a = pair, b = igraph::make_ring(4))), c(1, 3))
  expect_equal(partnered(pair, node_data = data.frame(age = c(5, 5, 30))), c(1, 3))
  expect_equal(partnered(pair, node_data = data.frame(person = c(3, 1, 2))), c(1, 2))
  expect_error(contact_network(list(a = pair, b = igraph::make_ring(2))), "from 1 to 2")
})

test_that("a table may have familiar names and repeated rows", {
  expected <- written_matrix(contact_network(contact_groups(clubs)))
  for (names in list(c("person", "household"), c("Node", "Group"), c("who", "class_id"))) {
    table <- stats::setNames(clubs, names)
    expect_equal(written_matrix(contact_network(contact_groups(table[2:1]))), expected)
  }
  expect_error(contact_network(stats::setNames(clubs, c("person", "household"))), "contact_groups")
  expect_message(twice <- contact_network(contact_groups(clubs[c(1:6, 2), ])), "1 repeated row")
  expect_equal(written_matrix(twice), expected)
  expect_message(contact_groups(cbind(clubs, hours = 2)), "ignoring hours")
  expect_error(contact_groups(stats::setNames(clubs, c("a", "b"))), "columns node and group")
})

test_that("groups take their attribute from a graph, a network or a file", {
  graph <- igraph::set_vertex_attr(igraph::make_ring(4), "home", value = c(1, 2, 2, 1))
  path <- withr::local_tempfile(fileext = ".csv", lines = c("id,home", "a,1", "b,2", "c,2", "d,1"))
  home <- contact_groups("home")
  networks <- list(
    contact_network(list(home = home, ring = graph)),
    contact_network(list(home = home, ring = contact_network(graph))),
    suppressMessages(contact_network(home, node_data = path))
  )
  for (network in networks) expect_equal(written_matrix(network), diag(4)[4:1, ])
  weighted <- by_attribute(c(1, 1, 1), weight = 5)
  expect_equal(written_matrix(contact_network(weighted, weight = NA)), 1 - diag(3))
})

test_that("bad arguments are refused by name", {
  expect_refusal(contact_groups(1:5), "`x` must be the name of a node attribute")
  expect_refusal(contact_groups("g", weight = -1), "`weight` must be")
  expect_refusal(contact_groups("g", scaling = NA), "`scaling` must be")
  expect_refusal(contact_groups(data.frame(node = NA, group = 1)), "missing node id")
  expect_error(by_attribute(list(1, 2)), "numbers, text or categories")
  expect_error(contact_network(contact_groups("g")), "who the people are")
  expect_error(contact_network(contact_groups("h"), node_data = data.frame(g = 1)), "unknown node")
})

test_that("the stepping engines run groups as their edges", {
  network <- by_attribute(rep(1:40, 1:40), scaling = 1)
  model <- model_sir(1, dwell_exponential(mean = 2))
  for (engine in list(engine_markov(device = "cpu"), engine_renewal(device = "cpu"))) {
    run <- function(x) simulate_spread(x, model, c(I = 30), 0:5, seed = 1, engine = engine)$count
    expect_equal(run(network), run(contact_network(written_matrix(network))))
  }
})

test_that("groups print, and are summarised and drawn by their sizes", {
  network <- by_attribute(c(1, 1, 2, 2, 2, 2, 3, NA), weight = 6, scaling = 1)
  expect_output(print(network), "3 groups of size 1 to 4, mean 2.33, weights 2 to 6")
  expect_output(print(contact_groups("home", scaling = 1)), "by home, weight 1 / \\(size - 1\\)")
  row <- summary(network)
  expect_equal(row[1:9], summary(as_edge_network(network)))
  expect_equal(unlist(row[10:12]), c(groups = 3, mean_size = 7 / 3, max_size = 4))
  drawn <- function(...) expect_silent(ggplot2::ggplot_build(autoplot(network, ...)))$data
  expect_equal(drawn()[[2]]$x, c(1, 2, 4))
  expect_equal(drawn("degree")[[2]]$y, c(2, 2, 4))
  expect_equal(vapply(drawn("graph"), nrow, 0), c(7, 8))
  expect_error(autoplot(network, "mixing"), "no layer with such a plot")
})

test_that("a damaged layer is refused by all that would read it", {
  network <- contact_network(list(clubs = contact_groups(clubs), all = contact_mixing(2)))
  damage <- list(
    list("clubs", "groups", c(1L, 1L, 9L, 1L, 2L)), list("clubs", "offsets", c(0L, 9L, 3L, 5L, 5L)),
    list("clubs", "weights", 1), list("clubs", "weights", c(NA, 1)), list("clubs", "groups", NULL),
    list("all", "groups", c(1L, 2L, 1L, 1L)), list("all", "groups", 1L),
    list("all", "weights", matrix(-1)), list("all", "weights", 1), list("all", "contacts", "a"),
    list("all", "contacts", matrix(NA_real_))
  )
  model <- model_sir(1, dwell_exponential(1))
  for (change in damage) {
    broken <- network
    broken$layers[[change[[1]]]][change[[2]]] <- list(change[[3]])
    expect_error(summary(broken), "damaged")
    expect_error(network_r0(broken, model), "damaged")
    expect_error(tibble::as_tibble(broken), "damaged")
    expect_error(simulate_spread(broken, model), "damaged")
    expect_error(simulate_spread(broken, model, engine = engine_markov()), "damaged|engine_exact")
  }
  network$layers$clubs$weights[1] <- NA
  expect_error(print(network), "damaged")
})

test_that("saved groups and mixing still open", {
  saved <- readRDS(test_path("fixtures", "groups-2.rds"))
  rebuilt <- contact_network(saved$recipes, node_data = saved$network$node_data)
  for (layer in names(saved$recipes)) {
    expect_equal(written_matrix(saved$network, layer), saved$weights[[layer]])
    expect_equal(written_matrix(rebuilt, layer), saved$weights[[layer]])
  }
  expect_equal(state_counts(advance(saved$simulation, 1e4))[["I"]], 6)
  expect_error(contact_network(replace(saved$recipes$home, "format", 99L)), "Upgrade")
})
