// Large arrays that are read at random.
#ifndef FLASHSPREAD_CORE_MEMORY_H
#define FLASHSPREAD_CORE_MEMORY_H

#include <algorithm>
#include <array>
#include <cstddef>
#include <new>
#include <vector>

#include "monitor.h"

namespace flashspread {

// Asks for huge pages where the system has them, which spares most misses in the address cache.
// It must come before the memory is first written.
void prefer_huge_pages(void* start, std::size_t bytes);

template <class T>
struct HugeAllocator {
  using value_type = T;
  static constexpr std::align_val_t alignment{128};  // a pair of cache lines

  HugeAllocator() = default;
  template <class U>
  explicit HugeAllocator(const HugeAllocator<U>& /*other*/) {}

  T* allocate(std::size_t count) {
    T* start = static_cast<T*>(::operator new(count * sizeof(T), alignment));
    prefer_huge_pages(start, count * sizeof(T));
    return start;
  }
  void deallocate(T* start, std::size_t /*count*/) { ::operator delete(start, alignment); }

  bool operator==(const HugeAllocator& /*other*/) const { return true; }
  bool operator!=(const HugeAllocator& /*other*/) const { return false; }
};

template <class T>
using BigVector = std::vector<T, HugeAllocator<T>>;

// Like assign(), but it can be interrupted: the first touch of a gigabyte takes a while. It copies
// from a block because GCC's own fill of a struct stalls on every item.
template <class T>
void fill_in_parts(BigVector<T>& vector, std::size_t size, const T& value, const Monitor& monitor) {
  std::array<T, 1024 / sizeof(T)> block;
  block.fill(value);
  vector.clear();
  vector.reserve(size);
  while (vector.size() < size) {
    monitor.check();
    vector.insert(vector.end(), block.begin(),
                  block.begin() + std::min(block.size(), size - vector.size()));
  }
}

// The empty asm keeps GCC from deleting a function whose only effect is to prefetch.
inline void prefetch(const void* address) {
  __builtin_prefetch(address);
  asm volatile("");
}

// A real read, for a burst of them: a CPU drops prefetches when too many are in flight.
template <class T>
inline void touch(const T* address) {
  const T value = *static_cast<const volatile T*>(address);
  static_cast<void>(value);
}

// Bytes of physical memory, or 0 if the system does not say.
double physical_memory();

}  // namespace flashspread

#endif
