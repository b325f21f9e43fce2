// One lap from a section back to it, as a map of the states that recur, with its derivative from the tangent flow.
#pragma once

#include "analysis/attractors/extent.hpp"
#include "analysis/attractors/extinction.hpp"
#include "analysis/attractors/level_set.hpp"
#include "analysis/attractors/section.hpp"

namespace regimap {

struct Passage;

/// A proposed way in which an orbit repeats.
struct Lap {
  double gap(const Inquiry& inquiry, const Orbit& a, const Orbit& b, std::size_t i) const {
    return inquiry.gap(a, b, i, units[i]);
  }
  /// The greatest gap among the recurrent states; infinite if the modes or motions differ.
  double distance(const Inquiry& inquiry, const Orbit& a, const Orbit& b) const;
  /// Whether a passage ends at its start, to the integrator's error.
  bool is_closed_by(const Passage& passage) const;

  CrossSection section;
  int returns = 1;         ///< in one lap
  std::int64_t steps = 0;  ///< likewise, as the orbit took them
  double duration = 0;     ///< likewise
  States recurrent;        ///< must come back
  States passive;          ///< accumulators that need not
  Face face;               ///< need not either, since they vanish
  Numbers units;           ///< per state
  double extent = 0;       ///< the greatest range of a recurrent state, in units
};

/// What one lap has shown.
struct Passage {
  explicit Passage(const Orbit& from) : start(from), end(from) {}
  std::int64_t switches() const { return end.switches - start.switches; }
  double duration() const { return end.t() - start.t(); }

  Orbit start, end;
  Extent extent;         ///< with all the guards; only for a careful lap
  int returns = 0;       ///< after which it closed, if that is sooner than the lap's end
  double closure = 0;    ///< the distance from start to end
  double nearest = 0;    ///< the least distance after a whole fraction of the lap
  double noise = 0;      ///< a bound on the integrator's part in that
  Matrix basis;          ///< orthonormal rows that span the section within the level set, in units
  Matrix derivative;     ///< of the map, in that basis; its eigenvalues are the nontrivial Floquet multipliers
  double shrinkage = 0;  ///< in e-folds: a stepwise lap gives a derivative that is too large by this
  double lead = 0;       ///< the most that the duration changes for a move of one unit
  Numbers residual;      ///< from start to end, in that basis
};

/// Whether a lap that takes the offset `before` to `after` shortens it along itself, without passing zero.
bool is_straight(const Numbers& before, Numbers after);

class ReturnMap {
 public:
  enum class Care : std::uint8_t {
    rough,    ///< at the run's tolerance
    careful,  ///< at the tight tolerance, with the lap's extent
    stepwise  ///< also takes the flow's direction out of the tangents at each step, lest it swamp a tiny multiplier
  };

  /// For the level set through `orbit`, which is at a return. `inquiry` and `lap` must outlive it.
  ReturnMap(Inquiry& inquiry, const Lap& lap, const Orbit& orbit);

  /// Goes from `passage.start` round one lap, and fills in the rest. False if it does not come back alike. The
  /// tight tolerance is divided by `finer`.
  Task<bool> go_round(Passage& passage, Care care, double finer = 1);
  /// The same without tangents, and so without the last five members.
  Task<bool> go_round_alone(Passage& passage, Observer* observer = nullptr);

  /// From `a` to `b`, in the basis of `passage`.
  Numbers difference(const Passage& passage, const Orbit& a, const Orbit& b) const;
  /// How the rate of state `i` changes along the basis of `passage`.
  Numbers slopes(const Passage& passage, const LocalField& field, std::size_t i) const;
  /// The passage's start, moved by `step` in its basis; empty if no orbit like it can start there.
  std::optional<Orbit> moved(const Passage& passage, const Numbers& step) const;
  /// Puts an orbit whose state has been changed back on the level set, and makes it fit to go on.
  bool restore(Orbit& orbit) const;

 private:
  Task<bool> follow(Passage& passage, Care care, Observer* observer, double finer);
  void seed_tangents(Passage& passage) const;
  double remove_flow(Orbit& orbit, bool at_section) const;
  void keep_to_level_set(Orbit& orbit) const;
  double noise(const Passage& passage, double tolerance) const;

  Inquiry& inquiry_;
  const Lap& lap_;
  std::size_t motion_;
  States coordinates_;  ///< the recurrent states, less the section's
  LevelSet level_set_;
};

}  // namespace regimap
