// Borders that no equation of a rest point or a cycle describes: the orbit from the start grazes the `preserve`
// condition or goes to another attractor, or a drift turns round. They are found with the map's own classifier.
#pragma once

#include "analysis/continuation/borders/faces.hpp"
#include "engine/formula/tape.hpp"

namespace regimap::continuation {

/// What lies behind a border that is no bifurcation.
struct Cause {
  PointType type = PointType::unexplained;
  std::string detail = {}, subject = {};

  bool operator==(const Cause&) const = default;
};

class StartBorders {
 public:
  StartBorders(const Family& family, const RegimeMap& map, const Faces& faces, const BorderOptions& options);

  /// The orbit of one of a face's two cells, with its samples.
  Simulation orbit_of(const Face& face, std::size_t side) const;

  /// `persists` says of each side whether its attractor is known to live on beyond the face.
  Cause explain(const Face& face, std::array<bool, 2> persists) const;

  /// For each face, the two places on its axis that the border lies between, after so many halvings. Halving stops
  /// early at a place that belongs to neither side. Returns early if the work is to stop.
  std::vector<std::array<double, 2>> bisect(std::span<const Face> faces, PointType type, int halvings) const;

 private:
  std::vector<double> cell_at(Spot spot, std::span<const double> state = {}) const;
  bool is_regime(const Verdict& verdict, std::uint16_t regime) const;
  std::optional<std::size_t> preserved_side(const Face& face) const;
  std::optional<std::size_t> side_of(const Verdict& verdict, const Face& face, PointType type) const;
  std::optional<Cause> preserve_grazing(const Face& face) const;
  std::optional<Cause> transient_grazing(const Face& face) const;
  std::optional<Cause> drift_reversal(const Face& face, std::size_t side) const;
  bool escapes(const Face& face, std::size_t side) const;
  bool lives_beyond(const Face& face, std::size_t side) const;

  const Model& model_;
  const RegimeMap& map_;
  const Faces& faces_;
  const BorderOptions& options_;
  Tape cell_;
  Solver solver_;
};

}  // namespace regimap::continuation
