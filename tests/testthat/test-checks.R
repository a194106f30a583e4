test_that("a bad number is named with what was expected and what came", {
  rate <- -1
  expect_error(check_number(rate, min = 0), "`rate` must be a finite number, at least 0, not -1")
  expect_error(check_numbers(c(1, NA), arg = "weight"), "`weight`.*element 2 is NA")
})

test_that("an unknown name gets a suggestion, and stays text", {
  expect_error(match_known("Infectous", c("S", "Infectious"), "state"), "mean \"Infectious\"")
  expect_error(match_known("{stop('run')}", "S", "state"), "{stop('run')}", fixed = TRUE)
})

test_that("work past the memory limit is refused", {
  withr::local_options(flashspread.memory_limit = 1e6)
  expect_error(check_memory(2e9, "This"), "needs about 2 GB of memory; the limit is 1 MB")
})
