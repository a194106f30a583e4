#include "partnerships.h"

#include <flashspread/random.h>

#include <algorithm>
#include <numeric>

namespace flashspread {

RandomPartnerships::RandomPartnerships(const PartnershipRules& rules)
    : rules_(rules),
      duration_(curves_.add(rules.cumulative_hazard)),
      remainder_(curves_.add(rules.integrated_survival)) {
  if (rules.activity == nullptr) return;
  starts_.assign(std::size_t{1} + rules.nodes, 0);
  std::partial_sum(rules.activity, rules.activity + rules.nodes, starts_.begin() + 1);
  cells_per_unit_ = rules.nodes / starts_.back();
  guide_.resize(std::size_t{2} + rules.nodes);
  Node node = 0;
  for (std::size_t cell = 0; cell < guide_.size(); ++cell) {
    while (node + 1 < rules.nodes && starts_[node + 1] * cells_per_unit_ < cell) ++node;
    guide_[cell] = node;
  }
}

Node RandomPartnerships::node_at(double place) const {
  if (starts_.empty()) return static_cast<Node>(place);
  const auto cell = static_cast<std::size_t>(place * cells_per_unit_);
  const double* const after = starts_.data() + 1;
  return static_cast<Node>(std::upper_bound(after + guide_[cell], after + guide_[cell + 1], place) -
                           after);
}

// A tail's partners are the points of a Poisson process along the nodes below it. Those who are
// together at time 0 are as many as meet in one mean duration, and the time that they have left has
// the survival function for its density.
ContactSource::Row RandomPartnerships::row(Node tail, const Monitor& monitor) {
  row_.clear();
  const bool alike = starts_.empty();
  const double density = rules_.per_pair * (alike ? 1 : rules_.activity[tail]);
  if (!(density > 0)) return {nullptr, nullptr};
  const double length = alike ? tail : starts_[tail];
  const double mean_gap = 1 / density, times = rules_.mean + rules_.until / rules_.scale;
  const Curves curves = curves_.view();
  // The other random networks take run 0.
  Stream stream(RunKey{rules_.seed, 1}.draw(Purpose::network, 0, tail).low());
  for (double place = 0; (place += stream.exponential() * mean_gap) < length;) {
    monitor.check();
    const double when = stream.uniform() * times - rules_.mean;
    const double start = greater(when, 0.0) * rules_.scale;
    const double lasts = when < 0 ? curves.inverse(remainder_, -when)
                                  : curves.inverse(duration_, stream.exponential());
    const double end = lesser(start + lasts * rules_.scale, rules_.until);
    if (end > start) row_.push_back({node_at(place), start, end, 1});
  }
  if (!std::is_sorted(row_.begin(), row_.end())) std::sort(row_.begin(), row_.end());
  return {row_.data(), row_.data() + row_.size()};
}

}  // namespace flashspread
