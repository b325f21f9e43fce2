// Reads conserved sums, angles, forcing and invariant absences from a model's formulas. docs/structure.md has the
// rules.
#pragma once

#include <memory>
#include <span>

#include "engine/model/piecewise.hpp"
#include "engine/model/structure/findings.hpp"

namespace regimap {

/// Safe to use from many threads. Every answer depends on the cell alone, and holds in all modes, on all sides of all
/// surfaces and through resets. What is reported is true; what is true may be missed if the formulas hide it well.
/// A cell is the parameters, then the initial states as the user wrote them.
class Structure {
 public:
  /// Keeps no reference to `model`, and does not extend its graph.
  explicit Structure(const Model& model);
  Structure(const Model& model, const Piecewise& /*coordinates*/) : Structure(model) {}

  CellStructure of(std::span<const double> cell) const {
    return {sums(cell), periods(cell), forcing(cell), vanishing_sets(cell)};
  }

  // The parts of CellStructure, for callers that need only some. Sums cost the most: one field evaluation per state.
  std::vector<ConservedSum> sums(std::span<const double> cell) const;
  std::vector<double> periods(std::span<const double> cell) const;
  Forcing forcing(std::span<const double> cell) const;
  /// The reference lasts as long as the Structure.
  const std::vector<States>& vanishing_sets(std::span<const double> cell) const;

  /// The sums that hold with the same weights for all parameter values and on every level. States in `keep` are a
  /// sum's own state only if no other will do.
  std::vector<ConservedSum> general_sums(const States& keep = {}) const;

 private:
  struct Readers;
  std::shared_ptr<const Readers> readers_;
};

}  // namespace regimap
