// Exponential variates by the ziggurat method of Marsaglia and Tsang (2000): 98% of them cost one
// multiplication, where a logarithm would be most of the exact engine's time.
#ifndef FLASHSPREAD_CPU_ZIGGURAT_H
#define FLASHSPREAD_CPU_ZIGGURAT_H

#include <flashspread/random.h>

#include <array>

namespace flashspread {

class Ziggurat {
 public:
  Ziggurat() noexcept;

  // A function of `bits` alone, and above 0.
  double exponential(std::uint64_t bits) const {
    const std::uint64_t layer = bits % layers;
    const double x = to_uniform(bits) * widths_[layer];
    return x < widths_[layer + 1] ? x : from_edge(bits, x);
  }

 private:
  static constexpr std::size_t layers = 256;

  double from_edge(std::uint64_t bits, double x) const;

  // Layer i is a rectangle of width widths_[i] between heights_[i] and heights_[i + 1].
  std::array<double, layers + 1> widths_{}, heights_{};
};

extern const Ziggurat ziggurat;

}  // namespace flashspread

#endif
