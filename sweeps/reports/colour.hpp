// The colours of all pictures, chosen to stay apart under the common kinds of colour blindness.
#pragma once

#include <cstddef>
#include <cstdint>
#include <string_view>

namespace regimap::plot {

/// 0xRRGGBB.
using Colour = std::uint32_t;

inline constexpr Colour kWhite = 0xFFFFFF, kBlack = 0x000000, kInk = 0x222222, kGrey = 0x777777, kPale = 0xDDDDDD;
inline constexpr Colour kNoValue = 0xA6A6A6;
// Okabe and Ito's palette.
inline constexpr Colour kOrange = 0xE69F00, kSky = 0x56B4E9, kGreen = 0x009E73, kYellow = 0xF0E442, kBlue = 0x0072B2,
                        kVermilion = 0xD55E00, kPurple = 0xCC79A7;

constexpr unsigned red(Colour colour) { return colour >> 16U & 0xFFU; }
constexpr unsigned green(Colour colour) { return colour >> 8U & 0xFFU; }
constexpr unsigned blue(Colour colour) { return colour & 0xFFU; }

Colour blend(Colour from, Colour to, double share);

/// For the `index`-th of several lines.
Colour series_colour(std::size_t index);

/// Outcomes and attractors have fixed colours; any other label gets one by its code.
Colour label_colour(std::string_view label, std::size_t code);

/// From dark to light as `share` goes from 0 to 1.
Colour sequential_colour(double share);
/// From blue through white, at 0.5, to red.
Colour diverging_colour(double share);

}  // namespace regimap::plot
