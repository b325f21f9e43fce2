#include "engine/formula/calculus.hpp"

#include <numbers>
#include <unordered_set>

#include "engine/formula/data_table.hpp"
#include "engine/formula/jacobian.hpp"
#include "engine/formula/rounding.hpp"
#include "engine/formula/tape.hpp"

namespace regimap {
namespace {

/// Picks from `d` the entry for the operand that a piecewise node currently equals.
Expr pick(Expr node, std::span<const Expr> d) {
  const Expr a = node.operand(0), b = node.operand(1);
  switch (node.op()) {
    case Op::min: return select(make(Op::less, a, b), d[0], d[1]);
    case Op::max: return select(make(Op::less, b, a), d[0], d[1]);
    case Op::clamp: return select(make(Op::less, a, b), d[1], select(make(Op::less, node.operand(2), a), d[2], d[0]));
    default: return select(a, d[1], d[2]);
  }
}

Expr chain_rule(Expr node, std::span<const Expr> d) {
  const Expr zero = node.graph->number(0), a = node.operand(0), b = node.operand(1);
  if (is_smooth_function(node.op()) || node.op() == Op::table) return d[0].is(0) ? zero : slope(node) * d[0];
  switch (node.op()) {
    case Op::neg: return -d[0];
    case Op::abs: return select(make(Op::less, a, zero), -d[0], d[0]);
    case Op::add: return d[0] + d[1];
    case Op::sub: return d[0] - d[1];
    case Op::mul: return d[0] * b + a * d[1];
    case Op::div: return (d[0] - node * d[1]) / b;
    case Op::pow: return b * make(Op::pow, a, b + -1) * d[0] + node * make(Op::log, a) * d[1];
    case Op::min:
    case Op::max:
    case Op::clamp:
    case Op::select: return pick(node, d);
    default: return zero;
  }
}

Expr magnitude_rule(Expr node, std::span<const Expr> m) {
  const Expr own = make(Op::abs, node);
  switch (node.op()) {
    case Op::neg:
    case Op::abs: return m[0];
    case Op::add:
    case Op::sub: return m[0] + m[1];
    case Op::mul: return m[0] * m[1];
    case Op::div: return m[0] / make(Op::abs, node.operand(1));
    case Op::log: return own + 1;
    case Op::sqrt: return make(Op::sqrt, m[0]);
    case Op::pow: return make(Op::max, make(Op::pow, m[0], node.operand(1)), own);
    case Op::exp: return own;
    // These have infinite slopes where their values are finite.
    case Op::asin:
    case Op::acos:
    case Op::acosh: return own + m[0];
    case Op::min:
    case Op::max:
    case Op::clamp:
    case Op::select: return pick(node, m);
    default: return is_smooth_function(node.op()) ? own + make(Op::abs, slope(node)) * m[0] : own;
  }
}

}  // namespace

Expr slope(Expr node) {
  const Expr a = node.operand(0);
  switch (node.op()) {
    case Op::exp: return node;
    case Op::log: return 1 / a;
    case Op::sqrt: return 0.5 / node;
    case Op::sin: return make(Op::cos, a);
    case Op::cos: return -make(Op::sin, a);
    case Op::tan: return node * node + 1;
    case Op::tanh: return 1 - node * node;
    case Op::asin: return 1 / make(Op::sqrt, (1 - a) * (a + 1));
    case Op::acos: return -1 / make(Op::sqrt, (1 - a) * (a + 1));
    case Op::asinh: return 1 / make(Op::sqrt, a * a + 1);
    case Op::acosh: return 1 / make(Op::sqrt, (a + -1) * (a + 1));
    case Op::atanh: return 1 / ((1 - a) * (a + 1));
    case Op::erf: return 2 * std::numbers::inv_sqrtpi * make(Op::exp, -(a * a));
    case Op::expm1: return make(Op::exp, a);
    case Op::log1p: return 1 / (a + 1);
    case Op::logistic: return node * make(Op::logistic, -a);
    case Op::exprel: return make(Op::exprel, a, node.operand(1) + 1);
    case Op::table: return table_slope(node);
    default: return 1 / (a * a + 1);
  }
}

std::vector<Expr> rates_along(std::span<const Expr> roots, const std::unordered_map<std::size_t, Expr>& velocity) {
  if (roots.empty()) return {};
  return rewrite(roots, *roots[0].graph, [&](Expr node, std::span<const Expr> d) {
    if (!d.empty()) return chain_rule(node, d);
    const auto rate = node.op() == Op::input ? velocity.find(node.input()) : velocity.end();
    return rate == velocity.end() ? node.graph->number(0) : rate->second;
  });
}

std::vector<Expr> derivatives(std::span<const Expr> roots, std::size_t input) {
  if (roots.empty()) return {};
  return rates_along(roots, {{input, roots[0].graph->number(1)}});
}

std::vector<Expr> jacobian(std::span<const Expr> roots, std::size_t first_input, std::size_t count) {
  if (roots.empty()) return {};
  const Expr zero = roots[0].graph->number(0), one = roots[0].graph->number(1);
  const std::vector<Expr> nodes = reachable(roots);
  const Tape tape(roots);  // for the places of the operands among the nodes
  std::vector<Expr> entries, d(nodes.size());
  for (std::size_t input = first_input; input < first_input + count; ++input) {
    for (std::size_t at = 0; at < nodes.size(); ++at) {
      const auto [op, a, b, c, number] = tape.instructions()[at];
      const int operands = arity(op);
      const Expr rates[] = {operands > 0 ? d[a] : zero, operands > 1 ? d[b] : zero, operands > 2 ? d[c] : zero};
      if (rates[0] == zero && rates[1] == zero && rates[2] == zero) {
        d[at] = op == Op::input && a == input ? one : zero;
      } else {
        d[at] = (op == Op::add || op == Op::sub) && rates[1] == zero ? rates[0] : chain_rule(nodes[at], rates);
      }
    }
    for (const std::uint32_t output : tape.outputs()) entries.push_back(d[output]);
  }
  return entries;
}

Expr derivative(Expr root, std::size_t input) { return derivatives({&root, 1}, input)[0]; }

std::vector<Expr> magnitudes(std::span<const Expr> roots, const std::function<Expr(Expr)>& known) {
  if (roots.empty()) return {};
  return rewrite(roots, *roots[0].graph, [&](Expr node, std::span<const Expr> m) {
    const Expr given = known(node);
    return given.graph != nullptr ? given : magnitude_rule(node, m);
  });
}

std::vector<Expr> error_scales(std::span<const Expr> roots, double error, const std::function<Expr(Expr)>& known) {
  if (roots.empty()) return {};
  // Nodes whose scale can exceed their value. With any other for a factor, the plain product is right, and cheaper.
  std::unordered_set<std::uint32_t> inflated;
  return rewrite(roots, *roots[0].graph, [&](Expr node, std::span<const Expr> m) {
    const Op op = node.op();
    const auto is_inflated = [&](int which) { return inflated.contains(node.operand(which).id); };
    const auto value = [&](int which) { return make(Op::abs, node.operand(which)); };
    Expr scale = known(node);
    if (scale.graph == nullptr && op == Op::mul && is_inflated(0) && is_inflated(1)) {
      scale = make(Op::max, m[0] * (value(1) + error * m[1]), value(0) * m[1]);
    } else if (scale.graph == nullptr && op == Op::pow && is_inflated(0)) {
      const Expr linear = m[0] * make(Op::pow, value(0) + error * m[0], node.operand(1) + -1);
      scale = make(Op::max, make(Op::min, make(Op::pow, m[0], node.operand(1)), linear), make(Op::abs, node));
    } else if (scale.graph == nullptr) {
      scale = magnitude_rule(node, m);
      const bool scales = op == Op::neg || op == Op::mul || op == Op::div || op == Op::pow || op == Op::sqrt;
      if (scales && !is_inflated(0) && (op != Op::mul || !is_inflated(1))) return scale;
    }
    if (scale != make(Op::abs, node)) inflated.insert(node.id);
    return scale;
  });
}

std::optional<Expr> quotient(Expr formula, Expr factor) {
  Graph& graph = *formula.graph;
  std::unordered_map<std::uint32_t, Expr> done{{factor.id, graph.number(1)}, {graph.number(0).id, graph.number(0)}};
  for (const Expr node : reachable({&formula, 1})) {
    const auto has = [&](int which) { return done.contains(node.operand(which).id); };
    const auto part = [&](int which) { return done.at(node.operand(which).id); };
    const Expr a = node.operand(0), b = node.operand(1);
    const Op op = node.op();
    if (op == Op::neg && has(0)) {
      done.emplace(node.id, -part(0));
    } else if ((op == Op::add || op == Op::sub) && has(0) && has(1)) {
      done.emplace(node.id, make(op, part(0), part(1)));
    } else if ((op == Op::mul || op == Op::div) && has(0)) {
      done.emplace(node.id, make(op, part(0), b));
    } else if (op == Op::mul && has(1)) {
      done.emplace(node.id, a * part(1));
    } else if (op == Op::pow && has(0) && b.op() == Op::number && b.number() >= 1) {
      done.emplace(node.id, part(0) * make(Op::pow, a, b + -1));
    } else if (op == Op::select && has(1) && has(2)) {
      done.emplace(node.id, select(a, part(1), part(2)));
    }
  }
  const auto found = done.find(formula.id);
  return found == done.end() ? std::nullopt : std::optional(found->second);
}

}  // namespace regimap
