names_of <- function(from, to) contact_network(data.frame(from = from, to = to))$names

test_that("ids stay text, in an order that no locale changes", {
  expect_equal(names_of(c(1e5, 9), c(3e9, -0)), c("0", "9", "100000", "3000000000"))
  expect_equal(names_of(100000L, "9"), c("9", "100000"))
  expect_equal(names_of(c("7", "10"), "007"), c("007", "7", "10"))
  expect_equal(names_of(factor(c("b", "Z"), c("unused", "b", "Z")), "a"), c("Z", "a", "b"))
  skip_if_not_installed("bit64")
  long <- c("9007199254740992", "9007199254740993")
  expect_equal(names_of(bit64::as.integer64(long), 1), c("1", long))
})

test_that("encodings do not split a name", {
  name <- "Zo\u00eb"
  spellings <- c(name, iconv(name, "UTF-8", "latin1"), rawToChar(charToRaw(name)))
  expect_equal(names_of(spellings, c("a", "b", "c")), c(name, "a", "b", "c"))
  withr::local_locale(c(LC_CTYPE = "C"))
  expect_equal(names_of(spellings, c("a", "b", "c")), c(name, "a", "b", "c"))
  expect_error(names_of(rawToChar(as.raw(c(90, 235))), "a"), "not valid text")
})

test_that("ids that cannot be names are refused", {
  expect_error(names_of(c("a", NA), "b"), "`x\\$from` has a missing node id, at position 2")
  expect_error(names_of("a", ""), "`x\\$to` has a missing or empty node id")
  expect_error(names_of(0.5, 1), "must be whole")
  expect_error(names_of(2^53, 1), "below 2\\^53")
  expect_error(names_of(TRUE, FALSE), "must be node ids")
  twins <- igraph::set_vertex_attr(igraph::make_ring(3), "name", value = c("a", "b", "a"))
  expect_error(contact_network(twins), 'more than one node called "a"')
})

test_that("node data orders named nodes and keeps people without contacts", {
  edges <- data.frame(from = 1e5, to = 2)
  people <- data.frame(age = c(30, 40, 50), id = c("7", "100000", "2"))
  network <- contact_network(edges, node_data = people)
  expect_equal(network$names, people$id)
  expect_equal(network$node_data, tibble::tibble(age = people$age))
  expect_equal(node_degrees(network), c(0, 1, 1))
  expect_identical(contact_network(contact_network(edges), node_data = people), network)
  first_column <- data.frame(person = people$id, age = people$age)
  expect_identical(contact_network(edges, node_data = first_column), network)
  expect_error(contact_network(edges, node_data = people[1:2, ]), "no row for 1 node")
  expect_error(contact_network(edges, node_data = people[c(1:3, 3), ]), "more than one node")
  expect_error(contact_network(edges, node_data = 1:3), "`node_data` must be a data frame")
})

test_that("node data describes unnamed nodes by position", {
  ring <- igraph::set_vertex_attr(igraph::make_ring(3), "ward", value = c("x", "y", "z"))
  with_data <- function(...) contact_network(ring, node_data = data.frame(...))
  expect_equal(with_data(age = 3:1)$node_data, tibble::tibble(ward = c("x", "y", "z"), age = 3:1))
  expect_identical(with_data(node = c(3, 1, 2), age = c(1L, 3L, 2L)), with_data(age = 3:1))
  expect_equal(with_data(ward = 1:3)$node_data, tibble::tibble(ward = 1:3))
  expect_equal(with_data(name = c("c", "a", "b"))$names, c("c", "a", "b"))
  expect_error(with_data(age = 1:2), "one row for each: 3, not 2")
})

test_that("layers are matched by name, and their attributes combined", {
  graph <- function(names, age) {
    igraph::graph_from_data_frame(data.frame(names[1], names[2]), FALSE, data.frame(names, age))
  }
  home <- graph(c("c", "a"), c(3, 1))
  network <- contact_network(list(home = home, work = contact_network(graph(c("b", "c"), 2:3))))
  expect_named(network$layers, c("home", "work"))
  expect_equal(network$names, c("a", "b", "c"))
  expect_equal(network$node_data$age, 1:3)
  expect_equal(layer_matrix(network, "home")[3, ], c(1, 0, 0))
  expect_equal(layer_matrix(network, "work")[3, ], c(0, 1, 0))
  expect_error(contact_network(list(a = home, b = graph(c("b", "c"), 8:9))), "disagree about")
  expect_error(contact_network(list(all = network)), "`x\\$all` must have one layer, not 2")
  expect_error(contact_network(list(a = home, b = 1)), "`x\\$b` must be a graph")
  for (bad in list(list(), list(home), list(a = home, a = home))) {
    expect_error(contact_network(bad), "a name of its own")
  }
})

test_that("unnamed layers are matched by position if their sizes agree", {
  ring <- igraph::make_ring(4)
  network <- contact_network(list(a = ring, b = 1 - diag(4)))
  expect_identical(network$layers$a, contact_network(ring)$layers$contact)
  expect_equal(layer_matrix(network, "b"), 1 - diag(4))
  expect_error(contact_network(list(a = ring, b = 1 - diag(3))), "`x\\$b` has 3 nodes")
  expect_error(contact_network(list(a = ring, b = data.frame(1, 2))), "`x\\$a` has 4 nodes")
})

test_that("nodes are found by name where there are names, and otherwise by position", {
  named <- contact_network(data.frame(from = c(1e5, 3), to = 2))
  expect_identical(match_nodes(named, c(2, 1e5)), c(1L, 3L))
  expect_identical(match_nodes(named, factor("3")), 2L)
  expect_error(match_nodes(named, 1, "nodes"), '`nodes` names an unknown node: "1"')
  expect_identical(node_labels(named, c(3, NA)), c("100000", NA))
  expect_identical(node_labels(named, NA), NA_character_)

  unnamed <- contact_network(igraph::make_ring(3))
  expect_identical(match_nodes(unnamed, c(3, 1)), c(3L, 1L))
  expect_identical(match_nodes(unnamed, factor(3)), 3L)
  for (bad in list(0, 4, 1.5, Inf, "a")) {
    expect_error(match_nodes(unnamed, bad), "positions from 1 to 3")
  }
  expect_error(match_nodes(unnamed, NA), "missing node id")
  expect_error(match_nodes(unnamed, TRUE), "must be node ids")
  expect_identical(node_labels(unnamed, c(3, NA)), c(3L, NA))
})

test_that("a misspelt attribute suggests the near one", {
  network <- contact_network(igraph::make_ring(3), node_data = data.frame(group = 4:6))
  expect_identical(node_attribute(network, "group"), 4:6)
  expect_error(node_attribute(network, "gruop"), 'Did you mean "group"')
})
