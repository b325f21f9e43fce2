#include "engine/model/surfaces.hpp"

#include <algorithm>
#include <cmath>

#include "engine/formula/printer.hpp"
#include "engine/formula/special.hpp"
#include "engine/model/structure/rational_form.hpp"

namespace regimap {
namespace {

bool is_switching(Op op) { return op == Op::abs || op == Op::floor || op == Op::logical_not || op >= Op::table; }

/// The constant by which `a` is a multiple of `b` at every sample, or 0.
double common_ratio(std::span<const double> a, std::span<const double> b) {
  const double ratio = a[0] / b[0];
  for (std::size_t i = 0; i < a.size(); ++i)
    if (!(std::abs(a[i] - ratio * b[i]) <= 1e-13 * std::abs(a[i]))) return 0;
  return ratio;
}

}  // namespace

SurfaceFinder::SurfaceFinder(const Model& model, Piecewise& piecewise)
    : model_(model), piecewise_(piecewise), graph_(*piecewise.graph) {
  for (const Parameter& parameter : model.parameters) names_.push_back(parameter.name);
  for (const State& state : model.states) names_.push_back(state.name);
  names_.emplace_back("t");

  piecewise.parameter_count = model.parameters.size();
  piecewise.state_count = model.states.size();
  piecewise.mode_count = model.modes.size();
  for (const State& state : model.states) piecewise.species.push_back(state.species);
  piecewise.logarithmic.assign(piecewise.state_count, false);
  piecewise.capacities.assign(piecewise.state_count, 0);
  piecewise.assumed = graph_.number(1);
  for (std::size_t state = 0; state < piecewise.state_count; ++state)
    piecewise.field.push_back(rate_in_any_mode(state));
  piecewise.transitions = model.transitions;
  for (Transition& transition : piecewise.transitions) {
    transition.when = lower(transition.when);
    for (Reset& reset : transition.resets)
      reset.value = rewrite({&reset.value, 1}, graph_, [](Expr, auto) { return Expr{}; })[0];
  }
  if (model.preserve) piecewise.preserve = lower(*model.preserve);
  is_lowered_ = true;
}

Piecewise with_surfaces(const Model& model) {
  Piecewise piecewise;
  const SurfaceFinder finder(model, piecewise);
  return piecewise;
}

Expr SurfaceFinder::rate_in_any_mode(std::size_t state) {
  Expr rate = lower(model_.modes[0].rates[state]);
  for (std::size_t mode = 1; mode < model_.modes.size(); ++mode) {
    const Expr here = make(Op::equal, graph_.input(piecewise_.mode_input()), graph_.number(static_cast<double>(mode)));
    rate = select(here, lower(model_.modes[mode].rates[state]), rate);
  }
  return rate;
}

bool SurfaceFinder::moves(Expr formula) const {
  const auto inputs = inputs_of(formula);
  return std::any_of(inputs.begin(), inputs.end(), [&](std::size_t input) {
    return input >= piecewise_.parameter_count && input <= piecewise_.time_input();
  });
}

Expr SurfaceFinder::lower(Expr formula) {
  return rewrite({&formula, 1}, graph_, [this](Expr node, auto operands) { return lower_node(node, operands); })[0];
}

Expr SurfaceFinder::lower_node(Expr node, std::span<const Expr> operands) {
  if (!is_switching(node.op())) return {};
  const Expr zero = graph_.number(0);
  const auto below = [&](int left, int right) {
    return make(Op::less, compare(node, operands, left, right, false), zero);
  };
  const auto truth = [&](int which) {
    return moves(operands[which]) ? make(Op::abs, compare(node, operands, which, -1, true)) : operands[which];
  };
  if (std::none_of(operands.begin(), operands.end(), [this](Expr operand) { return moves(operand); })) return {};
  switch (node.op()) {
    case Op::abs: return select(below(0, -1), -operands[0], operands[0]);
    case Op::min: return select(below(0, 1), operands[0], operands[1]);
    case Op::max: return select(below(0, 1), operands[1], operands[0]);
    case Op::clamp: {
      const Expr under = below(0, 1);
      return select(under, operands[1], select(below(2, 0), operands[2], operands[0]));
    }
    case Op::floor: return lower_floor(node, operands[0]);
    case Op::table: return lower_table(node, operands[0]);
    case Op::select: return select(truth(0), operands[1], operands[2]);
    case Op::logical_not: return make(node.op(), truth(0));
    case Op::logical_and:
    case Op::logical_or: {
      const Expr first = truth(0);
      return make(node.op(), first, truth(1));
    }
    default: return make(node.op(), compare(node, operands, 0, 1, true), zero);
  }
}

/// A number with the sign of operand `left` less operand `right`, which is zero if -1.
Expr SurfaceFinder::compare(Expr node, std::span<const Expr> operands, int left, int right, bool discontinuous) {
  const Expr difference = right < 0 ? operands[left] : operands[left] - operands[right];
  if (!moves(difference)) return difference;
  // The parser turns a > b into b < a; name and orient the surface as it was most likely written.
  const bool reversed = right >= 0 && moves(operands[right]) && (discontinuous || !moves(operands[left]));
  if (reversed) std::swap(left, right);
  Surface surface;
  surface.name = to_text(node.operand(left), names_) + " = " + (right < 0 ? "0" : to_text(node.operand(right), names_));
  surface.guard = reversed ? operands[left] - operands[right] : difference;
  surface.discontinuous = discontinuous;
  const Expr side = side_of(std::move(surface));
  return reversed ? -side : side;
}

Expr SurfaceFinder::lower_floor(Expr node, Expr quantity) {
  if (const auto known = floors_.find(quantity.id); known != floors_.end()) return known->second;
  const Expr level = graph_.input(piecewise_.level_input(piecewise_.surfaces.size()));
  Surface surface;
  surface.name = to_text(node, names_);
  surface.guard = quantity - level;
  surface.discontinuous = true;
  surface.to_next_level = 1 - graph_.input(piecewise_.side_input(piecewise_.surfaces.size())) * surface.guard;
  return floors_[quantity.id] = add_lattice(std::move(surface));
}

/// Between two knots a table is a straight line, whose coefficients are looked up by the level and so stand still.
Expr SurfaceFinder::lower_table(Expr node, Expr argument) {
  const DataTable& table = table_of(node.operand(1).number());
  const auto knot = [&](Expr piece) { return table_part(node, TablePart::knot, piece); };
  // Columns of one file share their knots, and so their surface.
  auto known = std::find_if(pieces_.begin(), pieces_.end(), [&](const Pieces& other) {
    return other.argument == argument && other.table->x == table.x && other.table->period == table.period;
  });
  if (known == pieces_.end()) {
    const std::size_t index = piecewise_.surfaces.size();
    const Expr level = graph_.input(piecewise_.level_input(index)), side = graph_.input(piecewise_.side_input(index));
    const Expr onwards = select(make(Op::less, side, graph_.number(0)), graph_.number(-1), graph_.number(1));
    Surface surface;
    surface.name = to_text(node, names_);
    surface.guard = argument - knot(level);
    surface.knots = knot(level).operand(1).number();
    surface.to_next_level = onwards * (knot(level + onwards) - argument);
    known = pieces_.insert(known, {argument, &table, add_lattice(std::move(surface))});
  }
  const Expr piece = known->piece, start = table_part(node, TablePart::piece_value, piece);
  const bool jumps = table.step || (table.period && table.y.back() != table.y.front());
  if (jumps) piecewise_.surfaces[(inputs_of(piece).back() - piecewise_.side_input(0)) / 2].discontinuous = true;
  if (table.step) return start;
  // Before the first knot the line is level, and is measured from that knot.
  const Expr origin = knot(table.period ? piece : make(Op::max, piece, graph_.number(0)));
  return start + table_part(node, TablePart::piece_slope, piece) * (argument - origin);
}

/// Returns the level at or below the orbit.
Expr SurfaceFinder::add_lattice(Surface surface) {
  surface.lattice = true;
  const Fingerprint print = fingerprint(surface.guard);
  const std::size_t index = add(std::move(surface), print);
  return graph_.input(piecewise_.level_input(index)) -
         make(Op::less, graph_.input(piecewise_.side_input(index)), graph_.number(0));
}

double Surface::nearest_level(double level, double value) const {
  constexpr double kClearlyNearer = 0.75;  // of the way to the next level; above 1/2, so that rounding cannot undo it
  if (!std::isfinite(value)) return level;
  if (!knots) return std::abs(value) > kClearlyNearer ? level + std::round(value) : level;
  const double argument = table_value(level, *knots) + value;
  const double gap = table_value(level + (value < 0 ? -1 : 1), *knots) - table_value(level, *knots);
  if (value / gap <= kClearlyNearer) return level;
  const double piece = piece_at(argument, *knots);
  return argument - table_value(piece, *knots) <= table_value(piece + 1, *knots) - argument ? piece : piece + 1;
}

/// A formula of the parameters with the sign of `divisor`, or an empty Expr if that sign can change along an orbit.
Expr SurfaceFinder::sign_factor(Expr divisor) const {
  if (!moves(divisor)) return divisor;
  const std::size_t state = divisor.input() - piecewise_.parameter_count;
  if (divisor.op() == Op::input && state < piecewise_.state_count && piecewise_.species[state]) return graph_.number(1);
  if (divisor.op() != Op::mul) return {};
  const Expr a = sign_factor(divisor.operand(0));
  const Expr b = a.graph != nullptr ? sign_factor(divisor.operand(1)) : a;
  return b.graph != nullptr ? a * b : b;
}

/// Clears the divisors of known sign, so that x/y > c is the surface x = c*y and has no pole where y dies out.
SurfaceFinder::Fraction SurfaceFinder::fraction(Expr formula, std::map<std::uint32_t, Fraction>& known) const {
  const Op op = formula.op();
  const Fraction whole{formula, graph_.number(1)};
  if (op < Op::add || op > Op::div || !moves(formula)) return whole;
  if (const auto found = known.find(formula.id); found != known.end()) return found->second;
  const Expr right = formula.operand(1);
  const Fraction a = fraction(formula.operand(0), known);
  if (op == Op::div) {
    const bool clears = right.op() != Op::number && sign_factor(right).graph != nullptr;
    return known[formula.id] =
               clears ? Fraction{a.numerator, a.denominator * right} : Fraction{a.numerator / right, a.denominator};
  }
  const Fraction b = fraction(right, known);
  Fraction& result = known[formula.id];
  if (op == Op::mul) return result = {a.numerator * b.numerator, a.denominator * b.denominator};
  if (a.denominator == b.denominator) return result = {make(op, a.numerator, b.numerator), a.denominator};
  return result = {make(op, a.numerator * b.denominator, b.numerator * a.denominator), a.denominator * b.denominator};
}

/// The guard's values at fixed points. Switches get arbitrary values, so that guards which merely agree on one branch
/// differ; one sample has tiny states and one has negative parameters, so that x - 1e-20 and x - sqrt(a^2) do too.
SurfaceFinder::Fingerprint SurfaceFinder::fingerprint(Expr guard) const {
  Fingerprint print{};
  for (std::size_t sample = 0; sample < kSamples; ++sample) {
    Graph scratch;
    const auto rule = [&](Expr node, std::span<const Expr>) {
      if (is_switching(node.op())) return scratch.number(0.5 + pseudo_random(~std::uint64_t{node.id}, sample));
      if (node.op() != Op::input) return Expr{};
      const bool parameter = node.input() < piecewise_.parameter_count;
      const double scale = sample == 1 && !parameter ? 1e-100 : sample == 2 && parameter ? -1 : 1;
      return scratch.number(scale * (0.5 + pseudo_random(node.input(), sample)));
    };
    print[sample] = rewrite({&guard, 1}, scratch, rule)[0].number();
  }
  return print;
}

Expr SurfaceFinder::side_of(Surface surface) {
  std::map<std::uint32_t, Fraction> known;
  const Fraction cleared = fraction(surface.guard, known);
  surface.guard = cleared.numerator;
  const Expr flipped = make(Op::less, sign_factor(cleared.denominator), graph_.number(0));
  const Expr orientation = select(flipped, graph_.number(-1), graph_.number(1));
  const Fingerprint print = fingerprint(surface.guard);
  for (std::size_t index = 0; index < piecewise_.surfaces.size(); ++index) {
    Surface& same = piecewise_.surfaces[index];
    const double ratio = same.guard == surface.guard ? 1 : common_ratio(print, fingerprints_[index]);
    if (ratio == 0) continue;
    same.discontinuous = same.discontinuous || surface.discontinuous;
    return (ratio > 0 ? orientation : -orientation) * graph_.input(piecewise_.side_input(index));
  }
  return orientation * graph_.input(piecewise_.side_input(add(std::move(surface), print)));
}

std::size_t SurfaceFinder::add(Surface surface, const Fingerprint& print) {
  if (!is_lowered_ && piecewise_.surfaces.size() == kMaxSurfaces)
    throw InputError({model_.file}, "the model has more than " + std::to_string(kMaxSurfaces) + " switching surfaces");
  piecewise_.surfaces.push_back(std::move(surface));
  fingerprints_.push_back(print);
  return fingerprints_.size() - 1;
}

}  // namespace regimap
