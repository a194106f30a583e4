// Warp primitives and the loops that keep a warp whole. All 32 threads must call each of these.
#ifndef FLASHSPREAD_CUDA_WARP_CUH
#define FLASHSPREAD_CUDA_WARP_CUH

#include <cuda_runtime.h>

#include "layout.cuh"

namespace flashspread {

constexpr unsigned whole_warp = 0xFFFFFFFF;

__device__ __forceinline__ int warp_rank() { return static_cast<int>(threadIdx.x % warp_threads); }
__device__ __forceinline__ int block_lane() { return static_cast<int>(blockIdx.y); }

// Every thread gets the result.
__device__ __forceinline__ Counter warp_sum(Counter value) {
  for (int distance = warp_threads / 2; distance > 0; distance /= 2) {
    value += __shfl_xor_sync(whole_warp, value, distance);
  }
  return value;
}

__device__ __forceinline__ int warp_max(int value) {
  for (int distance = warp_threads / 2; distance > 0; distance /= 2) {
    value = greater(value, __shfl_xor_sync(whole_warp, value, distance));
  }
  return value;
}

// Sums over each run of threads with one key. The first thread of a run holds its sum.
__device__ __forceinline__ Counter segment_sum(Counter value, Node key) {
  for (int distance = 1; distance < warp_threads; distance *= 2) {
    const Counter later = __shfl_down_sync(whole_warp, value, distance);
    const Node later_key = __shfl_down_sync(whole_warp, key, distance);
    if (warp_rank() + distance < warp_threads && later_key == key) value += later;
  }
  return value;
}

// The next free place in a list, for each thread that `wants` one: one atomic for the warp.
__device__ __forceinline__ unsigned warp_append(unsigned* size, bool wants) {
  const unsigned wanting = __ballot_sync(whole_warp, wants);
  if (wanting == 0) return 0;
  unsigned first = 0;
  if (warp_rank() == 0) first = atomicAdd(size, static_cast<unsigned>(__popc(wanting)));
  first = __shfl_sync(whole_warp, first, 0);
  return first + __popc(wanting & ((1U << warp_rank()) - 1));
}

// A grid-stride loop in which every thread of a block goes round equally often, so that the body
// may hold barriers and shuffles. Threads past the end are called with `inside` false. Counts are
// below 2^31 and grids far smaller, so the unsigned index cannot wrap.
template <class Body>
__device__ __forceinline__ void for_each_index(unsigned count, Body body) {
  for (unsigned first = blockIdx.x * block_threads; first < count;
       first += gridDim.x * block_threads) {
    hold_loads();
    body(first + threadIdx.x, first + threadIdx.x < count);
  }
}

// The same with a warp for each index.
template <class Body>
__device__ __forceinline__ void for_each_by_warp(unsigned count, Body body) {
  constexpr unsigned warps = block_threads / warp_threads;
  for (unsigned index = blockIdx.x * warps + threadIdx.x / warp_threads; index < count;
       index += gridDim.x * warps) {
    body(index);
  }
}

}  // namespace flashspread

#endif
