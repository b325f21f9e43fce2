#include "engine/orbit/singular.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "engine/formula/printer.hpp"
#include "engine/orbit/thresholds.hpp"

namespace regimap {
namespace {

/// The distances, in units, from which a limit is approached. At the last, a first-order 0/0 has ten digits left, and
/// the mean of the two sides is off by the square of the distance.
constexpr std::array<double, 3> kApproach{1e-4, 1e-5, 1e-6};
/// A difference of this share of the values is the rounding of such a quotient.
constexpr double kQuotientNoise = 1e-7;

bool all_finite(const double* numbers, std::size_t count) {
  return std::all_of(numbers, numbers + count, [](double number) { return std::isfinite(number); });
}

/// The flow at `distance` from `inputs`, in a direction that no formula is likely to single out.
Numbers flow_beside(const Orbit& orbit, const double* inputs, double distance) {
  const System& system = orbit.system();
  Numbers moved(inputs, inputs + system.inputs), outputs(orbit.tapes().flow.outputs().size());
  for (std::size_t i = 0; i <= system.states; ++i) {
    double& entry = moved[system.places.state + i];
    // At t = 0 nothing gives time a size, but any distance from zero is resolved.
    const double unit = i < system.states ? orbit.unit(i) : entry != 0 ? entry : kLastCorrection;
    entry += distance * unit / std::sqrt(static_cast<double>(i + 1));
  }
  orbit.tapes().flow(moved.data(), outputs.data());
  return outputs;
}

/// Whether `later` is at most half of `earlier`, or mere noise beside `size`.
bool shrinks(double earlier, double later, double size) {
  return std::abs(later) <= 0.5 * std::abs(earlier) + kQuotientNoise * std::abs(size);
}

/// The time in which a state would change by `amount`, as a share of t.
double share_of_time(const Orbit& orbit, std::size_t i, double amount) {
  return std::abs(amount / (orbit.field()[i] * orbit.t()));
}

/// Whether the rate of logarithm `i` grows as it falls. One that is only large never takes it to minus infinity.
bool falls_ever_faster(Orbit orbit, std::size_t i) {
  // In e-folds: far enough for the rate of any power of the species to double.
  constexpr double kFurther = 50;
  const auto further = [&] {
    orbit.state()[i] -= kFurther;
    orbit.probe();
    return orbit.field()[i];
  };
  const double rate = further();
  return !std::isfinite(rate) || (rate < 0 && !(further() > 2 * rate));
}

/// Per node of a formula: how near it is to having no value. 1 or more if it has none.
double trouble(Expr node, double value, const double* operands, const double* sizes) {
  if (!all_finite(operands, static_cast<std::size_t>(arity(node.op())))) return 0;
  if (!std::isfinite(value)) return 2;
  const bool pole = node.op() == Op::log || (node.op() == Op::pow && operands[1] < 1) || node.op() == Op::sqrt;
  if (node.op() == Op::tan) return 1 - 1 / std::max(std::abs(value), 1.0);
  if (node.op() != Op::div && !pole) return 0;
  const int which = pole ? 0 : 1;
  return 1 - std::min(std::abs(operands[which]) / sizes[which], 1.0);
}

/// The part of `formula` that is nearest to having no value, among the branches that the orbit takes.
std::pair<Expr, double> worst_part(const Orbit& orbit, const Piecewise& model, Expr formula) {
  const std::vector<Expr> nodes = reachable({&formula, 1});
  std::vector<double> values(nodes.size()), sizes(nodes.size());
  Tape{nodes}(orbit.inputs(), values.data());
  Tape{sizes_of(model, nodes)}(orbit.inputs(), sizes.data());
  const auto place = [&](Expr node) { return std::ranges::lower_bound(nodes, node.id, {}, &Expr::id) - nodes.begin(); };
  std::vector<bool> taken(nodes.size());
  taken.back() = true;
  std::pair<Expr, double> worst{formula, 0};
  for (std::size_t k = nodes.size(); k-- > 0;) {
    if (!taken[k]) continue;
    std::array<double, 3> operands{}, operand_sizes{};
    for (int i = 0; i < arity(nodes[k].op()); ++i) {
      const auto at = place(nodes[k].operand(i));
      operands[i] = values[at];
      operand_sizes[i] = sizes[at];
      if (nodes[k].op() != Op::select || i == (operands[0] != 0 ? 1 : 2)) taken[at] = true;
    }
    const double here = trouble(nodes[k], values[k], operands.data(), operand_sizes.data());
    if (here > worst.second) worst = {nodes[k], here};
  }
  return worst;
}

/// `formula` in the user's names, with the branches that the orbit takes.
std::string in_words(const Orbit& orbit, const Piecewise& model, Expr formula) {
  const auto is_logarithm = [&](Expr node) {
    const std::size_t state = node.input() - model.parameter_count;
    return node.op() == Op::input && state < model.state_count && has(orbit.system().logarithmic, state);
  };
  const auto rule = [&](Expr node, std::span<const Expr>) -> Expr {
    if (node.op() == Op::input && node.input() > model.time_input())
      return model.graph->number(orbit.inputs()[node.input()]);
    if (node.op() == Op::exp && is_logarithm(node.operand(0))) return node.operand(0);
    return is_logarithm(node) ? make(Op::log, node) : Expr{};
  };
  return to_text(rewrite({&formula, 1}, *model.graph, rule)[0], orbit.system().names);
}

}  // namespace

bool flow_or_limit(const Orbit& orbit, const double* inputs, double* outputs) {
  const System& system = orbit.system();
  orbit.tapes().flow(inputs, outputs);
  if (all_finite(outputs, system.states)) return true;
  if (!all_finite(inputs + system.places.state, system.states)) return false;
  std::array<Numbers, 3> above, below;
  for (std::size_t k = 0; k < kApproach.size(); ++k) {
    above[k] = flow_beside(orbit, inputs, kApproach[k]);
    below[k] = flow_beside(orbit, inputs, -kApproach[k]);
  }
  for (std::size_t i = 0; i < above[0].size(); ++i) {
    const double size = above[2][i];
    if (!std::isfinite(outputs[i]) && shrinks(above[0][i] - above[1][i], above[1][i] - size, size) &&
        shrinks(above[1][i] - below[1][i], size - below[2][i], size))
      outputs[i] = (size + below[2][i]) / 2;
  }
  return all_finite(outputs, system.states);
}

bool has_field(const Orbit& orbit) {
  Numbers outputs(orbit.tapes().flow.outputs().size());
  return flow_or_limit(orbit, orbit.inputs(), outputs.data());
}

std::optional<Halt> resolve_stall(Orbit& orbit) {
  const System& system = orbit.system();
  orbit.probe();
  bool collapsed = false, runs_away = false;
  for (std::size_t i = 0; i < system.states; ++i) {
    const double state = orbit.state()[i], rate = orbit.field()[i];
    const bool logarithmic = has(system.logarithmic, i);
    if (orbit.absent(i)) continue;
    if (has(system.logits, i) || (has(system.species, i) && rate < 0)) {
      const bool stretched = has(system.stretched, i);
      if (!(share_of_time(orbit, i, stretched ? std::max(std::abs(state), 1.0) : state) < kTimeResolution)) continue;
      if (logarithmic && !falls_ever_faster(orbit, i)) continue;
      orbit.state()[i] = stretched ? std::copysign(kAbsent, rate) : 0;
      collapsed = true;
    } else if (logarithmic || rate * state > 0) {
      runs_away = runs_away || share_of_time(orbit, i, orbit.unit(i)) < kRunaway;
    }
  }
  if (runs_away) return Halt::escaped;
  if (collapsed) return {};
  return has_field(orbit) ? Halt::step_underflow : Halt::non_finite;
}

std::string describe_failure(const Orbit& orbit) {
  // Within this of its terms, a divisor or the argument of a root is what has stopped the steps.
  constexpr double kSingular = 1e-4;
  const System& system = orbit.system();
  const Piecewise model = in_new_graph(system.piecewise);
  const auto name = [&](std::size_t i) { return system.names[model.state_input(i)]; };
  for (std::size_t i = 0; i < system.states; ++i)
    if (!std::isfinite(orbit.state()[i]))
      return fmt::format("at t = {:.6g}, {} was given no finite value", orbit.t(), name(i));
  std::pair<Expr, double> worst{{}, 1 - kSingular};
  std::size_t equation = 0;
  for (std::size_t i = 0; i < system.states; ++i) {
    const auto part = worst_part(orbit, model, model.field[i]);
    if (part.second > worst.second) worst = part, equation = i;
  }
  if (worst.first.graph == nullptr)
    return fmt::format("at t = {:.6g}, the orbit moves faster than any step can follow", orbit.t());
  const Op op = worst.first.op();
  const bool root = op == Op::sqrt || op == Op::pow;
  return fmt::format("at t = {:.6g}, {} in the equation of {} {}", orbit.t(), in_words(orbit, model, worst.first),
                     name(equation), worst.second > 1 || root ? "has no finite value" : "grows without bound");
}

}  // namespace regimap
