sundays <- as.Date("2023-12-24") + 7 * 0:3
weekly <- function(time) tibble::tibble(time = time, count = c(10, 20, 40, 30), period = 7)
with_counts <- function(header, times) text_file(header, paste0(times, ",", c(10, 20, 40, 30)))
years <- c(2023, 2023, 2024, 2024)
weeks <- c(51, 52, 1, 2)

test_that("weeks are dated by their last day, in the numbering that is asked for", {
  forms <- c(
    "year,week" = "%d,%d", "week" = "%d%02d", "year_week" = "%d-%02d", "epi_week" = "%d-W%02d",
    "Jahr,KW" = "%d,KW %d", "when" = "%d week %d", "week" = "%2$d/%1$d", "period" = "%d%02d",
    "year,week" = "%d.0,%d.0"
  )
  for (i in seq_along(forms)) {
    path <- with_counts(paste0(names(forms)[i], ",cases"), sprintf(forms[i], years, weeks))
    expect_read_refusal(cases_in(path), "week = \"iso\".*week = \"cdc\"")
    expect_identical(cases_in(path, week = "iso"), weekly(sundays), label = forms[i])
    expect_identical(cases_in(path, week = "cdc"), weekly(sundays - 1), label = forms[i])
  }
  path <- with_counts("a,b,cases", paste0(years, ",", weeks))
  expect_read_refusal(cases_in(path, time = 1:2), "Name them")
  expect_identical(cases_in(path, time = c(year = "a", week = "b"), week = "iso"), weekly(sundays))
})

test_that("the numbering of weeks is taken from the file where it shows", {
  parts <- paste0(years, ",", weeks)
  iso <- sprintf("%d-W%02d", years, weeks)
  expect_identical(cases_in(with_counts("week,cases", iso)), weekly(sundays))
  expect_identical(cases_in(with_counts("iso_year,iso_week,n", parts)), weekly(sundays))
  expect_identical(cases_in(with_counts("MMWR Year,MMWR Week,n", parts)), weekly(sundays - 1))
  ilinet <- text_file(
    "PERCENTAGE OF VISITS FOR INFLUENZA-LIKE-ILLNESS",
    "REGION TYPE,REGION,YEAR,WEEK,% WEIGHTED ILI,AGE 0-4,ILITOTAL,TOTAL PATIENTS",
    paste0("National,X,", parts, ",1.5,X,", c(10, 20, 40, 30), ",900")
  )
  expect_identical(cases_in(ilinet), weekly(sundays - 1))
  week_53 <- function(year, ...) cases_in(text_file("year,week,n", paste0(year, ",53,1")), ...)$time
  expect_identical(week_53(2014), as.Date("2015-01-03"))
  expect_identical(week_53(2015), as.Date("2016-01-03"))
  expect_read_refusal(week_53(2020), "week = \"iso\"")
  expect_read_refusal(week_53(2023), "line 2:")
  expect_read_refusal(week_53(2014, week = "iso"), "ISO weeks")
})

test_that("weeks agree with the calendar for 60 years", {
  ends <- as.Date("1980-01-06") + 7 * 0:3130
  iso <- week_end(as.integer(format(ends, "%G")), as.integer(format(ends, "%V")), "iso")
  expect_identical(iso, ends)
  # A CDC week belongs to the year of its Wednesday.
  wednesdays <- as.POSIXlt(ends - 4)
  expect_identical(week_end(wednesdays$year + 1900, wednesdays$yday %/% 7 + 1, "cdc"), ends - 1)
})

test_that("week numbers are never sorted across a new year", {
  expect_read_refusal(cases_in(with_counts("week,cases", weeks)), "line 4:.*start again")
  expect_read_refusal(cases_in(with_counts("week,cases", c(52, 1:3))), "start again")
  expect_read_refusal(cases_in(with_counts("week,cases", c(50:52, 1))), "start again")
  no_year <- with_counts("month,day,n", c("3,28", "3,29", "4,2", "4,3"))
  expect_read_refusal(cases_in(no_year), "line 4:.*start again")
  expect_identical(cases_in(with_counts("week,cases", 1:4))$time, c(1, 2, 3, 4))
  path <- with_counts("year,week,cases", paste0(years, ",", weeks))
  expect_identical(cases_in(path, time = "week", week = "iso"), weekly(sundays))
})

test_that("the weeks of a season fall in both its years", {
  path <- with_counts("Season,Week,Cases", paste0("2023/24,", weeks))
  expect_identical(cases_in(path, week = "iso"), weekly(sundays))
  rows <- paste0(c("2022-23", "2022-23", "2023-24", "2023-24"), ",", c(26, 39, 40, 1))
  expect_identical(
    cases_in(with_counts("season,week,n", rows), week = "iso")$time,
    as.Date(c("2023-07-02", "2023-10-01", "2023-10-08", "2024-01-07"))
  )
  expect_read_refusal(cases_in(with_counts("season,week,n", rev(rows)), week = "iso"), "its season")
})

test_that("dates a week apart are weeks", {
  numbered <- with_counts("week,date,n", paste0(weeks, ",", sundays - 6))
  expect_identical(cases_in(numbered), weekly(sundays))
  expect_read_refusal(cases_in(with_counts("week_start,n", sundays + 0:3)), "dated = \"last\"")
  expect_identical(cases_in(with_counts("date,n", sundays)), weekly(sundays))
  for (name in c("week_start", "Week commencing", "week")) {
    expect_identical(cases_in(with_counts(paste0(name, ",n"), sundays - 6)), weekly(sundays))
  }
  expect_identical(cases_in(with_counts("date,n", sundays - 6), dated = "first"), weekly(sundays))
  both <- with_counts("week_start,week_end,n", paste0(sundays - 6, ",", sundays))
  expect_identical(cases_in(both), weekly(sundays))
  expect_read_refusal(cases_in(daily_file(1:3), dated = "first"), "not a week or month apart")
})

test_that("months are dated by their last day, with their length", {
  firsts <- seq(as.Date("2023-11-01"), by = "month", length.out = 5)
  monthly <- tibble::tibble(
    time = firsts[-1] - 1, count = c(10, 20, 40, 30), period = c(30, 31, 31, 29)
  )
  withr::local_locale(c(LC_TIME = "C"))
  forms <- c(
    month = "%Y-%m", month = "%Y%m", date = "%Y-%m", month = "%m/%Y", period = "%b %Y",
    month = "%YM%m", "year,month" = "%Y,%m", "month,year" = "%B,%Y", date = "%Y-%m-%d",
    period = "%Y%m", date = "%b-%y"
  )
  for (i in seq_along(forms)) {
    path <- with_counts(paste0(names(forms)[i], ",cases"), format(firsts[-5], forms[i]))
    expect_identical(cases_in(path), monthly, label = forms[i])
  }
  expect_identical(cases_in(with_counts("date,cases", monthly$time)), monthly)
  expect_identical(cases_in(with_counts("date,n", firsts[-5]), dated = "last")$time, firsts[-5])
  across <- cases_in(text_file("Year,Jan,Feb,Mar", "2023,5,2,3", "2024,4,1,"))
  expect_identical(across$count, c(5, 2, 3, 4, 1, NA))
  expect_identical(across$period, c(31, 28, 31, 31, 29, 31))

  unclear <- with_counts("period,cases", 202401:202404)
  expect_read_refusal(cases_in(unclear), "a week or a month.*time = c\\(month = 1\\)")
  expect_identical(cases_in(unclear, time = c(month = 1))$period, c(31, 29, 31, 30))
  unclear <- text_file("place,202401,202402", "North,3,1")
  expect_read_refusal(cases_in(unclear), "time = c\\(month = 2\\)")
  expect_identical(cases_in(unclear, time = c(month = 2))$period, c(31, 29))
  expect_read_refusal(cases_in(with_counts("date,n", paste0("Mar-", 12:15))), "a day with no year")
})

test_that("a line list of weeks or months is counted by them", {
  by_week <- cases_in(text_file("id,week", "1,2023-W51", "2,2024-W01", "3,2023-W51"))
  expect_identical(by_week, tibble::tibble(time = sundays[1:3], count = c(2, 0, 1), period = 7))
  by_month <- cases_in(text_file("id,month", "1,2024-01", "2,2024-03", "3,2024-03"))
  expect_identical(by_month$count, c(1, 0, 2))
  expect_identical(by_month$period, c(31, 29, 31))
})

test_that("the year, month and day may have a column each", {
  dates <- as.Date("2023-12-30") + 0:3
  path <- with_counts("day,month,year,cases", format(dates, "%d,%m,%Y"))
  expect_identical(cases_in(path)$time, dates)
  expect_identical(cases_in(path, time = "day")$time, dates)
  path <- text_file("year,month,day,n", "2023,2,28,1", "2023,2,29,1")
  expect_read_refusal(cases_in(path), "line 3:")
})

test_that("serial dates are read from an origin that is given or stated", {
  dates <- as.Date("2024-03-10") + 0:3
  for (cells in list(45361:45364, 45361:45364 + 0.5, c(format(dates[1:3]), 45364))) {
    path <- with_counts("date,cases", cells)
    expect_read_refusal(cases_in(path), "2024-03-1.*date_origin = \"1899-12-30\"")
    expect_identical(cases_in(path, date_origin = "1899-12-30")$time, dates)
  }
  expect_identical(cases_in(test_path("fixtures", "serial-1904.xlsx"))$time, dates[1] + 1462)
})

test_that("a fit takes each row's own period", {
  path <- text_file("month,cases", "2024-01,10", "2024-02,20", "2024-04,5")
  observed <- as_observed(cases_in(path), "incidence", NULL, NULL)
  start <- fit_start(NULL, observed, NULL)
  expect_identical(start, as.Date("2023-12-31"))
  expect_equal(covered_units(observed, new_clock(start))$unit, c(1:60, 92:121))
})

test_that("a date beside a year and a month may be the day of the month", {
  path <- text_file("year,month,date,cases", "2020,2,28,3", "2020,2,29,1", "2020,3,1,4")
  expect_identical(cases_in(path)$time, as.Date("2020-02-28") + 0:2)
  whole <- text_file("year,month,date,cases", "2020,2,2020-02-28,3", "2020,2,2020-02-29,1")
  expect_identical(cases_in(whole)$time, as.Date("2020-02-28") + 0:1)
})
