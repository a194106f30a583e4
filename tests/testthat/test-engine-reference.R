cases <- c(
  "seir_er", "sir_markov_er", "sis_markov_er", "sis_weibull_er", "sir_shedding_er", "seir_workplace"
)

stepping <- list(
  renewal = list(
    cases = cases, default = engine_renewal(), bound = 0.03,
    fine = engine_renewal(epsilon = 0.005, tau_max = 0.02)
  ),
  Markov = list(
    cases = c("sir_markov_er", "sis_markov_er"), default = engine_markov(), bound = 0.05,
    fine = engine_markov(theta = 0.001, p_max = 0.01, tau_max = 0.01)
  )
)

# Runs differ by over a tenth of the population while an epidemic is steep, so resolving 1% there
# takes thousands. A Markov SIS soon settles, where a few runs do and each is slow.
resolved_gap <- function(case, engine, runs) {
  if (case != "sis_markov_er") {
    return(reference_gap(case, engine, runs)[["share"]])
  }
  steep <- reference_gap(case, engine, runs, until = 8)
  max(steep[["share"]], reference_gap(case, engine, runs / 40, from = 10)[["share"]])
}

for (case in cases) {
  test_that(paste("the exact engine matches", case, "within sampling error"), {
    runs <- if (case == "seir_workplace") 4000 else 600
    expect_lt(reference_gap(case, engine_exact(), runs)[["errors"]], 4.5)
  })
}

for (name in names(stepping)) {
  engines <- stepping[[name]]
  for (case in engines$cases) {
    test_that(paste("the", name, "engine converges on", case), {
      expect_lt(resolved_gap(case, engines$default, 400), engines$bound)
      expect_lt(reference_gap(case, engines$fine, 30)[["bias"]], 0.01)
    })

    test_that(paste("the", name, "engine with short steps is within 1% of", case), {
      skip_if_not(Sys.getenv("FLASHSPREAD_LONG_TESTS") == "true", "a long test")
      expect_lt(resolved_gap(case, engines$fine, 2000), 0.01)
    })
  }
}
