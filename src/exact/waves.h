// The exact engine's event loop for models with fixed courses, on one thread or several.
//
// There a node's course, and the delay on each of its arcs, are functions of the node alone.
// Infection times are then shortest paths, which can be found in any order, with the result that
// taking the events one by one would give. Time goes forward in waves of many events, which are
// handled in batches of one cause. Each thread owns a part of the nodes.
//
// 1. A progression that is due in the wave is certain, and is carried out. An infection may yet be
//    overtaken, so it and what follows from it are only drawn.
// 2. Offers are settled by the owner of their target. A node whose infection moves up is drawn
//    again, and its new offers beat its earlier ones. This goes on until none falls in the wave.
// 3. What was drawn and not overtaken is carried out.
#ifndef FLASHSPREAD_EXACT_WAVES_H
#define FLASHSPREAD_EXACT_WAVES_H

#include "channel.h"
#include "core/buffer.h"
#include "core/team.h"
#include "due_tree.h"

namespace flashspread {

class Waves {
 public:
  // Hears how much work a wave took, and when it ended.
  using AfterWave = std::function<void(std::int64_t, double)>;

  Waves(Fates& fates, const Channels& channels, Tally& tally, int threads);

  void reset();
  void add(const Event* events, std::size_t count);
  void advance(double from, double until, const Monitor& monitor, const AfterWave& after_wave);

 private:
  // A transition, with the stay that it begins.
  struct Drawn {
    double time, leaves;
    Node node;
    std::uint16_t cause;
    std::uint8_t exit, branch;
  };

  struct alignas(64) Mailbox : Buffer<Offer> {};

  struct alignas(64) Part {
    std::size_t index = 0;
    DueTree tree;

    // [cause]; then, for progressions that follow an infection in this wave, [causes + cause].
    std::vector<Buffer<Event>> queues;
    Buffer<Event> in_hand;
    Buffer<Drawn> drawn;
    Offers offers;
    std::array<std::vector<Mailbox>, 2> mail;  // [round % 2][part that owns the target]
    Sums sums;

    double earliest_mail = never;  // in this round
    std::size_t mailed = 0;        // likewise
    std::size_t work = 0, work_limit = 0, wasted = 0;
  };

  double earliest() const;
  void run_wave(double until);
  void run_rounds();
  template <class Work>
  void each_part(bool shared, Work work);

  void open(Part& part);
  bool sweep(Part& part);
  void drain(Part& part);
  void draw(Part& part, std::size_t queue, const Event* events, std::size_t count);
  void carry_out(Part& part, const Drawn* first, const Drawn* last);
  void close(Part& part);
  void deliver(Part& part);
  void settle(Part& part, const Offer* offers, std::size_t count);
  void read_mail(Part& part);
  void cut(Part& part);

  Fates& fates_;
  const Channels& channels_;
  Tally& tally_;
  const Monitor* monitor_ = nullptr;
  Team team_;
  Partition partition_;
  std::vector<Part> parts_;
  const std::size_t work_per_part_;
  double end_ = 0, width_ = 0;
  std::size_t last_work_ = 0;
  int round_ = 0;
};

}  // namespace flashspread

#endif
