#include "script.h"

#include <algorithm>

namespace flashspread {
namespace {

// Keeps `wanted` of the pool, chosen at random and in random order.
void keep_random(std::vector<Node>& pool, Node wanted, Stream& stream, const Monitor& monitor) {
  const auto size = static_cast<std::uint32_t>(pool.size());
  const std::uint32_t kept = std::min<std::uint32_t>(wanted, size);
  for (std::uint32_t i = 0; i < kept; ++i) {
    monitor.check_at(i);
    std::swap(pool[i], pool[i + stream.below(size - i)]);
  }
  pool.resize(kept);
}

// `wanted` of the `available` nodes that are eligible. A few are found by trial, without a scan.
template <class Eligible>
std::vector<Node> sample_nodes(Node nodes, Node available, Node wanted, Eligible eligible,
                               Stream& stream, const Monitor& monitor) {
  std::vector<Node> chosen;
  if (wanted > available / 8) {
    chosen.reserve(available);
    for (Node node = 0; node < nodes; ++node) {
      monitor.check_at(node);
      if (eligible(node)) chosen.push_back(node);
    }
    keep_random(chosen, wanted, stream, monitor);
    return chosen;
  }
  Bitmap taken;
  taken.assign(nodes, false);
  while (static_cast<Node>(chosen.size()) < wanted) {
    const auto node = static_cast<Node>(stream.below(nodes));
    monitor.check();
    if (taken[node] || !eligible(node)) continue;
    taken.set(node, true);
    chosen.push_back(node);
  }
  return chosen;
}

std::vector<Node> choose_movers(Engine& engine, const Move& move) {
  Stream stream(engine.key().draw(Purpose::move, engine.moves(), 0).low());
  const auto eligible = [&](Node node) { return move.from[engine.state_of(node)] != 0; };
  std::vector<Node> movers;
  if (move.among) {
    std::copy_if(move.among->begin(), move.among->end(), std::back_inserter(movers), eligible);
    keep_random(movers, move.wanted, stream, engine.monitor());
  } else {
    Node available = 0;
    for (std::size_t state = 0; state < move.from.size(); ++state) {
      if (move.from[state] != 0) available += engine.tally().count(static_cast<State>(state));
    }
    movers = sample_nodes(engine.setting().network.nodes, available, move.wanted, eligible, stream,
                          engine.monitor());
  }
  std::sort(movers.begin(), movers.end());
  return movers;
}

}  // namespace

std::vector<Placement> Initial::draw(const RunKey& key, Node nodes, const Monitor& monitor) const {
  Node wanted = 0;
  for (const auto& count : counts) wanted += count.second;
  std::vector<Placement> placements = named;
  if (wanted == 0) return placements;

  Stream stream(key.draw(Purpose::placement, 0, 0).low());
  const std::vector<Node> chosen = sample_nodes(
      nodes, nodes, wanted, [](Node /*node*/) { return true; }, stream, monitor);
  placements.reserve(chosen.size());
  auto next = chosen.begin();
  for (const auto& [state, count] : counts) {
    for (Node i = 0; i < count; ++i) placements.push_back({*next++, state, 0});
  }
  return placements;
}

void reserve_records(Engine& engine, const Script& script, Outcome& outcome) {
  const auto is_record = [](const Action& action) { return action.kind == Action::Kind::record; };
  const std::size_t records =
      std::count_if(script.actions.begin(), script.actions.end(), is_record);
  outcome.counts.reserve(records * engine.tally().counts.size());
  outcome.entries.reserve(records * engine.tally().counts.size());
  outcome.infected.reserve(records);
}

void act(Engine& engine, const Script& script, const Action& action, Outcome& outcome) {
  switch (action.kind) {
    case Action::Kind::controls:
      engine.set_controls(script.controls[action.index]);
      break;
    case Action::Kind::move: {
      const Move& move = script.moves[action.index];
      const std::vector<Node> movers = choose_movers(engine, move);
      engine.move(movers, move.to);
      outcome.moved.push_back(static_cast<Node>(movers.size()));
      break;
    }
    case Action::Kind::record: {
      Tally& tally = engine.tally();
      outcome.counts.insert(outcome.counts.end(), tally.counts.begin(), tally.counts.end());
      outcome.entries.insert(outcome.entries.end(), tally.entries.begin(), tally.entries.end());
      outcome.infected.push_back(tally.infected_count);
      std::fill(tally.entries.begin(), tally.entries.end(), 0);
      break;
    }
  }
}

void conclude(Engine& engine, Outcome& outcome) {
  Tally& tally = engine.tally();
  for (std::size_t state = 0; state < engine.setting().model.states.size(); ++state) {
    outcome.final_counts.push_back(tally.count(static_cast<State>(state)));
  }
  outcome.steps = engine.steps();
  outcome.events = tally.events;
  outcome.log.swap(tally.log);
}

}  // namespace flashspread
