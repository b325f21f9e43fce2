// The equations of a cycle, by multiple shooting through the arcs of one lap.
#pragma once

#include "analysis/continuation/flow.hpp"
#include "analysis/continuation/lap.hpp"
#include "analysis/continuation/problem.hpp"

namespace regimap::continuation {

/// The unknowns are the moving coordinates of every node, the duration of every arc, and the parameters. Each arc ends
/// on its boundary; a lap of one smooth arc starts on a fixed plane instead.
class Cycle : public Problem {
 public:
  /// The margins are numbered as the watches; then comes one for each state that is a species.
  struct Watch {
    enum class Where : std::uint8_t { start, inside, end };
    std::size_t arc = 0;
    Index boundary = 0;
    Where where = Where::inside;
  };
  /// The sizes are the arcs' shares of the period, numbered as the arcs, and this one.
  static constexpr Index kAmplitude = -1;

  /// `nearby` tells how large the states get.
  Cycle(const System& system, Lap lap, const Solution* nearby);

  SolutionKind kind() const override { return SolutionKind::cycle; }
  std::string key() const override;
  Vector scale(const Vector& unknowns) const override;
  std::optional<Evaluation> evaluate(const Vector& unknowns, bool in_full) const override;
  std::optional<Place> adapt(const Place& place) const override;

  Lap lap(const Vector& unknowns) const;
  /// For a lap with the same arcs and nodes as this problem's own, which is the default.
  Vector unknowns(const Lap& lap) const;
  Vector unknowns() const { return unknowns(lap_); }
  const std::vector<Watch>& watches() const { return watches_; }
  /// The coordinates that are solved for: the states that feed back, and t if the equations read it.
  const std::vector<Index>& moving() const { return moving_; }
  const Charts& charts() const { return lap_.front().region->regime.charts; }

 private:
  /// The orbit from one node to the next.
  struct Shot {
    std::size_t arc = 0;
    bool first = false, last = false;  ///< of its arc
    Flight flight;
  };

  void choose_coordinates();
  Vector phase_normal(const Vector& point) const;
  bool has_outgrown(const Place& place, const Lap& lap) const;
  void inspect(const Lap& lap, const std::vector<Shot>& shots, Evaluation& evaluation) const;
  void add_extents(const std::vector<Lookout>& lookouts, const std::vector<Shot>& shots, Evaluation& evaluation) const;
  void add_margin(const Lap& lap, const Watch& watch, const std::vector<Lookout>& lookouts,
                  const std::vector<Shot>& shots, Evaluation& evaluation) const;
  Matrix monodromy(const Lap& lap, const std::vector<Shot>& shots) const;

  Lap lap_;
  std::vector<Index> moving_;
  std::vector<bool> drifts_;
  std::vector<Watch> watches_;
  Index nodes_ = 0;
  Vector sizes_;         ///< of the moving coordinates
  Vector normal_;        ///< of the plane through the first node
  double forcings_ = 0;  ///< periods of the forcing in one lap
};

/// The equations for `lap`, with as many nodes as its instability calls for.
std::shared_ptr<const Cycle> shoot(const System& system, Lap lap, const Solution* nearby = nullptr);

/// For a place whose problem is a Cycle.
inline const Cycle& cycle_of(const Place& place) { return dynamic_cast<const Cycle&>(*place.problem); }
inline Lap lap_of(const Place& place) { return cycle_of(place).lap(place.unknowns); }

}  // namespace regimap::continuation
