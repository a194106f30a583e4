survey <- labelled(c(8, 6, 2, 5), c("child", "adult"))
rows_for <- function(values, labels) {
  recipe <- contact_mixing(labelled(0, labels), by = "age")
  contact_network(recipe, node_data = data.frame(age = values))$layers$contact$groups
}
matrix_of <- function(x) contact_mixing(x)$contacts

test_that("the arc from b to a has the contacts of a with b, over the others in b", {
  contacts <- labelled(c(8, 6, 3, 5), c("child", "adult"))
  people <- data.frame(kind = c("adult", "child", "adult", "child", "adult"))
  network <- contact_network(contact_mixing(contacts, "kind"), node_data = people)
  arcs <- written_matrix(network)
  expect_equal(arcs[c(1, 4), 2], c(6 / 3, 8 / 1))
  expect_equal(arcs[c(2, 3), 1], c(3 / 2, 5 / 2))
  expect_equal(colSums(arcs), c(8, 14, 8, 14, 8))
  expect_equal(t(layer_matrix(as_edge_network(network), 1, "incoming")), arcs)
  expect_equal(network_strength(network), 52 / 5)
  expect_equal(written_matrix(contact_network(contact_mixing(6, sizes = 4))), 2 - 2 * diag(4))
})

test_that("sizes make the people", {
  network <- contact_network(contact_mixing(survey, "age", sizes = c(adult = 30, child = 10)))
  expect_equal(network$node_data$age, factor(rep(c("child", "adult"), c(10, 30)), rownames(survey)))
  expect_message(even <- contact_mixing(diag(2), sizes = 5), "Each of the 2 groups has 5")
  expect_equal(as.vector(table(contact_network(even)$node_data$group)), c(5, 5))
  named <- contact_network(contact_mixing(diag(2), sizes = table(c("b", "a", "a", "b", "b"))))
  expect_equal(as.character(named$node_data$group), c("a", "a", "b", "b", "b"))
  both <- list(a = contact_mixing(survey, sizes = c(0.1, 0.3) * 30), b = contact_mixing(survey))
  expect_equal(summary(contact_network(both))$max_size, c(9, 9))

  expect_refusal(contact_mixing(survey, sizes = 1:3), "one number for each group: 2, not 3")
  expect_refusal(contact_mixing(survey, sizes = c(child = 5)), "one number for each group")
  expect_refusal(contact_mixing(survey, sizes = c(kid = 1, adult = 2)), "kid")
  expect_refusal(contact_mixing(survey, sizes = c(adult = 1, adult = 2)), "no number for")
  expect_refusal(contact_mixing(survey, sizes = c(0.2, 0.8)), "whole numbers")
  expect_refusal(contact_mixing(1, sizes = 0), "at least one person")
  expect_refusal(contact_mixing(1, sizes = 1e12), "at most 2,147,483,646 nodes")
  people <- data.frame(group = rep(c("child", "adult"), 6))
  expect_error(contact_network(both$a, node_data = people), "does not have the `sizes`")
})

test_that("ages are cut by labels in each usual style", {
  ages <- c(0, 4, 4.9, 5, 17.5, 18, 99)
  styles <- list(
    c("[0,5)", "[5,18)", "[18,Inf)"), c("0-4", "5-17", "18+"), c("0-5", "5-18", "18+"),
    c("00_05", "05_18", "18_100"), c("<5", "5 to 17 years", "18 and over"),
    c("Under 5", "5\u201317", ">=18"), c("[00,05)", "[05,18)", "[18,99]")
  )
  for (labels in styles) {
    expect_equal(rows_for(ages, labels), c(1, 1, 1, 2, 2, 3, 3))
    expect_equal(rows_for(ages, rev(labels)), c(3, 3, 3, 2, 2, 1, 1))
  }
  expect_equal(rows_for(ages[-1], c("(0,5]", "(5,18]", "(18,Inf]")), c(1, 1, 1, 2, 2, 3))
  expect_equal(rows_for(c(0.5, 1, 4, 5), c("0", "1-4", "5+")), c(1, 2, 2, 3))
  expect_equal(rows_for(c(1e5, 2), c("2", "100000")), c(2, 1))
  expect_equal(rows_for(c("10-17", "0-4", "5-9", "18+"), styles[[1]]), c(2, 1, 2, 3))
  expect_message(expect_equal(rows_for(c(9, 95), c("0-74", "75-79")), 1:2), "older than")
})

test_that("labels that do not match are refused", {
  expect_error(rows_for(c("child", "Adult"), rownames(survey)), "such as \"Adult\"")
  expect_error(rows_for(c(5, 40), rownames(survey)), "match no row")
  expect_error(rows_for(c(7, 40), c("5-9", "10-14")), "such as 40")
  expect_error(rows_for(c(-1, 7, Inf), c("0-4", "10+")), "such as -1, 7, and Inf")
  expect_error(rows_for("0-9", c("0-4", "5+")), "match no row")
  expect_error(rows_for(3, c("0\x964", "5+")), "match no row")
  expect_error(rows_for(3, c("0-9", "5+")), "overlap")

  unnamed <- function(values) {
    contact_network(contact_mixing(diag(2), "g"), node_data = data.frame(g = values))
  }
  expect_equal(unnamed(c(2, 2, 1, 1))$layers$contact$groups, c(2, 2, 1, 1))
  expect_message(unnamed(factor(c("b", "b", "a", "a"), c("b", "a"))), "\"b\" and \"a\"")
  expect_error(unnamed(c("a", "b")), "no names")
  expect_error(unnamed(1:3), "3 values")
})

test_that("empty groups, groups of one and people with no group are reported", {
  build <- function(...) {
    contact_network(contact_mixing(diag(2) + survey * 0), node_data = data.frame(group = c(...)))
  }
  expect_message(network <- build("adult", "adult"), "Nobody is in \"child\"")
  expect_equal(network$layers$contact$weights, diag(0:1))
  expect_message(network <- build("adult", "adult", "child"), "\"child\" has only one person")
  expect_equal(network$layers$contact$weights, diag(0:1))
  expect_message(network <- build("adult", "adult", NA, "child", "child"), "to 1 node whose")
  expect_equal(rowSums(written_matrix(network)), c(1, 1, 0, 1, 1))
  ring <- data.frame(from = c("a", "b"), to = c("b", "c"))
  pair <- contact_network(contact_mixing(1), node_data = data.frame(id = c("c", "a")))
  expect_equal(rowSums(written_matrix(contact_network(list(p = pair, r = ring)))), c(1, 0, 1))
})

test_that("a matrix that is far from reciprocal is reported", {
  build <- function(contacts, sizes) contact_network(contact_mixing(contacts, sizes = sizes))
  expect_silent(build(survey, c(100, 300)))
  expect_silent(build(survey, c(100, 250)))
  expect_message(build(t(survey), c(100, 300)), "may be transposed")
  expect_message(build(labelled(c(9, 8, 1, 9), 1:2), c(50, 50)), "400 contacts.*50 in return")
})

test_that("a matrix is read from each of its forms", {
  long <- data.frame(
    country = "X", age = rownames(survey), contact_age = rep(rownames(survey), each = 2),
    contacts = c(survey)
  )
  forms <- list(
    survey[, 2:1], `rownames<-`(survey, NULL), as.data.frame(survey), as.table(survey), long,
    long[c(1, 3, 2, 4)], data.frame(age = rownames(survey), survey), list(matrix = survey)
  )
  for (form in forms) expect_equal(matrix_of(form), survey)
  ages <- labelled(1:4, c("0-4", "5+"))
  expect_equal(matrix_of(data.frame(ages)), ages)
  expect_equal(matrix_of(as.data.frame(unname(ages))), unname(ages))

  expect_refusal(contact_mixing(survey[, c(1, 2, 2)]), "square")
  expect_refusal(contact_mixing(replace(survey, 2, NA)), "Row \"adult\" has NA in column \"child\"")
  expect_refusal(contact_mixing(-survey), "from 0")
  expect_refusal(contact_mixing(NA), "one number or a square matrix")
  expect_refusal(contact_mixing(1:4), "one number or a square matrix")
  expect_refusal(contact_mixing(`colnames<-`(survey, 1:2)), "same groups")
  expect_refusal(contact_mixing(labelled(1, c("a", "a"))), "twice")
  expect_refusal(contact_mixing(long[-1, ]), "one row for each pair")
  expect_refusal(contact_mixing(rbind(long, transform(long, country = "Y"))), "all vary")
  expect_refusal(contact_mixing(diag(2001)), "at most 2,000 groups")
})

test_that("contactdata's objects are taken as they come", {
  skip_if_not_installed("contactdata")
  contacts <- contactdata::contact_matrix("Kenya")
  expect_equal(matrix_of(contactdata::contact_df_countries("Kenya")), contacts)
  census <- contactdata::age_df_countries("Kenya")
  sizes <- stats::setNames(round(census$population / 1000), census$age)
  build <- function(x) {
    suppressMessages(contact_network(contact_mixing(x, sizes = sizes)), "flashspread_oldest")
  }
  expect_equal(summary(expect_silent(build(contacts)))$max_degree, max(rowSums(contacts)))
  expect_message(build(t(contacts)), "may be transposed")
})

test_that("socialmixr's objects are taken as they come", {
  withr::local_envvar(TZ = "UTC")
  skip_if_not_installed("socialmixr", "0.7.0")
  quietly <- function(x) suppressWarnings(suppressMessages(x))
  limits <- c(0, 5, 18, 65)
  polymod <- socialmixr::polymod
  old <- quietly(socialmixr::contact_matrix(polymod, "United Kingdom", age_limits = limits))
  people <- data.frame(age = 0:79)
  network <- expect_silent(contact_network(contact_mixing(old, "age"), node_data = people))
  expect_equal(colSums(written_matrix(network))[limits + 1], unname(rowSums(old$matrix)))
  transposed <- contact_mixing(t(old$matrix), "age")
  expect_message(contact_network(transposed, node_data = people), "may be transposed")

  grouped <- quietly(socialmixr::assign_age_groups(polymod, age_limits = limits))
  new <- quietly(socialmixr::compute_matrix(grouped))
  expect_equal(unname(matrix_of(new)), unname(new$matrix))
  census <- data.frame(age = rownames(new$matrix), population = 1e7)
  expect_error(contact_mixing(quietly(socialmixr::per_capita(new, census))), "per capita")
  expect_error(contact_mixing(quietly(socialmixr::split_matrix(new, census))), "split")
  counted <- quietly(socialmixr::compute_matrix(grouped, counts = TRUE))
  expect_error(contact_mixing(counted), "counts")
})

test_that("mixing prints, is summarised and drawn, and needs the exact engine", {
  recipe <- contact_mixing(survey, sizes = c(1e4, 3e4))
  expect_output(print(recipe), "2 groups by group, 40,000 nodes")
  network <- contact_network(recipe)
  expect_output(print(network), "mixing among 2 groups, mean contacts 8.75")
  expect_equal(with(summary(network), c(mean_degree, groups, edges)), c(8.75, 2, NA))
  plot <- autoplot(network)
  expect_silent(ggplot2::ggplot_build(plot))
  expect_equal(with(plot$data, contacts[group == "child" & contact_group == "adult"]), 6)
  expect_error(autoplot(network, "graph"), "no graph to draw")
  ring <- contact_network(list(ring = igraph::make_ring(5), other = contact_mixing(2)))
  expect_message(autoplot(ring, "graph"), "leaves out the mixing")
  expect_error(tibble::as_tibble(network), "limit is 50,000,000")
  expect_error(simulate_spread(recipe, model_si(1), engine = engine_markov()), "engine_exact")
})

test_that("a response on a layer that needs the exact engine is sent to no other engine", {
  model <- spread_model(infection("S", "I", "I", 1, response = sqrt))
  mixed <- contact_mixing(3, sizes = 10)
  timed <- random_partnerships(20, 2, 5, 10, seed = 1)
  for (engine in list(engine_exact(), engine_renewal())) {
    expect_error(simulate_spread(mixed, model, engine = engine), "No engine can run")
    expect_error(simulate_spread(timed, model, engine = engine), "No engine can run")
  }
  expect_error(advance(start_spread(mixed, model_si(1)), 1, model = model), "No engine can run")
  homes <- contact_network(contact_groups("home"), node_data = data.frame(home = c(1, 1, 2, 2)))
  expect_error(simulate_spread(homes, model), "engine_renewal")
})

test_that("messages call the matrix `contacts`, or name its layer", {
  recipe <- contact_mixing(matrix(1, 2, 2, dimnames = list(c("a", "b"), c("a", "b"))))
  people <- data.frame(group = c("a", "a", "z"))
  expect_error(contact_network(recipe, node_data = people), "no row of `contacts`")
  expect_error(contact_network(list(school = recipe), node_data = people), "x\\$school")
})

test_that("a plot of degrees has ticks for mean contacts that are not whole", {
  network <- contact_network(
    list(one = contact_mixing(0.4), two = contact_mixing(diag(c(0.2, 0.6)))),
    node_data = data.frame(group = rep(1:2, 5))
  )
  panels <- ggplot2::ggplot_build(autoplot(network, type = "degree"))$layout$panel_params
  ticks <- lapply(panels, function(panel) as.vector(stats::na.omit(panel$x$breaks)))
  expect_equal(ticks[[1]], 0.4)
  expect_equal(range(ticks[[2]]), c(0.2, 0.6))
})
