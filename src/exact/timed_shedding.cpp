#include "timed_shedding.h"

#include "shedding_bounds.h"

namespace flashspread {

TimedShedding::TimedShedding(const Fates& fates, int curve, const LayerClock& clock)
    : fates_(fates), curves_(fates.rules.curves), curve_(curve), clock_(clock) {
  const Curve& shape = curves_.curves[curve];
  steepest_from_.resize(shape.last - shape.first + 1);
  double steepest = 0;
  for (std::int32_t piece = shape.last; piece >= shape.first; --piece) {
    steepest = greater(steepest, curves_.steepness[piece].slope);
    steepest_from_[piece - shape.first] = steepest;
  }
}

double TimedShedding::bound(const Source& source, std::int32_t piece) const {
  const double ahead = steepest_from_[piece - curves_.curves[curve_].first];
  if (source.leaves == never) return ahead;
  const std::int32_t last = curves_.piece_at(curve_, greater(source.leaves - source.entered, 0.0));
  return lesser(ahead, curves_.steepness[last].slope_so_far);
}

// A narrow window is one piece of the curve, and a wide one is all the rest of the source's stay.
TimedShedding::Window TimedShedding::window(const Source& source, bool narrow) const {
  std::int32_t piece = curves_.piece_at(curve_, greater(source.time - source.entered, 0.0));
  if (!narrow) return {bound(source, piece), source.leaves};
  const auto end_of = [&](std::int32_t own) {
    return own < curves_.curves[curve_].last ? source.entered + curves_.pieces[own + 1].start
                                             : never;
  };
  while (end_of(piece) <= source.time + clock_.slack(source.time)) ++piece;
  return {curves_.steepness[piece].slope, lesser(end_of(piece), source.leaves)};
}

// Where shedding jumps, an instant gets the value just before, as it does when the source leaves.
double TimedShedding::shedding_at(const Source& source, double time) const {
  return slope_at(curves_, curve_, greater(time - source.entered - 2 * clock_.slack(time), 0.0));
}

// The time of a transmission in the rest of the spell. Failing that `never`, with the exposure, the
// source's time and the dose brought up to the spell's end.
double TimedShedding::finish_spell(const Timeline& timeline, Exposure& exposure, Source& source,
                                   double& dose) const {
  const std::int32_t spell = exposure.spell;
  const double start =
      greater(source.time, clock_.run_time(exposure.periods, timeline.start(spell)));
  const double end = greater(start, clock_.run_time(exposure.periods, timeline.end(spell)));
  double due = never;
  if (!timeline.comes_by(exposure, start, source.leaves)) {
    dose = never;
  } else if (timeline.is_instant(spell)) {
    dose -= (timeline.level_after(spell) - exposure.level) * shedding_at(source, start);
    if (dose < 0) due = start;
  } else {
    const Shedding shedding =
        shedding_of(curves_, curve_, source.entered, start, lesser(end, source.leaves));
    due = flashspread::first_transmission(curves_, shedding, dose / timeline.weight(spell));
    dose = greater(dose - shedding.limit * timeline.weight(spell), 0.0);
  }
  exposure = {exposure.periods, spell + 1, timeline.level_after(spell)};
  source.time = end;
  return due;
}

double TimedShedding::first_transmission(const Timeline& timeline, Exposure exposure, Source source,
                                         double dose, double mean) const {
  constexpr std::size_t misses_before_narrowing = 8;
  const auto new_dose = [&] { return ziggurat.exponential(source.draws.bits()) * mean; };
  if (!timeline.add(exposure, 0)) return never;
  for (std::size_t misses = 0;; ++misses) {
    fates_.monitor().check_at(misses);
    const double due = finish_spell(timeline, exposure, source, dose);
    if (due < never || dose == never) return due;

    Window ahead{};
    for (;; dose = new_dose()) {
      ahead = window(source, misses >= misses_before_narrowing);
      if (ahead.bound > 0 && timeline.add(exposure, dose / ahead.bound) &&
          timeline.comes_by(exposure, timeline.time_of(exposure), ahead.end)) {
        break;
      }
      if (ahead.end == source.leaves) return never;
      source.time = ahead.end;
      exposure = timeline.at(clock_.moment(source.time));
    }
    source.time = greater(source.time, timeline.time_of(exposure));
    if (source.draws.uniform() * ahead.bound < shedding_at(source, source.time)) return source.time;
    dose = new_dose();
  }
}

}  // namespace flashspread
