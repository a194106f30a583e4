#include "session_output.h"

namespace flashspread {
namespace {

using Rcpp::_;

// convert(item) for the items of one member of every outcome.
template <class Vector, class Item, class Convert>
Vector join(const std::vector<Job>& jobs, std::vector<Item> Outcome::*member, Convert convert) {
  R_xlen_t size = 0;
  for (const Job& job : jobs) size += static_cast<R_xlen_t>((job.outcome.*member).size());
  Vector joined(Rcpp::no_init(size));
  auto out = joined.begin();
  for (const Job& job : jobs) {
    for (const Item& item : job.outcome.*member) *out++ = convert(job, item);
  }
  return joined;
}

template <class Vector, class Item>
Vector join(const std::vector<Job>& jobs, std::vector<Item> Outcome::*member) {
  return join<Vector>(jobs, member, [](const Job& /*job*/, Item item) {
    return static_cast<typename Vector::stored_type>(item);
  });
}

// A field of the items as R's positions, with NA for none.
template <class Item, class Field>
Rcpp::IntegerVector positions(const std::vector<Job>& jobs, std::vector<Item> Outcome::*member,
                              Field Item::*field) {
  return join<Rcpp::IntegerVector>(jobs, member, [field](const Job& /*job*/, const Item& item) {
    const int position = item.*field + 1;
    return position == 0 ? NA_INTEGER : position;
  });
}

template <class Item>
Rcpp::NumericVector numbers(const std::vector<Job>& jobs, std::vector<Item> Outcome::*member,
                            double Item::*field) {
  return join<Rcpp::NumericVector>(
      jobs, member, [field](const Job& /*job*/, const Item& item) { return item.*field; });
}

template <class Item>
Rcpp::IntegerVector runs(const std::vector<Job>& jobs, std::vector<Item> Outcome::*member) {
  return join<Rcpp::IntegerVector>(
      jobs, member, [](const Job& job, const Item& /*item*/) { return static_cast<int>(job.run); });
}

template <class Number>
Rcpp::NumericVector each(const std::vector<Job>& jobs, Number Outcome::*member) {
  Rcpp::NumericVector values(Rcpp::no_init(static_cast<R_xlen_t>(jobs.size())));
  std::transform(jobs.begin(), jobs.end(), values.begin(),
                 [member](const Job& job) { return static_cast<double>(job.outcome.*member); });
  return values;
}

Rcpp::List write_log(const std::vector<Job>& jobs) {
  constexpr auto log = &Outcome::log;
  return Rcpp::List::create(_["run"] = runs(jobs, log),
                            _["time"] = numbers(jobs, log, &Transition::time),
                            _["node"] = positions(jobs, log, &Transition::node),
                            _["from"] = positions(jobs, log, &Transition::from),
                            _["to"] = positions(jobs, log, &Transition::to),
                            _["source"] = positions(jobs, log, &Transition::source),
                            _["layer"] = positions(jobs, log, &Transition::layer));
}

Rcpp::List write_seeds(const std::vector<Job>& jobs) {
  constexpr auto seeds = &Outcome::seeds;
  return Rcpp::List::create(_["run"] = runs(jobs, seeds),
                            _["node"] = positions(jobs, seeds, &Placement::node),
                            _["state"] = positions(jobs, seeds, &Placement::state),
                            _["age"] = numbers(jobs, seeds, &Placement::age));
}

std::uint64_t read_counter(const Fields& fields, const char* name) {
  const double value = fields.real(name);
  if (!(value >= 0 && value <= 0x1p53)) Fields::fail(name);
  return static_cast<std::uint64_t>(value);
}

}  // namespace

Rcpp::List write_outcomes(const std::vector<Job>& jobs, bool events) {
  using Integers = Rcpp::IntegerVector;
  return Rcpp::List::create(_["counts"] = join<Integers>(jobs, &Outcome::counts),
                            _["entries"] = join<Rcpp::NumericVector>(jobs, &Outcome::entries),
                            _["infected"] = join<Integers>(jobs, &Outcome::infected),
                            _["moved"] = join<Integers>(jobs, &Outcome::moved),
                            _["final_counts"] = join<Integers>(jobs, &Outcome::final_counts),
                            _["steps"] = each(jobs, &Outcome::steps),
                            _["events"] = each(jobs, &Outcome::events),
                            _["seconds"] = each(jobs, &Outcome::seconds),
                            _["log"] = events ? write_log(jobs) : Rcpp::List(),
                            _["seeds"] = events ? write_seeds(jobs) : Rcpp::List());
}

Rcpp::List write_snapshot(const Snapshot& snapshot) {
  const auto raw = [](const std::vector<std::uint8_t>& bytes) {
    return Rcpp::RawVector(bytes.begin(), bytes.end());
  };
  return Rcpp::List::create(
      _["time"] = snapshot.time, _["clock"] = static_cast<double>(snapshot.clock),
      _["events"] = static_cast<double>(snapshot.events),
      _["moves"] = static_cast<double>(snapshot.moves), _["state"] = raw(snapshot.state),
      _["branch"] = raw(snapshot.branch), _["infected"] = raw(snapshot.infected),
      _["entered"] = snapshot.entered, _["lagged_rate"] = snapshot.lagged_rate,
      _["due"] = snapshot.due, _["source"] = snapshot.source, _["cause"] = snapshot.cause,
      _["own_due"] = snapshot.own_due, _["own_cause"] = snapshot.own_cause);
}

Snapshot read_snapshot(const Fields& fields) {
  constexpr std::int64_t bound = std::int64_t{1} << 31;
  Snapshot snapshot;
  snapshot.time = fields.real("time");
  snapshot.clock = read_counter(fields, "clock");
  snapshot.events = read_counter(fields, "events");
  snapshot.moves = read_counter(fields, "moves");
  snapshot.state = fields.byte_vector("state");
  snapshot.branch = fields.byte_vector("branch");
  snapshot.infected = fields.byte_vector("infected");
  snapshot.entered = fields.real_vector("entered");
  snapshot.lagged_rate = fields.index("lagged_rate", bound, none);
  snapshot.due = fields.real_vector("due");
  snapshot.own_due = fields.real_vector("own_due");
  snapshot.source = fields.index_vector("source", bound, no_node);
  snapshot.cause = fields.index_vector("cause", bound);
  snapshot.own_cause = fields.index_vector("own_cause", bound);
  return snapshot;
}

}  // namespace flashspread
