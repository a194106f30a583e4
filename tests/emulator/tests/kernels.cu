// Sound kernels give CUDA's documented results in every order, and faulty ones are caught.
#include <algorithm>
#include <numeric>

#include "harness.h"

namespace {

constexpr unsigned all_lanes = 0xffffffff;

__shared__ int partial[8];

// Each block adds up its threads' numbers.
__global__ void block_sum(int* sums, bool with_barrier) {
  int sum = threadIdx.x;
  for (int offset = 16; offset > 0; offset /= 2) sum += __shfl_down_sync(all_lanes, sum, offset);
  if (threadIdx.x % 32 == 0) partial[threadIdx.x / 32] = sum;
  if (with_barrier) __syncthreads();
  if (threadIdx.x == 128) {
    sums[blockIdx.y * gridDim.x + blockIdx.x] = std::accumulate(partial, partial + 8, 0U);
  }
}

__global__ void warp_functions(int* out) {
  const int lane = threadIdx.x % 32;
  int* mine = out + threadIdx.x * 10;
  mine[0] = __shfl_sync(all_lanes, lane, 35);
  mine[1] = __shfl_sync(all_lanes, lane, 9, 8);
  mine[2] = __shfl_up_sync(all_lanes, lane, 3, 16);
  mine[3] = __shfl_down_sync(all_lanes, lane + 0.5, 3, 16) * 2;
  mine[4] = __shfl_xor_sync(all_lanes, 1LL * lane << 40, 16, 16) >> 40;
  mine[5] = __ballot_sync(all_lanes, lane % 4 == 1 ? 2 : 0);
  mine[6] = __any_sync(all_lanes, threadIdx.x == 40);
  mine[7] = __syncthreads_or(threadIdx.x == 40);
  mine[8] = __syncthreads_or(0);
  mine[9] = __shfl_xor_sync(lane < 16 ? 0xffff : 0xffff0000, lane, 1);
}

__global__ void take_turns(int* turns) {
  turns[1 + atomicAdd(turns, 1)] = blockIdx.x * blockDim.x + threadIdx.x;
}

__global__ void vote_after_exits(int* out) {
  if (threadIdx.x % 2 == 0) *out = __ballot_sync(all_lanes, 1);
}

__global__ void exit_before_barrier() {
  if (threadIdx.x != 7) __syncthreads();
}

__global__ void two_barriers() {
  if (threadIdx.x < 32) {
    __syncthreads();
  } else {
    __syncthreads();
  }
}

__global__ void mismatched_meeting() {
  if (threadIdx.x == 3) {
    __syncwarp();
  } else {
    __ballot_sync(all_lanes, 1);
  }
}

__global__ void shuffle_in_half(unsigned mask, int width) {
  if (threadIdx.x < 16) __shfl_down_sync(mask, 1, 1, width);
}

__global__ void read_then_write_shared(int* out) { out[blockIdx.x] = std::exchange(partial[0], 1); }

// Without the sanitizers, which would stop the program before the emulator could report.
#define UNCHECKED __attribute__((no_sanitize("address", "undefined")))
UNCHECKED __global__ void store(int* data, int index) { data[index] = 0; }
UNCHECKED __global__ void divide(int* data, int divisor) { *data /= divisor; }
UNCHECKED __global__ void recurse(int depth) {
  volatile char frame[512] = {};
  if (depth > 0) recurse(depth - 1);
  frame[1] = frame[0];
}

template <class Kernel, class... Arguments>
void expect_fault(cudaError_t code, const char* words, int threads, Kernel kernel,
                  Arguments... arguments) {
  for (const char* order : orders) {
    set("ORDER", order);
    expect_error(run(2, threads, kernel, arguments...), code, words);
    emulator::reset();
  }
}

}  // namespace

TEST(a_reduction_is_right_only_with_its_barrier) {
  const Buffer sums(6);
  for (const char* order : orders) {
    set("ORDER", order);
    for (bool with_barrier : {true, false}) {
      sums.zero();
      ok(run({3, 2}, 256, block_sum, sums.data, with_barrier));
      expect((sums.read() == std::vector<int>(6, 255 * 128)) == with_barrier, order);
    }
  }
}

TEST(warp_functions_give_the_documented_values) {
  const Buffer out(640);
  for (const char* order : orders) {
    set("ORDER", order);
    ok(run(1, 64, warp_functions, out.data));
    std::vector<int> expected;
    for (int thread = 0; thread < 64; ++thread) {
      const int lane = thread % 32;
      expected.insert(expected.end(), {3, lane / 8 * 8 + 1, lane % 16 < 3 ? lane : lane - 3,
                                       2 * (lane % 16 < 13 ? lane + 3 : lane) + 1, lane % 16,
                                       0x22222222, thread >= 32, 1, 0, lane ^ 1});
    }
    expect(out.read() == expected, order);
  }
}

TEST(a_ballot_leaves_out_lanes_that_have_exited) {
  const Buffer out(1);
  for (const char* order : orders) {
    set("ORDER", order);
    ok(run(1, 20, vote_after_exits, out.data));
    expect(out.read()[0] == 0x55555, order);
  }
}

TEST(threads_and_blocks_run_in_the_order_asked_for) {
  const Buffer turns(121);
  const auto turns_in = [&](const char* order) {
    set("ORDER", order);
    emulator::reset();
    turns.zero();
    ok(run(3, 40, take_turns, turns.data));
    const std::vector<int> all = turns.read();
    return std::vector<int>(all.begin() + 1, all.end());
  };
  std::vector<int> rising(120);
  std::iota(rising.begin(), rising.end(), 0);
  expect(turns_in("forward") == rising);
  expect(turns_in("backward") == std::vector<int>(rising.rbegin(), rising.rend()));
  const std::vector<int> random = turns_in("random:1");
  expect(random != rising && std::is_permutation(random.begin(), random.end(), rising.begin()));
  expect(random == turns_in("random:1") && random != turns_in("random:2"));
  set("ORDER", "sideways");
  expect_error(cudaDeviceSynchronize(), cudaErrorInvalidValue, "FLASHSPREAD_EMULATOR_ORDER");
}

TEST(a_divergent_barrier_is_caught) {
  expect_fault(cudaErrorLaunchFailure, "exited without reaching", 64, exit_before_barrier);
  expect_fault(cudaErrorLaunchFailure, "and others at", 64, two_barriers);
}

TEST(a_deadlock_in_a_warp_is_caught) {
  expect_fault(cudaErrorLaunchFailure, "deadlock", 32, mismatched_meeting);
}

TEST(a_shuffle_must_read_a_live_lane_of_its_mask) {
  ok(run(1, 32, shuffle_in_half, 0xffff, 16));
  expect_fault(cudaErrorLaunchFailure, "lane 16, which has exited", 32, shuffle_in_half, ~0U, 32);
  expect_fault(cudaErrorLaunchFailure, "is not in the mask", 32, shuffle_in_half, 0xffff, 32);
  expect_fault(cudaErrorLaunchFailure, "not in its own mask", 32, shuffle_in_half, 0xfffe, 16);
  expect_fault(cudaErrorLaunchFailure, "width 12", 32, shuffle_in_half, 0xffff, 12);
}

TEST(memory_starts_poisoned) {
  const Buffer out(3);
  expect(out.read() == std::vector<int>(3, poisoned));
  out.zero();
  ok(run(3, 1, read_then_write_shared, out.data));
  expect(out.read() == std::vector<int>(3, poisoned));
}

TEST(a_bad_access_is_an_error_and_not_a_crash) {
  const Buffer buffer(60);
  int* freed = Buffer(1).data;
  expect_fault(cudaErrorIllegalAddress, "outside an allocation", 1, store, buffer.data, 64);
  expect_fault(cudaErrorIllegalAddress, "freed memory", 1, store, freed, 0);
  expect_fault(cudaErrorIllegalAddress, "illegal", 1, store, nullptr, 0);
  expect_fault(cudaErrorIllegalAddress, "stack", 1, recurse, 10000);
#ifdef __x86_64__
  expect_fault(cudaErrorLaunchFailure, "by zero", 1, divide, buffer.data, 0);
#endif
  ok(run(1, 1, store, buffer.data, 59));
}

TEST(a_write_into_the_padding_is_caught) {
  for (int index : {-1, 60}) {
    emulator::reset();
    const Buffer buffer(60);
    expect_error(run(1, 1, store, buffer.data, index), cudaErrorIllegalAddress, "just outside");
  }
}

TEST(a_fault_is_sticky_on_its_own_device) {
  set("DEVICES", "2");
  expect_error(run(1, 64, two_barriers), cudaErrorLaunchFailure);
  expect_error(cudaGetLastError(), cudaErrorLaunchFailure);
  expect_error(cudaGetLastError(), cudaErrorLaunchFailure);
  int* data = nullptr;
  expect_error(cudaMalloc(&data, 4), cudaErrorLaunchFailure, "divergent barrier");
  ok(cudaSetDevice(1));
  ok(run(1, 32, two_barriers));
}

TEST(shuffles_miscompute_on_demand) {
  const Buffer sums(1);
  set("MISCOMPUTE", "1");
  ok(run(1, 256, block_sum, sums.data, true));
  expect(sums.read()[0] != 255 * 128);
}
