// The passes over a whole edge list that would take R longer than parsing it does.
#include <algorithm>
#include <vector>

#include "network_rows.h"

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
