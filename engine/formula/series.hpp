// Taylor coefficients in time, as formulas of the present state.
#pragma once

#include <deque>
#include <map>

#include "engine/formula/graph.hpp"

namespace regimap {

struct Product {
  Expr left, right;
};

/// The sum of `products`, in order, times `scale`.
Expr chain_of_products(std::span<const Product> products, Expr scale);

/// Expands smooth formulas along the solution of state' = field. Conditions must not read states or time.
///
/// Past its constant term, every series is kept as a weighted sum of a few basic ones, such as the convolution of two
/// states. Products that differ only by constants, shifts or the branch taken then share one convolution, so the cost
/// depends little on how the equations were written.
class Series {
 public:
  /// Sums of products are nearly all of a series. A user may keep them in a more compact form than the graph's.
  using AddUp = std::function<Expr(std::span<const Product> products, Expr scale)>;

  /// The states are the inputs from `first_state` on, and time is the input after them.
  Series(std::span<const Expr> field, std::size_t first_state, AddUp add_up = chain_of_products);

  /// The coefficient of dt^order in `formula`.
  Expr coefficient(Expr formula, int order);

 private:
  enum class Kind : std::uint8_t { node, sum, convolution, blend };
  struct Term {
    std::size_t basis;
    Expr weight;
  };
  using Tail = std::vector<Term>;
  struct Basis {
    Kind kind;
    Expr node;
    Tail first, second;
    bool finite;  ///< wherever the states are, so that a zero weight silences it
    std::vector<Expr> coefficients;
  };

  void enrol(std::span<const Expr> formulas);
  const Tail& tail(Expr node);
  Tail derive_tail(Expr node);
  Tail product_tail(Expr node);
  Tail select_tail(Expr node);
  Tail single(Expr node);
  Tail add_basis(Kind kind, Expr node, Tail first, Tail second, bool finite);
  static Tail combine(const Tail& a, Expr weight_a, const Tail& b, Expr weight_b);

  Expr add_up(std::vector<Product> products, Expr scale);
  Expr sum(const Tail& terms, int order);
  Expr node_coefficient(Expr node, int order);
  Expr basis_coefficient(std::size_t basis, int order);
  Expr next_coefficient(const Basis& basis, int order);
  Expr convolve(std::size_t a, std::size_t b, int order);
  Expr function_coefficient(Expr node, int order);
  Expr power_coefficient(Expr node, Expr exponent, int order);
  Expr rate_coefficient(Expr node, int order);
  bool is_state(Expr node) const;

  Graph& graph_;
  std::vector<Expr> field_;
  std::size_t first_state_;
  AddUp add_up_;
  std::deque<Basis> bases_;
  std::vector<std::size_t> enrolled_;                     ///< the bases of the formulas that were given, operands first
  std::vector<std::size_t> expanded_;                     ///< per order, how many of those have their coefficient
  std::unordered_map<std::uint64_t, Expr> coefficients_;  ///< by node and order
  std::unordered_map<std::uint32_t, Tail> tails_, singles_;
  std::unordered_map<std::uint32_t, int> users_;
  std::map<std::pair<std::size_t, std::size_t>, Tail> convolutions_;
};

}  // namespace regimap
