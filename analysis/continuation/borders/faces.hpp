// Where the colours of a map change. Places are measured in cells, with the cells' own values at whole numbers.
#pragma once

#include <unordered_map>

#include "analysis/continuation/borders.hpp"

namespace regimap::continuation {

using Spot = std::array<double, 2>;

/// Two cells of different regimes in one row or column, with none between them but a few undecided ones.
struct Face {
  std::size_t axis = 0;  ///< along which they differ
  std::size_t line = 0;  ///< their place on the other axis
  std::array<std::size_t, 2> cells{};
  std::array<std::uint16_t, 2> regimes{};

  std::pair<std::uint16_t, std::uint16_t> pair() const { return std::minmax({regimes[0], regimes[1]}); }
  /// The place at `along` on its axis.
  Spot at(double along) const;
  Spot middle() const { return at(0.5 * static_cast<double>(cells[0] + cells[1])); }
};

class Faces {
 public:
  explicit Faces(const RegimeMap& map);

  std::size_t size() const { return faces_.size(); }
  const Face& operator[](std::size_t face) const { return faces_[face]; }

  /// Between places and parameters. Places beyond the map are brought back to its edge.
  std::array<double, 2> parameters(Spot spot) const;
  Spot spot(std::array<double, 2> parameters) const;

  /// The faces no further from `spot` than `reach` on either axis.
  std::vector<std::size_t> near(Spot spot, double reach) const;

  /// The faces that can be reached from `start`, nearest first, through neighbours that `belongs` admits.
  struct Spread {
    std::vector<std::size_t> faces;
    std::vector<std::size_t> parents;  ///< the place in `faces` of the one from which each was reached
    std::vector<int> depths;
  };
  Spread spread(std::size_t start, const std::function<bool(std::size_t)>& belongs) const;

 private:
  void scan(std::size_t axis, std::size_t line);
  std::uint64_t key(std::size_t axis, std::size_t along, std::size_t line) const;

  const RegimeMap& map_;
  std::vector<Face> faces_;
  std::unordered_map<std::uint64_t, std::size_t> index_;  ///< from each step between two cells to its face
};

}  // namespace regimap::continuation
