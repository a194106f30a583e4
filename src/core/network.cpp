#include "network.h"

#include "graph/rows.h"
#include "graph/validate.h"

namespace flashspread {
namespace {

using Type = Fields::Type;

[[noreturn]] void damaged(const std::string& how) {
  throw std::invalid_argument("`network` is damaged: " + how +
                              ". Build it again with `contact_network()`.");
}

Rows read_rows(const Fields& rows, Node nodes) {
  if (!rows["offsets"].is(Type::integers, std::int64_t{nodes} + 1)) {
    throw DamagedLayer("the offsets are not n + 1 integers");
  }
  const std::int32_t* offsets = rows.integers("offsets", Fields::any_length);
  const std::int32_t arcs = offsets[nodes];
  if (arcs < 0 || !rows["neighbours"].is(Type::integers, arcs)) {
    throw DamagedLayer("the neighbours are not as many integers as the offsets say");
  }
  const bool weighted = rows.has("weights");
  if (weighted && !rows["weights"].is(Type::reals, arcs)) {
    throw DamagedLayer("the weights are not one double for each neighbour");
  }
  return {offsets, rows.integers("neighbours", arcs),
          weighted ? rows.reals("weights", arcs) : nullptr};
}

}  // namespace

Edges read_edges(const Fields& layer, Node nodes) {
  if (!layer.is_flag("directed")) throw DamagedLayer("`directed` is not TRUE or FALSE");
  const bool directed = layer.flag("directed");
  if (directed != layer.has("incoming")) {
    throw DamagedLayer("there must be incoming edges if and only if it is directed");
  }
  const Rows out = read_rows(layer["outgoing"], nodes);
  const Rows in = directed ? read_rows(layer["incoming"], nodes) : out;
  if ((out.weights == nullptr) != (in.weights == nullptr)) {
    throw DamagedLayer("only one of its two sides has weights");
  }
  return {out, in};
}

void check_edges(const Edges& edges, bool directed, Node nodes, const Monitor& monitor) {
  if (const char* fault = find_damage(edges, directed, nodes, monitor)) throw DamagedLayer(fault);
}

Network read_network(const Fields& fields, const Monitor& monitor) {
  Network network;
  if (fields["n"].is(Type::integers, 1)) network.nodes = *fields.integers("n", 1);
  if (network.nodes < 1 || network.nodes > max_nodes) {
    damaged("its number of nodes is not a positive integer");
  }
  if (fields["layers"].items().empty()) damaged("it has no layers");
  for (const Fields& own : fields["layers"].items()) {
    try {
      std::unique_ptr<Layer> layer = LayerKind::read(own, network.nodes);
      if (!layer) throw DamagedLayer("`kind` is not a kind of layer");
      layer->prepare(monitor);
      if (layer->edges()) network.edges.push_back(*layer->edges());
      network.layers.push_back(std::move(layer));
    } catch (const DamagedLayer& fault) {
      damaged("in layer " + std::to_string(network.layers.size() + 1) + ", " + fault.what());
    }
  }
  if (network.edges.size() != network.layers.size()) network.edges.clear();
  return network;
}

}  // namespace flashspread
