// Owns a model's curves, and builds the guides that make them quick to search.
#ifndef FLASHSPREAD_CORE_CURVE_TABLE_H
#define FLASHSPREAD_CORE_CURVE_TABLE_H

#include <flashspread/curve.h>

#include <vector>

#include "fields.h"

namespace flashspread {

// A curve as R tabulates it: where each piece starts, and its coefficients.
struct Knots {
  int size;
  const double *x, *c0, *c1, *c2, *c3;
};

Knots read_knots(const Fields& curve);

class CurveTable {
 public:
  // Returns the new curve's index. Throws std::invalid_argument if the knots are damaged.
  int add(const Knots& knots);

  Curves view() const { return {curves.data(), pieces.data(), steepness.data(), guides.data()}; }

  std::vector<Curve> curves;
  std::vector<Piece> pieces;
  std::vector<Steepness> steepness;
  std::vector<std::int32_t> guides;

 private:
  Guide add_guide(std::int32_t first, std::int32_t last, double Piece::*key);
};

}  // namespace flashspread

#endif
