// Glue for the builders of contact_network().
#include "background.h"
#include "network_rows.h"

using flashspread::Monitor;
using flashspread::RowsInR;
using flashspread::run_in_background;

// The two columns of a matrix of node positions, as integers. R would copy them twice.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_split_ends(const Rcpp::NumericMatrix& ends) {
  const std::int64_t edges = ends.size() / 2;
  const auto column = [edges](const double* values) {
    const Rcpp::RObject vector = flashspread::allocate_vector(INTSXP, edges);
    int* const positions = INTEGER(vector);
    run_in_background(1, [&](int /*worker*/, Monitor& monitor) {
      flashspread::for_each_index(edges, monitor, [&](std::int64_t edge) {
        const bool valid = values[edge] >= 1 && values[edge] <= flashspread::max_nodes;
        positions[edge] = valid ? static_cast<int>(values[edge]) : 0;  // fill_rows() refuses 0
      });
    });
    return vector;
  };
  return Rcpp::List::create(Rcpp::Named("from") = column(ends.begin()),
                            Rcpp::Named("to") = column(ends.begin() + edges));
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
