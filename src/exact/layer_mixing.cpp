// A layer in which everyone meets everyone, with a weight for each pair of groups: mass action.
#include <cmath>

#include "channel.h"
#include "mass_action.h"

namespace flashspread {
namespace {

// The weight of an arc, by the groups of its target and its source.
struct Matrix {
  const double* weights;
  int size;

  double operator()(int to, int from) const {
    return weights[static_cast<std::size_t>(from) * size + to];
  }
};

// The force on each group from the others is a running sum. One that falls far below its peak has
// lost its digits, and is summed again.
class MixedGroups final : public MassAction {
 public:
  MixedGroups(const Fates& fates, int channel, const Membership& membership, Matrix matrix)
      : MassAction(fates, channel, membership), matrix_(matrix), own_forces_(matrix.size) {
    running_sums_.resize(2 * static_cast<std::size_t>(matrix.size));
    forces_ = running_sums_.data();
    peaks_ = forces_ + matrix.size;
  }

 private:
  void sum_force(int to) {
    double force = 0;
    for (int from = 0; from < matrix_.size; ++from) force += from == to ? 0 : force_on(to, from);
    forces_[to] = peaks_[to] = force;
  }

  double force_on(int to, int from) const {
    const Group& group = groups_[from];
    return matrix_(to, from) * (from == to ? group.own_sources() : group.sources.bound);
  }

  double rate_of(int to) const {
    return groups_[to].targets.bound * (forces_[to] + own_forces_[to]);
  }

  void couple_all() override {
    for (int to = 0; to < matrix_.size; ++to) {
      sum_force(to);
      own_forces_[to] = force_on(to, to);
    }
  }

  void couple(int from, double sources_before) override {
    own_forces_[from] = force_on(from, from);
    const double change = groups_[from].sources.bound - sources_before;
    for (int to = 0; change != 0 && to < matrix_.size; ++to) {
      if (to == from) continue;
      forces_[to] += matrix_(to, from) * change;
      peaks_[to] = greater(peaks_[to], forces_[to]);
      if (forces_[to] < peaks_[to] * 0x1p-12) sum_force(to);
    }
  }

  double coupled_total() const override {
    total_ = 0;
    for (int to = 0; to < matrix_.size; ++to) total_ += rate_of(to);
    return total_;
  }

  std::pair<int, int> pick_groups(Stream& draws) const override {
    const Range all{0, matrix_.size};
    const int to = pick_share(all, draws.uniform() * total_, [&](int own) { return rate_of(own); });
    if (to == none) return {none, none};
    return {to, pick_share(all, draws.uniform() * (forces_[to] + own_forces_[to]),
                           [&](int from) { return force_on(to, from); })};
  }

  double greatest_strength() const override {
    double greatest = 0;
    for (int from = 0; from < matrix_.size; ++from) {
      double strength = 0;
      for (int to = 0; to < matrix_.size; ++to)
        strength += matrix_(to, from) * membership_.size(to);
      greatest = greater(greatest, strength);
    }
    return greatest;
  }

  const Matrix matrix_;
  std::vector<double> own_forces_;  // [group]: from its own sources
  double* forces_;                  // [group]: from the others'
  double* peaks_;                   // [group]: since its force was last summed
  mutable double total_ = 0;
};

// It has no arcs.
class MixingChannel final : public ExactChannel {
 public:
  MixingChannel(Fates& fates, int channel, const Membership& membership, Matrix matrix)
      : ExactChannel(fates, channel) {
    mass_action = std::make_unique<MixedGroups>(fates, channel, membership, matrix);
  }

  std::int64_t push(const Source& /*source*/, Offers& /*offers*/) const override { return 0; }
  std::int64_t pull(Node /*target*/, double /*time*/, const Stream& /*draws*/,
                    const Offer* /*taken_back*/) override {
    return 0;
  }
  void find_targets(Node /*source*/, std::vector<Node>& /*targets*/) const override {}
};

Matrix read_matrix(const Fields& layer) {
  const std::int64_t size = std::llround(std::sqrt(static_cast<double>(layer.length("weights"))));
  if (size == 0 || !layer["weights"].is(Fields::Type::reals, size * size) || layer.has("offsets")) {
    throw DamagedLayer("the weights are not a square matrix of doubles");
  }
  return {layer.reals("weights", size * size), static_cast<int>(size)};
}

class MixingLayer final : public Layer {
 public:
  MixingLayer(const Fields& fields, Node nodes)
      : matrix_(read_matrix(fields)), membership_(fields, nodes, matrix_.size) {}

  void prepare(const Monitor& monitor) override {
    check_pair_weights(matrix_.weights, std::int64_t{matrix_.size} * matrix_.size);
    membership_.prepare(0, monitor);
  }
  std::unique_ptr<ExactChannel> make_channel(Fates& fates, int channel) const override {
    return std::make_unique<MixingChannel>(fates, channel, membership_, matrix_);
  }

  // These are meetings with strangers.
  void add_contacts(Node /*node*/, double /*since*/, double /*now*/,
                    std::vector<Node>& /*contacts*/) const override {}
  double bytes_per_channel() const override { return membership_.bytes_per_run(); }

 private:
  Matrix matrix_;
  Membership membership_;
};

const LayerKind kind("mixing", LayerKind::make<MixingLayer>);

}  // namespace
}  // namespace flashspread
