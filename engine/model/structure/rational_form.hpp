// Formulas as rational functions of independent variables, on which identities can be tested at random points.
//
// Sampling a formula as it stands would miss a narrow bump or a small region, and take it for zero. Here every function
// that is not rational becomes a variable of its own, and every switch a mixture of its branches. A rational function
// that vanishes at random points vanishes everywhere (Schwartz and Zippel), so what holds here holds for the formula.
// Identities between functions, such as sin^2 + cos^2 = 1, are not seen.
#pragma once

#include "engine/model/piecewise.hpp"

namespace regimap {

/// A sum is taken for zero below this share of the size of its terms: some thousands of roundings, and far below any
/// tolerance of integration.
inline constexpr double kCancelled = 1e-12;

/// A number in [0, 1) that depends on its two arguments alone.
double pseudo_random(std::uint64_t key, std::uint64_t sample);

class RationalForm {
 public:
  /// For formulas of `piecewise`. Its inputs below `first_variable` are constants, whose functions are kept.
  RationalForm(const Piecewise& piecewise, std::size_t first_variable);

  Expr operator()(Expr formula);
  /// A new variable.
  Expr variable() { return graph_.input(input_count_++); }
  std::size_t input_count() const { return input_count_; }

 private:
  /// Of a node of the new graph.
  struct Facts {
    bool varies = false;
    double sample = 0;  ///< its value at one fixed point
  };
  struct Call {
    Op op;
    std::vector<double> samples;
    Expr variable;
  };

  Facts facts(Expr image);
  Expr replace(Expr node, std::span<const Expr> operands, bool mix);
  Expr mixture_of_sides(Expr comparison);
  Expr variable_for(Op op, std::span<const Expr> operands);

  const Piecewise& piecewise_;
  std::size_t first_variable_, input_count_;
  Graph graph_;
  std::vector<Facts> facts_;
  std::vector<Call> calls_;
};

/// Whether `formula`, of `piecewise`, is zero for all values of its inputs.
bool is_identically_zero(const Piecewise& piecewise, Expr formula);

}  // namespace regimap
