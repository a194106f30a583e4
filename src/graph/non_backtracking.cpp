// The operator's radius is the largest over the strong components, each without the arcs that lie
// on no endless walk.
#include "non_backtracking.h"

#include <Eigen/Core>
#include <Eigen/Eigenvalues>
#include <algorithm>
#include <numeric>
#include <optional>
#include <vector>

namespace flashspread {
namespace {

using Eigen::Index;
using Eigen::MatrixXd;
using Eigen::VectorXd;

constexpr int absent = -1;

// Tarjan's algorithm over the arcs of positive weight. A component is named by one of its nodes.
std::vector<int> strong_components(const Rows& rows, int nodes, const Monitor& monitor) {
  std::vector<int> component(nodes, absent), found(nodes, absent), low(nodes), open, path;
  std::vector<int> next(rows.offsets, rows.offsets + nodes);
  int count = 0;
  const auto enter = [&](int node) {
    monitor.check();
    found[node] = low[node] = count++;
    open.push_back(node);
    path.push_back(node);
  };
  for (int root = 0; root < nodes; ++root) {
    if (found[root] == absent) enter(root);
    while (!path.empty()) {
      const int node = path.back();
      if (next[node] < rows.end(node)) {
        const int arc = next[node]++;
        const int head = rows.neighbours[arc];
        if (rows.weight(arc) == 0) continue;
        if (found[head] == absent) {
          enter(head);
        } else {
          low[node] = std::min(low[node], found[head]);
        }
        continue;
      }
      path.pop_back();
      if (!path.empty()) low[path.back()] = std::min(low[path.back()], low[node]);
      if (low[node] != found[node]) continue;
      for (; component[node] == absent; open.pop_back()) {
        component[open.back()] = node;
        found[open.back()] = nodes;  // too late to lower any other node's `low`
      }
    }
  }
  return component;
}

// The arcs that matter. In a strong component, the others are the trees that hang from it by
// two-way edges.
class Core {
 public:
  Core(const Rows& rows, int nodes, const Monitor& monitor)
      : component(strong_components(rows, nodes, monitor)),
        reverse(rows.offsets[nodes], absent),
        live(rows.offsets[nodes]) {
    std::vector<int> out(nodes), in(nodes), leaves;
    std::vector<int> cursor(rows.offsets, rows.offsets + nodes);
    for (int node = 0; node < nodes; ++node) {
      monitor.check();
      for (int arc = rows.begin(node); arc < rows.end(node); ++arc) {
        const int head = rows.neighbours[arc];
        if (rows.weight(arc) == 0 || component[head] != component[node]) continue;
        live[arc] = true;
        ++out[node];
        ++in[head];
        int& back = cursor[head];  // rows are sorted, and tails come in order
        while (back < rows.end(head) && rows.neighbours[back] < node) ++back;
        if (back < rows.end(head) && rows.neighbours[back] == node && rows.weight(back) > 0) {
          reverse[arc] = back;
        }
      }
    }
    leaves.resize(nodes);
    std::iota(leaves.begin(), leaves.end(), 0);
    while (!leaves.empty()) {
      monitor.check();
      const int node = leaves.back();
      leaves.pop_back();
      if (out[node] != 1 || in[node] != 1) continue;
      int arc = rows.begin(node);
      while (!live[arc]) ++arc;
      if (reverse[arc] == absent) continue;
      const int head = rows.neighbours[arc];
      live[arc] = live[reverse[arc]] = false;
      out[node] = in[node] = 0;
      --out[head];
      --in[head];
      leaves.push_back(head);
    }
  }

  std::vector<int> component, reverse;
  std::vector<bool> live;
};

// The operator on one component, with its nodes and arcs numbered afresh.
struct Operator {
  std::vector<int> offsets{0}, head, reverse;
  std::vector<double> weight;

  Index size() const { return static_cast<Index>(head.size()); }
  int successors(Index arc) const {
    return offsets[head[arc] + 1] - offsets[head[arc]] - (reverse[arc] != absent);
  }

  void apply(const Eigen::Ref<const VectorXd>& x, Eigen::Ref<VectorXd> y) const {
    VectorXd leaving(offsets.size() - 1);
    for (Index node = 0; node < leaving.size(); ++node) {
      leaving[node] = x.segment(offsets[node], offsets[node + 1] - offsets[node]).sum();
    }
    for (Index arc = 0; arc < size(); ++arc) {
      y[arc] = weight[arc] * (leaving[head[arc]] - (reverse[arc] == absent ? 0 : x[reverse[arc]]));
    }
  }
};

// Where no walk has a choice, the arcs form cycles, and each has its weights' geometric mean.
Estimate cycle_radius(const Operator& b) {
  std::vector<bool> seen(b.size());
  Estimate best;
  for (Index first = 0; first < b.size(); ++first) {
    double total = 0, length = 0;
    for (Index arc = first; !seen[arc]; ++length) {
      seen[arc] = true;
      total += std::log(b.weight[arc]);
      const int next = b.offsets[b.head[arc]];
      arc = next + (next == b.reverse[arc]);
    }
    if (length > 0) best.value = std::max(best.value, std::exp(total / length));
  }
  return best;
}

// Arnoldi iteration from `x`, which it improves, restarted with the leading Ritz vectors. On a
// periodic graph several eigenvalues share the largest modulus, but the one wanted is alone in
// having the largest real part. `arcs` measures the cost of apply().
template <class Apply>
Estimate arnoldi(const Apply& apply, VectorXd& x, Index arcs, double tolerance,
                 const Monitor& monitor) {
  const Index n = x.size();
  const Index width = std::min(n, std::clamp<Index>(1'000'000 / n, 12, 40));
  const Index rounds = std::clamp<Index>(10'000'000 / arcs, 200, 2000);
  MatrixXd basis(n, width), h = MatrixXd::Zero(width + 1, width);
  basis.col(0) = x.normalized();
  VectorXd y(n);
  for (Index round = 1, used = 0;; ++round) {
    bool closed = false;
    while (true) {
      monitor.check();
      apply(basis.col(used), y);
      const Index last = used++;
      const double length = y.norm();
      for (int pass = 0; pass < 2; ++pass) {
        const VectorXd along = basis.leftCols(used).transpose() * y;
        y.noalias() -= basis.leftCols(used) * along;
        h.col(last).head(used) += along;
      }
      h(used, last) = y.norm();
      closed = h(used, last) <= 1e-12 * length;
      if (used == width || closed) break;
      basis.col(used) = y / h(used, last);
    }
    const MatrixXd square = h.topLeftCorner(used, used);
    const double left = h(used, used - 1);
    const Eigen::EigenSolver<MatrixXd> ritz(square);
    if (ritz.info() != Eigen::Success) return {0, 1};
    const Eigen::VectorXcd& values = ritz.eigenvalues();
    const Eigen::MatrixXcd vectors = ritz.eigenvectors();
    std::vector<Index> order(used);
    std::iota(order.begin(), order.end(), 0);
    std::stable_sort(order.begin(), order.end(),
                     [&](Index a, Index b) { return values[a].real() > values[b].real(); });
    const std::complex<double> top = values[order[0]];
    const double error = left * std::abs(vectors(used - 1, order[0])) + std::abs(top.imag());
    if (error <= tolerance * top.real() || closed || round == rounds || used == n) {
      x.noalias() = basis.leftCols(used) * vectors.col(order[0]).real();
      x = x.cwiseAbs();  // the vector wanted has no negative element
      return {top.real(), error / std::abs(top.real())};
    }

    // A conjugate pair is kept whole, as its real and imaginary parts.
    MatrixXd span(used, used);
    Index kept = 0;
    for (Index i = 0; kept < width / 3; ++i) {
      if (values[order[i]].imag() < 0) continue;
      span.col(kept++) = vectors.col(order[i]).real();
      if (values[order[i]].imag() > 0) span.col(kept++) = vectors.col(order[i]).imag();
    }
    MatrixXd q = span.leftCols(kept);
    for (Index i = 0; i < kept; ++i) {
      for (int pass = 0; pass < 2; ++pass) {
        for (Index j = 0; j < i; ++j) q.col(i) -= q.col(j).dot(q.col(i)) * q.col(j);
        q.col(i).normalize();
      }
    }
    basis.leftCols(kept) = basis * q;
    basis.col(kept) = y / left;
    h.setZero();
    h.topLeftCorner(kept, kept) = q.transpose() * square * q;
    h.row(kept).head(kept) = left * q.row(used - 1);
    used = kept;
  }
}

// The weighted Ihara-Bass identity moves the problem from arcs to nodes, which is many times
// quicker. With t = weight / value, and t' that of the reverse arc, the eigenvalue is the value at
// which (1 + sum of t t' / (1 - t t'))^-1 * t / (1 - t t') has radius 1. That needs every t t'
// below 1, so it gives nothing where one edge outweighs the whole network. The value is at most 1.
std::optional<Estimate> radius_by_nodes(const Operator& b, double tolerance,
                                        const Monitor& monitor) {
  const auto nodes = static_cast<Index>(b.offsets.size() - 1);
  VectorXd both(b.size()), entries(b.size()), x = VectorXd::Ones(nodes);
  for (Index arc = 0; arc < b.size(); ++arc) {
    both[arc] = b.reverse[arc] == absent ? 0 : b.weight[arc] * b.weight[b.reverse[arc]];
  }
  const double least = 1.02 * std::sqrt(both.maxCoeff());
  const auto apply = [&](const Eigen::Ref<const VectorXd>& in, VectorXd& out) {
    for (Index node = 0; node < nodes; ++node) {
      double sum = 0;
      for (int arc = b.offsets[node]; arc < b.offsets[node + 1]; ++arc) {
        sum += entries[arc] * in[b.head[arc]];
      }
      out[node] = sum;
    }
  };

  // Secant steps in logarithms, each solved only as well as the next step needs.
  double value = 1, slope = -1, allowed = 1e-3, last_value = 0, last_gap = 0, last_error = 0;
  for (int step = 0; step < 20 && value > least; ++step) {
    for (Index node = 0; node < nodes; ++node) {
      double diagonal = 1;
      for (int arc = b.offsets[node]; arc < b.offsets[node + 1]; ++arc) {
        const double inverse = 1 / (value * value - both[arc]);
        entries[arc] = b.weight[arc] * value * inverse;
        diagonal += both[arc] * inverse;
      }
      entries.segment(b.offsets[node], b.offsets[node + 1] - b.offsets[node]) /= diagonal;
    }
    const Estimate found = arnoldi(apply, x, b.size(), allowed, monitor);
    if (!(found.residual <= allowed)) break;
    const double gap = std::log(found.value);
    if (step > 0 && std::abs(gap - last_gap) > 5 * (found.residual + last_error) + 1e-12) {
      slope = (gap - last_gap) / std::log(value / last_value);
    }
    if (!(slope < -0.02)) break;
    last_value = value;
    last_gap = gap;
    last_error = found.residual;
    value *= std::exp(-gap / slope);
    if (found.residual <= tolerance && std::abs(gap) <= 10 * tolerance) {
      return Estimate{value, found.residual};
    }
    value = std::max(value, least + 0.25 * (last_value - least));
    allowed = std::clamp(0.01 * std::abs(gap), tolerance, allowed);
  }
  return std::nullopt;
}

Estimate general_radius(const Operator& b, double tolerance, const Monitor& monitor) {
  if (const auto found = radius_by_nodes(b, tolerance, monitor)) return *found;
  VectorXd x = VectorXd::Ones(b.size());
  const auto apply = [&](const Eigen::Ref<const VectorXd>& in, VectorXd& out) { b.apply(in, out); };
  return arnoldi(apply, x, b.size(), tolerance, monitor);
}

}  // namespace

Estimate non_backtracking_radius(const Rows& rows, int nodes, double tolerance,
                                 const Monitor& monitor) {
  const Core core(rows, nodes, monitor);
  std::vector<int> order(nodes), new_node(nodes), new_arc(core.live.size());
  std::iota(order.begin(), order.end(), 0);
  std::stable_sort(order.begin(), order.end(),
                   [&](int a, int b) { return core.component[a] < core.component[b]; });
  Estimate best;
  for (int first = 0, end = 0; first < nodes; first = end) {
    Operator b;
    for (; end < nodes && core.component[order[end]] == core.component[order[first]]; ++end) {
      monitor.check();
      new_node[order[end]] = end - first;
      for (int arc = rows.begin(order[end]); arc < rows.end(order[end]); ++arc) {
        if (!core.live[arc]) continue;
        new_arc[arc] = static_cast<int>(b.size());
        b.head.push_back(rows.neighbours[arc]);
        b.reverse.push_back(core.reverse[arc]);
        b.weight.push_back(rows.weight(arc));
      }
      b.offsets.push_back(static_cast<int>(b.size()));
    }
    for (int& head : b.head) head = new_node[head];
    for (int& back : b.reverse) back = back == absent ? absent : new_arc[back];

    double bound = 0;  // no eigenvalue is above the largest row sum
    bool cycles = true;
    for (Index arc = 0; arc < b.size(); ++arc) {
      bound = std::max(bound, b.weight[arc] * b.successors(arc));
      cycles = cycles && b.successors(arc) == 1;
    }
    if (bound <= best.value) continue;
    for (double& weight : b.weight) weight /= bound;
    const Estimate own = cycles ? cycle_radius(b) : general_radius(b, tolerance, monitor);
    best = {std::max(best.value, own.value * bound), std::max(best.residual, own.residual)};
  }
  return best;
}

}  // namespace flashspread
