ages <- c("0-17" = 14, "18-64" = 42, "65+" = 14)
contacts <- list(
  home = labelled(c(1.2, 1.8, 0, 0.6, 1.2, 0, 0, 0, 0.6), names(ages)),
  other = labelled(c(7, 3, 0.5, 1, 7, 0.8, 0.5, 2.4, 1.4), names(ages))
)
shares <- c(0.3, 0.35, 0.15, 0.15, 0.05)

# The contacts at home, as a survey would find them.
home_matrix <- function(network) {
  members <- unclass(table(network$node_data$household, network$node_data$age_group))
  pairs <- crossprod(members) - diag(colSums(members))
  unname(pairs / colSums(members) * max(network$layers$home$weights))
}

test_that("a population has the ages, households and contacts that it was given", {
  town <- expect_silent(census_population(ages, contacts, shares, n = 14000, seed = 1))
  people <- town$node_data
  expect_equal(c(table(people$age_group)), ages * 200)
  size <- tabulate(people$household)
  expect_lt(max(abs(tabulate(size) - shares * length(size))), 2)
  expect_setequal(people$household[people$age_group != "0-17"], seq_along(size))
  expect_equal(summary(town)$layer, c("home", "other"))
  expect_equal(layer_strength(town$layers$home, town$n), sum(ages * contacts$home) / 70)
  direct <- contact_network(contact_mixing(contacts$other, "age_group"), node_data = people)
  expect_equal(town$layers$other, direct$layers$contact)

  at_random <- census_population(ages, contacts["other"], shares, n = 14000, seed = 1)
  expect_equal(max(at_random$layers$home$weights), 1)
  at_random$layers$home$weights <- town$layers$home$weights
  misfit <- function(network) sum(abs(home_matrix(network) - contacts$home))
  expect_lt(misfit(town), misfit(at_random) / 3)
})

test_that("any number of people is housed, by the seed alone", {
  withr::local_seed(1)
  before <- .Random.seed
  for (n in c(1:12, 101)) {
    town <- suppressMessages(census_population(ages, contacts, c("4+" = 1, "2" = 1), n, seed = n))
    expect_lt(max(abs(table(town$node_data$age_group) - ages / 70 * n)), 1)
    expect_equal(summary(town)$nodes, c(n, n))
  }
  build <- function(seed) census_population(ages, contacts, shares, 700, seed)
  expect_identical(build(1), build(1))
  expect_false(identical(build(1), build(2)))
  expect_identical(.Random.seed, before)
})

test_that("without households every setting is mixing", {
  fine <- data.frame(lower.age.limit = c(0, 5, 18, 65), population = c(40, 100, 420, 140))
  town <- census_population(fine, c(contacts, list(travel = 2)))
  expect_equal(names(town$node_data), "age_group")
  expect_equal(levels(town$node_data$age_group), c("[0,5)", "[5,18)", "[18,65)", "65+"))
  expect_equal(tabulate(town$layers$home$groups), c(140, 420, 140))
  expect_equal(summary(town)$mean_degree[3], 2)
})

test_that("bad figures are refused by name", {
  expect_refusal(census_population(unname(ages), contacts), "`names(ages)`")
  expect_refusal(census_population(ages / 70, contacts), "`n` must give the total")
  expect_refusal(census_population(ages * 0, contacts), "some people")
  expect_refusal(census_population(data.frame(a = 1), contacts), "age and population")
  expect_refusal(census_population(c("0-29" = 5), contacts), "match no row")
  expect_refusal(census_population(ages, contacts$home), "named list")
  expect_refusal(census_population(ages, list(home = diag(2))), "must name its rows")
  expect_refusal(census_population(ages, list(home = -1)), "`contacts$home`")
  expect_refusal(census_population(ages, contacts, c(few = 1)), "`households`")
  expect_refusal(census_population(ages, contacts, 1), "only 56 adults")
  expect_refusal(census_population(ages, contacts, n = 1e10), "`n` must be")
})

test_that("Prem and colleagues' tables make a country", {
  read <- function(name) subset(utils::read.csv(shared_file(name)), country == "Kenya")
  entries <- read("prem2021_contacts.csv")
  households <- c(19, 12, 14, 15, 13, 10, 7, 5, 3, 2)
  said <- capture_messages(
    kenya <- census_population(read("prem2021_population.csv"), entries, households, 1e5, seed = 1)
  )
  expect_length(grep("\"all\"|older than", said), 2)
  expect_setequal(names(kenya$layers), c("home", "school", "work", "other"))
  given <- contact_mixing(entries[entries$location == "home", ])$contacts
  expect_gt(stats::cor(c(home_matrix(kenya)[1:15, 1:15]), c(given[1:15, 1:15])), 0.9)
})

test_that("contactdata's tables make a country", {
  skip_if_not_installed("contactdata")
  census <- contactdata::age_df_countries("Kenya")
  read <- function(setting) contactdata::contact_matrix("Kenya", setting)
  settings <- list(home = read("home"), work = read("work"))
  kenya <- suppressMessages(census_population(census, settings, n = 1e5))
  expected <- stats::weighted.mean(rowSums(settings$work), census$population)
  expect_equal(summary(kenya)$mean_degree[2], expected, tolerance = 1e-3)
})
