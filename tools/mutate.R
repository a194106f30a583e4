# Usage, from the top of the repository: tools/run tools/mutate.R
# Plants faults in a scratch copy of the engines, one at a time, and prints the test that catches
# each. Fails if a fault survives, if its edit does not apply, or if the tests fail without it.

mutation <- function(fault, engine, from, to, tests) as.list(environment())

mutations <- list(
  mutation(
    "An age that is not reset", "exact",
    "stay.branch, time, time, true,", "stay.branch, 0, time, false,", "engine-dwells"
  ),
  mutation(
    "An age that is not reset", "stepping",
    "entered_[change.node] = time;", "static_cast<void>(time);", "engine-dwells"
  ),
  mutation(
    "A hazard 5% off", "exact",
    "(draws.bits()) * stretch;", "(draws.bits()) * stretch / 1.05;", "engine-dwells"
  ),
  mutation(
    "A reversed edge direction", "all",
    "return {out, in};", "return {in, out};", "engine-transmission"
  ),
  mutation(
    "A stream shared by runs", "all",
    "{seed, static_cast<std::uint32_t>(keys[i])}",
    "{seed, static_cast<std::uint32_t>(0 * keys[i])}",
    "engine-independence"
  ),
  mutation(
    "A stream shared by pairs of nodes", "exact",
    "static_cast<std::uint64_t>(node) << 8", "static_cast<std::uint64_t>(node / 2) << 8",
    "engine-independence"
  ),
  mutation(
    "A hazard 5% off", "stepping",
    "dose * rules.hastens(index, node)", "0.95 * dose * rules.hastens(index, node)", "engine-dwells"
  )
)

copy <- file.path(tempdir(), "flashspread")
installed <- file.path(tempdir(), "library")

install_copy <- function() {
  log <- file.path(tempdir(), "install.log")
  options <- c("--no-docs", "--no-byte-compile", "--no-test-load", "-l", shQuote(installed))
  status <- withr::with_envvar(
    c(FLASHSPREAD_CUDA = "no", CCACHE_BASEDIR = copy, CCACHE_NOHASHDIR = "1"),
    system2(file.path(R.home("bin"), "R"), c("CMD INSTALL", options, shQuote(copy)), log, log)
  )
  if (status != 0) stop(paste(utils::tail(readLines(log), 30), collapse = "\n"), call. = FALSE)
}

# The name of the first test that fails, or NULL. A test that raises an error has caught nothing.
first_failure <- function(tests) {
  run <- function(folder, filter) {
    callCC(function(leave) {
      reporter <- R6::R6Class(inherit = testthat::Reporter, public = list(
        add_result = function(context, test, result) {
          if (inherits(result, "expectation_failure")) leave(test)
        }
      ))
      testthat::test_dir(
        folder, filter, reporter$new(),
        package = "flashspread", load_package = "installed", stop_on_failure = TRUE
      )
      NULL
    })
  }
  arguments <- list(file.path(copy, "tests", "testthat"), paste(tests, collapse = "|"))
  callr::r(run, arguments, libpath = c(installed, .libPaths()), timeout = 900)
}

# Adds to a mutation the file that has its line, and that file's text with the fault in it.
locate <- function(mutation) {
  files <- list.files(c("src", "inst/include"), "[.](h|cpp)$", recursive = TRUE, full.names = TRUE)
  texts <- lapply(files, readLines)
  hits <- vapply(texts, function(lines) sum(grepl(mutation$from, lines, fixed = TRUE)), 0)
  if (sum(hits) != 1) stop("Exactly one line must have: ", mutation$from, call. = FALSE)
  mutation$file <- files[hits == 1]
  mutation$lines <- sub(mutation$from, mutation$to, texts[[which(hits == 1)]], fixed = TRUE)
  mutation
}

mutations <- lapply(mutations, locate)
for (folder in c(copy, installed)) dir.create(folder)
parts <- c("DESCRIPTION", "NAMESPACE", "configure", "R", "inst", "src", "tests")
stopifnot(file.copy(parts, copy, recursive = TRUE))
unlink(list.files(copy, "[.](o|so)$", recursive = TRUE, full.names = TRUE))

install_copy()
broken <- first_failure(unique(vapply(mutations, `[[`, "", "tests")))
if (!is.null(broken)) stop("A test fails with no fault planted: ", broken, call. = FALSE)

cat("| Fault | Engine | Planted in | First test to fail |\n|---|---|---|---|\n")
for (planted in mutations) {
  target <- file.path(copy, planted$file)
  original <- readLines(target)
  writeLines(planted$lines, target)
  install_copy()
  caught <- first_failure(planted$tests)
  if (is.null(caught)) stop("Survived: ", planted$fault, " in ", planted$file, call. = FALSE)
  cat(sprintf("| %s | %s | `%s` | %s |\n", planted$fault, planted$engine, planted$file, caught))
  writeLines(original, target)
}
