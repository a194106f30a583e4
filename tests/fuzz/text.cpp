// Feeds src/text/ with generated text, and checks what it makes of it. See tools/fuzz-readers.
#include <algorithm>
#include <cstdlib>
#include <iostream>
#include <random>
#include <sstream>

#include "text/cells.h"
#include "text/survey.h"

namespace {

using namespace flashspread::text;

std::mt19937_64 generator;

std::size_t below(std::size_t count) { return generator() % count; }

void never_interrupt() {}

void require(bool holds, const char* what, const std::string& input) {
  if (holds) return;
  std::cerr << "Failed: " << what << ", on the bytes";
  for (const unsigned char byte : input) std::cerr << ' ' << int{byte};
  std::cerr << '\n';
  std::exit(1);
}

std::string random_text(std::string_view alphabet, std::size_t longest) {
  std::string text(below(longest + 1), ' ');
  for (char& byte : text) byte = alphabet[below(alphabet.size())];
  return text;
}

std::int64_t count(const std::string& text, char byte) {
  return std::count(text.begin(), text.end(), byte);
}

void check_survey(const std::string& text) {
  std::istringstream input(text);
  const Survey found = survey(input, never_interrupt, 1 + static_cast<int>(below(600)));
  const std::size_t last = text.find_last_not_of(" \t\r\n");
  const std::int64_t lines = last == std::string::npos ? 0 : count(text.substr(0, last), '\n') + 1;
  std::int64_t longest = 0, length = 0;
  for (const char byte : text) longest = std::max(longest, length = byte == '\n' ? 0 : length + 1);
  require(found.lines == lines && found.quotes == count(text, '"'), "the counts", text);
  require(found.longest <= longest && found.longest >= longest - length_slack, "the length", text);
}

// Whatever the bytes, a table that is not refused has a full row for each line.
void check_any_text(const std::string& text, char separator) {
  const Dialect dialect{separator, Quotes{static_cast<int>(below(3))}, 1 + below(60)};
  // A copy without slack at its end lets the sanitizer see a read of one byte too many.
  const std::vector<char> exact(text.begin(), text.end());
  const std::string_view view(exact.data(), exact.size());
  const Cells cells = split_cells(view, dialect);
  const std::int64_t lines = count(text, '\n') + (!text.empty() && text.back() != '\n');
  require(cells.line.empty() || cells.line.back() <= lines, "the cells' lines", text);
  const std::int64_t skip = below(3), width = 1 + below(8);
  std::ostringstream output;
  const Fault fault = write_table(view, dialect, skip, width, output, never_interrupt);
  if (!fault.kind.empty()) return require(fault.line > skip && fault.line <= lines, "line", text);
  const std::int64_t rows = std::max<std::int64_t>(lines - skip, 0);
  require(count(output.str(), '\n') == rows, "a row for each line", text);
  require(count(output.str(), cell_mark) == rows * (width - 1), "the width", text);
}

void check_written_table(char separator) {
  const std::size_t width = separator == '\n' ? 1 : 1 + below(4);
  std::vector<std::string> cells((1 + below(5)) * width);
  std::string text;
  for (std::size_t i = 0; i < cells.size(); ++i) {
    cells[i] = random_text("ab1\"\\,;\t \n", 6);
    text += '"';
    for (const char byte : cells[i]) text.append(byte == '"' ? 2 : 1, byte);
    text += '"';
    text += (i + 1) % width != 0 ? std::string(1, separator) : below(2) ? "\n" : "\r\n";
  }
  require(split_cells(text, {separator, Quotes::enclose, 100}).text == cells, "read back", text);
}

}  // namespace

int main(int, char** arguments) {
  const long long rounds = std::atoll(arguments[1]);
  generator.seed(std::strtoull(arguments[2], nullptr, 10));
  using namespace std::string_view_literals;
  const std::string_view alphabets[] = {"a,\"\n", "ab1,;\t| \"\"\\\r\n\n", "aaaaaaa, \n",
                                        "a#%+-\r\n\0\x1e\x1f\xc3\xa9\","sv, "a "};
  for (long long round = 0; round < rounds; ++round) {
    const char separator = ",;\t| \n"[below(6)];
    const std::string text = random_text(alphabets[below(5)], below(8) == 0 ? 900 : 30);
    check_survey(text);
    check_any_text(text, separator);
    check_written_table(separator);
  }
  std::cout << rounds << " rounds passed\n";
}
