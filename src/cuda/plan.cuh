// The kernel between steps, a thread for each lane. It moves the clock and chooses the next step,
// so that a batch needs no word from the host. A lane that has arrived idles through the rest.
#ifndef FLASHSPREAD_CUDA_PLAN_CUH
#define FLASHSPREAD_CUDA_PLAN_CUH

#include "warp.cuh"

namespace flashspread {

constexpr std::uint64_t steps_between_compactions = 32;

// Takes in what the last launch of the step kernel did.
__device__ __forceinline__ void finish_launch(const Arrays& arrays, Lane& lane) {
  if (lane.measures) {
    lane.rates = {static_cast<RateCode>(lane.largest_rate), lane.total_rate};
    lane.has_rates = true;
    lane.largest_rate = 0;
    lane.total_rate = 0;
    lane.update = PendingUpdate::none;
    lane.changed = 0;
  }
  if (!lane.leaps) return;
  lane.time = lane.step.end;
  ++lane.steps;
  lane.parity ^= 1;
  if (arrays.slots) ++lane.slots_used;
  if (arrays.rule.lagged) return;
  lane.has_rates = false;
  lane.update = should_gather(arrays.update, lane.changed, arrays.nodes) ? PendingUpdate::dense
                                                                         : PendingUpdate::sparse;
}

__device__ __forceinline__ void begin_batch(const Arrays& arrays, Lane& lane) {
  // The Markov engine's launches come in pairs, and the first of a pair must be the one to measure.
  if (!arrays.rule.lagged) lane.has_rates = false;
  lane.compacts = arrays.active != nullptr &&
                  (lane.stale || lane.steps - lane.compacted_at >= steps_between_compactions);
  lane.stale = false;
  if (!lane.compacts) return;
  lane.active = 0;
  lane.compacted_at = lane.steps;
}

__device__ __forceinline__ void plan_launch(const Arrays& arrays, int index, Lane& lane) {
  lane.measures = lane.leaps = false;
  lane.obstacle = Obstacle::none;
  if (!(lane.time < lane.until)) return;
  if (!lane.has_rates) {
    lane.measures = true;
    return;
  }
  const double end = arrays.rule.step_end(lane.rates, arrays.nodes, lane.time, lane.landing);
  if (end > lane.until) return;
  if (arrays.log && lane.logged + arrays.nodes > arrays.log_room) {
    lane.obstacle = Obstacle::log_full;
  } else if (arrays.slots && lane.slots_used == arrays.slot_count) {
    lane.obstacle = Obstacle::slots_full;
  }
  if (lane.obstacle != Obstacle::none) return;

  lane.step = {lane.time, end, lane.steps};
  lane.leaps = true;
  lane.measures = arrays.rule.lagged;
  if (arrays.slots) arrays.slots_of(index)[lane.slots_used] = end;
  double excess = 0;
  for (int i = 0; i < lane.rules.infection_count; ++i) {
    excess = greater(excess,
                     hazard_excess(lane.rules, lane.rules.infections[i], lane.step, lane.earliest));
  }
  // In mixed storage a rate comes from rounded loads, and a dose with shedding from exact ones.
  if (arrays.slots) excess *= 1 + 0x1p-7;
  lane.screen_span = excess * lane.step.length();
}

__global__ void __launch_bounds__(warp_threads) plan_kernel(const Arrays arrays, bool opens_batch) {
  const auto index = static_cast<int>(blockIdx.x * warp_threads + threadIdx.x);
  if (index >= arrays.lane_count) return;
  Lane& lane = arrays.lanes[index];
  if (opens_batch) {
    begin_batch(arrays, lane);
  } else {
    finish_launch(arrays, lane);
  }
  plan_launch(arrays, index, lane);
}

}  // namespace flashspread

#endif
