// Formulas as one graph in which equal subexpressions are one node.
#pragma once

#include <cstdint>
#include <functional>
#include <span>
#include <unordered_map>
#include <vector>

namespace regimap {

/// Conditions are numbers too: 1 if true, 0 if false. The second operand of `exprel` (special.hpp) and of `table`
/// (data_table.hpp) is always a number.
// clang-format off
enum class Op : std::uint8_t {
  number, input,
  neg, exp, log, sqrt, sin, cos, tan, tanh, atan, asin, acos, asinh, acosh, atanh, erf, expm1, log1p, logistic,
  abs, floor, logical_not,
  add, sub, mul, div, pow, exprel, table, min, max, less, less_equal, equal, logical_and, logical_or,
  select, clamp,
};
// clang-format on

constexpr int arity(Op op) { return op <= Op::input ? 0 : op <= Op::logical_not ? 1 : op <= Op::logical_or ? 2 : 3; }

/// Whether `op` is a smooth function of its first operand alone, whose derivative is slope() in calculus.hpp.
constexpr bool is_smooth_function(Op op) { return (op >= Op::exp && op <= Op::logistic) || op == Op::exprel; }

/// The value of one operation on numbers.
double apply(Op op, double a, double b, double c);

class Graph;

/// A node of a graph, which must outlive it. Operands always have smaller ids than their users.
struct Expr {
  Graph* graph = nullptr;
  std::uint32_t id = 0;

  Op op() const;
  Expr operand(int which) const;
  double number() const;
  std::size_t input() const;
  bool is(double value) const { return op() == Op::number && number() == value; }
  bool operator==(const Expr&) const = default;
};

/// Not safe to extend from several threads; a Tape made from it is independent of it.
class Graph {
 public:
  Graph() = default;
  Graph(const Graph&) = delete;
  Graph& operator=(const Graph&) = delete;

  Expr number(double value);
  Expr input(std::size_t index);
  /// Folds constants and drops neutral operands, but never reorders a sum.
  Expr make(Op op, Expr a, Expr b = {}, Expr c = {});
  std::size_t size() const { return nodes_.size(); }

 private:
  friend struct Expr;
  struct Node {
    Op op;
    std::uint32_t operands[3];
    std::uint64_t payload;
    bool operator==(const Node&) const = default;
  };
  struct Hash {
    std::size_t operator()(const Node& node) const;
  };
  Expr intern(const Node& node);

  std::vector<Node> nodes_;
  std::unordered_map<Node, std::uint32_t, Hash> ids_;
};

inline Expr make(Op op, Expr a, Expr b = {}, Expr c = {}) { return a.graph->make(op, a, b, c); }
inline Expr select(Expr condition, Expr yes, Expr no) { return make(Op::select, condition, yes, no); }
inline Expr operator-(Expr a) { return make(Op::neg, a); }
inline Expr operator+(Expr a, Expr b) { return make(Op::add, a, b); }
inline Expr operator-(Expr a, Expr b) { return make(Op::sub, a, b); }
inline Expr operator*(Expr a, Expr b) { return make(Op::mul, a, b); }
inline Expr operator/(Expr a, Expr b) { return make(Op::div, a, b); }
inline Expr operator+(Expr a, double b) { return a + a.graph->number(b); }
inline Expr operator-(double a, Expr b) { return b.graph->number(a) - b; }
inline Expr operator*(double a, Expr b) { return b.graph->number(a) * b; }
inline Expr operator/(double a, Expr b) { return b.graph->number(a) / b; }

/// Every node that `roots` depend on, themselves included, operands first.
std::vector<Expr> reachable(std::span<const Expr> roots);

/// The inputs that `root` reads, in rising order.
std::vector<std::size_t> inputs_of(Expr root);

/// Gives the new form of `node` from the new forms of its operands, or an empty Expr to keep the operation.
using Rule = std::function<Expr(Expr node, std::span<const Expr> operands)>;

/// Rebuilds `roots` in `target`, which may be their own graph, from the leaves up.
std::vector<Expr> rewrite(std::span<const Expr> roots, Graph& target, const Rule& rule);

/// `roots` with the inputs named in `values` replaced.
std::vector<Expr> substitute(std::span<const Expr> roots, const std::unordered_map<std::size_t, Expr>& values);

}  // namespace regimap
