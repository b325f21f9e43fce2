// Smooth formulas, ready to be evaluated with their exact Jacobian.
#pragma once

#include "analysis/continuation/numerics/algebra.hpp"
#include "engine/formula/tape.hpp"

namespace regimap::continuation {

class Smooth {
 public:
  struct Linear {
    Vector value;
    Matrix jacobian;
  };

  Smooth() = default;
  /// The Jacobian has a column for each of the first `inputs` inputs, of which the first `moving` are not parameters.
  Smooth(std::vector<Expr> formulas, Index inputs, Index moving);

  Vector operator()(const Vector& at) const;
  Linear linearise(const Vector& at) const;

  const std::vector<Expr>& formulas() const { return formulas_; }
  Index size() const { return std::ssize(formulas_); }
  bool reads(Index row, Index input) const;

 private:
  struct Entry {
    Index row, column;
  };

  std::vector<Expr> formulas_;
  Index inputs_ = 0, moving_ = 0;
  Tape values_, jet_;  ///< the formulas; and those followed by the entries of the Jacobian that are not zero
  std::vector<Entry> entries_;
};

}  // namespace regimap::continuation
