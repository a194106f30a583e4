# Every object that a user can save carries the version of its layout; docs/formats.md lists them.
format_versions <- c(
  dwell = 1L, model = 1L, network = 2L, engine = 1L, intervention = 2L, runs = 1L, simulation = 2L,
  prior = 1L, fit = 2L, walk = 1L, forecast = 1L, unfinished = 2L, recipe = 1L, action = 1L
)

check_format <- function(version, kind, arg, call) {
  if (!rlang::is_scalar_integerish(version, finite = TRUE) || version < 1) {
    cli::cli_abort("{.arg {arg}} is damaged: it has no format version.", call = call)
  }
  if (version > format_versions[[kind]]) {
    cli::cli_abort(
      c(
        "{.arg {arg}} has format version {version}, which is newer than this flashspread reads.",
        i = "Upgrade flashspread to open it."
      ),
      call = call
    )
  }
}

# Checks an object's version, and brings it up to date by the steps in utils-upgrade.R.
open_saved <- function(x, kind, arg, call) {
  check_format(if (is.list(x)) x[["format"]], kind, arg, call)
  while (x[["format"]] < format_versions[[kind]]) {
    x <- withCallingHandlers(upgrades[[kind]][[x[["format"]]]](x), error = function(error) {
      cli::cli_abort("{.arg {arg}} is damaged: it cannot be upgraded.", parent = error, call = call)
    })
    x[["format"]] <- as.integer(x[["format"]]) + 1L
  }
  x
}
