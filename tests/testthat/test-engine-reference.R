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

for (case in cases) {
  test_that(paste("the exact engine matches", case, "within sampling error"), {
    runs <- if (case == "seir_workplace") 4000 else 600
    gaps <- simulated_gaps(shared_case(case), runs, engine = engine_exact())
    expect_lt(max(gaps$gap / gaps$error), 4.5)
  })
}

# No bound allows for noise. With a standard error of 0.2%, a true gap of 1% fails at least half the
# time, and one of 1.5% fails 99 times in 100.
for (name in names(stepping)) {
  engines <- stepping[[name]]
  for (case in engines$cases) {
    within <- function(bound) paste0("is within ", 100 * bound, "% of ", case)

    test_that(paste("the", name, "engine with its default steps", within(engines$bound)), {
      expect_lt(largest_gap(case, 0.004, engine = engines$default), engines$bound)
    })

    test_that(paste("the", name, "engine with short steps", within(0.01)), {
      # Among 90 people, that error takes 11,000 runs.
      if (case == "seir_workplace") {
        skip_if_not(Sys.getenv("FLASHSPREAD_LONG_TESTS") == "true", "a long test")
      }
      expect_lt(largest_gap(case, 0.002, engine = engines$fine), 0.01)
    })
  }
}

test_that("a transmission rate that is 3% off is not within 1%", {
  for (factor in c(0.97, 1.03)) {
    expect_gt(largest_gap("seir_er", 0.002, interventions = adjust_transmission(factor)), 0.01)
  }
})
