#include <algorithm>
#include <utility>

#include "batch.cuh"

namespace flashspread {
namespace {

std::size_t staging_size(const Blueprint& blueprint) {
  return std::min<std::size_t>(blueprint.nodes(), 1 << 18);
}

bool stores_pressure(const Blueprint& blueprint) {
  const Process process = blueprint.setup.model.view();
  bool stores = blueprint.is_markov() || blueprint.options.traversal == Traversal::merge;
  for (int state = 0; state < process.state_count; ++state) {
    stores = stores || process.channels_into(static_cast<State>(state)).size() > held_channels;
  }
  return stores;
}

Arrays allocate(Arena& arena, const Blueprint& blueprint, int lanes) {
  const Setup& setup = blueprint.setup;
  const std::size_t count = lanes;
  const std::size_t nodes = count * blueprint.nodes();
  const std::size_t channels = setup.model.channels.size();
  Arrays arrays{};
  arrays.nodes = setup.network.nodes;
  arrays.lane_count = lanes;
  arrays.channels = static_cast<int>(channels);
  arrays.cells = setup.recording.strata * static_cast<int>(setup.model.states.size());
  arrays.slot_count = blueprint.options.mixed ? blueprint.options.age_slots : 0;
  // A step is taken only if the log has room for every node to change in it.
  arrays.log_room = setup.recording.events ? blueprint.nodes() * 5 / 4 + 1024 : 0;
  arrays.rule = blueprint.leap.rule;
  arrays.update = blueprint.leap.update;

  arrays.lanes = arena.take<Lane>(count);
  arrays.states = arena.take<State>(2 * nodes);
  with_storage(blueprint.options.mixed, [&](auto storage) {
    using Storage = decltype(storage);
    arrays.entries = arena.take<typename Storage::Entry>(2 * nodes);
    arrays.loads = arena.take<typename Storage::Real>(2 * nodes * channels);
  });
  arrays.branches = arena.take<std::uint8_t>(nodes);
  arrays.flags = arena.take<std::uint8_t>(nodes);
  arrays.pressures = arena.take<Counter>(stores_pressure(blueprint) ? nodes * channels : 0);
  arrays.slots = arena.take<double>(count * arrays.slot_count);
  arrays.active = arena.take<Node>(blueprint.options.compaction ? nodes : 0);
  arrays.changes = arena.take<Change>(blueprint.is_markov() ? nodes : 0);
  arrays.log = arena.take<Transition>(count * arrays.log_room);
  arrays.tallies = arena.take<Counter>(count * arrays.tally_size());
  return arrays;
}

}  // namespace

double Batch::bytes(const Blueprint& blueprint, int lanes) {
  Arena dry;
  allocate(dry, blueprint, lanes);
  dry.take<NodeRecord>(staging_size(blueprint));
  // Interventions on sets of nodes bring their `row_of` later: the new ones beside the old.
  dry.take<std::int32_t>(2 * blueprint.nodes() * lanes);
  return dry.bytes();
}

Batch::Batch(const Blueprint& blueprint, const Resident& resident, const WeightScales& weights,
             int lanes)
    : blueprint_(blueprint),
      resident_(resident),
      weights_(weights),
      arena_(resident.device),
      controls_(lanes),
      owners_(lanes),
      queue_(resident.device) {
  arrays_ = allocate(arena_, blueprint, lanes);
  arrays_.layers = resident.layers;
  arrays_.stratum = resident.stratum;
  staging_ = arena_.take<NodeRecord>(staging_size(blueprint));
  lanes_ = arena_.take_pinned<Lane>(lanes);
  std::uninitialized_fill_n(lanes_, lanes, Lane{});
  tallies_ = arena_.take_pinned<Counter>(lanes * arrays_.tally_size());
  queue_.zero(arrays_.tallies, lanes * arrays_.tally_size());
  if (arrays_.pressures) queue_.zero(arrays_.pressures, arrays_.start(lanes, arrays_.channels));
  launcher_.emplace(queue_, arrays_, blueprint.options, resident.multiprocessors,
                    blueprint.most_arcs());
}

void Batch::bind(int index, const SharedControls& controls, const RunKey& key) {
  use_device(resident_.device);
  if (!latest_controls_ || latest_controls_->host != controls) {
    const LoadScales loads(blueprint_.setup.model, weights_, *controls);
    latest_controls_ = std::make_shared<DeviceControls>(controls, loads, latest_controls_.get(),
                                                        resident_.device, queue_);
  }
  const DeviceControls& bound = *(controls_[index] = latest_controls_);
  lanes_[index].rules = {{resident_.process, bound.controls},
                         resident_.weight_scales,
                         bound.load_scales,
                         bound.pressure_units,
                         key};
}

void Batch::fill(int index, const NodeRecord& common) {
  use_device(resident_.device);
  queue_.zero(arrays_.tallies + index * arrays_.tally_size(), arrays_.tally_size());
  launcher_->fill(index, common);
  has_counts_ = true;
}

void Batch::place(int index, std::size_t count,
                  const std::function<NodeRecord(std::size_t)>& record, const Monitor& monitor) {
  use_device(resident_.device);
  std::vector<NodeRecord> records;
  for (std::size_t first = 0; first < count; first += records.size()) {
    monitor.check();
    records.resize(std::min(count - first, staging_size(blueprint_)));
    for (std::size_t i = 0; i < records.size(); ++i) records[i] = record(first + i);
    queue_.send(staging_, records.data(), records.size());
    launcher_->place(index, staging_, static_cast<unsigned>(records.size()));
    queue_.wait();
  }
  has_counts_ = true;
}

void Batch::run() {
  if (!std::exchange(requested_, false)) return;
  use_device(resident_.device);
  const auto has_far_to_go = [](const Lane& lane) { return lane.time < lane.until; };
  if (std::any_of(lanes_, lanes_ + arrays_.lane_count, has_far_to_go)) replay_until_idle();
  if (has_counts_) collect();
}

void Batch::replay_until_idle() {
  Lane* const end = lanes_ + arrays_.lane_count;
  for (bool busy = true; busy;) {
    const bool stale = std::any_of(lanes_, end, [](const Lane& lane) { return lane.stale; });
    queue_.send(arrays_.lanes, lanes_, arrays_.lane_count);
    if (stale) launcher_->refresh();
    launcher_->run_batch();
    queue_.fetch(lanes_, arrays_.lanes, arrays_.lane_count);
    queue_.wait();
    has_counts_ = true;
    busy = std::any_of(lanes_, end, [](const Lane& lane) {
      return lane.measures || lane.leaps || lane.obstacle != Obstacle::none;
    });
    for (LaneOwner* owner : owners_) {
      if (owner) owner->replayed();
    }
  }
}

void Batch::collect() {
  const std::size_t size = arrays_.tally_size();
  queue_.fetch(tallies_, arrays_.tallies, owners_.size() * size);
  queue_.zero(arrays_.tallies, owners_.size() * size);
  queue_.wait();
  has_counts_ = false;
  for (std::size_t index = 0; index < owners_.size(); ++index) {
    if (owners_[index]) owners_[index]->counted(tallies_ + index * size);
  }
}

}  // namespace flashspread
