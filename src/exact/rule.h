// A rule for people, as R compiles it: whom it picks, and the tree of actions that they get. It
// owns all that it holds, as it outlives the script that brought it.
#ifndef FLASHSPREAD_EXACT_RULE_H
#define FLASHSPREAD_EXACT_RULE_H

#include <optional>

#include "fates.h"

namespace flashspread {

// A fixed time, or a dwell time that is drawn for each person.
struct Delay {
  double fixed = 0;
  std::vector<Dwell> dwells;
  std::vector<int> levels;  // [node], if there are several dwells

  bool is_fixed() const { return dwells.empty(); }
};

struct PersonAction {
  enum class Type : std::uint8_t { entry, schedule, isolate, release, move, test, trace, as_case };

  // The chance of a positive test in one state: a number, or a curve of the time in it.
  struct Positive {
    double chance;
    int curve;
  };

  Type kind = Type::entry;
  std::string name;
  std::vector<double> prob{1};  // one, or one for each node
  Delay delay;                  // for an isolation, its duration
  double capacity = never;
  std::vector<int> then, otherwise;  // positions among the rule's actions

  std::vector<std::uint8_t> states;  // [state]: entered, or moved from
  State to = 0;
  IsolationTerms terms;
  std::vector<Positive> positive;    // [state]
  std::vector<std::uint8_t> layers;  // [layer]: traced
  double lookback = never;
};

class Rule {
 public:
  // From a list with a `key` and a `definition`.
  Rule(const Fields& fields, const Setup& setup);

  double draw_delay(const Delay& delay, Node node, Stream& draws) const;
  double chance_positive(const PersonAction& test, State state, double time_in_state) const;

  std::string key;
  std::vector<PersonAction> actions;       // the first is the rule's own choice of people
  std::optional<std::vector<Node>> nodes;  // sorted; everyone if there is no list
  bool recursive = false;                  // it has a treat_as_case()
  bool rationed = false;                   // it has a capacity

 private:
  int read_action(const Fields& fields, const Setup& setup, int depth);
  Delay read_delay(const Fields& fields, Node count);

  CurveTable curves_;
};

}  // namespace flashspread

#endif
