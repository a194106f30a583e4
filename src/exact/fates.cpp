#include "fates.h"

#include "due_tree.h"

namespace flashspread {

const Ziggurat ziggurat;

Needs::Needs(const Setup& setup) : ages(setup.needs_ages), sources(setup.recording.events) {
  const Model& model = setup.model;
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
  waves = !cyclic && !own_exits && !pulls && !setup.recording.events &&
          !setup.network.edges.empty() &&
          std::none_of(model.states.begin(), model.states.end(), can_be_cut_short) &&
          std::all_of(model.infections.begin(), model.infections.end(), is_like_first);
}

Fates::Fates(const Rules& rules, Node nodes, const Needs& needs, Monitor* const& monitor)
    : rules(rules), nodes(nodes), needs(needs), monitor_(monitor) {
  const auto add_cause = [&](State from, State to, int layer) {
    const StateRules& state = rules.states[to];
    causes.push_back({from, to, static_cast<std::int16_t>(layer), !state.emits.empty(),
                      !state.infections.empty()});
  };
  for (int index = 0; index < rules.progression_count; ++index) {
    add_cause(rules.progressions[index].from, rules.progressions[index].to, none);
  }
  for (int index = 0; index < rules.channel_count; ++index) {
    const Infection& infection = rules.infections[rules.channels[index].infection];
    add_cause(infection.from, infection.to, rules.channels[index].layer);
  }
}

void Fates::fill(State state) {
  fill_in_parts(fates_, std::size_t{DueTree::fan} + nodes, Fate{never, no_node, 0, state, 0},
                monitor());
  if (needs.ages) fill_in_parts(entered, nodes, 0.0, monitor());
  if (needs.own_exits) fill_in_parts(own_exits, nodes, OwnExit{never, 0}, monitor());
  catching.assign(nodes, !rules.states[state].infections.empty());
  shedding.assign(nodes, !rules.states[state].emits.empty());
}

void Fates::copy_states(const Fates& other) {
  fates_ = other.fates_;
  for (Fate& fate : fates_) {
    fate.due = never;
    fate.source = no_node;
  }
  entered = other.entered;
  own_exits.assign(other.own_exits.size(), OwnExit{never, 0});
  catching = other.catching;
  shedding = other.shedding;
}

void Fates::read_rules() {
  stays.clear();
  for (int state = 0; state < rules.state_count; ++state) {
    stays.push_back(stay_rule(rules, static_cast<State>(state)));
  }
}

void Fates::set_state(Node node, State state, double time) {
  fates_[node].state = state;
  catching.set(node, stays[state].catches);
  shedding.set(node, stays[state].sheds);
  if (needs.ages) entered[node] = time;
}

void Fates::start_draws(const RunKey& key, std::uint64_t epoch) {
  run_draws_ = Stream(key.draw(Purpose::exact, 0, 0).low());
  epoch_ = epoch;
  epoch_draws_ = run_draws_.fork(epoch);
}

void Fates::redraw_own_exit(Node node, double since, double time, bool fresh) {
  Stream draws = draws_of(node);
  const Fate& fate = fates_[node];
  plan_own_exit(node, draw_own_exit(rules, ziggurat, node, fate.state, fate.branch, since, time,
                                    fresh, draws));
}

std::size_t Fates::settle(const Offer* offers, std::size_t count, Event* winners) {
  Event* winner = winners;
  Fate spare{};
  constexpr std::size_t ahead = 16;
  for (std::size_t i = 0; i < lesser(ahead, count); ++i) prefetch(&fates_[offers[i].target]);
  for (std::size_t i = 0; i < count; ++i) {
    prefetch(&fates_[offers[lesser(i + ahead, count - 1)].target]);
    const Offer& offer = offers[i];
    Fate& fate = fates_[offer.target];
    const int wins = static_cast<int>(offer.due < fate.due) &
                     static_cast<int>(fate.state == causes[offer.cause].from);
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

}  // namespace flashspread
