// What the emulator's own tests share.
#ifndef FLASHSPREAD_EMULATOR_HARNESS_H
#define FLASHSPREAD_EMULATOR_HARNESS_H

#include <cuda_runtime.h>

#include <cstdlib>
#include <stdexcept>
#include <string>
#include <vector>

struct Test {
  const char* name;
  void (*body)();
};

inline std::vector<Test> tests;

#define TEST(name)                                                          \
  static void name();                                                       \
  static const bool name##_listed = (tests.push_back({#name, name}), true); \
  static void name()

inline void expect(bool condition, const std::string& note = "",
                   emulator::Site site = emulator::Site()) {
  if (condition) return;
  throw std::runtime_error(std::string(site.file) + ":" + std::to_string(site.line) + " " + note);
}

inline void expect_error(cudaError_t got, cudaError_t code, const char* words = "", EMULATOR_SITE) {
  const std::string text = cudaGetErrorString(got);
  expect(got == code && text.find(words) != std::string::npos,
         std::string(cudaGetErrorName(got)) + ": " + text, site);
}

inline void ok(cudaError_t got, EMULATOR_SITE) { expect_error(got, cudaSuccess, "", site); }

inline void set(const std::string& variable, const char* value) {
  setenv(("FLASHSPREAD_EMULATOR_" + variable).c_str(), value, 1);
}

constexpr const char* orders[] = {"forward", "backward", "random:1"};
constexpr int poisoned = 0x7e7e7e7e;

struct Stream {
  cudaStream_t handle = nullptr;
  Stream() { ok(cudaStreamCreateWithFlags(&handle, cudaStreamNonBlocking)); }
  ~Stream() { cudaStreamDestroy(handle); }
  operator cudaStream_t() const { return handle; }
};

struct Buffer {
  int* data = nullptr;
  std::size_t size;
  explicit Buffer(std::size_t size) : size(size) { ok(cudaMalloc(&data, size * sizeof(int))); }
  ~Buffer() { cudaFree(data); }
  void zero() const { ok(cudaMemsetAsync(data, 0, size * sizeof(int))); }
  std::vector<int> read() const {
    std::vector<int> values(size);
    ok(cudaMemcpy(values.data(), data, size * sizeof(int), cudaMemcpyDeviceToHost));
    return values;
  }
};

template <class Kernel, class... Arguments>
cudaError_t launch(cudaStream_t stream, dim3 grid, dim3 block, Kernel kernel,
                   Arguments... arguments) {
  const cudaLaunchConfig_t config = {grid, block, 0, stream, nullptr, 0};
  return cudaLaunchKernelEx(&config, kernel, arguments...);
}

// Launches a kernel and waits for it.
template <class Kernel, class... Arguments>
cudaError_t run(dim3 grid, dim3 block, Kernel kernel, Arguments... arguments) {
  ok(launch(nullptr, grid, block, kernel, arguments...));
  return cudaDeviceSynchronize();
}

#endif
