// The steps of the CPU's stepping engines.
#include "leap_engine.h"

namespace flashspread {
namespace {

constexpr std::size_t prefetch_distance = 16;
constexpr std::uint64_t steps_between_age_scans = 64;
constexpr std::size_t items_between_checks = 1 << 16;

// Calls visit(item) on each, and warm(item) some way ahead.
template <class Item, class Warm, class Visit>
inline void for_each_warmed(const Item* items, std::size_t count, const Monitor& monitor, Warm warm,
                            Visit visit) {
  for (std::size_t i = 0; i < lesser(prefetch_distance, count); ++i) warm(items[i]);
  for (std::size_t i = 0; i < count; ++i) {
    if (i % items_between_checks == items_between_checks - 1) monitor.check();
    if (i + prefetch_distance < count) warm(items[i + prefetch_distance]);
    visit(items[i]);
  }
}

}  // namespace

void LeapEngine::do_advance(const Leg& leg) {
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

RateSummary LeapEngine::current_rates() const {
  RateSummary rates;
  for (const Part& part : parts_) {
    rates.largest = greater(rates.largest, part.rates.largest);
    rates.total += part.rates.total;
  }
  return rates;
}

void LeapEngine::take_step(const Step& step) {
  if (step.index % steps_between_age_scans == 0) find_earliest();
  bounds_.fill(screen_, step, earliest_);
  for_each_part([&](Part& part) { test_candidates(part, step); });
  apply_changes(step.end, false);
}

void LeapEngine::test_candidates(Part& part, const Step& step) {
  find_candidates(simd_, screen_, {states_.data(), rates_.data(), part.first, part.end}, key_,
                  step.index, part.candidates);
  part.changes.clear();
  const auto warm = [&](const Candidate& candidate) {
    const Node node = candidate.node;
    const bool catching = screen_.catching[states_[node]] != 0;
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

// A push costs a few times what a gathered arc does, so gathering wins once about a quarter of the
// nodes have changed.
bool LeapEngine::is_cheaper_to_gather() const {
  std::size_t changes = 0;
  for (const Part& part : parts_) changes += part.changes.size();
  return changes > static_cast<std::size_t>(nodes_) / 4;
}

void LeapEngine::apply_changes(double time, bool must_gather) {
  const std::uint64_t events_before = tally_.events;
  for (const Part& part : parts_) {
    for (const Change& c : part.changes)
      tally_.add({time, c.node, c.source, c.from, c.to, c.layer});
  }
  if (tally_.events == events_before) return;

  const bool gathers = must_gather || options_.update == PressureUpdate::control ||
                       (options_.update == PressureUpdate::automatic && is_cheaper_to_gather());
  for_each_part([&](Part& part) { post_changes(part, time, !gathers); });
  for_each_part([&](Part& part) {
    if (gathers) {
      gather(part);
    } else {
      take_post(part);
    }
    measure(part);
  });
}

void LeapEngine::post_changes(Part& part, double time, bool pushes) {
  for (Mailbox& box : part.mail) box.size = 0;
  const std::size_t count = part.changes.size();
  for_each_warmed(
      part.changes.data(), count, *monitor_,
      [&](const Change& change) { prefetch(entered_.data() + change.node); },
      [&](const Change& change) {
        states_[change.node] = change.to;
        entered_[change.node] = time;
        if (leap_.states[change.to].branches) branches_[change.node] = change.branch;
        update_rate(part, change.node);
      });
  if (!pushes) return;

  for (int channel = 0; channel < leap_.channel_count; ++channel) {
    const Channel& route = leap_.channels[channel];
    const Rows& rows = view_.layers[route.layer].out;
    part.switches.resize(count);
    std::size_t switches = 0;
    for (const Change& change : part.changes) {
      const bool was = leap_.is_source(route.infection, change.from);
      const bool is = leap_.is_source(route.infection, change.to);
      part.switches[switches] = {change.node, is ? change.to : change.from, is};
      switches += static_cast<std::size_t>(was != is);
    }
    for (std::size_t i = 0; i < switches; ++i) prefetch(rows.offsets + part.switches[i].node);
    const auto warm = [&](const Switch& source) {
      prefetch(rows.neighbours + rows.begin(source.node));
      prefetch(rows.neighbours + rows.end(source.node));
      if (rows.weights) prefetch(rows.weights + rows.begin(source.node));
    };
    for_each_warmed(part.switches.data(), switches, *monitor_, warm,
                    [&](const Switch& source) { post_pressure(part, source, channel); });
  }
}

inline void LeapEngine::post_pressure(Part& part, const Switch& source, int channel) {
  const int layer = leap_.channels[channel].layer;
  const Rows& rows = view_.layers[layer].out;
  const double scale = leap_.weight_scales[layer];
  const float load = load_of(leap_, channel, source.node, source.state);
  const std::uint64_t sign = source.on ? 1 : ~std::uint64_t{0};
  const std::int32_t end = rows.end(source.node);
  for (std::int32_t arc = rows.begin(source.node); arc < end; ++arc) {
    const Node target = rows.neighbours[arc];
    const std::uint64_t term = pressure_term(weight_share(rows.weight(arc), scale), load);
    Mailbox& box = part.mail[owner(target)];
    if (box.size == box.pushes.size()) box.pushes.resize(2 * box.size + 64);
    box.pushes[box.size++] = {target, channel, sign * term};
  }
}

void LeapEngine::take_post(Part& part) {
  const std::size_t index = &part - parts_.data();
  for (Part& sender : parts_) {
    Mailbox& box = sender.mail[index];
    Push* pushes = box.pushes.data();
    std::size_t kept = 0;
    for (std::size_t i = 0; i < box.size; ++i) {
      const Push push = pushes[i];
      pushes[kept] = push;
      kept += at_risk_[states_[push.target]];
    }
    const auto cell = [&](const Push& push) {
      return pressures_.data() + push.target * view_.channels + push.channel;
    };
    std::size_t catching = 0;
    part.touched.resize(kept);
    for_each_warmed(
        pushes, kept, *monitor_, [&](const Push& push) { prefetch(cell(push)); },
        [&](const Push& push) {
          *cell(push) += push.change;
          part.touched[catching] = push.target;
          catching +=
              static_cast<std::size_t>(!leap_.states[states_[push.target]].infections.empty());
        });
    for (std::size_t i = 0; i < catching; ++i) update_rate(part, part.touched[i]);
  }
}

void LeapEngine::gather(Part& part) {
  for (Node node = part.first; node < part.end; ++node) {
    if (node % items_between_checks == 0) monitor_->check();
    const bool at_risk = at_risk_[states_[node]] != 0;
    for (int channel = 0; at_risk && channel < leap_.channel_count; ++channel) {
      const int layer = leap_.channels[channel].layer;
      const Rows& rows = view_.incoming(layer);
      std::uint64_t pressure = 0;
      for (std::int32_t arc = rows.begin(node); arc < rows.end(node); ++arc) {
        const Node source = rows.neighbours[arc];
        pressure += pressure_term(view_.share(layer, arc),
                                  load_of(leap_, channel, source, states_[source]));
      }
      pressures_[node * view_.channels + channel] = pressure;
    }
    update_rate(part, node);
  }
}

void LeapEngine::update_rate(Part& part, Node node) {
  const RateCode rate = step_rate(leap_, view_, node);
  const StepRule& rule = options_.rule;
  if (rule.theta > 0) part.rates.total += rule.total_term(rate) - rule.total_term(rates_[node]);
  rates_[node] = rate;
}

void LeapEngine::measure(Part& part) {
  part.rates.largest = largest_rate({states_.data(), rates_.data(), part.first, part.end});
}

}  // namespace flashspread
