#include "rule.h"

#include <algorithm>

namespace flashspread {
namespace {

using Type = PersonAction::Type;

Type read_kind(const Fields& fields, bool is_root) {
  constexpr std::array<const char*, 8> names{"entry", "schedule", "isolate", "release",
                                             "move",  "test",     "trace",   "case"};
  const auto* const found = std::find(names.begin(), names.end(), fields.text("kind"));
  const auto kind = static_cast<Type>(found - names.begin());
  if (found == names.end() || is_root != (kind <= Type::schedule)) Fields::fail("kind");
  return kind;
}

double read_within(const Fields& fields, const char* name, double most) {
  const double value = fields.real(name);
  if (!(value >= 0 && value <= most)) Fields::fail(name);
  return value;
}

IsolationTerms read_terms(const Fields& fields, int layers) {
  const double factor = read_within(fields, "factor", 1);
  IsolationTerms terms;
  for (const std::uint8_t chosen : fields.byte_vector("layers", layers)) {
    terms.catches.push_back(chosen != 0 && fields.flag("catches") ? factor : 1);
    terms.passes.push_back(chosen != 0 && fields.flag("passes") ? factor : 1);
  }
  return terms;
}

}  // namespace

Rule::Rule(const Fields& fields, const Setup& setup) : key(fields.text("key")) {
  const Fields& definition = fields.list("definition");
  if (definition.has("nodes")) {
    nodes = definition.index_vector("nodes", setup.network.nodes);
    std::sort(nodes->begin(), nodes->end());
  }
  read_action(definition.list("action"), setup, 0);
}

Delay Rule::read_delay(const Fields& fields, Node count) {
  Delay delay;
  if (fields.has("fixed")) delay.fixed = read_within(fields, "fixed", never);
  for (const Fields& dwell : fields["dwells"].items()) {
    delay.dwells.push_back(read_dwell(dwell, curves_));
  }
  if (fields.has("levels")) {
    const int* levels = fields.indices("levels", count, delay.dwells.size());
    delay.levels.assign(levels, levels + count);
  }
  return delay;
}

int Rule::read_action(const Fields& fields, const Setup& setup, int depth) {
  const auto states = static_cast<std::int64_t>(setup.model.states.size());
  PersonAction action;
  action.kind = read_kind(fields, depth == 0);
  action.name = fields.text("name");
  if (fields.has("prob")) {
    action.prob = fields.real_vector("prob", fields.length("prob") == 1 ? 1 : setup.network.nodes);
  }
  if (fields.has("capacity")) action.capacity = read_within(fields, "capacity", never);
  action.delay = read_delay(fields["delay"], setup.network.nodes);
  if (action.kind == Type::entry || action.kind == Type::move) {
    action.states = fields.byte_vector("states", states);
  }
  if (action.kind == Type::move) action.to = static_cast<State>(fields.index("to", states));
  if (action.kind == Type::isolate) action.terms = read_terms(fields, setup.model.layer_count);
  if (action.kind == Type::trace) {
    action.layers = fields.byte_vector("layers", setup.model.layer_count);
    action.lookback = read_within(fields, "lookback", never);
  }
  if (action.kind == Type::test) {
    if (fields.length("positive") != states) Fields::fail("positive");
    for (const Fields& own : fields.list("positive").items()) {
      action.positive.push_back(
          own.has("curve") ? PersonAction::Positive{0, curves_.add(read_knots(own.list("curve")))}
                           : PersonAction::Positive{read_within(own, "chance", 1), none});
    }
  }
  recursive = recursive || action.kind == Type::as_case;
  rationed = rationed || action.capacity < never;

  const auto position = static_cast<int>(actions.size());
  actions.emplace_back();
  for (const Fields& inner : fields["then"].items()) {
    action.then.push_back(read_action(inner, setup, depth + 1));
  }
  for (const Fields& inner : fields["otherwise"].items()) {
    action.otherwise.push_back(read_action(inner, setup, depth + 1));
  }
  actions[position] = std::move(action);
  return position;
}

double Rule::draw_delay(const Delay& delay, Node node, Stream& draws) const {
  if (delay.is_fixed()) return delay.fixed;
  const Dwell& dwell = delay.dwells[delay.levels.empty() ? 0 : delay.levels[node]];
  Rules own{};
  own.curves = curves_.view();
  return dwell_end(own, dwell, 0, 0, 0, draw_hazard(ziggurat, dwell_stretch(dwell, 1), draws));
}

double Rule::chance_positive(const PersonAction& test, State state, double time_in_state) const {
  const PersonAction::Positive& own = test.positive[state];
  return own.curve == none ? own.chance : curves_.view().value(own.curve, time_in_state);
}

}  // namespace flashspread
