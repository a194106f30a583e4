// Building, checking and analysing networks. R has checked the sizes.
#include "graph/cliques.h"
#include "graph/generators.h"
#include "graph/non_backtracking.h"
#include "r/background.h"
#include "r/convert.h"
#include "r/rows.h"

using flashspread::Monitor;
using flashspread::RowsInR;
using flashspread::run_in_background;
using flashspread::seed_bits;

// Node numbers that start at `first`, as integers that start at 1. R would copy them twice.
// [[Rcpp::export(rng = false)]]
Rcpp::RObject cpp_node_positions(const Rcpp::NumericVector& numbers, int first) {
  const std::int64_t count = numbers.size();
  const double* const values = numbers.begin();
  Rcpp::RObject result = flashspread::allocate_vector(INTSXP, count);
  int* const positions = INTEGER(result);
  run_in_background([&](Monitor& monitor) {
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
  run_in_background([&](Monitor& monitor) { distinct = fill_rows(edges, rows.buffer(), monitor); });
  if (distinct == edges.arcs()) return rows.list();

  RowsInR merged(nodes);
  merged.allocate_arcs(distinct, true);
  run_in_background([&](Monitor& monitor) {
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
  run_in_background([&](Monitor& monitor) { symmetric = is_symmetric(rows, nodes, monitor); });
  return symmetric;
}

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_erdos_renyi(int nodes, double p, double seed, SEXP on_progress) {
  RowsInR rows(nodes);
  std::int64_t arcs = 0;
  double done = 0;
  const auto count = [&](Monitor& monitor) {
    arcs = count_erdos_renyi(p, seed_bits(seed), rows.buffer(), monitor);
    done = monitor.progress();
  };
  const auto place = [&](Monitor& monitor) {
    monitor.add_progress(done);
    place_erdos_renyi(p, seed_bits(seed), rows.buffer(), monitor);
  };
  run_in_background(count, on_progress);
  rows.allocate_arcs(arcs, false);
  run_in_background(place, on_progress);
  return rows.list();
}

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_barabasi_albert(int nodes, int links, double seed, SEXP on_progress) {
  RowsInR rows(nodes);
  rows.allocate_arcs(flashspread::barabasi_albert_arcs(nodes, links), false);
  const auto fill = [&](Monitor& monitor) {
    fill_barabasi_albert(links, seed_bits(seed), rows.buffer(), monitor);
  };
  run_in_background(fill, on_progress);
  return rows.list();
}

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_fixed_degree(int nodes, int degree, double seed, SEXP on_progress) {
  RowsInR rows(nodes);
  rows.allocate_arcs(std::int64_t{nodes} * degree, false);
  const auto fill = [&](Monitor& monitor) {
    fill_regular(degree, seed_bits(seed), rows.buffer(), monitor);
  };
  run_in_background(fill, on_progress);
  return rows.list();
}

// Numbers in (0, 1).
// [[Rcpp::export(rng = false)]]
Rcpp::RObject cpp_uniforms(int count, double seed, int stream) {
  Rcpp::RObject result = flashspread::allocate_vector(REALSXP, count);
  flashspread::fill_uniforms(seed_bits(seed), stream, REAL(result), count);
  return result;
}

// Rows that join all the members of each group. Groups count from 1, and NA is none.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_clique_rows(const Rcpp::IntegerVector& groups) {
  const auto nodes = static_cast<int>(groups.size());
  const flashspread::Cliques cliques(groups.begin(), nodes);
  RowsInR rows(nodes);
  rows.allocate_arcs(cliques.arcs(), false);
  run_in_background([&](Monitor& monitor) { cliques.fill(rows.buffer(), monitor); });
  return rows.list();
}

// [[Rcpp::export(rng = false)]]
void cpp_validate_network(SEXP network) { flashspread::checked_network(network); }

// The eigenvalue and its relative residual, for valid rows and weights from 0 to 1.
// [[Rcpp::export(rng = false)]]
Rcpp::NumericVector cpp_non_backtracking(const Rcpp::IntegerVector& offsets,
                                         const Rcpp::IntegerVector& neighbours,
                                         const Rcpp::NumericVector& weights, double tolerance) {
  if (weights.size() != neighbours.size()) Rcpp::stop("Each arc must have one weight.");
  const flashspread::Rows rows{offsets.begin(), neighbours.begin(), weights.begin()};
  const int nodes = static_cast<int>(offsets.size() - 1);
  flashspread::Estimate estimate;
  run_in_background([&](Monitor& monitor) {
    estimate = non_backtracking_radius(rows, nodes, tolerance, monitor);
  });
  return Rcpp::NumericVector::create(estimate.value, estimate.residual);
}
