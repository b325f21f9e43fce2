// Where a rest point gives birth to cycles: the Hopf point with its normal form, and the two-fold.
#include <numbers>

#include "analysis/continuation/cycle.hpp"
#include "analysis/continuation/junction.hpp"
#include "analysis/continuation/rest.hpp"
#include "analysis/continuation/switching.hpp"
#include "engine/formula/calculus.hpp"

namespace regimap::continuation {
namespace {

using ComplexVector = Eigen::VectorXcd;

/// The Taylor expansion of a region's field about a point, in the given coordinates, as exact multilinear forms.
class Expansion {
 public:
  Expansion(const Region& region, Vector point, const std::vector<Index>& live)
      : point_(std::move(point)),
        size_(std::ssize(live)),
        jacobian_(pick(region.field.linearise(point_).jacobian, live, live)) {
    std::vector<Expr> form;
    form.reserve(live.size());
    for (const Index state : live) form.push_back(region.field.formulas()[state]);
    for (Index order = 0; order < 3; ++order) {
      std::unordered_map<std::size_t, Expr> direction;
      for (Index i = 0; i < size_; ++i)
        direction.emplace(live[i], form[0].graph->input(point_.size() + order * size_ + i));
      form = rates_along(form, direction);
      forms_.emplace_back(form);
    }
  }

  const Matrix& jacobian() const { return jacobian_; }

  /// The second or third derivative along complex directions, as a sum over their real and imaginary parts.
  ComplexVector operator()(const std::vector<ComplexVector>& directions) const {
    ComplexVector sum = ComplexVector::Zero(size_);
    std::vector<double> inputs(point_.begin(), point_.end()), values(size_);
    for (unsigned parts = 0; parts < 1U << directions.size(); ++parts) {
      inputs.resize(point_.size());
      Complex factor = 1;
      for (std::size_t which = 0; which < directions.size(); ++which) {
        const bool imaginary = ((parts >> which) & 1U) != 0;
        if (imaginary) factor *= Complex(0, 1);
        for (const Complex entry : directions[which]) inputs.push_back(imaginary ? entry.imag() : entry.real());
      }
      forms_[directions.size() - 1](inputs.data(), values.data());
      for (Index i = 0; i < size_; ++i) sum[i] += factor * values[i];
    }
    return sum;
  }

 private:
  Vector point_;
  Index size_;
  Matrix jacobian_;
  std::vector<Tape> forms_;
};

/// Kuznetsov's invariant formula, for a unit eigenvector `q`. It is 0 if its terms cancel to rounding error.
double lyapunov_coefficient(const Expansion& field, const ComplexVector& q, double frequency) {
  const Matrix& a = field.jacobian();
  const Complex root(0, frequency);
  const ComplexVector p = eigenvector(a.transpose(), -root), conjugate = q.conjugate();
  const ComplexVector shift = solve_shifted(a, 0, field({q, conjugate}));
  const ComplexVector overtone = solve_shifted(a, 2.0 * root, field({q, q}));
  const Complex norm = 2 * frequency * p.dot(q);
  const Complex terms[] = {p.dot(field({q, q, conjugate})) / norm, -2.0 * p.dot(field({q, shift})) / norm,
                           -p.dot(field({conjugate, overtone})) / norm};
  const double sum = (terms[0] + terms[1] + terms[2]).real();
  return std::abs(sum) <= 1e-10 * (std::abs(terms[0]) + std::abs(terms[1]) + std::abs(terms[2])) ? 0 : sum;
}

/// The cycle of a given small amplitude, relative to the sizes of the states.
std::optional<Place> small_cycle(const Rest& rest, const Vector& point, const ComplexVector& q, double frequency,
                                 double amplitude) {
  constexpr int kNodes = 3;
  const System& system = rest.system();
  Regime regime = rest.region().regime;
  const std::vector<double> state = system.state(point, regime.charts);
  regime.charts = system.charts_for(state, SolutionKind::cycle);
  const Vector centre = system.point(state, regime.charts, point[system.parameter(0)], point[system.parameter(1)]);
  const Vector sizes = system.scale(centre, regime.charts);
  ComplexVector wave = ComplexVector::Zero(centre.size());
  double largest = 0;
  for (Index i = 0; i < q.size(); ++i) {
    const Index which = rest.live()[i];
    wave[which] = q[i] / (regime.charts[which] == Chart::logarithm ? state[which] : 1);
    largest = std::max(largest, std::abs(wave[which]) / sizes[which]);
  }

  Lap lap(1);
  Arc& arc = lap.front();
  arc.region = &system.region(regime);
  arc.duration = 2 * std::numbers::pi / frequency;
  arc.starts_on = arc.ends_on = std::vector<bool>(arc.region->boundaries.size());
  arc.nodes.assign(kNodes, {centre, 1.0 / kNodes});
  const Lap at_rest = lap;
  for (int node = 0; node < kNodes; ++node)
    for (Index i = 0; i < centre.size(); ++i)
      arc.nodes[node].point[i] +=
          (wave[i] * std::polar(amplitude / largest, 2 * std::numbers::pi * node / kNodes)).real();
  const auto cycle = std::make_shared<Cycle>(system, lap, nullptr);
  return correct(cycle, cycle->unknowns(), cycle->unknowns() - cycle->unknowns(at_rest));
}

/// The cycle that crosses the surface a little to either side of a two-fold, if both fields curve back to it.
std::optional<Place> small_crossing_cycle(const Rest& rest, const Vector& point, double amplitude) {
  const System& system = rest.system();
  Regime regime = rest.region().regime;
  const Index surface = regime.sliding().value(), moving = system.states();
  const std::vector<double> state = system.state(point, regime.charts);
  regime.charts = system.charts_for(state, SolutionKind::cycle);
  regime.sides[surface] = 1;
  Vector start = system.point(state, regime.charts, point[system.parameter(0)], point[system.parameter(1)]);
  const Vector velocity = system.region(regime).field(start).head(moving);
  const double half_arc = amplitude / velocity.cwiseQuotient(system.scale(start, regime.charts).head(moving)).norm();
  start.head(moving) -= half_arc * velocity;
  // The upper field takes the share of the lap that it has in the pseudo-equilibrium.
  const double period = 2 * half_arc / point[system.spare()];
  std::optional<Lap> lap = trace(system, onto_surface(system, regime, surface, start), regime, 1.3 * period, period);
  if (!lap || lap->size() < 3 || (*lap)[1].region->regime.sliding()) return std::nullopt;
  lap->resize(2);
  const auto cycle = std::make_shared<Cycle>(system, *lap, nullptr);
  Vector longer = Vector::Zero(cycle->unknowns().size());
  longer.segment(longer.size() - 4, 2).setOnes();
  return correct(cycle, cycle->unknowns(), longer);
}

}  // namespace

Junction two_fold_junction(const Place& place) {
  const auto& rest = dynamic_cast<const Rest&>(*place.problem);
  Junction junction = junction_at(place, PointType::two_fold, {Role::pressure});
  junction.passes = true;
  junction.point.subject = rest.system().surfaces()[rest.region().regime.sliding().value()].name;
  for (const double amplitude : {3e-3, 3e-4}) {
    std::optional<Place> cycle = small_crossing_cycle(rest, rest.point(place.unknowns), amplitude);
    if (!cycle || !cycle->admissible()) continue;
    junction.point.detail = "pseudo_hopf";
    junction.arms.push_back(std::move(*cycle));
    break;
  }
  return junction;
}

Junction hopf_junction(const Place& place, double frequency) {
  const auto& rest = dynamic_cast<const Rest&>(*place.problem);
  const System& system = rest.system();
  Regime regime = rest.region().regime;
  std::replace(regime.charts.begin(), regime.charts.end(), Chart::per_capita, Chart::plain);
  Vector point = rest.point(place.unknowns);
  // Sliding that is drawn back to its surface has its centre manifold there, so the same formula serves.
  point[system.spare()] = frequency;
  const Expansion field(system.region(regime), point, rest.live());
  const ComplexVector q = eigenvector(field.jacobian(), {0, frequency});

  Junction junction = junction_at(place, PointType::hopf, {Role::oscillation});
  junction.passes = true;
  junction.point.frequency = frequency;
  const double coefficient = junction.point.lyapunov_coefficient = lyapunov_coefficient(field, q, frequency);
  junction.point.detail = coefficient < 0 ? "supercritical" : coefficient > 0 ? "subcritical" : "degenerate";
  for (const double amplitude : {3e-3, 3e-4, 3e-5}) {
    std::optional<Place> cycle = small_cycle(rest, point, q, frequency, amplitude);
    if (!cycle || !cycle->admissible()) continue;
    junction.arms.push_back(std::move(*cycle));
    break;
  }
  return junction;
}

}  // namespace regimap::continuation
