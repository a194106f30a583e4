// The runs of one call, shared out among worker threads.
#ifndef FLASHSPREAD_CORE_ENSEMBLE_H
#define FLASHSPREAD_CORE_ENSEMBLE_H

#include <atomic>
#include <vector>

#include "script.h"

namespace flashspread {

struct Job {
  std::uint32_t run;
  const Script* script;

  // Where a run that outlives the call keeps its engine: the run starts if it holds none, and goes
  // on otherwise. Null for a run that ends with its script.
  std::unique_ptr<Engine>* home;

  Outcome outcome;
};

class Ensemble {
 public:
  Ensemble(Backend& backend, const Initial& initial, std::vector<Job>& jobs, int threads_per_run)
      : backend_(backend), initial_(initial), jobs_(jobs), threads_per_run_(threads_per_run) {}

  // Plays jobs until none is left. Any number of threads may call it at once. Progress is in runs.
  void work(Monitor& monitor);

 private:
  void start(Engine& engine, Job& job) const;

  Backend& backend_;
  const Initial& initial_;
  std::vector<Job>& jobs_;
  int threads_per_run_;
  std::atomic<std::size_t> next_{0};
};

}  // namespace flashspread

#endif
