// Random simple graphs, written straight into sorted rows. Each is a function of its size and the
// seed alone, and adds 1 to the monitor's progress.
#ifndef FLASHSPREAD_GRAPH_GENERATORS_H
#define FLASHSPREAD_GRAPH_GENERATORS_H

#include "rows.h"

namespace flashspread {

// G(n, p) is drawn twice, so that its edges need no list. The first pass needs only the offsets,
// and returns the number of arcs for which the second needs room.
std::int64_t count_erdos_renyi(double p, std::uint64_t seed, const RowsBuffer& rows,
                               Monitor& monitor);
void place_erdos_renyi(double p, std::uint64_t seed, const RowsBuffer& rows, Monitor& monitor);

// Starts from a clique of links + 1 nodes. Each later node joins `links` distinct earlier ones,
// chosen in proportion to their degrees.
std::int64_t barabasi_albert_arcs(Node nodes, Node links);
void fill_barabasi_albert(Node links, std::uint64_t seed, const RowsBuffer& rows, Monitor& monitor);

// Every node has `degree` neighbours. It is below the number of nodes, and their product is even.
void fill_regular(Node degree, std::uint64_t seed, const RowsBuffer& rows, Monitor& monitor);

// Numbers in (0, 1), from a generator whose output the C++ standard fixes on every platform.
void fill_uniforms(std::uint64_t seed, int stream, double* values, std::int64_t count);

}  // namespace flashspread

#endif
