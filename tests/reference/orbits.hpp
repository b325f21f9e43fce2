// Short ways to classify orbits and to compare them with known answers.
#pragma once

#include <random>
#include <string>
#include <vector>

#include "analysis/solver.hpp"
#include "engine/model/reader.hpp"
#include "tests/support/catch.hpp"

namespace regimap::test {

using Settings = std::vector<std::string>;

/// Default options. Runs the calling test once with each integrator.
RunOptions each_integrator();

/// The verdict on one cell, with its states by name.
struct Classified : Verdict {
  std::map<std::string, StateSummary> states;
  const StateSummary& operator[](const std::string& state) const { return states.at(state); }
};

Classified classify(const Model& model, const RunOptions& options, const Settings& settings = {});
Simulation run_to(double t_end, const Model& model, const RunOptions& options, const Settings& settings = {});

/// Many cells of one model: the defaults, with some parameters and initial values replaced.
class Cells {
 public:
  explicit Cells(const Model& model) : model_(model), names_(input_names(model)), defaults_(default_cell(model)) {}
  void add(std::initializer_list<std::pair<std::string_view, double>> values);
  Verdicts solve(const RunOptions& options) const;

 private:
  Model model_;
  std::vector<std::string> names_;
  std::vector<double> defaults_, cells_;
};

/// The same numbers with every standard library, which std::uniform_real_distribution does not promise.
class Random {
 public:
  explicit Random(std::uint64_t seed) : bits_(seed) {}
  double operator()(double low, double high) { return low + (high - low) * 0x1p-53 * double(bits_() >> 11U); }

 private:
  std::mt19937_64 bits_;
};

/// Counts wrong cells and keeps the first few, so that a fault in a large batch gives a short report.
class Faults {
 public:
  void add(const std::string& cell, const Verdict& got, const std::string& wanted);
  void check() const;

 private:
  std::size_t count_ = 0;
  std::string report_;
};

/// Errors are absolute below 1 and relative above.
bool within(double tolerance, double got, double wanted);
inline Approx value(double wanted) { return Approx(wanted).epsilon(0).margin(1e-6); }
inline Approx extreme(double wanted) { return Approx(wanted).epsilon(0).margin(1e-5); }

void check_labels(const Verdict& verdict, Outcome outcome, Attractor attractor);
void check_range(const StateSummary& state, double min, double max);
void check_rest(const StateSummary& state, double at);

/// Bisects between `no`, where `holds` is false, and `yes`, where it is true.
template <class Predicate>
double bisect(double no, double yes, const Predicate& holds) {
  for (int halving = 0; halving < 46; ++halving) {
    const double middle = (no + yes) / 2;
    (holds(middle) ? yes : no) = middle;
  }
  return (no + yes) / 2;
}

}  // namespace regimap::test
