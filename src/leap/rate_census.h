// How many nodes have each step rate, so that the largest and the total need no pass over them.
#ifndef FLASHSPREAD_LEAP_RATE_CENSUS_H
#define FLASHSPREAD_LEAP_RATE_CENSUS_H

#include <flashspread/step.h>

#include <vector>

namespace flashspread {

class RateCensus {
 public:
  // Every node has no rate.
  void reset(Node nodes) {
    counts_.assign(largest_rate_code + 1, 0);
    counts_[0] = nodes;
    listed_.assign(counts_.size(), 0);
    codes_.clear();
  }

  void replace(RateCode before, RateCode after) {
    --counts_[before];
    ++counts_[after];
    if (listed_[after] == 0) {
      listed_[after] = 1;
      codes_.push_back(after);
    }
  }

  // Adds these nodes to a summary.
  void summarise(const StepRule& rule, RateSummary& summary) {
    std::size_t kept = 0;
    for (const RateCode code : codes_) {
      if (counts_[code] == 0) {
        listed_[code] = 0;
        continue;
      }
      codes_[kept++] = code;
      summary.largest = greater(summary.largest, code);
      if (rule.theta > 0) summary.total += counts_[code] * rule.total_term(code);
    }
    codes_.resize(kept);
  }

 private:
  std::vector<Node> counts_;          // [code]
  std::vector<std::uint8_t> listed_;  // [code]: whether it is in codes_
  std::vector<RateCode> codes_;       // all that have nodes, and some that had
};

}  // namespace flashspread

#endif
