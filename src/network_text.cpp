// The passes over a whole file or edge list that would take R longer than parsing it does.
#include <algorithm>
#include <cctype>
#include <cstring>
#include <vector>

#include "network_rows.h"

namespace {

// How many times `byte` stands at a position that `counts` accepts.
template <class Test>
double count_byte(const unsigned char* begin, const unsigned char* end, int byte, Test counts) {
  double found = 0;
  for (const unsigned char* at = begin; at < end; ++at) {
    at = static_cast<const unsigned char*>(std::memchr(at, byte, end - at));
    if (at == nullptr) break;
    found += counts(at);
  }
  return found;
}

}  // namespace

// Counts what decides how a text must be parsed. `lines` leaves out blank ones at the end, `signs`
// are those that start a cell, and `comments` are "#" or "%" at the start of a line.
// [[Rcpp::export(rng = false)]]
Rcpp::NumericVector cpp_survey_text(const Rcpp::RawVector& bytes) {
  const unsigned char* const begin = bytes.begin();
  const unsigned char* const end = bytes.end();
  const unsigned char* last = end;
  while (last > begin && last[-1] != 0 && std::strchr(" \t\r\n", last[-1]) != nullptr) --last;

  // Blocks of a fixed size, and counters of one byte, let the compiler vectorise this.
  constexpr int block = 128;
  std::int64_t lines = last > begin;
  unsigned char bits = 0;
  const unsigned char* next = begin;
  for (; last - next >= block; next += block) {
    unsigned char feeds = 0;
    for (int i = 0; i < block; ++i) {
      feeds += next[i] == '\n';
      bits |= next[i];
    }
    lines += feeds;
  }
  for (; next < last; ++next) {
    lines += *next == '\n';
    bits |= *next;
  }

  const auto count = [&](int byte, auto test) { return count_byte(begin, end, byte, test); };
  const auto has = [&](int byte) { return end > begin && std::memchr(begin, byte, end - begin); };
  const auto alone = [&](const unsigned char* at) { return at + 1 == end || at[1] != '\n'; };
  const auto starts_line = [&](const unsigned char* at) { return at == begin || at[-1] == '\n'; };
  const auto starts_cell = [&](const unsigned char* at) {
    return at == begin || !std::isalnum(at[-1]);
  };
  return Rcpp::NumericVector::create(
      Rcpp::Named("lines") = lines, Rcpp::Named("non_ascii") = bits >> 7,
      Rcpp::Named("nul") = has(0), Rcpp::Named("quote") = has('"'), Rcpp::Named("tab") = has('\t'),
      Rcpp::Named("lone_returns") = count('\r', alone),
      Rcpp::Named("signs") = count('+', starts_cell) + count('-', starts_cell),
      Rcpp::Named("comments") = count('#', starts_line) + count('%', starts_line));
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
