// Building and reading layers of timed contacts. R has checked the sizes.
#include "graph/partnerships.h"
#include "r/background.h"
#include "r/convert.h"
#include "r/timed_rows.h"

using flashspread::Monitor;
using flashspread::run_in_background;

// The sides of a layer, from 1-based edges. `weights` is doubles or NULL.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_timed_rows(int nodes, const Rcpp::IntegerVector& from, const Rcpp::IntegerVector& to,
                          const Rcpp::NumericVector& start, const Rcpp::NumericVector& end,
                          SEXP weights, bool directed) {
  const bool weighted = weights != R_NilValue;
  const R_xlen_t count = from.size();
  if (to.size() != count || start.size() != count || end.size() != count ||
      (weighted && Rf_xlength(weights) != count)) {
    Rcpp::stop("Each contact must have two nodes, two times and one weight.");
  }
  const flashspread::EdgeList edges{from.begin(), to.begin(), weighted ? REAL_RO(weights) : nullptr,
                                    count,        !directed,  1};
  const double *const starts = start.begin(), *const ends = end.begin();
  std::unique_ptr<flashspread::ListedContacts> contacts;
  run_in_background([&](Monitor& monitor) {
    contacts = std::make_unique<flashspread::ListedContacts>(nodes, edges, starts, ends, monitor);
  });
  return flashspread::build_timed_sides(*contacts, nodes, directed, R_NilValue);
}

// `rules` has the fields of PartnershipRules.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_random_partnerships(int nodes, SEXP rules, SEXP on_progress) {
  const flashspread::Fields fields = flashspread::to_fields(rules);
  flashspread::RandomPartnerships partnerships(
      {nodes, fields.has("activity") ? fields.reals("activity", nodes) : nullptr,
       fields.real("per_pair"), fields.real("until"),
       flashspread::read_knots(fields.list("cumulative_hazard")),
       flashspread::read_knots(fields.list("integrated_survival")), fields.real("scale"),
       fields.real("mean"), flashspread::seed_bits(fields.real("seed"))});
  return flashspread::build_timed_sides(partnerships, nodes, false, on_progress);
}

// [[Rcpp::export(rng = false)]]
bool cpp_any_spell_within(const Rcpp::NumericVector& spells, double from, double to) {
  return flashspread::any_spell_within(spells.begin(), spells.size() / 3, from, to);
}

// For a side of a checked layer.
// [[Rcpp::export(rng = false)]]
std::vector<double> cpp_exposure_by_time(const Rcpp::IntegerVector& first,
                                         const Rcpp::NumericVector& spells, double from, double to,
                                         int bins) {
  const int* const firsts = first.begin();
  const double* const values = spells.begin();
  const R_xlen_t arcs = first.size() - 1;
  std::vector<double> exposure;
  run_in_background([&](Monitor& monitor) {
    exposure = flashspread::exposure_by_time(firsts, arcs, values, from, to, bins, monitor);
  });
  return exposure;
}
