#include "background.h"

#include <chrono>
#include <future>
#include <vector>

namespace flashspread {
namespace {

// Unlike Rcpp::checkUserInterrupt(), this lets a time limit's error through as itself.
void check_interrupt() {
  Rcpp::unwindProtect([]() -> SEXP {
    R_CheckUserInterrupt();
    return R_NilValue;
  });
}

}  // namespace

// No thread outlives its call, so a child of mclapply() misses none of its parent's.
void run_in_background(int workers, const std::function<void(int, Monitor&)>& work,
                       SEXP on_progress) {
  Monitor monitor;
  const auto guarded = [&](int worker) {
    try {
      work(worker, monitor);
    } catch (const Cancelled&) {
      return;  // whoever cancelled has the error to raise
    } catch (...) {
      monitor.cancel();
      throw;
    }
  };

  std::vector<std::future<void>> threads;  // each waits for its thread when it is destroyed
  threads.reserve(workers);
  try {
    for (int worker = 0; worker < workers; ++worker) {
      threads.push_back(std::async(std::launch::async, guarded, worker));
    }
    for (auto& thread : threads) {
      while (thread.wait_for(std::chrono::milliseconds(50)) != std::future_status::ready) {
        check_interrupt();
        if (on_progress == R_NilValue) continue;
        const Rcpp::Function report(on_progress);
        report(monitor.progress());
      }
      thread.get();
    }
  } catch (...) {
    monitor.cancel();
    throw;
  }
}

}  // namespace flashspread
