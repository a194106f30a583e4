// The passes over a whole file or edge list that would take R longer than parsing it does.
#include <algorithm>
#include <cctype>
#include <cstring>
#include <fstream>
#include <string>
#include <string_view>
#include <vector>

#include "network_rows.h"

namespace {

struct Survey {
  std::int64_t feeds = 0, lines = 0, lone_returns = 0, signs = 0, comments = 0;
  bool non_ascii = false, nul = false, quote = false, tab = false;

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
    nul = nul || has(0);
    quote = quote || has('"');
    tab = tab || has('\t');
    lone_returns += count('\r', [](const char* at) { return at[1] != '\n'; });
    signs += count('+', starts_cell) + count('-', starts_cell);
    comments += count('#', starts_line) + count('%', starts_line);
  }

  void count_lines(const char* begin, const char* end) {
    const char* last = end;
    while (last > begin && std::string_view(" \t\r\n").find(last[-1]) != std::string_view::npos)
      --last;
    // Blocks of a fixed size, and counters of one byte, let the compiler vectorise this.
    constexpr int block = 128;
    unsigned char bits = 0;
    const char* next = begin;
    for (; last - next >= block; next += block) {
      unsigned char in_block = 0;
      for (int i = 0; i < block; ++i) {
        in_block += next[i] == '\n';
        bits |= next[i];
      }
      feeds += in_block;
    }
    for (; next < last; ++next) {
      feeds += *next == '\n';
      bits |= *next;
    }
    if (last > begin) lines = feeds + 1;
    feeds += std::count(last, end, '\n');
    non_ascii = non_ascii || bits > 127;
  }
};

}  // namespace

// Counts what decides how a text file must be parsed. `lines` leaves out blank ones at the end,
// `signs` are those that start a cell, and `comments` are "#" or "%" at the start of a line.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_survey_text(const std::string& native_path) {
  std::ifstream input(native_path, std::ios::binary);
  if (!input) Rcpp::stop("The file cannot be opened.");
  constexpr int chunk = 1 << 17;
  std::vector<char> buffer(chunk + 2, '\n');
  char* const begin = buffer.data() + 1;
  Survey survey;
  while (input.read(begin, chunk).gcount() > 0) {
    char* const end = begin + input.gcount();
    *end = static_cast<char>(input.peek());
    survey.add(begin, end);
    begin[-1] = end[-1];
    Rcpp::checkUserInterrupt();
  }
  using Rcpp::Named;
  return Rcpp::List::create(Named("lines") = static_cast<double>(survey.lines),
                            Named("lone_returns") = static_cast<double>(survey.lone_returns),
                            Named("signs") = static_cast<double>(survey.signs),
                            Named("comments") = static_cast<double>(survey.comments),
                            Named("non_ascii") = survey.non_ascii, Named("nul") = survey.nul,
                            Named("quote") = survey.quote, Named("tab") = survey.tab);
}

// The 1-based places of the self-loops. R would make a vector as long as the edges to find them.
// [[Rcpp::export(rng = false)]]
std::vector<int> cpp_self_loops(const Rcpp::IntegerVector& from, const Rcpp::IntegerVector& to) {
  const int *const tails = from.begin(), *const heads = to.begin();
  std::vector<int> loops;
  for (R_xlen_t i = 0, count = std::min(from.size(), to.size()); i < count; ++i) {
    if (tails[i] == heads[i]) loops.push_back(static_cast<int>(i + 1));
  }
  return loops;
}

// False if the first edge has no mirror image, which saves most lists from being built twice.
// [[Rcpp::export(rng = false)]]
bool cpp_may_be_mirrored(const Rcpp::IntegerVector& from, const Rcpp::IntegerVector& to) {
  const int *const tails = from.begin(), *const heads = to.begin();
  for (R_xlen_t i = 0, count = std::min(from.size(), to.size()); i < count; ++i) {
    if (tails[i] == heads[0] && heads[i] == tails[0]) return true;
  }
  return false;
}

// The sorted distinct `ids` of an edge list without NA, and its ends as positions among them. NULL
// if the ids are too spread out for a table with a place for each.
// [[Rcpp::export(rng = false)]]
SEXP cpp_index_ids(const Rcpp::IntegerVector& from, const Rcpp::IntegerVector& to) {
  if (from.size() == 0 || to.size() == 0) return R_NilValue;
  int low = from[0], high = from[0];
  for (const auto* ends : {&from, &to}) {
    for (const int id : *ends) {
      low = std::min(low, id);
      high = std::max(high, id);
    }
  }
  const std::int64_t span = std::int64_t{high} - low + 1;
  if (span > std::min<std::int64_t>(8 * from.size() + 1024, flashspread::max_nodes)) {
    return R_NilValue;
  }
  std::vector<unsigned char> seen(span);
  for (const auto* ends : {&from, &to}) {
    for (const int id : *ends) seen[id - low] = 1;
  }
  const std::int64_t count = std::count(seen.begin(), seen.end(), 1);
  Rcpp::RObject ids = flashspread::allocate_vector(INTSXP, count);
  int* const distinct = INTEGER(ids);
  std::vector<int> position(span);
  for (int i = 0, found = 0; i < span; ++i) {
    if (seen[i]) distinct[found++] = low + i;
    position[i] = found;
  }
  const auto place = [&](const Rcpp::IntegerVector& ends) -> Rcpp::RObject {
    if (low == 1 && count == span) return Rcpp::RObject(SEXP(ends));
    Rcpp::RObject placed = flashspread::allocate_vector(INTSXP, ends.size());
    std::transform(ends.begin(), ends.end(), INTEGER(placed),
                   [&](int id) { return count == span ? id - low + 1 : position[id - low]; });
    return placed;
  };
  const Rcpp::RObject tails = place(from), heads = place(to);
  return Rcpp::List::create(Rcpp::Named("ids") = ids, Rcpp::Named("from") = tails,
                            Rcpp::Named("to") = heads);
}
