// Loops that ask for an item's memory some way before they come to it.
#ifndef FLASHSPREAD_CORE_WARMED_H
#define FLASHSPREAD_CORE_WARMED_H

#include <flashspread/graph.h>

#include "memory.h"

namespace flashspread {

constexpr std::size_t prefetch_distance = 24;
constexpr std::int32_t least_warmed_arcs = 8;

// A prefetch may point past the end of an array.
inline void warm_row(const Rows& rows, Node node) {
  prefetch(rows.neighbours + rows.begin(node));
  prefetch(
      rows.neighbours +
      greater<std::int64_t>(rows.end(node), std::int64_t{rows.begin(node)} + least_warmed_arcs) -
      1);
  if (!rows.weights) return;
  prefetch(rows.weights + rows.begin(node));
  prefetch(rows.weights + rows.end(node));
}

// Calls visit(item) on each, and warm(item) ahead of it.
template <class Item, class Warm, class Visit>
[[gnu::always_inline]] inline void for_each_warmed(const Item* items, std::size_t count,
                                                   const Monitor& monitor, Warm warm, Visit visit) {
  for (std::size_t i = 0; i < lesser(prefetch_distance, count); ++i) warm(items[i]);
  for (std::size_t i = 0; i < count; ++i) {
    monitor.check_at(i);
    if (i + prefetch_distance < count) warm(items[i + prefetch_distance]);
    visit(items[i]);
  }
}

}  // namespace flashspread

#endif
