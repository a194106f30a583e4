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

}  // namespace flashspread

#endif
