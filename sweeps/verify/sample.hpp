// A seeded sample of the cells of a result file.
#pragma once

#include "sweeps/results/result_reader.hpp"

namespace regimap {

/// The values of one cell's fields by name, labels as their codes.
class CellValues {
 public:
  void set(const std::string& field, double value) { values_[field] = value; }
  void erase(const std::string& field) { values_.erase(field); }
  bool has(const std::string& field) const { return values_.contains(field); }
  /// NaN if there is no such field.
  double operator[](const std::string& field) const { return has(field) ? values_.at(field) : kNaN; }
  /// False only if there is an outcome and it says nothing about the orbit.
  bool decided() const;

 private:
  std::map<std::string, double> values_;
};

struct SampledCell {
  Shape place;
  CellValues values;
};

struct SampleOptions {
  std::size_t count = 0;           ///< at most
  std::size_t most_aperiodic = 0;  ///< of each outcome that never repeats, beside boundaries and away from them
  std::uint64_t seed = 1;
  bool decided_only = true;  ///< leaves out failed and undecided cells
};

/// Each outcome, and the cells beside a boundary of each, get an equal part of the sample, so a rare outcome is tested
/// as well as a common one.
std::vector<SampledCell> sample_cells(const ResultReader& map, const SampleOptions& options);

}  // namespace regimap
