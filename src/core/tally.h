// What a run keeps count of. Every engine reports its transitions here.
#ifndef FLASHSPREAD_CORE_TALLY_H
#define FLASHSPREAD_CORE_TALLY_H

#include <flashspread/process.h>

#include <atomic>
#include <stdexcept>
#include <vector>

#include "bitmap.h"

namespace flashspread {

struct Transition {
  double time;
  Node node;
  Node source;  // no_node unless it is an infection
  State from, to;
  std::int16_t layer;
};

struct Recording {
  const std::int32_t* stratum = nullptr;  // [node]; null when there is one
  int strata = 1;
  bool events = false;
  mutable std::atomic<std::int64_t> events_left{0};  // how many more the memory can hold
};

class Tally {
 public:
  Tally(const Recording& recording, const Process& process, Node nodes)
      : recording_(recording),
        states_(process.states),
        width_(process.state_count),
        nodes_(nodes) {}

  // Starts over with every node in one state.
  void reset(State state);

  // Puts a node in its initial state, which is no transition.
  void place(Node node, State from, State to) {
    --counts[cell(node, from)];
    ++counts[cell(node, to)];
    set_infected(node, states_[to].carrying);
  }

  void set_infected(Node node, bool value) {
    infected_count += static_cast<Node>(value) - static_cast<Node>(infected[node]);
    infected.set(node, value);
  }

  void add(const Transition& transition) {
    const std::size_t row = cell(transition.node, 0);
    --counts[row + transition.from];
    ++counts[row + transition.to];
    ++entries[row + transition.to];
    ++events;
    if (states_[transition.to].carrying && !states_[transition.from].carrying) {
      set_infected(transition.node, true);
    }
    if (recording_.events) keep(transition);
  }

  // Logs a transition without counting it.
  void keep(const Transition& transition);

  Node count(State state) const;
  bool keeps_events() const { return recording_.events; }

  std::vector<Node> counts;           // [stratum, state]
  std::vector<std::int64_t> entries;  // likewise, since the last record
  Bitmap infected;                    // ever
  Node infected_count = 0;
  std::uint64_t events = 0;
  std::vector<Transition> log;

 private:
  std::size_t cell(Node node, State state) const {
    const std::size_t stratum = recording_.stratum ? recording_.stratum[node] : 0;
    return stratum * width_ + state;
  }

  const Recording& recording_;
  const StateRules* states_;
  std::size_t width_;
  Node nodes_;
};

}  // namespace flashspread

#endif
