# Runs each engine from a library, and writes counts.csv there. The arguments are the library and
# the CUDA mode that it was built in: yes, no or emulated.
path <- commandArgs(trailingOnly = TRUE)[1]
mode <- commandArgs(trailingOnly = TRUE)[2]
library(flashspread, lib.loc = path)

network <- random_network(2000, mean_degree = 8, seed = 1)
model <- model_seir(
  beta = 0.25,
  latent = dwell_lognormal(mean = 5, median = 4),
  infectious = dwell_lognormal(mean = 7.5, median = 5)
)
counts_from <- function(engine) {
  runs <- simulate_spread(
    network, model,
    initial = c(E = 20), times = 0:60, runs = 2, seed = 1, engine = engine
  )
  stopifnot(runs$count[runs$state == "R" & runs$time == 60] > 1000)
  as.numeric(runs$count)
}
on_cpu <- counts_from(engine_renewal(device = "cpu"))
write.csv(cbind(counts_from(engine_exact()), on_cpu), file.path(path, "counts.csv"))

cuda <- cuda_info()
stopifnot(
  cuda$compiled == (mode != "no"),
  cuda$emulated == (mode == "emulated"),
  cuda$available || mode != "emulated",
  identical(counts_from(engine_renewal(device = "auto")), on_cpu)
)
if (cuda$available) {
  stopifnot(identical(counts_from(engine_renewal(device = "cuda")), on_cpu))
} else {
  refusal <- tryCatch(counts_from(engine_renewal(device = "cuda")), error = conditionMessage)
  squeeze <- function(text) gsub("[[:space:]]", "", text)
  stopifnot(nzchar(cuda$reason), grepl(squeeze(cuda$reason), squeeze(refusal), fixed = TRUE))
}
