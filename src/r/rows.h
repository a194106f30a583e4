// Compressed sparse rows in R's memory, for the builders to fill.
#ifndef FLASHSPREAD_R_ROWS_H
#define FLASHSPREAD_R_ROWS_H

#include <Rcpp.h>

#include "core/memory.h"
#include "graph/rows.h"

namespace flashspread {

// R's error on running out of memory must unwind the C++ stack, not jump over it.
inline Rcpp::RObject allocate_vector(SEXPTYPE type, std::int64_t length) {
  Rcpp::RObject vector = Rcpp::unwindProtect([&] { return Rf_allocVector(type, length); });
  if (type == INTSXP) {
    prefer_huge_pages(INTEGER(vector), length * sizeof(int));
  } else {
    prefer_huge_pages(REAL(vector), length * sizeof(double));
  }
  return vector;
}

class RowsInR {
 public:
  explicit RowsInR(Node nodes) : offsets_(allocate_vector(INTSXP, std::int64_t{nodes} + 1)) {
    buffer_.nodes = nodes;
    buffer_.offsets = INTEGER(offsets_);
  }

  void allocate_arcs(std::int64_t arcs, bool weighted) {
    if (arcs > max_arcs) {
      throw Rcpp::exception("A layer can have at most 2,147,483,647 arcs.", false);
    }
    neighbours_ = allocate_vector(INTSXP, arcs);
    buffer_.neighbours = INTEGER(neighbours_);
    if (!weighted) return;
    weights_ = allocate_vector(REALSXP, arcs);
    buffer_.weights = REAL(weights_);
  }

  const RowsBuffer& buffer() const { return buffer_; }

  Rcpp::List list() const {
    return Rcpp::List::create(Rcpp::Named("offsets") = offsets_,
                              Rcpp::Named("neighbours") = neighbours_,
                              Rcpp::Named("weights") = weights_);
  }

 private:
  Rcpp::RObject offsets_, neighbours_, weights_;
  RowsBuffer buffer_;
};

}  // namespace flashspread

#endif
