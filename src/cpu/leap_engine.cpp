// The steps of the CPU's stepping engines.
#include "leap_engine.h"

#include "marked_arcs.h"

namespace flashspread {
namespace {

constexpr std::size_t prefetch_distance = 16;
constexpr std::uint64_t steps_between_age_scans = 64;

// Calls visit(item) on each, and warm(item) some way ahead.
template <class Item, class Warm, class Visit>
inline void for_each_warmed(const Item* items, std::size_t count, const Monitor& monitor, Warm warm,
                            Visit visit) {
  for (std::size_t i = 0; i < lesser(prefetch_distance, count); ++i) warm(items[i]);
  for (std::size_t i = 0; i < count; ++i) {
    monitor.check_at(i);
    if (i + prefetch_distance < count) warm(items[i + prefetch_distance]);
    visit(items[i]);
  }
}

// The same for items that each stand for a row of the graph.
template <class Item, class NodeOf, class Visit>
inline void for_each_row(const Item* items, std::size_t count, const Rows& rows,
                         const Monitor& monitor, NodeOf node_of, Visit visit) {
  const auto warm = [&](const Item& item) {
    const std::size_t further = lesser<std::size_t>(&item - items + prefetch_distance, count - 1);
    prefetch(rows.offsets + node_of(items[further]));
    for (const std::int32_t arc : {rows.begin(node_of(item)), rows.end(node_of(item))}) {
      prefetch(rows.neighbours + arc);
      if (rows.weights) prefetch(rows.weights + arc);
    }
  };
  for_each_warmed(items, count, monitor, warm, visit);
}

}  // namespace

void LeapEngine::advance(const Leg& leg) {
  if (time_ < leg.until) team_.gather_for([&] { take_steps(leg); });
  for (Part& part : parts_) tally_.take(part.sums);
}

void LeapEngine::take_steps(const Leg& leg) {
  while (time_ < leg.until) {
    RateSummary rates = current_rates();
    const RateCode largest = rates.largest;
    if (options_.rule.lagged && lagged_rate_ != none) {
      rates.largest = static_cast<RateCode>(lagged_rate_);
    }
    const double end = options_.rule.step_end(rates, nodes_, time_, leg.landing);
    if (end > leg.until) return;
    budget_.check(steps_ + 1, end, leg.horizon, largest);
    take_step({time_, end, steps_});
    lagged_rate_ = largest;
    time_ = end;
    ++steps_;
    if (nodes_ > 10000 || steps_ % 256 == 0) poll(time_);
  }
}

RateSummary LeapEngine::current_rates() {
  RateSummary rates;
  for (Part& part : parts_) part.rates.summarise(options_.rule, rates);
  return rates;
}

void LeapEngine::take_step(const Step& step) {
  if (step.index % steps_between_age_scans == 0) find_earliest();
  bounds_.fill(screen_, step, earliest_);
  for_each_part([&](Part& part) {
    test_candidates(part, step);
    count_changes(part);
  });
  apply_changes(step.end);
}

void LeapEngine::test_candidates(Part& part, const Step& step) {
  find_candidates(simd_, screen_, {states_.data(), rates_.data(), part.first, part.end}, key_,
                  step.index, part.candidates);
  part.changes.clear();
  const auto warm = [&](const Candidate& candidate) {
    const Node node = candidate.node;
    const bool catching = catching_[states_[node]] != 0;
    const void* age = bounds_.needs_ages() ? entered_.data() + node : entered_.data();
    prefetch(catching ? pressures_.data() + node * view_.channels : age);
  };
  const auto test = [&](const Candidate& candidate) {
    const Node node = candidate.node;
    const Leap leap = leap_node(leap_, view_, step, node, candidate.byte);
    if (!leap.moves) return;
    Infector infector;
    if (leap.infection != none && tally_.keeps_events()) {
      infector = pick_infector(leap_, view_, step, node, leap);
    }
    part.changes.push_back({node, infector.node, states_[node], leap.to, leap.branch,
                            static_cast<std::int16_t>(infector.layer)});
  };
  for_each_warmed(part.candidates.data(), part.candidates.size(), *monitor_, warm, test);
  if (tally_.keeps_events()) {
    std::sort(part.changes.begin(), part.changes.end(),
              [](const Change& a, const Change& b) { return a.node < b.node; });
  }
}

void LeapEngine::count_changes(Part& part) {
  for (const Change& change : part.changes) {
    tally_.count_in(part.sums, change.node, change.from, change.to);
    can_catch_.set(change.node, catching_[change.to] != 0);
  }
}

void LeapEngine::apply_changes(double time) {
  std::size_t changes = 0;
  for (const Part& part : parts_) {
    changes += part.changes.size();
    if (!tally_.keeps_events()) continue;
    for (const Change& c : part.changes)
      tally_.keep({time, c.node, c.source, c.from, c.to, c.layer});
  }
  if (changes == 0) return;

  if (should_gather(options_.update, changes, nodes_)) {
    for_each_part([&](Part& part) { enter_states(part, time); });
    rebuild();
    return;
  }
  for_each_part([&](Part& part) {
    enter_states(part, time);
    post_changes(part);
  });
  for_each_part([&](Part& part) {
    take_post(part);
    gather_entrants(part);
  });
}

// Entrants to a state that can be infected get their rate once their pressure is gathered.
void LeapEngine::enter_states(Part& part, double time) {
  part.entrants.resize(part.changes.size());
  std::size_t entrants = 0;
  for_each_warmed(
      part.changes.data(), part.changes.size(), *monitor_,
      [&](const Change& change) {
        prefetch(entered_.data() + change.node);
        prefetch(rates_.data() + change.node);
      },
      [&](const Change& change) {
        states_[change.node] = change.to;
        entered_[change.node] = time;
        if (leap_.states[change.to].branches) branches_[change.node] = change.branch;
        part.entrants[entrants] = change.node;
        entrants += catching_[change.to];
        if (catching_[change.to] == 0) update_rate(part, change.node);
      });
  part.entrants.resize(entrants);
}

void LeapEngine::post_changes(Part& part) {
  for (Mailbox& box : part.mail) box.pushes.clear();
  part.switches.resize(part.changes.size());
  for (int channel = 0; channel < leap_.channel_count; ++channel) {
    const Channel& route = leap_.channels[channel];
    const Rows& rows = view_.layers[route.layer].out;
    std::size_t switches = 0;
    for (const Change& change : part.changes) {
      const bool was = leap_.is_source(route.infection, change.from);
      const bool is = leap_.is_source(route.infection, change.to);
      const std::array<State, 2> source_state{change.from, change.to};
      part.switches[switches] = {change.node, source_state[is ? 1 : 0], is};
      switches += static_cast<std::size_t>(was != is);
    }
    for_each_row(
        part.switches.data(), switches, rows, *monitor_, [](const Switch& s) { return s.node; },
        [&](const Switch& source) { post_pressure(part, source, channel); });
  }
}

// Only neighbours that can be infected are told.
inline void LeapEngine::post_pressure(Part& part, const Switch& source, int channel) {
  const int layer = leap_.channels[channel].layer;
  const Rows& rows = view_.layers[layer].out;
  const std::uint64_t sign = 2 * static_cast<std::uint64_t>(source.on) - 1;
  for_each_marked(rows, source.node, can_catch_, [&](std::int32_t arc, Node target) {
    std::uint64_t term = even_terms_[channel];
    if (term == 0) {
      term = pressure_term(weight_share(rows.weight(arc), leap_.weight_scales[layer]),
                           load_of(leap_, channel, source.node, source.state));
    }
    part.mail[partition_.owner(target)].pushes.emplace_back() = {target, channel, sign * term};
  });
}

void LeapEngine::take_post(Part& part) {
  const std::size_t index = &part - parts_.data();
  const auto cell = [&](const Push& push) {
    return pressures_.data() + push.target * view_.channels + push.channel;
  };
  for (const Part& sender : parts_) {
    const std::vector<Push>& pushes = sender.mail[index].pushes;
    for_each_warmed(
        pushes.data(), pushes.size(), *monitor_,
        [&](const Push& push) {
          prefetch(cell(push));
          prefetch(rates_.data() + push.target);
        },
        [&](const Push& push) {
          *cell(push) += push.change;
          update_rate(part, push.target);
        });
  }
}

// An entrant's pressure was not kept while it could not be infected, so this overwrites whatever
// the post added to it.
void LeapEngine::gather_entrants(Part& part) {
  for (int channel = 0; channel < leap_.channel_count; ++channel) {
    for_each_row(
        part.entrants.data(), part.entrants.size(), view_.incoming(leap_.channels[channel].layer),
        *monitor_, [](Node node) { return node; },
        [&](Node node) { pressures_[node * view_.channels + channel] = gather(channel, node); });
  }
  for (const Node node : part.entrants) update_rate(part, node);
}

inline std::uint64_t LeapEngine::gather(int channel, Node node) const {
  const Channel& route = leap_.channels[channel];
  const Rows rows = view_.incoming(route.layer);
  const State* states = states_.data();
  const std::int32_t end = rows.end(node);
  std::uint64_t sum = 0;
  if (const std::uint64_t term = even_terms_[channel]) {
    const std::uint8_t* sources = leap_.sources + route.infection * std::size_t(leap_.state_count);
    for (std::int32_t arc = rows.begin(node); arc < end; ++arc) {
      sum += sources[states[rows.neighbours[arc]]];
    }
    return sum * term;
  }
  for (std::int32_t arc = rows.begin(node); arc < end; ++arc) {
    const Node source = rows.neighbours[arc];
    sum += pressure_term(view_.share(route.layer, arc),
                         load_of(leap_, channel, source, states[source]));
  }
  return sum;
}

void LeapEngine::gather_all(Part& part) {
  for (Node node = part.first; node < part.end; ++node) {
    monitor_->check_at(node);
    can_catch_.set(node, catching_[states_[node]] != 0);
    for (int channel = 0; catching_[states_[node]] != 0 && channel < leap_.channel_count;
         ++channel) {
      pressures_[node * view_.channels + channel] = gather(channel, node);
    }
    update_rate(part, node);
  }
}

void LeapEngine::update_rate(Part& part, Node node) {
  Known fresh{};
  Known* known = &fresh;
  const State state = states_[node];
  const std::uint64_t pressure = nodes_alike_ && catching_[state] != 0 ? pressures_[node] : 0;
  if (nodes_alike_) known = &part.known[((pressure + state) * 0x9E3779B97F4A7C15) >> 56];
  if (known->pressure != pressure || known->state != state) {
    *known = {pressure, step_rate(leap_, view_, node), state};
  }
  part.rates.replace(rates_[node], known->rate);
  rates_[node] = known->rate;
}

}  // namespace flashspread
