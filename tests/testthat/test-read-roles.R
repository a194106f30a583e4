path_abc <- edge_network(c("a", "b"), c("b", "c"))

test_that("dates and times are never people or weights", {
  cattle <- text_file("moved,origin,destination,animals", "2024-03-10,a,b,4", "2024-03-11,b,c,1")
  expect_message(network <- read_contacts(cattle), "dropped the times \\(\"moved\"\\)")
  expect_identical(network, path_abc)
  files <- list(
    c("id1,id2,from,to", "a,b,2024-03-01,2024-03-06", "b,c,2024-03-02,2024-03-07"),
    c("onset,terminus,tail,head", "10,11,a,b", "0,1,b,c"),
    c("10/03/2024,a,b", "11/03/2024,b,c"), c("a,b,10.03.2024", "b,c,11.03.2024"),
    c("infector,infectee", "a,b", "b,c")
  )
  for (lines in files) expect_identical(contacts_in(text_file(lines)), path_abc, label = lines[1])
  for (stamp in c("1700000011", "1700000011000", "1700000011.5", "20240310", "2019")) {
    stamped <- text_file(paste(c("a b", "b c"), stamp))
    expect_read_refusal(contacts_in(stamped), "`i j t`.*`from = 1, to = 2`")
    expect_identical(contacts_in(stamped, 1, 2), path_abc)
  }
  twice <- text_file("1 2 1700000011", "2 1 1700002000")
  expect_identical(contacts_in(twice, 1, 2), edge_network(1, 2, 2))
})

test_that("the first two of several columns are the ends only on evidence", {
  homes <- text_file("h1,m1,h2,m2,duration", "1,1,1,2,20", "1,2,2,1,40")
  expect_read_refusal(contacts_in(homes), "from = c\\(1, 2\\), to = c\\(3, 4\\)")
  expect_identical(
    contacts_in(homes, c("h1", "m1"), c("h2", "m2"), "duration"),
    edge_network(c("1-1", "1-2"), c("1-2", "2-1"), c(20, 40))
  )
  expect_identical(contacts_in(text_file("h1,m1,h2,m2", "A-1,2,A,1-2"), 1:2, 3:4)$n, 2L)
  expect_read_refusal(contacts_in(text_file("farm,who,met", "7,a,b", "7,b,c")), "Give `from`")
  expect_read_refusal(contacts_in(text_file("x a b", "x b c")), "from = 2, to = 3")
  expect_identical(contacts_in(text_file("who,met,where,n", "a,b,x,1", "b,c,y,2")), path_abc)
  expect_identical(contacts_in(text_file("cow1,cow2,pen,n", "a,b,x,1")), edge_network("a", "b"))
  expect_read_refusal(contacts_in(text_file("id,household", "a,1", "b,1")), "their groups")
  expect_read_refusal(contacts_in(text_file("stamp,who", "1700000011,1")), "Give `from`")
  expect_read_refusal(contacts_in(text_file("from,to,n", "a,b,1", "Total,,1")), "line 3:.*a total")
})

test_that("codes for nobody raise a warning, and `na` drops their rows but not their people", {
  sensors <- text_file("# timestamp,user_a,user_b,rssi", "0,1,-1,0", "0,5,-2,-85", "300,2,1,-66")
  expect_warning(contacts_in(sensors), "na = c\\(-2, -1\\)")
  expect_identical(contacts_in(sensors, na = character())$n, 5L)
  network <- contacts_in(sensors, na = c(-2, -1))
  expect_identical(network, edge_network(1, 2, node_data = data.frame(id = c(1, 2, 5))))
  tree <- text_file("infector,infectee,weight", "NA,a,", "a,b,1", "b,c,1")
  expect_read_refusal(contacts_in(tree), "na = \"NA\"")
  expect_identical(contacts_in(tree, na = "NA"), path_abc)
  expect_identical(contacts_in(tree, na = NA), path_abc)
})

test_that("the lists that networkx, Gephi and R write keep their weights, direction and ids", {
  dictionaries <- text_file("0 1 {'weight': 4}", "0 2 {'at': 'a, b', 'weight': 0.5}", "1 2 {}")
  expect_identical(contacts_in(dictionaries), edge_network(c(0, 0, 1), c(1, 2, 2), c(4, 0.5, 1)))
  hours <- text_file("a,b,{'hours': np.float64(2.5)}")
  expect_identical(contacts_in(hours, weight = "hours"), edge_network("a", "b", 2.5))
  gephi <- c("Source,Target,Type", "a,b,Directed")
  expect_identical(contacts_in(text_file(gephi)), edge_network("a", "b", directed = TRUE))
  expect_read_refusal(contacts_in(text_file(gephi, "b,c,Undirected")), "directed = FALSE")
  round <- text_file("from,to", "99999,1e+05", "100000,1.2e+07")
  expect_identical(contacts_in(round), edge_network(c(99999, 1e5), c(1e5, 1.2e7)))
  expect_read_refusal(contacts_in(text_file("from,to", "1,1.23457e+06")), "digits")
})

test_that("a file of people is joined on the column that holds the contacts' ids", {
  edges <- text_file("# source, target, weight", "0,1,2", "1,2,3")
  people <- function(..., node_id = NULL) {
    network <- contacts_in(edges, node_data = text_file(...), node_id = node_id)
    network$node_data[match(0:2, network$names), ]
  }
  ages <- c(80L, 5L, 41L)
  rows <- c("0,2,80", "1,0,5", "2,1,41")
  expect_identical(people("# index, id, age", rows)$age, ages)
  expect_identical(people("# who, rank, age", rows)$age, ages)
  expect_read_refusal(people("index,id,age", rows), "node_id")
  expect_identical(people("index,id,age", rows, node_id = "index")$age, ages)
  expect_identical(people("index,id,age", rows, node_id = "id")$age, ages[c(2, 3, 1)])
  expect_identical(people("name,person_id,age", "Cy,2,41", "Ada,0,80", "Ben,1,5")$age, ages)
  expect_read_refusal(people("id,rank", "0,2", "1,1", "3,0"), "no row for 1 node")

  born <- people("id,born", "0,14/03/1983", "1,02/01/1988", "2,")$born
  expect_identical(born, as.Date(c("1983-03-14", "1988-01-02", NA)))
  open <- text_file("id,born", "0,04/03/1983", "1,02/01/1988", "2,")
  expect_match(capture_messages(read_contacts(edges, node_data = open))[1], "\"born\" \\(as text")
})

test_that("any weighted list that is written is read back", {
  withr::local_seed(2)
  for (i in 1:25) {
    ids <- sample(list(1:12, sprintf("%03d", 1:12), paste0("O'N, \"", 1:12), 1:12 * 1e5), 1)[[1]]
    ends <- igraph::as_edgelist(igraph::sample_gnm(12, sample(2:30, 1)))
    edges <- data.frame(from = ids[ends[, 1]], to = ids[ends[, 2]])
    edges$weight <- sample(9, nrow(edges), TRUE) / 2
    path <- withr::local_tempfile()
    write <- sample(c(utils::write.csv, utils::write.csv2, utils::write.table), 1)[[1]]
    numbered <- i %% 2 == 0
    do.call(write, list(edges[sample(3)], path, row.names = numbered))
    expect_identical(contacts_in(path), contact_network(edges), label = readLines(path)[2])
  }
})

test_that("a row for every pair is not taken for a contact between every pair", {
  pairs <- expand.grid(ego = letters[1:4], alter = letters[1:4])
  tied <- abs(as.integer(pairs$ego) - as.integer(pairs$alter)) == 1
  for (tie in list(as.integer(tied), tied, ifelse(tied, "yes", "no"))) {
    path <- text_file("ego,alter,advice", paste(pairs$ego, pairs$alter, tie, sep = ","))
    expect_read_refusal(contacts_in(path), "every pair.*`weight`, from \"advice\"")
    expect_identical(contacts_in(path, weight = "advice"), edge_network(letters[1:3], letters[2:4]))
    expect_identical(sum(layer_matrix(contacts_in(path, weight = NA))), 12)
  }
  some <- text_file("from,to,masked", "a,b,0", "b,c,1", "c,d,0")
  expect_identical(contacts_in(some), edge_network(letters[1:3], letters[2:4]))
})

test_that("a row may list all of a person's contacts", {
  path <- text_file("id,friend1,friend2,friend3", "1,2,3,4", "2,3,NA,", "3,,,", "4,1,,", "5,,,")
  expect_read_refusal(contacts_in(path), "from = 1, to = 2:4")
  network <- contacts_in(path, from = "id", to = 2:4, directed = TRUE)
  expect_identical(as.character(network$names), as.character(1:5))
  expected <- matrix(0, 5, 5)
  expected[cbind(c(1, 1, 1, 2, 4), c(2, 3, 4, 3, 1))] <- 1
  expect_identical(unname(layer_matrix(network)), expected)
  expect_read_refusal(contacts_in(path, from = 1, to = 2:3, weight = 4), "weight = NA")
  expect_read_refusal(contacts_in(path, from = 1:2, to = 3), "as many columns")
  nameless <- text_file("id,friend1,friend2", "1,2,3", ",3,1")
  expect_read_refusal(contacts_in(nameless, from = 1, to = 2:3), "line 3:.*missing")
})

test_that("sums of ids and a stray full stop do not become people unnoticed", {
  sums <- text_file("date,id1,id2", "2024-03-14,101,102", "2024-03-15,102,103", "Total,203,205")
  expect_read_refusal(contacts_in(sums), "line 4:.*a total")
  expect_warning(contacts_in(text_file("from,to", "Ada.,Ben", "Ben,Ada")), "different nodes")
})

test_that("a word for nobody does not become a person unnoticed", {
  for (word in c("Unknown", "nan", "inf", "(none)")) {
    path <- text_file("from,to", paste(1:300, 2:301, sep = ","), paste0("7,", word), "8,-1")
    warning <- expect_warning(contacts_in(path), "may mean nobody")
    advice <- sprintf("na = c(-1, \"%s\")", word)
    expect_match(gsub("\\s+", " ", conditionMessage(warning)), advice, fixed = TRUE)
    expect_identical(contacts_in(path, na = c(-1, word)), edge_network(1:300, 2:301))
  }
  expect_no_warning(contacts_in(text_file("from,to", "Nan,Ada", "Ada,Ben")))
})

test_that("rows that list a person's contacts may differ in length", {
  expected <- edge_network(c("a", "a", "b", "b", "b", "c"), c("b", "c", "c", "d", "e", "e"))
  for (sep in c(" ", ",")) {
    path <- text_file(gsub(" ", sep, c("a b c", "b c d e", "c e", "d", "e")))
    expect_read_refusal(contacts_in(path), "from = 1, to = 2:4, header = FALSE")
    expect_identical(contacts_in(path, from = 1, to = 2:4, header = FALSE), expected)
    expect_read_refusal(contacts_in(path, from = 1, to = 2:3, header = FALSE), "line 2:.*more")
  }
})

test_that("a first comment may say that the edges are directed", {
  is_directed <- function(comment) {
    contacts_in(text_file(comment, "1 2 0.5", "2 3 1.5"))$layers[[1]]$directed
  }
  expect_true(is_directed("# Directed, weighted"))
  expect_true(is_directed("# Weighted directed network"))
  expect_false(is_directed("# Weighted, undirected"))
})
