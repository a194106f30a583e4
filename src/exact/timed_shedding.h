// The first transmission on a timed arc whose source sheds unevenly.
//
// The hazard is the arc's weight times the shedding. One spell is integrated exactly. The spells
// after it are thinned against a bound on the shedding, so that a million of them cost no more than
// a few, and the spell in which a point is turned down is then finished exactly.
#ifndef FLASHSPREAD_EXACT_TIMED_SHEDDING_H
#define FLASHSPREAD_EXACT_TIMED_SHEDDING_H

#include <vector>

#include "fates.h"
#include "timeline.h"

namespace flashspread {

class TimedShedding {
 public:
  TimedShedding(const Fates& fates, int curve, const LayerClock& clock);

  // The most that a source will shed at any time.
  double bound(const Source& source) const {
    return bound(source, curves_.piece_at(curve_, greater(source.time - source.entered, 0.0)));
  }

  // `exposure` is the arc's at source.time. `dose` is the first of its doses, whose mean is `mean`,
  // and source.draws gives the rest.
  double first_transmission(const Timeline& timeline, Exposure exposure, Source source, double dose,
                            double mean) const;

 private:
  // Shedding is at most `bound` until `end`.
  struct Window {
    double bound, end;
  };

  double bound(const Source& source, std::int32_t piece) const;
  Window window(const Source& source, bool narrow) const;
  double shedding_at(const Source& source, double time) const;
  double finish_spell(const Timeline& timeline, Exposure& exposure, Source& source,
                      double& dose) const;

  const Fates& fates_;
  const Curves curves_;
  const int curve_;
  const LayerClock& clock_;
  std::vector<double> steepest_from_;  // [piece of the curve]
};

}  // namespace flashspread

#endif
