#' Read a contact network from a file
#'
#' Reads an edge list, a record of contacts over time or a graph file, and says in one line what it
#' read and assumed. A bad row is an error that gives its line. Where a file can be read in two
#' ways, the error names the argument that settles it.
#'
#' @section Formats:
#' The content of a file shows its format, whatever its name. Any may be packed with gzip, bzip2 or
#' xz, or be the one data file in a zip archive.
#'
#' * **Edge lists** (`"edges"`) are text with tabs, semicolons, commas, bars or spaces between the
#'   cells, or Excel workbooks. SNAP's files are such lists. The ends are the columns with names
#'   such as `from` and `to`, `source` and `target`, or `id1` and `id2`; or else the first two that
#'   are not a time or the weight. Without a header, a third column of numbers is the weight.
#' * **SocioPatterns records** (`"tij"`) have a time and two ids in each row. A pair's weight is its
#'   number of records. Three unnamed columns of whole numbers are taken as these if the first keeps
#'   the sensors' step of 20 seconds. Otherwise give `from` and `to`, or `format`.
#' * **KONECT** (`"konect"`) and **Matrix Market** coordinate files (`"mtx"`).
#' * **GraphML** (`"graphml"`), **GML** (`"gml"`) and **Pajek** (`"pajek"`), with their node
#'   attributes.
#' * A table whose first row and first column name the same nodes is an adjacency matrix.
#'
#' Ids are text: `007` is not `7`, and long ids keep their digits. Titles above the header,
#' comments, empty rows and spaces around cells are skipped. [contact_network()] gives the rules for
#' repeated, mirrored and self-contacts, and for `node_data`.
#'
#' @param path The path of a local file.
#' @param from,to The names or positions of the columns that hold the two ends of a contact. Give
#'   both or neither. Names match in any case.
#' @param weight The name or position of the column of weights, or the name of a graph file's edge
#'   attribute. `NULL` uses the one called `weight`, or the one that the format defines. `NA` uses
#'   none.
#' @param directed `TRUE` or `FALSE`. `NULL` follows the file, and is `FALSE` if it does not say.
#' @param node_data A data frame with a row for each person, the path of such a table, or `NULL`.
#'   People in it who have no contacts stay, as isolated nodes.
#' @param format One of the names under "Formats", or `"auto"`.
#' @param header Whether the table's first row names its columns. `NULL` finds out from the cells.
#' @param sheet The name or position of a workbook's sheet. `NULL` is the first whose header has
#'   familiar names, or else the first.
#' @param encoding The text's encoding, as one of [iconvlist()]. `NULL` recognises UTF-8 and UTF-16,
#'   and takes other Western text as Latin-1. A byte-order mark overrules it.
#' @param decimal The decimal mark, `"."` or `","`. `NULL` finds it from the numbers.
#' @param node_sheet The same as `sheet`, for a workbook of `node_data`.
#' @param quote `'"'` if double quotes enclose cells, or `""` if they are plain text. `NULL` is the
#'   first, but stops at a quoted cell whose lines look like rows.
#' @returns A [contact_network()].
#' @seealso [read_cases()] for case counts.
#' @export
#' @examples
#' contacts <- tempfile(fileext = ".csv")
#' writeLines(c("From;To;Hours", "007;Ben;1,5", "Ben;Cy;8"), contacts)
#' people <- tempfile(fileext = ".csv")
#' writeLines(c("id,age", "007,41", "Ben,36", "Cy,5", "Dee,80"), people)
#' read_contacts(contacts, weight = "hours", node_data = people)
read_contacts <- function(path, from = NULL, to = NULL, weight = NULL, directed = NULL,
                          node_data = NULL,
                          format = c(
                            "auto", "edges", "tij", "konect", "mtx", "graphml", "gml", "pajek"
                          ),
                          header = NULL, sheet = NULL, encoding = NULL, decimal = NULL,
                          node_sheet = NULL, quote = NULL) {
  rlang::check_required(path)
  check_column(from)
  check_column(to)
  if (is.null(from) != is.null(to)) {
    cli::cli_abort("Give both {.arg from} and {.arg to}, or neither.")
  }
  check_column(weight, na = TRUE)
  check_flag(directed, null = TRUE)
  check_node_data(node_data)
  format <- rlang::arg_match(format)
  check_flag(header, null = TRUE)
  check_decimal(decimal)

  call <- current_env()
  file <- open_file(path, encoding, "path", call, quote = quote)
  if (format == "auto") {
    format <- detect_format(file)
  } else if (!is.null(file$workbook) && !format %in% c("edges", "tij")) {
    abort_file(file, "it is a workbook, so {.arg format} cannot be {.val {format}}.")
  }
  chosen <- list(from = from, to = to, weight = weight)
  options <- list(header = header, sheet = sheet, decimal = decimal)
  read <- switch(format,
    mtx = read_matrix_market(file, chosen),
    graphml = ,
    gml = ,
    pajek = read_graph_file(file, format, chosen),
    read_edge_table(file, format, chosen, options, directed)
  )
  if (read$source$n == 0 && is.null(node_data)) {
    abort_file(read$file, "it has no contacts.")
  }
  sources <- list(contact = read$source)
  node_data <- as_node_data(node_data, sources, call, encoding, decimal, node_sheet)
  remarks <- character()
  network <- withCallingHandlers(
    network_from_sources(sources, directed, node_data, call),
    flashspread_edges = function(message) {
      remarks <<- c(remarks, message$remark)
      invokeRestart("muffleMessage")
    }
  )
  inform_read(read$file, describe_size(network), c(read$notes, remarks))
  network
}

describe_size <- function(network) {
  layer <- network$layers[[1]]
  edges <- length(layer$outgoing$neighbours) / (2 - layer$directed)
  kind <- paste(graph_kind(layer$directed), "edge")
  paste(count_of(network$n, "node"), "and", count_of(edges, kind))
}
