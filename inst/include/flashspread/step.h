// How long a step of tau-leaping is.
#ifndef FLASHSPREAD_STEP_H
#define FLASHSPREAD_STEP_H

#include "arithmetic.h"

namespace flashspread {

struct Step {
  double start, end;
  std::uint64_t index;

  FLASHSPREAD_RULE double length() const { return end - start; }
};

// A rate rounded up to one of 128 levels an octave, from 2^-128 to 2^128; 0 is no rate. Codes are
// ordered as the rates are, so the largest of a million is a quick scan or an integer atomicMax.
using RateCode = std::int16_t;

constexpr int rate_code_shift = 45;
constexpr std::int64_t rate_code_bias = std::int64_t{1023 - 128} << 7;
constexpr std::int64_t largest_rate_code = 0x7FFF;

FLASHSPREAD_RULE RateCode encode_rate(double rate) {
  constexpr std::int64_t round_up = (std::int64_t{1} << rate_code_shift) - 1;
  const std::int64_t code =
      ((bit_cast<std::int64_t>(rate) + round_up) >> rate_code_shift) - rate_code_bias;
  const std::int64_t least = rate > 0 ? 1 : 0;
  return static_cast<RateCode>(lesser(greater(code, least), largest_rate_code));
}

FLASHSPREAD_RULE double decode_rate(RateCode code) {
  return code == 0 ? 0 : bit_cast<double>((code + rate_code_bias) << rate_code_shift);
}

struct RateSummary {
  RateCode largest = 0;
  std::uint64_t total = 0;  // the sum of StepRule::total_term(), if the rule has a theta
};

// step = min(tau_max, max_chance / largest rate, theta * nodes / total rate)
struct StepRule {
  double tau_max;
  double max_chance;  // the renewal engine's epsilon, or the Markov engine's p_max
  double theta;       // 0 for the renewal engine, which has no such term
  bool lagged;        // it uses the rates of the step before, which a fused kernel has at hand

  // A node's rate in fixed point, capped so that 2^31 nodes cannot overflow the sum.
  FLASHSPREAD_RULE std::uint64_t total_term(RateCode code) const {
    const double term = lesser(decode_rate(code) * tau_max * 0x1p20, 0x1p32);
    return static_cast<std::uint64_t>(static_cast<std::int64_t>(term));
  }

  // The end of the step from `now`, which lands on `target` rather than pass it.
  FLASHSPREAD_RULE double step_end(const RateSummary& rates, Node nodes, double now,
                                   double target) const {
    double length = tau_max;
    if (rates.largest > 0) length = lesser(length, max_chance / decode_rate(rates.largest));
    if (theta > 0 && rates.total > 0) {
      length = lesser(length, theta * nodes * tau_max * 0x1p20 / static_cast<double>(rates.total));
    }
    length = greater(length, now * 0x1p-36);  // the clock must move, whatever the rates
    return now + length * (1 + 0x1p-20) >= target ? target : now + length;
  }
};

}  // namespace flashspread

#endif
