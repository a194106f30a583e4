// Splits delimited text into cells. The quoting is RFC 4180's, or write.table()'s with backslashes.
#ifndef FLASHSPREAD_TEXT_CELLS_H
#define FLASHSPREAD_TEXT_CELLS_H

#include <cstdint>
#include <ostream>
#include <string>
#include <string_view>
#include <vector>

namespace flashspread::text {

enum class Quotes {
  plain,     // a quote is a character like any other
  enclose,   // a quoted cell may hold anything
  doubtful,  // the same, except for lines that could be rows of the table
};

struct Dialect {
  char separator;  // ' ' is any run of spaces and tabs, and '\n' is none
  Quotes quotes;
  std::size_t longest_cell;
};

// `kind` is empty, "long", "quote", "rows_in_cell", "wide" or "control". Lines count from 1.
struct Fault {
  std::string kind;
  std::int64_t line = 0;
};

struct Cells {
  std::vector<std::string> text;
  std::vector<int> line;  // on which the cell's row starts
  Fault fault;
};

// For the top of a file, where titles and comments keep no rules: a stray quote is plain text.
Cells split_cells(std::string_view text, const Dialect& dialect);

// What write_table() puts between cells, and for a line break in a cell.
constexpr char cell_mark = '\x1f', break_mark = '\x1e';

// Writes the rows below the first `skip` lines without quotes, each with `width` cells. A row of
// several lines is followed by empty rows, so that every row keeps its line.
Fault write_table(std::string_view text, const Dialect& dialect, std::int64_t skip,
                  std::size_t width, std::ostream& output, void (*poll)());

}  // namespace flashspread::text

#endif
