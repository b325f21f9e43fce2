#include "analysis/continuation/smooth.hpp"

#include "engine/formula/calculus.hpp"

namespace regimap::continuation {

Smooth::Smooth(std::vector<Expr> formulas, Index inputs)
    : formulas_(std::move(formulas)), inputs_(inputs), values_(formulas_) {
  std::vector<Expr> all = formulas_;
  for (Index column = 0; column < inputs; ++column) {
    const std::vector<Expr> slopes = derivatives(formulas_, column);
    for (Index row = 0; row < size(); ++row) {
      if (slopes[row].is(0)) continue;
      all.push_back(slopes[row]);
      entries_.push_back({row, column});
    }
  }
  jet_ = Tape(all);
}

Vector Smooth::operator()(const Vector& at) const {
  Vector result(size());
  values_(at.data(), result.data());
  return result;
}

Smooth::Linear Smooth::linearise(const Vector& at) const {
  Vector all(size() + std::ssize(entries_));
  jet_(at.data(), all.data());
  Linear result{all.head(size()), Matrix::Zero(size(), inputs_)};
  const double* slope = all.data() + size();
  for (const Entry& entry : entries_) result.jacobian(entry.row, entry.column) = *slope++;
  // The slope of 0^p with respect to p is 0, but its formula gives NaN. The last inputs are the parameters and the
  // spare.
  for (const Entry& entry : entries_)
    if (entry.column >= inputs_ - 3 && std::isnan(result.jacobian(entry.row, entry.column)))
      result.jacobian(entry.row, entry.column) = 0;
  return result;
}

bool Smooth::reads(Index row, Index input) const {
  return std::any_of(entries_.begin(), entries_.end(),
                     [&](const Entry& entry) { return entry.row == row && entry.column == input; });
}

}  // namespace regimap::continuation
