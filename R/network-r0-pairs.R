# From a pathogen's infections to the chance of transmission between each pair who meet.

# The ordered pairs that meet in any layer, as rows, and a matrix of their doses for each entry.
pair_doses <- function(infections, profile, entries, network) {
  used <- sort(unique(unlist(lapply(infections, `[[`, "layers"))))
  layers <- lapply(network$layers[used + 1], function(x) layer_edges(replace(x, "directed", TRUE)))
  gather <- function(get) unlist(lapply(seq_along(used), get), use.names = FALSE)
  from <- gather(function(i) layers[[i]]$from)
  to <- gather(function(i) layers[[i]]$to)
  merged <- function(own) {
    dose <- gather(function(i) {
      arcs <- layers[[i]]
      total <- numeric(length(arcs$to))
      for (x in Filter(function(x) used[i] %in% x$layers, infections[own])) {
        ends <- (x$infectivity[arcs$from] %||% 1) * (x$susceptibility[arcs$to] %||% 1)
        dose <- pmin(x$rate * (arcs$weights %||% 1), 1e290) * pmin(ends, 1e290)
        total <- total + pmin(dose, 1e290)
      }
      total
    })
    if (length(used) > 1) {
      return(cpp_build_rows(network$n, from, to, dose, FALSE))
    }
    replace(network$layers[[used + 1]]$outgoing, "weights", list(dose))
  }
  leads_to <- vapply(infections, `[[`, 0L, "to")
  rows <- lapply(entries, function(entry) {
    lapply(seq_len(max(profile)), function(p) merged(leads_to == entry & profile == p))
  })
  doses <- lapply(rows, function(x) do.call(cbind, lapply(x, `[[`, "weights")))
  c(rows[[1]][[1]][c("offsets", "neighbours")], list(doses = doses))
}

# For each entry, the chance that a node's infection leads to it.
entry_shares <- function(pairs, total, n, call) {
  if (length(pairs$doses) == 1) {
    return(list(1))
  }
  size <- rowSums(total)
  head <- pairs$neighbours + 1L
  lapply(pairs$doses, function(doses) {
    share <- numeric(n)
    share[head[size > 0]] <- (rowSums(doses) / size)[size > 0]
    if (any(abs(doses - share[head] * total) > 1e-9 * size)) {
      cli::cli_abort(
        c(
          "Can't find R0 when the state that a case starts in depends on who infects it, or when.",
          i = "Let the infections lead to one state, and branch from it with {.arg prob}."
        ),
        call = call
      )
    }
    share
  })
}

# A pathogen on a network of `n` nodes: its largest `rate`, the `pairs` that meet and each one's
# total `dose`. Their `chances` of transmission and the `eigenvalue` are functions of a factor on
# the rates.
pathogen_spread <- function(pathogen, compiled, network, call) {
  infections <- compiled$infections[pathogen$infections]
  profiles <- lapply(infections, function(x) {
    list(sources = as.integer(x$sources), shedding = x$shedding)
  })
  profile <- vctrs::vec_group_id(profiles)
  pairs <- pair_doses(infections, profile, pathogen$entries, network)
  if (length(pairs$neighbours) == 0) {
    none <- function(scale) 0
    return(list(n = network$n, rate = 0, chances = none, eigenvalue = none))
  }
  doses <- Reduce(`+`, pairs$doses)
  dose <- rowSums(doses)
  shares <- entry_shares(pairs, doses, network$n, call)
  pairs$doses <- NULL
  exits <- lapply(pathogen$states, state_exits, compiled$progressions, vctrs::vec_unique(profiles))

  # Arcs with the same doses, from nodes with the same course, have the same transmissibility.
  traits <- c(shares, lapply(unlist(exits, recursive = FALSE), `[[`, "chance"))
  traits <- unique(traits[lengths(traits) > 1])
  node <- rep.int(seq_len(network$n), diff(pairs$offsets))
  course <- if (length(traits) > 0) vctrs::vec_group_id(do.call(cbind, traits))[node]
  kind <- vctrs::vec_group_id(cbind(doses, course))
  first <- which(!duplicated(kind))
  node <- node[first]
  doses <- doses[first, , drop = FALSE]
  sets <- dose_sets(doses)
  radius <- function(chances) leading_eigenvalue(pairs, chances[kind], call)
  delayedAssign("unweighted", radius(1))

  by_kind <- function(scale) {
    hits <- course_hits(pathogen$states, exits, node, doses, sets, scale)
    chances <- Reduce(`+`, Map(
      function(share, hit) hit * if (length(share) > 1) share[node] else share,
      shares, hits[match(pathogen$entries, pathogen$states)]
    ))
    rep_len(pmin(chances, 1), length(first))
  }
  list(
    n = network$n, rate = max(vapply(infections, `[[`, 0, "rate")), pairs = pairs, dose = dose,
    chances = function(scale) by_kind(scale)[kind],
    eigenvalue = function(scale) {
      if (length(first) == 1) by_kind(scale) * unweighted else radius(by_kind(scale))
    }
  )
}

leading_eigenvalue <- function(rows, weights, call) {
  found <- cpp_non_backtracking(rows$offsets, rows$neighbours, weights, 1e-7)
  if (!isTRUE(found[2] <= 1e-5)) {
    cli::cli_warn(
      "R0 is approximate: its eigenvalue kept a relative residual of {signif(found[2], 2)}.",
      call = call
    )
  }
  found[1]
}
