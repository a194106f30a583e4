// What the rest of the package sees of CUDA. It needs no CUDA header, and exists in every build.
#ifndef FLASHSPREAD_CUDA_BACKEND_H
#define FLASHSPREAD_CUDA_BACKEND_H

#include <string>
#include <vector>

#include "leap/setup.h"

namespace flashspread {

struct CudaDevice {
  int index;
  std::string name;
  int major, minor, multiprocessors;
  double memory;
  std::string fault;  // why it cannot run the kernels; empty if it can
};

struct CudaStatus {
  bool compiled = false, emulated = false;
  int runtime_version = 0, driver_version = 0;
  std::vector<CudaDevice> devices;
  std::string reason;  // why there are no devices
};

// This is what starts CUDA, so loading the package does not.
CudaStatus cuda_status();

enum class Traversal { automatic, thread, warp, merge };

constexpr int most_age_slots = 1 << 16;

struct CudaOptions {
  std::vector<int> devices;
  Traversal traversal;
  bool mixed, compaction;
  int batch;      // steps in one replay of a CUDA graph; 1 launches the kernels directly
  int age_slots;  // the entry times that mixed storage tells apart
};

std::unique_ptr<Backend> make_cuda_backend(const Setup& setup, const LeapOptions& leap,
                                           const CudaOptions& options);

// Bytes read and written each second by a copy within a device.
double cuda_bandwidth(int device);

}  // namespace flashspread

#endif
