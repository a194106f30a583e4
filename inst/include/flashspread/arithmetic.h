// Logarithms and exponentials from the four basic operations. Those are rounded alike on every CPU
// and GPU, which the maths libraries' log and exp are not, so one seed gives one trajectory.
#ifndef FLASHSPREAD_ARITHMETIC_H
#define FLASHSPREAD_ARITHMETIC_H

#include "portable.h"

namespace flashspread {

// 2 atanh(s) = log((1 + s) / (1 - s)), to a relative 1e-12 for |s| < 0.172.
FLASHSPREAD_RULE double twice_atanh(double s) {
  const double s2 = s * s;
  const double s4 = s2 * s2;
  const double low = (2.0 + s2 * (2.0 / 3)) + s4 * (2.0 / 5 + s2 * (2.0 / 7));
  const double high = (2.0 / 9 + s2 * (2.0 / 11)) + s4 * (2.0 / 13 + s2 * (2.0 / 15));
  return s * (low + (s4 * s4) * high);
}

// -log(x), for a positive normal x.
FLASHSPREAD_RULE double minus_log(double x) {
  constexpr std::int64_t root_half = 0x3FE6A09E667F3BCD;
  constexpr std::int64_t one_octave = std::int64_t{1} << 52;
  constexpr double log_two = 0.6931471805599453;
  const auto bits = bit_cast<std::int64_t>(x);
  const std::int64_t octaves = (bits - root_half) >> 52;
  const auto near_one = bit_cast<double>(bits - octaves * one_octave);
  return twice_atanh((1.0 - near_one) / (1.0 + near_one)) - static_cast<double>(octaves) * log_two;
}

// The chance of an event whose integrated hazard is `hazard`: 1 - exp(-hazard).
FLASHSPREAD_RULE double chance_of(double hazard) {
  if (hazard > 40) return 1.0;
  int halvings = 0;
  for (; hazard > 0.0625; ++halvings) hazard *= 0.5;
  const double x = hazard;
  const double tail = 1.0 / 120 - x * (1.0 / 720 - x * (1.0 / 5040));
  double chance = x * (1.0 - x * (0.5 - x * (1.0 / 6 - x * (1.0 / 24 - x * tail))));
  for (; halvings > 0; --halvings) chance *= 2.0 - chance;
  return chance;
}

// The inverse of chance_of(), for a chance below 1.
FLASHSPREAD_RULE double hazard_of(double chance) {
  return chance < 0.25 ? twice_atanh(chance / (2.0 - chance)) : minus_log(1.0 - chance);
}

// The latest moment that counts as `time`. Three fixed dwells of 0.1 add up to a shade over 0.3,
// and their end still belongs to the count at 0.3.
FLASHSPREAD_RULE double reach(double time) { return time + time * 0x1p-40; }

}  // namespace flashspread

#endif
