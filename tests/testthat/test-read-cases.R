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
  expect_read_refusal(cases_in(text_file("date,cumulative", "2024-03-01,3")), "Give `count`")
})
