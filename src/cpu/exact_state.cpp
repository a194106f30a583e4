// The exact engine's state as a whole: starting, redrawing under new controls, saving, restoring.
#include <utility>

#include "exact_waves.h"

namespace flashspread {
namespace {

class ExactBackend final : public Backend {
 public:
  explicit ExactBackend(const Setting& setting) : setting_(setting), needs_(setting) {}

  Engines make_engines(int count, int threads, const Monitor& /*monitor*/) override {
    Engines engines(count);
    for (auto& engine : engines) engine = std::make_unique<ExactEngine>(setting_, needs_, threads);
    return engines;
  }

  double bytes_per_engine() const override {
    constexpr double queued = 12;  // at the peak of an epidemic, in either loop on one thread
    return setting_.network.nodes * (sizeof(Fate) + queued + (needs_.ages ? sizeof(double) : 0) +
                                     (needs_.own_exits ? sizeof(ExactEngine::OwnExit) : 0));
  }

 private:
  const Setting& setting_;
  ExactEngine::Needs needs_;
};

}  // namespace

std::unique_ptr<Backend> make_exact_backend(const Setting& setting) {
  return std::make_unique<ExactBackend>(setting);
}

ExactEngine::Needs::Needs(const Setting& setting) : ages(setting.needs_ages) {
  const Model& model = setting.model;
  const std::size_t states = model.states.size();
  const std::vector<bool> leads = model.reachable();
  for (std::size_t state = 0; state < states; ++state) {
    const StateRules& rules = model.states[state];
    cyclic = cyclic || leads[state * states + state];
    own_exits = own_exits || (!rules.infections.empty() && !rules.progressions.empty());
  }
  for (const Infection& infection : model.infections) {
    ages = ages || infection.shedding != none;
    for (std::size_t state = 0; state < states; ++state) {
      pulls = pulls || leads[state * states + infection.from];
    }
  }
  const auto can_be_cut_short = [](const StateRules& state) {
    return !state.infections.empty() && !state.emits.empty();
  };
  const auto is_like_first = [&](const Infection& infection) {
    return infection.to == model.infections[model.states[infection.from].infections.first].to;
  };
  waves = !cyclic && !own_exits && !pulls && !setting.recording.events &&
          std::none_of(model.states.begin(), model.states.end(), can_be_cut_short) &&
          std::all_of(model.infections.begin(), model.infections.end(), is_like_first);
}

ExactEngine::ExactEngine(const Setting& setting, const Needs& needs, int threads)
    : Engine(setting), needs_(needs) {
  const auto add_effect = [&](State from, State to, int layer) {
    const StateRules& state = rules_.states[to];
    effects_.push_back({from, to, static_cast<std::int16_t>(layer), !state.emits.empty(),
                        !state.infections.empty()});
  };
  for (const Progression& progression : setting.model.progressions)
    add_effect(progression.from, progression.to, none);
  for (const Channel& channel : setting.model.channels) {
    const Infection& infection = rules_.infections[channel.infection];
    add_effect(infection.from, infection.to, channel.layer);
  }
  offers_.flush = [this] { settle_offers(); };
  if (needs.waves) waves_ = std::make_unique<Waves>(*this, useful_threads(nodes_, threads));
}

ExactEngine::~ExactEngine() = default;

void ExactEngine::fill_nodes(State state) {
  fill_in_parts(fates_, std::size_t{DueTree::fan} + nodes_, Fate{never, no_node, 0, state, 0},
                *monitor_);
  if (needs_.ages) fill_in_parts(entered_, nodes_, 0.0, *monitor_);
  if (needs_.own_exits) fill_in_parts(own_exits_, nodes_, OwnExit{never, 0}, *monitor_);
  catching_.assign(nodes_, !rules_.states[state].infections.empty());
  shedding_.assign(nodes_, !rules_.states[state].emits.empty());
  calendar_.reset(fates_.data());
  run_draws_ = Stream(key_.draw(Purpose::exact, 0, 0).low());
  epoch_ = 0;
  offers_.count = booking_count_ = 0;
  earliest_unsettled_ = never;
  if (waves_) waves_->reset();
  stalled_at_ = -never;
  read_rules();
}

void ExactEngine::read_rules() {
  const bool one_group = rules_.controls.group == nullptr;
  entries_.clear();
  for (const StateRules& state : setting_.model.states) {
    Entry entry{!state.infections.empty(),
                !state.emits.empty(),
                state.branches,
                state.progressions.empty(),
                nullptr,
                never,
                0};
    const int only = state.progressions.first;
    if (state.progressions.size() == 1 && one_group && rules_.progressions[only].dwell_by == none) {
      const Dwell& dwell = rules_.dwell_of(rules_.progressions[only], 0);
      entry.plain = true;
      entry.stretch = dwell_stretch(dwell, rules_.hastens(only, 0));
      entry.dwell = entry.stretch < never ? &dwell : nullptr;
      entry.cause = static_cast<std::uint16_t>(only);
    }
    entries_.push_back(entry);
  }
  routes_.clear();
  for (int index = 0; index < rules_.channel_count; ++index) {
    const Infection& infection = rules_.infections[rules_.channels[index].infection];
    const Layer& layer = setting_.network.layers[rules_.channels[index].layer];
    const bool alike =
        one_group && infection.susceptibility == none && infection.infectivity == none;
    routes_.push_back({&infection, layer.out, layer.in, alike, mean_wait(index, 0, 0)});
  }
}

void ExactEngine::set_state(Node node, State state, double entered) {
  fates_[node].state = state;
  catching_.set(node, entries_[state].catches);
  shedding_.set(node, entries_[state].sheds);
  if (needs_.ages) entered_[node] = entered;
}

void ExactEngine::do_start(const std::vector<Placement>& placements) {
  fill_nodes(setting_.model.default_state);
  renew_draws();
  const auto place = [&](const Placement& placement) {
    const auto [node, state, age] = placement;
    set_state(node, state, -age);
    fates_[node].branch = placed_branch(node, state, age);
    Stream draws = draws_of(node);
    plan_own_exit(node, draw_own_exit(node, state, fates_[node].branch, -age, 0, age == 0, draws));
    schedule(node, fates_[node].due);
    spend(8, 0);
  };
  if (!rules_.states[setting_.model.default_state].progressions.empty()) {
    for (Node node = 0; node < nodes_; ++node) place({node, setting_.model.default_state, 0});
  }
  for (const Placement& placement : placements) place(placement);
  draw_infections();
}

void ExactEngine::push_sources() {
  std::array<Source, source_batch> sources;
  for (int state = 0; state < rules_.state_count; ++state) {
    if (!entries_[state].sheds || tally_.count(state) == 0) continue;
    std::size_t count = 0;
    const auto flush = [&] {
      push_all(state, sources.data(), count, offers_);
      spend(8 * std::exchange(count, 0), time_);
    };
    shedding_.for_each([&](Node node) {
      if (fates_[node].state != state) return;
      sources[count++] = {node, entered_at(node), time_, own_exit(node).due, draws_of(node)};
      if (count == sources.size()) flush();
    });
    flush();
  }
}

// Draws every transmission from now on, working from whichever side has fewer nodes.
void ExactEngine::draw_infections() {
  renew_draws();
  if (shedding_.count() <= catching_.count()) {
    push_sources();
  } else {
    catching_.for_each([&](Node target) {
      if (pull(target, time_, draws_of(target))) schedule(target, fates_[target].due);
      spend(8, time_);
    });
  }
  renew_draws();
}

void ExactEngine::redraw_infections() {
  catching_.for_each([&](Node node) {
    if (fates_[node].source == no_node) return;
    drop_infection(node);
    schedule(node, fates_[node].due);
    spend(1, time_);
  });
  draw_infections();
}

void ExactEngine::redraw_own_exit(Node node) {
  Stream draws = draws_of(node);
  plan_own_exit(node, draw_own_exit(node, fates_[node].state, fates_[node].branch, entered_at(node),
                                    time_, false, draws));
  schedule(node, fates_[node].due);
  spend(8, time_);
}

void ExactEngine::controls_changed(const ControlTable& before) {
  read_rules();
  const int layers = rules_.layer_count;
  bool infections_differ = !controls_->agrees(before, &ControlTable::catches, layers, nodes_) ||
                           !controls_->agrees(before, &ControlTable::passes, layers, nodes_);
  if (!controls_->agrees(before, &ControlTable::hastens, rules_.progression_count, nodes_)) {
    Rules old = rules_;
    old.controls = before.view();
    renew_draws();
    for (Node node = 0; node < nodes_; ++node) {
      const Range exits = rules_.states[fates_[node].state].progressions;
      bool differs = false;
      for (int p = exits.first; p < exits.end; ++p) {
        differs = differs || old.hastens(p, node) != rules_.hastens(p, node);
      }
      if (!differs) continue;
      redraw_own_exit(node);
      infections_differ = infections_differ || shedding_[node] || catching_[node];
    }
  }
  if (infections_differ) redraw_infections();
}

void ExactEngine::do_save(Snapshot& snapshot) {
  snapshot.clock = epoch_;
  snapshot.entered.assign(entered_.begin(), entered_.end());
  for (Node node = 0; node < nodes_; ++node) {
    const Fate& fate = fates_[node];
    snapshot.state.push_back(fate.state);
    snapshot.branch.push_back(fate.branch);
    snapshot.due.push_back(fate.due);
    snapshot.source.push_back(fate.source);
    snapshot.cause.push_back(fate.cause);
  }
  for (const OwnExit& exit : own_exits_) {
    snapshot.own_due.push_back(exit.due);
    snapshot.own_cause.push_back(exit.cause);
  }
}

void ExactEngine::restore_plans(const Snapshot& snapshot) {
  const auto size = static_cast<std::size_t>(nodes_);
  if (snapshot.due.size() != size || snapshot.source.size() != size ||
      snapshot.cause.size() != size || snapshot.own_due.size() != own_exits_.size() ||
      snapshot.own_cause.size() != own_exits_.size()) {
    throw_damaged_checkpoint();
  }
  const auto checked = [&](double due, std::int32_t cause) {
    const bool known = cause >= 0 && cause < static_cast<std::int32_t>(effects_.size());
    if (!(due >= time_) || (due < never && !known)) throw_damaged_checkpoint();
    return OwnExit{due, static_cast<std::uint16_t>(known ? cause : 0)};
  };
  for (Node node = 0; node < nodes_; ++node) {
    plan_own_exit(node, checked(snapshot.due[node], snapshot.cause[node]));
    if (needs_.own_exits) {
      own_exits_[node] = checked(snapshot.own_due[node], snapshot.own_cause[node]);
    }
    fates_[node].source = snapshot.source[node];
    if (fates_[node].source < no_node || fates_[node].source >= nodes_) throw_damaged_checkpoint();
    const Fate& fate = fates_[node];
    if (fate.due < never && effects_[fate.cause].from != fate.state) throw_damaged_checkpoint();
    schedule(node, fate.due);
    spend(1, time_);
  }
}

void ExactEngine::do_restore(const Snapshot& snapshot, bool redraw) {
  fill_nodes(setting_.model.default_state);
  epoch_ = snapshot.clock;
  epoch_draws_ = run_draws_.fork(epoch_);
  for (Node node = 0; node < nodes_; ++node) {
    set_state(node, snapshot.state[node], snapshot.entered[node]);
    fates_[node].branch = snapshot.branch[node];
  }
  if (!redraw) {
    restore_plans(snapshot);
    return;
  }
  renew_draws();
  for (Node node = 0; node < nodes_; ++node) redraw_own_exit(node);
  draw_infections();
}

}  // namespace flashspread
