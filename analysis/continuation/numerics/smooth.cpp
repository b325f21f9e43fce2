#include "analysis/continuation/numerics/smooth.hpp"

#include "engine/formula/calculus.hpp"

namespace regimap::continuation {

Smooth::Smooth(std::vector<Expr> formulas, Index inputs, Index moving)
    : formulas_(std::move(formulas)), inputs_(inputs), moving_(moving), values_(formulas_) {
  std::vector<Expr> all = formulas_;
  for (const Expr node : reachable(formulas_)) {
    if (node.op() != Op::input) continue;
    const auto column = static_cast<Index>(node.input());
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
  // The slope of 0^p with respect to p is 0, but its formula gives NaN.
  for (const Entry& entry : entries_)
    if (entry.column >= moving_ && std::isnan(result.jacobian(entry.row, entry.column)))
      result.jacobian(entry.row, entry.column) = 0;
  return result;
}

bool Smooth::reads(Index row, Index input) const {
  return std::any_of(entries_.begin(), entries_.end(),
                     [&](const Entry& entry) { return entry.row == row && entry.column == input; });
}

}  // namespace regimap::continuation
