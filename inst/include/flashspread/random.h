// Random numbers. Every draw is a function of the seed, the run and what it is for, never of a
// thread or of the order in which work is done.
#ifndef FLASHSPREAD_RANDOM_H
#define FLASHSPREAD_RANDOM_H

#include "arithmetic.h"

namespace flashspread {

struct Words {
  std::uint32_t w0, w1, w2, w3;

  FLASHSPREAD_RULE std::uint64_t low() const { return std::uint64_t{w1} << 32 | w0; }
  FLASHSPREAD_RULE std::uint64_t high() const { return std::uint64_t{w3} << 32 | w2; }
};

// Philox4x32-10 of Salmon, Moraes, Dror and Shaw (2011), "Parallel random numbers: as easy as
// 1, 2, 3".
constexpr int philox_rounds = 10;
constexpr int screen_rounds = 7;  // the fewest that they found to pass BigCrush
constexpr std::uint32_t philox_multiplier0 = 0xD2511F53;
constexpr std::uint32_t philox_multiplier1 = 0xCD9E8D57;
constexpr std::uint32_t philox_bump0 = 0x9E3779B9;
constexpr std::uint32_t philox_bump1 = 0xBB67AE85;

template <int Rounds = philox_rounds>
FLASHSPREAD_RULE Words philox(Words counter, std::uint64_t key) {
  auto key0 = static_cast<std::uint32_t>(key);
  auto key1 = static_cast<std::uint32_t>(key >> 32);
#if defined(__GNUC__) && !defined(__CUDACC__)
#pragma GCC unroll 10
#endif
  for (int round = 0; round < Rounds; ++round) {
    const std::uint64_t product0 = std::uint64_t{philox_multiplier0} * counter.w0;
    const std::uint64_t product1 = std::uint64_t{philox_multiplier1} * counter.w2;
    counter = {static_cast<std::uint32_t>(product1 >> 32) ^ counter.w1 ^ key0,
               static_cast<std::uint32_t>(product1),
               static_cast<std::uint32_t>(product0 >> 32) ^ counter.w3 ^ key1,
               static_cast<std::uint32_t>(product0)};
    key0 += philox_bump0;
    key1 += philox_bump1;
  }
  return counter;
}

enum class Purpose : std::uint32_t { screen, leap, branch, exact, placement, move, network };

// The seed is Philox's key. The item (usually a node), the step and the run are separate words of
// its counter; the last word holds the purpose and the step's high bits.
struct RunKey {
  std::uint64_t seed = 0;
  std::uint32_t run = 0;

  FLASHSPREAD_RULE Words counter(Purpose purpose, std::uint64_t step, std::uint32_t item) const {
    const auto step_high = static_cast<std::uint32_t>(step >> 32);
    return {item, static_cast<std::uint32_t>(step), run,
            step_high << 8 | static_cast<std::uint32_t>(purpose)};
  }

  FLASHSPREAD_RULE Words draw(Purpose purpose, std::uint64_t step, std::uint32_t item) const {
    return philox(counter(purpose, step, item), seed);
  }
};

// Strictly between 0 and 1, in steps of 2^-52.
FLASHSPREAD_RULE double to_uniform(std::uint64_t bits) {
  return bit_cast<double>(bits >> 12 | 0x3FF0000000000000) - (1.0 - 0x1p-53);
}

// SplitMix64 of Steele, Lea and Flood (2014): a cheap run of draws from a start that Philox gave.
class Stream {
 public:
  Stream() = default;
  FLASHSPREAD_RULE explicit Stream(std::uint64_t start) : position_(start) {}

  // The index-th draw from here, without moving on.
  FLASHSPREAD_RULE std::uint64_t peek(std::uint64_t index) const {
    std::uint64_t z = position_ + (index + 1) * increment;
    z = (z ^ (z >> 30)) * 0xBF58476D1CE4E5B9;
    z = (z ^ (z >> 27)) * 0x94D049BB133111EB;
    return z ^ (z >> 31);
  }

  // This stream from the index-th draw on.
  FLASHSPREAD_RULE Stream skip(std::uint64_t index) const {
    return Stream(position_ + index * increment);
  }

  // An unrelated stream for each index.
  FLASHSPREAD_RULE Stream fork(std::uint64_t index) const { return Stream(peek(index)); }

  FLASHSPREAD_RULE std::uint64_t bits() {
    const std::uint64_t draw = peek(0);
    position_ += increment;
    return draw;
  }

  FLASHSPREAD_RULE double uniform() { return to_uniform(bits()); }
  FLASHSPREAD_RULE double exponential() { return minus_log(uniform()); }

  // One of 0, ..., bound - 1, with a bias below bound / 2^64.
  FLASHSPREAD_RULE std::uint32_t below(std::uint32_t bound) {
    const std::uint64_t draw = bits();
    const std::uint64_t carry = ((draw & 0xFFFFFFFF) * bound) >> 32;
    return static_cast<std::uint32_t>(((draw >> 32) * bound + carry) >> 32);
  }

 private:
  static constexpr std::uint64_t increment = 0x9E3779B97F4A7C15;
  std::uint64_t position_;
};

}  // namespace flashspread

#endif
