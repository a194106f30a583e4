// Rows that join all the members of each group.
#ifndef FLASHSPREAD_GRAPH_CLIQUES_H
#define FLASHSPREAD_GRAPH_CLIQUES_H

#include <vector>

#include "rows.h"

namespace flashspread {

class Cliques {
 public:
  // `group` is each node's, from 1. Anything less is no group.
  Cliques(const int* group, Node nodes);

  std::int64_t arcs() const { return arcs_; }
  void fill(const RowsBuffer& rows, const Monitor& monitor) const;

 private:
  const int* group_;
  std::vector<int> start_, members_;
  std::int64_t arcs_ = 0;
};

}  // namespace flashspread

#endif
