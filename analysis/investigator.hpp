// Integrates and classifies cells in one set of coordinates. Solver chooses among those.
#pragma once

#include "analysis/solver.hpp"

namespace regimap {

class Investigator {
 public:
  /// With `assume`, the coordinates rest on what holds for most cells, such as that a share starts between 0 and 1.
  Investigator(const Model& model, const RunOptions& options, bool assume);
  ~Investigator();
  Investigator(const Investigator&) = delete;
  Investigator& operator=(const Investigator&) = delete;

  const Model& model() const;
  const RunOptions& options() const;
  /// Whether these coordinates hold for `cell`, and are its best ones if they assume anything.
  bool fits(std::span<const double> cell) const;
  /// As in Piecewise.
  std::vector<std::size_t> closed_sources(std::span<const double> cell) const;

  // As in Solver, for the cells that fit. The others are left `not_run`.
  bool solve(std::span<const double> cells, Verdicts& verdicts, const std::atomic<bool>* cancel,
             std::span<const std::size_t> modes) const;
  Simulation simulate(std::span<const double> cell, std::optional<double> t_end, bool sample, Observer* observer) const;
  std::string description() const;

 private:
  struct Parts;
  std::unique_ptr<Parts> parts_;
};

}  // namespace regimap
