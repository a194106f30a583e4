// One infection in large groups, where an arc for each pair would cost too much.
//
// Each group keeps the total susceptibility of its members who can catch it, and the total
// infectivity of those who shed. Attempts come as one Poisson process, at a rate that follows from
// those totals, and each picks a target and a source in proportion. So the work is in proportion to
// the infections, however high the rate and however few are left to catch it.
//
// Totals are rounded up a little, so that most events leave the rate as it is. Shedding is bounded
// by steps. Thinning makes up for both, and the result is exact.
#ifndef FLASHSPREAD_EXACT_MASS_ACTION_H
#define FLASHSPREAD_EXACT_MASS_ACTION_H

#include <optional>
#include <queue>
#include <tuple>

#include "core/numbers.h"
#include "fates.h"
#include "membership.h"
#include "shedding_bounds.h"
#include "sum_tree.h"

namespace flashspread {

class MassAction {
 public:
  MassAction(const Fates& fates, int channel, const Membership& membership);
  virtual ~MassAction() = default;

  // Takes in the nodes as they are, and draws the future afresh.
  void begin(double time);

  // Call when the controls have changed, and when a node has left the state `from`.
  void read_rules(double time);
  void moved(Node node, State from, double time);

  // The same when it may instead be the node's isolation that has changed.
  void reweigh(Node node, State from, double time);

  // When step() must next be called. It gives the infection that happens then, if one does.
  double due() const { return steps_.empty() ? due_ : lesser(due_, std::get<0>(steps_.top())); }
  std::optional<Transition> step();

  void fetch_ahead(const Event* first, const Event* last) const;

  // What does not follow from the nodes.
  void save(std::vector<double>& numbers) const;
  void restore(NumberReader& reader, double time);

 protected:
  // The members of one group who can catch the infection, or those who shed it.
  struct Side {
    Node count = 0;    // of those whose weight is above 0
    double bound = 0;  // their total weight, rounded up
    SumTree weights;   // if all are 1, it is built only when it is wanted
  };

  struct Group {
    Side targets, sources;
    Node both = 0;                      // members who are on both sides
    std::uint64_t trials = 0;           // of members, in search of a target
    std::array<Node, 32> candidates{};  // the block that holds the next trial

    // What its sources count for against its own targets. Nobody infects themselves.
    double own_sources() const {
      return both == 1 && targets.count == 1 && sources.count == 1 ? 0 : sources.bound;
    }
  };

  // How the groups meet. Groups are numbered as Membership numbers the large ones.
  virtual void couple_all() = 0;
  virtual void couple(int group, double sources_before) = 0;
  virtual double coupled_total() const = 0;  // of weight x targets' bound x sources' bound

  // The target's group and the source's, in proportion to their part of that total, or none.
  virtual std::pair<int, int> pick_groups(Stream& draws) const = 0;

  // The greatest total weight of one node's pairs.
  virtual double greatest_strength() const = 0;

  const Membership& membership_;
  std::vector<Group> groups_;
  std::vector<double> running_sums_;  // of a subclass, if rounding gives them a memory

 private:
  bool is_target(State state) const { return state == infection_.from; }
  bool is_source(State state) const { return is_source_[state] != 0; }
  double susceptibility(Node node) const;
  double infectivity(Node node) const;
  double target_weight(Node node) const;
  double source_weight(Node node, double time) const;

  void read_scale();
  void fit_shedding();
  void weigh_all(double time);
  void await_step(Node node, double time);
  void set_rate(double time);
  void draw_dose(Stream& draws, double time);
  double total_of(const Side& side, bool weighted) const;
  const Node* members_of(int group) const;
  Node size_of(int group) const { return membership_.size(membership_.large_groups()[group]); }
  bool suits_trial(int group, const Side& side, bool weighted) const;
  template <class Test>
  Node pick_by_weight(int group, Side& side, Test belongs, Stream& draws);
  void draw_candidates(int group);
  Node pick_target(int group, Stream& draws);
  Node pick_source(int group, Stream& draws);
  bool sheds_at_bound(Node source, double time, Stream& draws) const;

  const Fates& fates_;
  const Rules& rules_;
  const Channel& channel_;
  const Infection& infection_;
  const std::uint8_t* is_source_;  // [state]
  const int number_;               // of the channel

  double scale_ = 0;  // the part of the rate that all pairs share
  bool by_node_ = false, isolating_ = false, weighs_targets_ = false, weighs_sources_ = false;

  // When each source's bound next changes, the source, and when it entered its state.
  using Step = std::tuple<double, Node, double>;
  SheddingBounds shedding_;
  std::priority_queue<Step, std::vector<Step>, std::greater<>> steps_;

  // The next attempt comes once the rate has added up to `dose_`, counting from `since_`.
  double dose_ = 0, since_ = 0, rate_ = 0, due_ = never;
  std::uint64_t epoch_ = 0, attempts_ = 0;
  Stream draws_{0};
};

}  // namespace flashspread

#endif
