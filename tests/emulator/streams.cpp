// Streams, launches, graphs and events. Work waits in its stream until the host asks for it.
#include <chrono>
#include <deque>
#include <map>
#include <memory>
#include <optional>
#include <thread>
#include <vector>

#include "machine.h"

namespace emulator {
namespace {

constexpr std::size_t max_parameter_bytes = 4096;  // before CUDA 12.1

using Clock = std::chrono::steady_clock;

struct Capture {
  cudaStreamCaptureMode mode;
  std::thread::id thread;
  std::vector<Operation> operations;
  std::string spoiled_by;
};

struct Stream {
  int device = 0;
  bool blocking = true;  // ordered with the default stream
  std::deque<Operation> queue;
  std::optional<Capture> capture;
};

struct Graph {
  int device;
  std::shared_ptr<const std::vector<Operation>> operations;
};

struct Event {
  int device;
  bool timed;
  cudaStream_t stream;
  // Null until recorded, then empty until the stream gets there.
  std::shared_ptr<std::optional<Clock::time_point>> time;
};

// A handle is a number that is never reused, so one that was destroyed is always refused.
template <class Handle, class Object>
struct Handles {
  std::map<Handle, Object> live;
  std::uintptr_t issued = 0;

  void create(Handle* handle, Object object) {
    require(handle, cudaErrorInvalidValue, "a null pointer for the handle");
    *handle = reinterpret_cast<Handle>(issued += 16);  // NOLINT(performance-no-int-to-ptr)
    live.emplace(*handle, std::move(object));
    ++totals.handles_in_use;
  }
  Object& operator[](Handle handle) {
    const auto found = live.find(handle);
    require(found != live.end(), cudaErrorInvalidResourceHandle, "invalid resource handle");
    return found->second;
  }
  void destroy(Handle handle) {
    require(live.erase(handle), cudaErrorInvalidResourceHandle, "invalid resource handle");
    --totals.handles_in_use;
  }
};

Handles<cudaStream_t, Stream> streams;
Handles<cudaGraph_t, Graph> graphs;
Handles<cudaGraphExec_t, Graph> executables;
Handles<cudaEvent_t, Event> events;
Stream default_streams[max_devices];

Stream& stream_of(cudaStream_t handle) {
  if (handle) return streams[handle];
  default_streams[current_device()].device = current_device();
  return default_streams[current_device()];
}

// Runs a stream's work, or only until the event has happened.
void drain(Stream& stream, const Event* until = nullptr) {
  if (stream.queue.empty()) return;
  const OpenMemory open(stream.device);
  while (!stream.queue.empty() && !(until && *until->time)) {
    try {
      if (!is_faulted(stream.device)) stream.queue.front()();
    } catch (const Failure& failure) {
      set_fault(stream.device, cudaErrorIllegalAddress, failure.detail.c_str());
    }
    stream.queue.pop_front();
  }
}

void drain_blocking_streams(int device) {
  for (auto& [handle, stream] : streams.live) {
    if (stream.device == device && stream.blocking) drain(stream);
  }
}

[[noreturn]] void spoil(Capture& capture, const char* function) {
  const std::string reason = std::string(function) + " is not permitted during graph capture";
  if (capture.spoiled_by.empty()) capture.spoiled_by = reason;
  throw Failure{cudaErrorStreamCaptureUnsupported, reason};
}

void require_unspoiled(const Capture& capture) {
  if (capture.spoiled_by.empty()) return;
  throw Failure{cudaErrorStreamCaptureInvalidated, "the capture failed: " + capture.spoiled_by};
}

void require_launch_limits(const cudaLaunchConfig_t& config) {
  const dim3 grid = config.gridDim, block = config.blockDim;
  require(grid.x && grid.y && grid.z && block.x && block.y && block.z,
          cudaErrorInvalidConfiguration, "a launch with an empty grid or block");
  require(grid.x <= INT32_MAX && grid.y <= 65535 && grid.z <= 65535, cudaErrorInvalidConfiguration,
          "a grid is limited to 2147483647 by 65535 by 65535 blocks");
  require(block.z <= 64 && 1.0 * block.x * block.y * block.z <= max_block_size,
          cudaErrorInvalidConfiguration, "a block is limited to 1024 threads, 64 of them along z");
  require(config.dynamicSmemBytes == 0 && config.numAttrs == 0, cudaErrorNotSupported,
          "the emulator has no dynamic shared memory or launch attributes");
}

}  // namespace

void enqueue(cudaStream_t handle, Operation operation) {
  Stream& stream = stream_of(handle);
  if (stream.capture) {
    require_unspoiled(*stream.capture);
    stream.capture->operations.push_back(std::move(operation));
    return;
  }
  if (!handle) {
    drain_blocking_streams(stream.device);
  } else if (stream.blocking) {
    drain(default_streams[stream.device]);
  }
  stream.queue.push_back(std::move(operation));
}

int device_of(cudaStream_t stream) { return stream_of(stream).device; }

bool is_capturing(cudaStream_t stream) { return stream_of(stream).capture.has_value(); }

void finish_stream(cudaStream_t handle) {
  Stream& stream = stream_of(handle);
  if (stream.capture) spoil(*stream.capture, "cudaStreamSynchronize");
  ++totals.synchronisations;
  if (!handle) drain_blocking_streams(stream.device);
  drain(stream);
  throw_if_faulted(stream.device);
}

void finish_device(int device) {
  drain(default_streams[device]);
  for (auto& [handle, stream] : streams.live) {
    if (stream.device == device) drain(stream);
  }
}

void forbid_in_capture(const char* function) {
  for (auto& [handle, stream] : streams.live) {
    if (!stream.capture || stream.capture->mode == cudaStreamCaptureModeRelaxed) continue;
    if (stream.capture->mode == cudaStreamCaptureModeGlobal ||
        stream.capture->thread == std::this_thread::get_id()) {
      spoil(*stream.capture, function);
    }
  }
}

cudaError_t launch(const cudaLaunchConfig_t* config, std::size_t parameter_bytes,
                   std::function<void()> kernel) {
  return call(Call::work, [&] {
    require(config, cudaErrorInvalidValue, "a null launch configuration");
    require_launch_limits(*config);
    require(parameter_bytes <= max_parameter_bytes, cudaErrorInvalidValue,
            "a kernel's parameters are limited to 4096 bytes");
    const int device = device_of(config->stream);
    require(device == current_device(), cudaErrorInvalidResourceHandle,
            "a launch into another device's stream");
    enqueue(config->stream,
            [device, grid = config->gridDim, block = config->blockDim, kernel = std::move(kernel)] {
              auto& per_device = totals.launches_per_device;
              if (per_device.size() <= static_cast<std::size_t>(device))
                per_device.resize(device + 1);
              ++per_device[device];
              ++totals.launches;
              run_grid(device, grid, block, kernel);
            });
  });
}

}  // namespace emulator

using namespace emulator;

cudaError_t cudaDeviceSynchronize() {
  return call(Call::work, [] {
    for (auto& [handle, stream] : streams.live) {
      if (stream.capture && stream.device == current_device()) {
        spoil(*stream.capture, "cudaDeviceSynchronize");
      }
    }
    ++totals.synchronisations;
    finish_device(current_device());
  });
}

cudaError_t cudaStreamCreateWithFlags(cudaStream_t* stream, unsigned flags) {
  return call(Call::work, [&] {
    require(flags <= cudaStreamNonBlocking, cudaErrorInvalidValue, "unknown stream flags");
    streams.create(stream, {current_device(), flags == cudaStreamDefault, {}, {}});
  });
}

cudaError_t cudaStreamDestroy(cudaStream_t stream) {
  return call(Call::release, [&] {
    drain(streams[stream]);
    streams.destroy(stream);
  });
}

cudaError_t cudaStreamSynchronize(cudaStream_t stream) {
  return call(Call::work, [&] {
    forbid_in_capture("cudaStreamSynchronize");
    finish_stream(stream);
  });
}

cudaError_t cudaStreamBeginCapture(cudaStream_t stream, cudaStreamCaptureMode mode) {
  return call(Call::work, [&] {
    require(stream, cudaErrorStreamCaptureUnsupported, "the default stream cannot be captured");
    require(!is_capturing(stream), cudaErrorIllegalState, "the stream is being captured already");
    streams[stream].capture = Capture{mode, std::this_thread::get_id(), {}, {}};
  });
}

cudaError_t cudaStreamEndCapture(cudaStream_t handle, cudaGraph_t* graph) {
  if (graph) *graph = nullptr;
  return call(Call::release, [&] {
    Stream& stream = stream_of(handle);
    if (!stream.capture) throw Failure{cudaErrorIllegalState, "the stream is not being captured"};
    Capture capture = std::move(*stream.capture);
    stream.capture.reset();
    require(capture.mode == cudaStreamCaptureModeRelaxed ||
                capture.thread == std::this_thread::get_id(),
            cudaErrorStreamCaptureWrongThread, "a capture must end on the thread that began it");
    require_unspoiled(capture);
    throw_if_faulted(current_device());
    graphs.create(graph, {stream.device,
                          std::make_shared<std::vector<Operation>>(std::move(capture.operations))});
    ++totals.captures;
  });
}

cudaError_t cudaGraphInstantiateWithFlags(cudaGraphExec_t* executable, cudaGraph_t graph,
                                          unsigned long long flags) {
  return call(Call::work, [&] {
    require(flags == 0, cudaErrorNotSupported, "the emulator has no instantiation flags");
    executables.create(executable, graphs[graph]);
  });
}

cudaError_t cudaGraphLaunch(cudaGraphExec_t executable, cudaStream_t handle) {
  return call(Call::work, [&] {
    const Graph& graph = executables[executable];
    Stream& stream = stream_of(handle);
    if (stream.capture) spoil(*stream.capture, "cudaGraphLaunch");
    require(graph.device == stream.device, cudaErrorInvalidValue,
            "a graph launched into another device's stream");
    ++totals.graph_launches;
    enqueue(handle, [graph] {
      for (const Operation& operation : *graph.operations) {
        if (!is_faulted(graph.device)) operation();
      }
    });
  });
}

cudaError_t cudaGraphDestroy(cudaGraph_t graph) {
  return call(Call::release, [&] { graphs.destroy(graph); });
}

cudaError_t cudaGraphExecDestroy(cudaGraphExec_t executable) {
  return call(Call::release, [&] { executables.destroy(executable); });
}

cudaError_t cudaEventCreate(cudaEvent_t* event) {
  return cudaEventCreateWithFlags(event, cudaEventDefault);
}

cudaError_t cudaEventCreateWithFlags(cudaEvent_t* event, unsigned flags) {
  return call(Call::work, [&] {
    events.create(event, {current_device(), !(flags & cudaEventDisableTiming), nullptr, nullptr});
  });
}

cudaError_t cudaEventRecord(cudaEvent_t handle, cudaStream_t stream) {
  return call(Call::work, [&] {
    Event& event = events[handle];
    require(event.device == device_of(stream), cudaErrorInvalidResourceHandle,
            "an event recorded in another device's stream");
    require(!is_capturing(stream), cudaErrorNotSupported, "the emulator cannot capture an event");
    event.stream = stream;
    event.time = std::make_shared<std::optional<Clock::time_point>>();
    enqueue(stream, [time = event.time] { *time = Clock::now(); });
  });
}

cudaError_t cudaEventSynchronize(cudaEvent_t handle) {
  return call(Call::work, [&] {
    forbid_in_capture("cudaEventSynchronize");
    const Event& event = events[handle];
    ++totals.synchronisations;
    if (event.time && !*event.time) {
      drain(event.stream ? streams[event.stream] : default_streams[event.device], &event);
    }
    throw_if_faulted(event.device);
  });
}

cudaError_t cudaEventElapsedTime(float* milliseconds, cudaEvent_t start, cudaEvent_t end) {
  return call(Call::work, [&] {
    require(milliseconds, cudaErrorInvalidValue, "a null pointer for the time");
    const auto time_of = [](const Event& event) {
      require(event.time && event.timed, cudaErrorInvalidResourceHandle,
              "an event that was not recorded, or keeps no time");
      if (!*event.time) throw Failure{cudaErrorNotReady, "device not ready"};
      return **event.time;
    };
    const auto elapsed = time_of(events[end]) - time_of(events[start]);
    *milliseconds = std::chrono::duration<float, std::milli>(elapsed).count();
  });
}

cudaError_t cudaEventDestroy(cudaEvent_t event) {
  return call(Call::release, [&] { events.destroy(event); });
}
