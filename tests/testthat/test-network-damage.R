weighted_network <- function(directed) {
  graph <- igraph::sample_gnm(1500, 2600, directed = directed)
  hub <- igraph::add_edges(graph, rbind(700, 1:1500)[, -700])
  contact_network(igraph::set_edge_attr(hub, "weight", value = runif(igraph::ecount(hub))))
}

damage_of <- function(network) {
  tryCatch(cpp_validate_network(network) %||% "none", error = conditionMessage)
}

edit_rows <- function(network, part, edit, side = "outgoing") {
  network$layers$contact[[side]][[part]] <- edit(network$layers$contact[[side]][[part]])
  network
}

test_that("a change to any one number is noticed", {
  withr::local_seed(1)
  for (side in c("undirected", "outgoing", "incoming")) {
    network <- weighted_network(side != "undirected")
    side <- sub("undirected", "outgoing", side)
    expect_equal(damage_of(network), "none")
    for (part in c("offsets", "neighbours", "weights")) {
      size <- length(network$layers$contact[[side]][[part]])
      found <- vapply(c(1, 1024, 1025, size, sample(size, 100)), function(i) {
        change <- sample(c(-1L, 1L, NA, 2000L, -2000L, 2000000000L), 1)
        damage_of(edit_rows(network, part, function(x) replace(x, i, x[i] + change), side))
      }, character(1))
      expect_match(found, "^`network` is damaged: in layer 1")
    }
  }
})

test_that("the error says what is wrong", {
  ring <- contact_network(data.frame(from = 1:5, to = c(2:5, 1), weight = 2))
  expect_damage <- function(part, edit, how) {
    expect_match(damage_of(edit_rows(ring, part, edit)), how)
  }
  expect_damage("offsets", as.double, "not n \\+ 1 integers")
  expect_damage("offsets", function(x) replace(x, 2, 9L), "do not rise")
  expect_damage("neighbours", function(x) x[-1], "not as many integers")
  expect_damage("neighbours", function(x) replace(x, 2, 5L), "out of range")
  expect_damage("neighbours", function(x) replace(x, 1, 0L), "the node itself")
  expect_damage("neighbours", function(x) replace(x, 1:2, x[2:1]), "out of order")
  expect_damage("neighbours", function(x) replace(x, 1, 2L), "not the same both ways")
  expect_damage("weights", as.integer, "not one double")
  for (bad in c(0, -0, -1, -Inf, Inf, NaN, 1e300)) {
    expect_damage("weights", function(x) rep(bad, 10), "a weight is")
  }
  expect_equal(damage_of(edit_rows(ring, "weights", function(x) x / 3)), "none")
})

test_that("order is checked across the blocks in which arcs are read", {
  star <- contact_network(igraph::make_star(3000, "undirected"))
  swapped <- edit_rows(star, "neighbours", function(x) replace(x, 1024:1025, x[1025:1024]))
  expect_match(damage_of(swapped), "out of order")
})

test_that("a layer's two sides must agree", {
  arrows <- contact_network(igraph::make_ring(5, directed = TRUE))
  with_layer <- function(...) {
    arrows$layers$contact[names(list(...))] <- list(...)
    damage_of(arrows)
  }
  expect_match(with_layer(incoming = arrows$layers$contact$outgoing), "do not match")
  expect_match(with_layer(incoming = NULL), "only if it is directed")
  expect_match(with_layer(directed = FALSE), "only if it is directed")
  expect_match(with_layer(directed = FALSE, incoming = NULL), "not the same both ways")
  expect_match(damage_of(edit_rows(arrows, "weights", function(x) rep(2, 5))), "only one of")
})

test_that("a broken structure is an error wherever it is met", {
  ring <- contact_network(igraph::make_ring(5))
  edits <- list(
    n = 6L, n = 5, n = NA_integer_, n = NULL, layers = list(), layers = list(a = 1), layers = "a"
  )
  for (i in seq_along(edits)) {
    broken <- replace(ring, names(edits)[i], edits[i])
    expect_match(damage_of(broken), "`network` is damaged")
    expect_error(contact_network(broken), "`x` is damaged")
    expect_error(print(broken), "`x` is damaged")
  }
  expect_error(contact_network(replace(ring, "names", "a")), "one name for each node")
  expect_error(contact_network(replace(ring, "format", 99L)), "newer than")
  expect_error(contact_network(structure(1, class = "contact_network")), "damaged")
  expect_error(igraph::as.igraph(edit_rows(ring, "neighbours", rev)), "damaged")
})
