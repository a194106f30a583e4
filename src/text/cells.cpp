#include "text/cells.h"

#include <algorithm>

namespace flashspread::text {
namespace {

constexpr std::size_t none = std::string_view::npos;

class Splitter {
 public:
  Splitter(std::string_view text, const Dialect& dialect) : text_(text), dialect_(dialect) {}

  bool done() const { return at_ >= text_.size(); }
  std::size_t position() const { return at_; }
  std::int64_t line() const { return line_; }
  // Whether a cell of the last row opened a quote that did not close at a cell's end.
  bool stray_quote() const { return stray_quote_; }

  void skip_line() {
    at_ = std::min(text_.find('\n', at_), text_.size()) + 1;
    ++line_;
  }

  // Calls `take` with each cell of the next row.
  template <class Take>
  void read_row(Take take) {
    stray_quote_ = false;
    const bool spaced = dialect_.separator == ' ';
    for (at_ = past_blanks(at_); !(spaced && ends_line(at_)); at_ = past_blanks(at_ + !spaced)) {
      take(read_cell());
      if (ends_line(at_)) break;
    }
    skip_line();
  }

 private:
  bool ends_line(std::size_t at) const { return at >= text_.size() || text_[at] == '\n'; }

  bool is_blank(char byte) const {
    return byte == ' ' || byte == '\r' || (byte == '\t' && dialect_.separator != '\t');
  }

  bool ends_cell(std::size_t at) const {
    return ends_line(at) ||
           (dialect_.separator == ' ' ? is_blank(text_[at]) : text_[at] == dialect_.separator);
  }

  std::size_t past_blanks(std::size_t at) const {
    while (at < text_.size() && is_blank(text_[at])) ++at;
    return at;
  }

  std::string_view read_cell() {
    if (dialect_.quotes != Quotes::plain && !done() && text_[at_] == '"') {
      if (read_quoted('"') || read_quoted('\\')) return cell_;
      stray_quote_ = true;
    }
    const std::size_t start = at_;
    while (!ends_cell(at_)) ++at_;
    std::size_t end = at_;
    while (end > start && is_blank(text_[end - 1])) --end;
    return text_.substr(start, end - start);
  }

  // Moves past the cell only if it closes. `escape` comes before a quote that is part of the text.
  bool read_quoted(char escape) {
    cell_.clear();
    int breaks = 0;
    for (std::size_t at = at_ + 1; at < text_.size(); ++at) {
      const bool last = at + 1 == text_.size();
      if (text_[at] == escape && !last && text_[at + 1] == '"') {
        ++at;
      } else if (text_[at] == '"') {
        const std::size_t end = dialect_.separator == ' ' ? at + 1 : past_blanks(at + 1);
        if (!ends_cell(end)) return false;
        at_ = end;
        line_ += breaks;
        return true;
      }
      breaks += text_[at] == '\n';
      if (breaks > 0 && cell_.size() > dialect_.longest_cell) return false;
      if (text_[at] != '\r') cell_ += text_[at];
    }
    return false;
  }

  std::string_view text_;
  Dialect dialect_;
  std::size_t at_ = 0;
  std::int64_t line_ = 1;
  std::string cell_;
  bool stray_quote_ = false;
};

// Two ditto marks, or a stray quote and an inch mark, make a valid cell of the rows between them.
// The sign is that the lines of `row`, each taken alone, have the cells of a row.
bool may_hide_rows(std::string_view row, const Dialect& dialect, std::size_t width) {
  std::vector<std::size_t> counts;
  for (std::size_t start = 0; start < row.size();) {
    const std::size_t end = std::min(row.find('\n', start), row.size());
    counts.push_back(0);
    Splitter(row.substr(start, end - start), dialect).read_row([&](auto) { ++counts.back(); });
    start = end + 1;
  }
  if (counts.size() < 2) return false;
  // The last line of a real cell completes the first, so the two have one cell too many at most,
  // unless the cell holds separators.
  return (counts.front() >= width && counts.back() >= width) ||
         std::find(counts.begin() + 1, counts.end() - 1, width) != counts.end() - 1 ||
         (counts.front() > 1 && counts.front() == counts.back() && 2 * counts.back() > width + 1);
}

}  // namespace

Cells split_cells(std::string_view text, const Dialect& dialect) {
  Cells cells;
  for (Splitter splitter(text, dialect); !splitter.done() && cells.fault.kind.empty();) {
    const std::int64_t line = splitter.line();
    splitter.read_row([&](std::string_view cell) {
      if (cell.size() > dialect.longest_cell) cells.fault = {"long", line};
      cells.text.emplace_back(cell);
      cells.line.push_back(static_cast<int>(line));
    });
  }
  return cells;
}

Fault write_table(std::string_view text, const Dialect& dialect, std::int64_t skip,
                  std::size_t width, std::ostream& output, void (*poll)()) {
  Splitter splitter(text, dialect);
  while (splitter.line() <= skip && !splitter.done()) splitter.skip_line();
  std::string rows;
  while (!splitter.done()) {
    const std::int64_t line = splitter.line();
    const std::size_t start = splitter.position();
    std::size_t cells = 0;
    const char* fault = nullptr;
    splitter.read_row([&](std::string_view cell) {
      if (cell.size() > dialect.longest_cell) fault = "long";
      if (++cells > width) {
        if (cell.find_first_not_of(' ') != none) fault = "wide";
        return;
      }
      if (cells > 1) rows += cell_mark;
      for (const char byte : cell) {
        if (byte == cell_mark || byte == break_mark) fault = "control";
        rows += byte == '\n' ? break_mark : byte;
      }
    });
    if (splitter.stray_quote()) return {"quote", line};
    if (dialect.quotes == Quotes::doubtful && splitter.line() > line + 1 &&
        may_hide_rows(text.substr(start, splitter.position() - start), dialect, width)) {
      return {"rows_in_cell", line};
    }
    if (fault != nullptr) return {fault, line};
    for (std::int64_t next = line; next < splitter.line(); ++next, cells = 0) {
      rows.append(width - std::clamp<std::size_t>(cells, 1, width), cell_mark) += '\n';
    }
    if (rows.size() > 1 << 17) {
      output << rows;
      rows.clear();
      poll();
    }
  }
  output << rows;
  return {};
}

}  // namespace flashspread::text
