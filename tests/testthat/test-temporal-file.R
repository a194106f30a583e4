timed_file <- function(..., envir = parent.frame()) {
  path <- withr::local_tempfile(fileext = ".txt", .local_envir = envir)
  writeLines(c(...), path)
  path
}

test_that("a file gives the network of its table", {
  expected <- quiet_temporal(data.frame(from = 7:8, to = 8:9, time = c(1.5, 2), end = c(3, 2.5)))
  path <- timed_file("Ward round", "", "Start;Stop;ID1;ID2;Room", "1,5;3;7;8;x", "2;2,5;8;9;y")
  expect_message(
    network <- temporal_network(path),
    "3 nodes and 2 undirected contacts.*ignored \"Room\"; times in \"Start\"; ends in \"Stop\""
  )
  expect_identical(network, expected)
  unheaded <- timed_file("7 8 1.5 3 1.5", "8 9 2 2.5 0.5")
  expect_identical(quiet_temporal(unheaded, time = 3, end = 4), expected)
  expect_identical(quiet_temporal(unheaded, "V3", duration = "V5", from = 1, to = 2), expected)
  expect_error(temporal_network(unheaded, from = 1, to = 2), "Give that column as `time`")
  nobody <- timed_file("i,j,t,end", "7,8,1.5,3", "7,-1,0,9", "8,9,2,2.5")
  expect_identical(quiet_temporal(nobody, na = -1), expected)
})

test_that("a file's dates are read, and a doubt or a bad cell is an error with its line", {
  path <- timed_file("from,to,when", "a,b,01/02/2024 06:00", "a,b,02/02/2024")
  expect_error(temporal_network(path), "date_order")
  expect_equal(pair_spells(quiet_temporal(path, date_order = "dmy"))[, 1], c(0.25, 1))
  expect_error(temporal_network(path, date_order = "dym"), "`date_order` must be one of")
  expect_error(temporal_network(timed_file("i j t end", "1 2 3 4", "", "1 2 5 4")), "line 4")
  expect_error(temporal_network(timed_file("i,j,t", "1,2,3", "1,2,")), "line 3.*missing")
  expect_error(temporal_network(timed_file("i,j,date,time", "1,2,2024-01-31,10:00")), "join them")
  expect_error(temporal_network(timed_file("graph [", "node [ id 1 ]", "]")), "only from tables")
})

test_that("the records of SocioPatterns and KONECT are read without help", {
  ward <- quiet_temporal(
    shared_file("hospital_lyon_contacts.dat.gz"),
    duration = 20, unit = "seconds", period = 5 * 86400
  )
  layer <- ward$layers$contact
  expect_identical(c(ward$n, edge_count(layer), layer$period), c(75, 1139, 5))
  expect_equal(sum(layer$outgoing$weights) / 2, 32424 * 20 / 86400)

  facts <- list(
    SFHH_tij.dat.gz = c(403, 9565, 70261, 32520),
    workplace_InVS_tij.dat.zip = c(92, 755, 9827, 28820),
    tnet_malawi_pilot.csv.gz = c(86, 347, 102293, 0),
    `out.sociopatterns-infectious` = c(410, 2765, 17298, 1247652139)
  )
  for (name in names(facts)) {
    network <- quiet_temporal(shared_file(name))
    layer <- network$layers$contact
    found <- c(network$n, edge_count(layer), sum(layer$outgoing$weights) / 2, layer$span[1])
    expect_identical(found, facts[[name]])
  }
})
