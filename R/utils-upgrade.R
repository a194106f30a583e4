# How each older format becomes the next. `upgrades$network[[1]]` takes a network of format 1 to
# format 2. A step is never edited once it is released, and relies on no constructor, as those make
# the newest format. An object inside another is upgraded when it is used.

upgrade_network_1 <- function(x) {
  x$layers <- lapply(x$layers, function(layer) {
    structure(c(list(kind = "edges"), layer), class = "edges_layer")
  })
  x
}

upgrade_intervention_1 <- function(x) {
  family <- if (x$type %in% c("transmission", "progression", "outcome")) "adjustment"
  class(x) <- c(paste0("spread_", c(x$type, family)), "spread_intervention")
  if (x$type == "trigger") {
    x$starts <- lapply(x$starts, function(own) replace(upgrade_intervention_1(own), "format", 2L))
  }
  x
}

upgrade_simulation_1 <- function(x) {
  old <- x$agenda
  x$agenda <- lapply(c(old$effects, old$moves, old$watchers), function(own) {
    own$in_force <- old$in_force[[as.character(own$id)]]
    replace(upgrade_intervention_1(own), "format", 2L)
  })
  x$record[c("device", "traversal")] <- list(x$device, x[["traversal"]] %||% "")
  x[c("device", "traversal")] <- NULL
  x
}

# It held the finished runs only as a result.
upgrade_unfinished_1 <- function(x) {
  details <- attr(x$finished, "spread")
  if (is.null(details)) {
    return(x)
  }
  by_run <- function(values) matrix(values, ncol = length(details$runs))
  x$record <- c(
    details[c("runs", "steps", "events", "seconds", "times", "fired", "device")],
    list(
      counts = by_run(x$finished$count), entries = by_run(x$finished$incidence),
      infected = details$ever_infected, log = details$history$log %||% list(),
      seeds = details$history$seeds %||% list(), traversal = details[["traversal"]] %||% ""
    )
  )
  x
}

upgrades <- list(
  # Format 2 adds the fits of the particle filter.
  fit = list(identity),
  network = list(upgrade_network_1),
  intervention = list(upgrade_intervention_1),
  simulation = list(upgrade_simulation_1),
  unfinished = list(upgrade_unfinished_1)
)
