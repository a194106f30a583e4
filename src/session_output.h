// From the engines' structures to R's lists, and a snapshot back again.
#ifndef FLASHSPREAD_SESSION_OUTPUT_H
#define FLASHSPREAD_SESSION_OUTPUT_H

#include "core/ensemble.h"
#include "fields.h"

namespace flashspread {

// The outcomes of all jobs, end to end. Nodes, states and layers count from 1.
Rcpp::List write_outcomes(const std::vector<Job>& jobs, bool events);

Rcpp::List write_snapshot(const Snapshot& snapshot);
Snapshot read_snapshot(const Fields& fields);

}  // namespace flashspread

#endif
