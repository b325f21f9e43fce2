// Which region a point is in, and what lies beyond its boundaries.
#pragma once

#include "analysis/continuation/regions/atlas.hpp"

namespace regimap::continuation {

/// A clearance below this puts a point on the surface.
inline constexpr double kOnSurface = 1e-9;

/// The upper side of every surface.
Regime any_regime(const Atlas& atlas, Charts charts, std::size_t mode);

/// A floor is always counted from the level below, so that each of its values is one region.
void set_side(const Atlas& atlas, Regime& regime, Index surface, int side);

/// `regime` with the side of every surface that `point` is clear of.
Regime by_position(const Atlas& atlas, const Vector& point, Regime regime, double tolerance = kOnSurface);

/// The regime on the other side of a boundary at `point`, and the one that slides along it.
Regime beyond(const Atlas& atlas, Regime regime, const Boundary& boundary, const Vector& point);
Regime sliding_along(const Atlas& atlas, Regime regime, const Boundary& boundary);

/// The cosine between the field and the gradient of formula `row`, in scaled coordinates.
double approach(const Atlas& atlas, const Region& region, const Smooth& formulas, Index row, const Vector& point);

/// Whether crossing the boundary makes a transition due; and whether it changes nothing at all, as on a surface that
/// only matters elsewhere.
bool triggers_transition(const Atlas& atlas, const Region& region, const Boundary& boundary, const Vector& point);
bool is_silent(const Atlas& atlas, const Region& region, const Boundary& boundary, const Vector& point);

/// Whether a transition would take an orbit at `point` out of its mode at once.
bool leaves_mode(const Atlas& atlas, const Regime& regime, const Vector& point);

/// The point of a surface next to `point`, which is near it already.
Vector onto_surface(const Atlas& atlas, const Regime& regime, Index surface, Vector point);

}  // namespace regimap::continuation
