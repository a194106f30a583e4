// The table of entry times behind mixed storage's 16-bit ages.
//
// Each step takes one slot, so ages are exact until the table is full. Then it is made again from
// the times that nodes still have. If those would fill more than half of it, ages are rounded to
// the nearest of fewer significant bits: an error in proportion to the age, with no bias, and one
// that cannot stop an age from growing.
#ifndef FLASHSPREAD_CUDA_ENTRY_SLOTS_H
#define FLASHSPREAD_CUDA_ENTRY_SLOTS_H

#include <cstdint>
#include <vector>

namespace flashspread {

class EntrySlots {
 public:
  EntrySlots() = default;

  // `entered` has every entry time that is in use, in any order and with repeats.
  EntrySlots(std::vector<double> entered, double now, int room);

  std::uint16_t slot_of(double entered) const;
  const std::vector<double>& times() const { return times_; }

 private:
  double rounded(double entered) const;

  double now_ = 0;
  int dropped_bits_ = 0;
  std::vector<double> times_;
};

}  // namespace flashspread

#endif
