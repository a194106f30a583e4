# Runs the suite for tools/test. Arguments: the tests' folder, a file for the tally, and a filter.
arguments <- commandArgs(trailingOnly = TRUE)

# Where systemd is installed but not running, R warns when a package asks it for the time zone.
if (!nzchar(Sys.getenv("TZ"))) Sys.setenv(TZ = "UTC")

reporter <- testthat::ProgressReporter$new(
  show_praise = FALSE, max_failures = Inf, update_interval = if (isatty(stdout())) 0.1 else Inf
)
# The reporter does not see the warnings of helper and set-up files.
unreported <- 0
results <- as.data.frame(withCallingHandlers(
  testthat::test_dir(
    arguments[1],
    filter = if (length(arguments) > 2) paste(arguments[-(1:2)], collapse = "|"),
    reporter = reporter, package = "flashspread", load_package = "installed",
    stop_on_failure = FALSE
  ),
  warning = function(condition) unreported <<- unreported + 1
))

# Each test_that() block counts once, and fails if it warns. Warnings outside the blocks are one
# more failure.
failed <- results$failed > 0 | results$error | results$warning > 0
passed <- !failed & results$passed > 0
failures <- sum(failed) + (unreported + reporter$n_warn > sum(results$warning))
writeLines(sprintf("%d passed, %d failed", sum(passed), failures), arguments[2])
quit(status = as.integer(failures > 0))
