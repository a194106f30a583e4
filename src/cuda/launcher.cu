#include "launcher.cuh"
#include "plan.cuh"
#include "upkeep.cuh"

namespace flashspread {

cudaError_t probe_kernels() {
  cudaFuncAttributes attributes{};
  return cudaFuncGetAttributes(&attributes, plan_kernel);
}

Launcher::Launcher(Queue& queue, const Arrays& arrays, const CudaOptions& options,
                   int multiprocessors, std::size_t arcs)
    : queue_(queue), arrays_(arrays), mixed_(options.mixed), batch_(options.batch), arcs_(arcs) {
  const bool by_thread = options.traversal == Traversal::thread;
  with_storage(mixed_, [&](auto storage) {
    using Storage = decltype(storage);
    step_ = step_kernel<Traversal::merge, Storage>;
    if (arrays.changes) {
      dense_ = by_thread ? dense_kernel<Traversal::thread> : dense_kernel<Traversal::warp>;
    } else if (options.traversal == Traversal::merge) {
      merge_ = merge_kernel<Storage>;
    } else {
      step_ = by_thread ? step_kernel<Traversal::thread, Storage>
                        : step_kernel<Traversal::warp, Storage>;
    }
  });
  int blocks = 0;
  check(cudaOccupancyMaxActiveBlocksPerMultiprocessor(&blocks, step_, block_threads, 0),
        "sizing a grid");
  resident_blocks_ = static_cast<unsigned>(greater(blocks, 1) * multiprocessors);
}

// As many blocks as the device holds at once, shared among the lanes. Kernels stride over the rest.
dim3 Launcher::grid_for(std::size_t threads, int lanes) const {
  const std::size_t needed = (threads + block_threads - 1) / block_threads;
  const std::size_t share = resident_blocks_ / lanes;
  return {static_cast<unsigned>(greater<std::size_t>(lesser(needed, share), 1)),
          static_cast<unsigned>(lanes)};
}

void Launcher::launch_place(int lane, const NodeRecord* records, unsigned count,
                            const NodeRecord& common) {
  queue_.launch(mixed_ ? place_kernel<MixedStorage> : place_kernel<FullStorage>, grid_for(count, 1),
                block_threads, arrays_, lane, records, count, common);
}

void Launcher::fill(int lane, const NodeRecord& common) {
  launch_place(lane, nullptr, arrays_.nodes, common);
}

void Launcher::place(int lane, const NodeRecord* records, unsigned count) {
  launch_place(lane, records, count, {});
}

void Launcher::refresh() {
  queue_.launch(mixed_ ? refresh_kernel<MixedStorage> : refresh_kernel<FullStorage>,
                grid_for(arrays_.nodes, arrays_.lane_count), block_threads, arrays_);
}

void Launcher::launch_plan(bool opens_batch) {
  const dim3 grid((arrays_.lane_count + warp_threads - 1) / warp_threads);
  queue_.launch(plan_kernel, grid, warp_threads, arrays_, opens_batch);
}

void Launcher::launch_batch() {
  const auto launch = [&](Kernel kernel, std::size_t threads) {
    queue_.launch(kernel, grid_for(threads, arrays_.lane_count), block_threads, arrays_);
  };
  launch_plan(true);
  if (arrays_.active) launch(compact_kernel, arrays_.nodes);
  for (int step = 0; step < batch_; ++step) {
    if (merge_) launch(merge_, arcs_ / (merge_span / warp_threads));
    if (dense_) {  // a Markov step first updates pressure and measures the rates, and then leaps
      launch(dense_, arrays_.nodes);
      launch(sparse_kernel, arrays_.nodes);
      launch(step_, arrays_.nodes);
      launch_plan(false);
    }
    launch(step_, arrays_.nodes);
    launch_plan(false);
  }
}

void Launcher::run_batch() {
  if (batch_ == 1) {
    launch_batch();
    return;
  }
  if (!graph_) graph_ = queue_.capture([this] { launch_batch(); });
  queue_.replay(graph_);
}

}  // namespace flashspread
