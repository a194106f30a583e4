// Small services for R.
#include "core/memory.h"
#include "r/checksum.h"

// [[Rcpp::export(rng = false)]]
double cpp_physical_memory() { return flashspread::physical_memory(); }

// [[Rcpp::export(rng = false)]]
std::string cpp_checksum(SEXP x) { return flashspread::checksum_of(x); }
