// The exact engine's rules must compile for a GPU. .ci/run gives this to nvcc; nothing runs it.
#include <flashspread/graph.h>
#include <flashspread/stay.h>
#include <flashspread/transmission.h>

namespace flashspread {

__global__ void first_offers(Rules rules, const Ziggurat* ziggurat, Stream epoch, Rows out,
                             State state, double* due) {
  const auto node = static_cast<Node>(threadIdx.x);
  const Stay stay = draw_stay(rules, *ziggurat, stay_rule(rules, state), epoch, node, state, 0);
  const Shedding shedding =
      shedding_of(rules.curves, rules.infections[0].shedding, 0, 0, stay.exit.due);
  for (const int arc : Indices{out.begin(node), out.end(node)}) {
    const Node target = out.neighbours[arc];
    const double dose = draw_dose(*ziggurat, arc_draws(stay.draws, 0, false), target,
                                  out.weight_at(arc), mean_dose(rules, 0, node, target));
    due[arc] = first_transmission(rules.curves, shedding, dose);
  }
}

}  // namespace flashspread
