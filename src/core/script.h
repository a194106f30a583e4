// What is to happen to a run and when: recording and interventions, written once for all engines.
#ifndef FLASHSPREAD_CORE_SCRIPT_H
#define FLASHSPREAD_CORE_SCRIPT_H

#include <optional>
#include <vector>

#include "engine.h"

namespace flashspread {

// Either nodes placed by name, or so many at random in each state.
struct Initial {
  std::vector<Placement> named;
  std::vector<std::pair<State, Node>> counts;

  std::vector<Placement> draw(const RunKey& key, Node nodes, const Monitor& monitor) const;
};

struct Move {
  std::vector<std::uint8_t> from;  // [state]
  State to;
  Node wanted;                             // at most this many
  std::optional<std::vector<Node>> among;  // distinct nodes; everyone if there is no list
};

struct Action {
  enum class Kind { controls, move, record };
  double time;
  Kind kind;
  int index;  // into the script's controls or moves
};

struct Script {
  SharedControls opening;  // the controls of a run that starts with this script
  std::vector<Action> actions;
  std::vector<SharedControls> controls;
  std::vector<Move> moves;
  Leg end;  // where it goes after the last action
};

// What playing a script gave.
struct Outcome {
  std::vector<Node> counts;           // [record, stratum, state]
  std::vector<std::int64_t> entries;  // likewise
  std::vector<Node> infected;         // [record]: nodes ever infected
  std::vector<Node> moved;            // [move action]
  std::vector<Node> final_counts;     // [state]
  std::vector<Placement> seeds;       // the initial cases, if events are kept
  std::vector<Transition> log;
  std::uint64_t steps = 0, events = 0;
  double seconds = 0;
};

void reserve_records(Engine& engine, const Script& script, Outcome& outcome);

// Takes an action that the engine has advanced to.
void act(Engine& engine, const Script& script, const Action& action, Outcome& outcome);

// Reads what is left to read once the script has ended.
void conclude(Engine& engine, Outcome& outcome);

}  // namespace flashspread

#endif
