// One exact run on several threads, with the same result as on one.
//
// In a one-way model a node's course, and the delay on each of its arcs, are functions of the node
// alone. Infection times are then shortest paths, which can be found in any order. Time goes
// forward in waves of some thousands of events, and each thread owns a part of the nodes:
//
// 1. A progression in the wave is certain, and is carried out. An infection may yet be overtaken,
//    so its node only posts the offers that would follow from it.
// 2. Owners settle their post. A node whose infection moves up posts its offers again, and those
//    beat its earlier ones. This repeats until no offer falls within the wave.
// 3. The infections are now certain, and are carried out.
#ifndef FLASHSPREAD_CPU_EXACT_WAVES_H
#define FLASHSPREAD_CPU_EXACT_WAVES_H

#include "exact_engine.h"
#include "team.h"

namespace flashspread {

class ExactEngine::Waves {
 public:
  Waves(ExactEngine& engine, int threads);

  void reset();
  void advance(double until);

 private:
  struct alignas(64) Mailbox {
    std::vector<Offer> offers;
  };

  struct alignas(64) Part {
    Calendar calendar;
    Offers offers;
    std::array<std::vector<Mailbox>, 2> mail;  // [round % 2][part that owns the target]
    std::vector<Node> infected;                // in this wave, some more than once
    Sums sums;
    std::size_t events = 0;
    double earliest_post = never;  // of the offers that it has posted in this round
  };

  void run_wave();
  void open_wave(Part& part);
  void take_events(Part& part, const Event* first, const Event* last);
  void take_post(Part& part, int index, int round);
  void post(Part& part);
  void close_wave(Part& part);

  template <bool posts, bool commits>
  void follow(Part& part, Node node);

  ExactEngine& engine_;
  Team team_;
  Partition partition_;
  std::vector<Part> parts_;
  double now_ = 0, end_ = 0, width_ = 0;
  int round_ = 0;
};

}  // namespace flashspread

#endif
