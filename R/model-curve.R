# Curves: the piecewise cubics that the engines read in place of R functions.
#
# On [x[i], x[i + 1]) a curve is c0 + u * (c1 + u * (c2 + u * c3)), where u runs from 0 to 1. The
# last piece is linear in u = t - x[n] and runs for ever. A curve is right-continuous at its knots.

# Stands for infinity in a cumulative curve.
certain <- 1e30

new_curve <- function(x, c0, c1 = 0, c2 = 0, c3 = 0) {
  lapply(list(x = x, c0 = c0, c1 = c1, c2 = c2, c3 = c3), function(column) {
    rep_len(as.double(column), length(x))
  })
}

join_curves <- function(...) {
  Map(c, ...)
}

curve_pieces <- function(curve, i) {
  lapply(curve, `[`, i)
}

curve_widths <- function(curve) {
  c(diff(curve$x), 1)
}

curve_rises <- function(curve) {
  curve$c1 + curve$c2 + curve$c3
}

# How far the curve jumps at each knot, from 0 before the first.
curve_jumps <- function(curve) {
  curve$c0 - c(0, utils::head(curve$c0 + curve_rises(curve), -1))
}

curve_value <- function(curve, t) {
  i <- findInterval(t, curve$x)
  u <- (t - curve$x[i]) / curve_widths(curve)[i]
  curve$c0[i] + u * (curve$c1[i] + u * (curve$c2[i] + u * curve$c3[i]))
}

curve_slope <- function(curve, t) {
  i <- findInterval(t, curve$x)
  width <- curve_widths(curve)[i]
  u <- (t - curve$x[i]) / width
  (curve$c1[i] + u * (2 * curve$c2[i] + u * 3 * curve$c3[i])) / width
}

# The least t at which a non-decreasing curve reaches `value`; Inf if it never does.
curve_inverse <- function(curve, value) {
  n <- length(curve$x)
  i <- pmax(findInterval(value, cummax(curve$c0), left.open = TRUE), 1)
  piece <- curve_pieces(curve, i)
  left <- value - piece$c0
  u <- numeric(length(value))
  for (step in 2^-(1:52)) {
    v <- u + step
    u <- u + step * (v * (piece$c1 + v * (piece$c2 + v * piece$c3)) < left)
  }
  t <- piece$x + u * curve_widths(curve)[i]
  by_jump <- i < n & left >= curve_rises(piece)
  t[by_jump] <- curve$x[i[by_jump] + 1]
  t[i == n] <- (piece$x + left / piece$c1)[i == n]
  t[left <= 0] <- 0
  t
}

# The integral of a non-negative curve of quadratic pieces whose last piece is constant.
integrate_curve <- function(curve) {
  width <- curve_widths(curve)
  integral <- straighten_dips(
    new_curve(curve$x, 0, width * curve$c0, width * curve$c1 / 2, width * curve$c2 / 3)
  )
  integral$c0 <- cumsum(c(0, utils::head(curve_rises(integral), -1)))
  integral
}

# Blends each piece that falls anywhere with a straight line, just enough to stop the fall.
straighten_dips <- function(curve) {
  turn <- pmin(pmax(-curve$c2 / (3 * curve$c3), 0, na.rm = TRUE), 1)
  slope <- function(u) curve$c1 + u * (2 * curve$c2 + u * 3 * curve$c3)
  dip <- -pmin(slope(0), slope(turn), slope(1))
  rise <- pmax(curve_rises(curve), 0)
  line <- ifelse(dip > 0, dip / (dip + rise), 0)
  curve$c1 <- (1 - line) * curve$c1 + line * rise
  curve$c2 <- (1 - line) * curve$c2
  curve$c3 <- (1 - line) * curve$c3
  curve
}

# Drops the knots that only continue a flat stretch.
merge_flats <- function(curve) {
  flat <- curve$c1 == 0 & curve$c2 == 0 & curve$c3 == 0
  curve_pieces(curve, !(flat & c(FALSE, utils::head(flat, -1) & diff(curve$c0) == 0)))
}

is_curve <- function(x) {
  is.list(x) && identical(names(x), c("x", "c0", "c1", "c2", "c3")) &&
    all(vapply(x, is.double, NA), lengths(x) == length(x[[1]]), lengths(x) > 0)
}

# Powers of two from 2^from to 2^to, `density` of them to each doubling.
octaves <- function(from, to, density = 1) {
  2^(seq(from * density, to * density) / density)
}

just_below <- function(x) {
  x * (1 - 2^-53)
}

# The least double in (low, high] at which `holds()`, given that it does at `high` and after.
first_true <- function(holds, low, high) {
  for (round in 1:14) {
    t <- c(low, pmin(low + (high - low) * (1:31) / 32, high), high)
    first <- match(TRUE, c(holds(t[2:32]), TRUE))
    low <- t[first]
    high <- t[first + 1]
    if (low >= just_below(high)) break
  }
  high
}
