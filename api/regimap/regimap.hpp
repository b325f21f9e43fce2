// The public interface of regimap. It needs C++17 and no other library's headers.
#pragma once

#include <complex>
#include <cstddef>
#include <cstdint>
#include <map>
#include <memory>
#include <optional>
#include <stdexcept>
#include <string>
#include <vector>

namespace regimap {
inline namespace v0 {

/// A fault in a model, a sweep, a result file or an argument. Other failures are other std::exceptions.
class BadInput : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// Parameters and initial values by name.
using Values = std::map<std::string, double>;

/// As in the [run] table of a sweep file. What is left empty has its default.
struct Settings {
  std::optional<double> t_max, tolerance, extinction_threshold;
  bool stop_early = true;
  std::string integrator = "taylor";
};

/// One state: where integration left it, and its range and mean over the attractor.
struct StateFate {
  double final = 0, min = 0, max = 0, mean = 0;
  bool extinct = false;
};

/// What one orbit does. The members mean what the fields of a result file do; one that does not apply is NaN.
struct Fate {
  std::string outcome, attractor, reason;
  double t_end = 0, period = 0, sliding_fraction = 0, t_lost = 0, lyapunov = 0;
  std::int64_t switches = 0, steps = 0;
  std::vector<StateFate> states;  ///< in the order of System::states()
};

/// An observable over the attractor.
struct ObservableFate {
  double min = 0, max = 0, mean = 0;
};

/// A fate with its evidence. Here too the members mean what the fields of a result file do.
struct Assessment {
  Fate fate;
  double stability = 0, survivors = 0;
  std::vector<double> growth, rate;  ///< in the order of System::states()
  std::map<std::string, ObservableFate> observables;
};

struct Moment {
  double t = 0;
  std::vector<double> state;
};

struct Switch {
  std::string kind, name;  ///< cross, slide_start, slide_end or transition; and of the surface or the transition
  Moment after;
};

struct Path {
  Fate fate;
  std::vector<Moment> samples;  ///< close enough to join with lines
  std::vector<Switch> switches;
};

/// A model with its compiled kernel. Copies share both, and any number of threads may use one at once.
class System {
 public:
  /// From a built-in model's name or a model file's path.
  static System load(const std::string& name_or_path, const Settings& settings = {});
  /// From the text of a model file.
  static System parse(const std::string& text, const Settings& settings = {});

  std::vector<std::string> parameters() const;
  std::vector<std::string> states() const;

  /// Classifies one orbit for each set of values, on the calling thread. What a set leaves out has its default, and
  /// defaults that are formulas follow the values given. A thousand or more at a time keep the SIMD lanes full.
  std::vector<Fate> classify(const std::vector<Values>& orbits) const;

  /// As classify(), with the evidence and the model's observables.
  std::vector<Assessment> assess(const std::vector<Values>& orbits) const;

  /// The eigenvalues of the rest point that one orbit reaches, or the Floquet multipliers of its cycle: the leading one
  /// first, and without the trivial ones. Empty for other attractors.
  std::vector<std::complex<double>> spectrum(const Values& values = {}) const;

  /// One orbit, to `t_end` if given, else until it is classified.
  Path simulate(const Values& values = {}, std::optional<double> t_end = {}) const;

 private:
  struct Parts;
  explicit System(std::shared_ptr<const Parts> parts);
  std::shared_ptr<const Parts> parts_;
};

struct MapOptions {
  int threads = 0;  ///< 0: one for each core
  bool overwrite = false;
};

/// Does what `regimap run` does, resuming included, and returns how many cells had each outcome that occurred.
std::map<std::string, std::uint64_t> compute_map(const std::string& sweep_path, const std::string& result_path,
                                                 const MapOptions& options = {});

/// A field or an axis of a result file.
struct Dataset {
  std::vector<std::uint64_t> shape;
  std::vector<double> values;       ///< the last axis runs fastest
  std::vector<std::string> labels;  ///< for a field of codes, such as `outcome`: what 0, 1, 2... mean
};

Dataset read_dataset(const std::string& result_path, const std::string& name);

/// Messages go to spdlog's default logger, which starts out printing all of them to standard output. This replaces it
/// with one that prints warnings to standard error. A program that sets up spdlog itself has no need to call it.
void log_only_warnings();

std::string library_version();

}  // namespace v0
}  // namespace regimap
