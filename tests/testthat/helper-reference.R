# paper_seir(), er1000(), reference_case() and reference_gaps()
source(system.file("extdata", "reference-cases.R", package = "flashspread"), local = TRUE)

# The largest gap from a reference's mean curves: as a share of the population, and in standard
# errors. `bias` is the share that is left after allowing 4.5 standard errors.
reference_gap <- function(name, engine, runs, from = 0, until = 50) {
  case <- reference_case(name, shared_file("workplace_InVS_tij.dat.zip"))
  case$curves <- case$curves[case$curves$time >= from & case$curves$time <= until, ]
  ours <- simulate_spread(
    case$network, case$model, case$initial,
    times = seq(0, until, 2), runs = runs, seed = 1, engine = engine
  )
  gaps <- reference_gaps(ours, case$curves)
  n <- case$network$n
  c(
    share = max(gaps$gap) / n, errors = max(gaps$gap / gaps$error),
    bias = max(gaps$gap - 4.5 * gaps$error, 0) / n
  )
}
