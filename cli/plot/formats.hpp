// What Cairo leaves out of the files that it writes.
#pragma once

#include "cli/plot/canvas.hpp"

namespace regimap::plot {

/// An SVG element of text that can be edited, where Cairo would write outlines. The baseline is `baseline` below the
/// anchor, in the text's own direction.
std::string svg_text(Point at, double baseline, const Label& label, const TextStyle& style);

/// Records the resolution in the bytes of a PNG, so that the picture has its size in print.
void set_resolution(std::string& png, double dpi);

}  // namespace regimap::plot
