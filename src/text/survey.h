// One pass over a file's bytes, which counts what decides how it must be parsed.
#ifndef FLASHSPREAD_TEXT_SURVEY_H
#define FLASHSPREAD_TEXT_SURVEY_H

#include <cstdint>
#include <istream>

namespace flashspread::text {

struct Survey {
  std::int64_t lines = 0;  // without the blank ones at the end
  std::int64_t lone_returns = 0, quotes = 0;
  std::int64_t signs = 0;     // "+" or "-" at the start of a cell
  std::int64_t comments = 0;  // "#" or "%" at the start of a line
  // The bytes in the longest line, too few by at most `length_slack`, and that line's number.
  std::int64_t longest = 0, longest_line = 0;
  bool non_ascii = false, nul = false, tab = false;
};

constexpr int length_slack = 256;

// Reads `chunk` bytes at a time, and calls `poll` after each so that the caller can interrupt.
Survey survey(std::istream& input, void (*poll)(), int chunk = 1 << 17);

}  // namespace flashspread::text

#endif
