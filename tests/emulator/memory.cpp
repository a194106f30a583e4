// Device and pinned memory, and copies.
#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <deque>
#include <map>
#include <vector>

#include "machine.h"

namespace emulator {
namespace {

constexpr int pinned = -1, pageable = -2;  // in place of a device's number
constexpr std::size_t alignment = 256;     // what cudaMalloc promises
constexpr std::size_t quarantine_length = 256;
const std::size_t page = sysconf(_SC_PAGESIZE);

std::size_t round_up(std::size_t bytes, std::size_t unit) {
  return (bytes + unit - 1) / unit * unit;
}

// A guard page, padding, the data, padding to the alignment, and another guard page.
struct Allocation {
  int device;
  unsigned char* pages;
  std::size_t page_bytes;
  unsigned char* data;
  std::size_t bytes;
  bool freed;

  unsigned char* end() const { return pages + page_bytes; }
  void protect(int access) const { mprotect(pages, page_bytes, access); }

  __attribute__((no_sanitize("address"))) bool padding_is_intact() const {
    unsigned char damage = 0;
    for (auto* byte = data + bytes; byte < end(); ++byte) damage |= *byte ^ poison;
    for (auto* byte = std::max(+pages, data - 64); byte < data; ++byte) damage |= *byte ^ poison;
    return damage == 0;
  }
};

// By their first page. Freed ones stay reserved for a while, so that a stale pointer faults.
std::map<const unsigned char*, Allocation> allocations;
std::deque<Allocation> quarantine;
std::size_t used[max_devices];

const Allocation* find(const void* address) {
  const auto* byte = static_cast<const unsigned char*>(address);
  auto found = allocations.upper_bound(byte);
  if (found != allocations.end() && byte >= found->first - page) return &found->second;
  if (found == allocations.begin()) return nullptr;
  --found;
  return byte < found->second.end() + page ? &found->second : nullptr;
}

template <class Action>
void for_each_allocation(int device, Action action) {
  for (const auto& [pages, allocation] : allocations) {
    if (allocation.device == device && !allocation.freed) action(allocation);
  }
}

void allocate(void** pointer, std::size_t bytes, int device) {
  require(pointer, cudaErrorInvalidValue, "a null pointer for the allocation");
  count_allocation();
  *pointer = nullptr;
  if (bytes == 0) return;
  require(bytes < SIZE_MAX / 2 && (device == pinned || used[device] + bytes <= settings.memory),
          cudaErrorMemoryAllocation, "out of memory");
  watch_signals();
  const std::size_t page_bytes = round_up(bytes, page);
  void* mapping = mmap(nullptr, page_bytes + 2 * page, PROT_NONE, MAP_PRIVATE | MAP_ANON, -1, 0);
  require(mapping != MAP_FAILED, cudaErrorMemoryAllocation, "out of memory");
  unsigned char* pages = static_cast<unsigned char*>(mapping) + page;
  if (mprotect(pages, page_bytes, PROT_READ | PROT_WRITE) != 0) {
    munmap(mapping, page_bytes + 2 * page);
    throw Failure{cudaErrorMemoryAllocation, "out of memory"};
  }
  unsigned char* data = pages + page_bytes - round_up(bytes, alignment);
  const Allocation& made = allocations[pages] = {device, pages, page_bytes, data, bytes, false};
  std::memset(pages, poison, page_bytes);
  ASAN_POISON_MEMORY_REGION(pages, data - pages);
  ASAN_POISON_MEMORY_REGION(data + bytes, made.end() - (data + bytes));
  if (device == pinned) {
    totals.pinned_bytes_in_use += bytes;
  } else {
    made.protect(PROT_NONE);
    used[device] += bytes;
    totals.bytes_in_use += bytes;
    totals.peak_bytes = std::max(totals.peak_bytes, totals.bytes_in_use);
  }
  *pointer = data;
}

void release(void* pointer, bool is_pinned) {
  if (!pointer) return;
  const Allocation* found = find(pointer);
  require(
      found && found->data == pointer && !found->freed && (found->device == pinned) == is_pinned,
      cudaErrorInvalidValue, "freeing what is not a live allocation of this kind");
  Allocation& allocation = allocations.at(found->pages);
  if (is_pinned) {
    for (int device = 0; device < max_devices; ++device) finish_device(device);
    totals.pinned_bytes_in_use -= allocation.bytes;
  } else {
    finish_device(allocation.device);
    used[allocation.device] -= allocation.bytes;
    totals.bytes_in_use -= allocation.bytes;
  }
  allocation.freed = true;
  ASAN_UNPOISON_MEMORY_REGION(allocation.pages, allocation.page_bytes);
  allocation.protect(PROT_NONE);
  madvise(allocation.pages, allocation.page_bytes, MADV_DONTNEED);
  quarantine.push_back(allocation);
  if (quarantine.size() > quarantine_length) {
    const Allocation& oldest = quarantine.front();
    munmap(oldest.pages - page, oldest.page_bytes + 2 * page);
    allocations.erase(oldest.pages);
    quarantine.pop_front();
  }
}

// The device that holds a range, or else pinned or pageable.
int locate(const void* address, std::size_t bytes, int device) {
  require(address, cudaErrorInvalidValue, "a copy or fill with a null pointer");
  const Allocation* found = find(address);
  if (!found) return pageable;
  const auto* byte = static_cast<const unsigned char*>(address);
  require(!found->freed, cudaErrorInvalidValue, "a copy or fill of freed memory");
  require(byte >= found->data && bytes <= found->bytes &&
              static_cast<std::size_t>(byte - found->data) <= found->bytes - bytes,
          cudaErrorInvalidValue, "a copy or fill runs outside its allocation");
  require(found->device == pinned || found->device == device, cudaErrorInvalidValue,
          "a copy or fill of another device's memory");
  return found->device;
}

void copy(void* to, const void* from, std::size_t bytes, cudaMemcpyKind kind, cudaStream_t stream,
          bool wait) {
  const int device = device_of(stream);
  if (bytes == 0) return;
  const int target = locate(to, bytes, device), source = locate(from, bytes, device);
  require(kind == cudaMemcpyDefault || kind == (source >= 0) * 2 + (target >= 0),
          cudaErrorInvalidValue, "a copy's direction does not match its pointers");
  const bool capturing = is_capturing(stream);

  // Pageable memory is read before the call returns, and written before it returns.
  std::vector<char> staged;
  if (source == pageable && !capturing) {
    staged.assign(static_cast<const char*>(from), static_cast<const char*>(from) + bytes);
  }
  enqueue(stream, [=, staged = std::move(staged)] {
    // A graph can outlive the memory that it names.
    locate(to, bytes, device);
    if (staged.empty()) locate(from, bytes, device);
    std::memmove(to, staged.empty() ? from : staged.data(), bytes);
    if (source < 0 && target >= 0) totals.bytes_to_device += bytes;
    if (source >= 0 && target < 0) totals.bytes_to_host += bytes;
  });
  if (wait || (target == pageable && !capturing)) finish_stream(stream);
}

}  // namespace

OpenMemory::OpenMemory(int device) : device_(device) {
  for_each_allocation(device, [](const Allocation& each) { each.protect(PROT_READ | PROT_WRITE); });
}

OpenMemory::~OpenMemory() {
  for_each_allocation(device_, [&](const Allocation& each) {
    if (!each.padding_is_intact()) {
      set_fault(device_, cudaErrorIllegalAddress, "a kernel wrote just outside an allocation");
    }
    each.protect(PROT_NONE);
  });
}

const char* describe_address(const void* address, int device) {
  const Allocation* found = find(address);
  if (!found) return "an illegal or misaligned address, or overflowed its stack";
  if (found->freed) return "freed memory";
  if (found->device != device && found->device != pinned) return "another device's memory";
  return "memory outside an allocation";
}

bool excuse_host_access(const void* address) {
  const Allocation* found = find(address);
  if (!found) return false;
  if (found->device == pinned) {
    set_fault(current_device(), cudaErrorIllegalAddress,
              "the host touched pinned memory that is freed or out of bounds");
  } else {
    set_fault(found->device, cudaErrorIllegalAddress, "the host touched device memory");
  }
  return mprotect(found->pages - page, found->page_bytes + 2 * page, PROT_READ | PROT_WRITE) == 0;
}

}  // namespace emulator

using namespace emulator;

cudaError_t cudaMemGetInfo(std::size_t* free, std::size_t* total) {
  return call(Call::work, [&] {
    if (free) *free = settings.memory - std::min(settings.memory, used[current_device()]);
    if (total) *total = settings.memory;
  });
}

cudaError_t cudaMalloc(void** pointer, std::size_t bytes) {
  return call(Call::work, [&] {
    forbid_in_capture("cudaMalloc");
    allocate(pointer, bytes, current_device());
  });
}

cudaError_t cudaMallocHost(void** pointer, std::size_t bytes) {
  return call(Call::work, [&] {
    forbid_in_capture("cudaMallocHost");
    allocate(pointer, bytes, pinned);
  });
}

cudaError_t cudaFree(void* pointer) {
  return call(Call::release, [&] {
    forbid_in_capture("cudaFree");
    release(pointer, false);
  });
}

cudaError_t cudaFreeHost(void* pointer) {
  return call(Call::release, [&] {
    forbid_in_capture("cudaFreeHost");
    release(pointer, true);
  });
}

cudaError_t cudaMemcpy(void* to, const void* from, std::size_t bytes, cudaMemcpyKind kind) {
  return call(Call::work, [&] {
    forbid_in_capture("cudaMemcpy");
    copy(to, from, bytes, kind, nullptr, true);
  });
}

cudaError_t cudaMemcpyAsync(void* to, const void* from, std::size_t bytes, cudaMemcpyKind kind,
                            cudaStream_t stream) {
  return call(Call::work, [&] { copy(to, from, bytes, kind, stream, false); });
}

cudaError_t cudaMemsetAsync(void* to, int value, std::size_t bytes, cudaStream_t stream) {
  return call(Call::work, [&] {
    const int device = device_of(stream);
    if (bytes == 0) return;
    require(locate(to, bytes, device) != pageable, cudaErrorInvalidValue, "a fill of host memory");
    enqueue(stream, [=] {
      locate(to, bytes, device);
      std::memset(to, value, bytes);
    });
  });
}
