// The size below which a state's error counts as absolute.
//
// A state's starting size is the first hint of its units. One that starts at zero has none, and gets its scale from how
// far the equations would carry it in the model's own time.
#pragma once

#include "engine/orbit/orbit.hpp"

namespace regimap {

/// As a formula of the cell. A state that starts at zero borrows from the others, until check_scales() has seen it.
std::vector<Expr> starting_scales(const Piecewise& piecewise);

/// For System::gauge.
LazyTape make_gauge(const Model& model);

/// Brings the borrowed scales of a new orbit near what the equations say.
void check_scales(Orbit& orbit, std::span<const double> cell);

}  // namespace regimap
