// A small map in the terminal.
#pragma once

#include <string>

namespace regimap::plot {

/// Shows the outcomes of a finished result on standard error if that is a colour terminal, and does nothing otherwise.
/// It never throws: a run that has finished must not fail over its preview.
void show_preview(const std::string& result_path) noexcept;

}  // namespace regimap::plot
