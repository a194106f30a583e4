// Weights that change one at a time, their total, and a choice among them in proportion. Each sum
// is taken afresh from its parts, so nothing drifts, and the same weights always give the same
// bits.
#ifndef FLASHSPREAD_EXACT_SUM_TREE_H
#define FLASHSPREAD_EXACT_SUM_TREE_H

#include <flashspread/portable.h>

#include <array>
#include <vector>

namespace flashspread {

class SumTree {
 public:
  bool empty() const { return size_ == 0; }
  void clear() { size_ = 0; }

  // Takes weight(index) for each index below `size`, which is above 0.
  template <class Weight>
  void assign(std::size_t size, Weight weight) {
    size_ = size;
    sums_.clear();
    sums_.reserve(size + size / (fan - 1) + levels_for(size) * fan + 1);
    for (std::size_t index = 0; index < size; ++index) sums_.push_back(weight(index));
    for (std::size_t level = 0; size > 1; size = parents(size)) {
      sums_.resize(level + parents(size) * fan);
      for (const std::size_t end = sums_.size(); level < end; level += fan) {
        sums_.push_back(sum_at(level));
      }
    }
  }

  void set(std::size_t index, double weight) {
    sums_[index] = weight;
    for (std::size_t level = 0, size = size_; size > 1; size = parents(size)) {
      index /= fan;
      const double sum = sum_at(level + index * fan);
      level += parents(size) * fan;
      sums_[level + index] = sum;
    }
  }

  double operator[](std::size_t index) const { return sums_[index]; }
  double total() const { return sums_.back(); }

  // The total must be above 0. An index of weight 0 is never chosen.
  std::size_t pick(double uniform) const {
    std::array<std::size_t, most_levels> levels{};
    std::size_t depth = 0;
    for (std::size_t size = size_; size > 1; size = parents(size), ++depth) {
      levels[depth + 1] = levels[depth] + parents(size) * fan;
    }
    double left = uniform * total();
    std::size_t index = 0;
    while (depth-- > 0) {
      const double* parts = sums_.data() + levels[depth] + index * fan;
      std::size_t chosen = 0;
      double before = 0;
      double so_far = 0;
      for (std::size_t part = 0; part < fan; ++part) {
        const bool later =
            (static_cast<int>(so_far <= left) & static_cast<int>(parts[part] > 0)) != 0;
        chosen = later ? part : chosen;
        before = later ? so_far : before;
        so_far += parts[part];
      }
      left -= before;
      index = index * fan + chosen;
    }
    return index;
  }

 private:
  static constexpr std::size_t fan = 8;  // a cache line
  static constexpr std::size_t most_levels = 12;

  static std::size_t parents(std::size_t size) { return (size + fan - 1) / fan; }
  static std::size_t levels_for(std::size_t size) {
    std::size_t levels = 1;
    for (; size > 1; size = parents(size)) ++levels;
    return levels;
  }

  double sum_at(std::size_t first) const {
    const double* x = sums_.data() + first;
    return ((x[0] + x[1]) + (x[2] + x[3])) + ((x[4] + x[5]) + (x[6] + x[7]));
  }

  std::size_t size_ = 0;
  std::vector<double> sums_;  // level by level from the weights, each padded to whole fans
};

}  // namespace flashspread

#endif
