# With the packages themselves. Those that need newer ones than Debian's are in tests/newer.

estimate <- function(family, parameters, ..., name = "incubation period", units = "days") {
  skip_if_not_installed("epiparameter")
  suppressMessages(epiparameter::epiparameter(
    "made up",
    epi_name = name, metadata = epiparameter::create_metadata(units = units),
    prob_distribution = epiparameter::create_prob_distribution(family, parameters, ...)
  ))
}
dwell_cdf <- function(x, age) 1 - dwell_survival(as_dwell(x), age)

test_that("an epiparameter is its distribution, whole, truncated or in days", {
  gamma <- c(shape = 2, scale = 3)
  expect_equal(as_dwell(estimate("gamma", gamma)), dwell_gamma(shape = 2, scale = 3))
  ages <- c(0.5, 1.5, 4.2, 9.9)
  expect_equal(
    dwell_cdf(estimate("lnorm", c(meanlog = 1, sdlog = 0.5)), ages), plnorm(ages, 1, 0.5),
    tolerance = 1e-6
  )
  expect_equal(
    dwell_cdf(estimate("gamma", gamma, truncation = 10), ages),
    pgamma(ages, 2, 1 / 3) / pgamma(10, 2, 1 / 3),
    tolerance = 1e-6
  )
  daily <- estimate("gamma", gamma, discretise = TRUE)
  expect_equal(dwell_cdf(daily, ages), cumsum(density(daily, 0:9))[ceiling(ages)], tolerance = 1e-6)
})

test_that("an epiparameter that is no stay in a state is pointed out", {
  gamma <- c(shape = 2, scale = 3)
  expect_warning(as_dwell(estimate("gamma", gamma, name = "serial interval")), "two people")
  expect_warning(as_dwell(estimate("gamma", gamma, units = "weeks")), "in weeks")
  offspring <- estimate("pois", c(mean = 2), name = "offspring distribution")
  expect_error(as_dwell(offspring), "must be a delay")
  expect_error(as_dwell(estimate("gamma", NA)), "no distribution with parameters")
  expect_error(as_dwell(estimate("norm", c(mean = 1, sd = 2), discretise = TRUE)), "negative time")
  several <- c(estimate("gamma", gamma), estimate("gamma", gamma + 1))
  expect_error(as_dwell(several), "one estimate, not 2")
})

test_that("an epicontacts object is a network, and a run's tree is one", {
  skip_if_not_installed("epicontacts")
  traced <- epicontacts::make_epicontacts(
    data.frame(id = c("c", "a", "alone"), age = c(30, 10, 50)),
    data.frame(from = c("a", "c", NA), to = c("c", "unlisted", "a"), weight = 2:4)
  )
  expect_message(network <- contact_network(traced), "Dropped 1 contact")
  expect_equal(network$names, c("c", "a", "alone", "unlisted"))
  expect_equal(network$node_data$age, c(30, 10, 50, NA))
  graph <- igraph::as.igraph(network)
  expect_equal(graph["c", c("a", "alone", "unlisted")], c(a = 2, alone = 0, unlisted = 3))

  network <- random_network(100, 6, seed = 1)
  run <- simulate_spread(network, fit_model(0.2), c(I = 2), events = TRUE, seed = 1)
  cases <- line_list(run)
  cases <- cases[cases$to_state == "I", ]
  tree <- epicontacts::make_epicontacts(cases, transmissions(run), "node", "from", "to", TRUE)
  expect_gt(nrow(cases), 10)
  expect_true(all(epicontacts::get_degree(tree, "in", only_linelist = TRUE) == 1))
  back <- igraph::as.igraph(suppressMessages(contact_network(tree)))
  expect_true(igraph::is_directed(back))
  expect_equal(igraph::ecount(back), nrow(cases))
})

test_that("posterior takes a fit", {
  skip_if_not_installed("posterior")
  fit <- small_fit()
  medians <- posterior::summarise_draws(fit, "median")
  expect_equal(stats::setNames(as.numeric(medians$median), medians$variable), coef(fit))
  expect_equal(posterior::ndraws(posterior::as_draws_matrix(fit)), 50)
})

test_that("hubUtils reads the same rules, and takes the submission", {
  skip_if_not_installed("hubUtils")
  hub <- withr::local_tempdir()
  dir.create(file.path(hub, "hub-config"))
  file.copy(hub_file(), file.path(hub, "hub-config"))
  config <- hubUtils::read_config(hub)
  table <- submit(tasks = config)
  expect_identical(table, submit(tasks = hub))
  expect_equal(setdiff(names(table), hubUtils::std_colnames), hubUtils::get_task_id_names(config))
  expect_true(all(format(table$reference_date) %in% hubUtils::get_round_ids(config)))
  table$model_id <- "team-model"
  expect_s3_class(expect_silent(hubUtils::as_model_out_tbl(table)), "model_out_tbl")
})
