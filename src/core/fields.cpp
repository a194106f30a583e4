#include "fields.h"

#include <cstring>
#include <stdexcept>

namespace flashspread {

void Fields::add(const char* name, Fields value) {
  names_.push_back(name);
  items_.push_back(std::move(value));
}

const Fields& Fields::operator[](const char* name) const {
  static const Fields null;
  for (std::size_t i = 0; i < names_.size(); ++i) {
    if (std::strcmp(names_[i], name) == 0) return items_[i];
  }
  return null;
}

const Fields& Fields::typed(const char* name, Type type, std::int64_t size) const {
  const Fields& value = (*this)[name];
  if (!value.is(type, size)) fail(name);
  return value;
}

const int* Fields::indices(const char* name, std::int64_t size, std::int64_t bound,
                           int least) const {
  const int* values = integers(name, size);
  const std::int64_t count = length(name);
  for (std::int64_t i = 0; i < count; ++i) {
    if (values[i] < least || values[i] >= bound) fail(name);
  }
  return values;
}

bool Fields::is_flag(const char* name) const {
  const Fields& value = (*this)[name];
  return value.is(Type::flags, 1) && *static_cast<const int*>(value.data_) >= 0;
}

bool Fields::flag(const char* name) const {
  if (!is_flag(name)) fail(name);
  return *static_cast<const int*>((*this)[name].data_) != 0;
}

void Fields::fail(const std::string& name) {
  throw std::invalid_argument("The model, engine or simulation is damaged: its `" + name +
                              "` is not as flashspread made it.");
}

}  // namespace flashspread
