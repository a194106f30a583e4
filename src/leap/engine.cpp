// The steps of the CPU's stepping engines.
#include "engine.h"

#include <utility>

#include "core/arc_batch.h"
#include "core/warmed.h"

namespace flashspread {
namespace {

constexpr std::uint64_t steps_between_age_scans = 64;

}  // namespace

void LeapEngine::advance(const Leg& leg) {
  while (time_ < leg.until) {
    RateSummary rates = current_rates();
    const RateCode largest = rates.largest;
    if (options_.rule.lagged && lagged_rate_ != none) {
      rates.largest = static_cast<RateCode>(lagged_rate_);
    }
    const double end = options_.rule.step_end(rates, nodes_, time_, leg.landing);
    if (end > leg.until) break;
    budget_.check(steps_ + 1, end, leg.horizon, largest);
    take_step({time_, end, steps_});
    lagged_rate_ = largest;
    time_ = end;
    ++steps_;
    if (nodes_ > 10000 || steps_ % 256 == 0) poll(time_);
  }
  for (Part& part : parts_) tally_.take(part.sums);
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

void LeapEngine::count_changes(Part& part) {
  for (const Change& change : part.changes) {
    tally_.count_in(part.sums, change.node, change.from, change.to);
    set_marks(change.node, change.to);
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
      part.changes.begin(), part.changes.size(), *monitor_,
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
  for (Mailbox& box : part.mail) box.clear();
  Switch* const switches = part.switches.make_room(part.changes.size());
  for (int channel = 0; channel < leap_.channel_count; ++channel) {
    const std::uint8_t* sources = leap_.sources_of(leap_.channels[channel].infection);
    const std::int32_t* offsets = view_.layers[leap_.channels[channel].layer].out.offsets;
    std::size_t count = 0;
    for (const Change& change : part.changes) {
      const bool is = sources[change.to] != 0;
      prefetch(offsets + change.node);
      switches[count] = {change.node, is ? change.to : change.from, is};
      count += static_cast<std::size_t>(sources[change.from] != sources[change.to]);
    }
    for (std::size_t first = 0; first < count; first += ArcBatch::most_rows) {
      post_pressure(part, channel, switches + first, lesser(ArcBatch::most_rows, count - first));
    }
  }
}

// Only neighbours that can be infected are told.
void LeapEngine::post_pressure(Part& part, int channel, const Switch* sources, std::size_t count) {
  const int layer = leap_.channels[channel].layer;
  const Rows rows = view_.layers[layer].out;
  const std::uint64_t even_term = even_terms_[channel];
  const Partition partition = partition_;
  Mailbox* const mail = part.mail.data();
  ArcBatch arcs(rows, nodes_, can_catch_);
  const auto node_of = [sources](std::size_t row) { return sources[row].node; };
  arcs.walk<true>(count, node_of, [&] {
    monitor_->check();
    for (const std::size_t place : arcs) {
      const Switch& source = sources[arcs.row(place)];
      const Node target = arcs.neighbour(place);
      std::uint64_t term = even_term;
      if (term == 0) {
        term = pressure_term(weight_share(rows.weight(arcs.arc(place)), leap_.weight_scales[layer]),
                             load_of(leap_, channel, source.node, source.state));
      }
      const std::uint64_t sign = 2 * static_cast<std::uint64_t>(source.on) - 1;
      mail[partition.owner(target)].push_back({target, channel, sign * term});
    }
  });
}

void LeapEngine::take_post(Part& part) {
  const std::size_t index = &part - parts_.data();
  const auto cell = [&](const Push& push) {
    return pressures_.data() + push.target * view_.channels + push.channel;
  };
  for (const Part& sender : parts_) {
    const Mailbox& pushes = sender.mail[index];
    for_each_warmed(
        pushes.begin(), pushes.size(), *monitor_,
        [&](const Push& push) {
          prefetch(cell(push));
          prefetch(rates_.data() + push.target);
          prefetch(states_.data() + push.target);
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
  const std::size_t count = part.entrants.size();
  for (std::size_t first = 0; first < count; first += ArcBatch::most_rows) {
    gather(part, part.entrants.data() + first, lesser(ArcBatch::most_rows, count - first));
  }
}

void LeapEngine::gather_all(Part& part) {
  std::array<Node, ArcBatch::most_rows> nodes;
  std::size_t count = 0;
  for (Node node = part.first; node < part.end; ++node) {
    monitor_->check_at(node);
    if (catching_[states_[node]] == 0) {
      update_rate(part, node);
      continue;
    }
    nodes[count++] = node;
    if (count == nodes.size()) gather(part, nodes.data(), std::exchange(count, 0));
  }
  gather(part, nodes.data(), count);
}

// Sums the pressure on a batch of nodes afresh, and gives them their rates.
void LeapEngine::gather(Part& part, const Node* nodes, std::size_t count) {
  for (int channel = 0; channel < leap_.channel_count; ++channel) {
    const int layer = leap_.channels[channel].layer;
    const Rows& rows = view_.incoming(layer);
    const auto cell = [&](std::size_t row) {
      return &pressures_[nodes[row] * view_.channels + channel];
    };
    for (std::size_t row = 0; row < count; ++row) {
      prefetch(rows.offsets + nodes[row]);
      prefetch(cell(row));
    }
    // With several infections, a node that is a source of one need not be of this.
    const std::uint64_t even_term = leap_.infection_count == 1 ? even_terms_[channel] : 0;
    std::array<std::uint64_t, ArcBatch::most_rows> sums;
    std::fill_n(sums.begin(), count, 0);
    ArcBatch arcs(rows, nodes_, is_source_);
    const auto node_of = [nodes](std::size_t row) { return nodes[row]; };
    arcs.walk<true>(count, node_of, [&] {
      monitor_->check();
      for (const std::size_t place : arcs) {
        const Node source = arcs.neighbour(place);
        sums[arcs.row(place)] +=
            even_term != 0 ? even_term
                           : pressure_term(view_.share(layer, arcs.arc(place)),
                                           load_of(leap_, channel, source, states_[source]));
      }
    });
    for (std::size_t row = 0; row < count; ++row) *cell(row) = sums[row];
  }
  for (std::size_t row = 0; row < count; ++row) update_rate(part, nodes[row]);
}

RateCode LeapEngine::rate_of(Node node) const { return step_rate(leap_, view_, node); }

}  // namespace flashspread
