# Saves a rule, a paused run with actions waiting and a result, for
# tests/testthat/test-formats-policy.R. Run it from the package's root with the package installed,
# when one of their format versions rises:
#
#   Rscript tools/make-policy-fixture.R tests/testthat/fixtures/policy-3.rds
#
# A fixture stands for files that users hold, so it is never made again.
library(flashspread)

path <- commandArgs(trailingOnly = TRUE)
stopifnot(length(path) == 1, !file.exists(path))

# Nothing here is left to chance, so that any version's random numbers give one course.
network <- contact_network(data.frame(from = letters[1:4], to = letters[2:5]), directed = FALSE)
model <- model_seir(0, latent = dwell_fixed(1), infectious = dwell_fixed(4))
initial <- data.frame(node = c("b", "c"), state = c("E", "I"), time_in_state = c(0, 0.5))
test <- test_person(
  "I", treat_as_case(),
  negative = list(release_person(), move_person("S", "R")),
  sensitivity = data.frame(age = c(0, 9), value = 1), delay = 1, capacity = 5
)
rules <- list(
  on_entry("I",
    end = 2, cases = isolate_person(dwell_fixed(3)),
    contacts = trace_contacts(isolate_person(4, factor = 0.5), test, delay = 1)
  ),
  screening = on_schedule(c(2, 6), test_person("I"))
)
spread <- function(f, ...) {
  f(network, model, initial, seed = 1, interventions = rules, events = TRUE, ...)
}
saved <- list(
  network = network, model = model, initial = initial, rules = rules,
  paused = advance(spread(start_spread), c(1, 2, 2.5)),
  runs = spread(simulate_spread, times = c(0, 1, 2, 2.5, 5, 10))
)
saveRDS(saved, path, version = 3, compress = "xz")
