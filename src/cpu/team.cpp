#include "team.h"

#include <algorithm>
#include <thread>
#include <utility>

#ifdef _OPENMP
#include <omp.h>
#endif

namespace flashspread {
namespace {

#ifdef _OPENMP
constexpr bool has_threads = true;
int thread_number() { return omp_get_thread_num(); }
#else
constexpr bool has_threads = false;
int thread_number() { return 0; }
#endif

template <class Ready>
void wait_until(Ready ready) {
  for (int spins = 0; !ready();) {
    if (spins < 2000) {
      ++spins;
    } else {
      std::this_thread::yield();
    }
  }
}

}  // namespace

int useful_threads(Node nodes, int threads) {
  constexpr Node least_nodes_per_thread = 1 << 15;
  return has_threads ? std::clamp(nodes / least_nodes_per_thread, 1, threads) : 1;
}

Team::Team(int threads) : claims_(threads) {}

void Team::gather_for(const std::function<void()>& body) {
  if (parts() == 1 || gathered_) {
    body();
    return;
  }
  std::exception_ptr error;  // it must not leave an OpenMP region
  gathered_ = true;
#ifdef _OPENMP
#pragma omp parallel num_threads(parts())
#endif
  if (thread_number() == 0) {
    try {
      body();
    } catch (...) {
      error = std::current_exception();
    }
    gathered_ = false;
  } else {
    stand_by(thread_number());
  }
  if (error) std::rethrow_exception(error);
}

void Team::stand_by(int thread) {
  for (std::uint64_t seen = 0; gathered_;) {
    wait_until([&] { return round_ != seen || !gathered_; });
    seen = round_;
    claim_parts(thread, seen);
  }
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
  gather_for([&] {
    work_ = &work;
    unfinished_ = parts();
    claim_parts(0, ++round_);
    wait_until([&] { return unfinished_ == 0; });
  });
  std::exception_ptr error;
  for (Claim& claim : claims_) {
    if (claim.error) error = std::exchange(claim.error, nullptr);
  }
  if (error) std::rethrow_exception(error);
}

}  // namespace flashspread
