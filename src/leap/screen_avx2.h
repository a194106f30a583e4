// The screen in AVX2, compiled where the compiler can target it and chosen where the CPU has it.
#ifndef FLASHSPREAD_LEAP_SCREEN_AVX2_H
#define FLASHSPREAD_LEAP_SCREEN_AVX2_H

#include "screen.h"

// MinGW does not align the stack for AVX.
#if defined(__x86_64__) && defined(__GNUC__) && !defined(_WIN32)
#define FLASHSPREAD_AVX2

namespace flashspread {

constexpr int avx2_most_states = 16;  // the size of a table that one shuffle looks up

void find_with_avx2(const Screen& screen, const ScreenInput& input, const RunKey& key,
                    std::uint64_t step, std::vector<Candidate>& found);

}  // namespace flashspread

#endif
#endif
