// Numbers the distinct integer ids of an edge list, by a table with a place for each.
#ifndef FLASHSPREAD_GRAPH_ID_TABLE_H
#define FLASHSPREAD_GRAPH_ID_TABLE_H

#include <algorithm>
#include <vector>

#include "rows.h"

namespace flashspread {

class IdTable {
 public:
  // It is left empty if the ids are too spread out.
  IdTable(const int* from, const int* to, std::int64_t edges) {
    if (edges == 0) return;
    low_ = from[0];
    int high = low_;
    for (const int* ends : {from, to}) {
      for (std::int64_t i = 0; i < edges; ++i) {
        low_ = std::min(low_, ends[i]);
        high = std::max(high, ends[i]);
      }
    }
    const std::int64_t span = std::int64_t{high} - low_ + 1;
    if (span > std::min<std::int64_t>(8 * edges + 1024, max_nodes)) return;
    std::vector<unsigned char> seen(span);
    for (const int* ends : {from, to}) {
      for (std::int64_t i = 0; i < edges; ++i) seen[ends[i] - low_] = 1;
    }
    positions_.resize(span);
    for (int i = 0; i < span; ++i) {
      if (seen[i] != 0) ids_.push_back(low_ + i);
      positions_[i] = static_cast<int>(ids_.size());
    }
  }

  const std::vector<int>& ids() const { return ids_; }  // sorted
  int position(int id) const { return has_gaps() ? positions_[id - low_] : id - low_ + 1; }
  bool ids_are_positions() const { return low_ == 1 && !has_gaps(); }

 private:
  bool has_gaps() const { return ids_.size() != positions_.size(); }

  int low_ = 0;
  std::vector<int> ids_, positions_;  // positions count from 1
};

}  // namespace flashspread

#endif
