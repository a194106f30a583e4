// What the exact engine keeps for each node, and the records that change it or point to it.
#ifndef FLASHSPREAD_CPU_FATE_H
#define FLASHSPREAD_CPU_FATE_H

#include <flashspread/portable.h>

namespace flashspread {

// A node's state and its next transition, in a quarter of a cache line.
struct Fate {
  double due;
  Node source;          // who infects it, if that is what comes next
  std::uint16_t cause;  // a progression, or the number of progressions plus a channel
  State state;
  std::uint8_t branch;
};

// A transmission that has been drawn, but not yet held against its target's fate.
struct Offer {
  double due;
  Node target, source;
  std::uint16_t cause;
};

// A node's fate as it stood at some time. It may have been given another since.
struct Event {
  double time;
  Node node;
  std::uint32_t cause;

  bool operator<(const Event& other) const {
    return time < other.time || (time == other.time && node < other.node);
  }
};

}  // namespace flashspread

#endif
