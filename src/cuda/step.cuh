// The fused step kernel: gather, rate, hazard, draw, transition, age reset, the next step's
// infectivity, and the block's share of the counts and of the largest rate.
//
// A step reads one buffer of each pair and writes the other, so no thread sees a neighbour's new
// state. A node is written only in the step in which it changes, and in the next.
#ifndef FLASHSPREAD_CUDA_STEP_CUH
#define FLASHSPREAD_CUDA_STEP_CUH

#include "gather.cuh"

namespace flashspread {

// Counts go through shared memory when the strata are few enough.
constexpr int block_tally_room = 1024;
__shared__ unsigned block_tally[block_tally_room];

// The View of leap.h. Only a thread's own node has a pressure.
template <bool holds, class Storage>
struct NodeView {
  __device__ State state(Node node) const {
    return arrays.states_of(block_lane(), lane.parity)[node];
  }
  __device__ double entered(Node node) const {
    return Storage::time_of(arrays.entries_of<Storage>(block_lane(), lane.parity)[node],
                            arrays.slots_of(block_lane()));
  }
  __device__ std::uint8_t branch(Node node) const {
    return arrays.branches[arrays.start(block_lane()) + node];
  }
  __device__ const Rows& incoming(int layer) const { return arrays.layers[layer].in.rows; }
  __device__ float share(int layer, std::int32_t arc) const {
    return arrays.layers[layer].in.template share<Storage>(arc);
  }

  // Registers cannot be indexed, hence the chain.
  __device__ std::uint64_t pressure(int channel, Node node) const {
    static_assert(held_channels == 4);
    const int slot = channel - first_channel;
    if (!holds || slot >= held_channels) return arrays.pressures_of(block_lane(), channel)[node];
    return slot == 0 ? held0 : slot == 1 ? held1 : slot == 2 ? held2 : held3;
  }

  __device__ void hold(int slot, Node node, Counter pressure) {
    held0 = slot == 0 ? pressure : held0;
    held1 = slot == 1 ? pressure : held1;
    held2 = slot == 2 ? pressure : held2;
    held3 = slot == 3 ? pressure : held3;
    if (slot >= held_channels)
      arrays.pressures_of(block_lane(), first_channel + slot)[node] = pressure;
  }

  const Arrays& arrays;
  const Lane& lane;
  int first_channel = 0;
  Counter held0 = 0, held1 = 0, held2 = 0, held3 = 0;
};

template <class Storage>
__device__ __forceinline__ void write_loads(const Arrays& arrays, const Lane& lane, int parity,
                                            Node node, State state) {
  for (int channel = 0; channel < arrays.channels; ++channel) {
    arrays.loads_of<Storage>(block_lane(), parity, channel)[node] =
        Storage::narrow(load_of(lane.rules, channel, node, state), node);
  }
}

__device__ __forceinline__ bool tallies_in_block(const Arrays& arrays) {
  return arrays.tally_size() <= block_tally_room;
}

__device__ __forceinline__ void count_one(const Arrays& arrays, std::size_t position) {
  if (tallies_in_block(arrays)) {
    atomicAdd(block_tally + position, 1U);
  } else {
    atomicAdd(arrays.tallies + block_lane() * arrays.tally_size() + position, Counter{1});
  }
}

template <class View>
__device__ __forceinline__ void record_leap(const Arrays& arrays, Lane& lane, const View& view,
                                            Node node, State from, const Leap& leap) {
  const std::size_t row =
      arrays.stratum ? static_cast<std::size_t>(arrays.stratum[node]) * lane.rules.state_count : 0;
  count_one(arrays, row + leap.to);
  count_one(arrays, arrays.cells + row + from);
  if (!arrays.log) return;
  Infector infector;
  if (leap.infection != none) infector = pick_infector(lane.rules, view, lane.step, node, leap);
  arrays.log[block_lane() * arrays.log_room + atomicAdd(&lane.logged, Counter{1})] = {
      lane.step.end, node, infector.node, from, leap.to, static_cast<std::int16_t>(infector.layer)};
}

// Brings a node's other buffer up to the end of this step.
template <class Storage>
__device__ __forceinline__ void write_next(const Arrays& arrays, const Lane& lane, Node node,
                                           State state, const Leap& leap) {
  const std::size_t position = arrays.start(block_lane()) + node;
  unsigned flags = arrays.flags[position];
  if (!leap.moves && (flags & just_changed) == 0) return;

  const int next = lane.parity ^ 1;
  auto entry = Storage::entry_at(lane.step.end, lane.slots_used);
  if (leap.moves) {
    state = leap.to;
    if (lane.rules.states[state].branches) arrays.branches[position] = leap.branch;
    if (lane.rules.states[state].carrying && (flags & ever_infected) == 0) {
      flags |= ever_infected;
      count_one(arrays, arrays.tally_size() - 1);
    }
  } else {
    entry = arrays.entries_of<Storage>(block_lane(), lane.parity)[node];
  }
  arrays.states_of(block_lane(), next)[node] = state;
  arrays.entries_of<Storage>(block_lane(), next)[node] = entry;
  write_loads<Storage>(arrays, lane, next, node, state);
  arrays.flags[position] =
      static_cast<std::uint8_t>((flags & ever_infected) | (leap.moves ? just_changed : 0));
}

// Whether a node's hazards are worth working out. A node that can only be infected is screened by
// its rate, which spares it the gather of its neighbours' shedding.
__device__ __forceinline__ bool is_candidate(const Lane& lane, State state, RateCode rate,
                                             std::uint8_t byte) {
  if (!lane.rules.states[state].progressions.empty() || lane.screen_span == never) return true;
  return passes_screen(byte, screen_threshold(decode_rate(rate) * lane.screen_span));
}

// With Traversal::merge, pressure is in memory: from the merge kernel, or kept by the Markov
// engine.
template <Traversal traversal, class Storage>
__global__ void __launch_bounds__(block_threads, 4) step_kernel(const Arrays arrays) {
  Lane& lane = arrays.lanes[block_lane()];
  if (!lane.measures && !lane.leaps) return;
  const unsigned tally_size = tallies_in_block(arrays) ? arrays.tally_size() : 0;
  for (unsigned i = threadIdx.x; i < tally_size; i += block_threads) block_tally[i] = 0;
  __syncthreads();

  int largest = 0;
  Counter total = 0;
  for_each_index(arrays.active ? lane.active : arrays.nodes, [&](unsigned index, bool inside) {
    Node node = inside ? static_cast<Node>(index) : 0;
    if (inside && arrays.active) node = arrays.active[arrays.start(block_lane()) + index];
    constexpr bool holds = traversal != Traversal::merge;
    NodeView<holds, Storage> view{arrays, lane};
    const State state = view.state(node);
    const Range channels = inside ? channels_into(lane.rules, state) : Range();
    if constexpr (holds) {
      view.first_channel = channels.first;
      for (int slot = 0;; ++slot) {
        const bool wants = slot < channels.size();
        if (traversal == Traversal::thread ? !wants : __any_sync(whole_warp, wants) == 0) break;
        const Counter pressure =
            gather_row<traversal, Storage>(arrays, lane, channels.first + slot, node, wants);
        if (wants) view.hold(slot, node, pressure);
      }
    }

    const RateCode rate = inside ? step_rate(lane.rules, view, node) : RateCode{0};
    largest = greater<int>(largest, rate);
    if (!holds && arrays.rule.theta > 0) total += arrays.rule.total_term(rate);

    Leap leap;
    const bool may_move = inside && (rate > 0 || !lane.rules.states[state].progressions.empty() ||
                                     (!channels.empty() && lane.screen_span == never));
    // A block with no such node skips the draws and the hazards as one.
    if (lane.leaps && __syncthreads_or(may_move) != 0 && may_move) {
      const std::uint8_t byte =
          screen_byte(screen_words(lane.rules.key, lane.step.index, node), node);
      if (is_candidate(lane, state, rate, byte)) {
        leap = leap_node(lane.rules, view, lane.step, node, byte);
      }
    }
    if (leap.moves) record_leap(arrays, lane, view, node, state, leap);
    if (inside && lane.leaps) write_next<Storage>(arrays, lane, node, state, leap);

    if constexpr (!holds) {
      if (arrays.changes) {
        const unsigned place = warp_append(&lane.changed, leap.moves);
        if (leap.moves) arrays.changes[arrays.start(block_lane()) + place] = {node, state, leap.to};
      } else {
        for (int c = channels.first; c < channels.end; ++c) {
          arrays.pressures_of(block_lane(), c)[node] = 0;
        }
      }
    }
  });

  if (lane.measures) {
    largest = warp_max(largest);
    if (arrays.rule.theta > 0) total = warp_sum(total);
    if (warp_rank() == 0 && largest > 0) atomicMax(&lane.largest_rate, largest);
    if (warp_rank() == 0 && total > 0) atomicAdd(&lane.total_rate, total);
  }
  __syncthreads();
  for (unsigned i = threadIdx.x; i < tally_size; i += block_threads) {
    if (block_tally[i] == 0) continue;
    atomicAdd(arrays.tallies + block_lane() * arrays.tally_size() + i, Counter{block_tally[i]});
  }
}

}  // namespace flashspread

#endif
