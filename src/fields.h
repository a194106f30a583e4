// Typed reads of the lists that R hands over. A wrong type or length is an error, never a coercion,
// so every pointer is into a vector that R still holds.
#ifndef FLASHSPREAD_FIELDS_H
#define FLASHSPREAD_FIELDS_H

#include <Rcpp.h>

#include <cstring>
#include <stdexcept>
#include <string>
#include <vector>

namespace flashspread {

class Fields {
 public:
  static constexpr R_xlen_t any_length = -1;

  explicit Fields(SEXP list) : list_(list) {
    if (TYPEOF(list) != VECSXP) fail("list");
  }

  SEXP operator[](const char* name) const {
    SEXP names = Rf_getAttrib(list_, R_NamesSymbol);
    for (R_xlen_t i = 0; i < Rf_xlength(names); ++i) {
      if (std::strcmp(CHAR(STRING_ELT(names, i)), name) == 0) return VECTOR_ELT(list_, i);
    }
    return R_NilValue;
  }

  bool has(const char* name) const { return (*this)[name] != R_NilValue; }
  R_xlen_t length(const char* name) const { return Rf_xlength((*this)[name]); }
  Fields list(const char* name) const { return Fields(typed(name, VECSXP, any_length)); }

  // The lists in a list.
  std::vector<Fields> items() const {
    std::vector<Fields> items;
    items.reserve(Rf_xlength(list_));
    for (R_xlen_t i = 0; i < Rf_xlength(list_); ++i) items.emplace_back(VECTOR_ELT(list_, i));
    return items;
  }

  const double* reals(const char* name, R_xlen_t size) const {
    return REAL(typed(name, REALSXP, size));
  }
  const std::uint8_t* bytes(const char* name, R_xlen_t size) const {
    return RAW(typed(name, RAWSXP, size));
  }

  // Integers from `least` up to, but not including, `bound`.
  const int* indices(const char* name, R_xlen_t size, std::int64_t bound, int least = 0) const {
    const int* values = INTEGER(typed(name, INTSXP, size));
    const R_xlen_t count = length(name);
    for (R_xlen_t i = 0; i < count; ++i) {
      if (values[i] < least || values[i] >= bound) fail(name);
    }
    return values;
  }

  double real(const char* name) const { return *reals(name, 1); }
  int index(const char* name, std::int64_t bound, int least = 0) const {
    return *indices(name, 1, bound, least);
  }
  bool flag(const char* name) const { return *LOGICAL(typed(name, LGLSXP, 1)) == 1; }
  std::string text(const char* name) const { return CHAR(STRING_ELT(typed(name, STRSXP, 1), 0)); }

  std::vector<double> real_vector(const char* name, R_xlen_t size = any_length) const {
    const double* values = reals(name, size);
    return {values, values + length(name)};
  }
  std::vector<std::uint8_t> byte_vector(const char* name, R_xlen_t size = any_length) const {
    const std::uint8_t* values = bytes(name, size);
    return {values, values + length(name)};
  }
  std::vector<int> index_vector(const char* name, std::int64_t bound, int least = 0) const {
    const int* values = indices(name, any_length, bound, least);
    return {values, values + length(name)};
  }

  [[noreturn]] static void fail(const std::string& name) {
    throw std::invalid_argument("The model, engine or simulation is damaged: its `" + name +
                                "` is not as flashspread made it.");
  }

 private:
  SEXP typed(const char* name, int type, R_xlen_t size) const {
    SEXP value = (*this)[name];
    if (TYPEOF(value) != type || (size != any_length && Rf_xlength(value) != size)) fail(name);
    return value;
  }

  SEXP list_;
};

}  // namespace flashspread

#endif
