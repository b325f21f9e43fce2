// Conserved sums, as the weights that annul the field and every jump at random points.
#pragma once

#include "engine/formula/tape.hpp"
#include "engine/model/piecewise.hpp"
#include "engine/model/structure/findings.hpp"

namespace regimap {

class SumReader {
 public:
  /// `lowered` is from with_surfaces(). `typical` is a cell that gives the sizes of the numbers.
  SumReader(const Piecewise& lowered, std::span<const double> typical);

  /// States in `leaking` change in ways that the formulas do not show, and are in no sum.
  std::vector<ConservedSum> of(std::span<const double> cell, const States& leaking = {}) const;
  /// As Structure::general_sums.
  std::vector<ConservedSum> general(const States& keep) const;

  /// Positive weights whose sum is conserved on some level only, for the typical parameters.
  const std::vector<std::vector<double>>& level_candidates() const { return candidates_; }
  /// Whether `weights` give a sum that is conserved where it equals `level`, with the parameters of `cell`.
  bool holds_on_level(std::span<const double> cell, std::span<const double> weights, double level) const;

 private:
  /// Rows of a change of each state, then the size of the terms in each.
  using Samples = std::vector<double>;

  void draw(std::span<const double> cell, std::size_t sample, double* inputs) const;
  void add_sample(const double* inputs, Samples& samples) const;
  Samples survey(std::span<const double> cell, bool vary_parameters) const;
  bool has_only_general_sums(std::span<const double> cell) const;
  /// The sum's rate of change at a random point of the level, and the size of its terms.
  std::pair<double, double> drift(std::span<const double> cell, std::span<const double> weights, double level,
                                  std::size_t sample) const;
  std::vector<ConservedSum> hull_of_orbit(std::span<const double> cell) const;
  void find_candidates(std::span<const double> cell);

  std::size_t parameters_, states_, inputs_ = 0;
  Tape changes_, sized_changes_;
  std::vector<double> factors_;  ///< by which draw() multiplies each input, per sample
  std::vector<double> typical_;
  std::vector<ConservedSum> general_;
  std::vector<std::vector<double>> candidates_;
};

}  // namespace regimap
