// The pieces of a transition that the exact engine's two event loops share. They are the hot path,
// so each loop has them inline.
#ifndef FLASHSPREAD_CPU_EXACT_INLINE_H
#define FLASHSPREAD_CPU_EXACT_INLINE_H

#include "exact_engine.h"
#include "ziggurat.h"

namespace flashspread {

// When a node that has `survived` so much cumulative hazard by `time` leaves.
[[gnu::always_inline]] inline double ExactEngine::dwell_end(const Dwell& dwell, double stretch,
                                                            double entered, double time,
                                                            double survived, Stream& draws) const {
  const double amount = ziggurat.exponential(draws.bits()) * stretch;
  if (dwell.curve == none) return time + amount;
  return greater(time, entered + rules_.age_at(dwell, survived + amount));
}

[[gnu::always_inline]] inline ExactEngine::Stay ExactEngine::draw_stay(Node node, State state,
                                                                       double time) const {
  const Entry& entry = entries_[state];
  Stay stay{{never, 0}, 0, Stream(0)};
  if (entry.plain && !entry.dwell && !entry.catches && !entry.sheds) return stay;
  Stream draws = stay.draws = draws_of(node, state);
  if (entry.branches) stay.branch = pick_branch(rules_, node, state, draws.uniform());
  if (!entry.plain) {
    stay.exit = draw_own_exit(node, state, stay.branch, time, time, true, draws);
  } else if (entry.dwell) {
    stay.exit = {dwell_end(*entry.dwell, entry.stretch, time, time, 0, draws), entry.cause};
  }
  return stay;
}

[[gnu::always_inline]] inline void ExactEngine::change_state(Node node, State state, double time) {
  const Entry& left = entries_[fates_[node].state];
  fates_[node].state = state;
  if (left.catches != entries_[state].catches) catching_.flip(node);
  if (left.sheds != entries_[state].sheds) shedding_.flip(node);
  if (needs_.ages) entered_[node] = time;
}

// Handles events that need no order. In each batch those that push go after those that do not, so
// that the branches can be predicted.
template <class Handle>
inline void ExactEngine::in_batches(const Event* first, const Event* last,
                                    Handle handle_one) const {
  std::array<Event, Calendar::batch> batch;
  while (first != last) {
    const std::size_t count = std::min<std::size_t>(batch.size(), last - first);
    Event* plain = batch.data();
    Event* pushing = batch.data() + count;
    for (const Event* stop = first + count; first != stop; ++first) {
      const int pushes = static_cast<int>(effects_[first->cause].pushes);
      *plain = pushing[-1] = *first;
      plain += 1 - pushes;
      pushing -= pushes;
    }
    monitor_->check();
    look_ahead(batch.data(), batch.data() + count);
    for (std::size_t i = 0; i < count; ++i) handle_one(batch[i]);
  }
}

}  // namespace flashspread

#endif
