// The exact engine's queue of events: a calendar of time buckets.
//
// A node's next event is in its Fate, so a bucket holds only node numbers, and an entry whose node
// has since been given another time is dropped when the bucket comes up. A bucket is sorted then;
// what is added to it afterwards goes to a small heap. Events come out in order of (time, node)
// whatever the buckets' width, which is tuned to the pending events and so has no unit of time.
#ifndef FLASHSPREAD_CPU_CALENDAR_H
#define FLASHSPREAD_CPU_CALENDAR_H

#include <flashspread/portable.h>

#include <algorithm>
#include <vector>

#include "core/memory.h"
#include "core/monitor.h"

namespace flashspread {

// A node's state and its next transition, in a quarter of a cache line.
struct Fate {
  double due;
  Node source;          // who infects it, if that is what comes next
  std::uint16_t cause;  // a progression, or the number of progressions plus a channel
  State state;
  std::uint8_t branch;
};

struct Event {
  double time;
  Node node;
  std::uint32_t cause;  // as it stood when the bucket came up: a hint for prefetching

  bool operator<(const Event& other) const {
    return time < other.time || (time == other.time && node < other.node);
  }
};

// A list that can be given room without being cleared, and filled through a pointer.
class Events {
 public:
  Event* make_room(std::size_t count) {
    if (room_.size() < count) room_.resize(count);
    return room_.data();
  }
  void set_end(const Event* end) { size_ = end - room_.data(); }
  void clear() { size_ = 0; }

  std::size_t size() const { return size_; }
  const Event* begin() const { return room_.data(); }
  const Event* end() const { return room_.data() + size_; }

 private:
  std::vector<Event> room_;
  std::size_t size_ = 0;
};

class Calendar {
 public:
  static constexpr std::size_t batch = 192;
  static constexpr std::uint32_t any_cause = 1 << 16;

  void reset(const Fate* fates);

  void add(Node node, double time) {
    if (time == never) return;
    ++added_;
    file(node, time);
  }

  // The same for many, whose waits for the ends of their buckets then overlap.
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

  // Brings up the next bucket that has anything in it. False if there is none by `until`. Its
  // events by then with a cause below `free_causes` need no order, and go to unordered() without a
  // sort.
  bool turn_page(double until, std::uint32_t free_causes, const Monitor& monitor);

  // Empties the calendar, and gives its nodes. Some may be stale, or there twice.
  std::vector<Node> take_all();

  const Events& unordered() const { return unordered_; }

  // Calls look_ahead(first, last) on the next batch of events, if the last batch has been popped.
  template <class LookAhead>
  void announce(LookAhead look_ahead) {
    if (cursor_ != announced_ || cursor_ == sorted_.end()) return;
    announced_ = cursor_ + std::min<std::size_t>(batch, sorted_.end() - cursor_);
    look_ahead(cursor_, announced_);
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

  Events sorted_, unordered_;
  std::vector<Event> late_;
  const Event* cursor_ = nullptr;
  const Event* announced_ = nullptr;

  std::vector<Node> drained_;  // scratch, as are the next three
  Events unsorted_;
  std::vector<std::uint32_t> slots_;
  std::vector<double> sample_;
};

}  // namespace flashspread

#endif
