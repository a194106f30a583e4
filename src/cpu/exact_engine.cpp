// The exact engine's events: what a transition does, and how the next ones are drawn.
#include "exact_engine.h"

#include "ziggurat.h"

namespace flashspread {
namespace {

constexpr std::int64_t work_between_polls = 1 << 18;

// A node's stream gives its own draws first. Forks this far along serve its arcs.
constexpr std::uint64_t push_forks = std::uint64_t{1} << 32;
constexpr std::uint64_t pull_forks = std::uint64_t{1} << 33;

// Calls visit(arc) for the arcs of a row whose neighbour is marked. Whether one is marked is a
// coin toss to the branch predictor, so they are first gathered without branching.
template <class Visit>
inline void for_each_marked(const Rows& rows, Node node, const Bitmap& marked, Visit visit) {
  constexpr std::int32_t block = 64;
  std::array<std::int32_t, block> arcs;
  const std::int32_t end = rows.end(node);
  for (std::int32_t arc = rows.begin(node); arc < end;) {
    int found = 0;
    for (const std::int32_t stop = arc + lesser(end - arc, block); arc < stop; ++arc) {
      arcs[found] = arc;
      found += static_cast<int>(marked[rows.neighbours[arc]]);
    }
    for (int i = 0; i < found; ++i) visit(arcs[i]);
  }
}

double exponential_for(const Stream& draws, Node neighbour) {
  return ziggurat.exponential(draws.peek(neighbour));
}

}  // namespace

void ExactEngine::renew_draws() { epoch_draws_ = run_draws_.fork(++epoch_); }

Stream ExactEngine::draws_of(Node node) const {
  return epoch_draws_.fork(static_cast<std::uint64_t>(node) << 8 | fates_[node].state);
}

void ExactEngine::spend(std::int64_t work, double time) {
  work_left_ -= work;
  if (work_left_ <= 0) take_stock(time);
}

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

void ExactEngine::set_state(Node node, State state, double entered) {
  const StateRules& rules = rules_.states[state];
  fates_[node].state = state;
  catching_.set(node, !rules.infections.empty());
  shedding_.set(node, !rules.emits.empty());
  if (needs_.ages) entered_[node] = entered;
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
    const double factor = rules_.hastens(index, node);
    if (factor == 0) continue;
    double due = never;
    if (dwell.curve == none) {
      if (dwell.step_rate > 0)
        due = time + ziggurat.exponential(draws.bits()) / (factor * dwell.step_rate);
    } else {
      const double survived = fresh ? 0 : rules_.cumulative_hazard(dwell, reach(time) - entered);
      due = greater(
          time,
          entered + rules_.age_at(dwell, survived + ziggurat.exponential(draws.bits()) / factor));
    }
    race.enter(index, due, draws);
  }
  return {race.time, static_cast<std::uint16_t>(greater(race.winner, 0))};
}

// Makes a node's own exit its fate, in place of any infection.
void ExactEngine::plan_own_exit(Node node, const OwnExit& exit) {
  Fate& fate = fates_[node];
  fate.due = exit.due;
  fate.cause = exit.cause;
  fate.source = no_node;
  if (needs_.own_exits) own_exits_[node] = exit;
}

ExactEngine::OwnExit ExactEngine::own_exit(Node node) const {
  const Fate& fate = fates_[node];
  if (fate.source == no_node) return {fate.due, fate.cause};
  return needs_.own_exits ? own_exits_[node] : OwnExit{never, 0};
}

void ExactEngine::drop_infection(Node node) { plan_own_exit(node, own_exit(node)); }

[[gnu::always_inline]] inline ExactEngine::Window ExactEngine::open_window(
    const Infection& infection, double entered, double time, double end) const {
  Window window{infection.shedding, time, end, entered, 0, end - time};
  if (window.shedding == none) return window;
  if (time > entered) window.shed_before = rules_.curves.value(window.shedding, time - entered);
  if (end < never) {
    window.amount = rules_.curves.value(window.shedding, end - entered) - window.shed_before;
  }
  return window;
}

// When the source will have shed `amount` more, or `never` if it leaves first.
inline double ExactEngine::arrival(const Window& window, double amount) const {
  double time = window.time + amount;
  if (window.shedding != none) {
    if (!(amount < window.amount)) return never;
    const double age = rules_.curves.inverse(window.shedding, window.shed_before + amount);
    time = greater(window.time, window.entered + age);
  }
  return time < window.end ? time : never;
}

// wait(arc) is how much the source must shed before the arc transmits. Most arcs come to nothing,
// unpredictably, so each writes an offer and only the good ones move the count on.
template <class Wait>
inline void ExactEngine::offer_arcs(const Rows& rows, Node source, std::uint16_t cause,
                                    const Window& window, Wait wait) {
  constexpr std::int32_t block = 64;
  const std::int32_t end = rows.end(source);
  const Node* neighbours = rows.neighbours;
  const Bitmap::View catching = catching_.view();
  const double limit = window.amount;
  work_left_ -= end - rows.begin(source);
  for (std::int32_t arc = rows.begin(source); arc < end;) {
    if (offer_count_ + block > offer_room) settle_offers();
    Offer* first = offers_.data() + offer_count_;
    Offer* last = first;
    for (const std::int32_t stop = arc + lesser(end - arc, block); arc < stop; ++arc) {
      const Node target = neighbours[arc];
      const double amount = wait(arc, target);
      last->due = amount;
      last->target = target;
      last += static_cast<int>(amount < limit) & static_cast<int>(catching[target]);
    }
    offer_count_ += last - first;
    double earliest = earliest_unsettled_;
    for (; first != last; ++first) {
      first->due = arrival(window, first->due);
      first->source = source;
      first->cause = cause;
      earliest = lesser(earliest, first->due);
      prefetch(fates_.data() + first->target);
    }
    earliest_unsettled_ = earliest;
  }
}

// Draws a source's first transmission to each neighbour that can catch it.
void ExactEngine::push(Node source, double entered, double time, const Stream& draws) {
  const Range emits = rules_.states[fates_[source].state].emits;
  const double end = own_exit(source).due;
  for (int position = emits.first; position < emits.end; ++position) {
    const int index = rules_.emitted[position];
    const Channel& channel = rules_.channels[index];
    const Infection& infection = rules_.infections[channel.infection];
    const Rows& rows = layers_[channel.layer].out;
    const Window window = open_window(infection, entered, time, end);
    const Stream arc_draws = draws.fork(push_forks + index);
    const auto cause = static_cast<std::uint16_t>(rules_.progression_count + index);
    const auto mean_wait = [&](Node target) {
      const double rate = rules_.infectivity(channel, source) *
                          rules_.receptivity(infection, target) *
                          rules_.catches(channel.layer, target);
      return rate > 0 ? 1 / rate : never;
    };
    if (infection.susceptibility != none || rules_.controls.group) {
      offer_arcs(rows, source, cause, window, [&](std::int32_t arc, Node target) {
        if (!catching_[target]) return never;
        return exponential_for(arc_draws, target) * mean_wait(target) / rows.weight(arc);
      });
      continue;
    }
    const double mean = mean_wait(source);  // the same for every target
    if (const double* weights = rows.weights) {
      offer_arcs(rows, source, cause, window, [=](std::int32_t arc, Node target) {
        return exponential_for(arc_draws, target) * mean / weights[arc];
      });
    } else {
      offer_arcs(rows, source, cause, window, [=](std::int32_t /*arc*/, Node target) {
        return exponential_for(arc_draws, target) * mean;
      });
    }
  }
}

inline void ExactEngine::book(Node node, double due) {
  bookings_[booking_count_].time = due;
  bookings_[booking_count_].node = node;
  booking_count_ += static_cast<std::size_t>(due < never);
  earliest_unsettled_ = lesser(earliest_unsettled_, due);
  if (booking_count_ == offer_room / 4) settle_offers();
}

void ExactEngine::settle_offers() {
  Booking* booking = bookings_.data() + booking_count_;
  Fate spare{};
  for (std::size_t i = 0; i < offer_count_; ++i) {
    const Offer& offer = offers_[i];
    const Fate& fate = fates_[offer.target];
    const int wins = static_cast<int>(offer.due < fate.due) &
                     static_cast<int>(fate.state == effects_[offer.cause].from);
    const std::array<Fate*, 2> places{&spare, &fates_[offer.target]};  // a choice with no branch
    Fate& changed = *places[wins];
    changed.due = offer.due;
    changed.source = offer.source;
    changed.cause = offer.cause;
    booking->time = offer.due;
    booking->node = offer.target;
    booking += wins;
  }
  calendar_.add(bookings_.data(), booking - bookings_.data());
  offer_count_ = booking_count_ = 0;
  earliest_unsettled_ = never;
}

// Draws the first transmission to a node after `time`, and says whether that is now its fate.
bool ExactEngine::pull(Node target, double time, const Stream& draws) {
  Fate& fate = fates_[target];
  const Range infections = rules_.states[fate.state].infections;
  for (int index = infections.first; index < infections.end; ++index) {
    const Infection& infection = rules_.infections[index];
    for (int c = infection.channels.first; c < infection.channels.end; ++c) {
      const Channel& channel = rules_.channels[c];
      const Rows& rows = layers_[channel.layer].in;
      const double receptivity =
          rules_.receptivity(infection, target) * rules_.catches(channel.layer, target);
      const Stream arc_draws = draws.fork(pull_forks + c);
      work_left_ -= rows.end(target) - rows.begin(target);

      double first = fate.due;
      Node infector = no_node;
      const auto race = [&](Node source, double due) {
        infector = due < first ? source : infector;
        first = lesser(first, due);
      };
      if (infection.shedding == none && infection.infectivity == none && !rules_.controls.group &&
          !needs_.own_exits) {
        const double rate = receptivity * rules_.infectivity(channel, target);  // as any source's
        if (!(rate > 0)) continue;
        const double mean = 1 / rate;
        for_each_marked(rows, target, shedding_, [&](std::int32_t arc) {
          const Node source = rows.neighbours[arc];
          const Fate& plan = fates_[source];
          if (!rules_.is_source(index, plan.state)) return;
          double wait = exponential_for(arc_draws, source) * mean;
          if (rows.weights) wait /= rows.weights[arc];
          if (time + wait < plan.due || plan.source != no_node) race(source, time + wait);
        });
      } else {
        for_each_marked(rows, target, shedding_, [&](std::int32_t arc) {
          const Node source = rows.neighbours[arc];
          const double rate = receptivity * rules_.infectivity(channel, source);
          if (!rules_.is_source(index, fates_[source].state) || !(rate > 0)) return;
          const double entered = infection.shedding == none ? 0 : entered_[source];
          const Window window = open_window(infection, entered, time, own_exit(source).due);
          const double wait = exponential_for(arc_draws, source) * (1 / rate) / rows.weight(arc);
          race(source, arrival(window, wait));
        });
      }
      if (infector == no_node) continue;
      fate.due = first;
      fate.source = infector;
      fate.cause = static_cast<std::uint16_t>(rules_.progression_count + c);
    }
  }
  return fate.source != no_node;
}

// Takes back the transmissions of a source that leaves before it was due to. All that is known of
// a target's other arcs is that they are silent until the time taken back, so they are drawn from
// then. Drawing them from now would bring infections forward.
void ExactEngine::retract(Node source, State state) {
  settle_offers();
  shedding_.set(source, false);
  const Range emits = rules_.states[state].emits;
  for (int position = emits.first; position < emits.end; ++position) {
    const Rows& rows = layers_[rules_.channels[rules_.emitted[position]].layer].out;
    for_each_marked(rows, source, catching_, [&](std::int32_t arc) {
      const Node target = rows.neighbours[arc];
      if (fates_[target].source != source) return;
      const double silent_until = fates_[target].due;
      drop_infection(target);
      renew_draws();
      pull(target, silent_until, draws_of(target));
      calendar_.add(target, fates_[target].due);
    });
  }
}

// `planned` says that the node leaves by the progression that it drew.
[[gnu::always_inline]] inline void ExactEngine::transit(const Transition& transition,
                                                        bool planned) {
  const Node node = transition.node;
  const double time = transition.time;
  const StateRules& state = rules_.states[transition.to];
  tally_.add(transition);
  if (!state.infections.empty() && offer_count_ > 0) settle_offers();
  if (!rules_.states[transition.from].emits.empty() && !planned) retract(node, transition.from);
  if (needs_.cyclic) renew_draws();

  set_state(node, transition.to, time);
  Stream draws = draws_of(node);
  const Stream arc_draws = draws;
  if (state.branches)
    fates_[node].branch = pick_branch(rules_, node, transition.to, draws.uniform());
  plan_own_exit(node, draw_own_exit(node, time, time, true, draws));
  if (!state.infections.empty()) pull(node, time, arc_draws);
  book(node, fates_[node].due);
  if (!state.emits.empty()) push(node, time, time, arc_draws);
  spend(8, time);
}

inline void ExactEngine::handle(const Event& event) {
  const Fate& fate = fates_[event.node];
  const Effect& effect = effects_[fate.cause];
  transit({event.time, event.node, fate.source, fate.state, effect.to, effect.layer},
          fate.source == no_node);
}

// Each event would wait on memory three times in a row: for its offsets, its row and its
// neighbours' fates. A pass over the batch for each lets those waits overlap.
void ExactEngine::look_ahead(const Event* first, const Event* last) {
  if (nodes_ < (1 << 15)) return;  // it is all in the cache
  const auto warm = [&](bool Effect::*applies, Rows Layer::*side, const Bitmap* marked) {
    std::array<Node, Calendar::batch> nodes;
    int count = 0;
    for (const Event* event = first; event != last; ++event) {
      nodes[count] = event->node;
      count += static_cast<int>(effects_[event->cause].*applies);
    }
    for (int layer = 0; layer < rules_.layer_count; ++layer) {
      const Rows& rows = layers_[layer].*side;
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
  warm(&Effect::pushes, &Layer::out, needs_.pulls ? &catching_ : nullptr);
  if (needs_.pulls) warm(&Effect::pulls, &Layer::in, &shedding_);
}

void ExactEngine::advance(const Leg& leg) {
  const double until = reach(leg.until);
  horizon_ = leg.horizon;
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
      if (calendar_.is_current(event)) handle(event);
    }
  }
  settle_offers();
  time_ = leg.until;
}

void ExactEngine::do_move(const std::vector<Node>& nodes, State to) {
  renew_draws();
  for (const Node node : nodes) {
    transit({time_, node, no_node, fates_[node].state, to, none}, false);
  }
  settle_offers();
  settle_offers();
}

}  // namespace flashspread
