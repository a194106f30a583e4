# A plain simulator of rules for people, which shares nothing with the engine. It runs an SIRS
# whose infections pass through the instants in `world$meetings` alone, and looks at each in turn.
# A tree is a list with `fn`, the arguments of that function, and the trees `then` and `otherwise`.

as_rule <- function(tree) {
  arguments <- tree[setdiff(names(tree), c("fn", "then", "otherwise"))]
  if (length(tree$otherwise) > 0) arguments$negative <- lapply(tree$otherwise, as_rule)
  do.call(tree$fn, c(arguments, lapply(tree$then, as_rule)))
}

# With `sure`, every chance is 0 or 1, so that a run has one outcome.
random_tree <- function(sure) {
  pick <- function(...) list(...)[[sample(...length(), 1)]]
  prob <- function() if (sure) pick(1, 1, "willing") else pick(0.5, 0.8, "willing")
  delay <- function() pick(0, runif(1, 0, 2), runif(1, 0, 2))
  layer <- function() pick(NULL, "met", "home", c("met", "friend"))
  actions <- function(depth) replicate(sample(2, 1), action(depth), simplify = FALSE)
  action <- function(depth) {
    kinds <- c("isolate", "isolate", "release", "move", if (depth > 1) "case")
    switch(sample(c(kinds, if (depth < 3) rep(c("test", "trace"), 2)), 1),
      isolate = list(
        fn = "isolate_person", duration = runif(1, 1, 6), factor = pick(0, 0, 0.4), layer = layer(),
        prob = prob(), side = pick("both", "susceptibility", "infectivity")
      ),
      release = list(fn = "release_person"),
      move = list(fn = "move_person", from = pick("S", "I", c("S", "I")), to = "R", prob = prob()),
      case = list(fn = "treat_as_case"),
      test = list(
        fn = "test_person", states = pick("I", c("I", "R")), delay = delay(),
        sensitivity = if (sure) 1 else 0.7, specificity = if (sure) 1 else 0.8,
        then = actions(depth + 1), otherwise = pick(NULL, actions(depth + 1))
      ),
      trace = list(
        fn = "trace_contacts", prob = prob(), delay = delay(), layer = layer(),
        lookback = pick(Inf, runif(1, 0, 4)), then = actions(depth + 1)
      )
    )
  }
  first <- list(fn = "trace_contacts", prob = prob(), delay = delay(), then = actions(2))
  root <- pick(
    list(fn = "on_entry", state = pick("I", "I", "R"), delay = delay(), end = runif(1, 5, 25)),
    list(fn = "on_schedule", at = sort(runif(3, 0, 15)))
  )
  c(root, list(prob = prob(), then = c(actions(1), list(first))))
}

random_world <- function(n, weight) {
  pairs <- function(count) {
    from <- sample(n, count, TRUE)
    data.frame(from = from, to = (from + sample(n - 1, count, TRUE) - 1) %% n + 1)
  }
  people <- data.frame(node = 1:n, home = sample(n / 2, n, TRUE), willing = rbinom(n, 1, 0.7))
  meetings <- cbind(pairs(8 * n), time = sort(runif(8 * n, 0, 20)), weight = weight)
  friends <- pairs(n / 2)
  network <- suppressMessages(contact_network(
    list(
      met = temporal_network(meetings, directed = TRUE), friend = friends,
      home = contact_groups("home")
    ),
    node_data = people
  ))
  stays <- c(S = Inf, I = runif(1, 3, 6), R = runif(1, 3, 6))
  model <- spread_model(
    infection("S", "I", "I", 1, layer = "met"),
    progression("I", "R", dwell_fixed(stays[["I"]])),
    progression("R", "S", dwell_fixed(stays[["R"]]))
  )
  list(
    n = n, people = people, meetings = meetings, friends = friends, stays = stays, seeds = 1:3,
    network = network, model = model
  )
}

naive_contacts <- function(world, node, tree, now) {
  others <- function(pairs) c(pairs$to[pairs$from == node], pairs$from[pairs$to == node])
  time <- world$meetings$time
  recent <- time <= now + 1e-9 & time >= now - (tree$lookback %||% Inf)
  found <- list(
    met = others(lapply(world$meetings, `[`, recent)), friend = others(world$friends),
    home = which(world$people$home == world$people$home[node])
  )
  setdiff(unlist(found[tree$layer %||% names(found)]), node)
}

# Numbers the actions in the order in which they are written.
number_tree <- function(tree) {
  count <- 0
  visit <- function(own) {
    own$number <- count <<- count + 1
    own$then <- lapply(own$then, visit)
    own$otherwise <- lapply(own$otherwise, visit)
    own
  }
  visit(tree)
}

new_naive_run <- function(world, tree) {
  list2env(list(
    world = world, tree = number_tree(tree), now = 0, state = rep("S", world$n),
    leaves = rep(Inf, world$n), had = logical(world$n), isolations = vector("list", world$n),
    waiting = list(), counts = c(traced = 0, tests = 0, positives = 0)
  ))
}

naive_chance <- function(run, tree, node) {
  prob <- tree$prob %||% 1
  runif(1) < if (is.character(prob)) run$world$people[[prob]][node] else prob
}

naive_wait <- function(run, tree, node, positive = NA) {
  entry <- list(time = run$now + (tree$delay %||% 0), tree = tree, node = node, positive = positive)
  run$waiting <- c(run$waiting, list(entry))
}

naive_enter <- function(run, node, state) {
  run$state[node] <- state
  run$leaves[node] <- run$now + run$world$stays[[state]]
  run$had[node] <- FALSE
  tree <- run$tree
  if (identical(tree[["state"]], state) && run$now < tree$end && naive_chance(run, tree, node)) {
    naive_wait(run, tree, node)
  }
}

naive_case <- function(run, node) {
  run$had[node] <- TRUE
  naive_act(run, run$tree$then, node)
}

naive_test <- function(run, tree, node) {
  chance <- if (run$state[node] %in% tree$states) tree$sensitivity else 1 - tree$specificity
  positive <- runif(1) < chance
  run$counts <- run$counts + c(0, 1, positive)
  if (tree$delay > 0) {
    naive_wait(run, tree, node, positive)
  } else {
    naive_act(run, if (positive) tree$then else tree$otherwise, node)
  }
}

naive_act <- function(run, trees, node) {
  for (tree in trees) {
    switch(tree$fn,
      isolate_person = if (naive_chance(run, tree, node)) {
        tree$until <- run$now + tree$duration
        run$isolations[[node]] <- c(run$isolations[[node]], list(tree))
      },
      release_person = run$isolations[node] <- list(NULL),
      move_person = if (run$state[node] %in% tree$from && naive_chance(run, tree, node)) {
        naive_enter(run, node, tree$to)
      },
      treat_as_case = if (!run$had[node]) naive_case(run, node),
      test_person = naive_test(run, tree, node),
      trace_contacts = for (contact in naive_contacts(run$world, node, tree, run$now)) {
        if (naive_chance(run, tree, contact)) naive_wait(run, tree, contact)
      }
    )
  }
}

naive_in_force <- function(run, node) {
  Filter(function(own) own$until > run$now, run$isolations[[node]])
}

naive_meet <- function(run, row) {
  factor <- function(node, other_side) {
    applies <- function(own) own$side != other_side && "met" %in% (own$layer %||% "met")
    min(1, vapply(Filter(applies, naive_in_force(run, node)), `[[`, 0, "factor"))
  }
  from <- run$world$meetings$from[row]
  to <- run$world$meetings$to[row]
  if (run$state[from] == "I" && run$state[to] == "S") {
    weight <- run$world$meetings$weight[row]
    hazard <- weight * factor(from, "susceptibility") * factor(to, "infectivity")
    if (runif(1) < pexp(hazard)) naive_enter(run, to, "I")
  }
}

naive_arrivals <- function(run) {
  due <- vapply(run$waiting, `[[`, 0, "time") <= run$now + 1e-9
  arrivals <- run$waiting[due]
  run$waiting <- run$waiting[!due]
  for (own in arrivals[order(vapply(arrivals, function(x) x$tree$number, 0))]) {
    if (own$tree$fn == "on_entry") naive_case(run, own$node)
    if (own$tree$fn == "trace_contacts") run$counts[["traced"]] <- run$counts[["traced"]] + 1
    if (own$tree$fn != "on_entry") {
      naive_act(run, if (isFALSE(own$positive)) own$tree$otherwise else own$tree$then, own$node)
    }
  }
}

# A column for each of `times`: S, I, R, the isolated, and the totals so far of what was done.
naive_run <- function(world, tree, times) {
  run <- new_naive_run(world, tree)
  for (node in world$seeds) naive_enter(run, node, "I")
  meetings <- c(world$meetings$time, Inf)
  rounds <- c(tree[["at"]], Inf)
  row <- 1
  vapply(times, function(time) {
    repeat {
      upcoming <- c(
        leave = min(run$leaves) - 1e-9, meet = meetings[row] - 1e-9,
        arrive = min(vapply(run$waiting, `[[`, 0, "time"), Inf), round = rounds[1]
      )
      if (min(upcoming) > time) break
      what <- names(which.min(upcoming))
      run$now <- min(upcoming) + 1e-9 * what %in% c("leave", "meet")
      node <- which.min(run$leaves)
      switch(what,
        leave = naive_enter(run, node, c(I = "R", R = "S")[[run$state[node]]]),
        meet = naive_meet(run, (row <<- row + 1) - 1),
        arrive = naive_arrivals(run),
        round = {
          rounds <<- rounds[-1]
          for (node in 1:world$n) if (naive_chance(run, tree, node)) naive_case(run, node)
        }
      )
    }
    run$now <- time
    isolated <- sum(lengths(lapply(1:world$n, naive_in_force, run = run)) > 0)
    unname(c(table(factor(run$state, c("S", "I", "R"))), isolated, run$counts))
  }, numeric(7))
}

# The same from the package, as an array by measure, time and run.
engine_runs <- function(world, tree, times, runs) {
  initial <- data.frame(node = world$seeds, state = "I")
  result <- suppressMessages(simulate_spread(
    world$network, world$model, initial, times,
    runs = runs, seed = 1, interventions = as_rule(tree)
  ))
  counts <- policy_counts(result)
  totals <- lapply(counts[c("traced", "tests", "positives")], \(x) ave(x, counts$run, FUN = cumsum))
  cells <- rbind(matrix(result$count, 3), counts$isolated, do.call(rbind, totals))
  array(as.numeric(cells), c(7, length(times), runs))
}
