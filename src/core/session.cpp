#include "session.h"

#include "script.h"

namespace flashspread {

Session::Session(const Fields& fields, Network network) {
  setup.network = std::move(network);
  const Node nodes = setup.network.nodes;
  setup.model =
      read_model(fields.list("model"), nodes, static_cast<int>(setup.network.layers.size()));
  setup.needs_ages = fields.flag("needs_ages");
  setup.waiting_left = static_cast<std::int64_t>(lesser(0x1p60, fields.real("most_waiting")));

  Recording& recording = setup.recording;
  recording.events = fields.flag("events");
  recording.events_left = static_cast<std::int64_t>(fields.real("most_events"));
  if (fields.has("stratum")) {
    recording.strata = fields.index("strata", int_bound, 1);
    recording.stratum = fields.indices("stratum", nodes, recording.strata);
  }
  if (fields.has("initial")) initial = Initial(fields.list("initial"), setup);
  backend = make_backend(fields.list("engine"), setup);
}

Engine& Session::engine(int run) {
  const auto found = live.find(run);
  if (found == live.end() || !found->second) throw std::logic_error("The run is not alive.");
  return *found->second;
}

void Session::restore(const Fields& request, Snapshot snapshot, Monitor& monitor) {
  const int run = request.index("run", int_bound);
  const int threads = request.index("threads", 1 << 16, 1);
  auto engine = std::move(backend->make_engines(1, threads, monitor).front());
  engine->attach(monitor, 0);
  engine->restore({seed_bits(request.real("seed")), static_cast<std::uint32_t>(run)},
                  std::move(snapshot), ScriptReader(setup, 0).controls(request["controls"]),
                  static_cast<Engine::Resume>(request.index("resume", 3)));
  live[run] = std::move(engine);
}

}  // namespace flashspread
