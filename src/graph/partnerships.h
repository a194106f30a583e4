// Partnerships that form at random and last for a dwell time, in a steady state from time 0. Each
// node's are a function of the seed and the node, so they can be drawn again and need no list.
#ifndef FLASHSPREAD_GRAPH_PARTNERSHIPS_H
#define FLASHSPREAD_GRAPH_PARTNERSHIPS_H

#include "core/curve_table.h"
#include "spells.h"

namespace flashspread {

struct PartnershipRules {
  Node nodes;
  const double* activity;  // null when everyone's is 1
  double per_pair;         // the partnerships in all, for a product of activities of 1
  double until;
  // The curves are of a duration divided by `scale`, as is its `mean`.
  Knots cumulative_hazard, integrated_survival;
  double scale, mean;
  std::uint64_t seed;
};

class RandomPartnerships : public ContactSource {
 public:
  explicit RandomPartnerships(const PartnershipRules& rules);

  Row row(Node tail, const Monitor& monitor) override;

 private:
  Node node_at(double place) const;

  PartnershipRules rules_;
  CurveTable curves_;
  int duration_, remainder_;
  // With activities, the nodes lie end to end on a line, each as long as its activity. The guide
  // has a node near the start of each of as many equal cells.
  BigVector<double> starts_;
  BigVector<Node> guide_;
  double cells_per_unit_ = 0;
  std::vector<Contact> row_;
};

}  // namespace flashspread

#endif
