// The state of a CPU stepping engine as a whole: starting, new controls, moves, saving, restoring.
#include "engine.h"

namespace flashspread {
namespace {

class LeapBackend final : public Backend {
 public:
  LeapBackend(const Setup& setup, const LeapOptions& options, Simd simd)
      : setup_(setup), options_(options), simd_(simd) {}

  Engines make_engines(int count, int threads, const Monitor& monitor) override {
    Engines engines(count);
    for (auto& engine : engines) {
      engine = std::make_unique<LeapEngine>(setup_, options_, weights_.get(setup_, monitor), simd_,
                                            threads);
    }
    return engines;
  }

  double bytes_per_engine() const override {
    return setup_.network.nodes * (16 + 8 * static_cast<double>(setup_.model.channels.size()));
  }

 private:
  const Setup& setup_;
  LeapOptions options_;
  Simd simd_;
  OnFirstUse<WeightScales> weights_;
};

}  // namespace

std::unique_ptr<Backend> make_leap_backend(const Setup& setup, const LeapOptions& options,
                                           Simd simd) {
  return std::make_unique<LeapBackend>(setup, options, simd);
}

LeapEngine::LeapEngine(const Setup& setup, const LeapOptions& options, const WeightScales& weights,
                       Simd simd, int threads)
    : Engine(setup),
      options_(options),
      weights_(weights),
      simd_(simd),
      bounds_(setup.model),
      budget_(options),
      team_(useful_threads(nodes_, threads)),
      partition_(nodes_, team_.parts()) {
  for (int state = 0; state < rules_.state_count; ++state) {
    catching_[state] = rules_.states[state].infections.empty() ? 0 : 1;
  }

  parts_.resize(team_.parts());
  for (std::size_t index = 0; index < parts_.size(); ++index) {
    parts_[index].first = partition_.first(index);
    parts_[index].end = partition_.first(index + 1);
    parts_[index].mail.resize(parts_.size());
  }
}

void LeapEngine::fill_nodes() {
  const std::size_t nodes = nodes_;
  const std::size_t padded = (nodes / tile_nodes + 1) * tile_nodes;
  const std::size_t channels = rules_.channel_count;
  fill_in_parts(states_, padded, setup_.model.default_state, *monitor_);
  fill_in_parts(rates_, padded, RateCode{0}, *monitor_);
  fill_in_parts(branches_, nodes, std::uint8_t{0}, *monitor_);
  fill_in_parts(entered_, nodes, 0.0, *monitor_);
  fill_in_parts(pressures_, nodes * channels, std::uint64_t{0}, *monitor_);
  view_ = {states_.data(),        entered_.data(), branches_.data(),
           pressures_.data(),     channels,        setup_.network.edges.data(),
           weights_.scales.data()};
  can_catch_.assign(nodes_, catching_[setup_.model.default_state] != 0);
  is_source_.assign(nodes_, !rules_.states[setup_.model.default_state].emits.empty());
  for (Part& part : parts_) {
    part.rates.reset(part.end - part.first);
    part.sums = tally_.empty_sums();
  }
  bind_rules();
}

void LeapEngine::bind_rules() {
  loads_ = LoadScales(setup_.model, weights_, *controls_);
  leap_ = {rules_, weights_.scales.data(), loads_.scales.data(), loads_.units.data(), key_};
  bounds_.set_controls(*controls_);
  lagged_rate_ = none;

  const Model& model = setup_.model;
  nodes_alike_ = !controls_->row_of && model.values.empty() && model.levels.empty() &&
                 model.channels.size() == 1 && !view_.incoming(model.channels[0].layer).weights &&
                 std::none_of(model.states.begin(), model.states.end(),
                              [](const StateRules& state) { return state.branches; });
  for (Part& part : parts_) part.known.fill({});
  for (int state = 0; state < leap_.state_count; ++state) {
    sort_of_[state] = (catching_[state] != 0 ? sort_catching : 0) |
                      (is_plain(model.states[state]) ? sort_plain : 0);
  }
  even_terms_.assign(model.channels.size(), 0);
  for (int channel = 0; channel < leap_.channel_count; ++channel) {
    const auto [infection, layer] = model.channels[channel];
    if (controls_->row_of || view_.incoming(layer).weights ||
        model.infections[infection].infectivity != none) {
      continue;
    }
    for (int state = 0; state < leap_.state_count; ++state) {
      const float load = load_of(leap_, channel, 0, static_cast<State>(state));
      even_terms_[channel] =
          greater(even_terms_[channel], pressure_term(view_.share(layer, 0), load));
    }
  }
}

// Whether a state has one exit, which depends on no age and leaves nothing else to pick.
bool LeapEngine::is_plain(const StateRules& state) const {
  if (!nodes_alike_ || state.progressions.size() + state.infections.size() != 1) return false;
  if (state.infections.empty()) {
    return leap_.dwell_of(leap_.progressions[state.progressions.first], 0).curve == none;
  }
  return leap_.infections[state.infections.first].shedding == none && !tally_.keeps_events();
}

void LeapEngine::rebuild() {
  for_each_part([&](Part& part) { gather_all(part); });
}

void LeapEngine::rebuild_rates() {
  for_each_part([&](Part& part) {
    for (Node node = part.first; node < part.end; ++node) {
      monitor_->check_at(node);
      update_rate(part, node);
    }
  });
}

void LeapEngine::find_earliest() {
  earliest_.assign(rules_.state_count, time_);
  if (!bounds_.needs_ages()) return;
  for_each_part([&](Part& part) {
    part.earliest = earliest_;
    for (Node node = part.first; node < part.end; ++node) {
      double& earliest = part.earliest[states_[node]];
      if (entered_[node] < earliest) earliest = entered_[node];
    }
  });
  for (const Part& part : parts_) {
    for (int state = 0; state < rules_.state_count; ++state) {
      earliest_[state] = lesser(earliest_[state], part.earliest[state]);
    }
  }
}

void LeapEngine::do_start(const std::vector<Placement>& placements) {
  fill_nodes();
  if (rules_.states[setup_.model.default_state].branches) {
    for (Node node = 0; node < nodes_; ++node) {
      monitor_->check_at(node);
      branches_[node] = placed_branch(node, setup_.model.default_state);
    }
  }
  for (const auto& [node, state, age] : placements) {
    monitor_->check();
    states_[node] = state;
    set_marks(node, state);
    entered_[node] = -age;
    branches_[node] = placed_branch(node, state, age);
  }
  steps_ = 0;
  budget_.restart(0, 0);
  rebuild();
}

void LeapEngine::controls_changed(const ControlTable& before) {
  bind_rules();
  if (controls_->agrees(before, &ControlTable::passes, rules_.layer_count, nodes_)) {
    rebuild_rates();
  } else {
    rebuild();
  }
}

void LeapEngine::do_move(const std::vector<Node>& nodes, State to) {
  for (Part& part : parts_) part.changes.clear();
  for (const Node node : nodes) {
    parts_[partition_.owner(node)].changes.push_back(
        {node, no_node, states_[node], to, placed_branch(node, to), none});
  }
  for (Part& part : parts_) {
    count_changes(part);
    tally_.take(part.sums);
  }
  apply_changes(time_);
  lagged_rate_ = none;
}

void LeapEngine::do_save(Snapshot& snapshot) {
  snapshot.clock = steps_;
  snapshot.lagged_rate = lagged_rate_;
  snapshot.state.assign(states_.begin(), states_.begin() + nodes_);
  snapshot.branch.assign(branches_.begin(), branches_.end());
  snapshot.entered.assign(entered_.begin(), entered_.end());
}

void LeapEngine::do_restore(const Snapshot& snapshot, bool redraw) {
  fill_nodes();
  std::copy(snapshot.state.begin(), snapshot.state.end(), states_.begin());
  std::copy(snapshot.branch.begin(), snapshot.branch.end(), branches_.begin());
  std::copy(snapshot.entered.begin(), snapshot.entered.end(), entered_.begin());
  for (Node node = 0; node < nodes_; ++node) set_marks(node, states_[node]);
  steps_ = snapshot.clock;
  if (!redraw) lagged_rate_ = snapshot.lagged_rate;
  budget_.restart(steps_, time_);
  find_earliest();
  rebuild();
}

}  // namespace flashspread
