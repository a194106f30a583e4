# A seed is a whole number that a double holds exactly. NULL takes one from R's generator.
resolve_seed <- function(seed, call = caller_env()) {
  check_number(seed, min = -2^53, max = 2^53, whole = TRUE, null = TRUE, call = call)
  as.numeric(seed %||% sample.int(2^50, 1))
}
