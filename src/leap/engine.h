// Bernoulli tau-leaping on the CPU: the renewal and Markov engines, which differ in their step
// rule and in how they update pressure.
//
// The nodes are cut into parts, one for each thread. In a step each part screens its nodes and
// tests the candidates; then it applies its changes and posts their pressure to the parts that own
// the neighbours; then it takes in its post. No two threads write to one node.
#ifndef FLASHSPREAD_LEAP_ENGINE_H
#define FLASHSPREAD_LEAP_ENGINE_H

#include "core/buffer.h"
#include "core/team.h"
#include "dose_bounds.h"
#include "rate_census.h"
#include "setup.h"

namespace flashspread {

std::unique_ptr<Backend> make_leap_backend(const Setup& setup, const LeapOptions& options,
                                           Simd simd);

class LeapEngine final : public Engine {
 public:
  LeapEngine(const Setup& setup, const LeapOptions& options, const WeightScales& weights, Simd simd,
             int threads);

  void advance(const Leg& leg) override;
  State state_of(Node node) override { return states_[node]; }
  std::uint64_t steps() const override { return steps_; }

 private:
  struct View {
    State state(Node node) const { return states[node]; }
    double entered(Node node) const { return entry_times[node]; }
    std::uint8_t branch(Node node) const { return branches[node]; }
    std::uint64_t pressure(int channel, Node node) const {
      return pressures[node * channels + channel];
    }
    const Rows& incoming(int layer) const { return layers[layer].in; }
    float share(int layer, std::int32_t arc) const {
      return weight_share(incoming(layer).weight(arc), weight_scales[layer]);
    }

    const State* states;
    const double* entry_times;
    const std::uint8_t* branches;
    const std::uint64_t* pressures;
    std::size_t channels;
    const Edges* layers;
    const double* weight_scales;
  };

  struct Change {
    Node node;
    Node source;
    State from, to;
    std::uint8_t branch;
    std::int16_t layer;
  };

  // A node that became a source, or stopped being one.
  struct Switch {
    Node node;
    State state;  // the one in which it is a source
    bool on;
  };

  struct Push {
    Node target;
    std::int32_t channel;
    std::uint64_t change;  // wraps round when it is a fall
  };

  struct alignas(64) Mailbox : Buffer<Push> {};

  // Where nodes are alike, much follows from the state and the pressure, and few pairs occur.
  struct Known {
    std::uint64_t pressure = 0;
    RateCode rate = 0;
    std::int16_t state = none;
    State to = 0;  // if the state is plain, with its chance in one step
    double chance = 0;
    std::uint64_t step = ~std::uint64_t{0};
  };

  // Bits of the way that a state's nodes are tested.
  static constexpr std::uint8_t sort_catching = 1, sort_plain = 2;

  struct alignas(64) Part {
    Node first = 0, end = 0;
    std::vector<Candidate> candidates;
    std::array<Buffer<Candidate>, 4> sorts;
    Buffer<Change> changes;
    Buffer<Switch> switches;
    std::vector<Node> entrants;
    std::vector<Mailbox> mail;  // [part that owns the target]
    std::vector<double> earliest;
    Sums sums;
    RateCensus rates;
    std::array<Known, 256> known;
  };

  void do_start(const std::vector<Placement>& placements) override;
  void controls_changed(const ControlTable& before) override;
  void do_move(const std::vector<Node>& nodes, State to) override;
  void do_save(Snapshot& snapshot) override;
  void do_restore(const Snapshot& snapshot, bool redraw) override;

  template <class Work>
  void for_each_part(Work work) {
    team_.share([&](int index) { work(parts_[index]); });
  }

  void fill_nodes();
  void bind_rules();
  bool is_plain(const StateRules& state) const;
  void set_marks(Node node, State state) {
    can_catch_.set(node, catching_[state] != 0);
    is_source_.set(node, !rules_.states[state].emits.empty());
  }
  void rebuild();
  void rebuild_rates();
  RateSummary current_rates();
  void find_earliest();

  void take_step(const Step& step);
  void test_candidates(Part& part, const Step& step);
  void warm_sources(const Candidate* candidates, std::size_t count) const;
  void test_in_full(Part& part, const Step& step, const Buffer<Candidate>& candidates,
                    bool catching);
  void test_plainly(Part& part, const Step& step, const Buffer<Candidate>& candidates,
                    bool catching);
  void count_changes(Part& part);
  void apply_changes(double time);
  void enter_states(Part& part, double time);
  void post_changes(Part& part);
  void post_pressure(Part& part, int channel, const Switch* sources, std::size_t count);
  void take_post(Part& part);
  void gather_entrants(Part& part);
  void gather(Part& part, const Node* nodes, std::size_t count);
  void gather_all(Part& part);

  // Only if nodes are alike. `pressure` is 0 for a node that cannot be infected.
  [[gnu::always_inline]] Known& look_up(Part& part, Node node, State state,
                                        std::uint64_t pressure) {
    Known& known = part.known[((pressure + state) * 0x9E3779B97F4A7C15) >> 56];
    if (known.pressure != pressure || known.state != state)
      known = {pressure, rate_of(node), state};
    return known;
  }
  RateCode rate_of(Node node) const;
  [[gnu::always_inline]] void update_rate(Part& part, Node node) {
    const State state = states_[node];
    const RateCode rate =
        nodes_alike_ ? look_up(part, node, state, catching_[state] != 0 ? pressures_[node] : 0).rate
                     : rate_of(node);
    part.rates.replace(rates_[node], rate);
    rates_[node] = rate;
  }

  const LeapOptions options_;
  const WeightScales& weights_;
  const Simd simd_;
  LoadScales loads_;
  LeapRules leap_{};
  View view_{};
  DoseBounds bounds_;
  Screen screen_;
  StepBudget budget_;
  Team team_;
  Partition partition_;

  // [state]: 1 if it has infections. Pressure is kept only for the nodes in such states.
  std::array<std::uint8_t, 256> catching_{};

  // [channel]: the pressure of each source, where all arcs and sources are alike; otherwise 0.
  std::vector<std::uint64_t> even_terms_;
  bool nodes_alike_ = false;
  std::array<std::uint8_t, 256> sort_of_{};  // [state]

  Bitmap can_catch_, is_source_;  // whether a node's state has infections; is a source
  BigVector<State> states_;
  BigVector<std::uint8_t> branches_;
  BigVector<double> entered_;
  BigVector<std::uint64_t> pressures_;  // [node, channel]
  BigVector<RateCode> rates_;

  std::vector<Part> parts_;
  std::vector<double> earliest_;  // [state]
  std::uint64_t steps_ = 0;
  int lagged_rate_ = none;
};

}  // namespace flashspread

#endif
