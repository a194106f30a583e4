layered <- contact_network(
  list(
    home = igraph::make_graph(c("a", "b", "a", "c"), directed = FALSE),
    care = data.frame(from = "c", to = "d", weight = 3)
  ),
  node_data = data.frame(id = letters[1:5], age = 1:5)
)
one_way <- contact_network(data.frame(from = c(2, 2), to = c(1, 3)), directed = TRUE)

test_that("summary() and as_tibble() describe each layer", {
  expect_equal(summary(layered), tibble::tibble(
    layer = c("home", "care"), nodes = 5, edges = 2:1, directed = FALSE, mean_degree = c(0.8, 0.4),
    sd_degree = sqrt(c(0.7, 0.3)), max_degree = 2:1, isolated = 2:3, mean_weight = c(1, 3)
  ))
  expect_equal(unlist(summary(one_way)[c("edges", "isolated")]), c(edges = 2, isolated = 0))
  edges <- tibble::as_tibble(layered)
  expect_equal(paste(edges$from, edges$to, edges$weight, edges$layer), c(
    "a b 1 home", "a c 1 home", "c d 3 care"
  ))
  expect_equal(tibble::as_tibble(one_way)$from, c("2", "2"))
  expect_equal(data.frame(layered), as.data.frame(edges))
  expect_equal(as.data.frame(layered, what = "nodes"), data.frame(node = letters[1:5], age = 1:5))
})

test_that("a network is drawn as a graph when small, and by its degrees when large", {
  drawn <- function(...) expect_silent(ggplot2::ggplot_build(autoplot(...)))$data
  expect_equal(vapply(drawn(layered, colour = "age"), nrow, 0), c(3, 5))
  expect_equal(vapply(drawn(one_way), nrow, 0), c(2, 3))
  expect_equal(vapply(drawn(contact_network(igraph::make_empty_graph(2))), nrow, 0), 2)
  large <- contact_network(igraph::make_ring(6000))
  expect_equal(unlist(drawn(large)[[2]][c("x", "y")]), c(x = 2, y = 6000))
  expect_error(autoplot(large, "graph"), "at most 5,000")
  expect_error(autoplot(layered, colour = "sex"), "unknown node attribute")
})
