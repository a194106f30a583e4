// Builds the rows of a timed layer, in arrays that the caller owns. Each arc has its spells:
// sorted, disjoint stretches of time, each with the arc's exposure up to its end.
#ifndef FLASHSPREAD_GRAPH_SPELLS_H
#define FLASHSPREAD_GRAPH_SPELLS_H

#include <memory>
#include <tuple>
#include <vector>

#include "core/memory.h"
#include "rows.h"

namespace flashspread {

// An edge of `weight` from `start` up to `end`. If these are equal it is an instant, and its weight
// is its exposure.
struct Contact {
  Node head;
  double start, end, weight;

  bool operator<(const Contact& other) const {
    return std::tie(head, start, end, weight) <
           std::tie(other.head, other.start, other.end, other.weight);
  }
};

class ContactSource {
 public:
  struct Row {
    const Contact *begin, *end;
  };

  virtual ~ContactSource() = default;

  // The sorted contacts of one tail, which last until the next call. They are the same each time.
  // An undirected contact belongs to the larger of its two nodes.
  virtual Row row(Node tail, const Monitor& monitor) = 0;
};

class ListedContacts : public ContactSource {
 public:
  ListedContacts(Node nodes, const EdgeList& edges, const double* starts, const double* ends,
                 const Monitor& monitor);

  Row row(Node tail, const Monitor& /*monitor*/) override {
    return {contacts_.get() + offsets_[tail], contacts_.get() + offsets_[tail + 1]};
  }

 private:
  BigVector<std::int64_t> offsets_;
  std::unique_ptr<Contact[]> contacts_;  // NOLINT(modernize-avoid-c-arrays): it is not cleared
};

struct TimedRowsBuffer {
  RowsBuffer rows;
  std::int32_t* first = nullptr;
  double* spells = nullptr;  // start, end and cumulative exposure
};

// Reads its source twice, to count and to place, so that no list of spells is ever held. Each pass
// adds a half to the monitor's progress.
class TimedRowsBuilder {
 public:
  TimedRowsBuilder(Node nodes, bool directed) : nodes_(nodes), directed_(directed) {}

  void count(ContactSource& source, Monitor& monitor);

  // Of each side.
  std::int64_t arcs() const { return arcs_; }
  std::int64_t spells() const { return spells_; }

  // An undirected layer has one side, which is given twice.
  void place(ContactSource& source, const TimedRowsBuffer& outgoing,
             const TimedRowsBuffer& incoming, Monitor& monitor);

 private:
  // A row's size, and then its next free place.
  struct Cursor {
    std::uint32_t arc, spell;
  };

  BigVector<Cursor>& head_cursors() { return directed_ ? incoming_ : outgoing_; }
  void open(BigVector<Cursor>& cursors, const TimedRowsBuffer& side) const;

  Node nodes_;
  bool directed_;
  std::int64_t arcs_ = 0, spells_ = 0;
  BigVector<Cursor> outgoing_, incoming_;
};

// Whether any of `count` spells falls in the time from `from` to `to`.
bool any_spell_within(const double* spells, std::int64_t count, double from, double to);

// The exposure of all `arcs` in each of `bins` equal parts of the time from `from` to `to`, which
// holds every spell. The layer has been checked.
std::vector<double> exposure_by_time(const std::int32_t* first, std::int64_t arcs,
                                     const double* spells, double from, double to, int bins,
                                     const Monitor& monitor);

}  // namespace flashspread

#endif
