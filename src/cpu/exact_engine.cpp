// The exact engine's events: their order, and what a transition does to its node.
#include "exact_engine.h"

#include "ziggurat.h"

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

// When a node that has `survived` so much cumulative hazard by `time` leaves.
[[gnu::always_inline]] inline double ExactEngine::dwell_end(const Dwell& dwell, double stretch,
                                                            double entered, double time,
                                                            double survived, Stream& draws) const {
  const double amount = ziggurat.exponential(draws.bits()) * stretch;
  if (dwell.curve == none) return time + amount;
  return greater(time, entered + rules_.age_at(dwell, survived + amount));
}

// The winner of a node's progressions, given that it has lasted until `time` unless it is `fresh`.
ExactEngine::OwnExit ExactEngine::draw_own_exit(Node node, double entered, double time, bool fresh,
                                                Stream& draws) const {
  const Fate& fate = fates_[node];
  const Range exits = rules_.states[fate.state].progressions;
  Race race;
  for (int index = exits.first; index < exits.end; ++index) {
    if (!rules_.races(index, fate.branch)) continue;
    const Dwell& dwell = rules_.dwell_of(rules_.progressions[index], node);
    const double stretch = dwell_stretch(dwell, rules_.hastens(index, node));
    if (stretch == never) continue;
    const double survived = fresh ? 0 : rules_.cumulative_hazard(dwell, reach(time) - entered);
    race.enter(index, dwell_end(dwell, stretch, entered, time, survived, draws), draws);
  }
  return {race.time, static_cast<std::uint16_t>(greater(race.winner, 0))};
}

inline void ExactEngine::book(Node node, double due) {
  bookings_[booking_count_].time = due;
  bookings_[booking_count_].node = node;
  booking_count_ += static_cast<std::size_t>(due < never);
  earliest_unsettled_ = lesser(earliest_unsettled_, due);
  if (booking_count_ == offer_room / 4) settle_offers();
}

// `planned` says that the node leaves by the progression that it drew.
[[gnu::always_inline]] inline void ExactEngine::transit(const Transition& transition,
                                                        bool planned) {
  const Node node = transition.node;
  const double time = transition.time;
  const Entry& left = entries_[transition.from];
  const Entry& entry = entries_[transition.to];
  tally_.add(transition);
  if (entry.catches && offer_count_ > 0) settle_offers();
  if (left.sheds && !planned) retract(node, transition.from);
  if (needs_.cyclic) renew_draws();

  Fate& fate = fates_[node];
  fate.state = transition.to;
  if (left.catches != entry.catches) catching_.flip(node);
  if (left.sheds != entry.sheds) shedding_.flip(node);
  if (needs_.ages) entered_[node] = time;
  work_left_ -= 8;
  if (entry.plain && !entry.dwell && !entry.catches && !entry.sheds) {
    plan_own_exit(node, {never, 0});
    return;
  }

  const Stream arc_draws = draws_of(node);
  Stream draws = arc_draws;
  if (entry.branches) fate.branch = pick_branch(rules_, node, transition.to, draws.uniform());
  if (!entry.plain) {
    plan_own_exit(node, draw_own_exit(node, time, time, true, draws));
  } else if (entry.dwell) {
    plan_own_exit(node,
                  {dwell_end(*entry.dwell, entry.stretch, time, time, 0, draws), entry.cause});
  } else {
    plan_own_exit(node, {never, 0});
  }
  if (entry.catches) pull(node, time, arc_draws);
  book(node, fate.due);
  if (entry.sheds) push(node, time, time, arc_draws);
}

[[gnu::always_inline]] inline void ExactEngine::handle(const Event& event) {
  if (!calendar_.is_current(event)) return;
  const Fate& fate = fates_[event.node];
  const Effect& effect = effects_[fate.cause];
  transit({event.time, event.node, fate.source, fate.state, effect.to, effect.layer},
          fate.source == no_node);
  spend(0, event.time);
}

// Those that push go after those that do not, so that the branches can be predicted.
void ExactEngine::handle_unordered() {
  const Events& events = calendar_.unordered();
  std::array<Event, Calendar::batch> batch;
  for (const Event* first = events.begin(); first != events.end();) {
    const std::size_t count = std::min<std::size_t>(batch.size(), events.end() - first);
    Event* plain = batch.data();
    Event* pushing = batch.data() + count;
    for (const Event* last = first + count; first != last; ++first) {
      const int pushes = static_cast<int>(effects_[first->cause].pushes);
      *plain = pushing[-1] = *first;
      plain += 1 - pushes;
      pushing -= pushes;
    }
    look_ahead(batch.data(), batch.data() + count);
    for (std::size_t i = 0; i < count; ++i) handle(batch[i]);
  }
}

// Each event would wait on memory three times in a row: for its offsets, its row and its
// neighbours' fates. A pass over the batch for each lets those waits overlap.
void ExactEngine::look_ahead(const Event* first, const Event* last) {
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
        for (const std::int32_t arc : {rows.begin(nodes[i]), rows.end(nodes[i])}) {
          prefetch(rows.neighbours + arc);
          if (rows.weights) prefetch(rows.weights + arc);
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
  const double until = reach(leg.until);
  const std::uint32_t free_causes = needs_.one_way ? rules_.progression_count : 0;
  horizon_ = leg.horizon;
  for (;;) {
    calendar_.announce([this](const Event* first, const Event* last) { look_ahead(first, last); });
    const Event* next = calendar_.front();
    if (earliest_unsettled_ < never &&
        (!next || next->time >= lesser(earliest_unsettled_, until))) {
      settle_offers();
    } else if (!next) {
      if (!calendar_.turn_page(until, free_causes, *monitor_)) break;
      handle_unordered();
    } else if (next->time > until) {
      break;
    } else {
      const Event event = *next;
      calendar_.pop(next, *monitor_);
      handle(event);
    }
  }
  settle_offers();
  time_ = leg.until;
}

void ExactEngine::do_move(const std::vector<Node>& nodes, State to) {
  renew_draws();
  for (const Node node : nodes) {
    transit({time_, node, no_node, fates_[node].state, to, none}, false);
    spend(0, time_);
  }
  settle_offers();
  settle_offers();
}

}  // namespace flashspread
