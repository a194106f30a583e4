# Saves groups and mixing, for tests/testthat/test-network-groups.R. Run it from the package's root
# with the package installed, when a format version rises:
#
#   Rscript tools/make-groups-fixture.R tests/testthat/fixtures/groups-3.rds
#
# A fixture stands for files that users hold, so it is never made again.
library(flashspread)

path <- commandArgs(trailingOnly = TRUE)
stopifnot(length(path) == 1, !file.exists(path))

ages <- c("0-17", "18+")
recipes <- list(
  home = contact_groups("home", weight = 2, scaling = 1),
  clubs = contact_groups(data.frame(node = c(1, 2, 2, 5), group = c(1, 1, 2, 2))),
  other = contact_mixing(matrix(c(3, 2, 4, 6), 2, dimnames = list(ages, ages)), by = "age")
)
people <- data.frame(home = c(1, 1, 1, 2, 2, NA), age = c(5, 9, 40, 30, 30, 70))
network <- contact_network(recipes, node_data = people)

# Each layer as a matrix in which the row infects the column, from the definitions.
pairs <- function(from, to, weight) {
  replace(matrix(0, 6, 6), cbind(c(from, to), c(to, from)), weight)
}
row <- 1 + (people$age >= 18)
weights <- list(
  home = pairs(c(1, 1, 2, 4), c(2, 3, 3, 5), c(1, 1, 1, 2)), clubs = pairs(c(1, 2), c(2, 5), 1),
  other = matrix(c(3, 1, 1, 2), 2)[row, row] * (1 - diag(6))
)
simulation <- advance(start_spread(network, model_si(0.01), seed = 1), 1)

saveRDS(compress = "xz", file = path, list(
  recipes = recipes, network = network, weights = weights, simulation = simulation
))
