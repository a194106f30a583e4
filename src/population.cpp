// The native parts of synthetic_population().
#include <algorithm>
#include <numeric>
#include <random>
#include <vector>

#include "background.h"
#include "network_rows.h"

using flashspread::for_each_index;
using flashspread::Monitor;

// Numbers in (0, 1). The C++ standard fixes this generator's output on every platform.
// [[Rcpp::export(rng = false)]]
Rcpp::RObject cpp_uniforms(int count, double seed, int stream) {
  const auto bits = static_cast<std::uint64_t>(static_cast<std::int64_t>(seed));
  std::seed_seq words{static_cast<std::uint32_t>(bits), static_cast<std::uint32_t>(bits >> 32),
                      static_cast<std::uint32_t>(stream)};
  std::mt19937_64 generator(words);
  Rcpp::RObject result = flashspread::allocate_vector(REALSXP, count);
  std::generate_n(REAL(result), count,
                  [&] { return (static_cast<double>(generator() >> 12) + 0.5) * 0x1p-52; });
  return result;
}

// Rows that join all the members of each group. Groups count from 1, and NA is none.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_clique_rows(const Rcpp::IntegerVector& groups) {
  const int nodes = static_cast<int>(groups.size());
  const int* const group = groups.begin();
  std::vector<int> start(static_cast<std::size_t>(nodes) + 2), members(nodes);
  std::int64_t arcs = 0;
  for (int node = 0; node < nodes; ++node) {
    if (group[node] > nodes) Rcpp::stop("There are more groups than nodes.");
    if (group[node] > 0) arcs += 2 * std::int64_t{start[group[node]]++};
  }
  std::partial_sum(start.begin(), start.end(), start.begin());
  for (int node = nodes - 1; node >= 0; --node) {
    if (group[node] > 0) members[--start[group[node]]] = node;
  }

  flashspread::RowsInR rows(nodes);
  rows.allocate_arcs(arcs, false);
  const flashspread::RowsBuffer& out = rows.buffer();
  flashspread::run_in_background(1, [&](int /*worker*/, Monitor& monitor) {
    int arc = out.offsets[0] = 0;
    for_each_index(nodes, monitor, [&](std::int64_t node) {
      const int own = std::max(group[node], 0);
      for (int i = start[own]; i < start[own + 1]; ++i) {
        if (members[i] != node) out.neighbours[arc++] = members[i];
      }
      out.offsets[node + 1] = arc;
    });
  });
  return rows.list();
}
