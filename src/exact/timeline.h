// When one arc of a timed layer is there, and the exposure that it builds up.
#ifndef FLASHSPREAD_EXACT_TIMELINE_H
#define FLASHSPREAD_EXACT_TIMELINE_H

#include <flashspread/portable.h>

#include <cmath>

#include "core/memory.h"

namespace flashspread {

// A time on a layer's clock: so many whole periods, and the rest. Spells that end by `passed` are
// over, which is `rest` give or take rounding.
struct Moment {
  double periods, rest, passed;
};

// A layer's time is the run's plus `shift`. `period` is `never` unless its contacts repeat.
struct LayerClock {
  double shift, period;

  // Times this close are one time. A contact that is met in two ways may round to either side.
  double slack(double time) const { return 0x1p-40 * (std::abs(time) + std::abs(shift)); }

  // Instants at `time` itself are over, unless they are `included`.
  Moment moment(double time, bool included = false) const {
    const double own = time + shift;
    const double passed = own + (included ? -slack(time) : slack(time));
    if (period == never) return {0, own, passed};
    const double periods = std::floor(passed / period);
    return {periods, own - periods * period, passed - periods * period};
  }

  double run_time(double periods, double rest) const {
    return (periods == 0 ? rest : periods * period + rest) - shift;
  }
};

// A point in an arc's exposure. `spell` is the one that it falls in or comes before.
struct Exposure {
  double periods;
  std::int32_t spell;
  double level;  // since the period began
};

// Spells are sorted and disjoint. Each is its start, its end and the exposure by its end.
class Timeline {
 public:
  static constexpr std::int64_t stride = 3;

  Timeline(const double* spells, std::int32_t count, const LayerClock& clock)
      : spells_(spells), count_(count), clock_(clock) {}

  double start(std::int32_t spell) const { return spells_[stride * spell]; }
  double end(std::int32_t spell) const { return spells_[stride * spell + 1]; }
  double level_after(std::int32_t spell) const { return spells_[stride * spell + 2]; }
  double level_before(std::int32_t spell) const { return spell > 0 ? level_after(spell - 1) : 0; }
  bool is_instant(std::int32_t spell) const { return start(spell) == end(spell); }

  // Exposure for each unit of time, in a spell that lasts.
  double weight(std::int32_t spell) const {
    return (level_after(spell) - level_before(spell)) / (end(spell) - start(spell));
  }

  // A spell by whose end more than a share of the exposure has passed, or the last. Where spells
  // are alike, as instants often are, it is the first such.
  std::int32_t spell_past(double share) const {
    const std::int32_t guess = lesser(static_cast<std::int32_t>(share * count_), count_ - 1);
    return level_after(guess) > share * level_after(count_ - 1) ? guess : count_ - 1;
  }

  // Prefetches the first steps of a search.
  void fetch() const {
    for (const int quarter : {1, 2, 3}) prefetch(spells_ + stride * count_ * quarter / 4);
  }

  Exposure at(const Moment& moment) const {
    const std::int32_t spell = first(0, [&](std::int32_t k) { return end(k) > moment.passed; });
    double level = level_before(spell);
    if (spell < count_ && moment.rest > start(spell) && !is_instant(spell)) {
      level = lesser(level + (moment.rest - start(spell)) * weight(spell), level_after(spell));
    }
    return {moment.periods, spell, level};
  }

  // Moves on by so much exposure, into a spell. False if the contacts run out first.
  bool add(Exposure& exposure, double more) const {
    const double total = level_after(count_ - 1);
    double level = exposure.level + more;
    if (exposure.spell == count_ || level > total) {
      if (clock_.period == never) return false;
      const double beyond = greater(more - (total - exposure.level), 0.0);
      const double whole = std::floor(beyond / total);
      if (!(whole * clock_.period < never)) return false;
      level = greater(beyond - whole * total, 0.0);
      exposure.periods += whole + 1;
      exposure.spell = 0;
    }
    exposure.level = level = lesser(level, total);
    const auto reaches = [&](std::int32_t spell) { return level_after(spell) >= level; };
    const std::int32_t guess = greater(exposure.spell, spell_past(level / total));
    const bool right = guess == exposure.spell || !reaches(guess - 1);
    exposure.spell = right ? guess : first(exposure.spell, reaches);
    return true;
  }

  // The run's time at a point in a spell.
  double time_of(const Exposure& exposure) const {
    const std::int32_t spell = exposure.spell;
    double rest = start(spell);
    if (!is_instant(spell)) {
      rest = lesser(rest + (exposure.level - level_before(spell)) / weight(spell), end(spell));
    }
    return clock_.run_time(exposure.periods, rest);
  }

  // Whether a point in a spell, at `time`, comes by `limit`. An instant at `limit` does.
  bool comes_by(const Exposure& exposure, double time, double limit) const {
    return is_instant(exposure.spell) ? time <= limit + clock_.slack(limit) : time < limit;
  }

  // Whether there is contact at any time from `since` to `until`, both included.
  bool meets(double since, double until) const {
    for (Exposure next = at(clock_.moment(since, true)); add(next, 0);) {
      if (clock_.run_time(next.periods, start(next.spell)) > until + clock_.slack(until)) break;
      const double ended = clock_.run_time(next.periods, end(next.spell));
      if (is_instant(next.spell) || since == -never || ended > since + clock_.slack(since))
        return true;
      next.level = level_after(next.spell++);  // it was over by `since`
    }
    return false;
  }

 private:
  // The first spell from `low` on that passes a test which all later ones pass, or the count.
  template <class Test>
  std::int32_t first(std::int32_t low, Test passes) const {
    if (low == count_) return low;
    for (std::int32_t left = count_ - low; left > 1;) {
      const std::int32_t half = left / 2;
      low += half & (static_cast<std::int32_t>(passes(low + half - 1)) - 1);  // with no branch
      left -= half;
    }
    return low + static_cast<std::int32_t>(!passes(low));
  }

  const double* spells_;
  std::int32_t count_;
  const LayerClock& clock_;
};

}  // namespace flashspread

#endif
