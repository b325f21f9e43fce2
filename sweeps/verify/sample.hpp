// A seeded sample of the cells of a result file.
#pragma once

#include "sweeps/results/result_reader.hpp"

namespace regimap {

/// The values of one cell's fields by name, labels as their codes.
class CellValues {
 public:
  void set(const std::string& field, double value) { values_[field] = value; }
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

/// Up to `count` cells. Each outcome, and the cells beside a boundary of each, get an equal part of the sample, so a
/// rare outcome is tested as well as a common one. With `decided_only`, failed and undecided cells are left out.
std::vector<SampledCell> sample_cells(const ResultReader& map, std::size_t count, std::uint64_t seed,
                                      bool decided_only);

}  // namespace regimap
