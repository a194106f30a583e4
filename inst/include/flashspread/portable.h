// What lets the same rules compile for the host and for a CUDA device.
#ifndef FLASHSPREAD_PORTABLE_H
#define FLASHSPREAD_PORTABLE_H

#include <cstddef>
#include <cstdint>
#include <cstring>
#include <limits>

#ifdef __CUDACC__
#define FLASHSPREAD_RULE __host__ __device__ inline
#else
#define FLASHSPREAD_RULE inline
#endif

// A rule that is too hot to leave to the compiler's choice of what to inline.
#ifdef __CUDACC__
#define FLASHSPREAD_HOT_RULE __host__ __device__ __forceinline__
#else
#define FLASHSPREAD_HOT_RULE [[gnu::always_inline]] inline
#endif

namespace flashspread {

using Node = std::int32_t;
using State = std::uint8_t;

constexpr Node no_node = -1;
constexpr double never = std::numeric_limits<double>::infinity();

template <class To, class From>
FLASHSPREAD_RULE To bit_cast(From from) {
  static_assert(sizeof(To) == sizeof(From));
  To to;
  memcpy(&to, &from, sizeof(To));
  return to;
}

// std::min and std::max are host functions.
template <class T>
FLASHSPREAD_RULE T lesser(T a, T b) {
  return b < a ? b : a;
}

template <class T>
FLASHSPREAD_RULE T greater(T a, T b) {
  return a < b ? b : a;
}

// On a device, keeps the compiler from moving loads across this point. Left alone, it lifts every
// table's address out of the rule's nested loops, and the fused kernel spills its registers.
FLASHSPREAD_RULE void hold_loads() {
#ifdef __CUDA_ARCH__
  asm volatile("" ::: "memory");
#endif
}

// for (const int index : Indices{first, limit}) is a counting loop that takes few registers on a
// device: no load is lifted out of it, and its counter is opaque, so it is not unrolled.
struct Indices {
  struct Cursor {
    int index;

    FLASHSPREAD_RULE int operator*() const {
      hold_loads();
      return index;
    }
    FLASHSPREAD_RULE bool operator!=(Cursor limit) const { return index < limit.index; }
    FLASHSPREAD_RULE void operator++() {
      ++index;
#ifdef __CUDA_ARCH__
      asm volatile("" : "+r"(index));
#endif
    }
  };

  FLASHSPREAD_RULE Cursor begin() const { return {first}; }
  FLASHSPREAD_RULE Cursor end() const { return {limit}; }

  int first, limit;
};

}  // namespace flashspread

#endif
