// Orbits as Boost.Odeint follows them, step by step and with no short cut.
#pragma once

#include "engine/integrators/driver.hpp"
#include "engine/model/structure/structure.hpp"
#include "engine/orbit/statistics.hpp"

namespace regimap::plain {

/// A state on the scale on which orbits are compared: a share as its logit, a species as its logarithm, or kAbsent;
/// any other as it is.
double comparable(const System& system, std::size_t state, double working);
double comparable(const Orbit& orbit, std::size_t state);

class PlainRun;

/// A part of an orbit. Its extremes are those of comparable().
struct Passage {
  Passage(const PlainRun& run, const Orbit& from);

  double duration() const { return end.t() - start.t(); }
  std::int64_t steps() const { return end.steps - start.steps; }
  double low(std::size_t state) const;
  double high(std::size_t state) const;
  double range(std::size_t state) const { return high(state) - low(state); }
  double gain(std::size_t state) const { return comparable(end, state) - comparable(start, state); }
  /// What the integrator's error in the state is relative to.
  double size(std::size_t state) const;
  /// The change that counts as large: the state's range, unless that is far below its size.
  double extent(std::size_t state) const;

  /// The largest difference between two orbits in any of `states`, in extents.
  double gap(const Orbit& a, const Orbit& b, const States& states) const;
  /// Likewise between the extremes of this passage and those of another.
  double gap(const Passage& other, const States& states) const;

  Orbit start, end;
  Statistics statistics;
  Halt halt = Halt::arrived;
  Numbers periods;  ///< per state: of an angle, else 0
};

/// A model made ready for plain runs, which any number of threads may take at once.
struct PlainModel {
  struct Form {
    Form(const Model& model, double extinction_threshold, bool assume);

    System system;
    std::unique_ptr<Driver> odeint, own;
  };

  PlainModel(const Model& model, double extinction_threshold)
      : structure(model), fitted(model, extinction_threshold, true), general(model, extinction_threshold, false) {}

  Structure structure;
  Form fitted, general;  ///< with the assumptions that most cells meet, and without
};

/// The runs of one cell.
class PlainRun {
 public:
  /// `model` must outlive it. `cell` is as in Model, and starts in `mode` if that is given.
  PlainRun(const PlainModel& model, std::span<const double> cell, double tolerance,
           std::optional<std::size_t> mode = {});

  const System& system() const { return *system_; }
  const Forcing& forcing() const { return forcing_; }
  const States& angles() const { return angles_; }
  const Numbers& periods() const { return periods_; }
  /// Whether the cell meets the model's requirements, and is a state at all.
  bool admitted() const;

  /// The same with the program's own integrator, for a cell that is too stiff for Odeint.
  PlainRun with_own_integrator() const;

  /// The start of the orbit, as a passage of no length.
  Passage open() const;
  /// Goes on for `steps` more, but not past `until`, nor past a crossing of the section, if `leg` has one.
  void extend(Passage& passage, std::int64_t steps, double until, Leg& leg) const;
  Passage follow(const Orbit& from, std::int64_t steps, double until) const;

  /// `orbit` with its states set to `values`, as the user wrote them; NaN leaves one as it is. Nothing if it cannot
  /// go on from there.
  std::optional<Orbit> moved(const Orbit& orbit, std::span<const double> values) const;
  /// The most that any of `states` changes, relative to its size, on the way from `orbit` to `towards`.
  double way(const Orbit& orbit, const Orbit& towards, const States& states) const;
  /// `orbit` with `states` moved along the line to another of its points, by at most `share` of their sizes. That line
  /// keeps every conserved sum and every symmetry of the start.
  std::optional<Orbit> nudged(const Orbit& orbit, const Orbit& towards, const States& states, double share) const;

 private:
  /// What a nudge of the state is relative to; 0 if it can bear none.
  double room(const Orbit& orbit, std::size_t state) const;

  const PlainModel::Form* form_;
  const System* system_;
  const Driver* driver_;
  double tolerance_;
  std::vector<double> cell_;
  std::size_t mode_;
  Forcing forcing_;
  States angles_;
  Numbers periods_;
};

}  // namespace regimap::plain
