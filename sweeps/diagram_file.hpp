// The HDF5 file that `continue` writes.
#pragma once

#include <string>

#include "analysis/continuation/diagram.hpp"

namespace regimap {

struct SweepSource;

/// The file appears whole or not at all, and replaces any of that name.
void write_diagram(const std::string& path, const Diagram& diagram, const SweepSource& source);

/// True for a file written by `continue`; false for a map, and for anything that cannot be opened.
bool is_diagram_file(const std::string& path);

/// Throws InputError if the file is not one of these, or is damaged.
Diagram read_diagram(const std::string& path);

}  // namespace regimap
