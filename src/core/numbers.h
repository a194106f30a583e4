// Reads back a list of numbers that a part of an engine wrote into a Snapshot.
#ifndef FLASHSPREAD_CORE_NUMBERS_H
#define FLASHSPREAD_CORE_NUMBERS_H

#include "engine.h"

namespace flashspread {

// Whatever is missing or out of range is a damaged checkpoint.
class NumberReader {
 public:
  explicit NumberReader(const std::vector<double>& numbers) : numbers_(numbers) {}

  double next(double least = 0, double most = std::numeric_limits<double>::max()) {
    if (read_ == numbers_.size() || !(numbers_[read_] >= least && numbers_[read_] <= most)) {
      throw_damaged_checkpoint();
    }
    return numbers_[read_++];
  }

  std::uint64_t count() { return static_cast<std::uint64_t>(next(0, 0x1p53)); }
  int index(std::int64_t bound, int least = 0) {
    return static_cast<int>(next(least, static_cast<double>(bound - 1)));
  }

  void finish() const {
    if (read_ != numbers_.size()) throw_damaged_checkpoint();
  }

 private:
  const std::vector<double>& numbers_;
  std::size_t read_ = 0;
};

}  // namespace flashspread

#endif
