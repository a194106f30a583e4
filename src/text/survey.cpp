#include "text/survey.h"

#include <algorithm>
#include <cctype>
#include <cstring>
#include <string_view>
#include <vector>

namespace flashspread::text {
namespace {

class Surveyor {
 public:
  // The bytes just before `begin` and at `end` must be readable: they are the context.
  void add(const char* begin, const char* end) {
    count_lines(begin, end);
    const auto has = [&](int byte) { return std::memchr(begin, byte, end - begin) != nullptr; };
    const auto count = [&](int byte, auto counts) {
      std::int64_t found = 0;
      for (const char* at = begin; at < end; ++at) {
        at = static_cast<const char*>(std::memchr(at, byte, end - at));
        if (at == nullptr) break;
        found += counts(at);
      }
      return found;
    };
    const auto starts_line = [](const char* at) { return at[-1] == '\n'; };
    const auto starts_cell = [](const char* at) {
      return !std::isalnum(static_cast<unsigned char>(at[-1]));
    };
    found_.nul = found_.nul || has(0);
    found_.tab = found_.tab || has('\t');
    if (has('"')) found_.quotes += std::count(begin, end, '"');
    found_.lone_returns += count('\r', [](const char* at) { return at[1] != '\n'; });
    found_.signs += count('+', starts_cell) + count('-', starts_cell);
    found_.comments += count('#', starts_line) + count('%', starts_line);
  }

  const Survey& found() const { return found_; }

 private:
  void count_lines(const char* begin, const char* end) {
    const char* last = end;
    while (last > begin && std::string_view(" \t\r\n").find(last[-1]) != std::string_view::npos)
      --last;
    // Blocks of a fixed size, and counters of one byte, let the compiler vectorise this.
    constexpr int block = length_slack / 2;
    unsigned char bits = 0;
    const char* next = begin;
    for (; last - next >= block; next += block) {
      unsigned char in_block = 0;
      for (int i = 0; i < block; ++i) {
        in_block += next[i] == '\n';
        bits |= next[i];
      }
      pass(block, in_block);
    }
    for (; next < last; ++next) {
      pass(1, *next == '\n');
      bits |= *next;
    }
    if (last > begin) found_.lines = feeds_ + 1;
    for (; next < end; ++next) pass(1, *next == '\n');
    found_.non_ascii = found_.non_ascii || bits > 127;
  }

  void pass(int bytes, int feeds) {
    feeds_ += feeds;
    length_ = feeds > 0 ? 0 : length_ + bytes;
    if (length_ > found_.longest) {
      found_.longest = length_;
      found_.longest_line = feeds_ + 1;
    }
  }

  Survey found_;
  std::int64_t feeds_ = 0, length_ = 0;
};

}  // namespace

Survey survey(std::istream& input, void (*poll)(), int chunk) {
  std::vector<char> buffer(chunk + 2, '\n');
  char* const begin = buffer.data() + 1;
  Surveyor surveyor;
  while (input.read(begin, chunk).gcount() > 0) {
    char* const end = begin + input.gcount();
    *end = static_cast<char>(input.peek());
    surveyor.add(begin, end);
    begin[-1] = end[-1];
    poll();
  }
  return surveyor.found();
}

}  // namespace flashspread::text
