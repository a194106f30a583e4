// The exact engine's queue of events: a calendar of time buckets.
//
// A node's next event is in its Fate, so a bucket holds only node numbers, and an entry whose node
// has since been given another time is dropped when the bucket comes up. A bucket is sorted then;
// what is added to it afterwards goes to a small heap. Events come out in order of (time, node)
// whatever the buckets' width, which is tuned to the pending events and so has no unit of time.
#ifndef FLASHSPREAD_EXACT_CALENDAR_H
#define FLASHSPREAD_EXACT_CALENDAR_H

#include <flashspread/portable.h>

#include <algorithm>
#include <vector>

#include "core/buffer.h"
#include "core/memory.h"
#include "core/monitor.h"
#include "fates.h"

namespace flashspread {

class Calendar {
 public:
  static constexpr std::size_t batch = 192;

  void reset(const Fate* fates);

  // Takes many at once, whose waits for the ends of their buckets then overlap.
  void add(const Event* events, std::size_t count);

  // The next event of the bucket that is up, or null. It may be stale: see is_current().
  const Event* front() const {
    const Event* next = cursor_ != sorted_.end() ? cursor_ : nullptr;
    return late_.empty() || (next && *next < late_.front()) ? next : &late_.front();
  }

  // Takes out the event that front() gave.
  void pop(const Event* event, const Monitor& monitor) {
    clock_ = event->time;
    if (event != late_.data()) {
      ++cursor_;
      return;
    }
    std::pop_heap(late_.begin(), late_.end(), Later());
    late_.pop_back();
    if (is_crowded(late_.size())) retune(monitor);
  }

  bool is_current(const Event& event) const { return fates_[event.node].due == event.time; }

  // Brings up the next bucket that has anything in it. False if there is none by `until`.
  bool turn_page(double until, const Monitor& monitor);

  // Calls fetch_ahead(first, last) on the next batch of events, if the last batch has been popped.
  template <class FetchAhead>
  void announce(FetchAhead fetch_ahead) {
    if (cursor_ != announced_ || cursor_ == sorted_.end()) return;
    announced_ = cursor_ + std::min<std::size_t>(batch, sorted_.end() - cursor_);
    fetch_ahead(cursor_, announced_);
  }

 private:
  // Buckets are chains of chunks from one pool. A chunk's first word is the previous chunk's end,
  // and a bucket is the position of its next free word, or 0 while it is empty.
  static constexpr std::uint32_t chunk_words = 32;
  using Bucket = std::uint32_t;

  struct Later {
    bool operator()(const Event& a, const Event& b) const { return b < a; }
  };

  double position(double time) const { return (time - origin_) * inverse_width_; }

  void file(Node node, double time) {
    const double place = position(time);
    if (place < static_cast<double>(next_bucket_)) {
      late_.push_back({time, node, 0});
      std::push_heap(late_.begin(), late_.end(), Later());
      return;
    }
    // The last bucket takes everything beyond the others.
    Bucket& bucket = buckets_[static_cast<std::int32_t>(lesser(last_bucket_, place))];
    if (bucket % chunk_words == 0) bucket = take_chunk(bucket);
    pool_[bucket++] = static_cast<std::uint32_t>(node);
  }

  // Tuning refiles every event, so it waits until as many have been added as will pay for that.
  bool is_crowded(std::size_t events) const { return events > crowd_ && added_ > tuned_for_ / 2; }

  std::uint32_t take_chunk(std::uint32_t previous_end);
  void clear_page();
  void drain_all();
  void drain(Bucket& bucket);
  void sort_page(double first_place, const Monitor& monitor);
  void retune(const Monitor& monitor);
  void choose_width();

  const Fate* fates_ = nullptr;
  BigVector<std::uint32_t> pool_;
  std::uint32_t free_chunk_ = 0;
  std::vector<Bucket> buckets_;
  std::int32_t next_bucket_ = 0;
  double origin_ = 0, inverse_width_ = 0, last_bucket_ = 0, clock_ = 0;
  std::size_t crowd_ = 0, added_ = 0, tuned_for_ = 0;

  Buffer<Event> sorted_;
  std::vector<Event> late_;
  const Event* cursor_ = nullptr;
  const Event* announced_ = nullptr;

  std::vector<Node> drained_;  // scratch, as are the next three
  Buffer<Event> unsorted_;
  std::vector<std::uint32_t> slots_;
  std::vector<double> sample_;
};

}  // namespace flashspread

#endif
