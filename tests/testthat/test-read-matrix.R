test_that("any matrix that is written is read back, whichever labels it has", {
  withr::local_seed(3)
  for (i in 1:40) {
    n <- sample(c(4:7, 60), 1)
    entries <- matrix(sample(c(0, 0, 1, 2.5), n^2, TRUE), n)
    entries <- (entries + sample(0:1, 1) * t(entries)) * (1 - diag(n))
    labels <- sample(list(paste("Dr", seq_len(n)), as.character(10 + seq_len(n))), 1)[[1]]
    sides <- sample(c(TRUE, FALSE), 2, TRUE)
    dimnames(entries) <- list(labels, labels)
    path <- withr::local_tempfile()
    utils::write.table(
      entries, path,
      sep = sample(c(",", "\t", " "), 1), row.names = sides[1],
      col.names = if (all(sides)) sample(c(NA, TRUE), 1) else sides[2]
    )
    expected <- suppressMessages(contact_network(if (any(sides)) entries else unname(entries)))
    expect_identical(contacts_in(path), expected, label = readLines(path)[1])
  }
})

test_that("empty cells are no contact, and an empty triangle mirrors the other", {
  expected <- edge_network("Ada", c("Ben", "Cy"), 1:2)
  files <- list(
    c(",Ada,Ben,Cy", "Ada,,1,2", "Ben,1,,", "Cy,2,,"), c(",Ada,Ben,Cy", "Ada", "Ben,1", "Cy,2,0"),
    c("Ward 3", "", "id;Cy;Ada;Ben", "Ada;2,0;NA;1", "Ben;0;1;0", "Cy;0;2;0")
  )
  for (lines in files) expect_identical(contacts_in(text_file(lines)), expected, label = lines[1])
  unanswered <- text_file(",a,b", "a,0,NA", "b,1,0")
  expect_read_refusal(contacts_in(unanswered), "line 2:.*`na = NA`")
  expect_identical(contacts_in(unanswered, na = NA), edge_network("b", "a", directed = TRUE))
  ticks <- text_file(",a,b,c", "a,FALSE,TRUE,FALSE", "b,TRUE,,x", "c,no,x,")
  expect_identical(contacts_in(ticks), edge_network(c("a", "b"), c("b", "c")))
  totals <- text_file(",a,b,Total", "a,0,1,1", "b,1,0,1", "Total,1,1,2")
  expect_read_refusal(contacts_in(totals), "line 4:.*a total")
  signed <- text_file(",a,b", "a,0,-2", "b,-2,0")
  expect_read_refusal(contacts_in(signed), "weight = NA")
  expect_identical(contacts_in(signed, weight = NA), edge_network("a", "b"))
})

test_that("a matrix that its cells do not show is read on request", {
  loops <- text_file("1 2 0 0", "0 1 3 0", "0 0 1 4", "0 0 0 1")
  expect_read_refusal(contacts_in(loops), "format = \"matrix\"")
  expect_identical(layer_matrix(contacts_in(loops, format = "matrix"))[2, ], c(0, 0, 3, 0))
  expect_read_refusal(contacts_in(text_file(paste(1:4, 2:5)), format = "matrix"), "square")

  bare <- text_file("E1,E2,E3", "1,1,0", "0,1,1", "0,0,1", "1,0,0", "1,1,0")
  expect_read_refusal(contacts_in(bare), "two_mode")
  expect_identical(contacts_in(bare, format = "two_mode")$names, c(1:5, "E1", "E2", "E3"))
  events <- text_file(",E1,E2,E3", "Ada,1,1,0", "Ben,0,1,1", "Cy,1,0,0", "Dee,0,0,1")
  expect_read_refusal(contacts_in(events), "format = \"two_mode\"")
  network <- contacts_in(events, format = "two_mode")
  expect_identical(network$node_data$type, rep(c(FALSE, TRUE), 4:3))
  expect_identical(network$names[layer_matrix(network)[6, ] == 1], c("Ada", "Ben"))
})

test_that("a matrix with a stray or an empty column is not taken for a list of edges", {
  remarks <- text_file(",a,b,c,Remarks", "a,0,1,2,ok", "b,1,0,0,ok", "c,2,0,0,ok")
  expect_read_refusal(contacts_in(remarks), "only one side has: \"Remarks\"")
  unlabelled <- text_file(",a,b,c", ",0,1.5,2", ",1.5,0,0", ",2,0,0")
  expect_read_refusal(contacts_in(unlabelled), "nothing shows which columns")
})

test_that("a label that only one side of a matrix has is named", {
  slip <- text_file(",Ada,Ben,Cy", "Ada,0,1,2", "ben,1,0,0", "Cy,2,0,0")
  for (format in c("auto", "matrix")) {
    expect_read_refusal(contacts_in(slip, format = format), "one side has: \"ben\" and \"Ben\"")
  }
  totals <- text_file(",Ada,Ben,Cy", "Ada,0,1,2", "Ben,1,0,0", "Cy,2,0,0", "Total,3,1,2")
  expect_read_refusal(contacts_in(totals), "one side has: \"Total\"")
})
