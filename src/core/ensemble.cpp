#include "ensemble.h"

#include <algorithm>
#include <chrono>

namespace flashspread {
namespace {

// Leg k of a script ends at its action k, and the leg after its last action at its end.
Leg leg_of(const Script& script, std::size_t k) {
  if (k == script.actions.size()) return script.end;
  return {script.actions[k].time, script.actions[k].time, script.end.horizon};
}

void play_together(const std::vector<Engine*>& engines, Job* jobs, const Monitor& monitor) {
  std::size_t playing = engines.size();
  for (std::size_t k = 0; playing > 0; ++k) {
    monitor.check();
    for (std::size_t i = 0; i < engines.size(); ++i) {
      if (k <= jobs[i].script->actions.size()) engines[i]->advance(leg_of(*jobs[i].script, k));
    }
    for (std::size_t i = 0; i < engines.size(); ++i) {
      if (k <= jobs[i].script->actions.size()) engines[i]->finish(leg_of(*jobs[i].script, k));
    }
    for (std::size_t i = 0; i < engines.size(); ++i) {
      const Script& script = *jobs[i].script;
      if (k < script.actions.size()) {
        act(*engines[i], script, script.actions[k], jobs[i].outcome);
      } else if (k == script.actions.size()) {
        conclude(*engines[i], jobs[i].outcome);
        --playing;
      }
    }
  }
}

}  // namespace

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
  Engines spares;  // reused by this thread's runs, so their memory is taken once
  std::vector<Engine*> engines;
  for (std::size_t first = 0; (first = next_.fetch_add(width_)) < jobs_.size();) {
    const auto began = std::chrono::steady_clock::now();
    Job* jobs = jobs_.data() + first;
    const std::size_t count = std::min(width_, jobs_.size() - first);
    const bool starts = !jobs->home || !*jobs->home;
    if (starts && spares.empty()) {
      spares = backend_.make_engines(static_cast<int>(count), threads_, monitor);
    }
    engines.clear();
    for (std::size_t i = 0; i < count; ++i) {
      Job& job = jobs[i];
      if (job.home && starts) *job.home = std::move(spares[i]);
      Engine& engine = job.home ? **job.home : *spares[i];
      const double horizon = job.script->end.horizon;
      engine.attach(monitor, horizon > 0 ? 1 / horizon : 0);
      if (starts) start(engine, job);
      reserve_records(engine, *job.script, job.outcome);
      engines.push_back(&engine);
    }
    if (jobs->home) spares.clear();

    play_together(engines, jobs, monitor);
    const std::chrono::duration<double> taken = std::chrono::steady_clock::now() - began;
    for (std::size_t i = 0; i < count; ++i) {
      jobs[i].outcome.seconds = taken.count() / static_cast<double>(count);
    }
  }
}

}  // namespace flashspread
