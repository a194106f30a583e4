# Lints the R files given as arguments, and fails if there is any lint.
library(lintr)

# Tests call testthat and their helpers, which lintr looks for on the search path.
library(testthat)
helpers <- new.env(parent = asNamespace("flashspread"))
invisible(source_test_helpers("tests/testthat", env = helpers))
invisible(list2env(as.list(helpers), globalenv()))

# Likewise the benchmarks' shared functions, and what bench/run.R and a report's header define.
source("bench/common.R")
folder <- "bench"
params <- list()

# lintr knows a method's name from a misspelt one only if the generic is in the same file.
registered <- getNamespaceInfo("flashspread", "S3methods")[, 3]
is_method_name <- function(found) {
  found$linter %in% c("object_name_linter", "object_length_linter") &&
    sub(" <- .*", "", found$line) %in% registered && found$column_number == 1
}
lint_file <- function(file) {
  found <- lint(file)
  structure(Filter(Negate(is_method_name), unclass(found)), class = "lints")
}

files <- commandArgs(trailingOnly = TRUE)
lints <- parallel::mclapply(files, lint_file, mc.cores = parallelly::availableCores())
for (found in Filter(length, lints)) print(found)
clean <- vapply(lints, function(found) inherits(found, "lints") && length(found) == 0, logical(1))
quit(status = as.integer(!all(clean)))
