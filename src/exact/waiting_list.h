// The people who wait for one action, in order of time. Behind a fixed delay they come in order
// already, which spares a heap.
#ifndef FLASHSPREAD_EXACT_WAITING_LIST_H
#define FLASHSPREAD_EXACT_WAITING_LIST_H

#include <flashspread/portable.h>

#include <algorithm>
#include <tuple>
#include <vector>

namespace flashspread {

struct Waiting {
  double time;
  Node node;
  std::int32_t detail;  // whose contact they are, or whether their test was positive

  bool operator>(const Waiting& other) const {
    if (time != other.time) return time > other.time;
    return std::tie(node, detail) > std::tie(other.node, other.detail);
  }
};

class WaitingList {
 public:
  explicit WaitingList(bool in_order) : in_order_(in_order) {}

  std::size_t size() const { return items_.size() - first_; }
  double due() const { return size() == 0 ? never : items_[first_].time; }

  void push(const Waiting& waiting) {
    items_.push_back(waiting);
    if (!in_order_) std::push_heap(items_.begin(), items_.end(), std::greater<>());
  }

  Waiting pop() {
    const Waiting next = items_[first_];
    if (!in_order_) {
      std::pop_heap(items_.begin(), items_.end(), std::greater<>());
      items_.pop_back();
    } else if (2 * ++first_ >= items_.size()) {
      items_.erase(items_.begin(), items_.begin() + static_cast<std::ptrdiff_t>(first_));
      first_ = 0;
    }
    return next;
  }

  // Someone who comes about so many places after the next, for prefetching, or no_node.
  Node soon(std::size_t places) const {
    if (!in_order_) places /= 8;
    return places < size() ? items_[first_ + places].node : no_node;
  }

  const Waiting* begin() const { return items_.data() + first_; }
  const Waiting* end() const { return items_.data() + items_.size(); }

 private:
  bool in_order_;
  std::vector<Waiting> items_;
  std::size_t first_ = 0;
};

}  // namespace flashspread

#endif
