# A table of people from a file.

check_node_data <- function(node_data, call = caller_env()) {
  if (!is.null(node_data) && !is.data.frame(node_data) && !rlang::is_string(node_data)) {
    abort_argument(node_data, "a data frame or the path of a file", "node_data", call)
  }
}

# `node_data` as a data frame or NULL. The ids of the `sources`' nodes show whether a file's first
# row is a person, and which column holds the ids. `options` are arguments of read_contacts().
as_node_data <- function(node_data, sources, call, options = list()) {
  if (!is.character(node_data)) {
    return(node_data)
  }
  file <- open_file(node_data, options$encoding, "node_data", call, quote = options$quote)
  known <- unique(unlist(lapply(sources, `[[`, "names"), use.names = FALSE))
  given <- given_keys(options$node_id)
  table <- read_table(
    file, function(keys) any(keys %in% c(id_names, given) | is_id_key(keys)),
    function(cells) !any(cells[1, ] %in% known),
    sheet = options$node_sheet
  )
  table <- name_node_columns(table)
  id <- find_column(table, options$node_id, "node_id") %||%
    find_id_column(table, known, sources[[1]]$n)
  columns <- lapply(seq_along(table$names), function(i) {
    if (i %in% id) node_ids(table, i, known) else attribute_values(table, i, options$decimal)
  })
  if (!is.na(id) && !all(known %in% columns[[id]])) {
    abort_absent_people(table, id, setdiff(known, columns[[id]]))
  }
  # One stray word makes a column of numbers or dates text, which the user should hear of.
  mixed <- vapply(columns, function(x) is.character(x) && mostly(x, is_value), NA)
  attributes <- paste0(quoted(table$names), ifelse(mixed, " (as text)", ""))
  attributes <- attributes[!seq_along(columns) %in% id]
  inform_read(table$file, count_of(table$rows, "node"), c(
    if (!is.na(id)) paste("ids in", quoted(table$names[id])),
    if (length(attributes) > 0) paste("attributes", toString(attributes))
  ))
  tibble::new_tibble(rlang::set_names(columns, with_id_name(table$names, id)), nrow = table$rows)
}

abort_absent_people <- function(table, id, absent) {
  abort_file(
    table$file, "it has no row for {length(absent)} node{?s}, such as {.val {absent[1]}}.",
    "Its ids were taken from {column_label(table, id)}. To use another column, give {.arg node_id}
     in {.fn read_contacts}, or call it {.field node}."
  )
}

is_id_key <- function(keys) {
  person <- "(p|node|vertex|person|participant|individual|patient|subject|student|user|animal|tag)"
  grepl(sprintf("^(index|%1$s(id|no|number|code|index)|id%1$s)$", person), keys)
}

usual_id_column <- function(names) {
  match(id_column(rlang::set_names(names)), names)
}

# The names that make contact_network() take the ids from the column `id`.
with_id_name <- function(names, id) {
  if (is.na(id) || identical(usual_id_column(names), id)) {
    return(names)
  }
  others <- tolower(names) == "node"
  names[others] <- paste0(names[others], ".1")
  replace(names, id, "node")
}

# The column with the usual name, unless it is another that holds the `known` ids. NA means that
# the rows are the `n` nodes in order.
find_id_column <- function(table, known, n) {
  usual <- usual_id_column(table$names)
  keys <- name_key(table$names)
  if (is.null(known)) {
    numbers <- function(i) table$rows == n && setequal(cell_text(table$columns[[i]]), seq_len(n))
    return(c(usual[!is.na(usual)], Filter(numbers, which(is_id_key(keys))), NA)[1])
  }
  # Any column of numbers could hold the ids by chance, so its name or its place must say so too.
  wordy <- !vapply(table$columns, mostly, NA, looks_like_number)
  named <- which(keys %in% id_names | is_id_key(keys))
  choices <- unique(c(usual[!is.na(usual)], if (is.na(usual)) 1L, named, 1L, which(wordy)))
  sample <- known[unique(round(seq(1, length(known), length.out = min(length(known), 1000))))]
  found <- vapply(table$columns[choices], function(cells) sum(sample %in% cell_text(cells)), 1)
  if (keys[1] == "index" && found[choices == 1] == length(sample) && choices[1] != 1) {
    return(index_or_id(table, choices[1], found[1] == length(sample)))
  }
  choices[if (found[1] > length(sample) / 2) 1 else which.max(found)]
}

# Netzschleuder's edges refer to the index, in files whose header is a comment.
index_or_id <- function(table, id, both_fit) {
  commented <- identical(table$comment[1], table$names[1])
  if (both_fit && !commented && !identical(table$columns[[1]], table$columns[[id]])) {
    abort_file(
      table$file, "the contacts' ids may be those in {column_label(table, 1)} or in
      {column_label(table, id)}.",
      "Say which, with {.arg node_id} in {.fn read_contacts}, or call that column {.field node}."
    )
  }
  if (both_fit && !commented) id else 1L
}

# Without a header the columns are node, V2, V3 and so on. Row numbers and empty columns that have
# no heading are dropped.
name_node_columns <- function(table) {
  width <- length(table$columns)
  commented <- length(table$comment) == width && all(grepl("^[[:alpha:]_]\\S*$", table$comment))
  unnamed <- c("node", character(width - 1))
  names <- table$names %||% if (commented && width > 1) table$comment else unnamed
  kept <- nzchar(names) | !vapply(table$columns, function(cells) all(is_empty_cell(cells)), NA)
  if (names[1] == "") {
    kept[1] <- !any(tolower(names) %in% id_names | is_id_key(name_key(names)))
    names[1] <- "node"
  }
  names <- ifelse(nzchar(names), names, paste0("V", seq_along(names)))[kept]
  if (anyDuplicated(names)) {
    abort_file(table$file, "two columns are called {.val {names[anyDuplicated(names)]}}.")
  }
  table$names <- names
  table$columns <- table$columns[kept]
  table
}

node_ids <- function(table, column, known) {
  ids <- as.vector(column_ids(table, column))
  again <- anyDuplicated(ids)
  if (again > 0) {
    abort_row(
      table, again,
      "the id {.val {cell_text(ids[again])}} is also on line {first_line(table, ids, again)}.",
      "Each person needs one row, and an id of their own."
    )
  }
  last <- length(ids)
  if (is.character(ids) && last > 1 && !ids[last] %in% known) {
    wordy <- grepl(" ", ids, fixed = TRUE)
    check_not_remark(table, last, ids[last], suspect = wordy[last] && mean(wordy) <= 0.25)
  }
  ids
}

# Numbers, flags or dates if every cell is one, and otherwise text. Codes such as 007 stay text.
attribute_values <- function(table, column, decimal) {
  cells <- table$columns[[column]]
  if (!is.character(cells)) {
    return(cells)
  }
  distinct <- vctrs::vec_unique(cells)
  present <- distinct[!is_missing_cell(distinct)]
  if (length(present) > 0 && !any(grepl("^0[0-9]|^[0-9]{16}", present))) {
    readings <- lapply(decimal %||% c(".", ","), function(mark) !is.na(as_numbers(present, mark)))
    if (all(Reduce(`|`, readings))) {
      numbers <- column_numbers(table, column, "value", decimal)
      whole <- all(numbers == trunc(numbers) & abs(numbers) < 2^31, na.rm = TRUE)
      return(if (whole) as.integer(numbers) else numbers)
    }
    if (all(tolower(present) %in% c("true", "false"))) {
      return(as.logical(toupper(cells)))
    }
  }
  attribute_dates(table, cells, present) %||%
    replace(cells, cells %in% c("", "NA", "N/A", "n/a", "#N/A"), NA)
}

# NULL unless every cell that is `present` is a day with its century, in only one way.
attribute_dates <- function(table, cells, present) {
  days <- grepl("(^|[^0-9])[0-9]{4}($|[^0-9])", present) & !grepl(":", present, fixed = TRUE)
  if (length(present) == 0 || !all(days) || !all(looks_like_date(present))) {
    return(NULL)
  }
  line <- table$line
  table$line <- function(row) line(match(present[row], cells))
  table[c("columns", "names", "rows")] <- list(list(present), NULL, length(present))
  iso <- all(grepl("^[0-9]{4}-[0-9]{2}-[0-9]{2}$", present))
  dates <- tryCatch(column_dates(table, 1), flashspread_file_error = function(error) {
    if (iso) stop(error)
  })
  dates[match(cells, present)]
}
