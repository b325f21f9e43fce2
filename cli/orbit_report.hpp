// One orbit in words, as JSON and as a table.
#pragma once

#include <functional>

#include "analysis/solver.hpp"

namespace regimap::cli {

std::string orbit_summary(const Model& model, const Simulation& simulation);
std::string orbit_json(const Model& model, std::span<const double> cell, const Simulation& simulation);

/// Passes the samples to `write`, a line at a time. Modes and surfaces are numbered from 1, as `check` lists them.
void orbit_csv(const Model& model, const Simulation& simulation, const std::function<void(std::string_view)>& write);

/// Logs a warning for each thing about `cell` that keeps its orbit from starting.
void warn_about_start(const Model& model, std::span<const double> cell);

}  // namespace regimap::cli
