# From a path to a workbook or to UTF-8 text: checking, unpacking and decoding.

# Reading takes up to this many bytes of memory for each byte of text.
memory_per_byte <- 12

# A file has the `name` that messages use, the `path` of its unpacked content, and `notes` on what
# was assumed. Text also has a `survey` of its bytes, and its first lines as `head`. Temporary
# copies last as long as the frame `scope`. `quote` is the argument of read_contacts().
open_file <- function(path, encoding, arg, call, scope = caller_env(), quote = NULL) {
  check_path(path, arg, call)
  check_name(encoding, null = TRUE, call = call)
  if (!is.null(quote) && !rlang::is_string(quote, c("", "\""))) {
    abort_argument(quote, "'\"', \"\" or NULL", "quote", call)
  }
  folder <- withr::local_tempfile(.local_envir = scope)
  dir.create(folder)
  file <- list(name = basename(path), path = normalizePath(path), folder = folder, call = call)
  file$quote <- quote
  file <- unpack(file)
  if (is.null(file$workbook)) decode(file, encoding) else file
}

check_path <- function(path, arg, call) {
  if (!(are_names(path) && length(path) == 1)) {
    abort_argument(path, "the path of a file", arg, call)
  }
  fault <- if (grepl("^[A-Za-z][A-Za-z0-9+.-]+://", path, useBytes = TRUE)) {
    "is a URL. Download the file first"
  } else if (!file.exists(path)) {
    "does not exist"
  } else if (dir.exists(path)) {
    "is a folder"
  } else if (file.access(path, 4) != 0) {
    "may not be read"
  } else if (file.size(path) == 0) {
    "is empty"
  }
  if (!is.null(fault)) {
    cli::cli_abort("{.arg {arg}} must be a local file, but {.val {path}} {fault}.", call = call)
  }
}

# `problem` and `advice` are cli templates, read in the caller's frame.
abort_file <- function(file, problem, advice = NULL, line = NULL, frame = caller_env()) {
  unit <- if (is.null(file$workbook)) "line" else "row"
  where <- if (is.null(line)) "" else sprintf(", %s %.0f", unit, line)
  advice <- rlang::set_names(as.character(advice), "i")
  cli::cli_abort(
    c(paste0("Cannot read {.val {file_name}}", where, ": ", problem), advice),
    call = file$call, class = "flashspread_file_error",
    .envir = rlang::env(frame, file_name = file$name)
  )
}

# A library's warning means that it has left something out, so that stops the reading too.
strictly <- function(file, code, problem = "it is damaged.") {
  result <- tryCatch(code, warning = identity, error = identity)
  if (inherits(result, "condition")) {
    abort_file(file, problem, "{conditionMessage(result)}")
  }
  result
}

read_bytes <- function(path, n = file.size(path), skip = 0) {
  connection <- withr::local_connection(file(path, "rb", raw = TRUE))
  seek(connection, skip)
  readBin(connection, "raw", n)
}

starts_with_bytes <- function(bytes, start) {
  length(bytes) >= length(start) && all(bytes[seq_along(start)] == as.raw(start))
}

check_file_size <- function(file, bytes) {
  check_memory(memory_per_byte * bytes, "Reading this file", call = file$call)
}

unpack <- function(file, depth = 0) {
  start <- read_bytes(file$path, 10)
  if (starts_with_bytes(start, c(0xd0, 0xcf, 0x11, 0xe0))) {
    file$workbook <- "xls"
  }
  packing <- detect_packing(start)
  if (is.null(packing)) {
    check_file_size(file, file.size(file$path))
    # fread() trusts the name of a file that a browser has already unpacked.
    if (grepl("[.](b?gz|bz2|zip|tar)$", file$path, ignore.case = TRUE, useBytes = TRUE)) {
      file <- copy_out(file, file(file$path, "rb", raw = TRUE))
    }
    return(file)
  }
  if (depth == 2) {
    abort_file(file, "it is an archive of archives.", "Unpack it first.")
  }
  file <- if (packing == "zip") unpack_zip(file) else unpack_stream(file, packing == "gzip")
  if (is.null(file$workbook)) unpack(file, depth + 1) else file
}

# The compression that a file's first bytes show, or NULL.
detect_packing <- function(start) {
  is <- function(...) starts_with_bytes(start, c(...))
  if (is(0x1f, 0x8b)) {
    "gzip"
  } else if (is(0x42, 0x5a, 0x68) && identical(start[5:10], charToRaw("1AY&SY"))) {
    "bzip"
  } else if (is(0x50, 0x4b, 3, 4) || is(0x50, 0x4b, 5, 6)) {
    "zip"
  } else if (is(0xfd, 0x37, 0x7a, 0x58, 0x5a)) {
    "xz"
  }
}

unpack_stream <- function(file, gzip) {
  packed <- file$path
  file <- copy_out(file, gzfile(packed, "rb"))
  # R reads a truncated gzip file without complaint. A whole one ends with its last part's size.
  if (gzip) {
    stated <- sum(as.numeric(read_bytes(packed, 4, max(file.size(packed) - 4, 0))) * 256^(0:3))
    if (file.size(packed) < 18 || stated > file.size(file$path)) {
      abort_file(file, "it is cut short or damaged.")
    }
  }
  file
}

unpack_zip <- function(file) {
  members <- strictly(file, utils::unzip(file$path, list = TRUE, unzip = "internal"))
  if ("xl/workbook.xml" %in% members$Name) {
    check_file_size(file, sum(members$Length))
    file$workbook <- "xlsx"
    return(file)
  }
  clutter <- "/$|^__MACOSX/|(^|/)([.]DS_Store|[.]_[^/]*|Thumbs[.]db|readme[^/]*|licen[cs]e[^/]*)$"
  members <- members[!grepl(clutter, members$Name, ignore.case = TRUE, useBytes = TRUE), ]
  if (nrow(members) != 1) {
    abort_file(
      file, "it holds {nrow(members)} data files, not one.",
      if (nrow(members) > 1) "Unzip it and choose from {.val {encodeString(members$Name)}}."
    )
  }
  check_file_size(file, members$Length)
  file <- copy_out(file, open_member(file, members$Name))
  if (file.size(file$path) != members$Length) {
    abort_file(file, "it is cut short or damaged.")
  }
  file
}

# unz() cannot open a name with a colon. The folders in a name are never used, so no member can
# reach outside the temporary folder.
open_member <- function(file, name) {
  if (!grepl("^[^\\\\]*:[^\\\\]*$", name, useBytes = TRUE)) {
    return(unz(file$path, name, "rb"))
  }
  path <- utils::unzip(file$path, name, junkpaths = TRUE, exdir = file$folder, unzip = "internal")
  file(path, "rb", raw = TRUE)
}

# An archive may understate its size, so the limit is checked as it grows.
copy_out <- function(file, connection) {
  input <- strictly(file, connection)
  withr::defer(close(input))
  file$path <- tempfile(tmpdir = file$folder)
  output <- withr::local_connection(file(file$path, "wb"))
  size <- 0
  while (length(chunk <- strictly(file, readBin(input, "raw", 2^22))) > 0) {
    size <- size + length(chunk)
    check_file_size(file, size)
    writeBin(chunk, output)
  }
  file
}

with_bytes <- function(file, bytes) {
  file$path <- tempfile(tmpdir = file$folder)
  writeBin(bytes, file$path)
  with_survey(file)
}

with_survey <- function(file) {
  file$survey <- cpp_survey_text(enc2native(file$path))
  file
}

decode <- function(file, encoding) {
  file <- with_survey(file)
  start <- read_bytes(file$path, 200)
  encoding <- marked_encoding(start) %||% encoding %||% declared_encoding(start)
  if (!is.null(encoding) && !toupper(encoding) %in% c("UTF-8", "UTF8")) {
    file <- with_bytes(file, recode(file, encoding))
  }
  if (file$survey$nul) {
    abort_file(file, "it is not text, a workbook, or an archive of one of these.")
  }
  if (file$survey$lone_returns > 0) {
    file <- with_bytes(file, unify_line_ends(read_bytes(file$path)))
  }
  if (file$survey$non_ascii) {
    file <- ensure_utf8(file, guess = is.null(encoding))
  }
  if (starts_with_bytes(read_bytes(file$path, 3), c(0xef, 0xbb, 0xbf))) {
    file <- with_bytes(file, read_bytes(file$path, skip = 3))
  }
  file <- without_end_mark(file)
  if (file$survey$lines == 0) {
    abort_file(file, "it is empty.")
  }
  file$head <- head_lines(file)
  file
}

# Old Windows programs end a file with Ctrl-Z.
without_end_mark <- function(file) {
  size <- file.size(file$path)
  end <- rev(read_bytes(file$path, 128, max(size - 128, 0)))
  padding <- match(FALSE, c(end %in% as.raw(c(0x1a, 10, 13)), FALSE)) - 1
  if (!any(end[seq_len(padding)] == 0x1a)) {
    return(file)
  }
  with_bytes(file, read_bytes(file$path, size - padding))
}

# Up to 1000 lines, or as many as fit in a few megabytes. Only XML is read with a first line that is
# longer than that, and is known by its start.
head_lines <- function(file) {
  bytes <- 4 * longest_line
  if (1000 * file$survey$longest < bytes) {
    return(text_lines(file, 1000))
  }
  start <- read_bytes(file$path, bytes)
  if (file$survey$longest > longest_line) {
    start <- start[seq_len(min(length(start), 2^16))]
    return(iconv(text_lines(with_bytes(file, start), 1000), "UTF-8", "UTF-8", sub = ""))
  }
  text_lines(file, min(1000, sum(start == 10) + (length(start) < bytes)))
}

marked_encoding <- function(bytes) {
  marks <- list(
    "UTF-8" = c(0xef, 0xbb, 0xbf), "UTF-32LE" = c(0xff, 0xfe, 0, 0),
    "UTF-32BE" = c(0, 0, 0xfe, 0xff), "UTF-16LE" = c(0xff, 0xfe), "UTF-16BE" = c(0xfe, 0xff)
  )
  Find(function(name) starts_with_bytes(bytes, marks[[name]]), names(marks))
}

# UTF-16 without a mark shows in its zero bytes. XML states its encoding.
declared_encoding <- function(start) {
  if (any(start == 0)) {
    zeros <- rowMeans(matrix(start[seq_len(length(start) %/% 2 * 2)] == 0, 2))
    return(if (isTRUE(abs(diff(zeros)) > 0.5)) c("UTF-16BE", "UTF-16LE")[which.max(zeros)])
  }
  pattern <- "(?s)^<[?]xml[^>]*encoding *= *[\"']([A-Za-z0-9_-]+).*"
  if (grepl(pattern, rawToChar(start), perl = TRUE, useBytes = TRUE)) {
    sub(pattern, "\\1", rawToChar(start), perl = TRUE, useBytes = TRUE)
  }
}

recode <- function(file, encoding) {
  bytes <- read_bytes(file$path)
  advice <- "Give its {.arg encoding}, as one of {.fn iconvlist}."
  text <- tryCatch(iconv(list(bytes), encoding, "UTF-8"), error = function(error) NA)
  if (is.na(text)) {
    abort_file(file, "it is not text in the encoding {.val {encoding}}.", advice)
  }
  charToRaw(text)
}

unify_line_ends <- function(bytes) {
  charToRaw(gsub("\r+\n|\r", "\n", rawToChar(bytes), perl = TRUE, useBytes = TRUE))
}

ensure_utf8 <- function(file, guess) {
  if (validUTF8(rawToChar(read_bytes(file$path)))) {
    return(file)
  }
  lines <- text_lines(file)
  valid <- validUTF8(lines)
  # Latin-1 text has neither long runs of accents nor the pairs of bytes that are UTF-8's accents.
  foreign <- any(grepl("[\\x80-\\xff]{4}|\\xc3[\\x80-\\xbf]", lines, perl = TRUE, useBytes = TRUE))
  if (!guess || foreign || !all(is_ascii(lines[valid]))) {
    abort_file(
      file, "it is not UTF-8 text.",
      "Give its {.arg encoding}, such as {.val windows-1251}, or save it as UTF-8.",
      line = match(FALSE, valid)
    )
  }
  file$notes <- c(file$notes, "encoding taken as Latin-1 (windows-1252)")
  with_bytes(file, recode(file, "windows-1252"))
}

is_ascii <- function(text) {
  !grepl("[^\\x01-\\x7f]", text, perl = TRUE, useBytes = TRUE)
}

text_lines <- function(file, n = -1) {
  connection <- withr::local_connection(file(file$path, "rb", raw = TRUE))
  readLines(connection, n, warn = FALSE, encoding = "UTF-8")
}

with_lines <- function(file, lines) {
  with_bytes(file, charToRaw(paste0(paste(lines, collapse = "\n"), "\n")))
}

# The one line that says what was read and assumed.
inform_read <- function(file, what, notes) {
  text <- paste(c(what, notes, file$notes), collapse = "; ")
  rlang::inform(paste0("Read ", quoted(file$name), ": ", text, "."), class = "flashspread_read")
}

quoted <- function(text) {
  encodeString(text, quote = "\"")
}
