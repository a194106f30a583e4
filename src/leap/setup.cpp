#include "setup.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <sstream>

namespace flashspread {
namespace {

// The power of two that takes `largest` to between 1/2 and 1.
double scale_to_one(double largest) {
  int exponent = 0;
  std::frexp(std::clamp(largest, 1e-280, 1e307), &exponent);
  return std::ldexp(1.0, -exponent);
}

double largest_strength(const Rows& rows, Node nodes, const Monitor& monitor) {
  double largest = 0;
  for (Node node = 0; node < nodes; ++node) {
    monitor.check_at(node);
    const double strength = rows.weights ? std::accumulate(rows.weights + rows.begin(node),
                                                           rows.weights + rows.end(node), 0.0)
                                         : rows.end(node) - rows.begin(node);
    largest = std::max(largest, strength);
  }
  return largest;
}

}  // namespace

WeightScales::WeightScales(const Setup& setup, const Monitor& monitor) {
  const Node nodes = setup.network.nodes;
  for (const Edges& layer : setup.network.edges) {
    const double strength = largest_strength(layer.in, nodes, monitor);
    scales.push_back(strength > 0 ? scale_to_one(strength) : 1);
  }
  for (const Infection& infection : setup.model.infections) {
    const double* values =
        infection.infectivity == none ? nullptr : setup.model.values[infection.infectivity];
    largest_infectivity.push_back(values ? *std::max_element(values, values + nodes) : 1);
  }
}

LoadScales::LoadScales(const Model& model, const WeightScales& weights,
                       const ControlTable& controls) {
  for (const Channel& channel : model.channels) {
    double factor = 0;
    for (std::size_t i = channel.layer; i < controls.passes.size(); i += model.layer_count) {
      factor = std::max(factor, controls.passes[i]);
    }
    const double largest = factor * weights.largest_infectivity[channel.infection];
    scales.push_back(0x1p62 * (largest > 0 ? scale_to_one(largest) : 1));
    units.push_back(std::min(1 / scales.back() / weights.scales[channel.layer], 1e280));
  }
}

void StepBudget::restart(std::uint64_t steps, double time) {
  window_steps_ = steps;
  window_time_ = time;
}

// A burst of tiny steps is no cause to stop, so the pace is taken over thousands of them.
void StepBudget::check(std::uint64_t steps, double time, double horizon, RateCode largest) {
  constexpr std::uint64_t window = 8192;
  auto expected = static_cast<double>(steps);
  if (steps - window_steps_ >= window) {
    const double pace = static_cast<double>(steps - window_steps_) / (time - window_time_);
    expected += pace * (horizon - time);
    restart(steps, time);
  }
  if (expected <= options_.max_steps) return;
  std::ostringstream message;
  message.precision(3);
  message << "The run is heading past `max_steps` (" << options_.max_steps << "): after " << steps
          << " steps it has covered " << time << " of " << horizon
          << " time units. The largest rate of any node is " << decode_rate(largest)
          << ", and high rates make short steps. Use engine_exact(), which takes no steps, or "
             "raise `max_steps`.";
  throw std::runtime_error(message.str());
}

}  // namespace flashspread
