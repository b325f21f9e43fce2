// From cells to verdicts: the one entry to integration and classification.
#pragma once

#include <atomic>
#include <complex>
#include <memory>
#include <optional>

#include "analysis/verdict.hpp"
#include "engine/model/model.hpp"
#include "engine/orbit/trajectory.hpp"

namespace regimap {

enum class Integrator : std::uint8_t { taylor, odeint };

class Observer;

/// Asks for up to `count` distinct local maxima of a state or an observable.
struct Peaks {
  std::string name;
  std::size_t count = 0;
};

struct RunOptions {
  /// Of integrated time; laps that are skipped do not count. Without it, the orbit's own time scales set the horizon.
  std::optional<double> t_max = {};
  double tolerance = 1e-9;
  bool stop_early = true;
  double extinction_threshold = 0;
  Integrator integrator = Integrator::taylor;
  std::int64_t max_steps = 1000000;  ///< per cell, in Taylor steps; Odeint, whose steps are shorter, gets more
  /// False, with stop_early false, only integrates: for runs that ask for nothing but the final state and the counts.
  bool classify = true;
  /// Gives up, as `undecided` with a finite t_lost, once `preserve` fails: for searches that only ask "preserved?".
  bool stop_when_lost = false;
  /// These three ask for Observations: of the model's observables, of peaks, and of where a next cell would start.
  bool observe = true;
  std::vector<Peaks> peaks = {};
  bool carry = false;

  /// How long a run lasts that does not stop early.
  double duration() const { return t_max.value_or(10000); }
};

struct Simulation {
  Verdict verdict;
  std::vector<StateSummary> states;
  Trajectory trajectory;
  /// A rest point's eigenvalues or a cycle's Floquet multipliers, without the trivial ones; the leading one first.
  std::vector<std::complex<double>> spectrum;
  Observation observation;
  std::string failure;  ///< if a formula has ended the orbit: which, and when
};

class Solver {
 public:
  Solver(const Model& model, const RunOptions& options);
  ~Solver();
  Solver(Solver&&) noexcept;
  Solver& operator=(Solver&&) noexcept;

  /// Classifies `cells`, which are rows of Model::cell_size() numbers, on the calling thread; any number of threads may
  /// call it at once. A verdict depends on its own cell alone, to the last bit. Batches of a thousand cells or more
  /// keep the lanes full. Cells that break `require` are skipped.
  /// Returns false, within milliseconds and with some cells `not_run`, once `*cancel` is true.
  /// `modes`, unless it is empty, has the mode in which each cell starts.
  bool solve(std::span<const double> cells, Verdicts& verdicts, const std::atomic<bool>* cancel = nullptr,
             std::span<const std::size_t> modes = {}) const;

  /// One orbit with its events, and its samples if asked for: to `t_end` if given, else until it is classified.
  /// If it takes no samples, an `observer` can see its steps.
  Simulation simulate(std::span<const double> cell, std::optional<double> t_end = {}, bool sample = false,
                      Observer* observer = nullptr) const;

  Integrator integrator() const;
  /// For logs, such as "Taylor order 14, 8 lanes (AVX-512)".
  std::string description() const;

 private:
  struct Parts;
  std::unique_ptr<Parts> parts_;
};

}  // namespace regimap
