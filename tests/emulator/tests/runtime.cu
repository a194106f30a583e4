// The host's side: devices, memory, streams, graphs and events.
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <thread>

#include "harness.h"

namespace {

__global__ void add(int* total, int step) { atomicAdd(total, step); }
__global__ void nothing() {}
__global__ void wide(std::array<char, 4097>) {}

}  // namespace

TEST(no_devices_looks_like_no_driver) {
  set("DEVICES", "0");
  int count = -1, version = -1;
  expect_error(cudaGetDeviceCount(&count), cudaErrorInsufficientDriver);
  ok(cudaDriverGetVersion(&version));
  expect(count == -1 && version == 0);
}

TEST(a_forked_child_cannot_use_cuda) {
  int count = 0, status = 0;
  ok(cudaGetDeviceCount(&count));
  const pid_t child = fork();
  if (child == 0) _exit(cudaGetDeviceCount(&count));
  waitpid(child, &status, 0);
  expect(WEXITSTATUS(status) == cudaErrorInitializationError);
}

TEST(launch_limits_are_enforced) {
  for (dim3 grid : {dim3(0), dim3(1, 65536), dim3(1, 1, 65536), dim3(1U << 31)}) {
    expect_error(launch(nullptr, grid, 1, nothing), cudaErrorInvalidConfiguration);
  }
  for (dim3 block : {dim3(0), dim3(1025), dim3(32, 33), dim3(1, 1, 65)}) {
    expect_error(launch(nullptr, 1, block, nothing), cudaErrorInvalidConfiguration);
  }
  expect_error(launch(nullptr, 1, 1, wide, std::array<char, 4097>{}), cudaErrorInvalidValue);
  expect_error(cudaGetLastError(), cudaErrorInvalidValue);
  ok(cudaGetLastError());
  ok(run({1, 65535}, 1, nothing));
  ok(run(1, 1024, nothing));
}

TEST(the_host_cannot_touch_device_memory) {
  const Buffer buffer(1);
  ok(run(1, 1, add, buffer.data, 1));
  expect(*static_cast<volatile int*>(buffer.data) != 0);
  expect_error(cudaDeviceSynchronize(), cudaErrorIllegalAddress, "host touched device memory");
}

TEST(a_copy_must_match_its_memory) {
  const Buffer buffer(2);
  int host[3] = {};
  expect_error(cudaMemcpy(host, buffer.data, 12, cudaMemcpyDeviceToHost), cudaErrorInvalidValue);
  expect_error(cudaMemcpy(host, buffer.data, 8, cudaMemcpyHostToDevice), cudaErrorInvalidValue);
  expect_error(cudaMemsetAsync(host, 0, 4), cudaErrorInvalidValue);
  expect_error(cudaFree(buffer.data + 1), cudaErrorInvalidValue);
  expect_error(cudaFreeHost(buffer.data), cudaErrorInvalidValue);
}

TEST(work_waits_for_a_synchronise) {
  const Stream stream, other;
  const Buffer buffer(1);
  int *pinned = nullptr, pageable = 5;
  ok(cudaMallocHost(&pinned, 8));
  pinned[0] = pinned[1] = 1;
  ok(cudaMemcpyAsync(buffer.data, pinned, 4, cudaMemcpyHostToDevice, stream));
  ok(launch(stream, 1, 1, add, buffer.data, 10));
  ok(cudaMemcpyAsync(pinned + 1, buffer.data, 4, cudaMemcpyDeviceToHost, stream));
  pinned[0] = 2;
  ok(cudaStreamSynchronize(other));
  expect(pinned[1] == 1 && emulator::statistics().launches == 0);
  ok(cudaStreamSynchronize(stream));
  expect(pinned[1] == 12);
  ok(cudaFreeHost(pinned));

  ok(cudaMemcpyAsync(buffer.data, &pageable, 4, cudaMemcpyHostToDevice, stream));
  pageable = 6;
  ok(cudaMemcpyAsync(&pageable, buffer.data, 4, cudaMemcpyDeviceToHost, stream));
  expect(pageable == 5 && emulator::statistics().bytes_to_device == 8);
}

TEST(a_graph_freezes_its_arguments_and_grid) {
  const Stream stream;
  const Buffer total(1);
  total.zero();
  ok(cudaDeviceSynchronize());
  cudaGraph_t graph = nullptr;
  cudaGraphExec_t executable = nullptr;
  int step = 3;
  cudaLaunchConfig_t config = {2, 5, 0, stream, nullptr, 0};
  ok(cudaStreamBeginCapture(stream, cudaStreamCaptureModeThreadLocal));
  ok(cudaLaunchKernelEx(&config, add, total.data, step));
  step = 100;
  config.gridDim = 7;
  ok(cudaStreamEndCapture(stream, &graph));
  ok(cudaGraphInstantiateWithFlags(&executable, graph, 0));
  ok(cudaGraphDestroy(graph));
  for (int replay = 0; replay < 2; ++replay) ok(cudaGraphLaunch(executable, stream));
  ok(cudaGraphExecDestroy(executable));
  ok(cudaStreamSynchronize(stream));
  expect(total.read()[0] == 60);
  expect_error(cudaGraphLaunch(executable, stream), cudaErrorInvalidResourceHandle);
  const emulator::Statistics totals = emulator::statistics();
  expect(totals.captures == 1 && totals.graph_launches == 2 && totals.launches == 2);
}

TEST(a_forbidden_call_spoils_a_capture) {
  const Stream stream;
  const Buffer buffer(1);
  int host = 0, *more = nullptr;
  const std::function<cudaError_t()> forbidden[] = {
      [&] { return cudaStreamSynchronize(stream); },
      [&] { return cudaDeviceSynchronize(); },
      [&] { return cudaMalloc(&more, 4); },
      [&] { return cudaMallocHost(&more, 4); },
      [&] { return cudaFree(buffer.data); },
      [&] { return cudaMemcpy(&host, buffer.data, 4, cudaMemcpyDeviceToHost); }};
  for (const auto& call : forbidden) {
    cudaGraph_t graph = nullptr;
    ok(cudaStreamBeginCapture(stream, cudaStreamCaptureModeThreadLocal));
    expect_error(call(), cudaErrorStreamCaptureUnsupported, "during graph capture");
    expect_error(launch(stream, 1, 1, nothing), cudaErrorStreamCaptureInvalidated);
    expect_error(cudaStreamEndCapture(stream, &graph), cudaErrorStreamCaptureInvalidated);
    ok(cudaStreamSynchronize(stream));
  }
  expect_error(cudaStreamBeginCapture(nullptr, cudaStreamCaptureModeThreadLocal),
               cudaErrorStreamCaptureUnsupported);
}

TEST(only_a_global_capture_binds_other_threads) {
  const Stream stream;
  for (auto mode : {cudaStreamCaptureModeThreadLocal, cudaStreamCaptureModeGlobal}) {
    cudaGraph_t graph = nullptr;
    cudaError_t freed = cudaErrorUnknown;
    ok(cudaStreamBeginCapture(stream, mode));
    std::thread([&] { freed = cudaFree(nullptr); }).join();
    expect((freed == cudaSuccess) == (mode == cudaStreamCaptureModeThreadLocal));
    expect((cudaStreamEndCapture(stream, &graph) == cudaSuccess) == (freed == cudaSuccess));
    if (graph) ok(cudaGraphDestroy(graph));
  }
}

TEST(an_event_waits_only_for_the_work_before_it) {
  const Stream stream;
  cudaEvent_t start = nullptr, end = nullptr;
  float milliseconds = -1;
  ok(cudaEventCreate(&start));
  ok(cudaEventCreate(&end));
  expect_error(cudaEventElapsedTime(&milliseconds, start, end), cudaErrorInvalidResourceHandle);
  for (cudaEvent_t event : {start, end}) {
    ok(cudaEventRecord(event, stream));
    ok(launch(stream, 4, 256, nothing));
  }
  expect_error(cudaEventElapsedTime(&milliseconds, start, end), cudaErrorNotReady);
  ok(cudaEventSynchronize(end));
  ok(cudaEventElapsedTime(&milliseconds, start, end));
  expect(milliseconds > 0 && emulator::statistics().launches == 1);
  for (cudaEvent_t event : {start, end}) ok(cudaEventDestroy(event));
}

TEST(a_device_cannot_use_the_memory_or_streams_of_another) {
  set("DEVICES", "2");
  const Stream stream;
  const Buffer buffer(1);
  expect_error(cudaSetDevice(2), cudaErrorInvalidDevice);
  ok(cudaSetDevice(1));
  expect_error(cudaMemsetAsync(buffer.data, 0, 4), cudaErrorInvalidValue, "another device");
  expect_error(launch(stream, 1, 1, nothing), cudaErrorInvalidResourceHandle);
  expect_error(run(1, 1, add, buffer.data, 1), cudaErrorIllegalAddress, "another device");
}

TEST(each_host_thread_has_its_own_device) {
  set("DEVICES", "3");
  std::vector<int> totals(3);
  std::vector<std::thread> threads;
  for (int device = 0; device < 3; ++device) {
    threads.emplace_back([&totals, device] {
      ok(cudaSetDevice(device));
      const Buffer total(1);
      total.zero();
      for (int turn = 0; turn < 50 + device; ++turn) ok(run(2, 50, add, total.data, 1));
      totals[device] = total.read()[0];
    });
  }
  for (std::thread& thread : threads) thread.join();
  expect(totals == std::vector<int>{5000, 5100, 5200});
  expect(emulator::statistics().launches_per_device == std::vector<std::size_t>{50, 51, 52});
}

TEST(memory_is_limited_and_accounted_for) {
  set("MEMORY", "1e3");
  {
    const Buffer buffer(200);
    std::size_t free = 0, total = 0;
    int* more = nullptr;
    ok(cudaMemGetInfo(&free, &total));
    expect(free == 200 && total == 1000 && emulator::statistics().bytes_in_use == 800);
    expect_error(cudaMalloc(&more, 201), cudaErrorMemoryAllocation);
    const Buffer rest(50);
  }
  const emulator::Statistics totals = emulator::statistics();
  expect(totals.bytes_in_use == 0 && totals.peak_bytes == 1000 && totals.handles_in_use == 0);
}

TEST(the_chosen_allocation_or_call_fails_once) {
  int* data = nullptr;
  set("FAIL_ALLOCATION", "2");
  const Buffer first(1);
  expect_error(cudaMalloc(&data, 4), cudaErrorMemoryAllocation);
  const Buffer third(1);
  set("FAIL_CALL", "2");
  ok(cudaDeviceSynchronize());
  ok(cudaFree(nullptr));
  expect_error(cudaDeviceSynchronize(), cudaErrorUnknown, "FAIL_CALL");
  ok(cudaDeviceSynchronize());
}
