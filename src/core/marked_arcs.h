// Walks the arcs of a row that lead to marked nodes.
#ifndef FLASHSPREAD_CORE_MARKED_ARCS_H
#define FLASHSPREAD_CORE_MARKED_ARCS_H

#include <flashspread/graph.h>

#include <array>

#include "bitmap.h"

namespace flashspread {

constexpr std::int32_t block_arcs = 64;

// Calls visit(arcs, count) on each block of a row's arcs whose neighbour is marked. Whether one is
// marked is a coin toss to the branch predictor, so they are gathered without branching.
template <class Visit>
[[gnu::always_inline]] inline void for_marked_blocks(const Rows& rows, Node node,
                                                     const Bitmap& marked, Visit visit) {
  std::array<std::int32_t, block_arcs> arcs;
  const Bitmap::View is_marked = marked.view();
  const Node* neighbours = rows.neighbours;
  const std::int64_t end = rows.end(node);
  for (std::int64_t arc = rows.begin(node); arc < end;) {
    std::size_t found = 0;
    for (const std::int64_t stop = lesser(arc + block_arcs, end); arc < stop; ++arc) {
      arcs[found] = static_cast<std::int32_t>(arc);
      found += static_cast<std::size_t>(is_marked[neighbours[arc]]);
    }
    visit(arcs.data(), found);
  }
}

// Calls visit(arc, neighbour) for each such arc.
template <class Visit>
[[gnu::always_inline]] inline void for_each_marked(const Rows& rows, Node node,
                                                   const Bitmap& marked, Visit visit) {
  for_marked_blocks(rows, node, marked, [&](const std::int32_t* arcs, std::size_t count) {
    for (std::size_t i = 0; i < count; ++i) visit(arcs[i], rows.neighbours[arcs[i]]);
  });
}

}  // namespace flashspread

#endif
