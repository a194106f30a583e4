// The pieces of a transition that the exact engine's two event loops share. They are the hot path,
// so each loop has them inline.
#ifndef FLASHSPREAD_CPU_EXACT_INLINE_H
#define FLASHSPREAD_CPU_EXACT_INLINE_H

#include "exact_engine.h"
#include "ziggurat.h"

namespace flashspread {

// A node's stream gives its own draws first. Far along it, each channel has a draw for each
// neighbour in each direction.
inline Stream arc_draws(const Stream& node_draws, int channel, bool pulling) {
  return node_draws.skip((2 * std::uint64_t(channel) + (pulling ? 2 : 1)) << 32);
}

// How much a source must shed before an arc transmits, in units of the mean wait.
[[gnu::always_inline]] inline double wait_on(const Stream& draws, Node neighbour,
                                             const double* weight) {
  const double wait = ziggurat.exponential(draws.peek(static_cast<std::uint32_t>(neighbour)));
  return weight ? wait / *weight : wait;
}

// `time` if it is before `end`, and otherwise `never`. A conditional would compile to a branch.
[[gnu::always_inline]] inline double if_before(double time, double end) {
  static constexpr std::array<double, 2> floors{never, 0};
  return greater(floors[static_cast<std::size_t>(time < end)], time);
}

[[gnu::always_inline]] inline ExactEngine::Window ExactEngine::open_window(
    const Infection& infection, double entered, double time, double end) const {
  Window window{infection.shedding, time, end, entered, 0, end - time};
  if (window.shedding == none) return window;
  if (time > entered) window.shed_before = rules_.curves.value(window.shedding, time - entered);
  if (end < never) {
    window.amount = rules_.curves.value(window.shedding, end - entered) - window.shed_before;
  }
  return window;
}

// The time at which a source is at an age, or `never` if it leaves first.
inline double ExactEngine::Window::time_at(double age) const {
  return if_before(greater(time, entered + age), end);
}

// When the source will have shed `amount` more, or `never` if it leaves first.
inline double ExactEngine::arrival(const Window& window, double amount) const {
  if (window.shedding == none) return if_before(window.time + amount, window.end);
  if (!(amount < window.amount)) return never;
  return window.time_at(rules_.curves.inverse(window.shedding, window.shed_before + amount));
}

// See dwell_stretch().
[[gnu::always_inline]] inline double draw_amount(double stretch, Stream& draws) {
  return ziggurat.exponential(draws.bits()) * stretch;
}

// When a node that has `survived` so much cumulative hazard by `time` leaves.
[[gnu::always_inline]] inline double ExactEngine::dwell_end(const Dwell& dwell, double stretch,
                                                            double entered, double time,
                                                            double survived, Stream& draws) const {
  const double amount = draw_amount(stretch, draws);
  if (dwell.curve == none) return time + amount;
  return greater(time, entered + rules_.age_at(dwell, survived + amount));
}

// With `as_hazard`, a plain exit is left as the cumulative hazard at which it falls due.
[[gnu::always_inline]] inline ExactEngine::Stay ExactEngine::draw_stay(const Entry& entry,
                                                                       Node node, State state,
                                                                       double time,
                                                                       bool as_hazard) const {
  Stay stay{{never, 0}, 0, Stream(0)};
  if (entry.is_final()) return stay;
  Stream draws = stay.draws = draws_of(node, state);
  if (entry.branches) stay.branch = pick_branch(rules_, node, state, draws.uniform());
  if (as_hazard) {
    stay.exit = {draw_amount(entry.stretch, draws), entry.cause};
  } else if (!entry.plain) {
    stay.exit = draw_own_exit(node, state, stay.branch, time, time, true, draws);
  } else if (entry.dwell) {
    stay.exit = {dwell_end(*entry.dwell, entry.stretch, time, time, 0, draws), entry.cause};
  }
  return stay;
}

[[gnu::always_inline]] inline void ExactEngine::change_marks(const Node* nodes, std::size_t count,
                                                             State from, State to) {
  if (entries_[from].catches != entries_[to].catches) {
    for (std::size_t i = 0; i < count; ++i) catching_.flip(nodes[i]);
  }
  if (entries_[from].sheds != entries_[to].sheds) {
    for (std::size_t i = 0; i < count; ++i) shedding_.flip(nodes[i]);
  }
}

}  // namespace flashspread

#endif
