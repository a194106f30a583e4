// The rules for people in one run: whom they have picked, what waits to be done, and the counts.
//
// Actions have lists and random numbers of their own, so a run is the same with or without a rule
// until its first action. An isolation multiplies the rates of a person's arcs. As it begins and as
// it ends, those arcs alone are drawn again, which is exact and costs the person's degree.
#ifndef FLASHSPREAD_EXACT_POLICIES_H
#define FLASHSPREAD_EXACT_POLICIES_H

#include "core/script.h"
#include "rule.h"
#include "waiting_list.h"

namespace flashspread {

// What actions need of the engine.
class People {
 public:
  virtual void move_person(Node node, State to, double time) = 0;

  // Call when the first isolation of a run is about to begin.
  virtual void begin_isolating(double time) = 0;

  // Call when the factors on a person's arcs have changed: as a target, as a source, or both.
  virtual void redraw_arcs(Node node, bool catches, bool passes, double time, Stream& draws) = 0;

  // Prefetches where a person's rows are, or `rows` themselves.
  virtual void fetch_person(Node node, bool rows) const = 0;

  virtual void note_work(std::int64_t work, double time) = 0;

 protected:
  ~People() = default;
};

class Policies {
 public:
  Policies(People& people, Fates& fates, const Setup& setup);
  Policies(const Policies&) = delete;
  Policies& operator=(const Policies&) = delete;
  ~Policies();

  // The state as a whole, in policies_state.cpp. A rule that is known by its key gets a new window.
  void set_rule(const std::shared_ptr<const Rule>& rule, double start, double end, double time);
  void take_counts(double time, Record& record);
  void take_log(Record& record);
  void copy(const Policies& other);
  void save(Snapshot& snapshot) const;
  void restore(const Snapshot& snapshot);

  // What happens, in policies.cpp.
  void entered(Node node, State state, double time);
  void hold_round(const std::string& key, double time);
  double due() const { return due_; }
  void step();  // does all that waits for due()

 private:
  struct RuleInForce {
    std::shared_ptr<const Rule> rule;
    double start, end;
    int first;      // of its tasks
    Bitmap chosen;  // only if it has `nodes` and is for an entry
    Bitmap had;     // only if it is recursive: who has had it since their last transition
  };

  // An action of a rule, in this run.
  struct Task {
    const PersonAction* action;
    int rule, name;
    WaitingList waiting;
    double unit = -1, used = 0;  // of its capacity
  };

  struct Arrival {
    Node node;
    std::int32_t detail, task;
    std::uint32_t turn;
  };

  struct Ledger {
    std::string name;
    PolicyCounts counts;
    double since = 0;  // isolation_time is counted up to here
  };

  RuleInForce& add_rule(const std::shared_ptr<const Rule>& rule);
  RuleInForce* find_rule(const std::string& key);
  int name_number(const std::string& name);
  void reserve_waiting();

  Stream next_draws() { return draws_.fork(++draws_taken_); }
  bool by_chance(const PersonAction& action, Node node);
  void consider(const RuleInForce& rule, Node node, State state);
  double end_of_delay(int task, Node node);
  void wait(int task, const Waiting& waiting);
  void gather_arrivals();
  void arrive(const Arrival& arrival);
  bool has_room(int task, Node node, Node by = no_node);

  void act(int task, const std::vector<int>& actions, Node node);
  void take_case(int task, Node node);
  void isolate(int task, Node node);
  void end_isolation(int task, Node node);
  void release(int task, Node node);
  void move(int task, Node node);
  void test(int task, Node node);
  void give_result(int task, Node node, bool positive);
  void trace(int task, Node node);

  template <class Change>
  void change_isolations(Node node, Change change);
  void count_isolated(int task, Node node, int change);
  void count(int task, double PolicyCounts::*member);
  void log(int task, Node node, PolicyEvent::What what, Node by = no_node);

  People& people_;
  Fates& fates_;
  const Setup& setup_;

  std::vector<RuleInForce> rules_;
  std::vector<Task> tasks_;
  std::vector<int> waiting_tasks_;  // those that can have a list; isolations come first
  std::vector<Ledger> ledgers_;     // the total, and then one for each name
  std::vector<PolicyEvent> log_;
  bool rationed_ = false;
  double now_ = 0, due_ = never;
  Stream draws_;
  std::uint64_t draws_taken_ = 0;

  std::int64_t waiting_ = 0, reserved_ = 0;  // in the lists, and taken from the setup's allowance
  double moves_since_ = -1;                  // these three find loops that take no time
  std::int64_t moves_ = 0;
  int depth_ = 0;

  std::vector<Arrival> arrivals_;  // scratch, as are the rest
  std::vector<Node> contacts_;
  std::vector<double> factors_;
  Bitmap listed_;
};

}  // namespace flashspread

#endif
