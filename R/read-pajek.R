# Pajek's network and project files. igraph's reader gives every edge the direction of the last
# section, even an empty one, and knows no relations.

read_pajek <- function(file, sheet) {
  lines <- text_lines(file)
  words <- line_words(file, replace(lines, grepl("^\\s*(%|/[*])", lines, perl = TRUE), ""))
  sections <- pajek_sections(words)
  kinds <- vapply(sections, `[[`, "", "kind")
  # A partition or a vector has a *Vertices line of its own.
  listed <- c("", kinds)[seq_along(kinds)] %in% pajek_lists & kinds == "vertices"
  starts <- which(kinds == "vertices" & !listed)
  chosen <- choose_pajek_network(file, sections, starts, sheet)
  graph <- pajek_nodes(file, sections[[starts[chosen]]])
  # In a project of several networks, nothing says which of them a partition belongs to.
  for (i in which(listed & length(starts) == 1)) {
    values <- plain_numbers(sections[[i]]$words$text)
    name <- pajek_title(sections[[i - 1]])
    if (length(values) == graph$n) graph$attributes[[name]] <- values
  }
  own <- pmax(findInterval(seq_along(kinds), starts), 1) == chosen
  parts <- sections[own & !kinds %in% c("vertices", "network", pajek_lists)]
  graph$edges <- pajek_layers(lapply(parts, pajek_edges, file, graph), parts)
  timed <- any(startsWith(words$text, "[") & words$place > 2)
  graph$notes <- c(graph$notes, if (timed) "ignored its times")
  graph
}

pajek_title <- function(section) {
  if (any(nzchar(section$head))) paste(section$head, collapse = " ") else section$kind
}

choose_pajek_network <- function(file, sections, starts, sheet) {
  titles <- vapply(sections[pmax(starts - 1, 1)], pajek_title, "")
  if (length(starts) == 0 || (length(starts) > 1 && is.null(sheet))) {
    abort_file(
      file, "it holds {length(starts)} Pajek networks, not one.",
      if (length(starts) > 1) "Give {.arg sheet}: a position, or one of {.val {titles}}."
    )
  }
  if (is.character(sheet)) {
    sheet <- match_known(sheet, titles, "network", call = file$call)
  }
  check_number(sheet, 1, length(starts), whole = TRUE, null = TRUE, call = file$call)
  sheet %||% 1
}

pajek_lists <- c("partition", "vector", "permutation", "cluster", "hierarchy")

# Each has its `kind`, its `line`, the other words there as `head`, and the `words` below.
pajek_sections <- function(words) {
  starts <- which(words$place == 1 & startsWith(words$text, "*"))
  Map(function(start, end) {
    words <- vctrs::vec_slice(words, start:end)
    first <- words$line == words$line[1]
    head <- c(strsplit(words$text[1], "(?=:)", perl = TRUE)[[1]], words$text[first][-1])
    list(
      kind = tolower(substring(head[1], 2)), line = words$line[1], head = head[-1],
      words = vctrs::vec_slice(words, !first)
    )
  }, starts, c(starts[-1] - 1, nrow(words))[seq_along(starts)])
}

pajek_nodes <- function(file, section) {
  n <- stated_size(file, section$head[1], section$line)
  words <- section$words
  lines <- words$line[words$place == 1]
  nodes <- word_nodes(file, words_at(words, 1), lines, n)
  if (anyDuplicated(nodes)) {
    abort_file(file, "it lists a node for the second time.", line = lines[anyDuplicated(nodes)])
  }
  graph <- list(n = n, attributes = pajek_attributes(words))
  spread <- function(values) values[match(seq_len(n), nodes)]
  graph$attributes <- lapply(graph$attributes, spread)
  if (isTRUE(plain_numbers(section$head[2]) > 0)) {
    graph$first_mode <- word_nodes(file, section$head[2], section$line, n)
    graph$attributes$type <- seq_len(n) > graph$first_mode
  }
  labels <- words_at(words, 2)
  if (all(is.na(labels))) {
    return(graph)
  }
  labels <- clean_cells(spread(labels))
  with_labels(graph, replace(labels, is.na(labels), as.character(which(is.na(labels)))))
}

# Coordinates, shapes and colours, under the names that igraph gives them.
pajek_attributes <- function(words) {
  lines <- words$line[words$place == 1]
  x <- plain_numbers(words_at(words, 3))
  y <- plain_numbers(words_at(words, 4)) + 0 * x
  at <- function(places, offset = 0) {
    places <- places[words$place[places] > 2]
    words$text[places + offset][match(lines, words$line[places + offset])]
  }
  keys <- c(color = "ic", framecolor = "bc", labelcolor = "lc")
  shapes <- c("ellipse", "box", "diamond", "triangle", "cross", "empty")
  attributes <- c(
    list(x = x + 0 * y, y = y, z = plain_numbers(words_at(words, 5)) + 0 * y),
    list(shape = at(which(words$text %in% shapes))),
    lapply(keys, function(key) at(which(words$text == key), 1))
  )
  Filter(function(values) !all(is.na(values)), attributes)
}

pajek_edges <- function(section, file, graph) {
  words <- section$words
  if (section$kind == "matrix") {
    return(pajek_matrix(section, file, graph))
  }
  if (!section$kind %in% c("arcs", "edges", "arcslist", "edgeslist")) {
    abort_file(file, "{.val {paste0('*', section$kind)}} is not read.", line = section$line)
  }
  # A line may start with its relation, as in "2: 1 3".
  marks <- words$place == 1 & endsWith(words$text, ":")
  relations <- vctrs::vec_slice(words, marks)
  words$place <- words$place - words$line %in% relations$line
  listed <- endsWith(section$kind, "list")
  lines <- words$line[if (listed) words$place > 1 else words$place == 1]
  from <- words_at(words, 1)[match(lines, words$line[words$place == 1])]
  to <- if (listed) sub("^-", "", words$text[words$place > 1]) else words_at(words, 2)
  # A word in the weight's place starts the line's drawing options or its times.
  weights <- if (listed) rep(NA_character_, length(lines)) else words_at(words, 3)
  weights[is.na(weights) | grepl("^(\\[|[a-z]{1,2}[12]?$|fos$|font$|lphi$)", weights)] <- "1"
  list(
    from = word_nodes(file, from, lines, graph$n), to = word_nodes(file, to, lines, graph$n),
    weights = word_numbers(file, weights, lines), line = lines,
    directed = rep(startsWith(section$kind, "arcs"), length(lines)),
    layer = sub(":", "", relations$text)[match(lines, relations$line)]
  )
}

pajek_matrix <- function(section, file, graph) {
  words <- section$words
  rows <- graph$first_mode %||% graph$n
  columns <- graph$n - (graph$first_mode %||% 0)
  if (nrow(words) != as.double(rows) * columns) {
    abort_file(
      file, "its matrix has {nrow(words)} entr{?y/ies}, not {rows} rows of {columns}.",
      line = section$line
    )
  }
  entries <- word_numbers(file, words$text, words$line)
  edges <- entry_edges(entries, rows, columns, !is.null(graph$first_mode))
  edges$line <- words$line[edges$entry]
  edges$layer <- rep(NA_character_, length(edges$from))
  edges
}

# Joins the edges of the `sections`. Each relation, as in `*Edges :2 "work"`, is a layer.
pajek_layers <- function(edges, sections) {
  heads <- lapply(sections, function(section) {
    words <- sub("^:", "", section$head[section$head != ":"])
    if (isTRUE(startsWith(section$head[1], ":"))) words[1:2] else c("contact", NA)
  })
  numbers <- vapply(heads, `[`, "", 1)
  labels <- vapply(heads, `[`, "", 2)
  fields <- rlang::set_names(c("from", "to", "weights", "line", "directed", "layer"))
  joined <- lapply(fields, function(field) unlist(lapply(edges, `[[`, field)))
  if (length(joined$from) == 0) {
    return(list(from = integer(), to = integer(), directed = FALSE))
  }
  stated <- rep(numbers, lengths(lapply(edges, `[[`, "from")))
  relation <- ifelse(is.na(joined$layer), stated, joined$layer)
  distinct <- unique(relation)
  labelled <- !is.na(labels) & nzchar(labels)
  names <- labels[labelled][match(distinct, numbers[labelled])]
  names <- make.unique(ifelse(is.na(names), distinct, names))
  joined$layer <- names[match(relation, distinct)]
  joined
}
