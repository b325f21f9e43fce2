#include "sweeps/verify/verify.hpp"

#include <fmt/core.h>

#include <cctype>
#include <cstring>

#include "cli/command.hpp"
#include "engine/text/spelling.hpp"

namespace regimap::cli {
namespace {

constexpr std::int64_t kMostSamples = 1'000'000, kMostThreads = 4096;

struct Options {
  std::string path;
  std::optional<std::int64_t> samples, threads;
  std::int64_t seed = 1;
  std::optional<double> tolerance;
};

std::int64_t count_up_to(std::int64_t most, std::int64_t value, std::string_view flag) {
  if (value < 1 || value > most) throw InputError(fmt::format("{} must be from 1 to {}, not {}", flag, most, value));
  return value;
}

VerifyOptions checked(const Options& options) {
  VerifyOptions result;
  if (options.samples) result.samples = count_up_to(kMostSamples, *options.samples, "--samples");
  if (options.threads) result.threads = static_cast<int>(count_up_to(kMostThreads, *options.threads, "--threads"));
  if (options.tolerance && !(*options.tolerance > 0 && *options.tolerance < 1))
    throw InputError(fmt::format("--tolerance must be between 0 and 1, not {}", *options.tolerance));
  result.tolerance = options.tolerance;
  result.seed = static_cast<std::uint64_t>(options.seed);
  return result;
}

/// Safe to paste into a shell, whatever the file holds.
std::string set_option(const std::string& setting) {
  std::string text = printable(setting, setting.size());
  std::erase(text, '\'');
  const auto plain = [](unsigned char c) { return std::isalnum(c) != 0 || std::strchr("_=.+-", c) != nullptr; };
  return std::all_of(text.begin(), text.end(), plain) ? "--set " + text : "--set '" + text + "'";
}

/// As `simulate` takes them.
std::string settings_of(const ResultReader& map, const Shape& place) {
  const std::vector<Axis>& axes = map.axes();
  std::vector<std::string> settings = map.source().settings;
  for (std::size_t axis = 0; axis < axes.size(); ++axis)
    for (std::size_t i = 0; i < axes[axis].names.size(); ++i)
      settings.push_back(fmt::format("{}={}", axes[axis].names[i], axes[axis].columns[i][place[axis]]));
  std::transform(settings.begin(), settings.end(), settings.begin(), set_option);
  return settings.empty() ? "the only cell" : joined(settings, " ");
}

std::string text_of(const Field& field, double value) {
  if (value >= 0 && value < static_cast<double>(field.labels.size()))
    return printable(field.labels[static_cast<std::size_t>(value)]);
  return fmt::format("{:.10g}", value);
}

void print_disagreement(const ResultReader& map, const Disagreement& cell) {
  fmt::print("{}\n", settings_of(map, cell.place));
  const std::string source = cell.stiff ? "a plain run gives " : "Odeint gives ";
  for (const auto& [name, stored, recomputed, objection] : cell.differences) {
    const Field& field = *map.find_field(name);
    fmt::print("  {} is {}, but {}\n", name, text_of(field, stored),
               objection.empty() ? source + text_of(field, recomputed) : std::string(objection));
  }
}

int verify(const Options& options) {
  const VerifyOptions request = checked(options);
  const ResultReader map(options.path);
  const Verification found = verify_map(map, request);
  for (const Disagreement& cell : found.disagreements) print_disagreement(map, cell);

  fmt::print("{}: {} of {} cells recomputed with Boost.Odeint, numbers compared to {:g}\n", options.path, found.sampled,
             cell_count(map.layout().shape()), found.tolerance);
  fmt::print("{:>8} agree\n{:>8} disagree\n", found.agreed, found.disagreements.size());
  for (const auto& [reason, count] : found.doubts) fmt::print("{:>8} not compared: {}\n", count, reason);
  if (found.stiff > 0)
    fmt::print("{} of the cells were too stiff for Odeint, so their plain runs took regimap's implicit method\n",
               found.stiff);
  if (found.agreed == 0 && found.disagreements.empty())
    throw std::runtime_error("nothing was verified: no sampled cell holds an answer that could be compared");
  return found.disagreements.empty() ? kDone : kFailed;
}

Action declare(Arguments& arguments) {
  const auto options = std::make_shared<Options>();
  arguments.required("OUT", options->path, "A result of `run` or `merge`");
  arguments.optional("--samples", options->samples,
                     "Cells to recompute (default 256; fewer for thresholds and basins)");
  arguments.optional("--seed", options->seed, "Chooses the sample (default 1)");
  arguments.optional("--tolerance", options->tolerance,
                     "Relative difference at which numbers disagree (default 1e-5; more for a coarse run)");
  arguments.optional("--threads", options->threads, "Threads to use (default: one a core)");
  return [options] { return verify(*options); };
}

const bool kAdded = add_command({"verify", "Test a sample of a map's labels with a second integrator",
                                 "regimap verify refuge.h5 --samples 1000", 50, declare});

}  // namespace
}  // namespace regimap::cli
