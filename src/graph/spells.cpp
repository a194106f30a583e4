#include "spells.h"

#include <algorithm>
#include <cmath>
#include <functional>
#include <queue>
#include <stdexcept>
#include <utility>

namespace flashspread {
namespace {

constexpr double max_exposure = 1e290;

// Keeps its rounding errors, so that a small weight outlives a large one that overlapped it.
class RunningSum {
 public:
  void add(double x) {
    const double sum = high_ + x;
    const double part = sum - high_;
    low_ += (high_ - (sum - part)) + (x - part);
    high_ = sum;
  }
  double value() const { return high_ + low_; }

 private:
  double high_ = 0, low_ = 0;
};

// Takes an arc's pieces in order of time, joins those that continue one another, and calls
// emit(start, end, cumulative) for each spell.
template <class Emit>
class SpellWriter {
 public:
  explicit SpellWriter(Emit emit) : emit_(emit) {}

  void add(double start, double end, double weight) {
    const bool touches = weight_ > 0 && start == end_;
    if (touches && start_ == end) {
      weight_ += weight;
    } else if (touches && start_ < end_ && start < end && weight == weight_) {
      end_ = end;
    } else {
      flush();
      start_ = start;
      end_ = end;
      weight_ = weight;
    }
  }

  void flush() {
    if (!(weight_ > 0)) return;
    const double length = end_ - start_;
    const double total = cumulative_ + (length > 0 ? weight_ * length : weight_);
    weight_ = 0;
    if (!(total <= max_exposure)) {
      throw std::invalid_argument(
          "A pair's `weight` times its time in contact can be at most 1e290.");
    }
    if (total > cumulative_) {
      cumulative_ = total;
      emit_(start_, end_, total);
    } else if (!is_sliver(length)) {
      throw std::invalid_argument(
          "A contact is too slight to count beside the same pair's earlier ones: its `weight` "
          "times its length must be above 1e-15 of their sum.");
    }
  }

 private:
  // What rounding leaves between two times that were meant to be equal.
  bool is_sliver(double length) const {
    return length > 0 && length <= 1e-9 * greater(std::abs(end_), 1.0);
  }

  Emit emit_;
  double start_ = 0, end_ = 0, weight_ = 0, cumulative_ = 0;
};

// Cuts one pair's sorted contacts wherever one of them starts or ends.
class Overlay {
 public:
  template <class Emit>
  void cut(ContactSource::Row pair, const Monitor& monitor, Emit emit) {
    SpellWriter<Emit> writer(emit);
    if (pair.end - pair.begin == 1) {
      writer.add(pair.begin->start, pair.begin->end, pair.begin->weight);
    } else {
      for (const Contact* contact = pair.begin; contact != pair.end; ++contact) {
        monitor.check();
        pass_time(contact->start, writer);
        if (contact->end == contact->start) {
          writer.add(contact->start, contact->end, contact->weight);
        } else {
          open_.emplace(contact->end, contact->weight);
          weight_.add(contact->weight);
        }
      }
      while (!open_.empty()) {
        monitor.check();
        pass_time(open_.top().first, writer);
      }
    }
    writer.flush();
  }

 private:
  template <class Writer>
  void pass_time(double until, Writer& writer) {
    while (!open_.empty()) {
      const auto [end, weight] = open_.top();
      const double stop = lesser(end, until);
      if (stop > now_) writer.add(now_, stop, weight_.value());
      now_ = stop;
      if (end > until) return;
      open_.pop();
      weight_.add(-weight);
    }
    weight_ = {};
    now_ = until;
  }

  using Ending = std::pair<double, double>;  // time and weight
  std::priority_queue<Ending, std::vector<Ending>, std::greater<>> open_;
  RunningSum weight_;
  double now_ = 0;
};

template <class Visit>
void for_each_pair(ContactSource::Row row, Visit visit) {
  for (const Contact* begin = row.begin; begin != row.end;) {
    const Contact* end = begin + 1;
    while (end != row.end && end->head == begin->head) ++end;
    visit(begin->head, ContactSource::Row{begin, end});
    begin = end;
  }
}

}  // namespace

ListedContacts::ListedContacts(Node nodes, const EdgeList& edges, const double* starts,
                               const double* ends, const Monitor& monitor)
    : contacts_(new Contact[edges.count]) {
  prefer_huge_pages(contacts_.get(), edges.count * sizeof(Contact));
  fill_in_parts(offsets_, std::size_t{1} + nodes, std::int64_t{0}, monitor);
  const auto ends_of = [&](std::int64_t i) {
    const Node from = edges.from[i] - edges.first_node, to = edges.to[i] - edges.first_node;
    return edges.both_ways && from < to ? std::pair(to, from) : std::pair(from, to);
  };
  for_each_index(edges.count, monitor, [&](std::int64_t i) {
    const Node low = lesser(edges.from[i], edges.to[i]), high = greater(edges.from[i], edges.to[i]);
    const bool joins = low >= edges.first_node && low < high && high - edges.first_node < nodes;
    const bool lasts = starts[i] <= ends[i] && std::isfinite(ends[i] - starts[i]);
    if (!joins || !lasts || (edges.weights != nullptr && !(edges.weights[i] > 0))) {
      throw std::invalid_argument("A contact must have two nodes, finite times and a weight.");
    }
    ++offsets_[ends_of(i).first + 1];
  });
  // offsets_[node + 1] is in turn the row's size, its next free place, and its end.
  std::int64_t start = 0;
  for_each_index(nodes, monitor,
                 [&](std::int64_t node) { start += std::exchange(offsets_[node + 1], start); });
  for_each_index(edges.count, monitor, [&](std::int64_t i) {
    const auto [tail, head] = ends_of(i);
    const double weight = edges.weights != nullptr ? edges.weights[i] : 1;
    contacts_[offsets_[tail + 1]++] = {head, starts[i], ends[i], weight};
  });
  for_each_index(nodes, monitor, [&](std::int64_t node) {
    Contact *const begin = contacts_.get() + offsets_[node], *const end = contacts_.get() +
                                                                          offsets_[node + 1];
    if (std::is_sorted(begin, end)) return;
    std::sort(begin, end, [&](const Contact& a, const Contact& b) {
      monitor.check();
      return a < b;
    });
  });
}

void TimedRowsBuilder::count(ContactSource& source, Monitor& monitor) {
  fill_in_parts(outgoing_, nodes_, Cursor{0, 0}, monitor);
  if (directed_) fill_in_parts(incoming_, nodes_, Cursor{0, 0}, monitor);
  BigVector<Cursor>& heads = head_cursors();
  const std::int64_t copies = directed_ ? 1 : 2;
  Overlay overlay;
  for_each_index(nodes_, monitor, 0.5, [&](std::int64_t tail) {
    const ContactSource::Row row = source.row(static_cast<Node>(tail), monitor);
    for_each_pair(row, [&](Node head, ContactSource::Row pair) {
      std::uint32_t spells = 0;
      overlay.cut(pair, monitor, [&](double, double, double) { ++spells; });
      if (spells == 0) return;
      for (Cursor* cursor : {&outgoing_[tail], &heads[head]}) {
        ++cursor->arc;
        cursor->spell += spells;
      }
      arcs_ += copies;
      spells_ += copies * spells;
    });
    if (spells_ > max_arcs) {
      throw std::length_error(
          "A layer can have at most 2,147,483,647 spells of contact. An undirected one counts "
          "twice.");
    }
  });
}

void TimedRowsBuilder::open(BigVector<Cursor>& cursors, const TimedRowsBuffer& side) const {
  Cursor next{0, 0};
  side.rows.offsets[0] = 0;
  for (Node node = 0; node < nodes_; ++node) {
    const Cursor size = std::exchange(cursors[node], next);
    next = {next.arc + size.arc, next.spell + size.spell};
    side.rows.offsets[node + 1] = static_cast<std::int32_t>(next.arc);
  }
  side.first[arcs_] = static_cast<std::int32_t>(spells_);
}

// Taking tails in order fills each row in the order of its neighbours.
void TimedRowsBuilder::place(ContactSource& source, const TimedRowsBuffer& outgoing,
                             const TimedRowsBuffer& incoming, Monitor& monitor) {
  open(outgoing_, outgoing);
  if (directed_) open(incoming_, incoming);
  BigVector<Cursor>& heads = head_cursors();
  const auto next_spell = [](const TimedRowsBuffer& side, const Cursor& cursor) {
    return side.spells + std::size_t{3} * cursor.spell;
  };
  Overlay overlay;
  for_each_index(nodes_, monitor, 0.5, [&](std::int64_t tail) {
    const ContactSource::Row row = source.row(static_cast<Node>(tail), monitor);
    // The heads' rows are all over memory, so they are asked for together.
    const Contact* const ahead = row.begin + lesser<std::ptrdiff_t>(row.end - row.begin, 128);
    std::for_each(row.begin, ahead, [&](const Contact& contact) {
      const Cursor cursor = heads[contact.head];
      prefetch(next_spell(incoming, cursor));
      prefetch(incoming.rows.neighbours + cursor.arc);
      prefetch(incoming.rows.weights + cursor.arc);
      prefetch(incoming.first + cursor.arc);
    });
    for_each_pair(row, [&](Node head, ContactSource::Row pair) {
      double* const begin = next_spell(outgoing, outgoing_[tail]);
      double* end = begin;
      overlay.cut(pair, monitor, [&](double start, double stop, double cumulative) {
        *end++ = start;
        *end++ = stop;
        *end++ = cumulative;
      });
      if (end == begin) return;
      std::copy(begin, end, next_spell(incoming, heads[head]));
      const auto add_arc = [&](const TimedRowsBuffer& side, Cursor& cursor, Node neighbour) {
        side.rows.neighbours[cursor.arc] = neighbour;
        side.rows.weights[cursor.arc] = end[-1];
        side.first[cursor.arc++] = static_cast<std::int32_t>(cursor.spell);
        cursor.spell += static_cast<std::uint32_t>((end - begin) / 3);
      };
      add_arc(outgoing, outgoing_[tail], head);
      add_arc(incoming, heads[head], static_cast<Node>(tail));
    });
  });
}

bool any_spell_within(const double* spells, std::int64_t count, double from, double to) {
  for (std::int64_t k = 0; k < count; ++k) {
    const double start = spells[3 * k], end = spells[3 * k + 1];
    if (start == end ? start >= from && start <= to : end > from && start < to) return true;
  }
  return false;
}

std::vector<double> exposure_by_time(const std::int32_t* first, std::int64_t arcs,
                                     const double* spells, double from, double to, int bins,
                                     const Monitor& monitor) {
  std::vector<double> exposure(bins);
  std::vector<RunningSum> steps(bins);  // changes in what the spells that cover a whole bin give it
  const double scale = bins / (to - from);
  const auto bin_of = [&](double place) {
    return place > 0 ? static_cast<int>(lesser(place, bins - 1.0)) : 0;
  };
  for_each_index(arcs, monitor, [&](std::int64_t arc) {
    double before = 0;
    for (std::int64_t k = first[arc]; k < first[arc + 1]; ++k) {
      const double start = (spells[3 * k] - from) * scale, end = (spells[3 * k + 1] - from) * scale;
      const double own = spells[3 * k + 2] - before;
      before = spells[3 * k + 2];
      const int low = bin_of(start), high = bin_of(end);
      if (high <= low) {
        exposure[low] += own;
        continue;
      }
      const double density = own / (end - start);
      exposure[low] += density * (low + 1 - start);
      exposure[high] += density * (end - high);
      steps[low + 1].add(density);
      steps[high].add(-density);
    }
  });
  RunningSum level;
  for (int bin = 0; bin < bins; ++bin) {
    level.add(steps[bin].value());
    exposure[bin] += greater(level.value(), 0.0);
  }
  return exposure;
}

}  // namespace flashspread
