// Periods in the formulas: of states that are angles, and of inputs in time.
#pragma once

#include "engine/formula/tape.hpp"
#include "engine/model/model.hpp"
#include "engine/model/structure/findings.hpp"
#include "engine/model/structure/trend.hpp"

namespace regimap {

class PeriodReader {
 public:
  explicit PeriodReader(const Model& model);

  /// As in CellStructure.
  std::vector<double> angles(std::span<const double> cell) const;
  Forcing forcing(std::span<const double> cell) const;

 private:
  static constexpr std::size_t kNone = -1;
  /// What an output of the tape is. A reset has the input that it sets and the output that is its condition.
  struct Use {
    std::size_t sets = kNone, when = kNone;
  };

  Trend trend_of_all(std::span<const double> cell, std::size_t input, std::vector<Trend>& trends) const;
  bool repeats_after(double shift, std::span<const Trend> trends) const;
  double shortest(double period, std::span<const Trend> trends) const;

  std::size_t parameters_, states_;
  Tape formulas_;  ///< every rate, condition and reset
  std::vector<Use> uses_;
  Tape declared_period_;
  States declared_, candidates_;
  bool reads_time_ = false;
};

}  // namespace regimap
