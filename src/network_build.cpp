// Glue for the builders of contact_network().
#include "background.h"
#include "network_rows.h"

using flashspread::Monitor;
using flashspread::RowsInR;
using flashspread::run_in_background;

// Node numbers that start at `first`, as integers that start at 1. R would copy them twice.
// [[Rcpp::export(rng = false)]]
Rcpp::RObject cpp_node_positions(const Rcpp::NumericVector& numbers, int first) {
  const std::int64_t count = numbers.size();
  const double* const values = numbers.begin();
  Rcpp::RObject result = flashspread::allocate_vector(INTSXP, count);
  int* const positions = INTEGER(result);
  run_in_background(1, [&](int /*worker*/, Monitor& monitor) {
    flashspread::for_each_index(count, monitor, [&](std::int64_t i) {
      const double position = values[i] - first + 1;
      const bool valid = position >= 1 && position <= flashspread::max_nodes;
      positions[i] = valid ? static_cast<int>(position) : 0;  // fill_rows() refuses 0
    });
  });
  return result;
}

// Sorted rows from 1-based edges, with parallel edges merged. `weights` is doubles or NULL.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_build_rows(int nodes, const Rcpp::IntegerVector& from, const Rcpp::IntegerVector& to,
                          SEXP weights, bool both_ways) {
  const bool weighted = weights != R_NilValue;
  if (to.size() != from.size() || (weighted && Rf_xlength(weights) != from.size())) {
    Rcpp::stop("Each edge must have two ends and one weight.");
  }
  const flashspread::EdgeList edges{from.begin(), to.begin(), weighted ? REAL_RO(weights) : nullptr,
                                    from.size(),  both_ways,  1};
  RowsInR rows(nodes);
  rows.allocate_arcs(edges.arcs(), weighted);
  std::int32_t distinct = 0;
  run_in_background(1, [&](int /*worker*/, Monitor& monitor) {
    distinct = fill_rows(edges, rows.buffer(), monitor);
  });
  if (distinct == edges.arcs()) return rows.list();

  RowsInR merged(nodes);
  merged.allocate_arcs(distinct, true);
  run_in_background(1, [&](int /*worker*/, Monitor& monitor) {
    merge_parallel_arcs(rows.buffer().view(), merged.buffer(), monitor);
  });
  return merged.list();
}

// The arguments are the parts of a result of cpp_build_rows().
// [[Rcpp::export(rng = false)]]
bool cpp_is_symmetric(const Rcpp::IntegerVector& offsets, const Rcpp::IntegerVector& neighbours,
                      SEXP weights) {
  const flashspread::Rows rows{offsets.begin(), neighbours.begin(),
                               weights == R_NilValue ? nullptr : REAL_RO(weights)};
  const auto nodes = static_cast<flashspread::Node>(offsets.size() - 1);
  bool symmetric = false;
  run_in_background(
      1, [&](int /*worker*/, Monitor& monitor) { symmetric = is_symmetric(rows, nodes, monitor); });
  return symmetric;
}
