// One bit for each node: small enough to stay in the cache when the nodes' records do not.
#ifndef FLASHSPREAD_CORE_BITMAP_H
#define FLASHSPREAD_CORE_BITMAP_H

#include <flashspread/portable.h>

#include "memory.h"

namespace flashspread {

class Bitmap {
 public:
  void assign(Node nodes, bool value) {
    words_.assign(static_cast<std::size_t>(nodes) / 64 + 1, value ? ~std::uint64_t{0} : 0);
    words_.back() &= (std::uint64_t{1} << nodes % 64) - 1;
  }

  // A copy of the pointer, which a loop can keep in a register.
  struct View {
    const std::uint64_t* words;
    bool operator[](Node node) const { return (words[word(node)] >> bit(node) & 1) != 0; }
    void warm(Node node) const { prefetch(words + word(node)); }
  };

  View view() const { return {words_.data()}; }
  bool operator[](Node node) const { return view()[node]; }

  void set(Node node, bool value) {
    std::uint64_t& bits = words_[word(node)];
    bits = (bits & ~(std::uint64_t{1} << bit(node))) | static_cast<std::uint64_t>(value)
                                                           << bit(node);
  }

  void flip(Node node) { words_[word(node)] ^= std::uint64_t{1} << bit(node); }

  // Calls visit(node) for each bit that is set, in order.
  template <class Visit>
  void for_each(Visit visit) const {
    for (std::size_t index = 0; index < words_.size(); ++index) {
      for (std::uint64_t bits = words_[index]; bits != 0; bits &= bits - 1) {
        visit(static_cast<Node>(index * 64 + __builtin_ctzll(bits)));
      }
    }
  }

  Node count() const {
    Node total = 0;
    for (const std::uint64_t bits : words_) total += __builtin_popcountll(bits);
    return total;
  }

 private:
  static std::uint32_t word(Node node) { return static_cast<std::uint32_t>(node) / 64; }
  static std::uint32_t bit(Node node) { return static_cast<std::uint32_t>(node) % 64; }

  BigVector<std::uint64_t> words_;
};

}  // namespace flashspread

#endif
