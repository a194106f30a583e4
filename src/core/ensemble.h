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
  // Each `width` jobs in a row go forward together. Runs that stay alive must come in the same
  // order and width in every call.
  Ensemble(Backend& backend, const Initial& initial, std::vector<Job>& jobs, int width, int threads)
      : backend_(backend), initial_(initial), jobs_(jobs), width_(width), threads_(threads) {}

  // Plays jobs until none is left. Any number of threads may call it at once. Progress is in runs.
  void work(Monitor& monitor);

 private:
  void start(Engine& engine, Job& job) const;

  Backend& backend_;
  const Initial& initial_;
  std::vector<Job>& jobs_;
  std::size_t width_;
  int threads_;
  std::atomic<std::size_t> next_{0};
};

}  // namespace flashspread

#endif
