#include "ziggurat.h"

namespace flashspread {
namespace {

// Where the tail begins, and the density there, for 256 layers of equal area.
constexpr double tail_start = 7.69711747013104972;
constexpr double tail_height = 4.54134353841496675e-4;

}  // namespace

const Ziggurat ziggurat;

Ziggurat::Ziggurat() noexcept {
  constexpr double area = (tail_start + 1) * tail_height;
  widths_[0] = tail_start + 1;  // the base, with the tail's area added to it
  widths_[1] = tail_start;
  heights_[1] = tail_height;
  for (std::size_t layer = 2; layer < layers; ++layer) {
    heights_[layer] = heights_[layer - 1] + area / widths_[layer - 1];
    widths_[layer] = minus_log(heights_[layer]);
  }
  heights_[layers] = 1;
}

double Ziggurat::from_edge(std::uint64_t bits, double x) const {
  Stream more(bits);
  const std::uint64_t layer = bits % layers;
  if (layer == 0) return tail_start + minus_log(more.uniform());
  const double height = heights_[layer] + more.uniform() * (heights_[layer + 1] - heights_[layer]);
  return x < minus_log(height) ? x : exponential(more.bits());
}

}  // namespace flashspread
