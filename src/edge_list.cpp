// The passes over a whole edge list that would take R longer than parsing it does.
#include <algorithm>
#include <vector>

#include "graph/id_table.h"
#include "r/rows.h"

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
  if (from.size() != to.size()) return R_NilValue;
  const flashspread::IdTable table(from.begin(), to.begin(), from.size());
  if (table.ids().empty()) return R_NilValue;
  const auto place = [&](const Rcpp::IntegerVector& ends) -> Rcpp::RObject {
    if (table.ids_are_positions()) return Rcpp::RObject(SEXP(ends));
    Rcpp::RObject placed = flashspread::allocate_vector(INTSXP, ends.size());
    std::transform(ends.begin(), ends.end(), INTEGER(placed),
                   [&](int id) { return table.position(id); });
    return placed;
  };
  const Rcpp::RObject tails = place(from), heads = place(to);
  return Rcpp::List::create(Rcpp::Named("ids") = table.ids(), Rcpp::Named("from") = tails,
                            Rcpp::Named("to") = heads);
}
