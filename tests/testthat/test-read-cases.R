days <- as.Date(c("2024-03-12", "2024-03-13", "2024-04-01"))
expected <- tibble::tibble(time = days, count = c(3, NA, 1250))

test_that("the usual spellings of dates give the same days", {
  withr::local_locale(c(LC_TIME = "C"))
  spellings <- c(
    "%Y-%m-%d", "%Y/%m/%d", "%Y%m%d", "%d/%m/%Y", "%m/%d/%y", "%d.%m.%Y", "%d-%b-%y", "%d%b%Y",
    "%A, %B %d, %Y", "%Y-%m-%dT23:30:00-05:00", "%m/%d/%Y 1:05 PM"
  )
  for (spelling in spellings) {
    rows <- paste0("\"", format(days, spelling), "\",", c("3", "", "1250"))
    expect_identical(cases_in(text_file("Date,Cases", rev(rows))), expected, label = spelling)
  }
  expect_identical(cases_in(text_file("day,n", "2nd Jan 1861,1"))$time, as.Date("1861-01-02"))
  expect_identical(cases_in(text_file("0 4", "1 6"))$time, c(0, 1))
})

test_that("files as people save them give the same counts", {
  rows <- c("Daily report", "", "Datum;F\u00e4lle", "12.03.2024;3", "13.03.2024;n/a")
  path <- text_file(rows, "01.04.2024;1 250", encoding = "latin1", eol = "\r\n")
  expect_identical(cases_in(path), expected)
  expect_identical(cases_in(test_path("fixtures", "study.xlsx")), expected)
  expect_message(read_cases(path), "1,253 cases at 3 times.*1 missing count")
})

test_that("an ambiguous day and month is an error that names the argument", {
  path <- text_file("date,cases", "01/01/2024,1", "01/02/2024,2")
  expect_read_refusal(cases_in(path), "line 3:.*date_order")
  expect_identical(cases_in(path, date_order = "dmy")$time[2], as.Date("2024-02-01"))
  expect_identical(cases_in(path, date_order = "mdy")$time[2], as.Date("2024-01-02"))
  expect_read_refusal(cases_in(text_file("date,cases", "24-03-13,1")), "date_order")
})

test_that("bad dates and counts are errors with their line", {
  rows <- c(
    "2024-02-30,1", "2024-03-01,2", "2024-03-05,-1", "2024-03-05,1.5", "2024-03-05,<5", ",4",
    "Total,3", "2024-03-055,1"
  )
  for (row in rows) {
    path <- text_file("date,cases", "2024-03-01,1", "", "2024-03-02,2", row)
    expect_read_refusal(cases_in(path), "line 5:")
  }
  expect_read_refusal(cases_in(text_file("date,n", "13/03/2024,1", "03/14/2024,1")), "line 3:")
  expect_read_refusal(cases_in(text_file("onset,n", "45360,1")), "serial number")
  expect_read_refusal(cases_in(text_file("date,cases")), "no rows")
})

test_that("a line list is counted by day", {
  counts <- tibble::tibble(time = days[1] + 0:2, count = c(2, 0, 1))
  onsets <- c("14 Mar 2024", "12 Mar 2024", "12 Mar 2024")
  expect_identical(cases_in(text_file("onset", onsets)), counts)
  expect_identical(cases_in(text_file("age,onset", paste0(4:6, ",", onsets))), counts)
  two <- text_file("id,onset,report", paste0(1:3, ",", onsets, ",2024-04-01"))
  expect_read_refusal(cases_in(two), "Give `time`")
  expect_identical(cases_in(two, time = "Onset"), counts)
})

test_that("a column of counts is never guessed among several", {
  path <- text_file("date,in_bed,convalescent", "1978-01-22,3,0", "1978-01-23,8,1")
  expect_read_refusal(cases_in(path), "Give `count`")
  expect_identical(cases_in(path, count = "in bed")$count, c(3, 8))
  expect_identical(cases_in(path, count = NA)$count, c(1, 1))
  both <- cases_in(path, count = c("in_bed", "convalescent"))
  expect_identical(both$count, c(3, 8, 0, 1))
  expect_identical(both$series, rep(c("in_bed", "convalescent"), each = 2))
})

test_that("counts are not taken for a line list, whatever their heading", {
  for (name in c("Number", "case", "No.", "ill", "hospital")) {
    for (counts in list(c(3, 14, 25), c(3, 14, 14), c(1, 2, 3))) {
      expect_identical(cases_in(daily_file(counts, name))$count, counts, label = name)
    }
  }
  dates <- days[1] + 0:2
  unclear <- list(
    c("number,date", paste0(c(3, 14, 25), ",", dates)),
    c("id,date,ill", paste0(1:3, ",", dates, ",", 7:9)),
    c("id,date,admissions", paste0(1:3, ",", days, ",", 7:9)),
    c("date,area,ill", paste0(dates, ",North,", c("few", "few", "12"))),
    c("onset,sex,ct", paste0(dates, ",", c("f", "m", "f"), ",", 27:29))
  )
  for (lines in unclear) expect_read_refusal(cases_in(text_file(lines)), "Give `count`")
  onsets <- days[1] + c(0, 0, 2)
  for (ids in list(1:3, c(104, 230, 177), c("a", "b", "c"))) {
    path <- text_file("case,onset,ct", paste0(ids, ",", onsets, ",", 27:29))
    expect_identical(cases_in(path)$count, c(2, 0, 1))
  }
  measured <- text_file("id,onset,cell_count", paste0(1:3, ",", onsets, ",150"))
  expect_identical(cases_in(measured)$count, c(2, 0, 1))
  twice <- text_file("case_id,onset", paste0(c(7, 8, 7), ",", onsets))
  expect_identical(cases_in(twice)$count, c(2, 0, 1))
})

test_that("rows with no time are left out on request, and counted", {
  path <- text_file("id,onset", "1,2024-03-10", "2,", "3,2024-03-12", "4,unknown")
  expect_read_refusal(cases_in(path), "line 3:.*2 rows.*drop_undated = TRUE")
  expect_message(cases <- read_cases(path, drop_undated = TRUE), "left out 2 rows")
  expect_identical(cases$count, c(1, 0, 1))
  total <- text_file("date,cases", "2024-03-10,4", "2024-03-11,2", "Total,6")
  expect_identical(cases_in(total, drop_undated = TRUE)$count, c(4, 2))
})

test_that("suppressed counts are asked about", {
  for (mark in c("<5", "< 5", "\u22644", "*", "1-4", "Suppressed", "X")) {
    path <- text_file("date,area,admissions", paste0(days[1] + 0:2, ",North,", c(mark, mark, 12)))
    expect_read_refusal(cases_in(path, count = "admissions"), "line 2:.*suppressed = NA")
    expect_identical(cases_in(path, count = 3, suppressed = 2)$count, c(2, 2, 12))
    expect_error(cases_in(path), class = "flashspread_file_error")
  }
  path <- text_file("date,area,admissions", paste0(days[1] + 0:2, ",North,", c("<5", "<5", 12)))
  expect_read_refusal(cases_in(path), "<5.*suppressed = NA")
  expect_identical(cases_in(path, suppressed = NA)$count, c(NA, NA, 12))
})

test_that("negative counts are asked about", {
  path <- daily_file(c(3, 1, -2, 25), "new_cases")
  expect_read_refusal(cases_in(path), "line 4:.*negative = \"earlier\"")
  results <- list(
    earlier = c(2, 0, 0, 25), missing = c(3, 1, NA, 25), zero = c(3, 1, 0, 25),
    keep = c(3, 1, -2, 25)
  )
  for (way in names(results)) expect_identical(cases_in(path, negative = way)$count, results[[way]])
})

test_that("running totals are never read as new cases without a word", {
  totals <- c(2, 5, 9, 9, 20, 41, 77, 130)
  new <- c(2, 3, 4, 0, 11, 21, 36, 53)
  path <- daily_file(totals)
  expect_read_refusal(cases_in(path), "cumulative = TRUE")
  expect_identical(cases_in(path, cumulative = TRUE), cases_in(daily_file(new, "new_cases")))
  expect_identical(cases_in(path, cumulative = FALSE)$count, totals)
  expect_warning(kept <- cases_in(path, count = "cases"), class = "flashspread_cumulative_warning")
  expect_identical(kept$count, totals)
  expect_identical(cases_in(daily_file(totals, "cumulative"))$count, new)
  expect_identical(cases_in(daily_file(totals, "new_cases"))$count, totals)
  for (place in c("New York", "Cumbria")) {
    expect_read_refusal(cases_in(daily_file(totals, place)), "cumulative = TRUE")
  }
  noisy <- c(2, 5, 3, 9, 14, 11, 25, 19, 33)
  expect_identical(cases_in(daily_file(noisy))$count, noisy)

  corrected <- daily_file(replace(totals, 4, 8))
  expect_read_refusal(cases_in(corrected), "cumulative = TRUE.*negative = \"earlier\"")
  expect_identical(
    cases_in(corrected, cumulative = TRUE, negative = "earlier")$count,
    c(2, 3, 3, 0, 12, 21, 36, 53)
  )
})

test_that("running totals with a gap or a late start put no cases on the wrong day", {
  expect_identical(
    cases_in(daily_file(c(NA, 2, 5, NA, NA, 20, 21)), cumulative = TRUE),
    tibble::tibble(
      time = days[1] + c(0:2, 5:6), count = c(NA, 2, 3, 15, 1), period = c(1, 1, 1, 3, 1)
    )
  )
  late <- daily_file(c(1305, 1341, 1367))
  expect_identical(cases_in(late, cumulative = TRUE)$count, c(NA, 36, 26))
})

test_that("a hidden sheet is read only when named", {
  path <- test_path("fixtures", "hidden.xlsx")
  expect_identical(cases_in(path), tibble::tibble(time = as.Date("2024-03-10"), count = 3))
  expect_identical(cases_in(path, sheet = "old")$count, 1)

  path <- readxl::readxl_example("datasets.xls")
  sheets <- readxl::excel_sheets(path)
  bytes <- readBin(path, "raw", file.size(path))
  expect_length(xls_settings(list(path = path), sheets)$hidden, 0)
  bytes[grepRaw(sheets[2], bytes, fixed = TRUE) - 4] <- as.raw(1)
  path <- withr::local_tempfile()
  writeBin(bytes, path)
  expect_identical(xls_settings(list(path = path), sheets)$hidden, 2L)
})

test_that("a table of contents is not taken for a header", {
  contents <- paste("Tests by specimen date,", strrep("A sentence about the sheet. ", 5))
  path <- text_file(contents, "", "date,cases", "2024-03-12,3", "2024-03-13,1")
  expect_identical(cases_in(path)$count, c(3, 1))
})

test_that("a stray quote loses no row", {
  path <- text_file("date,cases,note", paste0(days, ",", 3:1, ",", c("\"late", "", "")))
  expect_read_refusal(cases_in(path), "line 2:.*quote = \"\"")
  expect_identical(cases_in(path, quote = "")$count, c(3, 2, 1))
})

test_that("bad arguments are refused by name", {
  path <- daily_file(1:2)
  bad <- list(
    time = c(1, NA), count = list(1, 2), series = NA, by = 0, cumulative = "yes", negative = "drop",
    suppressed = -1, week = "us", dated = 1, date_origin = 1900, drop_undated = NULL, as_of = 1:2
  )
  for (arg in names(bad)) {
    expect_error(do.call(cases_in, c(path, bad[arg])), paste0("`", arg, "` must"))
  }
})

test_that("dates written as 20240331 are not counts", {
  days <- as.Date("2024-03-13") + c(0, 2, 3, 7)
  rows <- paste(days, format(days, "%Y%m%d"), sep = ",")
  expect_identical(sum(cases_in(text_file("date,ymd", rows))$count), 4)
  counted <- text_file("date,ymd,admitted", paste(rows, c(5, 2, 9, 1), sep = ","))
  expect_identical(cases_in(counted)$count, c(5, 2, 9, 1))
  tests <- c(20240313, 20245000, 19000101, 20240101)
  large <- text_file("date,tests", paste(days, tests, sep = ","))
  expect_identical(cases_in(large)$count[2], 20245000)
})

test_that("a table that has lost its counts is not a line list", {
  path <- text_file("year,mmwr_week", paste(2024, 1:4, sep = ","))
  expect_read_refusal(cases_in(path), "no column of counts.*count = NA")
  expect_identical(cases_in(path, count = NA)$count, rep(1, 4))
})
