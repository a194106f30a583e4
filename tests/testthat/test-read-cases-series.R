dates <- as.Date("2024-03-12") + 0:2
places <- tibble::tibble(
  time = rep(dates, 2), count = c(3, 9, 4, 5, 12, 0), state = rep(c("North", "South"), each = 3)
)
place_rows <- paste(places$time, places$state, places$count, sep = ",")
long <- text_file("date,state,cases", place_rows[c(1, 4:6, 2:3)])

test_that("long and wide files give a series for each place", {
  wide <- function(times) {
    header <- paste(c("Province,state,Lat,Long", times), collapse = ",")
    text_file(header, ",North,1.5,2.5,3,9,4", ",South,3.5,4.5,5,12,0")
  }
  forms <- c("%m/%d/%y", "%Y-%m-%d", "X%m.%d.%y", "%Y%m%d")
  for (path in c(long, vapply(forms, function(form) wide(format(dates, form)), ""))) {
    expect_identical(cases_in(path), places)
    expect_identical(cases_in(path, series = "South"), places[4:6, 1:2])
    expect_identical(cases_in(path, series = c(State = "North")), places[1:3, 1:2])
    expect_identical(cases_in(path, by = NA)$count, c(8, 21, 4))
  }
  expect_read_refusal(cases_in(wide(c("1/2/24", "1/3/24", "1/4/24"))), "line 1:.*date_order")
  expect_identical(cases_in(wide(45363:45365), date_origin = "1899-12-30"), places)
  expect_identical(cases_in(wide(sprintf("2024-W%02d", 1:3)))$period, rep(7, 6))
  expect_message(read_cases(long), "33 cases at 3 times.*2 series by \"state\"")
})

test_that("a series that is not there, or not plain, is refused", {
  expect_read_refusal(cases_in(long, series = "Nort"), "Did you mean \"North\"")
  expect_read_refusal(cases_in(long, series = "cases"), "Give it as `count`")
  path <- text_file(
    "date,county,state,fips,cases", "2024-03-12,Ohio,Indiana,01,1", "2024-03-12,Adams,Ohio,02,2"
  )
  expect_read_refusal(cases_in(path, series = "Ohio"), "Name the column")
  expect_identical(cases_in(path, series = c(state = "Ohio"))$count, 2)
  expect_read_refusal(cases_in(path, series = c(state = "Ohio", fips = "01")), "no row")
  expect_identical(cases_in(path)$fips, c("01", "02"))
})

test_that("two spellings of one place get a warning", {
  path <- text_file("date,state,cases", sub("North,9", "NORTH,9", place_rows))
  expect_warning(cases_in(path), "NORTH")
  expect_warning(cases_in(path, series = "North"), "NORTH")
})

test_that("a repeated row is not made a series", {
  rows <- paste0(dates[1] + c(0:4, 4), ",", c(3, 1, 4, 1, 5, 6), ",", c(rep("", 5), "corrected"))
  path <- text_file("date,cases,note", rows)
  expect_read_refusal(cases_in(path), "line 7:.*also on line 6.*by = NA")
  expect_identical(cases_in(path, by = NA)$count, c(3, 1, 4, 1, 11))
})

test_that("groups are added up on request, but never with their total", {
  rows <- expand.grid(age = c("0-4", "5-17", "18+"), area = c("N", "S"), date = dates)
  rows$cases <- c(9, 2, 4, 1, 1, 7, 3, 5, 1, 2, 8, 1, 6, 1, 1, 4, 2, 9)
  save <- function(rows) text_file(toString(names(rows)), do.call(paste, c(rows, sep = ",")))
  expect_named(cases_in(save(rows)), c("time", "count", "age", "area"))
  expect_identical(cases_in(save(rows), by = "area")$count, c(15, 9, 8, 9, 11, 15))
  for (name in c("All ages", "any")) {
    totals <- cbind(age = name, stats::aggregate(cases ~ area + date, rows, sum))
    path <- save(rbind(rows, totals))
    expect_read_refusal(cases_in(path, by = "area"), paste0(name, ".*total"))
    young <- cases_in(path, by = NA, series = list(age = c("0-4", "5-17")))
    expect_identical(young$count, c(13, 18, 13))
  }
})

test_that("running totals are added up only where all are there", {
  rows <- paste0(dates[c(1:3, 2:3)], ",", c("N,1", "N,4", "N,6", "S,1", "S,3"))
  add <- function(rows) cases_in(text_file("date,area,n", rows), cumulative = TRUE, by = NA)
  expect_identical(add(rows)$count, c(1, 4, 4))
  expect_read_refusal(add(rows[-5]), "absent at 2024-03-14")
})

test_that("a line list is counted by group on request", {
  path <- text_file("id,onset,ward", paste0(1:4, ",", dates[c(1, 1, 3, 2)], ",", c("A", "B")))
  expect_identical(cases_in(path)$count, c(2, 1, 1))
  expect_identical(cases_in(path, by = "ward")$count, c(1, 0, 1, 1, 1, 0))
  expect_identical(cases_in(path, series = "A")$count, c(1, 0, 1))
})

test_that("versions are kept, and a fit takes the latest of one series", {
  path <- text_file(
    "as_of,target_end_date,location,observation,weekly_rate",
    "2024-03-16,2024-03-09,06,12,0.1", "2024-03-09,2024-03-09,06,10,0.1",
    "2024-03-16,2024-03-16,06,7,0.1", "2024-03-23,2024-03-16,US,90,0.2"
  )
  cases <- cases_in(path)
  expect_named(cases, c("time", "count", "as_of", "location"))
  expect_identical(cases$count, c(10, 12, 7, 90))
  expect_identical(cases$as_of, as.Date("2024-03-09") + c(0, 7, 7, 14))
  expect_read_refusal(cases_in(path, by = NA), "versions cannot be added")
  observe <- function(data) as_observed(data, "incidence", NULL, NULL)
  expect_identical(observe(cases_in(path, series = "06"))$count, c(12, 7))
  expect_read_refusal(observe(cases), "one series.*location")
  expect_read_refusal(observe(places), "one series.*state")
  expect_read_refusal(observe(places[1:2]), "one series")
})

test_that("FluSight's versions add up to what was last published", {
  path <- shared_file("flusight/versions.csv.gz")
  plain <- utils::read.csv(path, colClasses = c("character", "Date", "Date", "numeric"))
  cases <- cases_in(path)
  expect_equal(as.data.frame(cases[names(plain)]), plain)
  expect_true(all(cases$period == 7))
  expect_read_refusal(cases_in(shared_file("flusight/final.csv.gz"), by = NA), "\"US\".*total")
})

test_that("series written in any layout are read back", {
  withr::local_seed(11)
  withr::local_locale(c(LC_TIME = "C"))
  names <- c("007", "NA", "Korea, South", "C\u00f4te", "say \"hi\"", "{x}", "a;b")
  for (i in 1:60) {
    unit <- sample(c("day", "week", "month"), 1)
    n <- sample(3:15, 1)
    start <- as.Date("1990-01-01") + 7 * sample(2000, 1)
    if (unit == "month") start <- as.Date(format(start, "%Y-%m-01"))
    bounds <- seq(start, by = unit, length.out = n + 1)
    labels <- sample(names, sample(2:4, 1))
    counts <- matrix(as.double(stats::rpois(n * length(labels), 20)), n)
    running <- stats::runif(1) < 0.5
    if (!running) counts[sample(length(counts), 1)] <- NA
    written <- if (running) apply(counts, 2, cumsum) else counts
    forms <- list(
      day = c("%Y-%m-%d", "%d %b %Y", "%d/%m/%Y"), week = c("%G-W%V", "%G week %V"),
      month = c("%Y-%m", "%B %Y")
    )
    times <- format(bounds[-1] - 1, sample(forms[[unit]], 1))
    table <- if (stats::runif(1) < 0.5) {
      stats::setNames(data.frame(labels, t(written)), c("place", times))
    } else {
      rows <- data.frame(date = times, place = rep(labels, each = n), cases = c(written))
      rows[sample(nrow(rows)), sample(3)]
    }
    path <- withr::local_tempfile()
    utils::write.table(
      table, path,
      sep = sample(c(",", ";", "\t"), 1), row.names = FALSE, qmethod = "double",
      fileEncoding = "UTF-8"
    )
    week <- if (unit == "week") "iso"
    cases <- cases_in(path, date_order = "dmy", week = week, cumulative = running)
    expected <- tibble::tibble(
      time = rep(bounds[-1] - 1, length(labels)), count = c(counts),
      period = if (unit != "day") rep(as.double(diff(bounds)), length(labels)),
      place = rep(labels, each = n)
    )
    expect_equal(cases[order(match(cases$place, labels)), ], expected, label = paste("file", i))
  }
})

test_that("totals over places and over ages are not added to their parts", {
  parts <- outer(c(3, 8, 20), c(1, 4, 2))
  counts <- stats::addmargins(parts)
  rows <- expand.grid(place = 1:4, age = c("0-14", "15-59", "60+", "0+"), day = 1:3)
  path <- text_file("day,region,region_code,age,new_cases", paste(
    rows$day, c("Nord", "Ost", "West", "Bund")[rows$place], rows$place, rows$age, counts,
    sep = ","
  ))
  expect_read_refusal(cases_in(path, by = NA), "\"Bund\" seems to be a total")
  expect_read_refusal(cases_in(path, by = "region"), "\"0\\+\" seems to be a total")
  regions <- list(region = c("Nord", "Ost", "West"), age = "0+")
  expect_identical(cases_in(path, series = regions, by = NA)$count, rep(sum(parts), 3))
})

test_that("a row that is there twice is called a copy", {
  path <- text_file("date,cases", "2024-03-01,4", "2024-03-02,7", "2024-03-02,7")
  expect_read_refusal(cases_in(path), "line 4:.*If one is a copy")
})

test_that("the groups that were added up are named", {
  path <- text_file(
    "date,nation,sex,new_cases",
    paste("2024-03-01", c("Wales", "UK"), rep(c("f", "m"), each = 2), c(3, 50, 4, 70), sep = ",")
  )
  expect_message(read_cases(path, by = "sex"), "added\\s+up\\s+over\\s+\"Wales\",\\s+\"UK\"[.]")
})

test_that("counts can be picked from among rows of rates", {
  path <- text_file("week,indicator,value", "2024-W05,detections,6", "2024-W05,positivity,5.6")
  expect_read_refusal(cases_in(path), "line 3:.*`series`")
  expect_identical(cases_in(path, series = "detections")$count, 6)
})
