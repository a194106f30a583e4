// A layer of contacts that come and go. A pair has one arc, with all its spells of contact. The arc
// draws one dose, and a search finds when its exposure reaches that.
//
// Instants make ties. Each offer has a random rank, and of those due at one time the lowest wins.
#include <optional>

#include "channel.h"
#include "core/marked_arcs.h"
#include "timed_shedding.h"

namespace flashspread {
namespace {

// The rows' weights are each arc's total exposure.
struct TimedRows {
  Rows rows;
  const std::int32_t* first;  // [arc + 1]: its first spell
  const double* spells;

  const double* spells_of(std::int32_t arc) const { return spells + Timeline::stride * first[arc]; }
  Timeline timeline(std::int32_t arc, const LayerClock& clock) const {
    return {spells_of(arc), first[arc + 1] - first[arc], clock};
  }
};

struct Contacts {
  TimedRows out, in;
  LayerClock clock;
  bool instants;
};

class TimedChannel final : public ExactChannel {
 public:
  TimedChannel(Fates& fates, int channel, const Contacts& contacts)
      : ExactChannel(fates, channel), contacts_(contacts), clock_(contacts.clock) {
    out = contacts.out.rows;
    in = contacts.in.rows;
    if (infection_.shedding != none) shedding_.emplace(fates, infection_.shedding, clock_);
  }

  std::int64_t push(const Source& source, Offers& offers) const override {
    if (contacts_.instants && offers.count > 0) offers.flush();  // so that ties show in the fates
    const Moment now = clock_.moment(source.time);
    const double most = most_shed(source);
    const Stream draws = arc_draws(source.draws, channel_, false);
    const auto visit = [&](const std::int32_t* arcs, std::size_t count) {
      std::array<std::int32_t, block_arcs> kept;
      std::size_t size =
          alike_ ? keep_likely<true>(arcs, count, source.node, draws, most, kept.data())
                 : keep_likely<false>(arcs, count, source.node, draws, most, kept.data());
      if (clock_.period == never) size = keep_current(kept.data(), size, now, source);
      for (std::size_t i = 0; i < size; ++i) {
        const Node target = out.neighbours[kept[i]];
        const Timeline timeline = contacts_.out.timeline(kept[i], clock_);
        const double due = first_transmission(timeline, now, source, target, draws, target);
        if (due < never && !settles_tie({due, target, source.node, cause_})) {
          offers.add({due, target, source.node, cause_});
        }
      }
    };
    for_marked_blocks(out, source.node, fates_.catching, visit);
    return out.end(source.node) - out.begin(source.node);
  }

  std::int64_t pull(Node target, double time, const Stream& own_draws,
                    const Offer* taken_back) override {
    const Stream draws = arc_draws(own_draws, channel_, true);
    for_each_marked(in, target, fates_.shedding, [&](std::int32_t arc, Node node) {
      if (!is_source(node)) return;
      const Source source{node, fates_.entered_at(node), time, fates_.own_exit(node).due, draws};
      if (!(uniform(draws, node) * mean_dose_of(node, target) <
            most_shed(source) * in.weights[arc])) {
        return;
      }

      // An instant that would have lost the tie with the offer taken back is not known to be
      // silent.
      const bool included = contacts_.instants && taken_back &&
                            rank({time, target, node, cause_}) > rank(*taken_back);
      const double due =
          first_transmission(contacts_.in.timeline(arc, clock_), clock_.moment(time, included),
                             source, target, draws, node);
      const Offer offer{due, target, node, cause_};
      if (due < never && !settles_tie(offer)) fates_.accept_if_sooner(offer);
    });
    return in.end(target) - in.begin(target);
  }

  void find_targets(Node source, std::vector<Node>& targets) const override {
    find_targets_in(out, source, source, targets);
  }

  // An instant at the time when its source leaves still transmits.
  bool stands(double due, double time) const override {
    return contacts_.instants && due <= time + clock_.slack(time);
  }

  void fetch_ahead(const Node* nodes, int count, bool pushing) const override {
    constexpr std::int64_t line = 64 / sizeof(double);
    constexpr std::int64_t most = 32 * line;
    const TimedRows& side = pushing ? contacts_.out : contacts_.in;
    const Rows& rows = side.rows;
    for (int i = 0; i < count; ++i) {
      prefetch(side.first + rows.begin(nodes[i]));
      prefetch(side.first + rows.end(nodes[i]));
      prefetch(rows.weights + rows.begin(nodes[i]) / 2 + rows.end(nodes[i]) / 2);
    }
    for (int i = 0; i < count; ++i) {
      const double* spells = side.spells_of(rows.begin(nodes[i]));
      const std::int64_t size = side.spells_of(rows.end(nodes[i])) - spells;
      for (std::int64_t at = 0; size <= most && at < size; at += line) prefetch(spells + at);
    }
  }

 private:
  // A dose is its mean times -log(1 - u), which is more than u. Most arcs never need the logarithm.
  static double uniform(const Stream& draws, Node neighbour) {
    return to_uniform(draws.peek(static_cast<std::uint32_t>(neighbour)));
  }

  // A dose above this many times an arc's total exposure is never reached.
  double most_shed(const Source& source) const {
    const double periods =
        clock_.period == never ? 1 : greater(source.leaves - source.time, 0.0) / clock_.period + 2;
    const double bound = shedding_ ? shedding_->bound(source) : 1;
    return bound > 0 ? bound * periods : 0;
  }

  // Copies the arcs whose dose may be reached, with no branch.
  template <bool alike>
  [[gnu::noinline]] std::size_t keep_likely(const std::int32_t* arcs, std::size_t count,
                                            Node source, Stream draws, double most,
                                            std::int32_t* kept) const {
    const Rows rows = out;
    const double mean = mean_dose_;
    std::size_t size = 0;
    for (std::size_t i = 0; i < count; ++i) {
      const std::int32_t arc = arcs[i];
      const Node target = rows.neighbours[arc];
      const double least = uniform(draws, target) * (alike ? mean : mean_dose_of(source, target));
      kept[size] = arc;
      size += static_cast<std::size_t>(least < most * rows.weights[arc]);
    }
    return size;
  }

  // Drops the arcs whose spells are all before or after the source's stay, with no branch.
  std::size_t keep_current(std::int32_t* arcs, std::size_t count, const Moment& now,
                           const Source& source) const {
    const double last = source.leaves + clock_.shift + 2 * clock_.slack(source.leaves);
    std::size_t size = 0;
    for (std::size_t i = 0; i < count; ++i) {
      const double* first = contacts_.out.spells_of(arcs[i]);
      const double* after = contacts_.out.spells_of(arcs[i] + 1);
      for (const int quarter : {1, 2, 3}) prefetch(first + (after - first) * quarter / 4);
      const double start = first[0];
      const double end = after[1 - Timeline::stride];
      arcs[size] = arcs[i];
      size += static_cast<std::size_t>(start <= last) & static_cast<std::size_t>(end > now.passed);
    }
    return size;
  }

  // The arc's own draw is at the place of `neighbour`.
  double first_transmission(const Timeline& timeline, const Moment& now, Source source, Node target,
                            const Stream& draws, Node neighbour) const {
    const double mean = mean_dose_of(source.node, target);
    const double dose = minus_log(1 - uniform(draws, neighbour)) * mean;
    Exposure exposure = timeline.at(now);
    if (shedding_) {
      source.draws = draws.fork(static_cast<std::uint32_t>(neighbour)).fork(0);
      return shedding_->first_transmission(timeline, exposure, source, dose, mean);
    }
    if (!timeline.add(exposure, dose)) return never;
    const double due = greater(source.time, timeline.time_of(exposure));
    return timeline.comes_by(exposure, due, source.leaves) ? due : never;
  }

  std::uint64_t rank(const Offer& offer) const {
    return fates_.side_draws(Fates::Side::ties)
        .fork(bit_cast<std::uint64_t>(offer.due))
        .fork(static_cast<std::uint64_t>(offer.source) << 32 | offer.target)
        .peek(offer.cause);
  }

  // Whether the offer is due at the same time as its target's infection, which it may then replace.
  bool settles_tie(const Offer& offer) const {
    if (!contacts_.instants) return false;
    Fate& fate = fates_[offer.target];
    if (fate.due != offer.due || fate.source == no_node) return false;
    if (fate.state == infection_.from &&
        rank(offer) < rank({fate.due, offer.target, fate.source, fate.cause})) {
      fate.source = offer.source;
      fate.cause = offer.cause;
    }
    return true;
  }

  const Contacts& contacts_;
  const LayerClock clock_;
  std::optional<TimedShedding> shedding_;
};

TimedRows read_spells(const Fields& side, const Rows& rows, Node nodes) {
  const std::int64_t arcs = rows.offsets[nodes];
  if (!side["weights"].is(Fields::Type::reals) ||
      !side["first"].is(Fields::Type::integers, arcs + 1)) {
    throw DamagedLayer("its pairs do not each have a weight and a first spell");
  }
  const std::int32_t* first = side.integers("first", arcs + 1);
  if (first[arcs] < 0 || !side["spells"].is(Fields::Type::reals, Timeline::stride * first[arcs])) {
    throw DamagedLayer("the spells are not as many as its pairs have");
  }
  return {rows, first, side.reals("spells", Fields::any_length)};
}

class TimedLayer final : public Layer {
 public:
  TimedLayer(const Fields& fields, Node nodes) : nodes_(nodes) {
    const Edges edges = read_edges(fields, nodes);
    directed_ = fields.flag("directed");
    contacts_.out = read_spells(fields["outgoing"], edges.out, nodes);
    contacts_.in = directed_ ? read_spells(fields["incoming"], edges.in, nodes) : contacts_.out;
    const auto number = [&](const char* name) {
      return fields[name].is(Fields::Type::reals, 1) ? fields.real(name) : std::nan("");
    };
    contacts_.clock = {fields.has("shift") ? number("shift") : 0, number("period")};
    if (!std::isfinite(contacts_.clock.shift) || !(contacts_.clock.period > 0)) {
      throw DamagedLayer("its origin or its period is not a number");
    }
    if (!fields.is_flag("instants")) throw DamagedLayer("`instants` is not TRUE or FALSE");
    contacts_.instants = fields.flag("instants");
  }

  void prepare(const Monitor& monitor) override {
    check_edges({contacts_.out.rows, contacts_.in.rows}, directed_, nodes_, monitor);
    check_spells(contacts_.out, monitor);
    if (directed_) check_spells(contacts_.in, monitor);
  }

  std::unique_ptr<ExactChannel> make_channel(Fates& fates, int channel) const override {
    return std::make_unique<TimedChannel>(fates, channel, contacts_);
  }

  // Contacts that repeat are not traced back past their origin.
  void add_contacts(Node node, double since, double now,
                    std::vector<Node>& contacts) const override {
    const LayerClock& clock = contacts_.clock;
    if (clock.period < never) since = greater(since, lesser(-clock.shift, 0.0));
    const auto add = [&](const TimedRows& side) {
      for (std::int32_t arc = side.rows.begin(node); arc < side.rows.end(node); ++arc) {
        if (side.timeline(arc, clock).meets(since, now))
          contacts.push_back(side.rows.neighbours[arc]);
      }
    };
    add(contacts_.out);
    if (directed_) add(contacts_.in);
  }

 private:
  void check_spells(const TimedRows& side, const Monitor& monitor) const {
    const std::int32_t arcs = side.rows.offsets[nodes_];
    const double period = contacts_.clock.period;
    const double earliest = period == never ? std::numeric_limits<double>::lowest() : 0;
    bool sound = side.first[0] == 0;
    for (std::int32_t arc = 0; sound && arc < arcs; ++arc) {
      monitor.check_at(arc);
      sound = side.first[arc] < side.first[arc + 1] && side.first[arc + 1] <= side.first[arcs];
      if (!sound) break;
      const Timeline timeline = side.timeline(arc, contacts_.clock);
      double time = earliest;
      double level = 0;
      for (std::int32_t spell = 0; spell < side.first[arc + 1] - side.first[arc]; ++spell) {
        sound &= timeline.start(spell) >= time && timeline.start(spell) < period &&
                 timeline.end(spell) >= timeline.start(spell) &&
                 timeline.level_after(spell) > level &&
                 (contacts_.instants || !timeline.is_instant(spell));
        time = timeline.end(spell);
        level = timeline.level_after(spell);
      }
      sound &= time <= period && time < never && level == side.rows.weights[arc];
    }
    if (!sound) throw DamagedLayer("the spells of a pair are out of order, or do not add up");
  }

  Node nodes_;
  bool directed_;
  Contacts contacts_{};
};

const LayerKind kind("timed", LayerKind::make<TimedLayer>);

}  // namespace
}  // namespace flashspread
