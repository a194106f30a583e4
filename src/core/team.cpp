#include "team.h"

#include <algorithm>
#include <chrono>
#include <system_error>
#include <utility>

namespace flashspread {
namespace {

using Clock = std::chrono::steady_clock;

// Waking a helper takes about as long as a phase, so it stays up this long for the next.
constexpr std::chrono::milliseconds patience{2};

// Whether ready() came true before the time ran out.
template <class Ready>
bool spin_until(Ready ready, Clock::duration most) {
  for (int spins = 0; spins < 2000; ++spins) {
    if (ready()) return true;
  }
  for (const auto start = Clock::now(); !ready(); std::this_thread::yield()) {
    if (Clock::now() - start > most) return false;
  }
  return true;
}

}  // namespace

int useful_threads(Node nodes, int threads) {
  constexpr Node least_nodes_per_thread = 1 << 15;
  return std::clamp(nodes / least_nodes_per_thread, 1, threads);
}

Team::~Team() {
  dismissed_ = true;
  wake_helpers();
  for (std::thread& helper : helpers_) helper.join();
}

void Team::hire_helpers() {
  try {
    for (int thread = 1; thread < parts(); ++thread)
      helpers_.emplace_back(&Team::help, this, thread);
  } catch (const std::system_error&) {
    return;  // the threads that there are will claim every part
  }
}

void Team::help(int thread) {
  for (std::uint64_t seen = 0; !dismissed_;) {
    await_round(seen);
    seen = round_;
    claim_parts(thread, seen);
  }
}

void Team::await_round(std::uint64_t seen) {
  const auto ready = [&] { return round_ != seen || dismissed_; };
  if (spin_until(ready, patience)) return;
  std::unique_lock<std::mutex> lock(mutex_);
  ++sleepers_;
  wakeup_.wait(lock, ready);
  --sleepers_;
}

void Team::wake_helpers() {
  if (sleepers_ == 0) return;
  const std::lock_guard<std::mutex> lock(mutex_);
  wakeup_.notify_all();
}

// A thread starts with its own part, whose nodes are in its cache.
void Team::claim_parts(int first, std::uint64_t round) {
  for (int i = 0; i < parts(); ++i) {
    const int part = (first + i) % parts();
    Claim& claim = claims_[part];
    std::uint64_t before = round - 1;
    if (claim.round != before || !claim.round.compare_exchange_strong(before, round)) continue;
    try {
      (*work_)(part);
    } catch (...) {
      claim.error = std::current_exception();
    }
    --unfinished_;
  }
}

void Team::share(const std::function<void(int)>& work) {
  if (parts() == 1) {
    work(0);
    return;
  }
  if (helpers_.empty()) hire_helpers();
  work_ = &work;
  unfinished_ = parts();
  const std::uint64_t round = ++round_;
  wake_helpers();
  claim_parts(0, round);
  spin_until([&] { return unfinished_ == 0; }, Clock::duration::max());
  std::exception_ptr error;
  for (Claim& claim : claims_) {
    if (claim.error) error = std::exchange(claim.error, nullptr);
  }
  if (error) std::rethrow_exception(error);
}

}  // namespace flashspread
