// A checksum of plain R data, which tells a damaged checkpoint from a sound one. Saved checkpoints
// carry it, so it must never change; R's own serialisation makes no such promise.
#ifndef FLASHSPREAD_R_CHECKSUM_H
#define FLASHSPREAD_R_CHECKSUM_H

#include <Rcpp.h>

#include <string>

namespace flashspread {

std::string checksum_of(SEXP x);

}  // namespace flashspread

#endif
