// Which cells of a map a picture shows: the axes that it runs along, and the slices of the others.
#pragma once

#include <optional>

#include "cli/plot/scale.hpp"
#include "sweeps/reports/wording.hpp"
#include "sweeps/tiles/layout.hpp"

namespace regimap::plot {

struct ViewRequest {
  std::string x, y;             ///< axes by name; empty for the longest
  std::vector<std::string> at;  ///< "AXIS=VALUE", "AXIS=VALUE,VALUE..." or "AXIS=FROM:TO"
};

/// One side of a picture.
struct Side {
  std::optional<std::size_t> axis;        ///< none if the picture is one cell thick
  std::vector<std::uint64_t> indexes{0};  ///< of the cells shown, by rising value unless the axis turns back
};

struct View {
  Side x, y;
  std::vector<Shape> slices;           ///< the place of each on the other axes; the last of `across` runs fastest
  std::vector<std::size_t> across;     ///< the axes on which slices differ
  std::vector<std::size_t> fixed;      ///< those on which they agree
  std::vector<std::size_t> shortened;  ///< those that have too many values to show them all
  std::size_t columns = 1;             ///< of a grid that holds the slices
};

/// Whether the axis is carried and turns back, so that the order of its cells matters.
bool turns_back(const Axis& axis);

/// Runs along `dimensions` axes, 1 or 2, or as many as have more than one value. A faulty request is an InputError.
View choose_view(const std::vector<Axis>& axes, const ViewRequest& request, std::size_t dimensions);

/// Equal cells side by side, reaching half a cell beyond the first and the last value.
Scale scale_of(const std::vector<Axis>& axes, const Side& side, const Wording& wording);

/// The values that `slice` has on the axes `which`, such as "ε = 0.2, u₁ = 0".
Label describe(const std::vector<Axis>& axes, const std::vector<std::size_t>& which, const Shape& slice);

/// The items of lists such as "x,y", plainly spelled.
std::vector<std::string> split_lists(const std::vector<std::string>& lists, char separator = ',');

}  // namespace regimap::plot
