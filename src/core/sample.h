// Choosing nodes at random.
#ifndef FLASHSPREAD_CORE_SAMPLE_H
#define FLASHSPREAD_CORE_SAMPLE_H

#include <flashspread/random.h>

#include <vector>

#include "bitmap.h"

namespace flashspread {

// Keeps `wanted` of the nodes, chosen at random and in random order.
inline void keep_random(std::vector<Node>& nodes, Node wanted, Stream& stream,
                        const Monitor& monitor) {
  const auto size = static_cast<std::uint32_t>(nodes.size());
  const std::uint32_t kept = std::min<std::uint32_t>(wanted, size);
  for (std::uint32_t i = 0; i < kept; ++i) {
    monitor.check_at(i);
    std::swap(nodes[i], nodes[i + stream.below(size - i)]);
  }
  nodes.resize(kept);
}

// `wanted` of the `available` nodes that are eligible. A few are found by trial, without a scan.
template <class Eligible>
std::vector<Node> sample_nodes(Node nodes, Node available, Node wanted, Eligible eligible,
                               Stream& stream, const Monitor& monitor) {
  std::vector<Node> chosen;
  if (wanted > available / 8) {
    chosen.reserve(available);
    for (Node node = 0; node < nodes; ++node) {
      monitor.check_at(node);
      if (eligible(node)) chosen.push_back(node);
    }
    keep_random(chosen, wanted, stream, monitor);
    return chosen;
  }
  Bitmap taken;
  taken.assign(nodes, false);
  while (static_cast<Node>(chosen.size()) < wanted) {
    const auto node = static_cast<Node>(stream.below(nodes));
    monitor.check();
    if (taken[node] || !eligible(node)) continue;
    taken.set(node, true);
    chosen.push_back(node);
  }
  return chosen;
}

}  // namespace flashspread

#endif
