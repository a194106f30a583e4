// The rules' state as a whole: putting them in force, reading their counts, copying and saving.
#include <utility>

#include "core/numbers.h"
#include "policies.h"

namespace flashspread {

Policies::Policies(People& people, Fates& fates, const Setup& setup)
    : people_(people),
      fates_(fates),
      setup_(setup),
      ledgers_(1),
      draws_(fates.side_draws(Fates::Side::policies)),
      factors_(2 * static_cast<std::size_t>(setup.model.layer_count)) {
  listed_.assign(fates.nodes, false);
}

Policies::~Policies() { setup_.waiting_left += reserved_; }

void Policies::reserve_waiting() {
  const std::int64_t more = waiting_ - reserved_ + waiting_ / 4 + 64;
  const std::int64_t left = setup_.waiting_left.fetch_sub(more);
  reserved_ += more;
  const std::int64_t limit = 10'000'000 + std::int64_t{50} * fates_.nodes;
  if (waiting_ > limit || left < more) {
    throw std::runtime_error(
        "The rules in `interventions` have too many actions waiting at once: " +
        (left < more ? "more than fit in memory" : "the limit is " + std::to_string(limit)) +
        ". Trace fewer steps deep, or with a lower `prob` or fewer layers.");
  }
  const std::int64_t spare = greater<std::int64_t>(reserved_ - limit, 0);
  reserved_ -= spare;
  setup_.waiting_left += spare;
}

int Policies::name_number(const std::string& name) {
  const auto found = std::find_if(ledgers_.begin() + 1, ledgers_.end(),
                                  [&](const Ledger& ledger) { return ledger.name == name; });
  const auto number = static_cast<int>(found - ledgers_.begin());
  if (found == ledgers_.end()) ledgers_.push_back({name, {0, number}, 0});
  return number;
}

Policies::RuleInForce* Policies::find_rule(const std::string& key) {
  const auto found = std::find_if(rules_.begin(), rules_.end(),
                                  [&](const RuleInForce& own) { return own.rule->key == key; });
  return found == rules_.end() ? nullptr : &*found;
}

Policies::RuleInForce& Policies::add_rule(const std::shared_ptr<const Rule>& rule) {
  using Type = PersonAction::Type;
  RuleInForce own{rule, 0, 0, static_cast<int>(tasks_.size()), {}, {}};
  if (rule->recursive) own.had.assign(fates_.nodes, false);
  if (rule->nodes && rule->actions.front().kind == Type::entry) {
    own.chosen.assign(fates_.nodes, false);
    for (const Node node : *rule->nodes) own.chosen.set(node, true);
  }
  for (const PersonAction& action : rule->actions) {
    const auto task = static_cast<int>(tasks_.size());
    if (action.kind == Type::isolate) {
      waiting_tasks_.insert(waiting_tasks_.begin(), task);
    } else if (action.kind == Type::entry || action.kind == Type::test ||
               action.kind == Type::trace) {
      waiting_tasks_.push_back(task);
    }
    tasks_.push_back({&action, static_cast<int>(rules_.size()), name_number(action.name),
                      WaitingList(action.delay.is_fixed())});
    fates_.isolations.add_terms(&action.terms);
  }
  rationed_ = rationed_ || rule->rationed;
  return rules_.emplace_back(std::move(own));
}

void Policies::set_rule(const std::shared_ptr<const Rule>& rule, double start, double end,
                        double time) {
  now_ = greater(now_, time);
  RuleInForce* own = find_rule(rule->key);
  const bool is_new = own == nullptr;
  if (is_new) own = &add_rule(rule);
  own->start = start;
  own->end = end;
  for (Node node = 0; is_new && time == 0 && node < fates_.nodes; ++node) {
    fates_.monitor().check_at(node);
    const State state = fates_[node].state;
    if (state != setup_.model.default_state && fates_.entered_at(node) == 0) {
      consider(*own, node, state);
    }
  }
}

void Policies::take_counts(double time, Record& record) {
  now_ = greater(now_, time);
  for (Ledger& ledger : ledgers_) {
    PolicyCounts& counts = ledger.counts;
    counts.time = time;
    counts.isolation_time += counts.isolated * (now_ - std::exchange(ledger.since, now_));
    record.policy_counts.push_back(counts);
    counts = {0, counts.name, counts.isolated};
  }
}

void Policies::take_log(Record& record) {
  for (const Ledger& ledger : ledgers_) record.policy_names.push_back(ledger.name);
  record.policy_log = std::exchange(log_, {});
}

void Policies::copy(const Policies& other) {
  fates_.isolations = other.fates_.isolations;
  rules_ = other.rules_;
  tasks_ = other.tasks_;
  waiting_tasks_ = other.waiting_tasks_;
  ledgers_ = other.ledgers_;
  rationed_ = other.rationed_;
  now_ = other.now_;
  due_ = other.due_;
  draws_taken_ = other.draws_taken_;
  waiting_ = other.waiting_;
  reserve_waiting();
}

// A run is saved just after its counts are read, so they need no saving.
void Policies::save(Snapshot& snapshot) const {
  std::vector<double>& numbers = snapshot.policies;
  const auto write = [&](auto... values) { (numbers.push_back(static_cast<double>(values)), ...); };
  write(now_, draws_taken_, fates_.isolations.in_use());
  for (const RuleInForce& own : rules_) {
    snapshot.rule_keys.push_back(own.rule->key);
    write(own.start, own.end);
    if (!own.rule->recursive) continue;
    write(own.had.count());
    own.had.for_each(write);
  }
  for (const int task : waiting_tasks_) {
    write(tasks_[task].waiting.size());
    for (const Waiting& own : tasks_[task].waiting) write(own.time, own.node, own.detail);
  }
  for (const Task& task : tasks_) write(task.unit, task.used);
  const std::size_t isolations = numbers.size();
  write(0);
  for (Node node = 0; node < fates_.nodes; ++node) {
    fates_.isolations.for_each(node, [&](int task, double until) {
      write(node, task, until);
      ++numbers[isolations];
    });
  }
}

void Policies::restore(const Snapshot& snapshot) {
  NumberReader reader(snapshot.policies);
  const Node nodes = fates_.nodes;
  now_ = reader.next(0, reach(snapshot.time));
  draws_taken_ = reader.count();
  if (reader.index(2) == 1) fates_.isolations.begin_use(nodes, fates_.monitor());
  for (const std::string& key : snapshot.rule_keys) {
    const std::vector<Fields>& given = snapshot.rules.items();
    const auto found = std::find_if(given.begin(), given.end(),
                                    [&](const Fields& rule) { return rule.text("key") == key; });
    if (found == given.end()) throw_damaged_checkpoint();
    RuleInForce& own = add_rule(std::make_shared<const Rule>(*found, setup_));
    own.start = reader.next(-never, never);
    own.end = reader.next(-never, never);
    for (auto left = own.rule->recursive ? reader.count() : 0; left > 0; --left) {
      own.had.set(reader.index(nodes), true);
    }
  }
  for (const int task : waiting_tasks_) {
    for (auto left = reader.count(); left > 0; --left) {
      wait(task, {reader.next(), reader.index(nodes), reader.index(greater(nodes, 2), no_node)});
    }
  }
  for (Task& task : tasks_) {
    task.unit = reader.next(-1);
    task.used = reader.next();
  }
  for (auto left = reader.count(); left > 0; --left) {
    const Node node = reader.index(nodes);
    const int task = reader.index(static_cast<std::int64_t>(tasks_.size()));
    if (!fates_.isolations.in_use() || tasks_[task].action->kind != PersonAction::Type::isolate) {
      throw_damaged_checkpoint();
    }
    count_isolated(task, node, 1);
    fates_.isolations.set(node, task, reader.next(now_, never));
  }
  reader.finish();
}

}  // namespace flashspread
