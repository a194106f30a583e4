// A session is one network, model and engine, with the runs that are alive in it. It lasts for one
// call from the user: R/session.R opens it, plays scripts in it and closes it.
#include <map>

#include "background.h"
#include "network_glue.h"
#include "session_input.h"
#include "session_output.h"

namespace flashspread {
namespace {

struct Session {
  Setting setting;
  Initial initial;
  std::unique_ptr<Backend> backend;
  std::map<int, std::unique_ptr<Engine>> live;

  Engine& engine(int run) {
    const auto found = live.find(run);
    if (found == live.end() || !found->second) throw std::logic_error("The run is not alive.");
    return *found->second;
  }
};

Session& session_of(SEXP handle) { return *Rcpp::XPtr<Session>(handle).checked_get(); }

// Work on one engine that may be long, or use its threads.
template <class Work>
void with_engine(Engine& engine, Work work) {
  run_in_background(1, [&](int /*worker*/, Monitor& monitor) {
    engine.attach(monitor, 0);
    work();
  });
}

}  // namespace
}  // namespace flashspread

namespace fs = flashspread;

// [[Rcpp::export(rng = false)]]
SEXP cpp_open_session(SEXP specification) {
  const fs::Fields fields(specification);
  auto session = std::make_unique<fs::Session>();
  fs::Setting& setting = session->setting;
  setting.network = fs::read_network(fields["network"]);
  setting.model = fs::read_model(fields.list("process"), setting.network);
  setting.seed = static_cast<std::uint64_t>(static_cast<std::int64_t>(fields.real("seed")));
  setting.needs_ages = fields.flag("needs_ages");

  fs::Recording& recording = setting.recording;
  recording.events = fields.flag("events");
  recording.events_left = static_cast<std::int64_t>(fields.real("most_events"));
  if (fields.has("stratum")) {
    recording.strata = fields.index("strata", std::int64_t{1} << 31, 1);
    recording.stratum = fields.indices("stratum", setting.network.nodes, recording.strata);
  }
  if (fields.has("initial")) session->initial = fs::read_initial(fields.list("initial"), setting);
  session->backend = fs::read_backend(fields.list("engine"), setting);
  // The handle keeps the specification alive, and with it every vector that the setting points to.
  return Rcpp::XPtr<fs::Session>(session.release(), true, R_NilValue, specification);
}

// [[Rcpp::export(rng = false)]]
void cpp_close_session(SEXP handle) { Rcpp::XPtr<fs::Session>(handle).release(); }

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_describe_session(SEXP handle) {
  using Rcpp::_;
  const fs::Backend& backend = *fs::session_of(handle).backend;
  return Rcpp::List::create(_["bytes_per_run"] = backend.bytes_per_engine(),
                            _["width"] = backend.width(), _["most_alive"] = backend.most_alive(),
                            _["traversal"] = backend.traversal());
}

// [[Rcpp::export(rng = false)]]
double cpp_device_bytes(SEXP handle, double factor) {
  return fs::session_of(handle).backend->device_bytes(factor);
}

// Run runs[i] plays scripts[script_of[i]]. With `keep`, the runs stay alive afterwards.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_play(SEXP handle, SEXP request, SEXP on_progress) {
  fs::Session& session = fs::session_of(handle);
  const fs::Fields fields(request);
  fs::ScriptReader reader(session.setting);
  std::vector<fs::Script> scripts;
  for (const fs::Fields& script : fields.list("scripts").items()) {
    scripts.push_back(reader.script(script));
  }
  const std::vector<int> runs = fields.index_vector("runs", std::int64_t{1} << 31);
  const int* script_of = fields.indices("script_of", static_cast<R_xlen_t>(runs.size()),
                                        static_cast<std::int64_t>(scripts.size()));
  const bool keep = fields.flag("keep");
  std::vector<fs::Job> jobs;
  jobs.reserve(runs.size());
  for (const int run : runs) {
    jobs.push_back({static_cast<std::uint32_t>(run),
                    &scripts[*script_of++],
                    keep ? &session.live[run] : nullptr,
                    {}});
  }

  constexpr int most_threads = 1 << 16;
  fs::Ensemble ensemble(*session.backend, session.initial, jobs,
                        fields.index("width", std::int64_t{session.backend->width()} + 1, 1),
                        fields.index("threads_per_run", most_threads, 1));
  try {
    fs::run_in_background(
        fields.index("workers", most_threads, 1),
        [&](int /*worker*/, fs::Monitor& monitor) { ensemble.work(monitor); }, on_progress);
  } catch (const fs::ImpossibleAge& error) {
    return Rcpp::List::create(Rcpp::_["impossible_age"] = error.placement.node + 1);
  }
  return fs::write_outcomes(jobs, session.setting.recording.events);
}

// [[Rcpp::export(rng = false)]]
void cpp_end_runs(SEXP handle) { fs::session_of(handle).live.clear(); }

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_save_run(SEXP handle, int run) {
  fs::Engine& engine = fs::session_of(handle).engine(run);
  fs::Snapshot snapshot;
  fs::with_engine(engine, [&] { snapshot = engine.save(); });
  return fs::write_snapshot(snapshot);
}

// [[Rcpp::export(rng = false)]]
void cpp_restore_run(SEXP handle, SEXP request) {
  fs::Session& session = fs::session_of(handle);
  const fs::Fields fields(request);
  const int run = fields.index("run", std::int64_t{1} << 31);
  const int threads = fields.index("threads", 1 << 16, 1);
  const auto resume = static_cast<fs::Engine::Resume>(fields.index("resume", 3));
  fs::Snapshot snapshot = fs::read_snapshot(fields.list("snapshot"));
  const fs::SharedControls controls =
      fs::ScriptReader(session.setting).controls(fields["controls"]);
  fs::run_in_background(1, [&](int /*worker*/, fs::Monitor& monitor) {
    auto engine = std::move(session.backend->make_engines(1, threads, monitor).front());
    engine->attach(monitor, 0);
    engine->restore(static_cast<std::uint32_t>(run), std::move(snapshot), controls, resume);
    session.live[run] = std::move(engine);
  });
}
