// What the stepping engines work out on the host, whichever device then takes the steps.
#ifndef FLASHSPREAD_LEAP_SETUP_H
#define FLASHSPREAD_LEAP_SETUP_H

#include <flashspread/leap.h>

#include <mutex>
#include <optional>
#include <vector>

#include "core/engine.h"

namespace flashspread {

struct LeapOptions {
  StepRule rule;
  PressureUpdate update;
  double max_steps;
};

// Something that a backend's engines share, made by the first worker thread that needs it.
template <class T>
class OnFirstUse {
 public:
  template <class... Arguments>
  const T& get(const Arguments&... arguments) {
    const std::lock_guard<std::mutex> lock(mutex_);
    if (!value_) value_.emplace(arguments...);
    return *value_;
  }

 private:
  std::mutex mutex_;
  std::optional<T> value_;
};

// The fixed-point scales that depend on the network and the model alone.
struct WeightScales {
  WeightScales(const Setup& setup, const Monitor& monitor);

  std::vector<double> scales;               // [layer]
  std::vector<double> largest_infectivity;  // [infection]
};

// Those that depend on the controls too.
struct LoadScales {
  LoadScales() = default;
  LoadScales(const Model& model, const WeightScales& weights, const ControlTable& controls);

  std::vector<double> scales, units;  // [channel]
};

// Stops a run that is heading past max_steps.
class StepBudget {
 public:
  explicit StepBudget(const LeapOptions& options) : options_(options) {}

  void restart(std::uint64_t steps, double time);

  // Call after each step or batch of steps.
  void check(std::uint64_t steps, double time, double horizon, RateCode largest);

 private:
  LeapOptions options_;
  std::uint64_t window_steps_ = 0;
  double window_time_ = 0;
};

}  // namespace flashspread

#endif
