# A table of people from a file.

check_node_data <- function(node_data, call = caller_env()) {
  if (!is.null(node_data) && !is.data.frame(node_data) && !rlang::is_string(node_data)) {
    abort_argument(node_data, "a data frame or the path of a file", "node_data", call)
  }
}

# `node_data` as a data frame or NULL. The names of the `sources`' nodes show whether a file's first
# row is a person.
as_node_data <- function(node_data, sources, call, encoding = NULL, decimal = NULL, sheet = NULL) {
  if (!is.character(node_data)) {
    return(node_data)
  }
  file <- open_file(node_data, encoding, "node_data", call)
  known <- unlist(lapply(sources, `[[`, "names"), use.names = FALSE)
  table <- read_table(
    file, function(keys) any(keys %in% id_names), function(cells) !any(cells[1, ] %in% known),
    sheet = sheet
  )
  table <- name_node_columns(table)
  id <- match(id_column(rlang::set_names(table$names)), table$names)
  if (is.na(id) && !is.null(known)) {
    id <- 1L
  }
  columns <- lapply(seq_along(table$names), function(i) {
    if (i %in% id) node_ids(table, i, known) else attribute_values(table, i, decimal)
  })
  data <- tibble::new_tibble(rlang::set_names(columns, table$names), nrow = table$rows)
  others <- setdiff(seq_along(columns), id)
  # One stray word makes a column of numbers text, which the user should hear of.
  mixed <- vapply(columns, function(x) is.character(x) && mostly(x, looks_like_number), NA)
  attributes <- paste0(quoted(table$names), ifelse(mixed, " (as text)", ""))[others]
  inform_read(table$file, count_of(table$rows, "node"), c(
    if (!is.na(id)) paste("ids in", quoted(table$names[id])),
    if (length(attributes) > 0) paste("attributes", toString(attributes))
  ))
  data
}

# Without a header the columns are node, V2, V3 and so on. Row numbers and empty columns that have
# no heading are dropped.
name_node_columns <- function(table) {
  names <- table$names %||% c("node", character(length(table$columns) - 1))
  kept <- nzchar(names) | !vapply(table$columns, function(cells) all(is_empty_cell(cells)), NA)
  if (names[1] == "") {
    kept[1] <- !any(tolower(names) %in% id_names)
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
  # A total or a footnote would become a person with no contacts.
  last <- length(ids)
  if (is.character(ids) && last > 1 && !ids[last] %in% known) {
    wordy <- grepl(" ", ids, fixed = TRUE)
    remark <- grepl("^(total|sum)s?\\b|: |^[-=_*`]+$", tolower(ids[last]))
    if (remark || (wordy[last] && mean(wordy) <= 0.25)) {
      abort_row(table, last, "{.val {ids[last]}} looks like a total or a footnote, not a person.")
    }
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
    if (all(!is.na(as_numbers(present, ".")) | !is.na(as_numbers(present, ",")))) {
      numbers <- column_numbers(table, column, "value", decimal)
      whole <- all(numbers == trunc(numbers) & abs(numbers) < 2^31, na.rm = TRUE)
      return(if (whole) as.integer(numbers) else numbers)
    }
    if (all(tolower(present) %in% c("true", "false"))) {
      return(as.logical(toupper(cells)))
    }
    if (all(grepl("^[0-9]{4}-[0-9]{2}-[0-9]{2}$", present))) {
      dates <- as.Date(cells, "%Y-%m-%d")
      check_cells(table, column, is.na(dates) & cells %in% present, "value", "a date")
      return(dates)
    }
  }
  replace(cells, cells %in% c("", "NA", "N/A", "n/a", "#N/A"), NA)
}
