table_in <- function(path, ..., quote = NULL) {
  file <- open_file(path, NULL, "path", current_env(), quote = quote)
  table <- read_table(file, function(keys) FALSE, function(cells) TRUE, ...)
  rlang::set_names(lapply(table$columns, cell_text), table$names)
}

test_that("a stray quote loses no row, and the advice reads them all", {
  filler <- paste0("x", 1:1500, ",y,ok")
  strays <- list(
    c("b,c,\"close contact", "c,d,ok"), c("b,c,\"", "c,d,work", "d,e,\""), c("b,c,\"", "d,e,\""),
    c("b,c,\"tall", "c,d", "d,e,5'10\""), c("b,c,\"Big\" Jim"), c("b,c,\"open", "c,d,\"shut\"")
  )
  for (stray in strays) {
    for (above in c(1, 1500)) {
      rows <- c(filler[seq_len(above)], stray, "e,f,school")
      path <- text_file("from,to,place", rows)
      expect_read_refusal(contacts_in(path), paste0("line ", above + 2, ":.*quote = \"\""))
      expect_length(table_in(path, header = TRUE, quote = "")$from, length(rows))
    }
  }
  in_header <- text_file("from,to,\"note", "a,b,x", "c,d,\"", "e,f,y")
  expect_read_refusal(contacts_in(in_header), "line 1:.*look like rows")
  hashed <- text_file("id,note", "a,\"x", "# y\"", "b,z")
  expect_identical(table_in(hashed, header = TRUE)$note, c("x\n# y", "z"))
  counts <- text_file("date,cases,note", "2024-03-01,1,\"", "2024-03-02,2,\"")
  expect_read_refusal(cases_in(counts), "quote = ")
  expect_identical(cases_in(counts, quote = "")$count, c(1, 2))
  address <- text_file("from,to,address", "a,b,\"1 High St", "Ely, Cambs, UK\"", "b,c,")
  expect_read_refusal(contacts_in(address), "one cell")
  expect_identical(contacts_in(address, quote = "\""), edge_network(c("a", "b"), c("b", "c")))
  expect_read_refusal(contacts_in(address, quote = "'"), "`quote`")
})

test_that("a long cell or line is refused, and the next file is read", {
  rows <- paste0(1:1500, ",b")
  for (above in c(1, 1500)) {
    for (size in c(4e4, 4e6)) {
      path <- text_file("from,to", rows[seq_len(above)], paste0(strrep("x", size), ",c"))
      expect_read_refusal(contacts_in(path), paste0("line ", above + 2, ": a (cell|line) can be"))
    }
  }
  expect_read_refusal(contacts_in(text_file(strrep("a,", 3e4))), "at most 20,000 cells")
  expect_identical(contacts_in(text_file("from,to", "a,b")), edge_network("a", "b"))
})

test_that("a misleading name, a Ctrl-Z and late empty cells change nothing", {
  expected <- edge_network(c("a", "b"), c("b", "c"))
  expect_identical(contacts_in(text_file("from,to", "a,b", "b,c", ext = ".csv.gz")), expected)
  expect_identical(contacts_in(text_file("from,to\r\na,b\r\nb,c\r\n\x1a", eol = "")), expected)
  rows <- paste0(1:30000, ",", 2:30001)
  rows[12345] <- paste0(rows[12345], ",,,")
  expect_identical(contacts_in(text_file("from,to", rows)), edge_network(1:30000, 2:30001))
})

test_that("any table that fwrite() writes is read back cell for cell", {
  withr::local_seed(1)
  pieces <- c(letters[1:4], 0:2, "\"", ",", ";", "\t", " ", "\n", "'", "|", "-", "NA", "\u00e9")
  cell <- function(i) trimws(paste(sample(pieces, sample(0:5, 1), TRUE), collapse = ""))
  for (i in 1:60) {
    rows <- sample(c(1:5, 40), 1)
    table <- list(id = paste0("p", seq_len(rows)))
    for (name in letters[seq_len(sample(4, 1))]) table[[name]] <- vapply(seq_len(rows), cell, "")
    path <- withr::local_tempfile()
    data.table::fwrite(
      table, path,
      sep = sample(c(",", ";", "\t", "|"), 1), eol = sample(c("\n", "\r\n"), 1),
      quote = sample(list(TRUE, "auto"), 1)[[1]]
    )
    expect_identical(table_in(path, header = TRUE, quote = "\""), table)
  }
  escaped <- text_file("\"id\" \"says\"", "\"a b\" \"\\\"hi\\\" twice\"")
  expect_identical(table_in(escaped, header = TRUE), list(id = "a b", says = "\"hi\" twice"))
})
