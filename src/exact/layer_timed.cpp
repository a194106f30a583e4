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

  // One exponential variate is spent along the row, each arc taking the most hazard that it could
  // have. Only the arc at which it runs out is looked into, and then another is drawn.
  std::int64_t push(const Source& source, Offers& offers) const override {
    const Rows rows = out;
    const Bitmap::View catching = fates_.catching.view();
    const double most = most_shed(source);
    Stream draws = arc_draws(source.draws, channel_, false);
    Candidates found;
    const auto walk = [&](auto hazard_by_weight) {
      double left = ziggurat.exponential(draws.bits());
      for (std::int32_t arc = rows.begin(source.node), end = rows.end(source.node); arc < end;
           ++arc) {
        const double hazard = rows.weights[arc] * hazard_by_weight(arc);
        if (!(left < hazard)) {
          left -= hazard;
          continue;
        }
        found.items[found.count] = {left, hazard, arc};
        found.count += static_cast<std::size_t>(catching[rows.neighbours[arc]]);
        if (found.count == found.items.size()) offer(found, source, offers);
        left = ziggurat.exponential(draws.bits());
      }
    };
    const auto over = [most](double mean) { return mean < never && most > 0 ? most / mean : 0; };
    if (alike_) {
      walk([all = over(mean_dose_)](std::int32_t /*arc*/) { return all; });
    } else {
      walk([&](std::int32_t arc) { return over(mean_dose_of(source.node, rows.neighbours[arc])); });
    }
    if (found.count > 0) offer(found, source, offers);
    return rows.end(source.node) - rows.begin(source.node);
  }

  std::int64_t pull(Node target, double time, const Stream& own_draws,
                    const Offer* taken_back) override {
    const Stream draws = arc_draws(own_draws, channel_, true);
    for_each_marked(in, target, fates_.shedding, [&](std::int32_t arc, Node node) {
      if (!is_source(node)) return;
      const Source source{node, fates_.entered_at(node), time, fates_.own_exit(node).due,
                          later_draws(draws, node)};
      const double mean = mean_dose_of(node, target);
      const double dose = draw_dose(ziggurat, draws, node, nullptr, mean);
      if (!(dose < most_shed(source) * in.weights[arc])) return;

      // An instant that would have lost the tie with the offer taken back is not known to be
      // silent.
      const bool included = contacts_.instants && taken_back &&
                            rank({time, target, node, cause_}) > rank(*taken_back);
      const double due = first_transmission(contacts_.in.timeline(arc, clock_),
                                            clock_.moment(time, included), source, dose, mean);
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
  // Arcs that may transmit, each with its dose and the most hazard that it could have.
  // Both are multiples of the mean dose.
  struct Candidates {
    struct Item {
      double dose, hazard;
      std::int32_t arc;
    };
    std::array<Item, block_arcs> items;
    std::size_t count = 0;
  };

  // For an arc that needs more than its first dose. Those come from the first half of `draws`.
  static Stream later_draws(const Stream& draws, Node neighbour) {
    return draws.fork((std::uint64_t{1} << 31) + neighbour);
  }

  // A dose above this many times an arc's total exposure is never reached.
  double most_shed(const Source& source) const {
    const double periods =
        clock_.period == never ? 1 : greater(source.leaves - source.time, 0.0) / clock_.period + 2;
    const double bound = shedding_ ? shedding_->bound(source) : 1;
    return bound > 0 ? bound * periods : 0;
  }

  // Drops, with no branch, the arcs that begin after the source's stay, and most of those that
  // have too little exposure left.
  void keep_current(Candidates& found, const Moment& now, const Source& source) const {
    const double last = source.leaves + clock_.shift + 2 * clock_.slack(source.leaves);
    std::size_t size = 0;
    for (std::size_t i = 0; i < found.count; ++i) {
      const Candidates::Item item = found.items[i];
      const Timeline timeline = contacts_.out.timeline(item.arc, clock_);
      timeline.fetch();
      const std::int32_t latest = timeline.spell_past(1 - item.dose / item.hazard);
      found.items[size] = item;
      size += static_cast<std::size_t>(timeline.start(0) <= last) &
              static_cast<std::size_t>(timeline.end(latest) > now.passed);
    }
    found.count = size;
  }

  // Makes offers of the candidates that do transmit, and empties them.
  [[gnu::noinline]] void offer(Candidates& found, Source source, Offers& offers) const {
    const Moment now = clock_.moment(source.time);
    if (clock_.period == never) keep_current(found, now, source);
    if (contacts_.instants && found.count > 0 && offers.count > 0) {
      offers.flush();  // so that ties show in the fates
    }
    const Stream draws = arc_draws(source.draws, channel_, false);
    for (std::size_t i = 0; i < found.count; ++i) {
      const auto [dose, hazard, arc] = found.items[i];
      const Node target = out.neighbours[arc];
      const double mean = mean_dose_of(source.node, target);
      if (shedding_) source.draws = later_draws(draws, target);
      const double due =
          first_transmission(contacts_.out.timeline(arc, clock_), now, source, dose * mean, mean);
      const Offer made{due, target, source.node, cause_};
      if (due < never && !settles_tie(made)) offers.add(made);
    }
    found.count = 0;
  }

  [[gnu::always_inline]] double first_transmission(const Timeline& timeline, const Moment& now,
                                                   const Source& source, double dose,
                                                   double mean) const {
    Exposure exposure = timeline.at(now);
    if (shedding_) return shedding_->first_transmission(timeline, exposure, source, dose, mean);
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
