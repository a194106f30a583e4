#include "exact_waves.h"

#include <utility>

#include "exact_inline.h"

namespace flashspread {
namespace {

// Enough to pay for a wave's meetings, and few enough that its nodes stay in the cache.
constexpr std::size_t events_per_part = 3000;

// Past these, a wave has swallowed a whole outbreak, and would find each path many times over.
constexpr int most_rounds = 8;
constexpr std::size_t most_infected_per_part = 4 * events_per_part;

}  // namespace

ExactEngine::Waves::Waves(ExactEngine& engine, int threads)
    : engine_(engine),
      team_(threads),
      partition_(engine.nodes_, team_.parts()),
      parts_(team_.parts()) {
  for (Part& part : parts_) {
    for (auto& boxes : part.mail) boxes.resize(parts_.size());
    part.offers.make_room = [this, &part] { post(part); };
  }
}

void ExactEngine::Waves::reset() {
  width_ = 0;
  for (Part& part : parts_) {
    part.calendar.reset(engine_.fates_.data());
    part.sums = engine_.tally_.empty_sums();
  }
}

void ExactEngine::Waves::advance(double until) {
  // Starts, moves and new controls file their events in the engine's own calendar.
  const Monitor& monitor = *engine_.monitor_;
  for (const Node node : engine_.calendar_.take_all()) {
    monitor.check();
    parts_[partition_.owner(node)].calendar.add(node, engine_.fates_[node].due);
  }
  now_ = engine_.time_;
  team_.gather_for([&] {
    do {
      if (!(now_ + width_ > now_)) width_ = until * 0x1p-40;
      end_ = lesser(now_ + width_, until);
      run_wave();
      std::size_t events = 0;
      for (Part& part : parts_) events += std::exchange(part.events, 0);
      const double room =
          static_cast<double>(events_per_part * parts_.size()) / static_cast<double>(events + 1);
      if (end_ < until || room < 1) width_ = (end_ - now_) * lesser(room, 2.0);
      now_ = end_;
      engine_.poll(now_);
    } while (now_ < until);
  });
  for (Part& part : parts_) engine_.tally_.take(part.sums);
}

void ExactEngine::Waves::run_wave() {
  round_ = 0;
  team_.share([&](int index) { open_wave(parts_[index]); });
  for (bool last = false; !last;) {
    double earliest = never;
    bool swollen = round_ >= most_rounds;
    for (const Part& part : parts_) {
      earliest = lesser(earliest, part.earliest_post);
      swollen = swollen || part.infected.size() > most_infected_per_part;
    }
    // Everything before the earliest offer in the post is certain, so the wave can end there.
    if (swollen) end_ = lesser(end_, earliest);
    last = earliest > end_;
    ++round_;
    team_.share([&](int index) {
      take_post(parts_[index], index, round_ - 1);
      if (last) close_wave(parts_[index]);
    });
  }
}

// Takes a node from its fate through its transitions in this wave.
template <bool posts, bool commits>
[[gnu::always_inline]] inline void ExactEngine::Waves::follow(Part& part, Node node) {
  Fate& fate = engine_.fates_[node];
  State state = fate.state;
  Stay stay{{fate.due, fate.cause}, fate.branch, Stream(0)};
  double time = 0;
  do {
    time = stay.exit.due;
    const State to = engine_.effects_[stay.exit.cause].to;
    if (commits) engine_.tally_.count_in(part.sums, node, state, to);
    state = to;
    stay = engine_.draw_stay(node, state, time);
    if (posts && engine_.entries_[state].sheds) {
      engine_.push({node, state, time, stay.exit.due}, time, stay.draws, part.offers);
    }
  } while (stay.exit.due <= end_);
  if (!commits) return;
  engine_.change_state(node, state, time);
  fate.branch = stay.branch;
  engine_.plan_own_exit(node, stay.exit);
  part.calendar.add(node, stay.exit.due);
  ++part.events;
}

void ExactEngine::Waves::open_wave(Part& part) {
  const Monitor& monitor = *engine_.monitor_;
  Calendar& calendar = part.calendar;
  part.earliest_post = never;
  for (;;) {
    std::array<Event, Calendar::batch> popped;
    std::size_t count = 0;
    for (const Event* next = nullptr;
         count < popped.size() && (next = calendar.front()) != nullptr && next->time <= end_;) {
      popped[count++] = *next;
      calendar.pop(next, monitor);
    }
    if (count > 0) {
      take_events(part, popped.data(), popped.data() + count);
    } else if (!calendar.front() && calendar.turn_page(end_, Calendar::any_cause, monitor)) {
      take_events(part, calendar.unordered().begin(), calendar.unordered().end());
    } else {
      break;
    }
  }
  post(part);
}

void ExactEngine::Waves::take_events(Part& part, const Event* first, const Event* last) {
  engine_.in_batches(first, last, [&](const Event& event) {
    if (!part.calendar.is_current(event)) return;
    if (engine_.fates_[event.node].source == no_node) {
      follow<true, true>(part, event.node);
    } else {
      follow<true, false>(part, event.node);
      part.infected.push_back(event.node);
    }
  });
}

void ExactEngine::Waves::post(Part& part) {
  engine_.monitor_->check();
  Offers& offers = part.offers;
  std::vector<Mailbox>& mail = part.mail[round_ % 2];
  for (std::size_t i = 0; i < offers.count; ++i) {
    mail[partition_.owner(offers.items[i].target)].offers.push_back(offers.items[i]);
  }
  part.earliest_post = lesser(part.earliest_post, offers.earliest);
  offers.count = 0;
  offers.earliest = never;
}

void ExactEngine::Waves::take_post(Part& part, int index, int round) {
  part.earliest_post = never;
  std::array<Event, Calendar::batch> won;
  std::array<Event, Calendar::batch> within;
  for (Part& sender : parts_) {
    std::vector<Offer>& offers = sender.mail[round % 2][index].offers;
    for (std::size_t first = 0; first < offers.size(); first += won.size()) {
      const std::size_t count = std::min(won.size(), offers.size() - first);
      const std::size_t winners = engine_.settle(offers.data() + first, count, won.data());
      std::size_t early = 0;
      for (std::size_t i = 0; i < winners; ++i) {
        if (won[i].time > end_) {
          part.calendar.add(won[i].node, won[i].time);
        } else {
          within[early++] = won[i];
        }
      }
      take_events(part, within.data(), within.data() + early);
    }
    offers.clear();
  }
  post(part);
}

void ExactEngine::Waves::close_wave(Part& part) {
  for (const Node node : part.infected) {
    engine_.monitor_->check();
    const Fate& fate = engine_.fates_[node];
    if (fate.source == no_node) continue;
    if (fate.due <= end_) {
      follow<false, true>(part, node);
    } else {
      part.calendar.add(node, fate.due);  // the wave was cut short
    }
  }
  part.infected.clear();
}

}  // namespace flashspread
