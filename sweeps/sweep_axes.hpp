// The [[axis]] tables of a sweep file.
#pragma once

#include <functional>

#include "sweeps/sweep.hpp"

namespace regimap {

/// Gives the text of the CSV file that an entry names.
using TableSource = std::function<const std::string&(const Entry& file)>;

std::vector<Axis> read_axes(std::span<const Entry> tables, const TableSource& files);

}  // namespace regimap
