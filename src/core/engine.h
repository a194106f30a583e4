// The one interface behind which every engine sits. Times count from the start of the run.
#ifndef FLASHSPREAD_CORE_ENGINE_H
#define FLASHSPREAD_CORE_ENGINE_H

#include <functional>
#include <memory>
#include <stdexcept>
#include <string>
#include <vector>

#include "model.h"
#include "monitor.h"
#include "network.h"
#include "tally.h"

namespace flashspread {

// What all the runs of a call share, read-only.
struct Setting {
  Network network;
  Model model;
  Recording recording;
  std::uint64_t seed = 0;
  bool needs_ages = false;  // someone will read ages, or change a control that depends on them
};

struct Placement {
  Node node;
  State state;
  double age;
};

// The whole state of a run between two events or steps.
struct Snapshot {
  double time = 0;
  std::uint64_t clock = 0;  // a stepping engine's steps, or the exact engine's epoch of draws
  std::uint64_t events = 0, moves = 0;
  std::vector<State> state;
  std::vector<std::uint8_t> branch, infected;
  std::vector<double> entered;

  int lagged_rate = none;  // stepping engines: the largest rate of the step before

  // The exact engine's plans: each node's next transition, and the progression that awaits a node
  // which can also be infected.
  std::vector<double> due, own_due;
  std::vector<std::int32_t> source, cause, own_cause;
};

// A stretch of a run. Steps are cut to land on `landing`. If `until` is earlier, the engine halts
// before the step that would pass it, so that looking at a run does not change it.
struct Leg {
  double until, landing;
  double horizon;  // where the whole run is heading
};

// An error about one node, which the caller can name.
struct ImpossibleAge : std::runtime_error {
  explicit ImpossibleAge(const Placement& at)
      : std::runtime_error("impossible age"), placement(at) {}
  Placement placement;
};

class Engine {
 public:
  explicit Engine(const Setting& setting);
  Engine(const Engine&) = delete;
  Engine& operator=(const Engine&) = delete;
  virtual ~Engine() = default;

  // Who hears of progress from here on. Progress is in units of simulated time.
  void attach(Monitor& monitor, double progress_per_time);

  void start(std::uint32_t run, const std::vector<Placement>& placements, SharedControls controls);

  // Engines that were made together may take their legs together, so advance() each of them before
  // finish() on any.
  virtual void advance(const Leg& leg) = 0;
  void finish(const Leg& leg);

  void set_controls(SharedControls controls);

  // Moves nodes at once, as an intervention does.
  void move(const std::vector<Node>& nodes, State to);

  Snapshot save();

  enum class Resume {
    same_model,
    new_parameters,  // whatever was planned is drawn again
    new_transitions  // so are the branches
  };
  void restore(std::uint32_t run, Snapshot snapshot, SharedControls controls, Resume resume);

  virtual State state_of(Node node) = 0;
  virtual std::uint64_t steps() const = 0;

  const Setting& setting() const { return setting_; }
  const RunKey& key() const { return key_; }
  std::uint64_t moves() const { return moves_; }
  const Monitor& monitor() const { return *monitor_; }
  Tally& tally() { return tally_; }

 protected:
  virtual void do_start(const std::vector<Placement>& placements) = 0;
  virtual void wait() {}
  virtual void controls_changed(const ControlTable& before) = 0;
  virtual void do_move(const std::vector<Node>& nodes, State to) = 0;
  virtual void do_save(Snapshot& snapshot) = 0;
  virtual void do_restore(const Snapshot& snapshot, bool redraw) = 0;

  // The branch of a node that is placed or moved rather than arrives by a transition. Having
  // lasted to an age weights the branches.
  std::uint8_t placed_branch(Node node, State state, double age = 0) const;

  // Reports that the run has got to `time`, and throws if it should stop.
  void poll(double time);

  const Setting& setting_;
  const Node nodes_;
  Rules rules_;
  SharedControls controls_;
  RunKey key_;
  Tally tally_;
  double time_ = 0;
  Monitor* monitor_ = nullptr;

 private:
  void use_controls(SharedControls controls);
  void begin(std::uint32_t run, SharedControls controls, double time, std::uint64_t moves);
  bool can_reach(const Placement& placement) const;
  void check_snapshot(const Snapshot& snapshot, Resume resume) const;

  std::uint64_t moves_ = 0;
  double reported_ = 0;
  double progress_per_time_ = 0;
};

using Engines = std::vector<std::unique_ptr<Engine>>;

// Makes engines of one kind for one setting.
class Backend {
 public:
  virtual ~Backend() = default;

  // Engines for runs that go forward together. `threads` is how many they may use.
  virtual Engines make_engines(int count, int threads, const Monitor& monitor) = 0;

  virtual double bytes_per_engine() const = 0;  // on the host

  // The most runs that go forward together, and that can be alive at once.
  virtual int width() const { return 1; }
  virtual double most_alive() const { return never; }

  // The memory on a GPU for one run, had the network `factor` times its nodes and arcs.
  virtual double device_bytes(double /*factor*/) const { return 0; }

  // How a GPU walks the graph.
  virtual std::string traversal() const { return ""; }
};

[[noreturn]] void throw_damaged_checkpoint();

}  // namespace flashspread

#endif
