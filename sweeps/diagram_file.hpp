// The HDF5 file that `continue` writes.
#pragma once

#include <string>

#include "analysis/continuation/diagram.hpp"

namespace regimap {

/// True for a file written by `continue`; false for a map, and for anything that cannot be opened.
bool is_diagram_file(const std::string& path);

/// Throws InputError if the file is not one of these, or is damaged.
Diagram read_diagram(const std::string& path);

}  // namespace regimap
