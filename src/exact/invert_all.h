// Curves::inverse() for many values at once, to the same bits and in half the time.
//
// One inverse is a long chain of steps that each wait for the last, and ends on a branch that is
// hard to guess. Here each step is a loop over all the values.
#ifndef FLASHSPREAD_EXACT_INVERT_ALL_H
#define FLASHSPREAD_EXACT_INVERT_ALL_H

#include <flashspread/curve.h>

#include <cstddef>

namespace flashspread {

// Replaces each value with its inverse.
void invert_all(const Curves& curves, int curve, double* values, std::size_t count);

}  // namespace flashspread

#endif
