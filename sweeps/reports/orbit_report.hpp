// One orbit in words, as JSON and as a table.
#pragma once

#include <functional>

#include "analysis/solver.hpp"

namespace regimap {

/// `peaks` are those that the simulation was asked for.
std::string orbit_summary(const Model& model, const Simulation& simulation, std::span<const Peaks> peaks = {});
std::string orbit_json(const Model& model, std::span<const double> cell, const Simulation& simulation,
                       std::span<const Peaks> peaks = {});

/// Passes a table to `write`, a line at a time. Each of `orbits` has rows of the states and then the `columns`; if
/// there are several, a last column numbers them. Modes and surfaces are numbered from 1, as `check` lists them.
void orbit_csv(const Model& model, std::span<const std::vector<Sample>> orbits, std::span<const std::string> columns,
               const std::function<void(std::string_view)>& write);

/// Logs a warning for each thing about `cell` that keeps its orbit from starting.
void warn_about_start(const Model& model, std::span<const double> cell);

}  // namespace regimap
