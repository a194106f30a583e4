// Contact networks between R and C++.
#ifndef FLASHSPREAD_NETWORK_GLUE_H
#define FLASHSPREAD_NETWORK_GLUE_H

#include <Rcpp.h>

#include "core/network.h"

namespace flashspread {

// A view of a contact network, valid for as long as R keeps the object. Every array is checked
// first, and a damaged object is an R error. Call it on R's thread.
Network read_network(SEXP network);

}  // namespace flashspread

#endif
