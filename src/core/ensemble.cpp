#include "ensemble.h"

#include <algorithm>
#include <chrono>

namespace flashspread {

void Ensemble::start(Engine& engine, Job& job) const {
  const Setting& setting = engine.setting();
  const auto placements =
      initial_.draw({setting.seed, job.run}, setting.network.nodes, engine.monitor());
  engine.start(job.run, placements, job.script->opening);
  if (!setting.recording.events) return;
  std::copy_if(placements.begin(), placements.end(), std::back_inserter(job.outcome.seeds),
               [&](const Placement& seed) { return setting.model.states[seed.state].carrying; });
}

void Ensemble::work(Monitor& monitor) {
  std::unique_ptr<Engine> spare;  // reused by this thread's runs, so its memory is taken once
  for (std::size_t index = next_++; index < jobs_.size(); index = next_++) {
    const auto began = std::chrono::steady_clock::now();
    Job& job = jobs_[index];
    const Script& script = *job.script;
    std::unique_ptr<Engine>& engine = job.home ? *job.home : spare;
    const bool starts = !job.home || !engine;
    if (!engine) engine = backend_.make_engine(threads_per_run_, monitor);
    engine->attach(monitor, script.end.horizon > 0 ? 1 / script.end.horizon : 0);
    if (starts) start(*engine, job);

    for (const Action& action : script.actions) {
      monitor.check();
      engine->advance({action.time, action.time, script.end.horizon});
      act(*engine, script, action, job.outcome);
    }
    engine->advance(script.end);
    conclude(*engine, job.outcome);
    job.outcome.seconds =
        std::chrono::duration<double>(std::chrono::steady_clock::now() - began).count();
  }
}

}  // namespace flashspread
