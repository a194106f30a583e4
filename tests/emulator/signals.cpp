// Turns the memory faults that the emulator provokes into CUDA errors, and passes on all others.
#include <csignal>
#include <vector>

#include "machine.h"

namespace emulator {
namespace {

constexpr int watched[] = {SIGSEGV, SIGBUS, SIGFPE};
struct sigaction earlier[NSIG];

void on_signal(int signal, siginfo_t* info, void* context) {
  trap_kernel(signal, info->si_addr);
  if (signal != SIGFPE && excuse_host_access(info->si_addr)) return;
  if (earlier[signal].sa_flags & SA_SIGINFO) {
    earlier[signal].sa_sigaction(signal, info, context);
  } else {
    sigaction(signal, &earlier[signal], nullptr);
    raise(signal);
  }
}

struct Handlers {
  Handlers() {
    struct sigaction action = {};
    action.sa_sigaction = on_signal;
    // trap_kernel() never returns to the handler, so nothing would unblock a deferred signal.
    action.sa_flags = SA_SIGINFO | SA_ONSTACK | SA_NODEFER;
    for (int signal : watched) sigaction(signal, &action, &earlier[signal]);
  }
  ~Handlers() {
    for (int signal : watched) sigaction(signal, &earlier[signal], nullptr);
  }
};

// A kernel that overflows its stack leaves the handler no room there.
struct SpareStack {
  std::vector<char> bytes;

  SpareStack() {
    stack_t stack = {};
    sigaltstack(nullptr, &stack);
    if (!(stack.ss_flags & SS_DISABLE)) return;
    bytes.resize(128 << 10);
    stack = {};
    stack.ss_sp = bytes.data();
    stack.ss_size = bytes.size();
    sigaltstack(&stack, nullptr);
  }
  ~SpareStack() {
    stack_t stack = {};
    stack.ss_flags = SS_DISABLE;
    if (!bytes.empty()) sigaltstack(&stack, nullptr);
  }
};

}  // namespace

void watch_signals() {
  static const Handlers handlers;
  thread_local const SpareStack stack;
}

}  // namespace emulator
