// What the stepping engines work out on the host, whichever device then takes the steps.
#ifndef FLASHSPREAD_CORE_LEAP_SETUP_H
#define FLASHSPREAD_CORE_LEAP_SETUP_H

#include <flashspread/leap.h>

#include <vector>

#include "engine.h"

namespace flashspread {

// How pressure follows a step's transitions. All give the same sums.
enum class PressureUpdate {
  automatic,  // whichever is cheaper for the step
  inertial,   // pushed along the outgoing arcs of the nodes that changed
  control     // gathered again for every node
};

struct LeapOptions {
  StepRule rule;
  PressureUpdate update;
  double max_steps;
};

// The fixed-point scales that depend on the network and the model alone.
struct WeightScales {
  WeightScales(const Setting& setting, const Monitor& monitor);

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
