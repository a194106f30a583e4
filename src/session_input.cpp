#include "session_input.h"

#include "cpu/exact_engine.h"
#include "cpu/leap_engine.h"
#include "cuda/backend.h"

namespace flashspread {
namespace {

constexpr std::int64_t int_bound = std::int64_t{1} << 31;

int read_curve(Model& model, const Fields& owner, const char* name) {
  if (!owner.has(name)) return none;
  const Fields curve = owner.list(name);
  const R_xlen_t size = curve.length("x");
  return model.curves.add({static_cast<int>(size), curve.reals("x", size), curve.reals("c0", size),
                           curve.reals("c1", size), curve.reals("c2", size),
                           curve.reals("c3", size)});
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
    const double scale = dwell.real("scale");
    const int curve = dwell.flag("exponential") ? none : read_curve(model, dwell, "curve");
    model.dwells.push_back({curve, scale, 1 / scale, dwell.real("step_rate")});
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
  const auto sources = fields.byte_vector("sources", static_cast<R_xlen_t>(model.states.size()));
  model.sources.insert(model.sources.end(), sources.begin(), sources.end());
  model.infections.push_back(infection);
}

CudaOptions read_cuda(const Fields& cuda) {
  return {cuda.index_vector("devices", int_bound),
          static_cast<Traversal>(cuda.index("traversal", 4)),
          cuda.flag("mixed"),
          cuda.flag("compaction"),
          cuda.index("batch", int_bound, 1),
          cuda.index("age_slots", most_age_slots + 1, 16)};
}

}  // namespace

Model read_model(const Fields& process, const Network& network) {
  Model model;
  model.layer_count = static_cast<int>(network.layers.size());
  for (const std::uint8_t carrying : process.byte_vector("carrying")) {
    model.states.push_back({{}, {}, {}, false, carrying != 0});
  }
  for (const Fields& fields : process.list("progressions").items()) {
    read_progression(model, fields, network.nodes);
  }
  for (const Fields& fields : process.list("infections").items()) {
    read_infection(model, fields, network.nodes);
  }
  model.default_state = static_cast<State>(
      process.index("default_state", static_cast<std::int64_t>(model.states.size())));
  model.index_states();
  return model;
}

Initial read_initial(const Fields& initial, const Setting& setting) {
  const auto states = static_cast<std::int64_t>(setting.model.states.size());
  const std::vector<int> state = initial.index_vector("state", states);
  const auto size = static_cast<R_xlen_t>(state.size());
  Initial result;
  if (initial.has("count")) {
    const int* count = initial.indices("count", size, std::int64_t{setting.network.nodes} + 1);
    for (R_xlen_t i = 0; i < size; ++i) result.counts.emplace_back(state[i], count[i]);
    return result;
  }
  const int* node = initial.indices("node", size, setting.network.nodes);
  const double* age = initial.reals("age", size);
  for (R_xlen_t i = 0; i < size; ++i) {
    result.named.push_back({node[i], static_cast<State>(state[i]), age[i]});
  }
  return result;
}

std::unique_ptr<Backend> read_backend(const Fields& engine, const Setting& setting) {
  if (!engine.flag("steps")) return make_exact_backend(setting);
  const LeapOptions options{{engine.real("tau_max"), engine.real("max_chance"),
                             engine.real("theta"), engine.flag("lagged")},
                            static_cast<PressureUpdate>(engine.index("update", 3)),
                            engine.real("max_steps")};
  if (engine.has("cuda"))
    return make_cuda_backend(setting, options, read_cuda(engine.list("cuda")));
  return make_leap_backend(setting, options, engine.flag("simd") ? best_simd() : Simd::portable);
}

SharedControls ScriptReader::controls(SEXP controls) {
  if (controls == R_NilValue) return ControlTable::neutral(setting_.model);
  const Fields fields(controls);
  const R_xlen_t groups = fields.index("groups", int_bound, 1);
  auto table = std::make_shared<ControlTable>();
  if (fields.has("group")) {
    if (fields["group"] != last_group_) {
      const int* group = fields.indices("group", setting_.network.nodes, groups);
      group_ = std::make_shared<std::vector<std::int32_t>>(group, group + setting_.network.nodes);
      last_group_ = fields["group"];
    }
    table->group = group_;
  }
  const auto progressions = static_cast<R_xlen_t>(setting_.model.progressions.size());
  table->catches = fields.real_vector("catches", groups * setting_.model.layer_count);
  table->passes = fields.real_vector("passes", groups * setting_.model.layer_count);
  table->hastens = fields.real_vector("hastens", groups * progressions);
  table->outcomes = fields.real_vector("outcomes", groups * progressions);
  return table;
}

Move ScriptReader::move(const Fields& move) const {
  Move result{move.byte_vector("from", static_cast<R_xlen_t>(setting_.model.states.size())),
              read_state(setting_.model, move, "to"), move.index("wanted", int_bound),
              std::nullopt};
  if (move.has("among")) result.among = move.index_vector("among", setting_.network.nodes);
  return result;
}

Script ScriptReader::script(const Fields& script) {
  Script result;
  result.opening = controls(script["opening"]);
  if (script.has("controls")) {
    const Rcpp::List tables(script["controls"]);
    for (SEXP table : tables) result.controls.push_back(controls(table));
  }
  if (script.has("moves")) {
    for (const Fields& fields : script.list("moves").items()) result.moves.push_back(move(fields));
  }
  const R_xlen_t size = script.length("time");
  const double* time = script.reals("time", size);
  const int* kind = script.indices("kind", size, 3);
  const int* index = script.indices("index", size, int_bound);
  const std::array<std::size_t, 3> bounds{result.controls.size(), result.moves.size(), 1};
  for (R_xlen_t i = 0; i < size; ++i) {
    if (static_cast<std::size_t>(index[i]) >= bounds[kind[i]]) Fields::fail("index");
    result.actions.push_back({time[i], static_cast<Action::Kind>(kind[i]), index[i]});
  }
  result.end = {script.real("until"), script.real("landing"), script.real("horizon")};
  return result;
}

}  // namespace flashspread
