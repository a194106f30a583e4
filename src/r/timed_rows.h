// The sides of a timed layer, built in R's memory.
#ifndef FLASHSPREAD_R_TIMED_ROWS_H
#define FLASHSPREAD_R_TIMED_ROWS_H

#include <optional>

#include "background.h"
#include "graph/spells.h"
#include "rows.h"

namespace flashspread {

class TimedRowsInR {
 public:
  TimedRowsInR(Node nodes, const TimedRowsBuilder& builder)
      : rows_(nodes),
        first_(allocate_vector(INTSXP, builder.arcs() + 1)),
        spells_(allocate_vector(REALSXP, 3 * builder.spells())) {
    rows_.allocate_arcs(builder.arcs(), true);
  }

  TimedRowsBuffer buffer() const { return {rows_.buffer(), INTEGER(first_), REAL(spells_)}; }

  Rcpp::List list() const {
    Rcpp::List side = rows_.list();
    side.push_back(first_, "first");
    side.push_back(spells_, "spells");
    return side;
  }

 private:
  RowsInR rows_;
  Rcpp::RObject first_, spells_;
};

// `outgoing`, and `incoming` or NULL.
inline Rcpp::List build_timed_sides(ContactSource& source, Node nodes, bool directed,
                                    SEXP on_progress) {
  TimedRowsBuilder builder(nodes, directed);
  run_in_background([&](Monitor& monitor) { builder.count(source, monitor); }, on_progress);
  const TimedRowsInR outgoing(nodes, builder);
  std::optional<TimedRowsInR> incoming;
  if (directed) incoming.emplace(nodes, builder);
  const TimedRowsBuffer out = outgoing.buffer(), in = directed ? incoming->buffer() : out;
  const auto place = [&](Monitor& monitor) {
    monitor.add_progress(0.5);
    builder.place(source, out, in, monitor);
  };
  run_in_background(place, on_progress);
  Rcpp::List sides = Rcpp::List::create(Rcpp::Named("outgoing") = outgoing.list(),
                                        Rcpp::Named("incoming") = R_NilValue);
  if (directed) sides["incoming"] = incoming->list();
  return sides;
}

}  // namespace flashspread

#endif
