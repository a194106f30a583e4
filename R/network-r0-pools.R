# R0 where people meet in pools, which are never written out as edges: the groups of a contact
# matrix, and the groups of a layer that has many pairs.

# Up to this many pairs, groups are taken as the edges that they stand for.
most_pairs_as_edges <- 1e6
# In a larger group a case seldom meets a person twice, or one that its infector met.
largest_small_group <- 500

# A pathogen on any network: the result of pathogen_spread() or of pooled_spread().
network_spread <- function(pathogen, compiled, network, call) {
  used <- used_layers(compiled$infections[pathogen$infections])
  kinds <- vapply(network$layers[used], `[[`, "", "kind")
  timed <- names(kinds)[kinds == "timed"]
  if (length(timed) > 0) {
    cli::cli_inform(c(
      "R0 takes the timed contacts of {.val {timed}} as always present, at their mean exposure.",
      i = "That ignores their order and their bursts, and so tends to overstate spread.
           {.fn reproduction_number} measures it in simulated outbreaks."
    ))
  }
  pairs <- vapply(network$layers[used[kinds == "groups"]], function(x) sum(group_pairs(x)), 0)
  pooled <- any(kinds == "mixing") || sum(pairs) > most_pairs_as_edges
  written <- used[!(pooled & kinds %in% c("groups", "mixing"))]
  network$layers[written] <- lapply(network$layers[written], as_edge_layer, network$n, call)
  (if (pooled) pooled_spread else pathogen_spread)(pathogen, compiled, network, call)
}

# It has the `n`, `rate` and `eigenvalue` of pathogen_spread(). In place of pairs it has `routes`,
# one for each infection on each layer, and `pools`, which holds what is worked out on first use.
pooled_spread <- function(pathogen, compiled, network, call) {
  course <- pathogen_course(pathogen, compiled)
  routes <- unlist(recursive = FALSE, Map(course$infections, course$profile, f = function(x, p) {
    lapply(x$layers + 1, function(layer) {
      c(x[c("to", "rate", "infectivity", "susceptibility")], list(layer = layer, profile = p))
    })
  }))
  course$shares <- route_shares(routes, course$entries, call)
  shed <- mean_shed(course)
  for (i in seq_along(routes)) {
    x <- routes[[i]]
    routes[[i]]$output <- x$rate * (x$infectivity %||% 1) * shed[[x$profile]]
  }
  layers <- network$layers
  pools <- new.env()
  delayedAssign("edges", edge_spread(pathogen, compiled, network, course, call), assign.env = pools)
  delayedAssign("members", index_members(routes, layers), assign.env = pools)
  delayedAssign("growth", pooled_growth(spread), assign.env = pools)
  spread <- list(
    n = network$n, rate = max(vapply(routes, `[[`, 0, "rate")), layers = layers, routes = routes,
    course = course, pools = pools, call = call,
    eigenvalue = function(scale) pools$growth(scale)
  )
  check_cases_recover(spread, shed)
  spread
}

is_pooled <- function(spread) !is.null(spread[["pools"]])

route_layers <- function(spread) {
  spread$layers[unique(vapply(spread$routes, `[[`, 0, "layer"))]
}

# The chance of each entry, for every node or for all alike.
route_shares <- function(routes, entries, call) {
  if (length(entries) == 1) {
    return(list(1))
  }
  rows <- max(1, lengths(lapply(routes, `[[`, "susceptibility")))
  way <- vctrs::vec_group_id(lapply(routes, `[`, c("layer", "profile", "infectivity")))
  check_memory(32 * rows * max(way) * length(entries), "The R0 of this network", call = call)
  doses <- lapply(entries, function(entry) {
    dose <- matrix(0, rows, max(way))
    for (i in which(vapply(routes, `[[`, 0L, "to") == entry)) {
      x <- routes[[i]]
      dose[, way[i]] <- dose[, way[i]] + pmin(x$rate * (x$susceptibility %||% 1), 1e290)
    }
    dose
  })
  entry_shares(list(neighbours = seq_len(rows) - 1L, doses = doses), Reduce(`+`, doses), rows, call)
}

# For each profile, the mean amount that each node sheds as a case, or one number for all. That is
# its chance of infecting a contact at a vanishing dose, over the dose.
mean_shed <- function(course, dose = 1e-40) {
  traits <- course_traits(course)
  kind <- if (length(traits) > 0) vctrs::vec_group_id(as_key_table(traits)) else 1L
  node <- which(!duplicated(kind))
  lapply(seq_len(max(course$profile)), function(profile) {
    doses <- matrix(0, length(node), max(course$profile))
    doses[, profile] <- 1
    (case_hits(course, node, doses, dose_sets(doses), dose) / dose)[kind]
  })
}

as_key_table <- function(columns) {
  vctrs::new_data_frame(stats::setNames(columns, paste0("key", seq_along(columns))))
}

check_cases_recover <- function(spread, shed) {
  endless <- vapply(shed, function(amount) max(amount) > 1e14, NA)
  for (route in spread$routes) {
    layer <- spread$layers[[route$layer]]
    if (endless[route$profile] && route$rate > 0 && any(large_pools(layer)$weights > 0)) {
      cli::cli_abort(
        "R0 is not defined: cases can stay infectious for ever, and would then infect everyone they
         can meet in {.val {names(spread$layers)[route$layer]}}.",
        call = spread$call
      )
    }
  }
}

# The pools in which a case meets new people all the time: their `size`, and each one's `position`
# among the layer's groups. `weights` is a matrix for mixing, and a vector for groups. It is a
# little lower within a pool, where it is spread over everyone and not only the others.
large_pools <- function(layer) {
  if (layer$kind == "mixing") {
    size <- mixing_sizes(layer)
    weights <- layer$weights * others_to_meet(size) / rep(pmax(size, 1), each = length(size))
    list(size = size, position = seq_along(size), weights = weights)
  } else if (layer$kind == "groups") {
    size <- group_sizes(layer)
    large <- which(size > largest_small_group)
    size <- size[large]
    list(size = size, position = large, weights = layer$weights[large] * (size - 1) / size)
  }
}

without_large_groups <- function(layer) {
  layer$weights[group_sizes(layer) > largest_small_group] <- 0
  layer
}

has_small_groups <- function(layer) {
  layer$kind == "groups" && any(group_pairs(without_large_groups(layer)) > 0)
}

# The spread along edges and in small groups alone, or NULL if there are none.
edge_spread <- function(pathogen, compiled, network, course, call) {
  used <- used_layers(course$infections)
  small <- used[vapply(network$layers[used], has_small_groups, NA)]
  network$layers[small] <- lapply(network$layers[small], without_large_groups)
  pairs <- sum(vapply(network$layers[small], function(x) sum(group_pairs(x)), 0))
  if (pairs > max_written_edges / 5) {
    cli::cli_abort(
      c(
        "The eigenvalue can take at most {format_count(max_written_edges / 5)} pairs in small
         groups, not {format_count(pairs)}.",
        i = "Use {.code method = \"simulation\"}, which also allows for their clustering."
      ),
      call = call
    )
  }
  network$layers[small] <- lapply(network$layers[small], as_edge_layer, network$n, call)
  edges <- which(vapply(network$layers, inherits, NA, "edges_layer"))
  if (!any(used %in% edges)) {
    return(NULL)
  }
  for (i in pathogen$infections) {
    compiled$infections[[i]]$layers <- intersect(compiled$infections[[i]]$layers, edges - 1L)
  }
  spread <- pathogen_spread(pathogen, compiled, network, call, course$shares)
  if (!is.null(spread[["pairs"]])) spread
}

is_pooled_clustered <- function(spread) {
  any(vapply(route_layers(spread), has_small_groups, NA)) ||
    (!is.null(spread$pools$edges) && is_clustered(spread$pools$edges))
}

# A route's mean exposure of a contact of weight 1, over a whole infection.
route_exposure <- function(route) {
  min(mean(route$output) * mean(route$susceptibility %||% 1), 1e290)
}

# What a random case would infect, if it never met anyone twice.
pooled_exposure <- function(spread) {
  sum(vapply(spread$routes, function(route) {
    min(route_exposure(route) * layer_strength(spread$layers[[route$layer]], spread$n), 1e290)
  }, 0))
}

inform_repeat_meetings <- function(spread, scale) {
  totals <- rowSums(vapply(spread$routes, function(route) {
    pools <- large_pools(spread$layers[[route$layer]])
    exposure <- pmin(scale * route_exposure(route) * pools$weights, 1e100)
    pairs <- if (is.matrix(exposure)) outer(pools$size, pools$size) else pools$size^2
    c(sum(pairs * exposure), sum(pairs * -expm1(-exposure)))
  }, c(0, 0)))
  if (totals[2] < 0.97 * totals[1]) {
    cli::cli_inform(c(
      "!" = "This R0 takes each contact in mixing or a large group to be with a new person.",
      i = "Here cases meet the same people again and again, so they infect fewer others than that."
    ))
  }
}
