#include "engine/orbit/scales.hpp"

#include <algorithm>

#include "engine/formula/calculus.hpp"
#include "engine/formula/jacobian.hpp"

namespace regimap {
namespace {

/// A start may be far above the attractor, so a scale is 1 where that is smaller; but never under this share of the
/// start, or large units would ask for more digits than a double has.
constexpr double kLeastShareOfStart = 1e-5;
/// A start this small beside the largest may be a zero with a rounding error.
constexpr double kAllButZero = 1e-12;
/// Species keep their relative accuracy; their scale is only there to keep sizes above zero.
constexpr double kSpeciesScale = 1e-280;
/// The equations give only an order of magnitude, so a borrowed scale stands if it is within these shares of that.
constexpr double kLeastShareOfReach = 1e-4, kMostShareOfReach = 10;

/// The outputs of the gauge: all are magnitudes, at the start.
struct Gauge {
  std::size_t n;
  const double* numbers;

  double rate(std::size_t i) const { return numbers[i]; }
  double slope(std::size_t of, std::size_t by) const { return std::isfinite(raw(of, by)) ? std::abs(raw(of, by)) : 0; }
  double raw(std::size_t of, std::size_t by) const { return numbers[n + by * n + of]; }
  double forcing_frequency() const { return numbers[n + n * n]; }
};

/// One over a time in which the start changes much; 0 if the equations give none.
double frequency(const Gauge& gauge, const double* start, const States& known) {
  double own = gauge.forcing_frequency(), relative = 0;
  for (std::size_t i = 0; i < gauge.n; ++i) {
    double acceleration = 0;
    for (std::size_t j = 0; j < gauge.n; ++j) {
      own = std::max(own, std::sqrt(gauge.slope(i, j) * gauge.slope(j, i)));
      acceleration += gauge.slope(i, j) * gauge.rate(j);
    }
    if (has(known, i))
      relative = std::max({relative, gauge.rate(i) / std::abs(start[i]), std::sqrt(acceleration / std::abs(start[i]))});
  }
  return own > 0 ? own : relative;
}

}  // namespace

std::vector<Expr> starting_scales(const Piecewise& piecewise) {
  Graph& graph = *piecewise.graph;
  const Expr one = graph.number(1);
  std::vector<Expr> scales;
  Expr largest = graph.number(0);
  for (std::size_t i = 0; i < piecewise.state_count; ++i) {
    scales.push_back(make(Op::abs, graph.input(piecewise.state_input(i))));
    largest = make(Op::max, largest, scales[i]);
  }
  const auto from_size = [&](Expr size) { return make(Op::max, make(Op::min, size, one), kLeastShareOfStart * size); };
  const Expr borrowed = select(largest, from_size(largest), one);
  for (std::size_t i = 0; i < piecewise.state_count; ++i) {
    scales[i] = select(make(Op::less_equal, scales[i], kAllButZero * largest), borrowed, from_size(scales[i]));
    if (piecewise.species[i]) scales[i] = graph.number(kSpeciesScale);
    if (piecewise.logarithmic[i] || piecewise.capacities[i] > 0) scales[i] = one;
  }
  return scales;
}

LazyTape make_gauge(const Model& model) {
  const auto graph = std::make_shared<Graph>();
  const std::vector<Expr> rates =
      rewrite(model.modes[model.start_mode].rates, *graph, [](Expr, auto) { return Expr{}; });
  return LazyTape([graph, rates, first = model.state_input(0), time = model.time_input()] {
    // A forcing counts with its amplitude, whatever its phase at the start.
    Expr forcing = graph->number(0);
    std::vector<Expr> outputs = magnitudes(rates, [&](Expr node) {
      if (node.op() != Op::sin && node.op() != Op::cos) return Expr{};
      forcing = make(Op::max, forcing, make(Op::abs, derivative(node.operand(0), time)));
      return graph->number(1);
    });
    for (const Expr entry : jacobian(rates, first, rates.size())) outputs.push_back(entry);
    outputs.push_back(forcing);
    return Tape(substitute(outputs, {{time, graph->number(0)}}));
  });
}

void check_scales(Orbit& orbit, std::span<const double> cell) {
  const System& system = orbit.system();
  const std::size_t n = system.states;
  const double* const start = &cell[system.places.state];
  States borrowers;
  for (const std::size_t i : States::first(n) - system.species - system.stretched)
    if (std::abs(start[i]) < orbit.scale(i)) borrowers.insert(i);
  if (borrowers.empty()) return;

  Numbers numbers(system.gauge.outputs().size());
  system.gauge(cell.data(), numbers.data());
  const Gauge gauge{n, numbers.data()};
  States known;
  for (const std::size_t i : States::first(n) - borrowers)
    if (start[i] != 0) known.insert(i);
  const double time = 1 / frequency(gauge, start, known);
  // Each round passes the motion on by one equation: from a force to a speed, and from that to a place.
  Numbers reach(n);
  for (int round = 0; round < 3 && time < kInfinity; ++round) {
    const Numbers earlier = reach;
    for (const std::size_t i : States::first(n) - known) {
      reach[i] = time * gauge.rate(i);
      for (std::size_t j = 0; j < n; ++j) reach[i] += j != i ? time * gauge.slope(i, j) * earlier[j] : 0;
    }
  }
  for (const std::size_t i : borrowers) {
    const double size = std::max(reach[i], std::abs(start[i]));
    if (reach[i] > 0 && size < kInfinity)
      orbit.scale(i) = std::clamp(orbit.scale(i), kLeastShareOfReach * size, kMostShareOfReach * size);
  }
}

}  // namespace regimap
