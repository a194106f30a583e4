#include "entry_slots.h"

#include <flashspread/portable.h>

#include <algorithm>

namespace flashspread {
namespace {

void drop_repeats(std::vector<double>& sorted) {
  sorted.erase(std::unique(sorted.begin(), sorted.end()), sorted.end());
}

}  // namespace

EntrySlots::EntrySlots(std::vector<double> entered, double now, int room) : now_(now) {
  drop_repeats(entered);  // most repeats are neighbours already
  std::sort(entered.begin(), entered.end());
  drop_repeats(entered);
  times_ = entered;
  for (int bits = 32; times_.size() > static_cast<std::size_t>(room) / 2; ++bits) {
    dropped_bits_ = bits;
    times_.resize(entered.size());
    std::transform(entered.begin(), entered.end(), times_.begin(),
                   [this](double time) { return rounded(time); });
    drop_repeats(times_);
  }
}

double EntrySlots::rounded(double entered) const {
  if (dropped_bits_ == 0 || entered >= now_) return entered;
  const std::uint64_t unit = std::uint64_t{1} << dropped_bits_;
  const std::uint64_t age = (bit_cast<std::uint64_t>(now_ - entered) + unit / 2) & ~(unit - 1);
  return now_ - bit_cast<double>(age);
}

std::uint16_t EntrySlots::slot_of(double entered) const {
  const auto slot = std::lower_bound(times_.begin(), times_.end(), rounded(entered));
  return static_cast<std::uint16_t>(slot - times_.begin());
}

}  // namespace flashspread
