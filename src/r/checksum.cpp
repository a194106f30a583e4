#include "checksum.h"

#include <flashspread/random.h>

#include <algorithm>
#include <array>
#include <cstdio>
#include <cstring>

namespace flashspread {
namespace {

class Checksum {
 public:
  void add_object(SEXP x, int depth) {
    if (depth > 200) throw std::invalid_argument("`sim` is damaged: it is nested too deeply.");
    const int type = TYPEOF(x);
    const auto size = static_cast<std::size_t>(Rf_isVector(x) ? Rf_xlength(x) : 0);
    switch (type) {
      case RAWSXP:
        add_bytes(RAW(x), size);
        break;
      case LGLSXP:
      case INTSXP:
        add_bytes(INTEGER(x), size * sizeof(int));
        break;
      case REALSXP:
        add_bytes(REAL(x), size * sizeof(double));
        break;
      case STRSXP:
        for (std::size_t i = 0; i < size; ++i) add_string(STRING_ELT(x, static_cast<R_xlen_t>(i)));
        break;
      case VECSXP:
        for (std::size_t i = 0; i < size; ++i) {
          add_object(VECTOR_ELT(x, static_cast<R_xlen_t>(i)), depth + 1);
        }
        break;
      default:  // functions and formulas: their environments are not plain data
        break;
    }
    if (Rf_isVector(x)) {
      for (SEXP name : {R_NamesSymbol, R_DimSymbol, R_LevelsSymbol}) {
        add_object(Rf_getAttrib(x, name), depth + 1);
      }
    }
    add_word(size << 8 | static_cast<unsigned>(type));
  }

  std::uint64_t value() const { return sum_; }

 private:
  void add_word(std::uint64_t word) { sum_ = Stream(sum_ ^ word).bits(); }

  // Another locale may re-encode a string as it is read, so only ASCII strings count.
  void add_string(SEXP string) {
    const char* text = CHAR(string);
    const auto size = static_cast<std::size_t>(Rf_xlength(string));
    const bool ascii = std::all_of(text, text + size, [](char c) { return (c & 0x80) == 0; });
    add_bytes(text, ascii ? size : 0);
  }

  // Four independent lanes keep the multiplier busy. Each step is invertible, so a change to any
  // one word always shows.
  void add_bytes(const void* data, std::size_t size) {
    const auto* bytes = static_cast<const unsigned char*>(data);
    std::array<std::uint64_t, 4> lanes{};
    const auto absorb = [&](const unsigned char* block) {
#pragma GCC unroll 4
      for (std::size_t i = 0; i < lanes.size(); ++i) {
        std::uint64_t word = 0;
        std::memcpy(&word, block + i * sizeof(word), sizeof(word));
        const std::uint64_t mixed = (lanes[i] ^ word) * 0xBF58476D1CE4E5B9;
        lanes[i] = mixed ^ mixed >> 29;
      }
    };
    std::array<unsigned char, sizeof(lanes)> tail{};
    std::size_t done = 0;
    for (; size - done >= tail.size(); done += tail.size()) {
      if (done % (1 << 26) == (1 << 26) - tail.size()) Rcpp::checkUserInterrupt();
      absorb(bytes + done);
    }
    if (size > done) std::memcpy(tail.data(), bytes + done, size - done);
    absorb(tail.data());
    for (const std::uint64_t lane : lanes) add_word(lane);
  }

  std::uint64_t sum_ = 0;
};

}  // namespace

std::string checksum_of(SEXP x) {
  Checksum checksum;
  checksum.add_object(x, 0);
  std::array<char, 17> text{};
  std::snprintf(text.data(), text.size(), "%016llx",
                static_cast<unsigned long long>(checksum.value()));
  return text.data();
}

}  // namespace flashspread
