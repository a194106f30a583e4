#include "rows.h"

#include <algorithm>
#include <array>
#include <numeric>
#include <stdexcept>
#include <utility>
#include <vector>

#include "core/memory.h"

namespace flashspread {
namespace {

// How many edges ahead memory is asked for.
constexpr std::int64_t lookahead = 16;

template <class Iterator>
void sort_row(Iterator begin, Iterator end, const Monitor& monitor) {
  constexpr std::ptrdiff_t hub = 1 << 12;
  if (std::is_sorted(begin, end)) return;
  if (end - begin < hub) {
    if (end - begin > 64) monitor.check();
    std::sort(begin, end);
    return;
  }
  std::sort(begin, end, [&](const auto& a, const auto& b) {
    monitor.check();
    return a < b;
  });
}

constexpr std::int32_t short_row = 32;

// Sorts a short row by counting, for each neighbour, those below it. That vectorises and has no
// branch to mispredict. False, with the row as it was, if it has a neighbour twice.
bool sort_by_rank(Node* row, double* weights, std::int32_t degree) {
  constexpr std::int32_t lanes = 8;
  std::array<Node, short_row> keys{};
  std::array<std::int32_t, short_row> ranks;
  std::copy_n(row, degree, keys.begin());
  for (std::int32_t first = 0; first < degree; first += lanes) {
    std::array<std::int32_t, lanes> below{};
    for (std::int32_t other = 0; other < degree; ++other) {
#pragma GCC unroll 2
      for (std::int32_t i = 0; i < lanes; ++i) below[i] += keys[other] < keys[first + i] ? 1 : 0;
    }
    std::copy(below.begin(), below.end(), ranks.begin() + first);
  }
  if (std::accumulate(ranks.begin(), ranks.begin() + degree, 0) != degree * (degree - 1) / 2) {
    return false;
  }
  for (std::int32_t k = 0; k < degree; ++k) row[ranks[k]] = keys[k];
  if (weights == nullptr) return true;
  std::array<double, short_row> unsorted;
  std::copy_n(weights, degree, unsorted.begin());
  for (std::int32_t k = 0; k < degree; ++k) weights[ranks[k]] = unsorted[k];
  return true;
}

// Parallel arcs are put in order of weight, so that their rounded sum depends neither on the order
// of the edges nor on the end from which it is taken.
std::int32_t sort_rows(const RowsBuffer& rows, Monitor& monitor, double share) {
  std::vector<std::pair<Node, double>> arcs;
  std::int32_t distinct = rows.offsets[rows.nodes];
  for_each_index(rows.nodes, monitor, share, [&](std::int64_t node) {
    const std::int32_t degree = rows.offsets[node + 1] - rows.offsets[node];
    if (degree < 2) return;
    Node* row = rows.neighbours + rows.offsets[node];
    double* weights = rows.weights ? rows.weights + rows.offsets[node] : nullptr;
    if (degree <= short_row && sort_by_rank(row, weights, degree)) return;
    if (weights == nullptr) {
      sort_row(row, row + degree, monitor);
    } else {
      arcs.resize(degree);
      for (std::int32_t k = 0; k < degree; ++k) arcs[k] = {row[k], weights[k]};
      sort_row(arcs.begin(), arcs.end(), monitor);
      for (std::int32_t k = 0; k < degree; ++k) {
        row[k] = arcs[k].first;
        weights[k] = arcs[k].second;
      }
    }
    for (std::int32_t k = 1; k < degree; ++k) distinct -= row[k] == row[k - 1] ? 1 : 0;
    monitor.check();
  });
  return distinct;
}

}  // namespace

void clear_counts(const RowsBuffer& rows, const Monitor& monitor) {
  for_each_index(std::int64_t{rows.nodes} + 1, monitor,
                 [&](std::int64_t node) { rows.offsets[node] = 0; });
}

// offsets[node + 1] is in turn the node's degree, its next free place, and the end of its row.
void count_arcs(const EdgeList& edges, const RowsBuffer& rows, Monitor& monitor, double share) {
  std::int32_t* const degree = rows.offsets + 1;
  const Node first = edges.first_node;
  const auto count = [&](const Node* ends, std::int64_t edge) {
    if (edge + lookahead < edges.count) prefetch(degree + (ends[edge + lookahead] - first));
    ++degree[ends[edge] - first];
  };
  for_each_index(edges.count, monitor, share, [&](std::int64_t edge) {
    count(edges.from, edge);
    if (edges.both_ways) count(edges.to, edge);
  });
}

void open_rows(const RowsBuffer& rows, const Monitor& monitor) {
  std::int32_t start = 0;
  for_each_index(rows.nodes, monitor,
                 [&](std::int64_t node) { start += std::exchange(rows.offsets[node + 1], start); });
}

void place_arcs(const EdgeList& edges, const RowsBuffer& rows, Monitor& monitor, double share) {
  std::int32_t* const next = rows.offsets + 1;
  const Node first = edges.first_node;
  const auto place = [&](const Node* tails, const Node* heads, std::int64_t edge) {
    if (edge + 2 * lookahead < edges.count) {
      prefetch(next + (tails[edge + 2 * lookahead] - first));
      const std::int32_t soon = next[tails[edge + lookahead] - first];
      prefetch(rows.neighbours + soon);
      if (edges.weights != nullptr) prefetch(rows.weights + soon);
    }
    const std::int32_t arc = next[tails[edge] - first]++;
    rows.neighbours[arc] = heads[edge] - first;
    if (edges.weights != nullptr) rows.weights[arc] = edges.weights[edge];
  };
  for_each_index(edges.count, monitor, share, [&](std::int64_t edge) {
    place(edges.from, edges.to, edge);
    if (edges.both_ways) place(edges.to, edges.from, edge);
  });
}

std::int32_t fill_rows(const EdgeList& edges, const RowsBuffer& rows, Monitor& monitor,
                       double share) {
  const Node first = edges.first_node;
  for_each_index(edges.count, monitor, [&](std::int64_t edge) {
    if (lesser(edges.from[edge], edges.to[edge]) < first ||
        greater(edges.from[edge], edges.to[edge]) - first >= rows.nodes) {
      throw std::invalid_argument("An edge ends at a node that the network does not have.");
    }
  });
  clear_counts(rows, monitor);
  count_arcs(edges, rows, monitor, 0.2 * share);
  open_rows(rows, monitor);
  place_arcs(edges, rows, monitor, 0.6 * share);
  return sort_rows(rows, monitor, 0.2 * share);
}

void merge_parallel_arcs(const Rows& rows, const RowsBuffer& merged, const Monitor& monitor) {
  std::int32_t count = 0;
  merged.offsets[0] = 0;
  for (Node node = 0; node < merged.nodes; ++node) {
    monitor.check();
    for (std::int32_t arc = rows.begin(node); arc < rows.end(node); ++arc) {
      if (arc > rows.begin(node) && rows.neighbours[arc] == rows.neighbours[arc - 1]) {
        merged.weights[count - 1] += rows.weight(arc);
      } else {
        merged.neighbours[count] = rows.neighbours[arc];
        merged.weights[count++] = rows.weight(arc);
      }
    }
    merged.offsets[node + 1] = count;
  }
}

// Taking tails in order meets each row's reverse arcs in the order in which they are stored.
bool is_symmetric(const Rows& rows, Node nodes, const Monitor& monitor) {
  BigVector<std::int32_t> next(rows.offsets, rows.offsets + nodes);
  for (Node node = 0; node < nodes; ++node) {
    monitor.check();
    for (std::int32_t arc = rows.begin(node); arc < rows.end(node); ++arc) {
      const Node head = rows.neighbours[arc];
      if (next[head] == rows.end(head)) return false;
      const std::int32_t reverse = next[head]++;
      if (rows.neighbours[reverse] != node || rows.weight(reverse) != rows.weight(arc)) {
        return false;
      }
    }
  }
  return true;
}

}  // namespace flashspread
