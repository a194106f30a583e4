// Large arrays that are read at random.
#ifndef FLASHSPREAD_CORE_MEMORY_H
#define FLASHSPREAD_CORE_MEMORY_H

#include <cstddef>
#include <memory>
#include <vector>

namespace flashspread {

// Asks for huge pages where the system has them, which spares most misses in the address cache.
// It must come before the memory is first written.
void prefer_huge_pages(void* start, std::size_t bytes);

template <class T>
struct HugeAllocator {
  using value_type = T;

  HugeAllocator() = default;
  template <class U>
  explicit HugeAllocator(const HugeAllocator<U>& /*other*/) {}

  T* allocate(std::size_t count) {
    T* start = std::allocator<T>().allocate(count);
    prefer_huge_pages(start, count * sizeof(T));
    return start;
  }
  void deallocate(T* start, std::size_t count) { std::allocator<T>().deallocate(start, count); }

  bool operator==(const HugeAllocator& /*other*/) const { return true; }
  bool operator!=(const HugeAllocator& /*other*/) const { return false; }
};

template <class T>
using BigVector = std::vector<T, HugeAllocator<T>>;

// The empty asm keeps GCC from deleting a function whose only effect is to prefetch.
inline void prefetch(const void* address) {
  __builtin_prefetch(address);
  asm volatile("");
}

// Bytes of physical memory, or 0 if the system does not say.
double physical_memory();

}  // namespace flashspread

#endif
