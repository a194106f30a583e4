#include "mass_action.h"

#include <cmath>

namespace flashspread {
namespace {

// To six significant bits, which wastes one attempt in forty or so.
double round_up(double total) {
  constexpr std::uint64_t dropped = (std::uint64_t{1} << 47) - 1;
  return bit_cast<double>((bit_cast<std::uint64_t>(total) + dropped) & ~dropped);
}

}  // namespace

MassAction::MassAction(const Fates& fates, int channel, const Membership& membership)
    : membership_(membership),
      groups_(membership.large_groups().size()),
      fates_(fates),
      rules_(fates.rules),
      channel_(rules_.channels[channel]),
      infection_(rules_.infections[channel_.infection]),
      is_source_(rules_.sources_of(channel_.infection)),
      number_(channel) {}

// This and infectivity() are a node's part of the rate, beside scale_.
double MassAction::susceptibility(Node node) const {
  return rules_.value_or_one(infection_.susceptibility, node) *
         (by_node_ ? rules_.catches(channel_.layer, node) : 1);
}

double MassAction::infectivity(Node node) const {
  return by_node_ ? rules_.infectivity(channel_, node)
                  : rules_.value_or_one(infection_.infectivity, node);
}

double MassAction::target_weight(Node node) const {
  return is_target(fates_[node].state)
             ? susceptibility(node) * fates_.isolations.catches(channel_.layer, node)
             : 0;
}

double MassAction::source_weight(Node node, double time) const {
  if (!is_source(fates_[node].state)) return 0;
  const double weight = infectivity(node) * fates_.isolations.passes(channel_.layer, node);
  if (infection_.shedding == none) return weight;
  return weight * shedding_.at(fates_.entered[node], time).bound;
}

double MassAction::total_of(const Side& side, bool weighted) const {
  return weighted && side.count > 0 ? side.weights.total() : side.count;
}

void MassAction::read_scale() {
  // Equal controls may come in one row or in several, and must give the same run.
  const Controls& controls = rules_.controls;
  const auto differs = [&](const double* table, Node node) {
    return table[controls.row(node, rules_.layer_count) + channel_.layer] !=
           table[controls.row(0, rules_.layer_count) + channel_.layer];
  };
  by_node_ = false;
  for (Node node = 1; controls.row_of && !by_node_ && node < fates_.nodes; ++node) {
    by_node_ = differs(controls.catches, node) || differs(controls.passes, node);
  }
  scale_ = infection_.rate;
  if (!by_node_) {
    scale_ *= rules_.catches(channel_.layer, 0) *
              controls.passes[controls.row(0, rules_.layer_count) + channel_.layer];
  }
  isolating_ = fates_.isolations.in_use();
  weighs_targets_ = by_node_ || isolating_ || infection_.susceptibility != none;
  weighs_sources_ =
      by_node_ || isolating_ || infection_.infectivity != none || infection_.shedding != none;
}

void MassAction::fit_shedding() {
  double most_susceptible = 0;
  double most_infective = 0;
  for (Node node = 0; node < fates_.nodes; ++node) {
    most_susceptible = greater(most_susceptible, susceptibility(node));
    most_infective = greater(most_infective, infectivity(node));
  }
  double stay = never;  // in a state that sheds, roughly
  for (int index = 0; index < rules_.progression_count; ++index) {
    if (!is_source(rules_.progressions[index].from)) continue;
    const Dwell& dwell = rules_.dwells[rules_.progressions[index].dwells.first];
    const double scale = dwell.curve == none ? 1 / dwell.step_rate : dwell.scale;
    if (scale > 0) stay = lesser(stay, scale);
  }
  shedding_.fit(rules_.curves, infection_.shedding,
                scale_ * most_susceptible * most_infective * greatest_strength(),
                (stay < never ? stay : 1) * 0x1p-30);
}

void MassAction::weigh_all(double time) {
  read_scale();
  time = reach(time);  // all that was due by then has been done
  steps_ = {};
  if (infection_.shedding != none) {
    fit_shedding();
    fates_.shedding.for_each([&](Node node) { await_step(node, time); });
  }
  for (int number = 0; number < static_cast<int>(groups_.size()); ++number) {
    fates_.monitor().check();
    const Node* nodes = members_of(number);
    const Node size = size_of(number);
    const auto fill = [&](Side& side, bool weighted, auto weight) {
      side.weights.clear();
      if (weighted && size > 0) {
        side.weights.assign(size, [&](std::size_t place) { return weight(nodes[place]); });
      }
    };
    Group& group = groups_[number];
    fill(group.targets, weighs_targets_, [&](Node node) { return target_weight(node); });
    fill(group.sources, weighs_sources_, [&](Node node) { return source_weight(node, time); });
    Node targets = 0;
    Node sources = 0;
    Node both = 0;
    for (Node place = 0; place < size; ++place) {
      const State state = fates_[nodes[place]].state;
      const auto target =
          static_cast<Node>(weighs_targets_ ? group.targets.weights[place] > 0 : is_target(state));
      const auto source =
          static_cast<Node>(weighs_sources_ ? group.sources.weights[place] > 0 : is_source(state));
      targets += target;
      sources += source;
      both += target & source;
    }
    group.targets.count = targets;
    group.sources.count = sources;
    group.both = both;
    group.targets.bound = round_up(total_of(group.targets, weighs_targets_));
    group.sources.bound = round_up(total_of(group.sources, weighs_sources_));
  }
  couple_all();
}

void MassAction::draw_dose(Stream& draws, double time) {
  dose_ = ziggurat.exponential(draws.bits());
  since_ = time;
  due_ = since_ + dose_ / rate_;
}

void MassAction::set_rate(double time) {
  const double rate = scale_ * coupled_total();
  if (rate == rate_) return;
  if (!(rate < never)) {
    throw std::range_error(
        "The rate of infection in a group is too large to hold. Use a smaller transmission rate, "
        "or smaller weights.");
  }
  if (time > since_) {
    dose_ = greater(dose_ - rate_ * (time - since_), std::numeric_limits<double>::min());
    since_ = time;
  }
  rate_ = rate;
  due_ = since_ + dose_ / rate_;
}

void MassAction::begin(double time) {
  epoch_ = fates_.epoch();
  attempts_ = 0;
  for (Group& group : groups_) group.trials = 0;
  draws_ = fates_.side_draws(Fates::Side::mass_action).fork(number_).fork(epoch_);
  rate_ = 0;
  Stream draws = draws_.fork(attempts_);
  draw_dose(draws, time);
  weigh_all(time);
  set_rate(time);
}

void MassAction::read_rules(double time) {
  const bool was_by_node = by_node_;
  const bool was_isolating = isolating_;
  read_scale();
  if (was_by_node || by_node_ || was_isolating != isolating_ || infection_.shedding != none) {
    weigh_all(time);
  }
  set_rate(time);
}

void MassAction::await_step(Node node, double time) {
  if (!is_source(fates_[node].state)) return;
  const double entered = fates_.entered[node];
  const double end = shedding_.end_of(shedding_.at(entered, time), entered);
  if (end < fates_.own_exit(node).due) steps_.emplace(end, node, entered);
}

void MassAction::moved(Node node, State from, double time) {
  const State to = fates_[node].state;
  if (!is_target(from) && !is_target(to) && !is_source(from) && !is_source(to)) return;
  reweigh(node, from, time);
  if (infection_.shedding != none) await_step(node, time);
}

void MassAction::reweigh(Node node, State from, double time) {
  const State to = fates_[node].state;
  bool changed = false;
  membership_.for_each_large(node, [&](int number, std::int32_t entry) {
    Group& group = groups_[number];
    const double targets = group.targets.bound;
    const double sources = group.sources.bound;
    const double own_sources = group.own_sources();

    // Says whether the node counted on that side, and whether it does now.
    const auto update = [&](Side& side, bool was, bool is, bool weighted, auto weight) {
      if (!was && !is) return std::pair(false, false);
      if (!side.weights.empty()) {
        const Node place = membership_.place(entry);
        was = side.weights[place] > 0;
        side.weights.set(place, weight());
        is = side.weights[place] > 0;
      }
      side.count += static_cast<Node>(is) - static_cast<Node>(was);
      side.bound = round_up(total_of(side, weighted));
      return std::pair(was, is);
    };
    const auto target = update(group.targets, is_target(from), is_target(to), weighs_targets_,
                               [&] { return target_weight(node); });
    const auto source = update(group.sources, is_source(from), is_source(to), weighs_sources_,
                               [&] { return source_weight(node, time); });
    group.both += static_cast<Node>(target.second && source.second) -
                  static_cast<Node>(target.first && source.first);
    if (group.targets.bound != targets || group.sources.bound != sources ||
        group.own_sources() != own_sources) {
      couple(number, sources);
      changed = true;
    }
  });
  if (changed) set_rate(time);
}

const Node* MassAction::members_of(int group) const {
  const Rows members = membership_.members();
  return members.neighbours + members.begin(membership_.large_groups()[group]);
}

// Where a side's members are alike and not rare, trying members at random is quicker than a tree.
bool MassAction::suits_trial(int group, const Side& side, bool weighted) const {
  return !weighted && side.count > size_of(group) / 24;
}

template <class Test>
Node MassAction::pick_by_weight(int group, Side& side, Test belongs, Stream& draws) {
  const Node* nodes = members_of(group);
  if (side.weights.empty()) {
    side.weights.assign(size_of(group),
                        [&](std::size_t place) { return belongs(nodes[place]) ? 1.0 : 0.0; });
  }
  return nodes[side.weights.pick(draws.uniform())];
}

// A group's trials are a sequence of its own. Drawing a block lets their waits for memory overlap.
void MassAction::draw_candidates(int group) {
  Group& own = groups_[group];
  const Node* nodes = members_of(group);
  const Node size = size_of(group);
  Stream draws = draws_.fork(~static_cast<std::uint64_t>(group) - 1)
                     .skip(own.trials - own.trials % own.candidates.size());
  if (nodes[size - 1] - nodes[0] == size - 1) {  // they are in a row, and need no looking up
    for (Node& node : own.candidates) node = nodes[0] + static_cast<Node>(draws.below(size));
  } else {
    for (Node& node : own.candidates) node = nodes[draws.below(size)];
  }
  for (const Node node : own.candidates) {
    const Node wanted = node & -static_cast<Node>(fates_.catching[node]);  // or 0, with no branch
    prefetch(fates_.data() + wanted);
    membership_.fetch_large(wanted);
  }
}

Node MassAction::pick_target(int group, Stream& draws) {
  const auto catches = [&](Node node) {
    return fates_.catching[node] && is_target(fates_[node].state);
  };
  Group& own = groups_[group];
  if (!suits_trial(group, own.targets, weighs_targets_)) {
    return pick_by_weight(group, own.targets, catches, draws);
  }
  for (;;) {
    const std::size_t place = own.trials % own.candidates.size();
    if (place == 0) draw_candidates(group);
    ++own.trials;
    if (catches(own.candidates[place])) return own.candidates[place];
  }
}

Node MassAction::pick_source(int group, Stream& draws) {
  const auto sheds = [&](Node node) {
    return fates_.shedding[node] && is_source(fates_[node].state);
  };
  Side& sources = groups_[group].sources;
  if (!suits_trial(group, sources, weighs_sources_)) {
    return pick_by_weight(group, sources, sheds, draws);
  }
  for (;;) {
    const Node node = members_of(group)[draws.below(size_of(group))];
    if (sheds(node)) return node;
  }
}

bool MassAction::sheds_at_bound(Node source, double time, Stream& draws) const {
  if (infection_.shedding == none) return true;
  const double entered = fates_.entered[source];
  const SheddingBounds::Step& step = shedding_.at(entered, time);
  return step.averaged ||
         draws.uniform() * step.bound <
             slope_at(rules_.curves, infection_.shedding, greater(time - entered, 0.0));
}

std::optional<Transition> MassAction::step() {
  if (!steps_.empty() && std::get<0>(steps_.top()) <= due_) {
    const auto [time, node, entered] = steps_.top();
    steps_.pop();
    const State state = fates_[node].state;
    if (is_source(state) && fates_.entered[node] == entered) moved(node, state, time);
    return {};
  }
  const double time = due_;
  Stream draws = draws_.fork(++attempts_);
  draw_dose(draws, time);
  const auto [to, from] = pick_groups(draws);
  if (to == none || from == none) return {};
  const Side& targets = groups_[to].targets;
  const Side& sources = groups_[from].sources;
  const double share = total_of(targets, weighs_targets_) / targets.bound *
                       (total_of(sources, weighs_sources_) / sources.bound);
  if (!(draws.uniform() < share)) return {};

  const Node target = pick_target(to, draws);

  // The source comes last of the draws, so a run is the same whether or not it is wanted.
  Node source = no_node;
  if (fates_.needs.sources || infection_.shedding != none || is_source(infection_.from)) {
    source = pick_source(from, draws);
    if (source == target || !sheds_at_bound(source, time, draws)) return {};
  }
  return Transition{time,          target,
                    source,        infection_.from,
                    infection_.to, static_cast<std::int16_t>(channel_.layer)};
}

void MassAction::fetch_ahead(const Event* first, const Event* last) const {
  const bool places = weighs_sources_ || fates_.needs.sources;
  for (const Event* event = first; event != last; ++event) {
    membership_.fetch_large(event->node);
    if (places) membership_.fetch_place(event->node);
  }
}

void MassAction::save(std::vector<double>& numbers) const {
  numbers.insert(numbers.end(),
                 {static_cast<double>(epoch_), static_cast<double>(attempts_), dose_, since_});
  numbers.insert(numbers.end(), running_sums_.begin(), running_sums_.end());
  for (const Group& group : groups_) numbers.push_back(static_cast<double>(group.trials));
}

void MassAction::restore(NumberReader& reader, double time) {
  weigh_all(time);
  epoch_ = reader.count();
  attempts_ = reader.count();
  dose_ = reader.next(std::numeric_limits<double>::min());
  since_ = reader.next(0, reach(time));
  for (double& sum : running_sums_) sum = reader.next();
  for (Group& group : groups_) group.trials = reader.count();
  draws_ = fates_.side_draws(Fates::Side::mass_action).fork(number_).fork(epoch_);
  for (int group = 0; group < static_cast<int>(groups_.size()); ++group) {
    if (size_of(group) > 0) draw_candidates(group);
  }
  rate_ = 0;
  due_ = never;
  set_rate(since_);
}

}  // namespace flashspread
