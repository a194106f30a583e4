// The exact engine's transmissions: pushed by a new source, pulled by a new target, taken back.
#include "exact_inline.h"
#include "marked_arcs.h"

namespace flashspread {
namespace {

const double* weight_of(const Rows& rows, std::int32_t arc) {
  return rows.weights ? rows.weights + arc : nullptr;
}

}  // namespace

double ExactEngine::mean_wait(int channel, Node source, Node target) const {
  const Channel& route = rules_.channels[channel];
  const double rate = rules_.infectivity(route, source) * rules_.catches(route.layer, target) *
                      rules_.receptivity(rules_.infections[route.infection], target);
  return rate > 0 ? 1 / rate : never;
}

// arrival_by(wait, target) is when an arc transmits, or `never`. Which do is unpredictable, so each
// writes an offer and only the good ones move the count on.
template <class Arrival>
[[gnu::always_inline]] inline void ExactEngine::offer_arcs(int channel, Node source, Stream draws,
                                                           Arrival arrival_by) {
  const Rows rows = routes_[channel].out;
  const auto cause = static_cast<std::uint16_t>(rules_.progression_count + channel);
  const Stream waits = arc_draws(draws, channel, false);
  work_left_ -= rows.end(source) - rows.begin(source);
  for_marked_blocks(rows, source, catching_, [&](const std::int32_t* arcs, std::size_t count) {
    if (offers_.count + count > Offers::room) offers_.flush();
    Offer* offer = offers_.items.data() + offers_.count;
    double earliest = earliest_unsettled_;
    for (std::size_t i = 0; i < count; ++i) {
      const Node target = rows.neighbours[arcs[i]];
      const double due = arrival_by(wait_on(waits, target, weight_of(rows, arcs[i])), target);
      *offer = {due, target, source, cause};
      offer += static_cast<std::size_t>(due < never);
      earliest = lesser(earliest, due);
    }
    offers_.count = offer - offers_.items.data();
    earliest_unsettled_ = earliest;
  });
}

// Draws a source's first transmission to each neighbour that can catch it.
void ExactEngine::push(State state, const Source& source) {
  const Range emits = rules_.states[state].emits;
  const double time = source.time;
  const double end = source.leaves;
  for (int position = emits.first; position < emits.end; ++position) {
    const int channel = rules_.emitted[position];
    const Route& route = routes_[channel];
    if (route.alike && route.infection->shedding == none) {
      offer_arcs(channel, source.node, source.draws,
                 [=, mean = route.mean_wait](double wait, Node /*target*/) {
                   return if_before(time + wait * mean, end);
                 });
      continue;
    }
    const Window window = open_window(*route.infection, source.entered, time, end);
    offer_arcs(channel, source.node, source.draws, [&](double wait, Node target) {
      return arrival(
          window, wait * (route.alike ? route.mean_wait : mean_wait(channel, source.node, target)));
    });
  }
}

// Holds offers against their targets' fates. Writes those that win, and says how many did.
std::size_t ExactEngine::settle(const Offer* offers, std::size_t count, Event* winners) {
  Event* winner = winners;
  Fate spare{};
  constexpr std::size_t ahead = 16;
  for (std::size_t i = 0; i < lesser(ahead, count); ++i) prefetch(&fates_[offers[i].target]);
  for (std::size_t i = 0; i < count; ++i) {
    prefetch(&fates_[offers[lesser(i + ahead, count - 1)].target]);
    const Offer& offer = offers[i];
    Fate& fate = fates_[offer.target];
    const int wins = static_cast<int>(offer.due < fate.due) &
                     static_cast<int>(fate.state == effects_[offer.cause].from);
    const std::array<Fate*, 2> places{&spare, &fate};  // a choice with no branch
    Fate& changed = *places[wins];
    changed.due = offer.due;
    changed.source = offer.source;
    changed.cause = offer.cause;
    *winner = {offer.due, offer.target, offer.cause};
    winner += wins;
  }
  return winner - winners;
}

void ExactEngine::settle_offers() {
  booking_count_ += settle(offers_.items.data(), offers_.count, bookings_.data() + booking_count_);
  schedule(bookings_.data(), booking_count_);
  offers_.count = booking_count_ = 0;
  earliest_unsettled_ = never;
}

// Makes the first of a target's incoming arcs its fate, if that comes before the one it has.
template <class Arrival>
[[gnu::always_inline]] inline void ExactEngine::race_arcs(int channel, Node target, Stream draws,
                                                          Arrival arrival_by) {
  const Rows rows = routes_[channel].in;
  const Stream waits = arc_draws(draws, channel, true);
  const std::uint8_t* is_source = rules_.sources_of(rules_.channels[channel].infection);
  Fate& fate = fates_[target];
  double first = fate.due;
  Node infector = no_node;
  work_left_ -= rows.end(target) - rows.begin(target);
  for_each_marked(rows, target, shedding_, [&](std::int32_t arc, Node source) {
    if (is_source[fates_[source].state] == 0) return;
    const double due = arrival_by(wait_on(waits, source, weight_of(rows, arc)), source);
    infector ^= (infector ^ source) & -static_cast<Node>(due < first);  // a choice with no branch
    first = lesser(first, due);
  });
  if (infector == no_node) return;
  fate.due = first;
  fate.source = infector;
  fate.cause = static_cast<std::uint16_t>(rules_.progression_count + channel);
}

// Draws the first transmission to a node after `time`, and says whether that is now its fate.
bool ExactEngine::pull(Node target, double time, Stream draws) {
  const Range channels = rules_.channels_into(fates_[target].state);
  for (int channel = channels.first; channel < channels.end; ++channel) {
    const Route& route = routes_[channel];
    if (route.alike && route.infection->shedding == none) {
      race_arcs(channel, target, draws, [&, mean = route.mean_wait](double wait, Node source) {
        return if_before(time + wait * mean, own_exit(source).due);
      });
      continue;
    }
    race_arcs(channel, target, draws, [&](double wait, Node source) {
      const double entered = route.infection->shedding == none ? 0 : entered_[source];
      const Window window = open_window(*route.infection, entered, time, own_exit(source).due);
      return arrival(window, wait * mean_wait(channel, source, target));
    });
  }
  return fates_[target].source != no_node;
}

// Takes back the transmissions of a source that leaves before it was due to. All that is known of
// a target's other arcs is that they are silent until the time taken back, so they are drawn from
// then. Drawing them from now would bring infections forward.
void ExactEngine::retract(Node source, State state) {
  settle_offers();
  shedding_.flip(source);
  const Range emits = rules_.states[state].emits;
  for (int position = emits.first; position < emits.end; ++position) {
    const Rows& rows = routes_[rules_.emitted[position]].out;
    for_each_marked(rows, source, catching_, [&](std::int32_t /*arc*/, Node target) {
      if (fates_[target].source != source) return;
      const double silent_until = fates_[target].due;
      drop_infection(target);
      renew_draws();
      pull(target, silent_until, draws_of(target));
      schedule(target, fates_[target].due);
    });
  }
  shedding_.flip(source);
}

}  // namespace flashspread
