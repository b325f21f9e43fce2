#include "engine/model/structure/rational_form.hpp"

#include <algorithm>
#include <cmath>

#include "engine/formula/calculus.hpp"
#include "engine/formula/tape.hpp"

namespace regimap {
namespace {

/// Two arrangements of one short formula differ by a few roundings.
constexpr double kRearranged = 1e-14;

}  // namespace

double pseudo_random(std::uint64_t key, std::uint64_t sample) {
  std::uint64_t bits = (key + 1) * 0x9e3779b97f4a7c15U + sample * 0xd1b54a32d192ed03U;
  bits = (bits ^ (bits >> 31U)) * 0xbf58476d1ce4e5b9U;
  return static_cast<double>((bits ^ (bits >> 29U)) >> 11U) * 0x1p-53;
}

RationalForm::RationalForm(const Piecewise& piecewise, std::size_t first_variable)
    : piecewise_(piecewise), first_variable_(first_variable), input_count_(piecewise.input_count()) {}

Expr RationalForm::operator()(Expr formula) {
  return rewrite({&formula, 1}, graph_, [this](Expr node, auto operands) { return replace(node, operands, true); })[0];
}

RationalForm::Facts RationalForm::facts(Expr image) {
  while (facts_.size() <= image.id) {
    const Expr node{&graph_, static_cast<std::uint32_t>(facts_.size())};
    Facts next;
    double samples[3] = {};
    for (int i = 0; i < arity(node.op()); ++i) {
      next.varies = next.varies || facts_[node.operand(i).id].varies;
      samples[i] = facts_[node.operand(i).id].sample;
    }
    next.sample = node.op() == Op::number ? node.number() : apply(node.op(), samples[0], samples[1], samples[2]);
    // A constant is known by its place, since a switch of parameters may equal another at most points.
    const bool opaque = node.op() > Op::neg && (node.op() < Op::add || node.op() > Op::div) && !next.varies;
    if (opaque) next.sample = 0.5 + pseudo_random(node.id, 1);
    if (node.op() == Op::input) next = {node.input() >= first_variable_, 0.5 + pseudo_random(node.input(), 0)};
    facts_.push_back(next);
  }
  return facts_[image.id];
}

Expr RationalForm::replace(Expr node, std::span<const Expr> operands, bool mix) {
  if (std::none_of(operands.begin(), operands.end(), [this](Expr operand) { return facts(operand).varies; })) return {};
  const auto truth = [&](int which) {
    const Expr condition = operands[which];
    return facts(condition).varies ? condition : make(Op::logical_not, make(Op::logical_not, condition));
  };
  switch (node.op()) {
    case Op::neg:
    case Op::add:
    case Op::sub:
    case Op::mul:
    case Op::div: return {};
    case Op::pow:
      if (operands[1].op() == Op::number && operands[1].number() == std::round(operands[1].number())) return {};
      break;
    case Op::select:
      if (!facts(operands[0]).varies) return {};
      return operands[0] * operands[1] + (1 - operands[0]) * operands[2];
    case Op::logical_not: return 1 - operands[0];
    case Op::logical_and: return truth(0) * truth(1);
    case Op::logical_or: return 1 - (1 - truth(0)) * (1 - truth(1));
    case Op::less:
    case Op::less_equal:
      if (const Expr mixture = mix ? mixture_of_sides(node) : Expr{}; mixture.graph != nullptr) return mixture;
      break;
    default: break;
  }
  return variable_for(node.op(), operands);
}

/// For a comparison that reads one side and nothing else that moves. The side's input becomes the share of side 1.
Expr RationalForm::mixture_of_sides(Expr comparison) {
  std::vector<std::size_t> read = inputs_of(comparison);
  std::erase_if(read, [&](std::size_t input) { return input < piecewise_.parameter_count; });
  if (read.size() != 1 || read[0] < piecewise_.side_input(0) || (read[0] - piecewise_.side_input(0)) % 2 != 0)
    return {};
  const auto on_side = [&](double side) {
    return rewrite({&comparison, 1}, graph_, [&](Expr node, std::span<const Expr> operands) {
      if (node.op() == Op::input && node.input() == read[0]) return graph_.number(side);
      return replace(node, operands, false);
    })[0];
  };
  const Expr share = graph_.input(read[0]), above = on_side(1);
  return share * above + (1 - share) * on_side(-1);
}

/// The same function of the same arguments is the same variable, however the arguments are arranged.
Expr RationalForm::variable_for(Op op, std::span<const Expr> operands) {
  std::vector<double> samples;
  for (const Expr operand : operands) samples.push_back(facts(operand).sample);
  // Keys of tables differ in their last bits, so numbers must agree exactly.
  const auto agrees = [&](const Call& call) {
    for (std::size_t i = 0; i < samples.size() && call.op == op; ++i) {
      const double slack = operands[i].op() == Op::number ? 0 : kRearranged * std::abs(samples[i]);
      if (!(std::abs(call.samples[i] - samples[i]) <= slack)) return false;
    }
    return call.op == op;
  };
  const auto known = std::find_if(calls_.begin(), calls_.end(), agrees);
  return known != calls_.end() ? known->variable : calls_.emplace_back(Call{op, samples, variable()}).variable;
}

bool is_identically_zero(const Piecewise& piecewise, Expr formula) {
  if (formula.op() == Op::number) return formula.is(0);
  RationalForm form(piecewise, 0);
  const Expr rational = form(formula);
  const Tape tape(std::vector{rational, magnitudes({&rational, 1}, [](Expr) { return Expr{}; })[0]});
  std::vector<double> inputs(form.input_count());
  // Ever wider samples let each term be the largest in one of them, whatever the units.
  constexpr int kSamples = 24;
  constexpr double kOctavesPerSample = 8;
  for (int sample = 0; sample < kSamples; ++sample) {
    for (std::size_t input = 0; input < inputs.size(); ++input)
      inputs[input] = std::exp2((1 + kOctavesPerSample * sample) * (pseudo_random(input, sample) - 0.5));
    double values[2];
    tape(inputs.data(), values);
    if (sample > 0 && !std::isfinite(values[1])) continue;
    if (!(std::abs(values[0]) <= kCancelled * values[1]) || !std::isfinite(values[1])) return false;
  }
  return true;
}

}  // namespace regimap
