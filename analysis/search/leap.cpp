#include "analysis/search/leap.hpp"

#include <bit>

#include "analysis/search/effort.hpp"

namespace regimap {
namespace {

/// A leap costs a lap with tangents, so shorter ones gain nothing; longer ones would outrun the multipliers' digits.
constexpr double kFewestLaps = 16, kMostLaps = 1e12;
/// The error allowed in each coordinate: this share of its own step, and of the others' up to this share of the extent.
constexpr double kError = 0.05, kSharedStep = 0.02;
/// A leap ends before a growing mode has grown by this factor, or once the slowest has shrunk by it.
constexpr double kModeFactor = 3;
/// In units: a tiny lap may drift as far as one of this extent, since the error control judges the result.
constexpr double kLeastExtent = 0.5;
/// A leap that fails is shortened by this factor, and the one after a success may be so many times longer.
constexpr double kShorter = 4, kLonger = 8;

struct Plan {
  double laps = 1;
  Matrix sum, power;  ///< of the derivative: its first `laps` powers added up, and the next
};

/// A rare species acts on nothing, so its logarithm may move by half its depth.
bool is_within_trust(const Inquiry& inquiry, const Lap& lap, const Passage& passage, const Numbers& step) {
  const Numbers shift = passage.basis.transposed() * step;
  const Orbit& start = passage.start;
  std::size_t place = 0;
  for (const std::size_t i : lap.recurrent) {
    if (!lap.section.stroboscopic() && i == lap.section.state) continue;
    const double depth = has(start.system().stretched, i) ? std::max(inquiry.fall(start, i), -start.state()[i]) : 0;
    const double trusted = threshold::kLinearRange * std::max(lap.extent, kLeastExtent);
    if (!(std::abs(shift[place++]) <= std::max(trusted, (depth - 1) / 2))) return false;
  }
  return true;
}

Plan plan_leap(const Inquiry& inquiry, const Lap& lap, const Passage& passage, double most_laps) {
  const double radius = spectral_radius(passage.derivative);
  Plan plan{1, Matrix::identity(passage.derivative.rows()), passage.derivative};
  // Laps that alternate or circle can add up to little, although each changes the orbit too much to be called slow.
  Numbers straight = passage.residual;
  for (double& entry : straight) entry *= kFewestLaps;
  if (!is_within_trust(inquiry, lap, passage, straight)) return plan;
  while (2 * plan.laps <= most_laps && std::abs(std::log(radius)) * plan.laps < std::log(kModeFactor)) {
    Plan next{2 * plan.laps, plan.sum, plan.power * plan.power};
    next.sum.add(plan.power * plan.sum);
    if (!is_within_trust(inquiry, lap, passage, next.sum * passage.residual)) break;
    plan = std::move(next);
  }
  return plan;
}

/// The residual's surprise builds up along the leap, so half of it acts throughout.
bool held(const Lap& lap, const Plan& plan, const Passage& from, const Passage& to, const Numbers& step) {
  Numbers surprise = plan.power * from.residual;
  const Numbers found = from.basis * (to.basis.transposed() * to.residual);
  for (std::size_t k = 0; k < surprise.size(); ++k) surprise[k] = (found[k] - surprise[k]) / 2;
  const Numbers error = plan.sum * surprise;
  const double shared = std::min(largest(step), kSharedStep * lap.extent);
  for (std::size_t k = 0; k < step.size(); ++k)
    if (!(std::abs(error[k]) <= kError * (std::abs(step[k]) + shared))) return false;
  return true;
}

}  // namespace

bool may_leap(Inquiry& inquiry, const Lap& lap, const Orbit& orbit) {
  const System& system = orbit.system();
  const Forcing& forcing = inquiry.forcing();
  // Slow laps of several returns belong to period doublings; other numbers are those of a torus.
  const bool doubled = lap.returns <= effort::kLongestLeapt && std::has_single_bit(static_cast<unsigned>(lap.returns));
  if (!doubled || forcing.fades || orbit.t() < forcing.last_switch) return false;
  for (std::size_t s = 0; s < system.surfaces; ++s)
    if (!(system.guard_reads[s] & lap.passive).empty() && !system.timed[s]) return false;
  return true;
}

Task<Leaps> leap(Inquiry& inquiry, Lap lap, const Orbit& orbit) {
  lap.recurrent |= lap.face.members;
  lap.face = {};
  ReturnMap map(inquiry, lap, orbit);
  Passage from(orbit), to(orbit);
  Leaps leaps;
  bool returned = co_await map.go_round(from, ReturnMap::Care::careful);
  for (double most_laps = kMostLaps; returned && leaps.count < effort::kLeapsAtOnce && from.closure > from.noise;) {
    const Plan plan = plan_leap(inquiry, lap, from, most_laps);
    if (plan.laps < kFewestLaps) break;
    const Numbers step = plan.sum * from.residual;
    const std::optional<Orbit> start = map.moved(from, step);
    most_laps = plan.laps / kShorter;
    if (!start) continue;
    to.start = *start;
    // The change in a lap must stand well above the integrator's error.
    const bool faint = from.closure < inquiry.noise() / kError / kError;
    const bool reached = co_await map.go_round(to, faint ? ReturnMap::Care::careful : ReturnMap::Care::rough);
    if (!reached || to.basis.rows() != from.basis.rows() || !held(lap, plan, from, to, step)) continue;
    most_laps = plan.laps * kLonger;
    leaps.duration += plan.laps * from.duration();
    ++leaps.count;
    std::swap(from, to);
    leaps.ahead = from.end;
    leaps.ahead->steps = orbit.steps;
    // Near a cycle, shooting takes over.
    if (std::pow(spectral_radius(from.derivative), plan.laps) < 1 / kModeFactor) break;
  }
  co_return leaps;
}

}  // namespace regimap
