# Runs the suite for tools/test. Arguments: the tests' folder, a file for the tally, and a filter.
arguments <- commandArgs(trailingOnly = TRUE)

results <- as.data.frame(testthat::test_dir(
  arguments[1],
  filter = if (length(arguments) > 2) paste(arguments[-(1:2)], collapse = "|"),
  reporter = testthat::ProgressReporter$new(
    show_praise = FALSE, max_failures = Inf, update_interval = if (isatty(stdout())) 0.1 else Inf
  ),
  package = "flashspread", load_package = "installed", stop_on_failure = FALSE
))

# Each test_that() block counts once.
failed <- results$failed > 0 | results$error
passed <- !failed & results$passed > 0
writeLines(sprintf("%d passed, %d failed", sum(passed), sum(failed)), arguments[2])
quit(status = as.integer(any(failed)))
