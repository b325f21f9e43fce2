#include "engine/formula/graph.hpp"

#include <algorithm>
#include <bit>
#include <cmath>

#include "engine/formula/arithmetic.hpp"

namespace regimap {
namespace {

bool is_condition(Expr e) {
  const Op op = e.op();
  return op == Op::logical_not || (op >= Op::less && op <= Op::logical_or);
}

Expr simplify_logic(Op op, Expr a, Expr b) {
  Graph& graph = *a.graph;
  if (b.op() == Op::number) std::swap(a, b);
  if (a.op() != Op::number) return {};
  if (a.is(0) == (op == Op::logical_and)) return graph.number(a.is(0) ? 0 : 1);
  return is_condition(b) ? b : Expr{};
}

Expr simplify_product(Expr a, Expr b) {
  if (b.op() == Op::number) std::swap(a, b);
  if (a.is(0)) return a;
  if (a.is(1)) return b;
  if (a.is(-1)) return -b;
  if (a.op() == Op::neg) return -(a.operand(0) * b);
  if (b.op() == Op::neg) return -(a * b.operand(0));
  return {};
}

/// An exactly equal, simpler form, or an empty Expr.
Expr simplify(Op op, Expr a, Expr b, Expr c) {
  Graph& graph = *a.graph;
  switch (op) {
    case Op::neg: return a.op() == Op::neg ? a.operand(0) : Expr{};
    case Op::abs:
      if (a.op() == Op::abs || a.op() == Op::exp) return a;
      return a.op() == Op::neg ? make(Op::abs, a.operand(0)) : Expr{};
    case Op::add:
      if (a.is(0) || b.is(0)) return a.is(0) ? b : a;
      if (b.op() == Op::neg) return a - b.operand(0);
      return a.op() == Op::neg ? b - a.operand(0) : Expr{};
    case Op::sub:
      if (a == b) return graph.number(0);
      if (a.is(0) || b.is(0)) return a.is(0) ? -b : a;
      return b.op() == Op::neg ? a + b.operand(0) : Expr{};
    case Op::mul: return simplify_product(a, b);
    case Op::div: return a.is(0) || b.is(1) ? a : Expr{};
    case Op::pow: return b.is(1) ? a : b.is(0) ? graph.number(1) : Expr{};
    case Op::min:
    case Op::max: return a == b ? a : Expr{};
    case Op::logical_and:
    case Op::logical_or: return simplify_logic(op, a, b);
    case Op::select:
      if (a.op() == Op::number) return a.is(0) ? c : b;
      return b == c ? b : Expr{};
    default: return {};
  }
}

}  // namespace

double apply(Op op, double a, double b, double c) { return arithmetic(op, a, b, c); }

Op Expr::op() const { return graph->nodes_[id].op; }
Expr Expr::operand(int which) const { return {graph, graph->nodes_[id].operands[which]}; }
double Expr::number() const { return std::bit_cast<double>(graph->nodes_[id].payload); }
std::size_t Expr::input() const { return graph->nodes_[id].payload; }

std::size_t Graph::Hash::operator()(const Node& node) const {
  std::uint64_t hash = node.payload + static_cast<std::uint64_t>(node.op);
  for (const std::uint32_t operand : node.operands) hash = std::rotl(hash * 0x9e3779b97f4a7c15U, 29) + operand;
  return hash;
}

Expr Graph::intern(const Node& node) {
  const auto [entry, added] = ids_.try_emplace(node, nodes_.size());
  if (added) nodes_.push_back(node);
  return {this, entry->second};
}

Expr Graph::number(double value) {
  return intern({Op::number, {}, std::bit_cast<std::uint64_t>(value == 0 ? 0.0 : value)});
}

Expr Graph::input(std::size_t index) { return intern({Op::input, {}, index}); }

Expr Graph::make(Op op, Expr a, Expr b, Expr c) {
  const Expr operands[] = {a, b, c};
  double values[3] = {};
  int known = 0;
  for (; known < arity(op) && operands[known].op() == Op::number; ++known) values[known] = operands[known].number();
  if (known == arity(op)) return number(apply(op, values[0], values[1], values[2]));
  if (const Expr simpler = simplify(op, a, b, c); simpler.graph != nullptr) return simpler;
  if ((op == Op::add || op == Op::mul) && b.id < a.id) std::swap(a, b);
  return intern({op, {a.id, arity(op) > 1 ? b.id : 0, arity(op) > 2 ? c.id : 0}, 0});
}

std::vector<Expr> reachable(std::span<const Expr> roots) {
  if (roots.empty()) return {};
  // The marks are cleared one by one, so that a small formula in a large graph costs little.
  thread_local std::vector<bool> seen;
  std::vector<Expr> found;
  const auto visit = [&](Expr node) {
    if (node.id >= seen.size()) seen.resize(2 * std::size_t{node.id} + 1);
    if (!seen[node.id]) found.push_back(node);
    seen[node.id] = true;
  };
  for (const Expr root : roots) visit(root);
  for (std::size_t next = 0; next < found.size();) {
    const Expr node = found[next++];
    for (int i = 0; i < arity(node.op()); ++i) visit(node.operand(i));
  }
  for (const Expr node : found) seen[node.id] = false;
  std::sort(found.begin(), found.end(), [](Expr a, Expr b) { return a.id < b.id; });
  return found;
}

std::vector<std::size_t> inputs_of(Expr root) {
  std::vector<std::size_t> inputs;
  for (const Expr node : reachable({&root, 1}))
    if (node.op() == Op::input) inputs.push_back(node.input());
  std::sort(inputs.begin(), inputs.end());
  return inputs;
}

std::vector<Expr> rewrite(std::span<const Expr> roots, Graph& target, const Rule& rule) {
  const std::vector<Expr> nodes = reachable(roots);
  std::vector<Expr> images;
  images.reserve(nodes.size());
  const auto image_of = [&](Expr node) {
    // An operand is most often one of the last few nodes.
    std::size_t reach = 4;
    while (reach < images.size() && nodes[images.size() - reach].id > node.id) reach *= 8;
    const auto end = nodes.begin() + static_cast<std::ptrdiff_t>(images.size());
    const auto from = end - static_cast<std::ptrdiff_t>(std::min(reach, images.size()));
    return images[std::ranges::lower_bound(from, end, node.id, {}, &Expr::id) - nodes.begin()];
  };
  for (const Expr node : nodes) {
    const auto count = static_cast<std::size_t>(arity(node.op()));
    Expr operands[3];
    for (int i = 0; i < arity(node.op()); ++i) operands[i] = image_of(node.operand(i));
    Expr image = rule(node, {operands, count});
    if (image.graph == nullptr) {
      image = node.op() == Op::number  ? target.number(node.number())
              : node.op() == Op::input ? target.input(node.input())
                                       : target.make(node.op(), operands[0], operands[1], operands[2]);
    }
    images.push_back(image);
  }
  std::vector<Expr> result;
  result.reserve(roots.size());
  for (const Expr root : roots) result.push_back(image_of(root));
  return result;
}

std::vector<Expr> substitute(std::span<const Expr> roots, const std::unordered_map<std::size_t, Expr>& values) {
  if (roots.empty()) return {};
  return rewrite(roots, *roots[0].graph, [&](Expr node, std::span<const Expr>) {
    const auto value = node.op() == Op::input ? values.find(node.input()) : values.end();
    return value == values.end() ? Expr{} : value->second;
  });
}

}  // namespace regimap
