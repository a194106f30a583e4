// Builds compressed sparse rows from lists of edges, in arrays that the caller owns.
#ifndef FLASHSPREAD_GRAPH_ROWS_H
#define FLASHSPREAD_GRAPH_ROWS_H

#include <flashspread/graph.h>

#include "core/monitor.h"

namespace flashspread {

constexpr std::int64_t max_arcs = std::numeric_limits<std::int32_t>::max();
constexpr Node max_nodes = std::numeric_limits<Node>::max() - 1;

// Calls visit(i) for i = 0, ..., count - 1, and looks for a cancellation as it goes.
template <class Visit>
void for_each_index(std::int64_t count, const Monitor& monitor, Visit visit) {
  constexpr std::int64_t block = 1 << 14;
  for (std::int64_t start = 0; start < count; start += block) {
    monitor.check();
    const std::int64_t stop = lesser(start + block, count);
    for (std::int64_t i = start; i < stop; ++i) visit(i);
  }
}

// The same, adding `share` to the monitor's progress bit by bit.
template <class Visit>
void for_each_index(std::int64_t count, Monitor& monitor, double share, Visit visit) {
  constexpr std::int64_t stage = 1 << 20;
  for (std::int64_t start = 0; start < count; start += stage) {
    const std::int64_t size = lesser(stage, count - start);
    for_each_index(size, monitor, [&](std::int64_t i) { visit(start + i); });
    monitor.add_progress(share * static_cast<double>(size) / static_cast<double>(count));
  }
}

struct EdgeList {
  const Node* from = nullptr;
  const Node* to = nullptr;
  const double* weights = nullptr;  // null when every weight is 1
  std::int64_t count = 0;
  bool both_ways = false;
  Node first_node = 0;  // R counts from 1

  std::int64_t arcs() const { return both_ways ? 2 * count : count; }
};

struct RowsBuffer {
  Node nodes = 0;
  std::int32_t* offsets = nullptr;
  Node* neighbours = nullptr;
  double* weights = nullptr;

  Rows view() const { return {offsets, neighbours, weights}; }
};

// A counting sort in four steps, so that edges can come in batches and need never be held at once.
// Every batch is counted, then every batch is placed. Rows keep the order of their edges.
void clear_counts(const RowsBuffer& rows, const Monitor& monitor);
void count_arcs(const EdgeList& edges, const RowsBuffer& rows, Monitor& monitor, double share = 0);
void open_rows(const RowsBuffer& rows, const Monitor& monitor);
void place_arcs(const EdgeList& edges, const RowsBuffer& rows, Monitor& monitor, double share = 0);

// All four steps, then a sort of each row. Returns the number of distinct arcs, and adds `share` to
// the monitor's progress.
std::int32_t fill_rows(const EdgeList& edges, const RowsBuffer& rows, Monitor& monitor,
                       double share = 1);

// Copies sorted rows, adding up the weights of parallel arcs.
void merge_parallel_arcs(const Rows& rows, const RowsBuffer& merged, const Monitor& monitor);

// Whether each arc has a reverse of the same weight. The rows are sorted, without parallel arcs.
bool is_symmetric(const Rows& rows, Node nodes, const Monitor& monitor);

}  // namespace flashspread

#endif
