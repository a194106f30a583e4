// Glue for random_network(), which has checked the sizes.
#include "background.h"
#include "graph/generators.h"
#include "network_rows.h"

using flashspread::Monitor;
using flashspread::RowsInR;
using flashspread::run_in_background;

namespace {

std::uint64_t seed_bits(double seed) {
  return static_cast<std::uint64_t>(static_cast<std::int64_t>(seed));
}

}  // namespace

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_erdos_renyi(int nodes, double p, double seed, SEXP on_progress) {
  RowsInR rows(nodes);
  std::int64_t arcs = 0;
  double done = 0;
  const auto count = [&](int /*worker*/, Monitor& monitor) {
    arcs = count_erdos_renyi(p, seed_bits(seed), rows.buffer(), monitor);
    done = monitor.progress();
  };
  const auto place = [&](int /*worker*/, Monitor& monitor) {
    monitor.add_progress(done);
    place_erdos_renyi(p, seed_bits(seed), rows.buffer(), monitor);
  };
  run_in_background(1, count, on_progress);
  rows.allocate_arcs(arcs, false);
  run_in_background(1, place, on_progress);
  return rows.list();
}

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_barabasi_albert(int nodes, int links, double seed, SEXP on_progress) {
  RowsInR rows(nodes);
  rows.allocate_arcs(flashspread::barabasi_albert_arcs(nodes, links), false);
  const auto fill = [&](int /*worker*/, Monitor& monitor) {
    fill_barabasi_albert(links, seed_bits(seed), rows.buffer(), monitor);
  };
  run_in_background(1, fill, on_progress);
  return rows.list();
}

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_fixed_degree(int nodes, int degree, double seed, SEXP on_progress) {
  RowsInR rows(nodes);
  rows.allocate_arcs(std::int64_t{nodes} * degree, false);
  const auto fill = [&](int /*worker*/, Monitor& monitor) {
    fill_regular(degree, seed_bits(seed), rows.buffer(), monitor);
  };
  run_in_background(1, fill, on_progress);
  return rows.list();
}
