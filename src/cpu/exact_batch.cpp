// The exact engine's transmissions from many sources at once. They are the ones that push() would
// draw for each.
#include "exact_inline.h"
#include "invert_all.h"

namespace flashspread {
namespace {

// A source, on one channel. An arc transmits if its wait, counted from `start`, ends before
// `limit`. Those are times if shedding is steady, and otherwise amounts shed.
struct Sender {
  Stream waits;
  double start, limit;
  Node label;  // what its offers give as their source
};

// Writes the offers but for their cause, and says how many there are. As a function of its own,
// this loop keeps what it needs in registers.
template <bool weighted, class MeanWait>
[[gnu::noinline]] std::size_t draw_arcs(const ArcBatch& arcs, const double* weights,
                                        const Sender* senders, MeanWait mean_wait, Offer* offers) {
  Offer* offer = offers;
  for (const std::size_t place : arcs) {
    const Sender& sender = senders[arcs.row(place)];
    const Node target = arcs.neighbour(place);
    const double wait =
        wait_on(sender.waits, target, weighted ? weights + arcs.arc(place) : nullptr);
    const double due = sender.start + wait * mean_wait(arcs.row(place), target);
    offer->due = due;
    offer->target = target;
    offer->source = sender.label;
    offer += static_cast<std::size_t>(due < sender.limit);
  }
  return offer - offers;
}

}  // namespace

// At most `source_batch` sources, all in `state`. It leaves no offer waiting.
void ExactEngine::push_all(State state, const Source* sources, std::size_t count,
                           Offers& offers) const {
  for (const int position : rules_.states[state].emits.each()) {
    push_channel(rules_.emitted[position], sources, count, offers);
  }
}

void ExactEngine::push_channel(int channel, const Source* sources, std::size_t count,
                               Offers& offers) const {
  const Route& route = routes_[channel];
  const bool steady = route.infection->shedding == none;
  std::array<Sender, source_batch> senders;
  std::array<Window, source_batch> windows;
  for (std::size_t i = 0; i < count; ++i) {
    const Source& source = sources[i];
    Sender& sender = senders[i];
    if (!steady)
      windows[i] = open_window(*route.infection, source.entered, source.time, source.leaves);
    sender.waits = arc_draws(source.draws, channel, false);
    sender.start = steady ? source.time : 0;
    sender.limit = steady ? source.leaves : windows[i].amount;
    sender.label = steady ? source.node : static_cast<Node>(i);
  }

  ArcBatch arcs(route.out, nodes_, catching_);
  Offer* const items = offers.items.data();
  const auto draw = [&](auto mean_wait) {
    const double* weights = route.out.weights;
    return weights ? draw_arcs<true>(arcs, weights, senders.data(), mean_wait, items)
                   : draw_arcs<false>(arcs, weights, senders.data(), mean_wait, items);
  };
  const auto alike = [mean = route.mean_wait](std::size_t /*row*/, Node /*target*/) {
    return mean;
  };
  const auto varied = [&](std::size_t row, Node target) {
    return mean_wait(channel, sources[row].node, target);
  };
  // Rounding makes a rare one `never`. It stays, as it can beat no fate.
  const auto time_offers = [&](std::size_t made) {
    std::array<double, Offers::room> ages;
    for (std::size_t i = 0; i < made; ++i) {
      ages[i] = windows[items[i].source].shed_before + items[i].due;
    }
    invert_all(rules_.curves, route.infection->shedding, ages.data(), made);
    for (std::size_t i = 0; i < made; ++i) {
      items[i].due = windows[items[i].source].time_at(ages[i]);
      items[i].source = sources[items[i].source].node;
    }
  };
  const auto cause = static_cast<std::uint16_t>(rules_.progression_count + channel);
  arcs.walk<false>(
      count, [sources](std::size_t row) { return sources[row].node; },
      [&] {
        const std::size_t made = route.alike ? draw(alike) : draw(varied);
        if (!steady) time_offers(made);
        for (std::size_t i = 0; i < made; ++i) items[i].cause = cause;
        offers.count = made;
        offers.flush();
      });
}

}  // namespace flashspread
