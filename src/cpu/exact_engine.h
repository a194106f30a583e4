// The exact, event-driven engine.
//
// Each node has one Fate: the first of its own progression, drawn on entry, and the transmissions
// that its neighbours will send it. An arc draws only its first transmission, at the moment when
// its source is shedding and its target can catch: pushed when the source gets there last, pulled
// when the target does. Given the source's age, transmissions are a Poisson process, so they can
// be drawn afresh whenever a control changes. The work per transition is that of the node's
// degree, however high the rates are.
//
// There are two event loops, which give the same result. One takes events singly from a Calendar,
// and suits any model. The other, in exact_waves.h, is quicker where it can be used.
#ifndef FLASHSPREAD_CPU_EXACT_ENGINE_H
#define FLASHSPREAD_CPU_EXACT_ENGINE_H

#include <array>

#include "arc_batch.h"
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

    // No log of events is kept, and the model has fixed courses: nothing can overtake a
    // progression, and a node's course does not depend on which infection reaches it first.
    bool waves = false;
  };

  ExactEngine(const Setting& setting, const Needs& needs, int threads);
  ExactEngine(const ExactEngine&) = delete;
  ExactEngine& operator=(const ExactEngine&) = delete;
  ~ExactEngine() override;

  void advance(const Leg& leg) override;
  State state_of(Node node) override { return fates_[node].state; }
  std::uint64_t steps() const override { return 0; }

  struct OwnExit {
    double due;
    std::uint16_t cause;
  };

 private:
  class Waves;

  // What entering a state takes, worked out for the controls in force.
  struct Entry {
    bool catches, sheds, branches;
    bool plain;          // it has at most one progression, and that is alike for every node
    const Dwell* dwell;  // of that progression; null if there is none
    double stretch;      // see dwell_stretch()
    std::uint16_t cause;

    bool is_final() const { return plain && !dwell && !catches && !sheds; }  // nothing to draw
  };

  // Likewise for a channel.
  struct Route {
    const Infection* infection;
    Rows out, in;
    bool alike;        // all its sources are, and all its targets
    double mean_wait;  // then: on an arc of weight 1, at a shedding of 1
  };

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

    double time_at(double age) const;
  };

  // Offers wait here so that their targets can be fetched together.
  struct Offers {
    static constexpr std::size_t room = ArcBatch::room;

    std::array<Offer, room> items{};
    std::size_t count = 0;
    std::function<void()> flush;  // deals with them all
  };

  // What a node draws as it enters a state.
  struct Stay {
    OwnExit exit;
    std::uint8_t branch;
    Stream draws;  // for its arcs
  };

  struct Source {
    Node node;
    double entered, time, leaves;  // it sheds from `time`
    Stream draws;
  };

  static constexpr std::size_t source_batch = ArcBatch::most_rows;

  void do_start(const std::vector<Placement>& placements) override;
  void controls_changed(const ControlTable& before) override;
  void do_move(const std::vector<Node>& nodes, State to) override;
  void do_save(Snapshot& snapshot) override;
  void do_restore(const Snapshot& snapshot, bool redraw) override;

  double entered_at(Node node) const { return needs_.ages ? entered_[node] : 0; }
  void fill_nodes(State state);
  void set_state(Node node, State state, double entered);
  void read_rules();
  void renew_draws() { epoch_draws_ = run_draws_.fork(++epoch_); }
  Stream draws_of(Node node, State state) const {
    return epoch_draws_.fork(static_cast<std::uint64_t>(node) << 8 | state);
  }
  Stream draws_of(Node node) const { return draws_of(node, fates_[node].state); }
  void spend(std::int64_t work, double time) {
    work_left_ -= work;
    if (work_left_ <= 0) take_stock(time);
  }
  void take_stock(double time);

  void advance_in_order(const Leg& leg);
  void handle(const Event& event);
  void look_ahead(const Event* first, const Event* last) const;
  void change_marks(const Node* nodes, std::size_t count, State from, State to);
  void transit(const Transition& transition, bool planned);

  Stay draw_stay(const Entry& entry, Node node, State state, double time,
                 bool as_hazard = false) const;
  OwnExit draw_own_exit(Node node, State state, std::uint8_t branch, double entered, double time,
                        bool fresh, Stream& draws) const;
  double dwell_end(const Dwell& dwell, double stretch, double entered, double time, double survived,
                   Stream& draws) const;

  // Makes a node's own exit its fate, in place of any infection.
  void plan_own_exit(Node node, const OwnExit& exit) {
    Fate& fate = fates_[node];
    fate.due = exit.due;
    fate.cause = exit.cause;
    fate.source = no_node;
    if (needs_.own_exits) own_exits_[node] = exit;
  }
  OwnExit own_exit(Node node) const {
    const Fate& fate = fates_[node];
    if (fate.source == no_node) return {fate.due, fate.cause};
    return needs_.own_exits ? own_exits_[node] : OwnExit{never, 0};
  }
  void drop_infection(Node node) { plan_own_exit(node, own_exit(node)); }
  void schedule(const Event* events, std::size_t count);
  void schedule(Node node, double due) {
    const Event event{due, node, 0};
    if (due < never) schedule(&event, 1);
  }
  void book(Node node, double due);

  double mean_wait(int channel, Node source, Node target) const;
  Window open_window(const Infection& infection, double entered, double time, double end) const;
  double arrival(const Window& window, double amount) const;
  void push(State state, const Source& source);
  void push_all(State state, const Source* sources, std::size_t count, Offers& offers) const;
  void push_channel(int channel, const Source* sources, std::size_t count, Offers& offers) const;
  template <class Arrival>
  void offer_arcs(int channel, Node source, Stream draws, Arrival arrival_by);
  template <class Arrival>
  void race_arcs(int channel, Node target, Stream draws, Arrival arrival_by);
  std::size_t settle(const Offer* offers, std::size_t count, Event* winners);
  void settle_offers();
  bool pull(Node target, double time, Stream draws);
  void retract(Node source, State state);
  void push_sources();
  void draw_infections();
  void redraw_infections();
  void redraw_own_exit(Node node);
  void restore_plans(const Snapshot& snapshot);

  const Needs needs_;
  std::vector<Effect> effects_;
  std::vector<Entry> entries_;
  std::vector<Route> routes_;

  BigVector<Fate> fates_;
  BigVector<double> entered_;     // only if needs_.ages
  BigVector<OwnExit> own_exits_;  // only if needs_.own_exits
  Bitmap catching_, shedding_;    // whether a node's state has infections; is a source
  Calendar calendar_;

  // Offers, and fates that are not yet in the calendar, are settled before the clock reaches the
  // earliest of either, and before anything that they would have changed is read.
  Offers offers_;
  std::array<Event, 2 * Offers::room> bookings_{};
  std::size_t booking_count_ = 0;
  double earliest_unsettled_ = never;

  std::unique_ptr<Waves> waves_;  // only if needs_.waves; it stands in for the calendar

  // Draws are keyed by epoch, node and state. A new epoch begins wherever those could repeat.
  std::uint64_t epoch_ = 0;
  Stream run_draws_{0}, epoch_draws_{0};

  std::int64_t work_left_ = 0;  // until the next poll
  double horizon_ = 0, stalled_at_ = 0;
  std::uint64_t stalled_since_ = 0;
};

// What an exponential variate is multiplied by: to give a time if the dwell's hazard is constant,
// and otherwise a cumulative hazard.
inline double dwell_stretch(const Dwell& dwell, double factor) {
  const double pace = dwell.curve == none ? factor * dwell.step_rate : factor;
  return pace > 0 ? 1 / pace : never;
}

}  // namespace flashspread

#endif
