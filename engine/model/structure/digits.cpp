#include "engine/model/structure/digits.hpp"

#include <algorithm>
#include <cmath>

#include "engine/formula/calculus.hpp"
#include "engine/model/structure/factors.hpp"
#include "engine/model/structure/rational_form.hpp"

namespace regimap {
namespace {

/// Longer sums and products are not searched for pairs, which would cost the cube of their length.
constexpr std::size_t kMostParts = 16;

struct Product {
  double number = 1;
  std::vector<Expr> above, below;

  explicit Product(Expr formula, double sign = 1) : number(sign) {
    add(formula, false);
    for (std::vector<Expr>* factors : {&above, &below})
      std::sort(factors->begin(), factors->end(), [](Expr a, Expr b) { return a.id < b.id; });
  }

  Expr formula(Graph& graph) const {
    Expr top = graph.number(std::abs(number)), bottom = graph.number(1);
    for (const Expr factor : above) top = top * factor;
    for (const Expr factor : below) bottom = bottom * factor;
    return number < 0 ? -(top / bottom) : top / bottom;
  }

 private:
  void add(Expr factor, bool divides) {
    const Op op = factor.op();
    const bool splits = parts_ < kMostParts;
    if (op == Op::number) {
      number = divides ? number / factor.number() : number * factor.number();
    } else if (op == Op::neg) {
      number = -number;
      add(factor.operand(0), divides);
    } else if ((op == Op::mul || op == Op::div) && splits) {
      ++parts_;
      add(factor.operand(0), divides);
      add(factor.operand(1), divides != (op == Op::div));
    } else {
      (divides ? below : above).push_back(factor);
    }
  }

  std::size_t parts_ = 1;
};

void remove(std::vector<Expr>& factors, std::size_t at) {
  factors.erase(factors.begin() + static_cast<std::ptrdiff_t>(at));
}

/// The terms of a sum, or none if it is too long.
std::vector<Product> terms_of(Expr sum) {
  std::vector<std::pair<Expr, double>> pending{{sum, 1}}, terms;
  while (!pending.empty()) {
    if (pending.size() + terms.size() > kMostParts) return {};
    const auto [node, sign] = pending.back();
    pending.pop_back();
    if (node.op() == Op::add || node.op() == Op::sub) {
      pending.insert(pending.end(), {{node.operand(1), node.op() == Op::sub ? -sign : sign}, {node.operand(0), sign}});
    } else if (node.op() == Op::neg) {
      pending.emplace_back(node.operand(0), -sign);
    } else {
      terms.emplace_back(node, sign);
    }
  }
  std::vector<Product> products;
  products.reserve(terms.size());
  for (const auto& [node, sign] : terms) products.emplace_back(node, sign);
  return products;
}

Expr sum_of(Graph& graph, std::span<const Product> terms) {
  Expr sum = graph.number(0);
  for (const Product& term : terms) sum = sum + term.formula(graph);
  return sum;
}

/// Removes one pair of terms that cancel, as in 1 - (1 - u - v). False if there is none.
bool drop_opposites(std::vector<Product>& terms) {
  for (auto second = terms.begin(); second != terms.end(); ++second) {
    for (auto first = terms.begin(); first != second; ++first) {
      if (first->number != -second->number || first->above != second->above || first->below != second->below) continue;
      terms.erase(second);
      terms.erase(first);
      return true;
    }
  }
  return false;
}

/// u, if `formula` is a sum 1 + u; else empty.
Expr excess_over_one(Expr formula) {
  std::vector<Product> terms = terms_of(formula);
  const auto one = std::find_if(terms.begin(), terms.end(), [](const Product& term) {
    return term.number == 1 && term.above.empty() && term.below.empty();
  });
  if (one == terms.end() || terms.size() < 2) return {};
  terms.erase(one);
  return sum_of(*formula.graph, terms);
}

/// `factor`, or its reciprocal, less 1 and without the subtraction; empty if there is no such form.
Expr less_one(Expr factor, bool reciprocal) {
  const Op op = factor.op();
  if (op == Op::exp) return make(Op::expm1, reciprocal ? -factor.operand(0) : factor.operand(0));
  const Expr u = excess_over_one(op == Op::sqrt || op == Op::pow ? factor.operand(0) : factor);
  if (u.graph == nullptr) return {};
  if (op == Op::sqrt) return reciprocal ? -(u / (factor + 1) / factor) : u / (factor + 1);
  if (op != Op::pow) return reciprocal ? -(u / factor) : Expr{};
  // A whole power is also defined where 1 + u is negative, and its logarithm is not.
  const Expr exponent = reciprocal ? -factor.operand(1) : factor.operand(1), base = factor.operand(0);
  const Expr near = make(Op::expm1, exponent * make(Op::log1p, u));
  return select(make(Op::less, make(Op::abs, u), u.graph->number(0.01)), near, make(Op::pow, base, exponent) + -1);
}

class DigitKeeper {
 public:
  explicit DigitKeeper(const Piecewise& piecewise) : piecewise_(piecewise), graph_(*piecewise.graph) {}

  /// A better form of `node`, whose operands are in their best forms, or an empty Expr.
  Expr improve(Expr node) const {
    switch (node.op()) {
      case Op::add:
      case Op::sub: return improve_sum(node);
      case Op::mul:
      case Op::div: return improve_product(node);
      case Op::log: {
        const Expr u = excess_over_one(node.operand(0));
        return u.graph != nullptr ? make(Op::log1p, u) : u;
      }
      default: return {};
    }
  }

 private:
  /// Drops a and -a, or joins a and -a f, where f is near 1.
  Expr improve_sum(Expr sum) const {
    std::vector<Product> terms = terms_of(sum);
    if (drop_opposites(terms)) return sum_of(graph_, terms);
    for (Product& longer : terms) {
      for (auto plain = terms.begin(); plain != terms.end(); ++plain) {
        if (plain->number != -longer.number || !join(longer, *plain, terms.size() == 2)) continue;
        terms.erase(plain);
        return sum_of(graph_, terms);
      }
    }
    return {};
  }

  static bool join(Product& longer, const Product& plain, bool alone) {
    for (const bool reciprocal : {false, true}) {
      std::vector<Expr>& factors = reciprocal ? longer.below : longer.above;
      for (std::size_t at = 0; at < factors.size(); ++at) {
        Product rest = longer;
        remove(reciprocal ? rest.below : rest.above, at);
        if (rest.above != plain.above || rest.below != plain.below) continue;
        Expr difference = less_one(factors[at], reciprocal);
        // Beside other terms, the half angle would cost a second sine for digits that are seldom needed.
        if (factors[at].op() == Op::cos && alone && !reciprocal) {
          const Expr half = make(Op::sin, 0.5 * factors[at].operand(0));
          difference = -2 * (half * half);
        }
        if (difference.graph == nullptr) continue;
        longer = rest;
        longer.above.push_back(difference);
        return true;
      }
    }
    return false;
  }

  Expr improve_product(Expr node) const {
    Product product(node);
    for (std::size_t low = 0; low < product.below.size(); ++low) {
      const Expr divisor = product.below[low];
      for (std::size_t high = 0; high < product.above.size(); ++high) {
        const Expr ratio = smooth_ratio(product.above[high], divisor);
        if (ratio.graph != nullptr) {
          product.above[high] = ratio;
          remove(product.below, low);
        } else if (!keep_vanishing(product.above[high], product.below[low])) {
          continue;
        }
        return product.formula(graph_);
      }
      const Expr rest = divisor.op() == Op::add ? excess_over_one(divisor) : Expr{};
      if (rest.graph == nullptr || rest.op() != Op::exp) continue;
      const auto same = std::find(product.above.begin(), product.above.end(), rest);
      const Expr share = make(Op::logistic, same == product.above.end() ? -rest.operand(0) : rest.operand(0));
      if (same != product.above.end()) product.above.erase(same);
      product.above.push_back(share);
      remove(product.below, low);
      return product.formula(graph_);
    }
    return {};
  }

  /// Where `top` vanishes by cancellation along with `bottom`, or with the states in that, their ratio would be all
  /// rounding error. Returns whether they have been given forms in which nothing cancels.
  bool keep_vanishing(Expr& top, Expr& bottom) const {
    const Op op = top.op();
    if (op != Op::add && op != Op::sub && op != Op::log && op != Op::log1p) return false;
    const std::vector<Expr> nodes = reachable({&top, 1});
    if (std::ranges::none_of(nodes, [](Expr node) { return is_smooth_function(node.op()) || node.op() == Op::pow; }))
      return false;
    std::vector<Expr> states;
    for (const std::size_t input : inputs_of(bottom))
      if (input - piecewise_.parameter_count < piecewise_.state_count) states.push_back(graph_.input(input));
    if (states.empty()) return false;
    for (const std::vector<Expr>& parts : {std::vector{bottom}, states}) {
      if (std::ranges::find_first_of(nodes, parts) == nodes.end()) continue;
      const std::optional<Expr> low = as_change_from_zero(piecewise_, bottom, parts);
      const std::optional<Expr> high = low ? as_change_from_zero(piecewise_, top, parts) : std::nullopt;
      if (!high) continue;
      const bool changed = *high != top || *low != bottom;
      top = *high;
      bottom = *low;
      return changed;
    }
    return false;
  }

  /// `top` over `bottom`, where one is expm1 or log1p of a multiple of the other.
  Expr smooth_ratio(Expr top, Expr bottom) const {
    const auto vanishes = [](Expr node) { return node.op() == Op::expm1 || node.op() == Op::log1p; };
    const auto over_argument = [&](Expr node) {
      if (node.op() == Op::expm1) return make(Op::exprel, node.operand(0), graph_.number(0));
      return 1 / make(Op::exprel, node, graph_.number(0));
    };
    if (vanishes(top))
      if (const auto multiple = multiple_of(top.operand(0), bottom)) return *multiple * over_argument(top);
    if (vanishes(bottom))
      if (const auto multiple = multiple_of(bottom.operand(0), top)) return 1 / (*multiple * over_argument(bottom));
    return {};
  }

  /// `whole` over `part`, if that is a factor of it or both are lines through one point.
  std::optional<Expr> multiple_of(Expr whole, Expr part) const {
    if (const auto exact = quotient(whole, part)) return exact;
    const std::vector<std::size_t> read = inputs_of(part);
    if (read.empty()) return {};
    const Expr slope = derivative(part, read.back()), multiple = derivative(whole, read.back()) / slope;
    const std::vector<std::size_t> in_slope = inputs_of(slope);
    if (slope.is(0) || multiple.is(0) || (!in_slope.empty() && in_slope.back() >= piecewise_.parameter_count))
      return {};
    return is_identically_zero(piecewise_, whole - multiple * part) ? std::optional(multiple) : std::nullopt;
  }

  const Piecewise& piecewise_;
  Graph& graph_;
};

std::pair<Expr, Expr> as_power(Expr factor, bool reciprocal) {
  Graph& graph = *factor.graph;
  const Expr exponent = factor.op() == Op::pow ? factor.operand(1) : graph.number(factor.op() == Op::sqrt ? 0.5 : 1);
  return {factor.op() == Op::pow || factor.op() == Op::sqrt ? factor.operand(0) : factor,
          reciprocal ? -exponent : exponent};
}

bool is_whole_number(Expr exponent) {
  return exponent.op() == Op::number && exponent.number() == std::round(exponent.number());
}

/// Joins two factors of `node` that have one base, unless both powers are whole; empty if there are none.
Expr join_two_powers(Expr node) {
  Product product(node);
  std::vector<Expr> all = product.above;
  all.insert(all.end(), product.below.begin(), product.below.end());
  const std::size_t count = product.above.size();
  for (std::size_t second = 1; second < all.size(); ++second) {
    for (std::size_t first = 0; first < second; ++first) {
      const auto [base, exponent] = as_power(all[first], first >= count);
      const auto [other_base, other_exponent] = as_power(all[second], second >= count);
      if (base != other_base || (is_whole_number(exponent) && is_whole_number(other_exponent))) continue;
      for (const std::size_t at : {second, first})
        remove(at < count ? product.above : product.below, at < count ? at : at - count);
      product.above.push_back(make(Op::pow, base, exponent + other_exponent));
      return product.formula(*node.graph);
    }
  }
  return {};
}

/// b, if `term` is its square.
Expr root_of(const Product& term) {
  if (term.number != 1 || !term.below.empty() || term.above.empty()) return {};
  const Expr first = term.above[0];
  if (term.above.size() == 2 && first == term.above[1]) return first;
  return term.above.size() == 1 && first.op() == Op::pow && first.operand(1).is(2) ? first.operand(0) : Expr{};
}

/// `sum` without its subtraction, if it is a multiple of sqrt(b^2 + c) - b with a b that `is_positive`; else empty.
Expr rationalise(const Piecewise& piecewise, Expr sum, const std::function<bool(Expr)>& is_positive) {
  for (const Product& term : terms_of(sum)) {
    for (std::size_t at = 0; at < term.above.size(); ++at) {
      const Expr root = term.above[at];
      const std::vector<Product> inner = root.op() == Op::sqrt ? terms_of(root.operand(0)) : std::vector<Product>();
      for (std::size_t k = 0; k < inner.size(); ++k) {
        const Expr b = root_of(inner[k]);
        if (b.graph == nullptr) continue;
        Product rest = term;
        remove(rest.above, at);
        const Expr multiple = rest.formula(*sum.graph);
        if (!is_identically_zero(piecewise, sum - multiple * (root - b)) || !is_positive(b)) continue;
        std::vector<Product> c = inner;
        c.erase(c.begin() + static_cast<std::ptrdiff_t>(k));
        return multiple * sum_of(*sum.graph, c) / (root + b);
      }
    }
  }
  return {};
}

/// Applies `improve` to each node, from the leaves up, until it gives an empty Expr.
template <class Improve>
Expr improved(Expr formula, const Improve& improve) {
  return rewrite({&formula, 1}, *formula.graph, [&](Expr node, std::span<const Expr> operands) {
    if (operands.empty()) return node;
    Expr image = make(node.op(), operands[0], operands[std::min<std::size_t>(1, operands.size() - 1)], operands.back());
    for (std::size_t round = 0; round < kMostParts; ++round) {
      // The graph moves the sign out of a product.
      const bool negated = image.op() == Op::neg;
      const Expr better = improve(node, negated ? image.operand(0) : image);
      if (better.graph == nullptr) break;
      image = negated ? -better : better;
    }
    return image;
  })[0];
}

}  // namespace

Expr keep_digits(const Piecewise& piecewise, Expr formula, std::vector<Expr>* changed) {
  const DigitKeeper keeper(piecewise);
  return improved(formula, [&](Expr original, Expr node) {
    const Expr better = keeper.improve(node);
    if (better.graph != nullptr && changed != nullptr) changed->push_back(original);
    return better;
  });
}

Expr rationalise_roots(const Piecewise& piecewise, Expr formula, const std::function<bool(Expr)>& is_positive) {
  return improved(formula, [&](Expr, Expr node) {
    return node.op() == Op::add || node.op() == Op::sub ? rationalise(piecewise, node, is_positive) : Expr{};
  });
}

Expr join_powers(Expr formula) {
  return improved(formula, [](Expr, Expr node) {
    return node.op() == Op::mul || node.op() == Op::div ? join_two_powers(node) : Expr{};
  });
}

}  // namespace regimap
