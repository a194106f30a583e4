// The adjust_*() interventions: new factors on transmission and progression, and new outcomes.
#include <array>

#include "script.h"

namespace flashspread {
namespace {

class SetControls final : public Action {
 public:
  SetControls(const Fields& fields, ScriptReader& reader)
      : controls_(reader.controls(fields["controls"])) {
    constexpr std::array<std::pair<const char*, Table>, 3> tables{
        {{"catches", &ControlTable::catches},
         {"passes", &ControlTable::passes},
         {"hastens", &ControlTable::hastens}}};
    for (const Fields& fitted : fields["controls"]["fitted"].items()) {
      for (const auto& [name, table] : tables) {
        if (!fitted.has(name)) continue;
        fitted_.push_back({fitted.index("factor", reader.factors), table,
                           fitted.index_vector(name, ((*controls_).*table).size())});
      }
    }
  }

  void apply(Engine& engine, const Parameters& parameters, Record& /*record*/) const override {
    if (fitted_.empty()) {
      engine.set_controls(controls_);
      return;
    }
    auto own = std::make_shared<ControlTable>(*controls_);
    for (const auto& [factor, table, cells] : fitted_) {
      for (const int cell : cells) ((*own).*table)[cell] *= parameters.factors[factor];
    }
    engine.set_controls(std::move(own));
  }

 private:
  using Table = std::vector<double> ControlTable::*;

  // The cells of a table that one of a run's own factors multiplies.
  struct Fitted {
    int factor;
    Table table;
    std::vector<int> cells;
  };

  SharedControls controls_;
  std::vector<Fitted> fitted_;
};

const ActionKind kind("controls", ActionKind::make<SetControls>);

}  // namespace
}  // namespace flashspread
