// The exact engine's events: their order, and what a transition does to its node.
#include "exact_engine.h"

#include "exact_inline.h"
#include "exact_waves.h"

namespace flashspread {
namespace {

constexpr std::int64_t work_between_polls = 1 << 18;

}  // namespace

void ExactEngine::take_stock(double time) {
  work_left_ = work_between_polls;
  poll(time);
  if (time - stalled_at_ > horizon_ * 0x1p-40) {
    stalled_at_ = time;
    stalled_since_ = tally_.events;
  } else if (tally_.events - stalled_since_ > 1000 * static_cast<std::uint64_t>(nodes_) + 1000000) {
    throw std::runtime_error(
        "The clock has stopped: `model` has a loop of transitions that take no time, or next to "
        "none.");
  }
}

// The winner of a node's progressions, given that it has lasted until `time` unless it is `fresh`.
ExactEngine::OwnExit ExactEngine::draw_own_exit(Node node, State state, std::uint8_t branch,
                                                double entered, double time, bool fresh,
                                                Stream& draws) const {
  const Range exits = rules_.states[state].progressions;
  Race race;
  for (int index = exits.first; index < exits.end; ++index) {
    if (!rules_.races(index, branch)) continue;
    const Dwell& dwell = rules_.dwell_of(rules_.progressions[index], node);
    const double stretch = dwell_stretch(dwell, rules_.hastens(index, node));
    if (stretch == never) continue;
    const double survived = fresh ? 0 : rules_.cumulative_hazard(dwell, reach(time) - entered);
    race.enter(index, dwell_end(dwell, stretch, entered, time, survived, draws), draws);
  }
  return {race.time, static_cast<std::uint16_t>(greater(race.winner, 0))};
}

void ExactEngine::schedule(const Event* events, std::size_t count) {
  if (waves_) {
    waves_->add(events, count);
  } else {
    calendar_.add(events, count);
  }
}

inline void ExactEngine::book(Node node, double due) {
  bookings_[booking_count_].time = due;
  bookings_[booking_count_].node = node;
  booking_count_ += static_cast<std::size_t>(due < never);
  earliest_unsettled_ = lesser(earliest_unsettled_, due);
  if (booking_count_ == Offers::room / 4) settle_offers();
}

// `planned` says that the node leaves by the progression that it drew.
[[gnu::always_inline]] inline void ExactEngine::transit(const Transition& transition,
                                                        bool planned) {
  const Node node = transition.node;
  const double time = transition.time;
  const Entry& entry = entries_[transition.to];
  tally_.add(transition);
  if (entry.catches && offers_.count > 0) settle_offers();
  if (entries_[transition.from].sheds && !planned) retract(node, transition.from);
  if (needs_.cyclic) renew_draws();

  change_marks(&node, 1, transition.from, transition.to);
  fates_[node].state = transition.to;
  if (needs_.ages) entered_[node] = time;
  const Stay stay = draw_stay(entry, node, transition.to, time);
  fates_[node].branch = stay.branch;
  plan_own_exit(node, stay.exit);
  if (entry.catches) pull(node, time, stay.draws);
  book(node, fates_[node].due);
  if (entry.sheds) push(transition.to, {node, time, time, stay.exit.due, stay.draws});
  spend(8, time);
}

[[gnu::always_inline]] inline void ExactEngine::handle(const Event& event) {
  if (!calendar_.is_current(event)) return;
  const Fate& fate = fates_[event.node];
  const Effect& effect = effects_[fate.cause];
  transit({event.time, event.node, fate.source, fate.state, effect.to, effect.layer},
          fate.source == no_node);
}

// Each event would wait on memory three times in a row: for its offsets, its row and its
// neighbours' fates. A pass over the batch for each lets those waits overlap.
void ExactEngine::look_ahead(const Event* first, const Event* last) const {
  if (nodes_ < (1 << 15)) return;  // it is all in the cache
  const auto warm = [&](bool Effect::*applies, Rows Route::*side, const Bitmap* marked) {
    std::array<Node, Calendar::batch> nodes;
    int count = 0;
    for (const Event* event = first; event != last; ++event) {
      nodes[count] = event->node;
      count += static_cast<int>(effects_[event->cause].*applies);
    }
    for (const Route& route : routes_) {
      const Rows& rows = route.*side;
      for (int i = 0; i < count; ++i) prefetch(rows.offsets + nodes[i]);
      for (int i = 0; i < count; ++i) {
        if (rows.begin(nodes[i]) == rows.end(nodes[i])) continue;
        for (const std::int32_t arc : {rows.begin(nodes[i]), rows.end(nodes[i]) - 1}) {
          touch(rows.neighbours + arc);
          if (rows.weights) touch(rows.weights + arc);
        }
      }
      for (int i = 0; marked && i < count; ++i) {
        const std::int32_t begin = rows.begin(nodes[i]);
        const std::int32_t end = begin + lesser(rows.end(nodes[i]) - begin, 64);
        for (std::int32_t arc = begin; arc < end; ++arc) {
          const Node neighbour = rows.neighbours[arc];
          prefetch(fates_.data() + (neighbour & -static_cast<Node>((*marked)[neighbour])));
        }
      }
    }
  };
  for (const Event* event = first; event != last; ++event) {
    prefetch(fates_.data() + event->node);
    if (needs_.ages) prefetch(entered_.data() + event->node);
  }
  // Without pulls, offers are settled in bulk and fetch their own targets.
  warm(&Effect::pushes, &Route::out, needs_.pulls ? &catching_ : nullptr);
  if (needs_.pulls) warm(&Effect::pulls, &Route::in, &shedding_);
}

void ExactEngine::advance(const Leg& leg) {
  horizon_ = leg.horizon;
  if (waves_) {
    waves_->advance(reach(leg.until));
  } else {
    advance_in_order(leg);
  }
  time_ = leg.until;
}

void ExactEngine::advance_in_order(const Leg& leg) {
  const double until = reach(leg.until);
  for (;;) {
    calendar_.announce([this](const Event* first, const Event* last) { look_ahead(first, last); });
    const Event* next = calendar_.front();
    if (earliest_unsettled_ < never &&
        (!next || next->time >= lesser(earliest_unsettled_, until))) {
      settle_offers();
    } else if (!next) {
      if (!calendar_.turn_page(until, *monitor_)) break;
    } else if (next->time > until) {
      break;
    } else {
      const Event event = *next;
      calendar_.pop(next, *monitor_);
      handle(event);
    }
  }
  settle_offers();
}

void ExactEngine::do_move(const std::vector<Node>& nodes, State to) {
  renew_draws();
  for (const Node node : nodes) {
    transit({time_, node, no_node, fates_[node].state, to, none}, false);
  }
  settle_offers();
}

}  // namespace flashspread
