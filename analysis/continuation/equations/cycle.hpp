// The equations of a cycle, by multiple shooting through the arcs of one lap.
#pragma once

#include "analysis/continuation/equations/problem.hpp"
#include "analysis/continuation/regions/lap.hpp"

namespace regimap::continuation {

/// The unknowns are the moving coordinates and the duration of every node, then the parameters. An arc ends on its
/// boundary. Any other node could slide along the orbit, and is held by a phase condition: its move from this problem's
/// own lap is orthogonal to that slide, in the metric of arclength. So a node in a fast jump keeps to a plane, and one
/// beside a saddle to its time. With fixed shares of the period instead, a canard takes thousands of steps.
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
  Cycle(const Atlas& atlas, Lap lap, const Solution* nearby);

  SolutionKind kind() const override { return SolutionKind::cycle; }
  std::string key() const override;
  Vector scale(const Vector& unknowns) const override;
  /// Each node has a block of rows: the misses of its shot at the next node, then the condition that holds that node.
  std::optional<Evaluation> evaluate(const Vector& unknowns, bool in_full) const override;
  std::optional<Place> adapt(const Place& place) const override;

  Lap lap(const Vector& unknowns) const;
  /// For a lap with the same arcs and nodes as this problem's own, which is the default.
  Vector unknowns(const Lap& lap) const;
  Vector unknowns() const { return unknowns(lap_); }
  const std::vector<Watch>& watches() const { return watches_; }
  /// The coordinates that are solved for: the states that feed back, and t if the equations read it.
  const std::vector<Index>& moving() const { return moving_; }
  const Vector& sizes() const { return sizes_; }
  const Charts& charts() const { return lap_.front().region->regime.charts; }

 private:
  friend class CycleSurvey;

  /// From one node to the next.
  struct Interval {
    std::size_t arc = 0;
    bool first = false, last = false;  ///< of its arc
  };

  Index block() const { return sizes_.size() + 1; }
  void choose_coordinates();
  void centre();
  bool is_held_by_phase(std::size_t node) const;
  void add_shot(std::size_t node, const Flight& flight, const Vector& unknowns, Evaluation& evaluation) const;
  void add_phase_conditions(const Vector& unknowns, Evaluation& evaluation) const;
  bool has_outgrown(const Solution& solution) const;

  Lap lap_;
  std::vector<Index> moving_;
  std::vector<bool> drifts_;
  std::vector<Watch> watches_;
  std::vector<Interval> intervals_;
  Vector sizes_;          ///< of the moving coordinates
  Vector centre_;         ///< the unknowns of `lap_`
  Matrix phase_normals_;  ///< per node: the slopes of its phase condition by its coordinates, and by its duration
  double forcings_ = 0;   ///< periods of the forcing in one lap
};

/// Adds the solution, the multipliers and the tests to an evaluation that has its dense flights.
void survey(const Cycle& cycle, const Lap& lap, Evaluation& evaluation);

/// Cuts and joins the intervals of a lap, given their dense flights; false if they are all good as they are.
bool redistribute(Lap& lap, const std::vector<Flight>& flights);

/// The equations for `lap`, with as many nodes as its instability calls for.
std::shared_ptr<const Cycle> shoot(const Atlas& atlas, Lap lap, const Solution* nearby = nullptr);

/// For a place whose problem is a Cycle.
inline const Cycle& cycle_of(const Place& place) { return dynamic_cast<const Cycle&>(*place.problem); }
inline Lap lap_of(const Place& place) { return cycle_of(place).lap(place.unknowns); }

/// The orbit of a cycle or a homoclinic orbit, with time counted from its first node unless it is forced.
CycleProfile profile_of(const Place& place);

}  // namespace regimap::continuation
