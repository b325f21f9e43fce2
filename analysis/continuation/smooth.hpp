// Smooth formulas, ready to be evaluated with their exact Jacobian.
#pragma once

#include "analysis/continuation/numerics.hpp"
#include "engine/formula/tape.hpp"

namespace regimap::continuation {

class Smooth {
 public:
  struct Entry {
    Index row, column;
  };
  struct Linear {
    Vector value;
    Matrix jacobian;
  };

  Smooth() = default;
  /// The Jacobian has a column for each of the first `inputs` inputs.
  Smooth(std::vector<Expr> formulas, Index inputs);

  Vector operator()(const Vector& at) const;
  Linear linearise(const Vector& at) const;

  const std::vector<Expr>& formulas() const { return formulas_; }
  Index size() const { return std::ssize(formulas_); }
  bool reads(Index row, Index input) const;

  /// For inner loops: values() gives the formulas, and jet() follows them with the entries() that are not zero.
  const Tape& values() const { return values_; }
  const Tape& jet() const { return jet_; }
  const std::vector<Entry>& entries() const { return entries_; }

 private:
  std::vector<Expr> formulas_;
  Index inputs_ = 0;
  Tape values_, jet_;
  std::vector<Entry> entries_;
};

}  // namespace regimap::continuation
