// Results as CSV tables.
#pragma once

#include <functional>

#include "analysis/continuation/diagram.hpp"
#include "sweeps/results/result_reader.hpp"

namespace regimap {

/// Receives a table piece by piece.
using TextSink = std::function<void(std::string_view)>;

/// `text` as one CSV cell that no spreadsheet takes for a formula.
std::string csv_text(std::string_view text);

/// One row a cell, the last axis running fastest: the axes, then the fields `names`, or all if none are named.
/// A field with rows, such as peaks_z, has the columns peaks_z_1, peaks_z_2...
/// It holds about `piece_values` numbers in memory at a time.
void export_map(const ResultReader& result, const std::vector<std::string>& names, const TextSink& sink,
                std::uint64_t piece_values = 1 << 23);

/// One row for each solution on a branch or a curve, and one for each bifurcation.
void export_diagram(const Diagram& diagram, const TextSink& sink);

}  // namespace regimap
