quiet_temporal <- function(...) suppressMessages(temporal_network(...))

# A row for each spell of one side of a layer, with the `exposure` of that spell alone.
spell_table <- function(network, side = "outgoing", layer = 1) {
  rows <- network$layers[[layer]][[side]]
  arc <- rep(seq_along(rows$neighbours), diff(rows$first))
  spells <- matrix(rows$spells, 3)
  labels <- network$names %||% seq_len(network$n)
  data.frame(
    from = labels[rep(seq_len(network$n), diff(rows$offsets))[arc]],
    to = labels[rows$neighbours[arc] + 1], start = spells[1, ], end = spells[2, ],
    exposure = spells[3, ] - ifelse(duplicated(arc), c(0, spells[3, ])[seq_along(arc)], 0)
  )
}

# The start, end and exposure of each spell from one node to another.
pair_spells <- function(network, from = "a", to = "b", layer = 1) {
  spells <- spell_table(network, layer = layer)
  unname(as.matrix(spells[spells$from == from & spells$to == to, 3:5]))
}

one_pair <- function(...) data.frame(from = "a", to = "b", ...)

partnerships <- function(...) {
  spells <- spell_table(random_partnerships(...))
  spells[spells$from < spells$to, ]
}

rota <- function(...) {
  contacts <- data.frame(
    from = c("b", "b", "d", "b"), to = c("d", "d", "f", "f"), time = c(2, 3, 6, 8),
    end = c(4, 5, 10, 9), weight = c(1, 2, 1, 4)
  )
  quiet_temporal(contacts, ...)
}
