# The set-ups behind curves.csv and people.csv.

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

# SocioPatterns' rows, each of which stands for the 20 seconds from its time.
conference_network <- function(file) {
  rows <- utils::read.table(file, col.names = c("time", "from", "to"))
  suppressMessages(temporal_network(
    rows,
    duration = 20, unit = "seconds", origin = min(rows$time), period = 2 * 86400
  ))
}

# `file` is the path of SocioPatterns' SFHH_tij.dat.gz, for "timed_conference" alone.
people_case <- function(name, file) {
  gamma <- function(mean, sd) dwell_gamma(mean = mean, sd = sd)
  seir <- function(beta) model_seir(beta, gamma(3, 1), gamma(6, 2))
  first <- function(count, state = "E") data.frame(node = seq_len(count), state = state)
  cases <- function(...) on_entry("I", ..., prob = 0.7, delay = gamma(2, 1))
  edges <- read_reference("er1000.csv")
  people <- data.frame(id = 1:1000, home = rep(1:250, each = 4))
  case <- switch(name,
    timed_conference = {
      network <- conference_network(file)
      list(network, seir(10), data.frame(node = network$names[1:5], state = "E"))
    },
    timed_instants = {
      edges$time <- seq_len(nrow(edges)) %% 10 + 0.5
      network <- suppressMessages(
        temporal_network(edges, directed = TRUE, node_data = people, period = 10)
      )
      list(network, model_sis(1.5, gamma(9, 3)), first(50, "I"))
    },
    groups_homes = {
      layers <- list(other = cbind(edges, weight = 0.2), home = contact_groups("home", scaling = 1))
      list(contact_network(layers, node_data = people), seir(0.2), first(10))
    },
    mixing_three = {
      contacts <- rbind(c(8, 3, 0.5), c(1, 5, 1), c(0.5, 3, 2))
      network <- contact_network(contact_mixing(contacts, sizes = c(100, 300, 100)))
      list(network, seir(0.05), first(5))
    },
    isolation = list(er1000(), seir(0.1), first(10), cases(isolate_person(10))),
    tracing = {
      quarantine <- trace_contacts(isolate_person(7, 0.2), prob = 0.6, delay = 1)
      list(er1000(), seir(0.15), first(10), cases(isolate_person(10), quarantine))
    },
    ring_vaccination = {
      model <- spread_model(seir(0.1)$transitions, states = c("S", "E", "I", "R", "V"))
      ring <- trace_contacts(move_person("S", "V"), prob = 0.5, delay = gamma(2, 1))
      list(er1000(), model, first(10), on_entry("I", ring, prob = 0.5, delay = 1))
    }
  )
  curves <- read_reference("people.csv")
  names(case) <- c("network", "model", "initial", "interventions")[seq_along(case)]
  c(case, list(curves = curves[curves$case == name, ]))
}

# The mean final sizes that tsir (Holme 2021) gives on two of SocioPatterns' files, in 100,000 runs.
tsir_sizes <- list(
  SFHH_tij.dat.gz = c(size = 111.1, error = 0.33),
  workplace_InVS15_tij.dat.gz = c(size = 72.2, error = 0.19)
)

# The final sizes of as many `runs` of that case. Each row of `file` is an instant.
instant_outbreaks <- function(file, runs) {
  rows <- utils::read.table(file, col.names = c("time", "from", "to"))
  model <- model_sir(-log(0.98), dwell_exponential(mean = 3))
  suppressMessages({
    network <- temporal_network(rows, unit = "seconds", origin = min(rows$time) - 20)
    result <- simulate_spread(network, model, c(I = 1), c(0, 15), runs, seed = 1)
  })
  network$n - result$count[result$time == 15 & result$state == "S"]
}

# The shares that the edge-based equations give (Miller, Slim and Volz 2012).
edge_based_shares <- c(final = 0.498, peak = 0.0663)

# Those shares in a run on each of some networks of `n` people, with a column for each.
partnership_outbreaks <- function(n, networks) {
  model <- model_sir(1.25, dwell_exponential(rate = 1))
  vapply(seq_len(networks), function(seed) {
    network <- random_partnerships(n, 2, dwell_exponential(mean = 2), until = 40, seed = seed)
    result <- suppressMessages(
      simulate_spread(network, model, c(I = n / 100), seq(0, 40, 0.25), seed = seed)
    )
    counts <- split(result$count, result$state)
    c(final = 1 - min(counts$S) / n, peak = max(counts$I) / n)
  }, edge_based_shares)
}

# The model of Firth et al. (2020) on their Haslemere network, whose edges are in `file`. Gives each
# run's share of people with onset by day 70, in each of their four scenarios. `side` is that of the
# quarantine of contacts.
haslemere_onsets <- function(file, runs, side = "both") {
  n <- 468
  # One more node, always infectious, stands for the world outside, from which confinement protects.
  layers <- list(
    town = utils::read.csv(file),
    outside = contact_network(data.frame(from = 0, to = 1:n), directed = TRUE)
  )
  network <- contact_network(layers, node_data = data.frame(id = 0:n))
  until_shedding <- pmax(stats::qweibull(stats::ppoints(2000), 2.32, 6.49) - 2, 0)
  course <- function(before, after, prob, hazard) {
    list(
      progression("E", before, dwell_empirical(until_shedding), prob = prob),
      progression(before, after, dwell_fixed(2)),
      progression(after, "R", dwell_fixed(7)),
      infection("S", "E", before, 0.2 * hazard / 2, "town"),
      infection("S", "E", after, 0.8 * hazard, "town", function(age) 2 * stats::dnorm(age, 0, 2))
    )
  }
  model <- spread_model(
    course("P", "I", 0.6, 0.8), course("Q", "A", 0.4, 0.4),
    infection("S", "E", "world", 0.001, "outside"),
    states = c("S", "E", "P", "I", "Q", "A", "R", "world")
  )
  wait <- dwell_exponential(mean = 1.4)
  confine <- isolate_person(14)
  quarantine <- isolate_person(14, side = side)
  trace <- function(...) trace_contacts(quarantine, ..., prob = 0.9, delay = wait, layer = "town")
  at_once <- trace_contacts(quarantine, prob = 0.9, layer = "town")
  scenarios <- list(
    "no control" = NULL,
    "isolation" = on_entry("I", confine, delay = wait),
    "contacts traced" = on_entry("I", confine, trace(), delay = wait),
    "contacts of contacts too" = on_entry("I", confine, trace(at_once), delay = wait)
  )
  world <- move_nodes(c("S", "E"), "world", at = 0, nodes = 0)
  vapply(scenarios, function(rule) {
    result <- simulate_spread(
      network, model, c(E = 1), c(0, 70), runs,
      seed = 1, interventions = list(world, rule)
    )
    onset <- result$state %in% c("I", "A")
    as.vector(rowsum(result$incidence[onset], result$run[onset])) / n
  }, numeric(runs))
}

# The gaps between the mean counts of `runs` and a case's curves, and their standard errors. Where a
# count hardly ever varies, the error of its mean is taken as one node in all runs.
reference_gaps <- function(runs, curves) {
  size <- length(unique(runs$run))
  if ("isolated" %in% curves$state) {
    isolated <- policy_counts(runs)
    runs <- rbind(
      data.frame(time = runs$time, state = as.character(runs$state), count = runs$count),
      data.frame(time = isolated$time, state = "isolated", count = isolated$isolated)
    )
  }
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
