// What happens where a test function is zero: which bifurcation it is, and which branches leave it.
#pragma once

#include "analysis/continuation/equations/locus.hpp"
#include "analysis/continuation/paths/follower.hpp"
#include "analysis/continuation/points/comparison.hpp"

namespace regimap::continuation {

struct Junction {
  Bifurcation point;
  Place place;  ///< with the equations in which `condition` defines the point
  Condition condition;
  bool is_curve = false;  ///< instead, `place` has the equations of its curve in two parameters
  bool endless = false;   ///< the period of the cycles that arrive grows without bound
  bool reported = true;   ///< false if the model's equations do not change here, though ours do
  /// The branch that arrived goes on: with its own equations if it `passes`, else from `onward`, or else it ends.
  bool passes = false;
  std::optional<Place> onward;
  std::string ending;
  /// The first solution of each other branch, a small step away, with its tangent pointing away.
  std::vector<Place> arms;
};

/// A junction of that type at `place`, which nothing passes or leaves yet.
Junction junction_at(const Place& place, PointType type, Condition condition);

/// Nothing if the zero means nothing, or the size is not about to vanish after all.
std::optional<Junction> rest_junction(const Crossing& crossing);
/// `before` is the last solution on the way there.
std::optional<Junction> cycle_junction(const Crossing& crossing, const Solution& before);
/// A cycle that gains or loses an arc or a jump, for a crossing that is a margin or the size of an arc.
std::optional<Junction> change_of_arcs(const Crossing& crossing, const Solution& before);
/// The branch point ahead, if a species is fading from the cycle.
std::optional<Junction> fading_species(const Place& place);

/// A fold, or else the branch point, for a zero eigenvalue or a multiplier 1.
Junction singular_junction(const Crossing& crossing);

/// The Hopf point at a rest point whose eigenvalue is `frequency` times i; its one arm is the cycle that is born there.
Junction hopf_junction(const Place& place, double frequency);

/// The cycle next to a Hopf point that has this amplitude, relative to the sizes of the states; it faces away.
std::optional<Place> small_cycle(const Place& hopf, double frequency, double amplitude);
/// The Hopf point next to a small cycle.
std::optional<Place> hopf_within(const Place& cycle);

/// The cycles that grow out of the boundary equilibrium at `place`, given the rest points that leave it.
std::vector<Place> cycles_born_at(const Place& place, const Boundary& boundary, const std::vector<Place>& rest_points);

/// The pseudo-equilibrium at which its surface turns from attracting to repelling, and the cycle born there, if any.
Junction two_fold_junction(const Place& place);

/// The admissible solutions a small step to either side of `place`.
std::vector<Place> both_ways(const Place& place);

/// "persistence" if the parameter goes on the way it came, or else "nonsmooth_fold".
std::string persistence(double arriving, double leaving);

}  // namespace regimap::continuation
