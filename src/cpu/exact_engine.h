// The exact, event-driven engine.
//
// Each node has one Fate: the first of its own progression, drawn on entry, and the transmissions
// that its neighbours will send it. An arc draws only its first transmission, at the moment when
// its source is shedding and its target can catch: pushed when the source gets there last, pulled
// when the target does. Given the source's age, transmissions are a Poisson process, so they can
// be drawn afresh whenever a control changes. The work per transition is that of the node's
// degree, however high the rates are.
#ifndef FLASHSPREAD_CPU_EXACT_ENGINE_H
#define FLASHSPREAD_CPU_EXACT_ENGINE_H

#include <array>

#include "calendar.h"
#include "core/engine.h"

namespace flashspread {

std::unique_ptr<Backend> make_exact_backend(const Setting& setting);

class ExactEngine final : public Engine {
 public:
  // What a model needs of the engine.
  struct Needs {
    explicit Needs(const Setting& setting);

    bool cyclic = false;     // a node can come back to a state
    bool own_exits = false;  // some state has both kinds of exit
    bool pulls = false;      // a transition leads to a state that can be infected
    bool ages = false;
  };

  ExactEngine(const Setting& setting, const Needs& needs);

  void advance(const Leg& leg) override;
  State state_of(Node node) override { return fates_[node].state; }
  std::uint64_t steps() const override { return 0; }

  struct OwnExit {
    double due;
    std::uint16_t cause;
  };

 private:
  // What a transition of each cause leads to.
  struct Effect {
    State from, to;
    std::int16_t layer;
    bool pushes, pulls;
  };

  // A source's shedding on one channel from `time` until it is due to leave.
  struct Window {
    int shedding;
    double time, end, entered, shed_before, amount;
  };

  // A transmission that has been drawn, but not yet held against its target's fate.
  struct Offer {
    double due;
    Node target, source;
    std::uint16_t cause;
  };

  void do_start(const std::vector<Placement>& placements) override;
  void controls_changed(const ControlTable& before) override;
  void do_move(const std::vector<Node>& nodes, State to) override;
  void do_save(Snapshot& snapshot) override;
  void do_restore(const Snapshot& snapshot, bool redraw) override;

  double entered_at(Node node) const { return needs_.ages ? entered_[node] : 0; }
  void fill_nodes(State state);
  void set_state(Node node, State state, double entered);
  void renew_draws();
  Stream draws_of(Node node) const;
  void spend(std::int64_t work, double time);
  void take_stock(double time);

  void handle(const Event& event);
  void look_ahead(const Event* first, const Event* last);
  void transit(const Transition& transition, bool planned);

  OwnExit draw_own_exit(Node node, double entered, double time, bool fresh, Stream& draws) const;
  void plan_own_exit(Node node, const OwnExit& exit);
  OwnExit own_exit(Node node) const;
  void drop_infection(Node node);

  Window open_window(const Infection& infection, double entered, double time, double end) const;
  double arrival(const Window& window, double amount) const;
  void push(Node source, double entered, double time, const Stream& draws);
  template <class Wait>
  void offer_arcs(const Rows& rows, Node source, std::uint16_t cause, const Window& window,
                  Wait wait);
  void book(Node node, double due);
  void settle_offers();
  bool pull(Node target, double time, const Stream& draws);
  void retract(Node source, State state);
  void draw_infections();
  void redraw_infections();
  void redraw_own_exit(Node node);
  void restore_plans(const Snapshot& snapshot);

  const Needs needs_;
  const Layer* layers_;
  std::vector<Effect> effects_;

  BigVector<Fate> fates_;
  BigVector<double> entered_;     // only if needs_.ages
  BigVector<OwnExit> own_exits_;  // only if needs_.own_exits
  Bitmap catching_, shedding_;    // whether a node's state has infections; is a source
  Calendar calendar_;

  // Offers wait here so that their targets can be fetched together. They are settled before the
  // clock reaches the earliest, and before anything that they would have changed is read.
  static constexpr std::size_t offer_room = 1024;
  std::array<Offer, offer_room> offers_{};
  std::size_t offer_count_ = 0;
  double earliest_unsettled_ = never;

  // Likewise for fates that are not yet in the calendar, so that its buckets can be fetched.
  std::array<Booking, 2 * offer_room> bookings_{};
  std::size_t booking_count_ = 0;

  // Draws are keyed by epoch, node and state. A new epoch begins wherever those could repeat.
  std::uint64_t epoch_ = 0;
  Stream run_draws_{0}, epoch_draws_{0};

  std::int64_t work_left_ = 0;  // until the next poll
  double horizon_ = 0, stalled_at_ = 0;
  std::uint64_t stalled_since_ = 0;
};

}  // namespace flashspread

#endif
