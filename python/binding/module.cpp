// The extension module regimap._core. Long calls release the GIL and never call Python: another thread watches them.
#include <spdlog/sinks/base_sink.h>
#include <spdlog/spdlog.h>

#include "analysis/orbit_table.hpp"
#include "engine/model/reader.hpp"
#include "engine/text/decode.hpp"
#include "engine/text/spelling.hpp"
#include "engine/version.hpp"
#include "python/binding/binding.hpp"
#include "sweeps/diagram_file.hpp"
#include "sweeps/family.hpp"
#include "sweeps/grid.hpp"
#include "sweeps/map_borders.hpp"
#include "sweeps/reports/advice.hpp"
#include "sweeps/reports/colour.hpp"
#include "sweeps/reports/orbit_report.hpp"
#include "sweeps/run/log.hpp"
#include "sweeps/run/runner.hpp"

namespace regimap::python {
namespace {

using Texts = std::vector<std::string>;
using Values = std::map<std::string, double>;
using WithoutGil = nb::call_guard<nb::gil_scoped_release>;

/// Keeps the log, as "LEVEL text", until Python fetches it.
class KeptLog : public spdlog::sinks::base_sink<std::mutex> {
 public:
  Texts take() {
    const std::lock_guard lock(mutex_);
    return std::exchange(lines_, {});
  }

 private:
  void sink_it_(const spdlog::details::log_msg& message) override {
    const std::string level = message.level >= spdlog::level::warn ? "WARNING " : "INFO ";
    lines_.push_back(level + std::string(message.payload.data(), message.payload.size()));
  }
  void flush_() override {}

  Texts lines_;
};

/// What a long call shares with the thread that watches it.
struct Job {
  std::atomic<bool> stop = false;
  std::atomic<std::uint64_t> total = 0, done = 0;
};

void run(Job& job, const Sweep& sweep, const std::string& output, std::optional<std::int64_t> threads, bool overwrite) {
  RunRequest request;
  request.output = output;
  if (threads) request.threads = checked_threads(*threads);
  request.overwrite = overwrite;
  request.stop = &job.stop;
  request.on_progress = [&](const Progress& progress) {
    job.done = progress.done;
    job.total = progress.total;
  };
  const RunSummary summary = run_sweep(sweep, request);
  request.on_progress(summary.progress);
  if (summary.end != RunSummary::End::interrupted && summary.classified)
    for (const std::string& line : advice_for(ResultReader(output))) log_info(line);
}

void follow_branches(Job& job, const Sweep& sweep, ContinuationOptions options, const std::string& output) {
  options.stop = &job.stop;
  const Diagram diagram = continue_sweep(sweep, std::move(options)).diagram;
  if (diagram.complete) write_diagram(output, diagram, sweep.source);
}

void follow_borders(Job& job, const std::string& map, const Texts& slices, ContinuationOptions options,
                    const std::string& output) {
  options.stop = &job.stop;
  const MapBorders borders = continue_map(map, slices, {PathOptions(options), {}});
  if (borders.diagram.complete) write_diagram(output, borders.diagram, borders.source);
}

/// The verdict as `simulate --json` gives it, and a row for each time: t, the states, the columns, mode and sliding.
struct OrbitTable {
  std::string verdict;
  std::vector<double> rows;
};

std::vector<Expr> formulas_named(const Model& model, const Texts& names) {
  std::map<std::string, Expr> known = model.definitions;
  for (const auto& [name, value] : model.observables) known[name] = value;
  std::vector<Expr> formulas;
  for (const std::string& name : names) {
    if (!known.contains(name)) throw InputError("the model has no definition or observable " + in_quotes(name));
    formulas.push_back(known[name]);
  }
  return formulas;
}

/// `place` has a value for each name on an axis, and may have initial values besides.
CellBatch cell_at(const Sweep& sweep, const Values& place) {
  Texts names;
  for (const auto& [name, value] : place) names.push_back(name);
  const Grid grid(sweep, names);
  std::vector<double> point;
  for (const std::string& name : grid.variables()) point.push_back(place.at(name));
  CellBatch batch;
  grid.fill_at(point.data(), 1, batch);
  if (batch.included[0] == 0) throw InputError("`where` excludes this cell");
  return batch;
}

OrbitTable simulate(const Sweep& sweep, const Values& place, std::optional<double> t_end, double dt,
                    const Texts& columns, bool classify) {
  RunOptions options = sweep.run;
  if (!classify) {
    options.classify = options.observe = false;
    options.peaks.clear();
  }
  const std::vector<Expr> formulas = formulas_named(sweep.model, columns);
  const std::vector<double> cell = cell_at(sweep, place).cells;
  warn_about_start(sweep.model, cell);
  const bool as_sampled = dt == 0 && columns.empty();
  Simulation simulation = Solver(sweep.model, options).simulate(cell, t_end, as_sampled);
  const Verdict& verdict = simulation.verdict;
  if (!simulation.failure.empty()) log_warning(simulation.failure);
  if (t_end && verdict.t_end < *t_end)
    spdlog::warn("the orbit stops at t = {:.10g}, short of t_end ({})", verdict.t_end, name(verdict.reason));
  if (!as_sampled && verdict.outcome != Outcome::skipped)
    simulation.trajectory.samples = tabulate(sweep.model, options, cell, verdict.t_end, dt, formulas);

  OrbitTable table{orbit_json(sweep.model, cell, simulation, options.peaks), {}};
  for (const Sample& sample : simulation.trajectory.samples) {
    table.rows.push_back(sample.t);
    table.rows.insert(table.rows.end(), sample.state.begin(), sample.state.end());
    table.rows.push_back(static_cast<double>(sample.mode + 1));
    table.rows.push_back(sample.sliding ? static_cast<double>(*sample.sliding + 1) : 0);
  }
  return table;
}

Sweep load_bare_model(const std::string& name_or_path) {
  const NamedText found = find_model(name_or_path);
  return sweep_of_model(found.file, found.text);
}

template <class Items>
Texts names_of(const Items& items) {
  Texts names;
  for (const auto& item : items) names.push_back(item.name);
  return names;
}

void bind_sweeps(nb::module_& module) {
  nb::class_<SweepSource>(module, "Source")
      .def(nb::init<>())
      .def_rw("file", &SweepSource::file)
      .def_rw("text", &SweepSource::text)
      .def_rw("model_file", &SweepSource::model_file)
      .def_rw("model_text", &SweepSource::model_text)
      .def_rw("tables", &SweepSource::tables)
      .def_rw("settings", &SweepSource::settings);
  nb::class_<Sweep>(module, "Sweep")
      .def_ro("source", &Sweep::source)
      .def_ro("title", &Sweep::title)
      .def_prop_ro("parameters", [](const Sweep& sweep) { return names_of(sweep.model.parameters); })
      .def_prop_ro("states", [](const Sweep& sweep) { return names_of(sweep.model.states); })
      .def_prop_ro("labels", [](const Sweep& sweep) { return sweep.model.labels; })
      .def_prop_ro("defaults", [](const Sweep& sweep) { return default_cell(sweep.model); })
      .def_prop_ro("carried", [](const Sweep& sweep) { return sweep.carried_axis().has_value(); })
      .def_prop_ro("axis_names", [](const Sweep& sweep) { return Grid(sweep).variables(); });
  module.def("load_model", load_bare_model);
  module.def("parse_model", sweep_of_model);
  module.def("load_sweep", load_sweep);
  module.def("parse_sweep", parse_sweep);
}

void bind_jobs(nb::module_& module) {
  nb::class_<Job>(module, "Job")
      .def(nb::init<>())
      .def("stop", [](Job& job) { job.stop = true; })
      .def_prop_ro("done", [](const Job& job) { return job.done.load(); })
      .def_prop_ro("total", [](const Job& job) { return job.total.load(); });
  nb::class_<ContinuationOptions>(module, "ContinuationOptions")
      .def(nb::init<>())
      .def_rw("step", &ContinuationOptions::max_step)
      .def_rw("max_steps", &ContinuationOptions::max_steps)
      .def_rw("max_branches", &ContinuationOptions::max_branches)
      .def_rw("doublings", &ContinuationOptions::doublings)
      .def_rw("restarts", &ContinuationOptions::restarts);
  nb::class_<OrbitTable>(module, "OrbitTable")
      .def_ro("verdict", &OrbitTable::verdict)
      .def("take_rows", [](OrbitTable& table) { return to_numpy(std::move(table.rows)); });
  module.def("run", run, nb::arg(), nb::arg(), nb::arg(), nb::arg().none(), nb::arg(), WithoutGil());
  module.def("follow_branches", follow_branches, WithoutGil());
  module.def("follow_borders", follow_borders, WithoutGil());
  module.def("simulate", simulate, nb::arg(), nb::arg(), nb::arg().none(), nb::arg(), nb::arg(), nb::arg(),
             WithoutGil());
}

void bind(nb::module_& module) {
  // Python does not always free what is alive at exit, and that is no leak of ours.
  nb::set_leak_warnings(false);
  const auto log = std::make_shared<KeptLog>();
  spdlog::set_default_logger(std::make_shared<spdlog::logger>("regimap", log));
  module.def("take_log", [log] { return log->take(); });
  module.attr("version") = std::string(version());
  const nb::exception<InputError> input_error(module, "InputError", PyExc_ValueError);

  module.def("label_colour",
             [](const std::string& label, std::size_t code) { return plot::label_colour(label, code); });
  module.def("series_colour", plot::series_colour);
  module.def("sequential_colour", plot::sequential_colour);
  module.def("diverging_colour", plot::diverging_colour);
  module.attr("no_value_colour") = plot::kNoValue;
  module.def("point_label", [](std::size_t code) { return std::string(kPointTypeLabels.at(code)); });
  bind_sweeps(module);
  bind_jobs(module);
  bind_files(module);
}

}  // namespace
}  // namespace regimap::python

// NOLINTNEXTLINE: the macro's own code
NB_MODULE(_core, module) { regimap::python::bind(module); }
