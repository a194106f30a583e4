// A list that can be given room without being cleared, and filled through a pointer.
#ifndef FLASHSPREAD_CORE_BUFFER_H
#define FLASHSPREAD_CORE_BUFFER_H

#include <algorithm>
#include <cstddef>
#include <memory>
#include <utility>

namespace flashspread {

template <class T>
class Buffer {
 public:
  Buffer() = default;
  Buffer(Buffer&& other) noexcept { *this = std::move(other); }
  Buffer& operator=(Buffer&& other) noexcept {
    std::swap(items_, other.items_);
    std::swap(end_, other.end_);
    std::swap(limit_, other.limit_);
    return *this;
  }

  // Gives the end, with room for `count` after it.
  T* make_room(std::size_t count) {
    if (static_cast<std::size_t>(limit_ - end_) < count) grow(count);
    return end_;
  }
  void set_end(T* end) { end_ = end; }
  void clear() { end_ = items_.get(); }

  void push_back(const T& item) {
    if (end_ == limit_) grow(1);
    *end_++ = item;
  }

  std::size_t size() const { return end_ - begin(); }
  bool empty() const { return end_ == begin(); }
  T* begin() { return items_.get(); }
  T* end() { return end_; }
  const T* begin() const { return items_.get(); }
  const T* end() const { return end_; }

 private:
  using Items = std::unique_ptr<T[]>;  // NOLINT(modernize-avoid-c-arrays): a vector would clear it

  [[gnu::noinline]] void grow(std::size_t more) {
    const std::size_t room = std::max<std::size_t>(size() + more, 2 * (limit_ - begin()));
    Items larger(new T[room]);
    end_ = std::copy(items_.get(), end_, larger.get());
    limit_ = larger.get() + room;
    items_ = std::move(larger);
  }

  Items items_;
  T* end_ = nullptr;
  T* limit_ = nullptr;
};

}  // namespace flashspread

#endif
