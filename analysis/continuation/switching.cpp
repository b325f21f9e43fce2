#include "analysis/continuation/switching.hpp"

namespace regimap::continuation {
namespace {

/// A floor is always counted from the level below, so that each of its values is one region.
void set_side(const System& system, Regime& regime, Index surface, int side) {
  const bool lower_level = system.surfaces()[surface].lattice && side < 0;
  regime.sides[surface] = lower_level ? 1 : side;
  if (lower_level) regime.levels[surface] -= 1;
}

/// Whether the field of one side leads up (1) or down (-1) from a surface; at a tangency, a little further on.
int heading(const System& system, Vector point, Regime regime, Index surface, int side) {
  regime.sides[surface] = side;
  const Region& region = system.region(regime);
  const Index moving = system.states() + 1;
  for (int attempt = 0; attempt < 2; ++attempt) {
    const double cosine = approach(system, region, region.guards, surface, point);
    if (std::abs(cosine) > 1e-11) return cosine > 0 ? 1 : -1;
    const Vector velocity = region.field(point);
    Vector scaled = velocity.cwiseQuotient(system.scale(point, regime.charts).head(moving));
    if (!system.forced()) scaled[system.time()] = 0;
    if (scaled.norm() > 0) point.head(moving) += 1e-6 / scaled.norm() * velocity;
  }
  return 0;
}

std::vector<double> conditions(const System& system, const Regime& regime, const Vector& point) {
  std::vector<double> holds(system.model().transitions.size());
  system.region(regime).conditions(point.data(), holds.data());
  return holds;
}

}  // namespace

Regime any_regime(const System& system, Charts charts, std::size_t mode) {
  const std::size_t count = system.surfaces().size();
  return {std::move(charts), mode, std::vector(count, 1), std::vector(count, 0.0)};
}

Regime by_position(const System& system, const Vector& point, Regime regime, double tolerance) {
  for (Index surface = 0; surface < std::ssize(regime.sides); ++surface) {
    const Regime before = regime;
    if (system.surfaces()[surface].lattice)
      regime.levels[surface] += std::round(system.region(regime).guards(point)[surface]);
    if (!std::isfinite(regime.levels[surface])) regime = before;
    const Smooth& guards = system.region(regime).guards;
    const double clearance = system.clearances(guards, point, regime.charts)[surface];
    const int side = guards(point)[surface] < 0 ? -1 : 1;
    if (std::abs(clearance) > tolerance) {
      set_side(system, regime, surface, side);
    } else if (std::abs(regime.levels[surface] - before.levels[surface] - 0.5) == 0.5) {
      regime = before;
    }
  }
  return regime;
}

std::optional<Regime> settle(const System& system, const Vector& point, Regime regime) {
  regime = by_position(system, point, std::move(regime));
  for (Index surface = 0; surface < std::ssize(regime.sides); ++surface) {
    Regime on = regime;
    if (system.surfaces()[surface].lattice) on.levels[surface] += std::round(system.region(on).guards(point)[surface]);
    if (!(std::abs(system.clearances(system.region(on).guards, point, on.charts)[surface]) <= kOnSurface)) continue;
    const int upper = heading(system, point, on, surface, 1), lower = heading(system, point, on, surface, -1);
    Regime lying = on;
    lying.sides[surface] = kLying;
    if (upper == 0 && lower == 0 && system.region(lying).still[surface]) {
      on = lying;
    } else if (upper < 0 && lower > 0) {
      if (on.sliding().value_or(surface) != surface) return std::nullopt;
      on.sides[surface] = 0;
    } else if (upper + lower != 0) {
      set_side(system, on, surface, upper + lower > 0 ? 1 : -1);
    } else if (on.sides[surface] == 0 || on.sides[surface] == kLying) {
      on.sides[surface] = 1;
    } else {
      continue;
    }
    regime = on;
  }
  return by_position(system, point, std::move(regime));
}

Regime beyond(const System& system, Regime regime, const Boundary& boundary) {
  regime = sliding_along(system, std::move(regime), boundary);
  set_side(system, regime, boundary.surface, boundary.side);
  return regime;
}

Regime sliding_along(const System& system, Regime regime, const Boundary& boundary) {
  if (system.surfaces()[boundary.surface].lattice && boundary.side > 0 && !boundary.ends_sliding)
    regime.levels[boundary.surface] += 1;
  regime.sides[boundary.surface] = 0;
  return regime;
}

double approach(const System& system, const Region& region, const Smooth& formulas, Index row, const Vector& point) {
  const Index moving = system.states() + (system.forced() ? 1 : 0);
  const Vector scale = system.scale(point, region.regime.charts).head(moving);
  const Vector gradient = formulas.linearise(point).jacobian.row(row).head(moving).transpose().cwiseProduct(scale);
  const Vector velocity = region.field(point).head(moving).cwiseQuotient(scale);
  const double length = gradient.norm() * velocity.norm();
  return length > 0 ? gradient.dot(velocity) / length : 0;
}

bool triggers_transition(const System& system, const Region& region, const Boundary& boundary, const Vector& point) {
  const std::vector<double> before = conditions(system, region.regime, point);
  const std::vector<double> after = conditions(system, beyond(system, region.regime, boundary), point);
  for (std::size_t i = 0; i < before.size(); ++i)
    if (before[i] == 0 && after[i] != 0) return true;
  return false;
}

bool is_silent(const System& system, const Region& region, const Boundary& boundary, const Vector& point) {
  return system.region(beyond(system, region.regime, boundary)).field.formulas() == region.field.formulas() &&
         !triggers_transition(system, region, boundary, point);
}

bool leaves_mode(const System& system, const Regime& regime, const Vector& point) {
  const std::vector<double> holds = conditions(system, regime, point);
  for (std::size_t i = 0; i < holds.size(); ++i)
    if (holds[i] != 0 && system.model().transitions[i].to.value_or(regime.mode) != regime.mode) return true;
  return false;
}

Vector onto_surface(const System& system, const Regime& regime, Index surface, Vector point) {
  const Index states = system.states();
  const Vector scale = system.scale(point, regime.charts).head(states);
  for (int iteration = 0; iteration < 5; ++iteration) {
    const Smooth::Linear guards = system.region(regime).guards.linearise(point);
    const Vector normal = guards.jacobian.row(surface).head(states).transpose().cwiseProduct(scale);
    const double miss =
        guards.value[surface] - (system.surfaces()[surface].lattice ? std::round(guards.value[surface]) : 0);
    if (normal.norm() > 0) point.head(states) -= miss / normal.squaredNorm() * normal.cwiseProduct(scale);
  }
  return point;
}

std::optional<Passage> pass(const System& system, const Region& region, const Boundary& boundary, const Vector& point) {
  Passage passage{beyond(system, region.regime, boundary), point, {}};
  std::vector<double> held = conditions(system, region.regime, point);
  for (std::size_t round = 0; round <= 2 * held.size(); ++round) {
    const std::optional<Regime> settled = settle(system, passage.point, passage.regime);
    if (!settled) return std::nullopt;
    passage.regime = *settled;
    const std::vector<double> holds = conditions(system, *settled, passage.point);
    std::vector<Index> due;
    for (Index i = 0; i < std::ssize(holds); ++i)
      if (holds[i] != 0 && held[i] == 0) due.push_back(i);
    if (due.empty()) return passage;
    for (const Index i : due) passage.regime.mode = system.model().transitions[i].to.value_or(passage.regime.mode);
    passage.point.head(system.states() + 1) = system.jump(due, settled->charts)(passage.point);
    passage.transitions.insert(passage.transitions.end(), due.begin(), due.end());
    held = holds;
    if (passage.regime.mode != settled->mode) std::fill(held.begin(), held.end(), 0);
  }
  return std::nullopt;
}

}  // namespace regimap::continuation
