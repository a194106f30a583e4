# Every object that a user can save carries the version of its layout; docs/formats.md lists them.
format_versions <- c(
  dwell = 1L, model = 1L, network = 1L, engine = 1L, intervention = 1L, runs = 1L, simulation = 1L,
  prior = 1L, fit = 1L, forecast = 1L, unfinished = 1L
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
