#include "network_glue.h"

#include <cstring>
#include <string>

#include "background.h"
#include "graph/rows.h"
#include "graph/validate.h"

namespace flashspread {
namespace {

[[noreturn]] void damaged(const std::string& how) {
  const std::string message =
      "`network` is damaged: " + how + ". Build it again with `contact_network()`.";
  throw Rcpp::exception(message.c_str(), false);
}

std::string in_layer(std::size_t index, const char* how) {
  return "in layer " + std::to_string(index + 1) + ", " + how;
}

// NULL if `list` is no list, or has no such element.
SEXP element(SEXP list, const char* name) {
  if (TYPEOF(list) != VECSXP) return R_NilValue;
  const SEXP names = Rf_getAttrib(list, R_NamesSymbol);
  for (R_xlen_t i = 0; i < Rf_xlength(names); ++i) {
    if (std::strcmp(CHAR(STRING_ELT(names, i)), name) == 0) return VECTOR_ELT(list, i);
  }
  return R_NilValue;
}

// A class, such as a factor's or integer64's, would give the numbers another meaning.
bool is_plain(SEXP x, int type, R_xlen_t length) {
  return TYPEOF(x) == type && Rf_xlength(x) == length && !Rf_isObject(x);
}

Rows read_rows(SEXP rows, Node nodes, std::size_t layer) {
  const SEXP offsets = element(rows, "offsets");
  const SEXP neighbours = element(rows, "neighbours");
  const SEXP weights = element(rows, "weights");
  if (!is_plain(offsets, INTSXP, R_xlen_t{nodes} + 1)) {
    damaged(in_layer(layer, "the offsets are not n + 1 integers"));
  }
  const std::int32_t arcs = INTEGER_ELT(offsets, nodes);
  if (!is_plain(neighbours, INTSXP, arcs)) {
    damaged(in_layer(layer, "the neighbours are not as many integers as the offsets say"));
  }
  if (weights != R_NilValue && !is_plain(weights, REALSXP, arcs)) {
    damaged(in_layer(layer, "the weights are not one double for each neighbour"));
  }
  return {INTEGER_RO(offsets), INTEGER_RO(neighbours),
          weights == R_NilValue ? nullptr : REAL_RO(weights)};
}

}  // namespace

Network read_network(SEXP network) {
  const SEXP n = element(network, "n");
  if (!is_plain(n, INTSXP, 1) || INTEGER_ELT(n, 0) < 1 || INTEGER_ELT(n, 0) > max_nodes) {
    damaged("its number of nodes is not a positive integer");
  }
  const SEXP layers = element(network, "layers");
  if (TYPEOF(layers) != VECSXP || Rf_xlength(layers) == 0) damaged("it has no layers");

  Network view{INTEGER_ELT(n, 0), {}};
  std::vector<bool> directed;
  for (R_xlen_t index = 0; index < Rf_xlength(layers); ++index) {
    const SEXP layer = VECTOR_ELT(layers, index);
    const SEXP flag = element(layer, "directed");
    if (!is_plain(flag, LGLSXP, 1) || LOGICAL_ELT(flag, 0) == NA_LOGICAL) {
      damaged(in_layer(index, "`directed` is not TRUE or FALSE"));
    }
    directed.push_back(LOGICAL_ELT(flag, 0) != 0);
    const SEXP incoming = element(layer, "incoming");
    if (directed.back() == (incoming == R_NilValue)) {
      damaged(in_layer(index, "there must be incoming edges if and only if it is directed"));
    }
    const Rows out = read_rows(element(layer, "outgoing"), view.nodes, index);
    const Rows in = directed.back() ? read_rows(incoming, view.nodes, index) : out;
    if ((out.weights == nullptr) != (in.weights == nullptr)) {
      damaged(in_layer(index, "only one of its two sides has weights"));
    }
    view.layers.push_back({out, in});
  }

  std::string how;
  run_in_background(1, [&](int /*worker*/, Monitor& monitor) {
    for (std::size_t index = 0; index < view.layers.size() && how.empty(); ++index) {
      const char* fault = find_damage(view.layers[index], directed[index], view.nodes, monitor);
      if (fault != nullptr) how = in_layer(index, fault);
    }
  });
  if (!how.empty()) damaged(how);
  return view;
}

}  // namespace flashspread

// [[Rcpp::export(rng = false)]]
void cpp_validate_network(SEXP network) { flashspread::read_network(network); }
