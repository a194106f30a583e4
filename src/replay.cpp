// Runs of the exact engine that each have their own rates, dwell times, initial numbers and
// factors. R/fit-replay.R prepares them for fits and forecasts.
#include <atomic>

#include "background.h"
#include "cpu/exact_engine.h"
#include "network_glue.h"
#include "session_input.h"

namespace flashspread {
namespace {

constexpr std::int64_t int_bound = std::int64_t{1} << 31;

// A script with every fitted factor at 1/2, and then one for each with that factor changed.
using Variants = std::vector<Script>;

Variants read_variants(const Fields& scripts, const Setting& setting) {
  ScriptReader reader(setting);
  Variants variants;
  for (const Fields& script : scripts.items()) variants.push_back(reader.script(script));
  if (variants.empty()) Fields::fail("scripts");
  return variants;
}

void apply_factor(ControlTable& table, const ControlTable& base, const ControlTable& probe,
                  double factor) {
  for (const auto member :
       {&ControlTable::catches, &ControlTable::passes, &ControlTable::hastens}) {
    for (std::size_t i = 0; i < (base.*member).size(); ++i) {
      if ((probe.*member).at(i) == (base.*member)[i]) continue;
      // Interventions that share a name share the factor, and each halves the probe once.
      (table.*member)[i] *= std::pow(2 * factor, std::log2((base.*member)[i] / (probe.*member)[i]));
    }
  }
}

std::vector<SharedControls> controls_with(const Variants& variants, const double* factors) {
  std::vector<SharedControls> controls = variants.front().controls;
  for (std::size_t k = 0; variants.size() > 1 && k < controls.size(); ++k) {
    auto table = std::make_shared<ControlTable>(*controls[k]);
    for (std::size_t j = 1; j < variants.size(); ++j) {
      apply_factor(*table, *controls[k], *variants[j].controls.at(k), factors[j - 1]);
    }
    controls[k] = std::move(table);
  }
  return controls;
}

class Replay {
 public:
  Replay(const Fields& shared, const Fields& task) {
    base_.network = read_network(shared["network"]);
    base_.model = read_model(shared.list("process"), base_.network);
    const auto states = static_cast<R_xlen_t>(base_.model.states.size());
    initial_ = read_initial(shared.list("initial"), base_);
    counted_ = shared.byte_vector("counted", states);
    prevalence_ = shared.flag("prevalence");
    seed_ = read_seed(shared, "seed");
    future_seed_ = read_seed(task, "future_seed");
    for (const Fields& scripts : shared.list("scripts").items()) {
      scripts_.push_back(read_variants(scripts, base_));
      if (scripts_.back().size() != scripts_.front().size()) Fields::fail("scripts");
      for (const Action& action : scripts_.back().front().actions) {
        if (action.kind == Action::Kind::record) ++records_;
      }
    }
    if (scripts_.empty()) Fields::fail("scripts");

    keys_ = task.index_vector("keys", int_bound);
    const auto for_each_run = [&](std::size_t count) {
      return static_cast<R_xlen_t>(count * keys_.size());
    };
    future_keys_ = task.indices("future_keys", for_each_run(1), int_bound);
    rates_ = task.reals("rate", for_each_run(base_.model.infections.size()));
    stretches_ = task.reals("dwell", for_each_run(base_.model.progressions.size()));
    factors_ = task.reals("factor", for_each_run(factor_count()));
    placed_ = task.indices("initial", for_each_run(initial_.counts.size()),
                           std::int64_t{base_.network.nodes} + 1);
  }

  std::size_t size() const { return records_ * keys_.size(); }

  // Plays runs until none is left. Any number of threads may call it at once.
  void work(double* counts, Monitor& monitor) {
    Setting setting;
    setting.network = base_.network;
    setting.model = base_.model;
    setting.needs_ages = true;
    for (std::size_t run = 0; (run = next_++) < keys_.size();) {
      set_parameters(setting.model, run);
      play_run(setting, run, counts + run * records_, monitor);
    }
  }

 private:
  static std::uint64_t read_seed(const Fields& fields, const char* name) {
    return static_cast<std::uint64_t>(static_cast<std::int64_t>(fields.real(name)));
  }

  std::size_t factor_count() const { return scripts_.front().size() - 1; }

  void set_parameters(Model& model, std::size_t run) const {
    const double* rate = rates_ + run * model.infections.size();
    for (Infection& infection : model.infections) infection.rate = *rate++;
    const double* stretch = stretches_ + run * model.progressions.size();
    for (const Progression& progression : model.progressions) {
      for (int i = progression.dwells.first; i < progression.dwells.end; ++i) {
        const Dwell& dwell = base_.model.dwells[i];
        const double scale = dwell.scale * *stretch;
        model.dwells[i] = {dwell.curve, scale, 1 / scale, dwell.step_rate / *stretch};
      }
      ++stretch;
    }
  }

  Initial initial_of(std::size_t run) const {
    Initial initial = initial_;
    const int* placed = placed_ + run * initial.counts.size();
    std::int64_t total = 0;
    for (auto& count : initial.counts) total += count.second = *placed++;
    if (total > base_.network.nodes) Fields::fail("initial");
    return initial;
  }

  void play_run(Setting& setting, std::size_t run, double* counts, Monitor& monitor) const {
    const auto backend = make_exact_backend(setting);
    const auto engine = std::move(backend->make_engines(1, 1, monitor).front());
    engine->attach(monitor, 0);
    setting.seed = seed_;
    const auto key = static_cast<std::uint32_t>(keys_[run]);
    SharedControls in_force = scripts_.front().front().opening;
    engine->start(key, initial_of(run).draw({seed_, key}, base_.network.nodes, monitor), in_force);
    in_force = play(*engine, scripts_.front(), run, in_force, counts);
    if (scripts_.size() == 1) return;

    const Snapshot present = engine->save();
    setting.seed = future_seed_;
    for (std::size_t scenario = 1; scenario < scripts_.size(); ++scenario) {
      engine->restore(static_cast<std::uint32_t>(future_keys_[run]), present, in_force,
                      Engine::Resume::new_parameters);
      play(*engine, scripts_[scenario], run, in_force, counts);
    }
  }

  // Writes a count for each record, and returns the controls that are then in force.
  SharedControls play(Engine& engine, const Variants& variants, std::size_t run,
                      SharedControls in_force, double*& counts) const {
    const Script& script = variants.front();
    const auto controls = controls_with(variants, factors_ + run * factor_count());
    Outcome outcome;
    for (const Action& action : script.actions) {
      engine.monitor().check();
      const Leg leg{action.time, action.time, script.end.horizon};
      engine.advance(leg);
      engine.finish(leg);
      if (action.kind == Action::Kind::controls) {
        engine.set_controls(in_force = controls[action.index]);
      } else {
        act(engine, script, action, outcome);
      }
    }
    for (std::size_t cell = 0; cell < outcome.counts.size(); ++counts) {
      for (const std::uint8_t counted : counted_) {
        const std::int64_t count = prevalence_ ? outcome.counts[cell] : outcome.entries[cell];
        if (counted != 0) *counts += static_cast<double>(count);
        ++cell;
      }
    }
    return in_force;
  }

  Setting base_;
  Initial initial_;
  std::vector<Variants> scripts_;  // the past, and then each scenario
  std::vector<std::uint8_t> counted_;
  bool prevalence_;
  std::uint64_t seed_, future_seed_;
  std::size_t records_ = 0;

  std::vector<int> keys_;
  const int *future_keys_, *placed_;
  const double *rates_, *stretches_, *factors_;
  std::atomic<std::size_t> next_{0};
};

}  // namespace
}  // namespace flashspread

// [[Rcpp::export(rng = false)]]
SEXP cpp_replay(SEXP shared, SEXP task, int workers) {
  namespace fs = flashspread;
  fs::Replay replay{fs::Fields(shared), fs::Fields(task)};
  Rcpp::NumericVector counts(static_cast<R_xlen_t>(replay.size()));
  double* first = counts.begin();
  try {
    fs::run_in_background(
        workers, [&](int /*worker*/, fs::Monitor& monitor) { replay.work(first, monitor); });
  } catch (const fs::ImpossibleAge& error) {
    return Rcpp::List::create(Rcpp::_["impossible_age"] = error.placement.node + 1);
  }
  return counts;
}
