// Exponential variates by the ziggurat method of Marsaglia and Tsang (2000): 98% of them cost one
// multiplication, where a logarithm would be most of the exact engine's time.
#ifndef FLASHSPREAD_ZIGGURAT_H
#define FLASHSPREAD_ZIGGURAT_H

#include "random.h"

namespace flashspread {

// It is plain data, so it copies to a device as it is.
class Ziggurat {
 public:
  Ziggurat() noexcept {
    constexpr double area = (tail_start + 1) * tail_height;
    widths_[0] = tail_start + 1;  // the base, with the tail's area added to it
    widths_[1] = tail_start;
    heights_[1] = tail_height;
    for (std::size_t step = 2; step < steps; ++step) {
      heights_[step] = heights_[step - 1] + area / widths_[step - 1];
      widths_[step] = minus_log(heights_[step]);
    }
    heights_[steps] = 1;
  }

  // A function of `bits` alone, and above 0.
  FLASHSPREAD_HOT_RULE double exponential(std::uint64_t bits) const {
    const std::uint64_t step = bits % steps;
    const double x = to_uniform(bits) * widths_[step];
    return x < widths_[step + 1] ? x : from_edge(bits);
  }

 private:
  static constexpr std::size_t steps = 256;

  // Where the tail begins, and the density there, for steps of equal area.
  static constexpr double tail_start = 7.69711747013104972;
  static constexpr double tail_height = 4.54134353841496675e-4;

  [[gnu::cold]] FLASHSPREAD_RULE double from_edge(std::uint64_t bits) const {
    for (;;) {
      const std::uint64_t step = bits % steps;
      const double x = to_uniform(bits) * widths_[step];
      if (x < widths_[step + 1]) return x;
      Stream more(bits);
      if (step == 0) return tail_start + minus_log(more.uniform());
      const double height = heights_[step] + more.uniform() * (heights_[step + 1] - heights_[step]);
      if (x < minus_log(height)) return x;
      bits = more.bits();
    }
  }

  // Step i is a rectangle of width widths_[i] between heights_[i] and heights_[i + 1].
  double widths_[steps + 1]{}, heights_[steps + 1]{};
};

}  // namespace flashspread

#endif
