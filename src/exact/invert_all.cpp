#include "invert_all.h"

#include <array>

namespace flashspread {
namespace {

constexpr std::size_t block = 256;

// Most values take one round of Newton's method. The rest are done again, one by one.
void invert_block(const Curves curves, int curve, double* values, std::size_t count) {
  const Curve shape = curves.curves[curve];
  std::array<const Piece*, block> pieces;
  for (std::size_t i = 0; i < count; ++i) {
    pieces[i] = curves.pieces + curves.piece_reaching(shape, values[i]);
  }

  std::array<double, block> rises;
  std::array<double, block> guesses;
  for (std::size_t i = 0; i < count; ++i) {
    rises[i] = values[i] - pieces[i]->c0;
    guesses[i] = pieces[i]->unbend(rises[i] * pieces[i]->inverse_rise);
  }

  std::array<std::size_t, block> places;
  std::array<double, block> unsolved;
  std::size_t left = 0;
  for (std::size_t i = 0; i < count; ++i) {
    const Piece& piece = *pieces[i];
    const double u = guesses[i];
    const double change = (piece.rise(u) - rises[i]) / piece.slope(u);
    const bool usual = &piece != curves.pieces + shape.last && rises[i] > 0 &&
                       rises[i] * piece.inverse_rise < 1 && u > 0 && u < 1;
    places[left] = i;
    unsolved[left] = values[i];
    left += 1 - (static_cast<std::size_t>(usual) &
                 static_cast<std::size_t>(Piece::has_settled(u, change)));
    values[i] = piece.argument(u - change);
  }
  for (std::size_t i = 0; i < left; ++i) values[places[i]] = curves.inverse(curve, unsolved[i]);
}

}  // namespace

void invert_all(const Curves& curves, int curve, double* values, std::size_t count) {
  for (std::size_t first = 0; first < count; first += block) {
    invert_block(curves, curve, values + first, lesser(block, count - first));
  }
}

}  // namespace flashspread
