# The first generations of an outbreak in a pooled spread. Each case draws its course, and then its
# transmissions on each route, so only the contacts of cases are ever listed.

# The most contacts that one generation of a batch of outbreaks may draw.
most_draws <- 3e7

pooled_infector <- function(spread, scale) {
  function(node, draw) {
    stream <- 0
    uniforms <- function(count) draw(count, stream <<- stream + 10)
    shed <- draw_shed(spread$course, node, uniforms)
    hits <- Map(spread$routes, spread$pools$members, f = function(route, members) {
      force <- pmin(min(scale * route$rate, 1e100) * (route$infectivity[node] %||% 1), 1e100)
      cases <- list(
        node = node, force = force * pmin(shed[, route$profile], 1e200), uniforms = uniforms,
        susceptibility = route$susceptibility, call = spread$call
      )
      layer <- spread$layers[[route$layer]]
      switch(layer$kind,
        edges = hits_on_edges(cases, layer$outgoing),
        groups = hits_in_groups(cases, layer, members),
        mixing = hits_in_mixing(cases, layer, members)
      )
    })
    join_hits(hits)
  }
}

join_hits <- function(hits) {
  gather <- function(name) unlist(lapply(hits, `[[`, name), use.names = FALSE)
  list(case = gather("case"), target = gather("target"), work = sum(gather("work")))
}

# What each case sheds over its whole course, with a column for each profile.
draw_shed <- function(course, node, uniforms) {
  choose <- function(chances, count) {
    ends <- Reduce(`+`, chances, accumulate = TRUE)
    u <- uniforms(count) * ends[[length(ends)]]
    Reduce(function(passed, end) passed + (u > end), ends, 1L)
  }
  entry <- choose(lapply(course$shares, for_nodes, node), length(node))
  state <- match(course$entries, course$states)[entry]
  shed <- matrix(0, length(node), max(course$profile))
  # Only a cycle of states that cases hardly ever leave comes near this bound.
  for (stay in 1:1000) {
    if (all(is.na(state))) break
    for (s in unique(state[!is.na(state)])) {
      here <- which(state == s)
      exits <- course$exits[[s]]
      chances <- lapply(exits, function(exit) for_nodes(exit$chance, node[here]) * sum(exit$mass))
      taken <- choose(chances, length(here))
      for (e in unique(taken)) {
        leaving <- here[taken == e]
        mass <- exits[[e]]$mass
        point <- pick_weighted(c(0, cumsum(mass)), 0, length(mass), uniforms(length(leaving)))
        shed[leaving, ] <- shed[leaving, ] + exits[[e]]$shed[point, ]
        state[leaving] <- match(exits[[e]]$to, course$states)
      }
    }
  }
  shed
}

# One of the `size` items after `first`, by weights whose running total from 0 is `total`.
pick_weighted <- function(total, first, size, u) {
  low <- total[first + 1]
  item <- findInterval(low + u * (total[first + size + 1] - low), total)
  pmin(pmax(item, first + 1), first + size)
}

# For each route, its layer's `node`s in the order of their groups; where each group starts and its
# `size`; and the `running` total of their susceptibility, with each group's `total`.
index_members <- function(routes, layers) {
  used <- unique(vapply(routes, `[[`, 0, "layer"))
  by_layer <- lapply(layers[used], function(layer) {
    if (layer$kind == "edges") {
      return(NULL)
    }
    size <- tabulate(layer$groups, NROW(layer$weights))
    node <- order(layer$groups, na.last = NA, method = "radix")
    if (!is.null(layer$offsets)) node <- group_members(layer)[node]
    list(node = node, first = cumsum(size) - size, size = size, total = size)
  })
  lapply(routes, function(route) {
    members <- by_layer[[match(route$layer, used)]]
    if (!is.null(members) && !is.null(route$susceptibility)) {
      members$running <- c(0, cumsum(route$susceptibility[members$node]))
      members$total <- diff(members$running[c(members$first, length(members$node)) + 1])
    }
    members
  })
}

check_draws <- function(count, call) {
  if (!isTRUE(count <= most_draws)) {
    cli::cli_abort(
      c(
        "At this rate a case infects too many others for R0 to be measured in simulated outbreaks.",
        i = "Check the rate, or use {.code method = \"eigenvalue\"}."
      ),
      call = call
    )
  }
}

# Tries each `target` of a `case` once, given the weight between them.
try_contacts <- function(cases, case, target, weight) {
  exposure <- pmin(cases$force[case] * weight, 1e300) * (cases$susceptibility[target] %||% 1)
  hit <- -log(cases$uniforms(length(case))) < exposure
  list(case = case[hit], target = target[hit], work = length(case))
}

# Each position in `mean`, as often as a Poisson count with that mean.
poisson_repeats <- function(cases, mean) {
  check_draws(sum(mean), cases$call)
  rep.int(seq_along(mean), stats::qpois(cases$uniforms(length(mean)), mean))
}

# A member of each `group`, in proportion to susceptibility.
pick_members <- function(cases, members, case, group) {
  u <- cases$uniforms(length(group))
  place <- if (is.null(members$running)) {
    members$first[group] + ceiling(u * members$size[group])
  } else {
    pick_weighted(members$running, members$first[group], members$size[group], u)
  }
  list(case = case, target = members$node[place], work = length(case))
}

hits_on_edges <- function(cases, rows) {
  degree <- rows$offsets[cases$node + 1] - rows$offsets[cases$node]
  arcs <- sequence(degree, rows$offsets[cases$node] + 1L)
  case <- rep.int(seq_along(degree), degree)
  try_contacts(cases, case, rows$neighbours[arcs] + 1L, rows$weights[arcs] %||% 1)
}

hits_in_groups <- function(cases, layer, members) {
  if (is.null(layer$offsets)) {
    case <- which(!is.na(layer$groups[cases$node]))
    group <- layer$groups[cases$node[case]]
  } else {
    count <- layer$offsets[cases$node + 1] - layer$offsets[cases$node]
    case <- rep.int(seq_along(count), count)
    group <- layer$groups[sequence(count, layer$offsets[cases$node] + 1L)]
  }
  size <- members$size[group]
  mean <- pmin(cases$force[case] * layer$weights[group], 1e300) * members$total[group]
  # Where attempts would outnumber the members, it is quicker to try each member.
  each <- which(mean > size)
  check_draws(sum(as.double(size[each])), cases$call)
  tried <- rep.int(each, size[each])
  target <- members$node[sequence(size[each], members$first[group[each]] + 1L)]
  attempt <- poisson_repeats(cases, replace(mean, each, 0))
  join_hits(list(
    try_contacts(cases, case[tried], target, layer$weights[group[tried]]),
    pick_members(cases, members, case[attempt], group[attempt])
  ))
}

hits_in_mixing <- function(cases, layer, members) {
  count <- nrow(layer$weights)
  reach <- pmin(layer$weights * members$total, 1e300)
  total <- colSums(reach)
  running <- c(0, cumsum(reach / rep(pmax(total, 1e-300), each = count)))
  case <- which(!is.na(layer$groups[cases$node]))
  case <- case[poisson_repeats(cases, cases$force[case] * total[layer$groups[cases$node[case]]])]
  first <- (layer$groups[cases$node[case]] - 1) * count
  group <- pick_weighted(running, first, count, cases$uniforms(length(case))) - first
  pick_members(cases, members, case, group)
}
