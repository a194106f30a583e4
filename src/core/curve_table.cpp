#include "curve_table.h"

#include <algorithm>
#include <cmath>
#include <stdexcept>

namespace flashspread {
namespace {

constexpr std::int64_t most_cells = 2048;

void check_knots(const Knots& knots) {
  const int last = knots.size - 1;
  bool sound = last >= 0 && knots.x[0] == 0 && knots.c2[last] == 0 && knots.c3[last] == 0;
  for (int i = 0; sound && i <= last; ++i) {
    sound = std::isfinite(knots.x[i] + knots.c0[i] + knots.c1[i] + knots.c2[i] + knots.c3[i]) &&
            (i == 0 || knots.x[i] > knots.x[i - 1]);
  }
  if (!sound) throw std::invalid_argument("`model` is damaged: one of its tables is malformed.");
}

double largest_slope(const Piece& piece) {
  double slope = std::max(piece.slope(0), piece.slope(1));
  if (piece.c3 < 0) {
    slope = std::max(slope, piece.slope(std::clamp(-piece.c2 / (3 * piece.c3), 0.0, 1.0)));
  }
  return slope * piece.inverse_width;
}

}  // namespace

Knots read_knots(const Fields& curve) {
  const std::int64_t size = curve.length("x");
  return {static_cast<int>(size),  curve.reals("x", size),  curve.reals("c0", size),
          curve.reals("c1", size), curve.reals("c2", size), curve.reals("c3", size)};
}

int CurveTable::add(const Knots& knots) {
  check_knots(knots);
  const auto first = static_cast<std::int32_t>(pieces.size());
  Steepness running{0, 0, 0};
  double reached = 0;
  for (int i = 0; i < knots.size; ++i) {
    const double width = i + 1 < knots.size ? knots.x[i + 1] - knots.x[i] : 1;
    const double inverse_width = std::min(1 / width, std::numeric_limits<double>::max());
    Piece piece{knots.x[i],  width,       inverse_width, knots.c0[i],
                knots.c1[i], knots.c2[i], knots.c3[i],   0};
    piece.inverse_rise = piece.rise(1) > 0 ? 1 / piece.rise(1) : never;
    pieces.push_back(piece);

    running.slope = largest_slope(piece);
    running.slope_so_far = std::max(running.slope_so_far, running.slope);
    running.jumps_so_far += std::max(piece.c0 - reached, 0.0);
    steepness.push_back(running);
    reached = piece.c0 + piece.rise(1);
  }
  const std::int32_t last = first + knots.size - 1;
  const Guide by_argument = add_guide(first, last, &Piece::start);
  curves.push_back({first, last, by_argument, add_guide(first, last, &Piece::c0)});
  return static_cast<int>(curves.size()) - 1;
}

// Entry k is the last piece whose key lies below cell k, so the answer for a key in cell k is
// between entries k and k + 1. The first few keys can span hundreds of octaves that are hardly ever
// asked for, so they share cell 0 and leave the other cells narrow.
Guide CurveTable::add_guide(std::int32_t first, std::int32_t last, double Piece::*key) {
  double low = never;
  double high = 0;
  for (std::int32_t i = first + (last - first) / 16; i <= last; ++i) {
    const double value = pieces[i].*key;
    if (value > 0) low = std::min(low, value);
    high = std::max(high, value);
  }
  const auto high_bits = bit_cast<std::int64_t>(high);
  const auto low_bits = bit_cast<std::int64_t>(std::min(low, high));
  Guide guide{static_cast<std::int32_t>(guides.size()), 0, 46, 0};
  while ((high_bits >> guide.shift) - (low_bits >> guide.shift) >= most_cells) ++guide.shift;
  guide.base = low_bits >> guide.shift;
  guide.cells = static_cast<std::int32_t>((high_bits >> guide.shift) - guide.base + 1);

  std::int32_t piece = first;
  guides.push_back(first);
  for (std::int32_t cell = 1; cell < guide.cells; ++cell) {
    const auto edge = bit_cast<double>((guide.base + cell) << guide.shift);
    while (piece < last && pieces[piece + 1].*key < edge) ++piece;
    guides.push_back(piece);
  }
  guides.push_back(last);
  return guide;
}

}  // namespace flashspread
