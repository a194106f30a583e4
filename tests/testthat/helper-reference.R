paper_seir <- function(beta = 0.25, ...) {
  model_seir(
    beta = beta,
    latent = dwell_lognormal(mean = 5, median = 4),
    infectious = dwell_lognormal(mean = 7.5, median = 5),
    ...
  )
}

er1000 <- function() {
  edges <- read.csv(testthat::test_path("reference", "er1000.csv"))
  contact_network(edges, node_data = data.frame(id = 1:1000))
}

workplace <- function() {
  archive <- shared_file("workplace_InVS_tij.dat.zip")
  records <- read.table(unz(archive, utils::unzip(archive, list = TRUE)$Name[1]))
  suppressMessages(contact_network(data.frame(from = records[[2]], to = records[[3]])))
}

reference_case <- function(name) {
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
  curves <- read.csv(testthat::test_path("reference", "curves.csv"))
  list(
    network = if (real) workplace() else er1000(),
    model = model,
    initial = data.frame(node = if (real) c(492, 938) else 1:10, state = model$states[2]),
    curves = curves[curves$case == name, ]
  )
}

# The largest gap from a reference's mean curves: as a share of the population, and in standard
# errors. Where a count hardly ever varies, the error of its mean is taken as one node in all runs.
# `bias` is the share that is left after allowing 4.5 standard errors.
reference_gap <- function(name, engine, runs, from = 0, until = 50) {
  case <- reference_case(name)
  case$curves <- case$curves[case$curves$time >= from & case$curves$time <= until, ]
  ours <- simulate_spread(
    case$network, case$model, case$initial,
    times = seq(0, until, 2), runs = runs, seed = 1, engine = engine
  )
  cell <- cbind(as.character(case$curves$time), case$curves$state)
  gap <- abs(tapply(ours$count, ours[c("time", "state")], mean)[cell] - case$curves$mean)
  spread <- pmax(case$curves$sd, tapply(ours$count, ours[c("time", "state")], sd)[cell])
  error <- spread * sqrt(1 / runs + 1 / case$curves$runs) + 1 / runs
  n <- case$network$n
  c(share = max(gap) / n, errors = max(gap / error), bias = max(gap - 4.5 * error, 0) / n)
}
