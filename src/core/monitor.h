// How long work reports its progress and learns that it should stop, without calling R.
#ifndef FLASHSPREAD_CORE_MONITOR_H
#define FLASHSPREAD_CORE_MONITOR_H

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <exception>

namespace flashspread {

struct Cancelled : std::exception {
  const char* what() const noexcept override { return "The work was cancelled."; }
};

class Monitor {
 public:
  void cancel() { cancelled_.store(true, std::memory_order_relaxed); }
  bool cancelled() const { return cancelled_.load(std::memory_order_relaxed); }

  // Long loops call this every few milliseconds.
  void check() const {
    if (cancelled()) throw Cancelled();
  }

  // The same for a tight loop, which passes its index.
  void check_at(std::size_t index) const {
    if (index % 65536 == 65535) check();
  }

  // Progress is counted in whatever unit the work and its caller agree on, such as runs.
  void add_progress(double amount) {
    done_.fetch_add(static_cast<std::int64_t>(amount * grain), std::memory_order_relaxed);
  }
  double progress() const {
    return static_cast<double>(done_.load(std::memory_order_relaxed)) / grain;
  }

 private:
  static constexpr double grain = 0x1p30;
  std::atomic<bool> cancelled_{false};
  alignas(64) std::atomic<std::int64_t> done_{0};  // apart, so that writing it slows no check
};

}  // namespace flashspread

#endif
