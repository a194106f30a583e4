# A file of the real networks and outbreaks that cannot be shipped with the package. The test is
# skipped unless FLASHSPREAD_DATA names their folder.
shared_file <- function(name) {
  path <- file.path(Sys.getenv("FLASHSPREAD_DATA"), name)
  testthat::skip_if_not(nzchar(Sys.getenv("FLASHSPREAD_DATA")) && file.exists(path), "no real data")
  path
}
