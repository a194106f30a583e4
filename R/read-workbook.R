# Cells from an Excel workbook, as text.

# The top of a workbook's sheet, in the form of text_top(), with all its `cells`.
sheet_top <- function(file, sheet, is_header) {
  read <- if (file$workbook == "xls") readxl::read_xls else readxl::read_xlsx
  # readxl trusts a file's extension.
  path <- tempfile(tmpdir = file$folder, fileext = paste0(".", file$workbook))
  file.copy(file$path, path)
  sheets <- strictly(file, readxl::excel_sheets(path))
  read_sheet <- function(sheet, last_row = NA) {
    strictly(file, read(
      path, sheet, readxl::cell_limits(c(1, 1), c(last_row, NA)),
      col_names = FALSE, col_types = "list", progress = FALSE, .name_repair = "minimal"
    ))
  }
  if (is.character(sheet)) {
    sheet <- match_known(sheet, sheets, "sheet", call = file$call)
  }
  check_number(sheet, 1, length(sheets), whole = TRUE, null = TRUE, call = file$call)
  # A cover or a page of notes may come before the data.
  has_table <- function(sheet) {
    cells <- lapply(read_sheet(sheet, 20), sheet_text)
    any(vapply(sheet_rows(cells), function(row) is_header(name_key(row)), NA))
  }
  settings <- if (file$workbook == "xls") xls_settings(file, sheets) else xlsx_settings(file)
  file$date_origin <- settings$date_origin
  shown <- setdiff(seq_along(sheets), settings$hidden)
  prose <- grepl("^(contents|cover|notes?|readme|about|metadata)$", name_key(sheets))
  shown <- shown[order(prose[shown])]
  chosen <- sheet %||% (if (length(shown) > 1) Find(has_table, shown)) %||% c(shown, 1)[1]
  cells <- unname(lapply(read_sheet(chosen), sheet_text))
  cells <- cells[cumsum(vapply(cells, function(column) any(nzchar(column)), NA)) > 0]
  if (length(cells) == 0) {
    abort_file(file, "the sheet {.val {sheets[chosen]}} is empty.", "Choose another {.arg sheet}.")
  }
  if (length(sheets) > 1) {
    file$notes <- c(file$notes, paste("sheet", quoted(sheets[chosen]), "of", length(sheets)))
  }
  rows <- sheet_rows(cells)
  list(file = file, rows = rows, comment = logical(length(rows)), cells = cells)
}

# What readxl does not tell: the positions of the `hidden` sheets, and day 0 of serial dates.
xlsx_settings <- function(file) {
  part <- copy_out(file, unz(file$path, "xl/workbook.xml", "rb"))
  bytes <- read_bytes(part$path)
  xml <- rawToChar(bytes[bytes != 0])
  has <- function(pattern, text) grepl(pattern, text, perl = TRUE, useBytes = TRUE)
  tag <- "<(\\w+:)?sheet\\s([^>\"']++|\"[^\"]*+\"|'[^']*+')*+>"
  sheets <- regmatches(xml, gregexpr(tag, xml, perl = TRUE, useBytes = TRUE))[[1]]
  from_1904 <- has("\\sdate1904\\s*=\\s*[\"'](1|true)", xml)
  list(
    hidden = which(has("\\sstate\\s*=\\s*[\"'](hidden|veryHidden)", sheets)),
    date_origin = as.Date(if (from_1904) "1904-01-01" else "1899-12-30")
  )
}

# A sheet's BoundSheet8 record ([MS-XLS] 2.4.28) is 0x85 0x00, its size in 2 bytes, an offset in 4,
# the hidden state, the sheet's type, the name's length, 1 if the name is UTF-16, and the name.
xls_settings <- function(file, sheets) {
  bytes <- read_bytes(file$path)
  starts <- grepRaw(as.raw(c(0x85, 0)), bytes, fixed = TRUE, all = TRUE)
  byte <- function(offset) as.integer(bytes[starts + offset])
  starts <- starts[byte(2) == 8 + byte(10) * (1 + byte(11)) & byte(3) == 0 & byte(8) %in% 1:2]
  names <- Map(starts, byte(2) - 8, byte(11), f = function(start, size, wide) {
    name <- list(bytes[start + 11 + seq_len(size)])
    tryCatch(iconv(name, if (wide == 1) "UTF-16LE" else "latin1", "UTF-8"), error = function(e) NA)
  })
  list(hidden = which(sheets %in% unlist(names)))
}

sheet_rows <- function(cells) {
  lapply(seq_len(min(max(lengths(cells), 0), 1000)), function(i) vapply(cells, `[`, "", i))
}

sheet_text <- function(cells) {
  text <- character(length(cells))
  kind <- vapply(cells, function(cell) if (is.na(cell)) "" else class(cell)[1], "")
  numbers <- as.double(unlist(cells[kind == "numeric"]))
  text[kind == "numeric"] <- sprintf("%.15G", numbers)
  times <- .POSIXct(round(as.double(unlist(cells[kind == "POSIXct"]))), "UTC")
  text[kind == "POSIXct"] <- sub(" 00:00:00", "", format(times, "%Y-%m-%d %H:%M:%S"))
  words <- kind %in% c("character", "logical")
  text[words] <- vapply(cells[words], as.character, "")
  clean_cells(text)
}

sheet_body <- function(top, skip) {
  list(
    file = top$file, columns = lapply(top$cells, function(cells) cells[seq_along(cells) > skip]),
    line = function(row) skip + row
  )
}
