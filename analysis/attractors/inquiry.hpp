// What all the checks on one cell share: its integrator, its structure, and the sizes that its states have shown.
#pragma once

#include "analysis/attractors/finding.hpp"
#include "analysis/attractors/thresholds.hpp"
#include "engine/integrators/task.hpp"
#include "engine/model/structure/structure.hpp"

namespace regimap {

/// Whether a logarithm or a logit stands for the very edge of its state's range, where it then stays.
inline bool is_pinned(const Orbit& orbit, std::size_t i) {
  return has(orbit.system().stretched, i) && std::abs(orbit.state()[i]) > -kAbsent / 2;
}

/// Makes an orbit whose state has been changed by hand fit to go on. False if it cannot.
bool resettle(Orbit& orbit);

class Inquiry {
 public:
  struct Settings {
    double tolerance = 0;
    std::int64_t stride = 1;  ///< the integrator's steps for one Taylor step, which is the unit of all effort
    bool wants_witness = false;
  };

  /// `start` is the cell's orbit at t = 0. All but that must outlive the inquiry.
  Inquiry(Request& request, const Structure& structure, std::span<const double> cell, const Orbit& start,
          const Settings& settings);

  Request& request() const { return request_; }
  std::span<const double> cell() const { return cell_; }
  double tolerance() const { return settings_.tolerance; }
  std::int64_t stride() const { return settings_.stride; }
  /// In units: how near the integrator's error lets an orbit come to its limit.
  double noise() const { return std::max(threshold::kArrival, threshold::kArrivalInTolerances * tolerance()); }

  /// The tolerance that gives `orbit` the `wanted` one, or the run's if that is finer.
  double tolerance_for(const Orbit& orbit, double wanted) const;
  /// A leg of so many Taylor steps from where `orbit` is.
  Leg leg(const Orbit& orbit, std::int64_t steps) const;
  /// Follows a copy of the orbit, through Zeno points too, and counts its steps as spent.
  Task<Halt> follow(Orbit& copy, Leg& leg);
  /// Gives `finding` a witness, if one is wanted.
  Witness* attach_witness(Finding& finding, const Orbit& orbit, double duration) const;

  // The structure, each part read when it is first asked for.
  /// None while they are deferred: reading them costs as much as a whole cell that is quick to settle.
  const std::vector<ConservedSum>& sums();
  const Forcing& forcing();
  /// Whether the formulas read time, if at all, only through inputs that have ended, such as a table past its last row.
  bool inputs_have_ended(const Orbit& orbit) { return forcing().autonomous_from(orbit.t()); }
  /// Whether guard `g` reads nothing but time, and can change nothing any more.
  bool is_spent(const Orbit& orbit, std::size_t g);
  const States& angles() const { return angles_; }
  double period_of(std::size_t angle) const { return periods_[angle]; }

  /// The accumulators that need not recur, given those whose guards the orbit meets. A state that holds the time of
  /// the next event is one of them.
  States passive(const System& system, const States& engaged) const;

  /// Records that a state has had this working coordinate.
  void note(const System& system, std::size_t i, double working);
  /// The greatest absolute value so far; for logarithms, the greatest value.
  double peak(std::size_t i) const { return peaks_[i]; }
  const Numbers& peaks() const { return peaks_; }
  /// Forgets what has been noted since the peaks were these.
  void restore_peaks(const Numbers& earlier) { peaks_ = earlier; }
  /// In e-folds, how far a species is below its peak.
  double fall(const Orbit& orbit, std::size_t species) const;
  /// The change in a working coordinate that counts as large. Unlike Orbit::unit it scales with the user's units.
  double size(const Orbit& orbit, std::size_t i) const;
  Numbers sizes(const Orbit& orbit) const;
  /// How much state `i` changes from `a` to `b`, in multiples of `unit`; whole turns of an angle do not count.
  double gap(const Orbit& a, const Orbit& b, std::size_t i, double unit) const;

  bool defers_sums = false;
  /// The orbit has been seen to go different ways after the same sticking.
  bool sticks_by_chance = false;

  double ceiling = 0;      ///< of the legs
  std::int64_t spent = 0;  ///< steps taken on copies of the orbit
  /// Species that keep falling like a power of time, as they do at the very threshold of persistence.
  States dwindling;
  /// The extent of the last lap that was seen to shrink although it was below threshold::kSpiral; or 0.
  double spiral = 0;

 private:
  Request& request_;
  const Structure& structure_;
  std::span<const double> cell_;
  Settings settings_;
  std::vector<double> periods_;
  States angles_;
  std::optional<std::vector<ConservedSum>> sums_;
  std::optional<Forcing> forcing_;
  Numbers peaks_;
};

}  // namespace regimap
