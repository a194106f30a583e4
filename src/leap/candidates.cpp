// Which of the nodes that pass the screen do move in a step.
#include "core/warmed.h"
#include "engine.h"

namespace flashspread {

// Nodes are sorted by how they are tested, so that each loop's branches can be predicted.
void LeapEngine::test_candidates(Part& part, const Step& step) {
  find_candidates(simd_, screen_, {states_.data(), rates_.data(), part.first, part.end}, key_,
                  step.index, part.candidates);
  part.changes.clear();
  for (Buffer<Candidate>& sort : part.sorts) sort.clear();
  for (const Candidate& candidate : part.candidates) {
    part.sorts[sort_of_[states_[candidate.node]]].push_back(candidate);
  }
  test_in_full(part, step, part.sorts[0], false);
  test_in_full(part, step, part.sorts[sort_catching], true);
  test_plainly(part, step, part.sorts[sort_plain], false);
  test_plainly(part, step, part.sorts[sort_plain | sort_catching], true);
  if (tally_.keeps_events()) {
    std::sort(part.changes.begin(), part.changes.end(),
              [](const Change& a, const Change& b) { return a.node < b.node; });
  }
}

// A shedding profile makes each test read its node's row, and the age of each source in it.
void LeapEngine::warm_sources(const Candidate* candidates, std::size_t count) const {
  for (int channel = 0; channel < leap_.channel_count; ++channel) {
    if (!sheds(leap_, channel)) continue;
    const Rows rows = view_.incoming(leap_.channels[channel].layer);
    const std::uint8_t* sources = leap_.sources_of(leap_.channels[channel].infection);
    const auto warm_arcs = [&](const Candidate& candidate) {
      const std::size_t further =
          lesser<std::size_t>(&candidate - candidates + prefetch_distance, count - 1);
      prefetch(rows.offsets + candidates[further].node);
      warm_row(rows, candidate.node);
    };
    const auto warm_ages = [&](const Candidate& candidate) {
      const std::int32_t first = rows.begin(candidate.node);
      const std::int32_t end = first + lesser(rows.end(candidate.node) - first, 32);
      for (std::int32_t arc = first; arc < end; ++arc) {
        const Node source = rows.neighbours[arc];
        prefetch(entered_.data() + (source & -static_cast<Node>(sources[states_[source]])));
      }
    };
    for_each_warmed(candidates, count, *monitor_, warm_arcs, warm_ages);
  }
}

void LeapEngine::test_in_full(Part& part, const Step& step, const Buffer<Candidate>& candidates,
                              bool catching) {
  const auto warm = [&](const Candidate& candidate) {
    if (catching) {
      prefetch(pressures_.data() + candidate.node * view_.channels);
    } else if (bounds_.needs_ages()) {
      prefetch(entered_.data() + candidate.node);
    }
  };
  const auto test = [&](const Candidate& candidate) {
    const Node node = candidate.node;
    const Leap leap = leap_node(leap_, view_, step, node, candidate.byte);
    if (!leap.moves) return;
    Infector infector;
    if (leap.infection != none && tally_.keeps_events()) {
      infector = pick_infector(leap_, view_, step, node, leap);
    }
    part.changes.push_back({node, infector.node, states_[node], leap.to, leap.branch,
                            static_cast<std::int16_t>(infector.layer)});
  };
  constexpr std::size_t batch = 256;
  for (std::size_t first = 0; first < candidates.size(); first += batch) {
    monitor_->check();
    const std::size_t count = lesser(batch, candidates.size() - first);
    if (catching) warm_sources(candidates.begin() + first, count);
    for_each_warmed(candidates.begin() + first, count, *monitor_, warm, test);
  }
}

// The outcome of leap_node() for a node with one exit, whose dose follows from its state and its
// pressure. Few such pairs occur in a step, so each one's chance is worked out once.
void LeapEngine::test_plainly(Part& part, const Step& step, const Buffer<Candidate>& candidates,
                              bool catching) {
  Change* change = part.changes.make_room(candidates.size());
  const auto warm = [&](const Candidate& candidate) {
    if (catching) prefetch(pressures_.data() + candidate.node);
  };
  for_each_warmed(
      candidates.begin(), candidates.size(), *monitor_, warm, [&](const Candidate& candidate) {
        const Node node = candidate.node;
        const State state = states_[node];
        Known& known = look_up(part, node, state, catching ? pressures_[node] : 0);
        if (known.step != step.index) {
          const StateRules& exits = leap_.states[state];
          const double dose = exit_dose(leap_, view_, step, node, exits, 0, [&](int channel) {
            return steady_influence(leap_, view_, channel, node);
          });
          known.step = step.index;
          known.chance = chance_of(dose);
          known.to = catching ? leap_.infections[exits.infections.first].to
                              : leap_.progressions[exits.progressions.first].to;
        }
        *change = {node, no_node, state, known.to, 0, none};
        change +=
            static_cast<int>(leap_draw(key_, step, node, candidate.byte).uniform <= known.chance);
      });
  part.changes.set_end(change);
}

}  // namespace flashspread
