# paper_seir(), er1000(), reference_case() and reference_gaps()
source(system.file("extdata", "reference-cases.R", package = "flashspread"), local = TRUE)

shared_case <- function(name) {
  reference_case(name, shared_file("workplace_InVS_tij.dat.zip"))
}

# The gaps from a case's mean `curves`, or from some of their rows. `...` goes to simulate_spread().
simulated_gaps <- function(case, runs, curves = case$curves, ...,
                           interventions = case[["interventions"]]) {
  ours <- simulate_spread(
    case$network, case$model, case$initial,
    times = seq(0, max(curves$time), 2), runs = runs, seed = 1,
    interventions = interventions, ...
  )
  reference_gaps(ours, curves)
}

# The largest gap from a case's mean curves, from enough runs that none of our means has a standard
# error above `error`. Both are shares of the population. Runs differ most while an epidemic is
# steep, so most of them stop after that.
largest_gap <- function(name, error, ...) {
  case <- shared_case(name)
  curves <- case$curves
  curves$needed <- ceiling((curves$sd / (error * case$network$n))^2)
  steep <- curves$time <= max(curves$time[curves$needed > max(curves$needed) / 4])
  gaps <- lapply(split(curves, steep), function(part) {
    simulated_gaps(case, max(part$needed, 10), part, ...)$gap
  })
  max(unlist(gaps)) / case$network$n
}
