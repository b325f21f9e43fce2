#include "engine/formula/series.hpp"

#include <algorithm>

#include "engine/formula/calculus.hpp"

namespace regimap {
namespace {

/// A longer sum becomes a series of its own, so that copying tails takes linear time in the length of a sum.
constexpr std::size_t kLongestTail = 24;

/// term(j) for j from `first` to `last`, from the middle outwards: the newest coefficients are at the ends, so most of
/// their sum need not wait for them.
template <class Term>
std::vector<Product> outwards(int first, int last, const Term& term) {
  std::vector<Product> products;
  for (int distance = (last - first + 2) % 2; distance <= last - first; distance += 2) {
    products.push_back(term((first + last - distance) / 2));
    if (distance > 0) products.push_back(term((first + last + distance) / 2));
  }
  return products;
}

/// Op::exprel in plain arithmetic. A series needs a derivative of it for each order, and integration by parts gives
/// them all from one exponential: upwards far from zero, and downwards near it, where that damps the errors.
Expr exprel_by_parts(Expr node) {
  constexpr int kTopOrder = 32;  // above any order of a step, so that the rough start is forgotten
  constexpr double kNear = 2;
  const Expr u = node.operand(0), exponential = make(Op::exp, u), reciprocal = 1 / u;
  const auto order = static_cast<int>(node.operand(1).number());
  Expr upwards = (exponential + -1) * reciprocal, downwards = exponential / (u + (kTopOrder + 1));
  for (int k = 1; k <= order; ++k) upwards = (exponential - k * upwards) * reciprocal;
  for (int k = kTopOrder; k > order; --k) downwards = 1.0 / k * (exponential - u * downwards);
  return select(make(Op::less, make(Op::abs, u), u.graph->number(kNear)), downwards, upwards);
}

}  // namespace

Expr chain_of_products(std::span<const Product> products, Expr scale) {
  Expr total = scale.graph->number(0);
  for (const auto& [left, right] : products) total = total + left * right;
  return scale * total;
}

Series::Series(std::span<const Expr> field, std::size_t first_state, AddUp add_up)
    : graph_(*field[0].graph),
      field_(field.begin(), field.end()),
      first_state_(first_state),
      add_up_(std::move(add_up)) {
  for (const Expr node : reachable(field))
    for (int i = 0; i < arity(node.op()); ++i) ++users_[node.operand(i).id];
  enrol(field);
}

void Series::enrol(std::span<const Expr> formulas) {
  const std::size_t first = bases_.size();
  for (const Expr node : reachable(formulas)) tail(node);
  for (std::size_t basis = first; basis < bases_.size(); ++basis) enrolled_.push_back(basis);
}

Expr Series::coefficient(Expr formula, int order) {
  if (order == 0) return formula;
  if (!tails_.contains(formula.id)) enrol({&formula, 1});
  // Order by order and operands first, so that the depth of the recursion does not grow with that of the formulas.
  expanded_.resize(std::max<std::size_t>(expanded_.size(), order + 1));
  for (int power = 1; power <= order; ++power)
    for (std::size_t& next = expanded_[power]; next < enrolled_.size(); ++next)
      basis_coefficient(enrolled_[next], power);
  return node_coefficient(formula, order);
}

Expr Series::node_coefficient(Expr node, int order) {
  if (order == 0) return node.op() == Op::exprel && !node.operand(1).is(0) ? exprel_by_parts(node) : node;
  const std::uint64_t key = std::uint64_t{node.id} << 8U | static_cast<unsigned>(order);
  if (const auto known = coefficients_.find(key); known != coefficients_.end()) return known->second;
  const Expr value = sum(tail(node), order);
  return coefficients_[key] = value;
}

bool Series::is_state(Expr node) const { return node.op() == Op::input && node.input() - first_state_ < field_.size(); }

const Series::Tail& Series::tail(Expr node) {
  if (const auto known = tails_.find(node.id); known != tails_.end()) return known->second;
  Tail& terms = tails_[node.id] = derive_tail(node);
  // A sum with several users is cheaper added up once, if that saves more terms than the two that a new series costs.
  const int saved = (static_cast<int>(terms.size()) - 1) * (users_[node.id] - 1);
  if (terms.size() > kLongestTail || (terms.size() > 2 && saved > 2)) terms = single(node);
  return terms;
}

Series::Tail Series::derive_tail(Expr node) {
  const Op op = node.op();
  if (is_state(node) && field_[node.input() - first_state_].is(0)) return {};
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

Expr Series::add_up(std::vector<Product> products, Expr scale) {
  std::erase_if(products, [](const Product& product) { return product.left.is(0) || product.right.is(0); });
  const bool trivial =
      products.empty() || (products.size() == 1 && (products[0].left.is(1) || products[0].right.is(1)));
  return trivial ? chain_of_products(products, scale) : add_up_(products, scale);
}

Expr Series::sum(const Tail& terms, int order) {
  // Terms of weight one go first, to start the chain of multiply-adds. Convolutions are next, being known earliest.
  const auto rank = [&](const Term& term) {
    return std::tuple(!term.weight.is(1), bases_[term.basis].kind != Kind::convolution, term.basis);
  };
  Tail sorted = terms;
  std::ranges::sort(sorted, {}, rank);
  std::vector<Product> products;
  for (const Term& term : sorted)
    if (!term.weight.is(0)) products.push_back({term.weight, basis_coefficient(term.basis, order)});
  return add_up(std::move(products), graph_.number(1));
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
  const auto term = [&](int j) { return Product{basis_coefficient(a, j), basis_coefficient(b, order - j)}; };
  if (a != b) return add_up(outwards(1, order - 1, term), graph_.number(1));
  std::vector<Product> products;
  if (order % 2 == 0) products.push_back({0.5 * basis_coefficient(a, order / 2), basis_coefficient(a, order / 2)});
  for (int j = (order - 1) / 2; j >= 1; --j) products.push_back(term(j));
  return add_up(std::move(products), graph_.number(1));
}

/// A coefficient of the time derivative of `node`.
Expr Series::rate_coefficient(Expr node, int order) {
  if (is_state(node)) return node_coefficient(field_[node.input() - first_state_], order);
  return (order + 1) * node_coefficient(node, order + 1);
}

Expr Series::function_coefficient(Expr node, int order) {
  const Expr a = node.operand(0), b = node.operand(1), one = graph_.number(1);
  switch (node.op()) {
    case Op::input:
      return is_state(node) ? 1.0 / order * rate_coefficient(node, order - 1) : graph_.number(order == 1 ? 1 : 0);
    case Op::div: {
      const Term divisor = single(b)[0];
      const auto term = [&](int j) {
        return Product{basis_coefficient(divisor.basis, j), node_coefficient(node, order - j)};
      };
      const Expr known = add_up(outwards(1, order, term), one);
      const Product dividend{one, node_coefficient(a, order)}, correction{-divisor.weight, known};
      return add_up({dividend, correction}, 1 / b);
    }
    case Op::sqrt: return power_coefficient(node, graph_.number(0.5), order);
    case Op::pow: return power_coefficient(node, b, order);
    default: {
      const Expr factor = slope(node), scale = graph_.number(1.0 / order);
      const auto term = [&](int j) { return Product{rate_coefficient(a, j), node_coefficient(factor, order - 1 - j)}; };
      return add_up(outwards(0, order - 1, term), scale);
    }
  }
}

/// From base * power' = exponent * base' * power.
Expr Series::power_coefficient(Expr node, Expr exponent, int order) {
  const Expr base = node.operand(0), zero = graph_.number(0), share = graph_.number(1.0 / order);
  const auto term = [&](int j) {
    const Expr weight = (order - j) * exponent + -j;
    return Product{weight * node_coefficient(base, order - j), node_coefficient(node, j)};
  };
  const Expr total = add_up(outwards(0, order - 1, term), share);
  // The recurrence divides by the base, which is harmless if that stays at zero.
  Expr vanishes = make(Op::equal, base, zero);
  for (int j = 1; j <= order; ++j)
    vanishes = make(Op::logical_and, vanishes, make(Op::equal, node_coefficient(base, j), zero));
  return select(vanishes, zero, total * (1 / base));
}

}  // namespace regimap
