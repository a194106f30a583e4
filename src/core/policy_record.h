// What the rules for people did in a run.
#ifndef FLASHSPREAD_CORE_POLICY_RECORD_H
#define FLASHSPREAD_CORE_POLICY_RECORD_H

#include <flashspread/portable.h>

namespace flashspread {

// Of the actions with one name. All but `isolated` are since the counts were last read.
struct PolicyCounts {
  double time = 0;
  int name = 0;  // a position among the record's names; the first is for the total
  double isolated = 0, isolation_time = 0, traced = 0, tests = 0, positives = 0, missed = 0;
};

struct PolicyEvent {
  // R has their words in this order.
  enum What : std::uint8_t {
    picked,
    isolated,
    isolation_ended,
    released,
    moved,
    positive,
    negative,
    traced,
    missed
  };

  double time;
  Node node;
  Node by;  // whose contacts were traced, or no_node
  int name;
  What what;
};

}  // namespace flashspread

#endif
