// Turns switching functions into surfaces and sides.
#pragma once

#include <array>
#include <map>

#include "engine/formula/data_table.hpp"
#include "engine/model/piecewise.hpp"

namespace regimap {

/// The model with its surfaces found, and its formulas otherwise as the user wrote them.
Piecewise with_surfaces(const Model& model);

class SurfaceFinder {
 public:
  /// Fills the empty `piecewise` as with_surfaces() does, and can add further surfaces to it.
  SurfaceFinder(const Model& model, Piecewise& piecewise);

  /// A number with the sign that `surface.guard` has just after now. Reuses a known surface if it is the same one.
  Expr side_of(Surface surface);

 private:
  static constexpr std::size_t kSamples = 6;
  using Fingerprint = std::array<double, kSamples>;
  struct Fraction {
    Expr numerator, denominator;
  };

  bool moves(Expr formula) const;
  /// A formula of the model, rebuilt so that it reads sides in place of comparing states or time.
  Expr lower(Expr formula);
  Expr rate_in_any_mode(std::size_t state);
  Expr lower_node(Expr node, std::span<const Expr> operands);
  Expr compare(Expr node, std::span<const Expr> operands, int left, int right, bool discontinuous);
  Expr lower_floor(Expr node, Expr quantity);
  Expr lower_table(Expr node, Expr argument);
  Expr add_lattice(Surface surface);
  Expr sign_factor(Expr divisor) const;
  Fraction fraction(Expr formula, std::map<std::uint32_t, Fraction>& known) const;
  Fingerprint fingerprint(Expr guard) const;
  std::size_t add(Surface surface, const Fingerprint& print);

  const Model& model_;
  Piecewise& piecewise_;
  Graph& graph_;
  std::vector<std::string> names_;
  std::vector<Fingerprint> fingerprints_;
  std::map<std::uint32_t, Expr> floors_;
  struct Pieces {
    Expr argument;
    const DataTable* table;
    Expr piece;
  };
  std::vector<Pieces> pieces_;
  bool is_lowered_ = false;  ///< the user's surfaces are all found; the limit is on those alone
};

}  // namespace regimap
