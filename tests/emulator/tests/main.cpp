// Runs each test on a fresh emulator. With an argument, commits a fault for a sanitizer to find.
#include <cstdio>

#include "harness.h"

namespace {

__shared__ int tile[32];

__global__ void read_device(int* data, int index) { data[0] = data[index]; }
__global__ void read_shared(int* data, int index) {
  int* volatile unbounded = tile;
  data[0] = unbounded[index];
}
__global__ void add(int* data, int step) { data[0] += step; }

void commit_fault(const std::string& fault) {
  const Buffer buffer(3);
  if (fault == "device") run(1, 1, read_device, buffer.data, 3);
  if (fault == "shared") run(1, 1, read_shared, buffer.data, 32);
  if (fault == "overflow") run(1, 1, add, buffer.data, poisoned);
}

}  // namespace

int main(int count, char** arguments) {
  if (count > 1) return commit_fault(arguments[1]), 0;
  int failed = 0;
  for (const Test& test : tests) {
    for (const char* variable :
         {"ORDER", "DEVICES", "MEMORY", "FAIL_ALLOCATION", "FAIL_CALL", "MISCOMPUTE"}) {
      set(variable, "");
    }
    cudaSetDevice(0);
    emulator::reset();
    try {
      test.body();
    } catch (const std::exception& failure) {
      std::printf("FAILED %s: %s\n", test.name, failure.what());
      ++failed;
    }
  }
  std::printf("%zu passed, %d failed\n", tests.size() - failed, failed);
  return failed > 0;
}
