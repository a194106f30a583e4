// The arcs from a batch of nodes to marked neighbours.
//
// A loop over one row is too short for the CPU to guess its end. So the rows are laid end to end,
// and each later step is one long loop.
#ifndef FLASHSPREAD_CORE_ARC_BATCH_H
#define FLASHSPREAD_CORE_ARC_BATCH_H

#include <flashspread/graph.h>

#include <array>

#include "bitmap.h"
#include "warmed.h"

namespace flashspread {

class ArcBatch {
 public:
  static constexpr std::size_t most_rows = 256;
  static constexpr std::size_t room = 1024;

  ArcBatch(const Rows& rows, Node nodes, const Bitmap& marked)
      : rows_(rows), nodes_(nodes), marked_(marked.view()) {}

  // Calls visit() each time that some arcs of node_of(0), ..., node_of(count - 1) are ready.
  // `cold` says that the caller has not asked for the rows' memory.
  template <bool cold, class NodeOf, class Visit>
  void walk(std::size_t count, NodeOf node_of, Visit visit) {
    const Rows rows = rows_;
    const std::int32_t last_whole = rows.begin(nodes_) - static_cast<std::int32_t>(stride);
    for (std::size_t row = 0; cold && row < lesser(prefetch_distance, count); ++row)
      warm_row(rows, node_of(row));
    std::size_t laid = 0;
    for (std::size_t row = 0; row < count; ++row) {
      if (cold && row + prefetch_distance < count) warm_row(rows, node_of(row + prefetch_distance));
      const std::int32_t end = rows.end(node_of(row));
      for (std::int32_t arc = rows.begin(node_of(row)); arc != end;) {
        if (laid + stride > room) {
          keep_marked(laid);
          visit();
          laid = 0;
        }
        const std::int32_t length = lesser<std::int32_t>(end - arc, stride);
        if (arc <= last_whole) {
          const std::int32_t rest = greater<std::int32_t>(length - half, 0);
          std::memcpy(&neighbours_[laid], rows.neighbours + arc, half * sizeof(Node));
          std::memcpy(&neighbours_[laid + rest], rows.neighbours + arc + rest, half * sizeof(Node));
        } else {
          std::memcpy(&neighbours_[laid], rows.neighbours + arc, length * sizeof(Node));
        }
        std::memset(&rows_at_[laid], static_cast<int>(row), stride);
        shifts_[row] = arc - static_cast<std::int32_t>(laid);
        laid += length;
        arc += length;
      }
    }
    keep_marked(laid);
    visit();
  }

  // The places of the arcs that are ready, and what is at a place.
  const std::uint16_t* begin() const { return kept_.data(); }
  const std::uint16_t* end() const { return kept_.data() + kept_count_; }
  Node neighbour(std::size_t place) const { return neighbours_[place]; }
  std::size_t row(std::size_t place) const { return rows_at_[place]; }
  std::int32_t arc(std::size_t place) const {
    return shifts_[row(place)] + static_cast<std::int32_t>(place);
  }

 private:
  // Up to this many arcs are copied with no branch, as two halves that may overlap or run over.
  static constexpr std::int32_t half = least_warmed_arcs;
  static constexpr std::size_t stride = std::size_t{2} * half;

  void keep_marked(std::size_t laid) {
    const Bitmap::View marked = marked_;
    if (nodes_ > (1 << 22)) {  // the marks have outgrown the nearer caches
      for (std::size_t place = 0; place < laid; ++place) marked.warm(neighbours_[place]);
    }
    std::size_t count = 0;
#pragma GCC unroll 4
    for (std::size_t place = 0; place < laid; ++place) {
      kept_[count] = static_cast<std::uint16_t>(place);
      count += static_cast<std::size_t>(marked[neighbours_[place]]);
    }
    kept_count_ = count;
  }

  const Rows rows_;
  const Node nodes_;
  const Bitmap::View marked_;
  std::array<Node, room> neighbours_;
  std::array<std::uint8_t, room> rows_at_;
  std::array<std::int32_t, most_rows> shifts_;  // [row]: from a place to its arc
  std::array<std::uint16_t, room> kept_;
  std::size_t kept_count_ = 0;
};

}  // namespace flashspread

#endif
