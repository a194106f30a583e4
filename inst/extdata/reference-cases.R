# The set-ups behind curves.csv.

paper_seir <- function(beta = 0.25, ...) {
  model_seir(
    beta = beta,
    latent = dwell_lognormal(mean = 5, median = 4),
    infectious = dwell_lognormal(mean = 7.5, median = 5),
    ...
  )
}

read_reference <- function(file) {
  utils::read.csv(system.file("extdata", file, package = "flashspread", mustWork = TRUE))
}

er1000 <- function() {
  contact_network(read_reference("er1000.csv"), node_data = data.frame(id = 1:1000))
}

workplace_network <- function(archive) {
  records <- utils::read.table(unz(archive, utils::unzip(archive, list = TRUE)$Name[1]))
  suppressMessages(contact_network(data.frame(from = records[[2]], to = records[[3]])))
}

# `archive` is the path of SocioPatterns' workplace_InVS_tij.dat.zip, for "seir_workplace" alone.
reference_case <- function(name, archive) {
  recovery <- dwell_exponential(rate = 0.15)
  model <- switch(name,
    seir_er = paper_seir(),
    sir_markov_er = model_sir(0.25, recovery),
    sis_markov_er = model_sis(0.25, recovery),
    sis_weibull_er = model_sis(0.05, dwell_weibull(shape = 3, scale = 6)),
    sir_shedding_er = model_sir(1, dwell_gamma(mean = 6, sd = 2), function(age) age / 32),
    seir_workplace = model_seir(
      0.004, dwell_gamma(shape = 4, rate = 2), dwell_weibull(shape = 2, scale = 5)
    )
  )
  real <- name == "seir_workplace"
  curves <- read_reference("curves.csv")
  list(
    network = if (real) workplace_network(archive) else er1000(),
    model = model,
    initial = data.frame(node = if (real) c(492, 938) else 1:10, state = model$states[2]),
    curves = curves[curves$case == name, ],
    simulator = if (name == "sir_shedding_er") "NEXTNetR" else "EoN"
  )
}

# The gaps between the mean counts of `runs` and a case's curves, and their standard errors. Where a
# count hardly ever varies, the error of its mean is taken as one node in all runs.
reference_gaps <- function(runs, curves) {
  size <- length(unique(runs$run))
  cell <- cbind(as.character(curves$time), curves$state)
  over_runs <- function(f) tapply(runs$count, runs[c("time", "state")], f)[cell]
  spread <- pmax(curves$sd, over_runs(stats::sd))
  list(
    gap = abs(over_runs(mean) - curves$mean),
    error = spread * sqrt(1 / size + 1 / curves$runs) + 1 / size
  )
}

# The convergence sweep of Shakeri, Moradi-Jamei, Vajdi and Ardjmand. NA is their exact reference.
paper_sweep <- function() {
  data.frame(
    epsilon = c(0.005, 0.01, 0.03, 0.05, 0.1, NA),
    peak = c(0.379, 0.383, 0.378, 0.380, 0.379, 0.314),
    final = c(0.935, 0.934, 0.925, 0.925, 0.923, 0.863),
    steps = c(5912, 2912, 995, 696, 523, NA)
  )
}
