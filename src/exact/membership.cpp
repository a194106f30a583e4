#include "membership.h"

#include <numeric>

#include "graph/validate.h"

namespace flashspread {

Membership::Membership(const Fields& layer, Node nodes, std::int64_t group_count)
    : nodes_(nodes), group_count_(static_cast<int>(group_count)), entries_(nodes) {
  if (group_count >= int_bound - 2) throw DamagedLayer("there are too many groups");
  if (layer.has("offsets")) {
    if (!layer["offsets"].is(Fields::Type::integers, std::int64_t{nodes} + 1)) {
      throw DamagedLayer("the offsets are not n + 1 integers");
    }
    offsets_ = layer.integers("offsets", Fields::any_length);
    entries_ = offsets_[nodes];
  }
  if (entries_ < 0 || !layer["groups"].is(Fields::Type::integers, entries_)) {
    throw DamagedLayer("the groups are not integers that match the nodes");
  }
  groups_ = layer.integers("groups", entries_);
}

void Membership::check(const Monitor& monitor) const {
  constexpr std::int32_t missing = std::numeric_limits<std::int32_t>::min();
  if (offsets_ && (offsets_[0] != 0 || !std::is_sorted(offsets_, offsets_ + nodes_ + 1))) {
    throw DamagedLayer("the offsets do not rise from 0");
  }
  bool sound = true;
  for (Node node = 0; node < nodes_; ++node) {
    monitor.check_at(node);
    if (!offsets_) {
      sound &= groups_[node] == missing || (groups_[node] > 0 && groups_[node] <= group_count_);
      continue;
    }
    std::int32_t previous = 0;
    for (std::int32_t entry = offsets_[node]; entry < offsets_[node + 1]; ++entry) {
      sound &= groups_[entry] > previous && groups_[entry] <= group_count_;
      previous = groups_[entry];
    }
  }
  if (!sound) throw DamagedLayer("a node is in an unknown group, or in one twice");
}

void Membership::prepare(Node large, const Monitor& monitor) {
  check(monitor);

  // Each group's count goes two places on, so that filling the rows leaves their starts behind.
  firsts_.assign(static_cast<std::size_t>(group_count_) + 2, 0);
  for (Node node = 0; node < nodes_; ++node) {
    monitor.check_at(node);
    for_each_group(node, [&](int group, std::int32_t /*entry*/) { ++firsts_[group + 2]; });
  }
  for (int group = 0; group < group_count_; ++group) {
    if (firsts_[group + 2] >= large) large_groups_.push_back(group);
  }
  std::partial_sum(firsts_.begin(), firsts_.end(), firsts_.begin());
  std::vector<std::int32_t> large_firsts;
  if (!large_groups_.empty()) {
    places_.resize(entries_);
    if (!offsets_ && large_groups_.size() < no_number) short_numbers_.assign(nodes_, no_number);
    large_numbers_.assign(group_count_, none);
    for (const int group : large_groups_) {
      large_numbers_[group] = static_cast<int>(large_firsts.size());
      large_firsts.push_back(firsts_[group + 1]);
    }
  }
  members_.resize(firsts_.back());
  for (Node node = 0; node < nodes_; ++node) {
    monitor.check_at(node);
    for_each_group(node, [&](int group, std::int32_t entry) {
      const std::int32_t position = firsts_[group + 1]++;
      members_[position] = node;
      if (!large_firsts.empty() && large_numbers_[group] != none) {
        places_[entry] = position - large_firsts[large_numbers_[group]];
        if (!short_numbers_.empty()) short_numbers_[node] = large_numbers_[group];
      }
    });
  }
}

double Membership::bytes_per_run() const {
  constexpr double two_trees = 2 * sizeof(double) * 8.0 / 7;
  double members = 0;
  for (const int group : large_groups_) members += size(group);
  return members * two_trees;
}

void check_pair_weights(const double* weights, std::int64_t count) {
  if (!std::all_of(weights, weights + count, [](double x) { return x >= 0 && x <= max_weight; })) {
    throw DamagedLayer("a weight is negative, missing or too large");
  }
}

}  // namespace flashspread
