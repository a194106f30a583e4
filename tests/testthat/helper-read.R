# A file of these lines, which lasts until the session ends.
text_file <- function(..., encoding = "UTF-8", eol = "\n", mark = raw(), ext = ".csv") {
  text <- enc2utf8(paste0(c(...), eol, collapse = ""))
  path <- tempfile(fileext = ext)
  writeBin(c(as.raw(mark), iconv(text, "UTF-8", encoding, toRaw = TRUE)[[1]]), path)
  path
}

contacts_in <- function(...) {
  suppressMessages(read_contacts(...))
}

cases_in <- function(...) {
  suppressMessages(read_cases(...))
}

# Lines of a message may wrap anywhere.
expect_read_refusal <- function(code, pattern) {
  testthat::expect_error({{ code }}, gsub(" ", "\\s+", pattern, fixed = TRUE))
}

edge_network <- function(from, to, weight = 1, ...) {
  contact_network(data.frame(from = from, to = to, weight = weight), ...)
}
