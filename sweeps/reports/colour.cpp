#include "sweeps/reports/colour.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <span>
#include <utility>

namespace regimap::plot {
namespace {

constexpr auto kFixed = std::to_array<std::pair<std::string_view, Colour>>({
    {"not_run", kWhite},
    {"skipped", kPale},
    {"extinction", kVermilion},
    {"failed", 0x666666},
    {"preserved", kGreen},
    {"recovered", kYellow},
    {"pseudo_equilibrium", kSky},
    {"cycle", kOrange},
    {"aperiodic", kPurple},
    {"unbounded", kBlue},
    {"undecided", kBlack},
    {"quasiperiodic", 0x882255},
    {"heteroclinic", 0x332288},
    {"unknown", kNoValue},
    {"equilibrium", kGreen},
    {"limit_cycle", kOrange},
    {"neutral_cycle", kYellow},
    {"zeno", kVermilion},
    {"none", kPale},
});

Colour along(std::span<const Colour> stops, double share) {
  const double place = std::clamp(share, 0.0, 1.0) * static_cast<double>(stops.size() - 1);
  const std::size_t below = std::min(static_cast<std::size_t>(place), stops.size() - 2);
  return blend(stops[below], stops[below + 1], place - static_cast<double>(below));
}

}  // namespace

Colour blend(Colour from, Colour to, double share) {
  const auto mix = [&](unsigned a, unsigned b) { return static_cast<Colour>(std::lround(a + share * (1.0 * b - a))); };
  return mix(red(from), red(to)) << 16U | mix(green(from), green(to)) << 8U | mix(blue(from), blue(to));
}

Colour series_colour(std::size_t index) {
  constexpr std::array colours{kBlue, kVermilion, kGreen, kPurple, kOrange, kSky, kGrey};
  return colours.at(index % colours.size());
}

Colour label_colour(std::string_view label, std::size_t code) {
  for (const auto& [name, colour] : kFixed)
    if (name == label) return colour;
  // The second seven are from Paul Tol's muted palette.
  constexpr auto colours =
      std::to_array<Colour>({kPale, kBlue, kSky, kYellow, kOrange, kVermilion, kPurple, kGreen, 0x332288, 0x882255,
                             0x999933, 0x44AA99, 0xAA4499, 0xDDCC77, 0x117733});
  return colours.at(code == 0 ? 0 : 1 + (code - 1) % (colours.size() - 1));
}

Colour sequential_colour(double share) {
  // Viridis without its darkest tenth, which would hide the black of undecided cells.
  constexpr auto stops = std::to_array<Colour>(
      {0x482475, 0x414487, 0x355F8D, 0x2A788E, 0x21918C, 0x22A884, 0x44BF70, 0x7AD151, 0xBDDF26, 0xFDE725});
  return along(stops, share);
}

Colour diverging_colour(double share) {
  // ColorBrewer's RdBu.
  constexpr auto stops =
      std::to_array<Colour>({0x2166AC, 0x4393C3, 0x92C5DE, 0xD1E5F0, 0xF7F7F7, 0xFDDBC7, 0xF4A582, 0xD6604D, 0xB2182B});
  return along(stops, share);
}

}  // namespace regimap::plot
