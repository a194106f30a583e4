for (name in names(all_engines())) {
  test_that(paste(name, "engine: runs from one start, and their nodes, draw independently"), {
    # Runs that shared a stream would not vary at all, and pairs of nodes would vary twice as much.
    network <- isolated_nodes(256)
    model <- spread_model(progression("A", "B", dwell_exponential(rate = 1)), default_state = "A")
    runs <- simulate_spread(
      network, model, start_copies(network, "A"), c(0, log(2)),
      runs = 2000, seed = 1, engine = all_engines()[[name]]
    )
    scores <- (runs$count[runs$state == "B" & runs$time > 0] - 128) / 8
    expect_within_errors(mean(scores), 0, sqrt(1 / 2000))
    expect_within_errors(var(scores), 1, sqrt(2 / 2000))
    expect_within_errors(mean(scores[-1] * scores[-2000]), 0, sqrt(1 / 1999))
  })
}
