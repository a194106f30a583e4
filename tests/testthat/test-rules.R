# How rules reach the engine. The engine's distributions are in test-engine-policy*.R.

stay <- isolate_person(2)
everyone <- letters[1:5]

test_that("each argument of a rule and an action takes effect", {
  runs <- on_path(on_entry("I", delay = 0.5, stay, trace_contacts(delay = dwell_fixed(1), stay)))
  expect_equal(times_of(runs, "isolated"), c(b = 1.5, a = 2.5, c = 2.5))
  expect_equal(times_of(runs, "isolation ended"), c(b = 3.5, a = 4.5, c = 4.5))

  network <- still_path(keen = c(1, 0, 1, 1, 0), pace = c("slow", "slow", "fast", "slow", "slow"))
  isolated <- function(rule) {
    times_of(on_path(rule, cases = everyone, network = network), "isolated")
  }
  pace <- dwell_by("pace", fast = dwell_fixed(1), slow = dwell_fixed(3))
  expect_equal(isolated(on_entry("I", stay, prob = "keen", delay = pace)), c(c = 2, a = 4, d = 4))
  expect_equal(isolated(on_entry(c("E", "R"), stay, nodes = ~ pace == "fast")), c(c = 0, c = 5))
  brief <- on_entry(c("E", "I", "R"), stay, nodes = "e", start = 0.5, end = 3)
  expect_equal(isolated(brief), c(e = 1))
  expect_equal(isolated(on_schedule(c(0, 2.5), stay, nodes = "d")), c(d = 0, d = 2.5))
  expect_length(isolated(on_schedule(1:2, stay, capacity = 3)), 6)
})

test_that("isolation covers the layers and sides that it names", {
  pair <- igraph::make_graph(c(1, 2), directed = FALSE)
  network <- contact_network(list(home = pair, work = pair))
  infected <- function(node, ...) {
    rule <- on_schedule(0, isolate_person(Inf, ...), nodes = node)
    model <- model_si(c(home = 0, work = 1e3))
    runs <- simulate_spread(network, model, pair_sources(1), 0:1, seed = 1, interventions = rule)
    counts_of(runs, "I")[2] == 2
  }
  expect_false(infected(1, layer = "work"))
  expect_true(infected(1, layer = "home"))
  expect_false(infected(1, side = "infectivity"))
  expect_true(infected(1, side = "susceptibility"))
  expect_true(infected(2, side = "infectivity"))
  expect_false(infected(2, side = "susceptibility"))
  expect_true(infected(2, factor = 0.5))
})

test_that("sensitivity goes by state and time in it, and specificity by the rest", {
  positive <- function(...) {
    rule <- on_schedule(c(0.5, 2, 4, 6), test_person(c("I", "E"), ...), nodes = "b")
    unname(times_of(on_path(rule), "tested positive"))
  }
  expect_equal(positive(), c(0.5, 2, 4))
  expect_equal(positive(sensitivity = c(E = 1, I = 0)), 0.5)
  expect_equal(positive(sensitivity = 0, specificity = 0), 6)
  expect_equal(positive(sensitivity = function(age) age > 2), 4)
  window <- data.frame(age = c(0.8, 2), value = 1)
  expect_equal(positive(sensitivity = list(E = 1, I = window)), c(0.5, 2))
})

test_that("a function for sensitivity is tabulated closely", {
  ages <- c(0, 1e-12, seq(0.01, 40, by = 0.037), 1e4, 1e12)
  shapes <- list(
    function(age) plogis(2 * age - 5) * exp(-age / 10), function(age) pmin(age / 4, 0.9),
    stats::approxfun(c(0, 3, 20), c(0, 0.8, 0.1), rule = 2), function(age) 0.7 * (age >= 3)
  )
  for (shape in shapes) {
    curve <- test_person("I", sensitivity = shape)$sensitivity$I$curve
    expect_lt(max(abs(curve_value(curve, ages) - shape(ages))), 1e-6)
  }
})

test_that("a trigger starts and ends a rule, whose waiting actions go on", {
  rule <- on_entry(c("I", "R"), stay, delay = 3)
  isolated <- function(...) times_of(on_path(trigger(...), every_half), "isolated")
  every_half <- 0:20 / 2
  expect_equal(isolated(~ time >= 0, rule), c(b = 4, b = 8))
  expect_equal(isolated(~ time >= 2, rule), c(b = 8))
  expect_equal(isolated(~ time >= 0, rule, duration = 2), c(b = 4))
  expect_equal(isolated(~ time >= 0, rule, until = ~ I > 0, every = 2), c(b = 4))
  expect_equal(
    isolated(~ time %in% c(0, 4), rule, until = ~ time == 2, repeats = TRUE), c(b = 4, b = 8)
  )
  # Each entry falls on the moment at which one window ends and the next begins.
  expect_equal(isolated(~ time >= 0, rule, duration = 1, repeats = TRUE), c(b = 4, b = 8))
  expect_equal(isolated(~ time >= 1, rule, duration = 4), c(b = 8))

  round <- function(at) on_schedule(at, stay, nodes = "a")
  expect_equal(isolated(~ I > 0, round(NULL)), c(a = 1))
  expect_equal(isolated(~ I > 0, round(NULL), repeats = TRUE), c(a = 1, a = 2, a = 3, a = 4))
  expect_equal(isolated(~ I > 0, round(0:9), until = ~ time >= 3), c(a = 1, a = 2))
  expect_equal(
    isolated(~ time %in% c(1, 6), round(0:9 + 0.25), duration = 1, repeats = TRUE),
    c(a = 1.25, a = 6.25)
  )
})

test_that("a rule that a trigger starts at once is the rule itself", {
  for (rule in list(full_policy(), on_entry("E", test_person("E")))) {
    plain <- outbreak_under(rule, runs = 2)
    expect_gt(sum(policy_counts(plain)$tests), 20)
    once <- controller(function(sim) if (current_time(sim) == 0) rule)
    for (started in list(trigger(~ time >= 0, rule), once)) {
      expect_equal(policy_counts(outbreak_under(started, runs = 2)), policy_counts(plain))
    }
  }
})

test_that("equal rules are kept apart at one time, and reused one after another", {
  rule <- on_entry("I", test_person("I"))
  expect_equal(sum(policy_counts(on_path(list(rule, rule)))$tests), 2)
  named <- stats::setNames(list(rule, rule), c("\u00e9", "\u00e8"))
  expect_setequal(policy_counts(on_path(named), by_action = TRUE)$action, names(named))

  pulse <- trigger(~ time >= 0, full_policy(), duration = 2, repeats = TRUE)
  sim <- advance(paused_under(pulse), 1:20)
  expect_equal(sum(intervention_log(sim)$action == "start"), 11)
  expect_length(sim$rules, 1)
  expect_equal(policy_counts(sim), policy_counts(outbreak_under(full_policy())))
})

test_that("runs whose triggers fire at different times are each as if alone", {
  brake <- trigger(~ I > 15, full_policy(), duration = 3, repeats = TRUE)
  runs <- outbreak_under(brake, runs = 4)
  expect_gt(length(unique(intervention_log(runs)$time)), 2)
  for (run in 1:4) {
    alone <- advance(paused_under(brake, run = run), 1:20)
    expect_equal(policy_counts(alone), policy_counts(runs[runs$run == run, ]))
  }
})

test_that("a pause and a saved file change nothing", {
  policy <- list(
    full_policy(start = 2, end = 9.5),
    screen = on_schedule(c(0, 4, 12.5), test_person("I", isolate_person(3), delay = 2), prob = 0.3),
    trigger(~ R > 20, on_entry("R", trace_contacts(stay, delay = 2)), duration = 3)
  )
  whole <- outbreak_under(policy, events = TRUE)
  sim <- paused_under(policy, events = TRUE)
  for (time in c(0:12, 12:20)) sim <- unserialize(serialize(advance(sim, time), NULL))
  expect_identical(trajectory(sim)$count, whole$count)
  expect_equal(policy_counts(sim), policy_counts(whole))
  expect_equal(policy_counts(sim, by_action = TRUE), policy_counts(whole, by_action = TRUE))
  expect_equal(action_log(sim), action_log(whole))
  expect_equal(intervention_log(sim), intervention_log(whole))
})

test_that("a rule can be added at a pause, and lasts through a new model and seed", {
  sim <- advance(paused_under(NULL), 1:5)
  later <- advance(sim, 6:20, list(full_policy(), on_schedule(NULL, stay, nodes = 1:7)))
  counts <- policy_counts(later)
  expect_equal(counts$isolated[1:6], c(0, 0, 0, 0, 0, 7))
  expect_gt(sum(counts$tests), 0)

  rule <- on_entry("I", stay, delay = 3, end = 2)
  initial <- data.frame(node = "b", state = "E")
  sim <- start_spread(still_path(), still_model(), initial, interventions = rule, events = TRUE)
  sim <- advance(sim, 3)
  expect_length(sim$agenda, 0)
  reordered <- spread_model(
    progression("I", "R", dwell_fixed(9)), progression("E", "I", dwell_fixed(1)),
    infection("S", "E", "I", 0),
    states = c("R", "I", "E", "S"), default_state = "S"
  )
  sim <- advance(advance(sim, 3.5, model = reordered, seed = 2), 10)
  expect_equal(times_of(sim, "isolated"), c(b = 4))
})

test_that("a run that a controller stopped keeps its rules", {
  failing <- controller(function(sim) if (current_time(sim) == 5) stop("no") else NULL)
  sim <- paused_under(list(trigger(~ time >= 1, full_policy()), failing))
  stopped <- tryCatch(advance(sim, 1:9), flashspread_stopped = function(error) error$simulation)
  expect_length(stopped$rules, 1)
  expect_equal(policy_counts(stopped), policy_counts(outbreak_under(full_policy(start = 1), 0:5)))
})

test_that("a controller can read what the rules have done", {
  seen <- NULL
  watcher <- controller(every = 10, function(sim) {
    seen <<- policy_counts(sim)
    NULL
  })
  runs <- outbreak_under(list(full_policy(), watcher), 0:15, runs = 2)
  counts <- policy_counts(runs)
  expect_equal(seen, counts[counts$run == 2 & counts$time < 10, ])
})

test_that("workers give the same counts and log", {
  policy <- list(full_policy(), trigger(~ I > 15, on_schedule(NULL, stay, prob = 0.1)))
  here <- outbreak_under(policy, runs = 5, events = TRUE)
  local_cluster()
  expect_same_runs(outbreak_under(policy, runs = 5, events = TRUE), here)
})

test_that("rules act in a fit, and a scenario adds or replaces them", {
  shut <- function(...) on_entry("I", isolate_person(Inf), ...)
  fit_under <- function(interventions) {
    fit_spread(
      outbreak_network(), outbreak_model(), data.frame(time = c(3, 6), count = c(8, 9)),
      priors = list(beta = prior_lognormal(0.15, 0.1)), initial = c(E = 10), state = "E",
      interventions = interventions, draws = 100, seed = 1, threads = 1
    )
  }
  new_cases <- function(fit, scenarios) {
    forecast <- forecast_spread(fit, 30, scenarios, runs = 20, seed = 1, threads = 1)
    late <- forecast[forecast$time > 26, ]
    c(tapply(late$value, late$scenario, sum))
  }
  fit <- fit_under(list(policy = shut(start = 4)))
  cases <- new_cases(fit, list(kept = NULL, lifted = list(policy = shut(prob = 0))))
  expect_equal(cases[["kept"]], 0)
  expect_gt(cases[["lifted"]], 0)

  everybody <- on_schedule(NULL, isolate_person(Inf))
  cases <- new_cases(fit_under(NULL), list(open = NULL, cases = shut(), all = everybody))
  expect_equal(cases > 0, c(open = TRUE, cases = FALSE, all = FALSE))
})

test_that("a state that only an action leads to is not called empty", {
  model <- spread_model(
    infection("S", "I", "I", 0), progression("V", "S", dwell_fixed(9)),
    default_state = "S"
  )
  run <- function(rule) simulate_spread(still_path(), model, times = 0:1, interventions = rule)
  ring <- on_entry("I", trace_contacts(test_person("I", negative = move_person("S", "V"))))
  expect_silent(run(trigger(~ I > 0, ring)))
  expect_message(run(on_entry("I", stay)), 'Nobody can enter the state "V"')
})

test_that("a rule that waits for a state that nobody enters is pointed out", {
  expect_message(on_path(on_entry("S", stay)), 'Nobody enters "S"')
  expect_message(on_path(trigger(~ I > 0, on_entry("S", stay))), 'Nobody enters "S"')
  expect_silent(on_path(list(on_entry("S", stay), move_nodes("R", "S", at = 7))))
  expect_silent(on_path(on_entry("E", stay)))
})

test_that("the log of interventions has only a rule's start and end", {
  runs <- on_path(list(
    cases = on_entry("I", stay, start = 0.5, end = 7), on_schedule(2:9, stay),
    once = on_schedule(3, stay),
    later = trigger(~ R > 0, on_schedule(0:9, stay), on_entry("I", stay))
  ))
  log <- intervention_log(runs)
  expect_equal(log$time, c(0.5, 2, 3, 5, 7, 9))
  expect_equal(log$intervention, c("cases", "on schedule", "once", "later", "cases", "on schedule"))
  expect_equal(log$action, rep(c("start", "end"), c(4, 2)))
})
