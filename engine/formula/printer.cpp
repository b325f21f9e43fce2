#include "engine/formula/printer.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <numbers>

#include "engine/formula/data_table.hpp"
#include "engine/formula/functions.hpp"

namespace regimap {
namespace {

/// How tightly a piece of text binds, as in the parser.
enum Level : std::uint8_t { kOr, kAnd, kNot, kComparison, kSum, kProduct, kSign, kPower, kOperand };

struct Infix {
  Op op;
  std::string_view sign;
  Level own, left, right;
};

constexpr Infix kInfixes[] = {
    {Op::logical_or, " or ", kOr, kOr, kAnd},     {Op::logical_and, " and ", kAnd, kAnd, kNot},
    {Op::less, " < ", kComparison, kSum, kSum},   {Op::less_equal, " <= ", kComparison, kSum, kSum},
    {Op::equal, " == ", kComparison, kSum, kSum}, {Op::add, " + ", kSum, kSum, kProduct},
    {Op::sub, " - ", kSum, kSum, kProduct},       {Op::mul, "*", kProduct, kProduct, kSign},
    {Op::div, "/", kProduct, kProduct, kSign},    {Op::pow, "^", kPower, kOperand, kSign},
};

const Infix* find_infix(Op op) {
  for (const Infix& infix : kInfixes)
    if (infix.op == op) return &infix;
  return nullptr;
}

Level level_of(Expr node) {
  if (const Infix* infix = find_infix(node.op())) return infix->own;
  if (node.op() == Op::logical_not) return kNot;
  // The graph moves a sign out of a product, so -a*b reads back as -(a*b).
  if (node.op() == Op::neg && node.operand(0).op() == Op::mul) return kProduct;
  return node.op() == Op::neg || (node.op() == Op::number && node.number() < 0) ? kSign : kOperand;
}

/// Text to write, or a node that may go without parentheses if it binds at `least` so tightly.
struct Piece {
  std::string_view text = {};
  Expr node = {};
  Level least = kOr;
};

std::vector<Piece> infix_pieces(Expr node, const Infix& infix) {
  Expr left = node.operand(0), right = node.operand(1);
  if (node.op() == Op::add || node.op() == Op::mul) {
    // The graph has forgotten their order, so take the one that reads best: 2*x, x + 1, a*b*c.
    const bool number_astray = (node.op() == Op::mul ? right : left).op() == Op::number;
    const bool saves_parentheses = level_of(right) == infix.own && level_of(left) != infix.own;
    if (saves_parentheses || (number_astray && level_of(left) != infix.own)) std::swap(left, right);
  }
  return {{{}, left, infix.left}, {infix.sign}, {{}, right, infix.right}};
}

/// The engine brings in two functions that model files cannot call.
std::string_view name_of(Expr call) {
  if (call.op() == Op::table) return table_of(call.operand(1).number()).name;
  for (const Function& function : functions())
    if (function.op == call.op()) return function.name;
  return call.op() == Op::logistic ? "logistic" : "exprel";
}

std::vector<Piece> pieces_of(Expr node) {
  if (const Infix* infix = find_infix(node.op())) return infix_pieces(node, *infix);
  if (node.op() == Op::logical_not) return {{"not "}, {{}, node.operand(0), kNot}};
  if (node.op() == Op::neg) return {{"-"}, {{}, node.operand(0), level_of(node)}};
  std::vector<Piece> pieces{{name_of(node)}};
  for (int i = 0; i < (node.op() == Op::table ? 1 : arity(node.op())); ++i)
    pieces.insert(pieces.end(), {{i == 0 ? "(" : ", "}, {{}, node.operand(i)}});
  pieces.push_back({")"});
  return pieces;
}

std::string leaf_text(Expr leaf, std::span<const std::string> input_names) {
  if (leaf.op() == Op::number) return leaf.is(std::numbers::pi) ? "pi" : fmt::format("{}", leaf.number());
  return leaf.input() < input_names.size() ? input_names[leaf.input()] : fmt::format("_{}", leaf.input());
}

}  // namespace

std::string to_text(Expr formula, std::span<const std::string> input_names, std::size_t max_length) {
  std::string text;
  // A stack of its own, since a long sum is as deep as it is long.
  std::vector<Piece> pending{{{}, formula}};
  while (!pending.empty() && text.size() <= max_length) {
    const Piece piece = pending.back();
    pending.pop_back();
    if (piece.node.graph == nullptr) {
      text += piece.text;
    } else if (level_of(piece.node) < piece.least) {
      pending.insert(pending.end(), {{")"}, {{}, piece.node}, {"("}});
    } else if (arity(piece.node.op()) == 0) {
      text += leaf_text(piece.node, input_names);
    } else {
      const std::vector<Piece> pieces = pieces_of(piece.node);
      pending.insert(pending.end(), pieces.rbegin(), pieces.rend());
    }
  }
  if (text.size() <= max_length) return text;
  while (max_length > 0 && (text[max_length] & 0xC0) == 0x80) --max_length;  // not inside a UTF-8 character
  return text.substr(0, max_length) + "...";
}

}  // namespace regimap
