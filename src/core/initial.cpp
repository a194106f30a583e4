#include "initial.h"

#include <numeric>

#include "sample.h"

namespace flashspread {

Initial::Initial(const Fields& initial, const Setup& setup)
    : nodes_(setup.network.nodes),
      states_(initial.index_vector("state", setup.model.states.size())) {
  const auto size = static_cast<std::int64_t>(states_.size());
  if (initial.has("count")) {
    const int* count = initial.indices("count", size, std::int64_t{nodes_} + 1);
    counts_.assign(count, count + size);
    return;
  }
  const int* node = initial.indices("node", size, nodes_);
  const double* age = initial.reals("age", size);
  for (std::int64_t i = 0; i < size; ++i) {
    named_.push_back({node[i], static_cast<State>(states_[i]), age[i]});
  }
}

std::vector<Placement> Initial::draw(const RunKey& key, const int* counts,
                                     const Monitor& monitor) const {
  if (!counts) counts = counts_.data();
  const std::int64_t wanted = std::accumulate(counts, counts + counts_.size(), std::int64_t{0});
  if (wanted > nodes_) Fields::fail("initial");
  std::vector<Placement> placements = named_;
  if (wanted == 0) return placements;

  Stream stream(key.draw(Purpose::placement, 0, 0).low());
  const std::vector<Node> chosen = sample_nodes(
      nodes_, nodes_, static_cast<Node>(wanted), [](Node /*node*/) { return true; }, stream,
      monitor);
  placements.reserve(chosen.size());
  auto next = chosen.begin();
  for (std::size_t k = 0; k < counts_.size(); ++k) {
    for (Node i = 0; i < counts[k]; ++i) {
      placements.push_back({*next++, static_cast<State>(states_[k]), 0});
    }
  }
  return placements;
}

}  // namespace flashspread
