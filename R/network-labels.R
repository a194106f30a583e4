# Matches people's values to the labels of a contact matrix: by name, or as ages.

# A file read in the wrong encoding leaves bytes at which R's text functions stop.
valid_labels <- function(labels) {
  iconv(enc2utf8(labels), "UTF-8", "UTF-8", sub = "byte")
}

# The ages that each label stands for, from `lower` up to but not including `upper`. Both are NA for
# a label that is not an age group.
age_bands <- function(labels) {
  text <- gsub("\\s|years?|yrs?|ages?d?", "", tolower(valid_labels(labels)))
  text <- gsub("\u2013|to|_", "-", sub("^(>=|\u2265)(.*)", "\\2+", text))
  text <- sub("(and|or)(over|older|above)$|plus$", "+", sub("^under", "<", text))
  number <- "([0-9]+(?:\\.[0-9]+)?|-?inf)"
  bands <- list(lower = rep(NA_real_, length(text)), upper = rep(NA_real_, length(text)))
  read <- function(form) {
    pattern <- paste0("^", gsub("N", number, form, fixed = TRUE), "$")
    at <- grep(pattern, text, perl = TRUE)
    part <- function(i) as.numeric(sub(pattern, paste0("\\", i), text[at], perl = TRUE))
    list(at = at, first = part(1), second = if (grepl("N.*N", form)) part(2))
  }
  set <- function(found, lower, upper) {
    bands$lower[found$at] <<- lower
    bands$upper[found$at] <<- upper
  }
  found <- read("[[(]N,N[])]")
  past <- function(x, yes) x + yes * 1e-9
  open <- startsWith(text[found$at], "(")
  set(found, past(found$first, open), past(found$second, endsWith(text[found$at], "]")))
  found <- read("N\\+")
  set(found, found$first, Inf)
  found <- read("<N")
  set(found, 0, found$first)
  found <- read("N")
  set(found, found$first, found$first + 1)
  # "0-4" ends at the fifth birthday, and so does "0-5" beside "5-10".
  found <- read("N-N")
  touching <- any(found$second > found$first & found$second %in% c(found$first, bands$lower))
  set(found, found$first, found$second + !touching)
  bands
}

# An oldest group that starts at this age or later stands for everyone older, as "75_80" does in
# Prem and colleagues' matrices.
open_ended_from <- 65

# The row of each of the distinct `values`, and NA for NA. `what` names them, and `arg` the matrix.
match_labels <- function(values, labels, what, arg, call) {
  numeric <- is_plain_numeric(values)
  codes <- suppressWarnings(as.numeric(valid_labels(labels)))
  rows <- if (numeric) match(values, codes) else match(as.character(values), labels)
  rows[is.na(values)] <- NA
  unknown <- is.na(rows) & !is.na(values)
  bands <- age_bands(labels)
  if (any(unknown) && anyNA(codes) && !anyNA(bands$lower)) {
    ages <- if (numeric) list(lower = values, upper = values) else age_bands(as.character(values))
    rows[unknown] <- match_bands(lapply(ages, `[`, unknown), bands, labels, what, arg, call)
    unknown <- is.na(rows) & !is.na(values)
  }
  if (any(unknown)) {
    values <- utils::head(values[unknown], 5)
    if (!numeric) values <- valid_labels(as.character(values))
    cli::cli_abort(
      c(
        "{.field {what}} has values that match no row of {.arg {arg}}, such as {.val {values}}.",
        i = "The rows are {.val {valid_labels(labels)}}."
      ),
      call = call
    )
  }
  rows
}

match_bands <- function(ages, bands, labels, what, arg, call) {
  sorted <- order(bands$lower)
  lower <- bands$lower[sorted]
  upper <- bands$upper[sorted]
  last <- length(sorted)
  overlap <- match(TRUE, upper[-last] > lower[-1])
  if (!is.na(overlap)) {
    cli::cli_abort(
      "The age groups {.val {labels[sorted[overlap + 0:1]]}} of {.arg {arg}} overlap.",
      call = call
    )
  }
  band <- findInterval(ages$lower, lower)
  band[band == 0 | is.infinite(ages$lower)] <- NA
  outside <- which(ages$lower >= upper[band] | ages$upper > upper[band])
  older <- outside[band[outside] == last & lower[last] >= open_ended_from]
  if (length(older) > 0) {
    cli::cli_inform(
      "Counting those older than {.val {labels[sorted[last]]}} in that row of {.arg {arg}}.",
      class = "flashspread_oldest"
    )
  }
  band[setdiff(outside, older)] <- NA
  sorted[band]
}
