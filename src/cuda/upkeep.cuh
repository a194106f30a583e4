// The kernels that are no part of a step: placing nodes, refreshing loads, and compaction.
#ifndef FLASHSPREAD_CUDA_UPKEEP_CUH
#define FLASHSPREAD_CUDA_UPKEEP_CUH

#include "step.cuh"

namespace flashspread {

// Writes `count` records to one lane. Without records, it writes `common` to every node.
template <class Storage>
__global__ void __launch_bounds__(block_threads)
    place_kernel(const Arrays arrays, int lane, const NodeRecord* records, unsigned count,
                 const NodeRecord common) {
  Counter rise = 0;  // in the nodes ever infected, as a two's complement
  for_each_index(count, [&](unsigned index, bool inside) {
    if (!inside) return;
    const NodeRecord record = records ? records[index] : common;
    const Node node = records ? record.node : static_cast<Node>(index);
    for (int parity = 0; parity < 2; ++parity) {
      arrays.states_of(lane, parity)[node] = record.state;
      arrays.entries_of<Storage>(lane, parity)[node] =
          Storage::entry_at(record.entered, record.slot);
    }
    const std::size_t position = arrays.start(lane) + node;
    const bool was = records && (arrays.flags[position] & ever_infected) != 0;
    const bool is = record.infected || (record.keeps_infected && was);
    arrays.branches[position] = record.branch;
    arrays.flags[position] = is ? ever_infected : 0;
    rise += static_cast<Counter>(is) - static_cast<Counter>(was);
  });
  rise = warp_sum(rise);
  if (warp_rank() == 0 && rise != 0) {
    atomicAdd(arrays.tallies + (lane + 1) * arrays.tally_size() - 1, rise);
  }
}

template <class Storage>
__global__ void __launch_bounds__(block_threads) refresh_kernel(const Arrays arrays) {
  const Lane& lane = arrays.lanes[block_lane()];
  if (!lane.stale) return;
  for_each_index(arrays.nodes, [&](unsigned index, bool inside) {
    if (!inside) return;
    const State state = arrays.states_of(block_lane(), lane.parity)[index];
    for (int parity = 0; parity < 2; ++parity) {
      write_loads<Storage>(arrays, lane.rules, arrays.loads_of<Storage>(block_lane(), parity, 0),
                           static_cast<Node>(index), state);
    }
  });
}

// Lists the nodes that a step must visit: all but those at rest in a state with no exit. The grid
// stays as it was captured, and blocks past the end of the list fall through. The list's order
// varies from launch to launch, and nothing depends on it.
__global__ void __launch_bounds__(block_threads) compact_kernel(const Arrays arrays) {
  Lane& lane = arrays.lanes[block_lane()];
  if (!lane.compacts) return;
  for_each_index(arrays.nodes, [&](unsigned node, bool inside) {
    bool active = false;
    if (inside) {
      const StateRules& state =
          lane.rules.states[arrays.states_of(block_lane(), lane.parity)[node]];
      active = !state.progressions.empty() || !state.infections.empty() ||
               (arrays.flags[arrays.start(block_lane()) + node] & just_changed) != 0;
    }
    const unsigned place = warp_append(&lane.active, active);
    if (active) arrays.active[arrays.start(block_lane()) + place] = static_cast<Node>(node);
  });
}

}  // namespace flashspread

#endif
