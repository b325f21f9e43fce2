#include "engine/formula/series.hpp"

#include <algorithm>

#include "engine/formula/calculus.hpp"

namespace regimap {
namespace {

/// Adds term(j) for j from `first` to `last`, from the middle outwards: the newest coefficients are at the ends, so
/// most of the sum need not wait for them.
template <class Term>
Expr sum_outwards(Graph& graph, int first, int last, const Term& term) {
  Expr total = graph.number(0);
  for (int distance = (last - first + 2) % 2; distance <= last - first; distance += 2) {
    total = total + term((first + last - distance) / 2);
    if (distance > 0) total = total + term((first + last + distance) / 2);
  }
  return total;
}

}  // namespace

Series::Series(std::span<const Expr> field, std::size_t first_state)
    : graph_(*field[0].graph), field_(field.begin(), field.end()), first_state_(first_state) {
  const std::vector<Expr> nodes = reachable(field);
  for (const Expr node : nodes)
    for (int i = 0; i < arity(node.op()); ++i) ++users_[node.operand(i).id];
  for (const Expr node : nodes) tail(node);
}

Expr Series::coefficient(Expr formula, int order) { return order == 0 ? formula : sum(tail(formula), order); }

bool Series::is_state(Expr node) const { return node.op() == Op::input && node.input() - first_state_ < field_.size(); }

const Series::Tail& Series::tail(Expr node) {
  if (const auto known = tails_.find(node.id); known != tails_.end()) return known->second;
  Tail& terms = tails_[node.id] = derive_tail(node);
  // A long sum with several users is cheaper added up once.
  if (terms.size() > 3 && users_[node.id] > 1) terms = single(node);
  return terms;
}

Series::Tail Series::derive_tail(Expr node) {
  const Op op = node.op();
  if (op == Op::input && node.input() - first_state_ <= field_.size()) return add_basis(Kind::node, node, {}, {}, true);
  bool moves = false;
  for (int i = 0; i < arity(op); ++i) moves = !tail(node.operand(i)).empty() || moves;
  if (!moves) return {};

  const Expr a = node.operand(0), b = node.operand(1), one = graph_.number(1);
  switch (op) {
    case Op::neg: return combine(tail(a), -one, {}, one);
    case Op::add: return combine(tail(a), one, tail(b), one);
    case Op::sub: return combine(tail(a), one, tail(b), -one);
    case Op::mul: return product_tail(node);
    case Op::select: return select_tail(node);
    case Op::div:
      if (tail(b).empty()) return combine(tail(a), 1 / b, {}, one);
      break;
    case Op::pow:
      if (!tail(b).empty()) return tail(make(Op::exp, b * make(Op::log, a)));
      break;
    default: break;
  }
  return add_basis(Kind::node, node, {}, {}, op == Op::exp && is_state(a));
}

Series::Tail Series::product_tail(Expr node) {
  const Expr a = node.operand(0), b = node.operand(1);
  if (tail(a).empty() || tail(b).empty()) return combine(tail(a), b, tail(b), a);
  const Tail left = single(a), right = single(b);
  const std::pair<std::size_t, std::size_t> key = std::minmax(left[0].basis, right[0].basis);
  Tail& convolution = convolutions_[key];
  if (convolution.empty())
    convolution =
        add_basis(Kind::convolution, node, left, right, bases_[key.first].finite && bases_[key.second].finite);
  const Expr weight = (key.first == key.second ? 2 : 1) * left[0].weight * right[0].weight;
  return combine(convolution, weight, combine(left, b, right, a), graph_.number(1));
}

Series::Tail Series::select_tail(Expr node) {
  const Expr condition = node.operand(0), zero = graph_.number(0);
  std::map<std::size_t, std::pair<Expr, Expr>> weights;
  for (const Term& term : tail(node.operand(1))) weights[term.basis] = {term.weight, zero};
  for (const Term& term : tail(node.operand(2)))
    weights.try_emplace(term.basis, zero, zero).first->second.second = term.weight;
  Tail terms, yes, no;
  for (const auto& [basis, weight] : weights) {
    if (bases_[basis].finite || weight.first == weight.second) {
      terms.push_back({basis, select(condition, weight.first, weight.second)});
    } else {
      yes.push_back({basis, weight.first});
      no.push_back({basis, weight.second});
    }
  }
  if (!yes.empty()) terms.push_back(add_basis(Kind::blend, condition, yes, no, false)[0]);
  return terms;
}

Series::Tail Series::single(Expr node) {
  if (tail(node).size() == 1) return tail(node);
  Tail& known = singles_[node.id];
  if (known.empty()) known = add_basis(Kind::sum, node, tail(node), {}, false);
  return known;
}

Series::Tail Series::add_basis(Kind kind, Expr node, Tail first, Tail second, bool finite) {
  bases_.push_back({kind, node, std::move(first), std::move(second), finite, {}});
  return {{bases_.size() - 1, graph_.number(1)}};
}

Series::Tail Series::combine(const Tail& a, Expr weight_a, const Tail& b, Expr weight_b) {
  Tail terms;
  for (const Term& term : a) terms.push_back({term.basis, weight_a * term.weight});
  for (const Term& term : b) {
    const auto same = std::find_if(terms.begin(), terms.end(), [&](const Term& t) { return t.basis == term.basis; });
    if (same == terms.end()) {
      terms.push_back({term.basis, weight_b * term.weight});
    } else {
      same->weight = same->weight + weight_b * term.weight;
    }
  }
  std::erase_if(terms, [](const Term& term) { return term.weight.is(0); });
  return terms;
}

Expr Series::sum(const Tail& terms, int order) {
  // Terms of weight one go first, to start the chain of multiply-adds; of the rest, the oldest go first.
  std::vector<std::pair<Expr, Expr>> products;
  for (const Term& term : terms)
    if (!term.weight.is(0)) products.emplace_back(term.weight, basis_coefficient(term.basis, order));
  const auto rank = [](const auto& product) { return std::pair(!product.first.is(1), product.second.id); };
  std::stable_sort(products.begin(), products.end(), [&](const auto& a, const auto& b) { return rank(a) < rank(b); });
  Expr total = graph_.number(0);
  for (const auto& [weight, value] : products) total = total + weight * value;
  return total;
}

Expr Series::basis_coefficient(std::size_t basis, int order) {
  std::vector<Expr>& known = bases_[basis].coefficients;
  while (static_cast<int>(known.size()) < order) {
    const Expr next = next_coefficient(bases_[basis], static_cast<int>(known.size()) + 1);
    known.push_back(next);
  }
  return known[order - 1];
}

Expr Series::next_coefficient(const Basis& basis, int order) {
  switch (basis.kind) {
    case Kind::sum: return sum(basis.first, order);
    case Kind::convolution: return convolve(basis.first[0].basis, basis.second[0].basis, order);
    case Kind::blend: {
      const Expr yes = sum(basis.first, order);
      return select(basis.node, yes, sum(basis.second, order));
    }
    default: return function_coefficient(basis.node, order);
  }
}

/// The part of a product's coefficient that has neither constant term in it; half of that for a square.
Expr Series::convolve(std::size_t a, std::size_t b, int order) {
  const auto term = [&](int j) {
    const Expr left = basis_coefficient(a, j);
    return left * basis_coefficient(b, order - j);
  };
  if (a != b) return sum_outwards(graph_, 1, order - 1, term);
  Expr total = order % 2 == 0 ? 0.5 * term(order / 2) : graph_.number(0);
  for (int j = (order - 1) / 2; j >= 1; --j) total = total + term(j);
  return total;
}

/// A coefficient of the time derivative of `node`.
Expr Series::rate_coefficient(Expr node, int order) {
  if (is_state(node)) return coefficient(field_[node.input() - first_state_], order);
  return (order + 1) * coefficient(node, order + 1);
}

Expr Series::function_coefficient(Expr node, int order) {
  const Expr a = node.operand(0), b = node.operand(1);
  switch (node.op()) {
    case Op::input:
      return is_state(node) ? 1.0 / order * rate_coefficient(node, order - 1) : graph_.number(order == 1 ? 1 : 0);
    case Op::div: {
      const Term divisor = single(b)[0];
      const Expr known = sum_outwards(graph_, 1, order, [&](int j) {
        const Expr left = basis_coefficient(divisor.basis, j);
        return left * coefficient(node, order - j);
      });
      return (coefficient(a, order) - divisor.weight * known) * (1 / b);
    }
    case Op::sqrt: return power_coefficient(node, graph_.number(0.5), order);
    case Op::pow: return power_coefficient(node, b, order);
    default: {
      const Expr factor = slope(node);
      return 1.0 / order * sum_outwards(graph_, 0, order - 1, [&](int j) {
               const Expr left = rate_coefficient(a, j);
               return left * coefficient(factor, order - 1 - j);
             });
    }
  }
}

Expr Series::power_coefficient(Expr node, Expr exponent, int order) {
  const Expr base = node.operand(0), zero = graph_.number(0);
  const Expr total = sum_outwards(graph_, 0, order - 1, [&](int j) {
    const Expr left = ((order - j) * exponent + -j) * coefficient(base, order - j);
    return left * coefficient(node, j);
  });
  // The recurrence divides by the base, which is harmless if that stays at zero.
  Expr vanishes = make(Op::equal, base, zero);
  for (int j = 1; j <= order; ++j)
    vanishes = make(Op::logical_and, vanishes, make(Op::equal, coefficient(base, j), zero));
  return select(vanishes, zero, 1.0 / order * total * (1 / base));
}

}  // namespace regimap
