// Owns a model's curves, and builds the guides that make them quick to search.
#ifndef FLASHSPREAD_CORE_CURVE_TABLE_H
#define FLASHSPREAD_CORE_CURVE_TABLE_H

#include <flashspread/curve.h>

#include <vector>

namespace flashspread {

// A curve as R tabulates it: where each piece starts, and its coefficients.
struct Knots {
  int size;
  const double *x, *c0, *c1, *c2, *c3;
};

class CurveTable {
 public:
  // Returns the new curve's index. Throws std::invalid_argument if the knots are damaged.
  int add(const Knots& knots);

  Curves view() const { return {curves.data(), pieces.data(), guides.data()}; }

  // At least as much as a non-decreasing curve rises over any span of `width` that ends by `limit`.
  double largest_rise(int curve, double width, double limit) const;

  std::vector<Curve> curves;
  std::vector<Piece> pieces;
  std::vector<std::int32_t> guides;

 private:
  struct Steepness {
    double slope;         // the largest in the piece
    double slope_so_far;  // the largest in it and the pieces before
    double jumps_so_far;  // the sum of the jumps up to its start
  };

  Guide add_guide(std::int32_t first, std::int32_t last, double Piece::*key);

  std::vector<Steepness> steepness_;
};

}  // namespace flashspread

#endif
