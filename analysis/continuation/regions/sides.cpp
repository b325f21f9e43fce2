#include "analysis/continuation/regions/sides.hpp"

namespace regimap::continuation {
namespace {

/// The surface at which a boundary was located keeps its side, however the rounding fell.
constexpr double kAtLocatedPoint = 1e-7;

std::vector<double> conditions(const Atlas& atlas, const Regime& regime, const Vector& point) {
  std::vector<double> holds(atlas.model().transitions.size());
  atlas.region(regime).conditions(point.data(), holds.data());
  return holds;
}

}  // namespace

void set_side(const Atlas& atlas, Regime& regime, Index surface, int side) {
  const bool lower_level = atlas.surfaces()[surface].lattice && side == -1;
  regime.sides[surface] = lower_level ? 1 : side;
  if (lower_level) regime.levels[surface] -= 1;
}

Regime any_regime(const Atlas& atlas, Charts charts, std::size_t mode) {
  const std::size_t count = atlas.surfaces().size();
  return {std::move(charts), mode, std::vector(count, 1), std::vector(count, 0.0)};
}

Regime by_position(const Atlas& atlas, const Vector& point, Regime regime, double tolerance) {
  for (Index surface = 0; surface < std::ssize(regime.sides); ++surface) {
    const Regime before = regime;
    if (atlas.surfaces()[surface].lattice)
      regime.levels[surface] += std::round(atlas.region(regime).guards(point)[surface]);
    if (!std::isfinite(regime.levels[surface])) regime = before;
    const Smooth& guards = atlas.region(regime).guards;
    const double clearance = atlas.clearances(guards, point, regime.charts)[surface];
    const int side = guards(point)[surface] < 0 ? -1 : 1;
    if (std::abs(clearance) > tolerance) {
      set_side(atlas, regime, surface, side);
    } else if (std::abs(regime.levels[surface] - before.levels[surface] - 0.5) == 0.5) {
      regime = before;
    }
  }
  return regime;
}

Regime beyond(const Atlas& atlas, Regime regime, const Boundary& boundary, const Vector& point) {
  regime = sliding_along(atlas, std::move(regime), boundary);
  set_side(atlas, regime, boundary.surface, boundary.side);
  if (!regime.slides()) regime.order = 1;
  for (Index surface = 0; !regime.slides() && surface < std::ssize(regime.sides); ++surface)
    if (std::abs(regime.sides[surface]) == 2)
      set_side(atlas, regime, surface, regime.sides[surface] / 2 * boundary.side);
  return by_position(atlas, point, std::move(regime), kAtLocatedPoint);
}

Regime sliding_along(const Atlas& atlas, Regime regime, const Boundary& boundary) {
  if (atlas.surfaces()[boundary.surface].lattice && boundary.side > 0 && !boundary.ends_sliding)
    regime.levels[boundary.surface] += 1;
  regime.sides[boundary.surface] = 0;
  return regime;
}

double approach(const Atlas& atlas, const Region& region, const Smooth& formulas, Index row, const Vector& point) {
  const Index moving = atlas.states() + (atlas.forced() ? 1 : 0);
  const Vector scale = atlas.scale(point, region.regime.charts).head(moving);
  const Vector gradient = formulas.linearise(point).jacobian.row(row).head(moving).transpose().cwiseProduct(scale);
  const Vector velocity = region.field(point).head(moving).cwiseQuotient(scale);
  const double length = gradient.norm() * velocity.norm();
  return length > 0 ? gradient.dot(velocity) / length : 0;
}

bool triggers_transition(const Atlas& atlas, const Region& region, const Boundary& boundary, const Vector& point) {
  const std::vector<double> before = conditions(atlas, region.regime, point);
  const std::vector<double> after = conditions(atlas, beyond(atlas, region.regime, boundary, point), point);
  for (std::size_t i = 0; i < before.size(); ++i)
    if (before[i] == 0 && after[i] != 0) return true;
  return false;
}

bool is_silent(const Atlas& atlas, const Region& region, const Boundary& boundary, const Vector& point) {
  return atlas.region(beyond(atlas, region.regime, boundary, point)).field.formulas() == region.field.formulas() &&
         !triggers_transition(atlas, region, boundary, point);
}

bool leaves_mode(const Atlas& atlas, const Regime& regime, const Vector& point) {
  const std::vector<double> holds = conditions(atlas, regime, point);
  for (std::size_t i = 0; i < holds.size(); ++i)
    if (holds[i] != 0 && atlas.model().transitions[i].to.value_or(regime.mode) != regime.mode) return true;
  return false;
}

Vector onto_surface(const Atlas& atlas, const Regime& regime, Index surface, Vector point) {
  const Index states = atlas.states();
  const Vector scale = atlas.scale(point, regime.charts).head(states);
  // Newton's method doubles the digits of a point that starts beside the surface.
  constexpr int kIterations = 5;
  for (int iteration = 0; iteration < kIterations; ++iteration) {
    const Smooth::Linear guards = atlas.region(regime).guards.linearise(point);
    const Vector normal = guards.jacobian.row(surface).head(states).transpose().cwiseProduct(scale);
    const double miss =
        guards.value[surface] - (atlas.surfaces()[surface].lattice ? std::round(guards.value[surface]) : 0);
    if (normal.norm() > 0) point.head(states) -= miss / normal.squaredNorm() * normal.cwiseProduct(scale);
  }
  return point;
}

}  // namespace regimap::continuation
