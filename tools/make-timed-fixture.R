# Saves networks of timed contacts, for tests/testthat/test-temporal-layer.R. Run it from the
# package's root with the package installed, when the network's format version rises:
#
#   Rscript tools/make-timed-fixture.R tests/testthat/fixtures/timed-3.rds
#
# A fixture stands for files that users hold, so it is never made again.
library(flashspread)

path <- commandArgs(trailingOnly = TRUE)
stopifnot(length(path) == 1, !file.exists(path))

chain <- data.frame(from = c("a", "b"), to = c("b", "c"))
networks <- list(
  repeating = temporal_network(
    cbind(chain, start = c(24, 12), end = c(48, 18)),
    unit = "hours", period = 168
  ),
  dated = temporal_network(cbind(chain, date = as.Date("2024-03-02") + c(0, 2)), directed = TRUE),
  drawn = random_partnerships(10, 1, duration = 5, until = 10, seed = 1)
)
saveRDS(networks, path, version = 3, compress = "xz")
