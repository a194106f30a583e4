// A step function of age that lies on or above a shedding curve, for thinning.
#ifndef FLASHSPREAD_EXACT_SHEDDING_BOUNDS_H
#define FLASHSPREAD_EXACT_SHEDDING_BOUNDS_H

#include <flashspread/curve.h>

#include <vector>

namespace flashspread {

// The shedding at an age, from the curve of cumulative shedding.
inline double slope_at(const Curves& curves, int curve, double age) {
  const Piece& piece = curves.pieces[curves.piece_at(curve, age)];
  return piece.slope((age - piece.start) * piece.inverse_width) * piece.inverse_width;
}

class SheddingBounds {
 public:
  // From `start` up to the next step's start. An `averaged` step is too short to thin within, and
  // its `bound` is the mean.
  struct Step {
    double start, bound;
    bool averaged;
  };

  // On each step, shedding is at least a quarter of the bound, or else a source that makes
  // `attempts` for each unit that it sheds wastes two at most. So thinning cannot crawl, however
  // high the rate. No step is shorter than `shortest`.
  void fit(const Curves& curves, int curve, double attempts, double shortest);

  const Step& at(double entered, double time) const;

  // When a source is next on another step.
  double end_of(const Step& step, double entered) const {
    return &step == &steps_.back() ? never : entered + (&step)[1].start;
  }

 private:
  std::vector<Step> steps_;
};

}  // namespace flashspread

#endif
