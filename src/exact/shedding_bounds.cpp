#include "shedding_bounds.h"

#include <algorithm>

namespace flashspread {
namespace {

// The least and the greatest shedding over some ages.
struct Spread {
  double least = never, most = 0;

  // Widened by the part of a piece between two ages.
  Spread with(const Piece& piece, double from, double to) const {
    const double low = greater((from - piece.start) * piece.inverse_width, 0.0);
    const double high = (to - piece.start) * piece.inverse_width;
    const double turn = piece.c3 != 0 ? -piece.c2 / (3 * piece.c3) : low;
    Spread wider = *this;
    for (const double u : {low, high, greater(low, lesser(turn, high))}) {
      const double slope = piece.slope(u) * piece.inverse_width;
      wider = {lesser(wider.least, slope), greater(wider.most, slope)};
    }
    return wider;
  }
};

}  // namespace

void SheddingBounds::fit(const Curves& curves, int curve, double attempts, double shortest) {
  const std::int32_t last = curves.curves[curve].last;
  steps_.clear();
  for (double start = 0; start < curves.pieces[last].start;) {
    const double least_width = greater(shortest, start * 0x1p-30);
    Spread spread;
    double end = start;
    const auto extend = [&](const Piece& piece, double to) {
      const Spread wider = spread.with(piece, end, to);
      const bool tight = wider.most <= 4 * wider.least || wider.most == 0 ||
                         wider.most * (to - start) * attempts <= 2;
      if (tight) {
        spread = wider;
        end = to;
      }
      return tight;
    };
    std::int32_t piece = curves.piece_at(curve, start);
    while (piece < last && extend(curves.pieces[piece], curves.pieces[piece + 1].start)) ++piece;
    if (piece < last && end - start < least_width) {
      double width = (curves.pieces[piece + 1].start - end) / 2;
      while (width >= least_width && !extend(curves.pieces[piece], end + width)) width /= 2;
    }
    const bool averaged = end - start < least_width;
    if (averaged) {
      end = start + least_width;
      spread.most =
          greater(curves.value(curve, end) - curves.value(curve, start), 0.0) / least_width;
    }
    steps_.push_back({start, spread.most, averaged});
    start = end;
    if (start >= curves.pieces[last].start) {
      steps_.push_back({start, curves.steepness[last].slope, false});
    }
  }
  if (steps_.empty()) steps_.push_back({0, curves.steepness[last].slope, false});
}

const SheddingBounds::Step& SheddingBounds::at(double entered, double time) const {
  const auto has_begun = [&](const Step& step) { return entered + step.start <= time; };
  return std::partition_point(steps_.begin() + 1, steps_.end(), has_begun)[-1];
}

}  // namespace flashspread
