// The whole state of one orbit, continuous and discrete. A copy goes on exactly as the original would.
#pragma once

#include <array>
#include <cmath>
#include <limits>
#include <memory>

#include "engine/orbit/numbers.hpp"
#include "engine/orbit/stiffness.hpp"
#include "engine/orbit/system.hpp"
#include "engine/orbit/tangents.hpp"
#include "engine/orbit/trajectory.hpp"

namespace regimap {

inline constexpr double kInfinity = std::numeric_limits<double>::infinity();

/// The latest events, newest first.
class EventHistory {
 public:
  static constexpr std::size_t kLength = 32;

  /// `kind` is the same for events that are the same.
  void add(double t, std::uint32_t kind) {
    times_[count_ % kLength] = t;
    kinds_[count_++ % kLength] = kind;
  }
  void forget() {
    count_ = 0;
    states.clear();
  }

  std::size_t size() const { return std::min(count_, kLength); }
  double operator[](std::size_t age) const { return times_[(count_ - 1 - age) % kLength]; }
  std::uint32_t kind(std::size_t age) const { return kinds_[(count_ - 1 - age) % kLength]; }

  double origin = 0;           ///< the time since which the orbit has been followed without a gap
  std::vector<double> states;  ///< at the latest few, likewise, while they come close together

 private:
  std::array<double, kLength> times_;  ///< not cleared, which would show in the cost of a cell
  std::array<std::uint32_t, kLength> kinds_;
  std::size_t count_ = 0;
};

/// Successive crossings of a surface on which both fields have the same normal speed.
struct Winding {
  std::size_t motion = 0;  ///< the second-order sliding that they may be closing in on
  double width = 0;        ///< that speed, relative to its terms, at the last upward crossing
  int calm = 0;            ///< how many in a row have been no more than slightly wider
  int tightening = 0;      ///< how many in a row have been narrower
};

struct CornerMemory;

class Orbit {
 public:
  /// At t = 0, before its sides are known; `cell` is as in Model.
  Orbit(const System& system, std::span<const double> cell);

  const System& system() const { return *system_; }
  const MotionTapes& tapes() const { return system_->tapes[motion]; }
  bool sliding() const { return motion != 0; }

  double* inputs() { return numbers_.data(); }
  const double* inputs() const { return numbers_.data(); }
  /// In working coordinates: the logarithm, for the species that are carried so. Time follows the last state.
  double* state() { return inputs() + places_.state; }
  const double* state() const { return inputs() + places_.state; }
  double& t() { return numbers_[places_.time]; }
  double t() const { return numbers_[places_.time]; }
  double& mode() { return numbers_[places_.time + 1]; }
  double mode() const { return numbers_[places_.time + 1]; }
  double& side(std::size_t surface) { return numbers_[places_.time + 2 + 2 * surface]; }
  double side(std::size_t surface) const { return numbers_[places_.time + 2 + 2 * surface]; }
  double& level(std::size_t surface) { return numbers_[places_.time + 3 + 2 * surface]; }
  /// The size below which a state's error counts as absolute.
  double& scale(std::size_t i) { return numbers_[places_.scale + i]; }
  double scale(std::size_t i) const { return numbers_[places_.scale + i]; }

  /// A state as the user wrote it.
  double value(std::size_t i) const { return natural(i, state()[i]); }
  double natural(std::size_t i, double working) const {
    return has(sunk, i) ? std::ldexp(working, -static_cast<int>(std::min(depths[i], 4096.0)))
                        : system_->natural(i, working);
  }
  /// The logarithm of a species, however deep its trough; minus infinity if it is absent.
  double log_value(std::size_t i) const;
  bool absent(std::size_t i) const {
    return has(system_->stretched, i) ? state()[i] < kAbsent / 2 : has(system_->species, i) && state()[i] <= 0;
  }
  /// The change in a working coordinate that counts as large.
  double unit(std::size_t i) const { return has(system_->stretched, i) ? 1 : std::abs(state()[i]) + scale(i); }
  Sample sample() const;

  /// Evaluates what the accessors below return, at the present state, mode, sides and motion.
  void probe() { tapes().probe(inputs(), numbers_.data() + places_.field); }
  const double* field() const { return numbers_.data() + places_.field; }
  double guard(std::size_t g) const { return reading(g, 0); }
  double guard_size(std::size_t g) const { return reading(g, 1); }
  double guard_rate(std::size_t g) const { return reading(g, 2); }
  double guard_rate_size(std::size_t g) const { return reading(g, 3); }
  Watch watch(std::size_t g) const { return static_cast<Watch>(reading(g, 4)); }
  bool preserved() const { return numbers_[places_.flags] != 0; }
  bool clocked() const { return numbers_[places_.flags + 1] != 0; }
  bool due(std::size_t transition) const { return numbers_[places_.flags + 2 + transition] != 0; }
  /// The sign that a guard must keep for the present motion to go on, or 0 if it cannot end it.
  double orientation(std::size_t g) const;

  std::size_t motion = 0;
  /// Species, not carried as logarithms, that are in so deep a trough that state() has them times 2^depths[i].
  States sunk;
  Numbers depths;
  Bits armed = ~Bits{0};  ///< transitions
  States present;         ///< species that were above zero at the last event
  States extinct;
  States drowned;  ///< those of them that reached zero with a rate that was all rounding error
  States engaged;  ///< states in the guards that have been reached since this was last cleared
  std::int64_t steps = 0, switches = 0;
  std::int64_t breaches = 0;  ///< the instants at which `preserve` was found broken
  double t_lost = std::numeric_limits<double>::quiet_NaN();
  double t_zeno = std::numeric_limits<double>::quiet_NaN();  ///< the last point at which events accumulated
  int stalls = 0;                                            ///< stops in a row that have hardly moved time on
  double last_stop = 0;
  bool hesitated = false;  ///< see Leg::pause_at_rest
  bool lingered = false;   ///< the guard that ended the last step was all but zero when that began
  Stiffness stiffness;
  EventHistory history;
  Winding winding;
  Tangents tangents;
  std::shared_ptr<const CornerMemory> corners;

 private:
  double reading(std::size_t g, std::size_t which) const {
    return numbers_[places_.readings + Places::kPerGuard * g + which];
  }

  const System* system_;
  Places places_;    ///< a copy, which saves a load in every accessor
  Numbers numbers_;  ///< the inputs, then the probe's outputs
};

inline double Orbit::orientation(std::size_t g) const {
  if (watch(g) == kIgnored) return 0;
  const std::size_t first_lattice = system_->surfaces + 2;
  if (system_->is_end(g)) return 1;
  const double sign = side(g < first_lattice ? g : system_->lattices[g - first_lattice]);
  return std::abs(sign) != 1 ? 0 : g < first_lattice ? sign : 1;
}

}  // namespace regimap
