// From the compiled model of R/model-compile.R to its flat tables.
#include "model.h"

namespace flashspread {
namespace {

int read_curve(Model& model, const Fields& owner, const char* name) {
  if (!owner.has(name)) return none;
  return model.curves.add(read_knots(owner.list(name)));
}

int read_column(Model& model, const Fields& owner, const char* name, Node nodes) {
  if (!owner.has(name)) return none;
  model.values.push_back(owner.reals(name, nodes));
  return static_cast<int>(model.values.size()) - 1;
}

State read_state(const Model& model, const Fields& owner, const char* name) {
  return static_cast<State>(owner.index(name, static_cast<std::int64_t>(model.states.size())));
}

void read_progression(Model& model, const Fields& fields, Node nodes) {
  Progression progression{};
  progression.from = read_state(model, fields, "from");
  progression.to = read_state(model, fields, "to");
  progression.branch = fields.flag("branch");
  progression.prob = fields.real("prob");
  progression.prob_by = read_column(model, fields, "probs", nodes);
  progression.dwells.first = static_cast<int>(model.dwells.size());
  for (const Fields& dwell : fields.list("dwells").items()) {
    model.dwells.push_back(read_dwell(dwell, model.curves));
  }
  progression.dwells.end = static_cast<int>(model.dwells.size());
  if (progression.dwells.empty()) Fields::fail("dwells");
  progression.dwell_by = none;
  if (fields.has("levels")) {
    progression.dwell_by = static_cast<int>(model.levels.size());
    model.levels.push_back(fields.indices("levels", nodes, progression.dwells.size()));
  }
  model.progressions.push_back(progression);
}

void read_infection(Model& model, const Fields& fields, Node nodes) {
  Infection infection{};
  infection.from = read_state(model, fields, "from");
  infection.to = read_state(model, fields, "to");
  infection.rate = fields.real("rate");
  infection.shedding = read_curve(model, fields, "shedding");
  infection.peak = fields.real("peak");
  infection.response = read_curve(model, fields, "response");
  infection.susceptibility = read_column(model, fields, "susceptibility", nodes);
  infection.infectivity = read_column(model, fields, "infectivity", nodes);
  infection.channels.first = static_cast<int>(model.channels.size());
  for (const int layer : fields.index_vector("layers", model.layer_count)) {
    model.channels.push_back({static_cast<int>(model.infections.size()), layer});
  }
  infection.channels.end = static_cast<int>(model.channels.size());
  const auto sources =
      fields.byte_vector("sources", static_cast<std::int64_t>(model.states.size()));
  model.sources.insert(model.sources.end(), sources.begin(), sources.end());
  model.infections.push_back(infection);
}

}  // namespace

Dwell read_dwell(const Fields& table, CurveTable& curves) {
  const double scale = table.real("scale");
  const int curve = table.flag("exponential") ? none : curves.add(read_knots(table.list("curve")));
  return {curve, scale, 1 / scale, table.real("step_rate")};
}

Model read_model(const Fields& compiled, Node nodes, int layers) {
  Model model;
  model.layer_count = layers;
  for (const std::uint8_t carrying : compiled.byte_vector("carrying")) {
    model.states.push_back({{}, {}, {}, false, carrying != 0});
  }
  for (const Fields& fields : compiled.list("progressions").items()) {
    read_progression(model, fields, nodes);
  }
  for (const Fields& fields : compiled.list("infections").items()) {
    read_infection(model, fields, nodes);
  }
  model.default_state = static_cast<State>(
      compiled.index("default_state", static_cast<std::int64_t>(model.states.size())));
  model.index_states();
  return model;
}

}  // namespace flashspread
