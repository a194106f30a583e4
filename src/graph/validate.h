// Checks that a layer keeps every promise that flashspread/graph.h makes to the engines.
#ifndef FLASHSPREAD_GRAPH_VALIDATE_H
#define FLASHSPREAD_GRAPH_VALIDATE_H

#include <flashspread/graph.h>

#include "core/monitor.h"

namespace flashspread {

// Even 2^31 weights of this size have a finite sum.
constexpr double max_weight = 1e290;

// Returns what is wrong with the layer, or null. The caller has checked that each side has
// nodes + 1 offsets, of which the last is the number of its neighbours and weights.
const char* find_damage(const Edges& layer, bool directed, Node nodes, const Monitor& monitor);

}  // namespace flashspread

#endif
