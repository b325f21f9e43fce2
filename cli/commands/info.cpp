#include <fmt/core.h>

#include <cmath>

#include "cli/command.hpp"
#include "cli/progress.hpp"
#include "engine/text/spelling.hpp"
#include "sweeps/results/census.hpp"
#include "sweeps/results/disk.hpp"
#include "sweeps/run/merge.hpp"

namespace regimap::cli {
namespace {

constexpr std::uint64_t kMostValuesReadUnasked = 100'000'000;  // about a second's worth
constexpr std::size_t kWidestText = 200;

struct Options {
  std::string path, print;
  bool full = false;
};

void print_line(std::string_view label, std::string_view text) {
  if (!text.empty()) fmt::print("{:<11}{}\n", label, printable(text, kWidestText));
}

void print_source(const SweepSource& source) {
  if (!source.text.empty()) print_line("sweep", source.file);
  print_line("model", source.model_file);
  print_line("set", joined(source.settings, " "));
}

void print_axes(const std::vector<Axis>& axes) {
  if (!axes.empty()) fmt::print("\naxes\n");
  for (const Axis& axis : axes) {
    const std::vector<double>& values = axis.columns.front();
    std::string text = fmt::format("{} values from {:g} to {:g}{}", axis.size(), values.front(), values.back(),
                                   axis.log ? ", log" : "");
    if (axis.carry)
      text = fmt::format("{} values between {:g} and {:g}, carried", axis.size(), std::ranges::min(values),
                         std::ranges::max(values));
    if (axis.size() == 1) text = fmt::format("{:g}", values.front());
    if (axis.paired) text = fmt::format("{} row(s) of {}", axis.size(), printable(joined(axis.names), kWidestText));
    fmt::print("  {:<24} {}\n", printable(axis.name), text);
  }
}

void print_labels(const std::string& heading, const Field& field, const Census& census, std::uint64_t cells) {
  fmt::print("\n{}\n", heading);
  for (std::size_t code = 0; code < field.labels.size(); ++code)
    print_count(printable(field.labels[code]), census.counts.at(code), cells);
}

std::string describe(const Field& field, const Census& census) {
  if (!field.labels.empty()) return "labels";
  if (!(census.least <= census.greatest)) return "NaN throughout";
  return fmt::format(
      "{:g} to {:g}{}", census.least, census.greatest,
      census.missing > 0 ? fmt::format(", NaN in {} {}(s)", census.missing, field.depth > 0 ? "place" : "cell") : "");
}

void print_map(const ResultReader& result, bool full) {
  const std::uint64_t cells = cell_count(result.layout().shape());
  print_axes(result.axes());
  fmt::print("\noutcomes\n");
  print_outcomes(result.outcome_counts(), result.classified());

  const bool reads = full || cells <= kMostValuesReadUnasked / std::max<std::size_t>(result.fields().size(), 1);
  std::string table;
  for (const Field& field : result.fields()) {
    const Census census = reads ? take_census(result, field) : Census{};
    if (reads && &field == result.find_field("attractor")) print_labels("attractors", field, census, cells);
    if (reads && &field == result.find_field("reason") && census.greatest > 0)
      print_labels("reasons", field, census, cells);
    table += fmt::format("  {:<24} {}\n", printable(field.name),
                         reads ? describe(field, census) : printable(field.long_name));
  }
  fmt::print("\nfields\n{}", table);
  if (!reads) fmt::print("\n--full reads and checks every value, and adds ranges, attractors and reasons.\n");
}

void print_result(const ResultReader& result, bool full) {
  const bool map = result.kind() == "map";
  if (map)
    fmt::print("{}: a {} map of {} cells\n", result.path(), result.complete() ? "complete" : "partial",
               cell_count(result.layout().shape()));
  else
    fmt::print("{}: a {}\n", result.path(), printable(result.kind()));
  print_line("title", result.text("", "title").value_or(""));
  print_source(result.source());
  print_line("integrator", result.text("", "integrator").value_or(""));
  if (const std::vector<double> t_max = result.numbers("", "t_max"); !t_max.empty())
    print_line("t_max", std::isnan(t_max[0]) ? "from each orbit's own time scales" : fmt::format("{:g}", t_max[0]));
  print_line("regimap", result.text("", "regimap_version").value_or(""));
  if (map) return print_map(result, full);

  fmt::print("\ndatasets\n");
  for (const std::string& name : result.datasets())
    fmt::print("  {:<24} {} value(s)\n", printable(name), result.read(name).size());
}

void print_unfinished(const std::string& path, const Unfinished& run) {
  const std::uint64_t cells = cell_count(run.layout.shape());
  fmt::print("{}: unfinished, {} of {} cells saved ({})\n", path, run.saved_cells, cells,
             cli::describe(Progress{cells, run.saved_cells, run.saved_cells}));
  print_source(run.source);
  print_line("tiles", fmt::format("{} of {}", run.saved_tiles, run.layout.tiling().size()));
  if (run.shards > 1)
    print_line("shards", fmt::format("{} of {} finished", run.shards - run.unfinished_shards.size(), run.shards));
  print_axes(run.layout.axes);
  fmt::print("\noutcomes\n");
  print_outcomes(run.counts, run.classified);
  if (run.unfinished_shards.empty())
    fmt::print("\nEvery cell is saved: `regimap merge` writes the map.\n");
  else if (run.shards > 1)
    fmt::print("\nShards still to finish: --array={}\n", array_list(run.unfinished_shards));
  else
    fmt::print("\nUnless it is still running, the same `regimap run` command carries on.\n");
}

void print_text(const SweepSource& source, const std::string& which) {
  if (which != "sweep" && which != "model") throw InputError(fmt::format("--print {}: expected sweep or model", which));
  fmt::print("{}", which == "sweep" ? source.text : source.model_text);
}

int info(const Options& options) {
  const std::string& path = options.path;
  // A partial map is a snapshot, and the saved work may have gone further.
  const bool finished = exists(path) && ResultReader(path).complete();
  const std::optional<Unfinished> run = finished ? std::nullopt : inspect_unfinished(path);
  if (!options.print.empty()) {
    print_text(run ? run->source : ResultReader(path).source(), options.print);
  } else if (exists(path)) {
    print_result(ResultReader(path), options.full);
    if (run && !ResultReader(path).complete()) {
      fmt::print("\n");
      print_unfinished(parts_folder(path), *run);
    }
  } else if (run) {
    print_unfinished(path, *run);
  } else if (exists(parts_folder(path))) {
    fmt::print("{}: unfinished, 0 cells saved\n", path);
  } else {
    throw InputError({path}, "there is no such file, and no unfinished run of that name");
  }
  return kDone;
}

Action declare(Arguments& arguments) {
  const auto options = std::make_shared<Options>();
  arguments.required("OUT", options->path, "A result file, finished or not");
  arguments.flag("--full", options->full, "Read and check every value, however large the map");
  arguments.optional("--print", options->print, "sweep or model: print only that file, as it was when the run began");
  return [options] { return info(*options); };
}

const bool added = add_command(
    {"info", "Summarise a result, or the progress of an unfinished run", "regimap info refuge.h5", 40, declare});

}  // namespace
}  // namespace regimap::cli
