// The lanes that one device takes forward together, with their memory, stream and graph.
//
// Between calls the device is idle, and the host's copy of each Lane is the true one.
#ifndef FLASHSPREAD_CUDA_BATCH_CUH
#define FLASHSPREAD_CUDA_BATCH_CUH

#include <optional>

#include "launcher.cuh"
#include "resident.cuh"

namespace flashspread {

// What a lane's engine is told while the batch runs.
class LaneOwner {
 public:
  virtual ~LaneOwner() = default;

  // After each replay, with the Lane up to date. It must clear the lane's obstacle.
  virtual void replayed() = 0;

  // What has been counted since the last call: see Arrays::tallies.
  virtual void counted(const Counter* tallies) = 0;
};

class Batch {
 public:
  Batch(const Blueprint& blueprint, const Resident& resident, const WeightScales& weights,
        int lanes);

  static double bytes(const Blueprint& blueprint, int lanes);

  const Arrays& arrays() const { return arrays_; }
  Lane& lane(int index) { return lanes_[index]; }
  void set_owner(int index, LaneOwner* owner) { owners_[index] = owner; }

  // Points a lane's rules at these controls, on the device.
  void bind(int index, const SharedControls& controls, const RunKey& key);

  // Gives every node of a lane one record, and drops what the lane had counted.
  void fill(int index, const NodeRecord& common);

  // Writes record(0) to record(count - 1).
  void place(int index, std::size_t count, const std::function<NodeRecord(std::size_t)>& record,
             const Monitor& monitor);

  template <class T>
  std::vector<T> read(const T* device, std::size_t count) {
    use_device(resident_.device);
    std::vector<T> host(count);
    queue_.fetch(host.data(), device, count);
    queue_.wait();
    return host;
  }

  template <class T>
  void write(T* device, const std::vector<T>& host) {
    use_device(resident_.device);
    queue_.send(device, host.data(), host.size());
    queue_.wait();
  }

  void request_run() { requested_ = true; }

  // Takes every lane to its `until`, if a run has been requested since the last.
  void run();

 private:
  void replay_until_idle();
  void collect();

  const Blueprint& blueprint_;
  const Resident& resident_;
  const WeightScales& weights_;
  Arena arena_;
  Arrays arrays_{};
  NodeRecord* staging_ = nullptr;
  Lane* lanes_ = nullptr;  // these two are page-locked
  Counter* tallies_ = nullptr;
  std::vector<std::shared_ptr<const DeviceControls>> controls_;  // [lane]
  std::shared_ptr<const DeviceControls> latest_controls_;
  std::vector<LaneOwner*> owners_;
  Queue queue_;  // after the memory, so that it is drained before that is freed
  std::optional<Launcher> launcher_;
  bool requested_ = false, has_counts_ = false;
};

}  // namespace flashspread

#endif
