// Lets the tests look into the CUDA emulator, in a build that has it.
#include <Rcpp.h>

#ifdef FLASHSPREAD_CUDA_EMULATED
#include "emulator.h"
#endif

// NULL in any other build.
// [[Rcpp::export(rng = false)]]
SEXP emulator_statistics() {
#ifdef FLASHSPREAD_CUDA_EMULATED
  const emulator::Statistics totals = emulator::statistics();
  using Rcpp::Named;
  return Rcpp::List::create(
      Named("launches") = totals.launches, Named("captures") = totals.captures,
      Named("graph_launches") = totals.graph_launches,
      Named("synchronisations") = totals.synchronisations, Named("calls") = totals.calls,
      Named("allocations") = totals.allocations, Named("bytes_to_device") = totals.bytes_to_device,
      Named("bytes_to_host") = totals.bytes_to_host, Named("bytes_in_use") = totals.bytes_in_use,
      Named("peak_bytes") = totals.peak_bytes,
      Named("pinned_bytes_in_use") = totals.pinned_bytes_in_use,
      Named("handles_in_use") = totals.handles_in_use,
      Named("launches_per_device") = totals.launches_per_device);
#else
  return R_NilValue;
#endif
}

// [[Rcpp::export(rng = false)]]
void emulator_reset() {
#ifdef FLASHSPREAD_CUDA_EMULATED
  emulator::reset();
#endif
}
