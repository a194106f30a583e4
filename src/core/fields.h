// A read-only view of a list from R, without R's headers. A wrong type or length is an error, never
// a coercion, so every pointer is into a vector that R still holds.
#ifndef FLASHSPREAD_CORE_FIELDS_H
#define FLASHSPREAD_CORE_FIELDS_H

#include <cstdint>
#include <string>
#include <vector>

namespace flashspread {

constexpr std::int64_t int_bound = std::int64_t{1} << 31;

// R's seeds are whole doubles, of either sign.
inline std::uint64_t seed_bits(double seed) {
  return static_cast<std::uint64_t>(static_cast<std::int64_t>(seed));
}

class Fields {
 public:
  // A vector with a class, such as a factor, is `other`: its numbers have another meaning.
  enum class Type { null, flags, integers, reals, bytes, text, list, other };
  static constexpr std::int64_t any_length = -1;

  Fields() = default;
  Fields(Type type, const void* data, std::int64_t size) : type_(type), data_(data), size_(size) {}

  // Adds an element to a list. R holds the name.
  void add(const char* name, Fields value);

  // Null if there is no such element.
  const Fields& operator[](const char* name) const;

  bool is(Type type, std::int64_t size = any_length) const {
    return type_ == type && (size == any_length || size == size_);
  }
  bool has(const char* name) const { return !(*this)[name].is(Type::null); }
  std::int64_t length(const char* name) const { return (*this)[name].size_; }

  const Fields& list(const char* name) const { return typed(name, Type::list, any_length); }
  const std::vector<Fields>& items() const { return items_; }

  const double* reals(const char* name, std::int64_t size) const {
    return static_cast<const double*>(typed(name, Type::reals, size).data_);
  }
  const std::uint8_t* bytes(const char* name, std::int64_t size) const {
    return static_cast<const std::uint8_t*>(typed(name, Type::bytes, size).data_);
  }
  const int* integers(const char* name, std::int64_t size) const {
    return static_cast<const int*>(typed(name, Type::integers, size).data_);
  }

  // Integers from `least` up to, but not including, `bound`.
  const int* indices(const char* name, std::int64_t size, std::int64_t bound, int least = 0) const;

  double real(const char* name) const { return *reals(name, 1); }
  int index(const char* name, std::int64_t bound, int least = 0) const {
    return *indices(name, 1, bound, least);
  }
  bool is_flag(const char* name) const;  // TRUE or FALSE
  bool flag(const char* name) const;
  std::string text(const char* name) const {
    return static_cast<const char*>(typed(name, Type::text, 1).data_);
  }
  std::string text() const {
    if (!is(Type::text)) fail("text");
    return static_cast<const char*>(data_);
  }

  std::vector<double> real_vector(const char* name, std::int64_t size = any_length) const {
    const double* values = reals(name, size);
    return {values, values + length(name)};
  }
  std::vector<std::uint8_t> byte_vector(const char* name, std::int64_t size = any_length) const {
    const std::uint8_t* values = bytes(name, size);
    return {values, values + length(name)};
  }
  std::vector<int> index_vector(const char* name, std::int64_t bound, int least = 0) const {
    const int* values = indices(name, any_length, bound, least);
    return {values, values + length(name)};
  }

  [[noreturn]] static void fail(const std::string& name);

 private:
  const Fields& typed(const char* name, Type type, std::int64_t size) const;

  Type type_ = Type::null;
  const void* data_ = nullptr;
  std::int64_t size_ = 0;
  std::vector<const char*> names_;
  std::vector<Fields> items_;
};

}  // namespace flashspread

#endif
