// Infections from outside: a Poisson number of nodes leave the default state. The mean is one of
// the run's own factors.
#include "sample.h"
#include "script.h"

namespace flashspread {
namespace {

class Import final : public Action {
 public:
  Import(const Fields& fields, const ScriptReader& reader)
      : to_(static_cast<State>(fields.index("to", reader.setup.model.states.size()))),
        factor_(fields.index("factor", reader.factors)) {}

  void apply(Engine& engine, const Parameters& parameters, Record& /*record*/) const override {
    Stream stream(engine.key().draw(Purpose::move, engine.moves(), 2).low());
    const State from = engine.setup().model.default_state;
    const Node available = engine.tally().count(from);
    Node wanted = 0;
    double left = parameters.factors[factor_] - stream.exponential();
    for (; left > 0 && wanted < available; ++wanted) left -= stream.exponential();
    const auto eligible = [&](Node node) { return engine.state_of(node) == from; };
    engine.move(sample_nodes(engine.setup().network.nodes, available, wanted, eligible, stream,
                             engine.monitor()),
                to_);
  }

 private:
  State to_;
  int factor_;
};

const ActionKind kind("import", ActionKind::make<Import>);

}  // namespace
}  // namespace flashspread
