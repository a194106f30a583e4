#include "cliques.h"

#include <algorithm>
#include <numeric>
#include <stdexcept>

namespace flashspread {

Cliques::Cliques(const int* group, Node nodes)
    : group_(group), start_(static_cast<std::size_t>(nodes) + 2), members_(nodes) {
  for (Node node = 0; node < nodes; ++node) {
    if (group[node] > nodes) throw std::invalid_argument("There are more groups than nodes.");
    if (group[node] > 0) arcs_ += 2 * std::int64_t{start_[group[node]]++};
  }
  std::partial_sum(start_.begin(), start_.end(), start_.begin());
  for (Node node = nodes - 1; node >= 0; --node) {
    if (group[node] > 0) members_[--start_[group[node]]] = node;
  }
}

void Cliques::fill(const RowsBuffer& rows, const Monitor& monitor) const {
  int arc = rows.offsets[0] = 0;
  for_each_index(rows.nodes, monitor, [&](std::int64_t node) {
    const int own = std::max(group_[node], 0);
    for (int i = start_[own]; i < start_[own + 1]; ++i) {
      if (members_[i] != node) rows.neighbours[arc++] = members_[i];
    }
    rows.offsets[node + 1] = arc;
  });
}

}  // namespace flashspread
