#include "analysis/search/leap.hpp"

#include <bit>

#include "analysis/search/effort.hpp"

namespace regimap {
namespace {

/// A leap costs a lap with tangents, so shorter ones gain nothing; longer ones would outrun the multipliers' digits.
constexpr double kFewestLaps = 4, kMostLaps = 1e12;
/// Fewer laps than this in all are soon integrated, and where they end may well depend on the errors of a leap.
constexpr double kWorthAScout = 16;
/// An orbit changes slowly if so many laps like its present one stay within a leap's reach.
constexpr double kSlowLaps = 8;
/// The error allowed in each coordinate: this share of its own step, and of the others' up to this share of the extent.
constexpr double kError = 0.05, kSharedStep = 0.02;
/// The residual's surprise builds up as the square of the way, so this share of it acts throughout.
constexpr double kMeanSurprise = 1.0 / 3;
/// A mode with a smaller multiplier is gone within a few laps.
constexpr double kLasting = 0.7;
/// A leap ends before a growing mode has grown by this factor, or once the slowest has shrunk by it.
constexpr double kModeFactor = 3;
/// A go of leaps ends once a species has sunk by so many e-folds; or, if it is rare, to so many times its depth.
constexpr double kFurtherFall = 2, kDeeper = 4;
/// In units: a tiny lap may drift as far as one of this extent, since the error control judges the result.
constexpr double kLeastExtent = 1;
/// The next leap is planned for this share of the length that the error allows, but at most so many times shorter or
/// longer than the last.
constexpr double kSafety = 0.9, kShorter = 4, kLonger = 8;

/// In e-folds a lap. A slower invasion is averaged over many laps, so that its phase chooses nothing.
constexpr double kBriskChange = 0.25;
/// In steps: a trough that takes longer to cross is leapt over all the same.
constexpr double kLongestWait = 1e5;

struct Plan {
  double laps = 1;
  Matrix sum, power;  ///< of the derivative: its first `laps` powers added up, and the next
};

/// A rare species acts on nothing, so its logarithm may move by half its depth. A commoner one must not pass over a
/// level at which it would stay.
bool is_within_trust(const Inquiry& inquiry, const Lap& lap, const Passage& passage, const Numbers& step) {
  const Numbers shift = passage.basis.transposed() * step;
  const Orbit& start = passage.start;
  std::size_t place = 0;
  for (const std::size_t i : lap.recurrent) {
    if (!lap.section.stroboscopic() && i == lap.section.state) continue;
    const double depth = has(start.system().stretched, i) ? std::max(inquiry.fall(start, i), -start.state()[i]) : 0;
    const double trusted = threshold::kLinearRange * std::max(lap.extent, kLeastExtent);
    if (!(std::abs(shift[place++]) <= std::max(trusted, depth > threshold::kRareFall
                                                            ? depth / 2
                                                            : std::min((depth - 1) / 2, threshold::kRung / 2))))
      return false;
  }
  return true;
}

Plan plan_leap(const Inquiry& inquiry, const Lap& lap, const Passage& passage, double most_laps) {
  const double radius = spectral_radius(passage.derivative);
  Plan plan{1, Matrix::identity(passage.derivative.rows()), passage.derivative};
  // Laps that alternate or circle can add up to little, although each changes the orbit too much to be called slow.
  Numbers straight = passage.residual;
  for (double& entry : straight) entry *= kSlowLaps;
  if (!is_within_trust(inquiry, lap, passage, straight)) return plan;
  while (2 * plan.laps <= most_laps && std::abs(std::log(radius)) * plan.laps < std::log(kModeFactor)) {
    Plan next{2 * plan.laps, plan.sum, plan.power * plan.power};
    next.sum.add(plan.power * plan.sum);
    if (!is_within_trust(inquiry, lap, passage, next.sum * passage.residual)) break;
    plan = std::move(next);
  }
  return plan;
}

/// By how much the residual after a leap of `step` differs from the linear map's, in the basis of `from`.
Numbers surprise_of(const Passage& from, const Passage& to, const Numbers& step) {
  Numbers surprise = from.derivative * step;
  const Numbers found = from.basis * (to.basis.transposed() * to.residual);
  for (std::size_t k = 0; k < surprise.size(); ++k) surprise[k] = found[k] - (from.residual[k] + surprise[k] - step[k]);
  return surprise;
}

/// Whether some mode that outlasts a few laps turns or alternates from one to the next.
bool circles(const Passage& passage) {
  const std::vector<std::complex<double>> multipliers = eigenvalues(passage.derivative);
  return std::any_of(multipliers.begin(), multipliers.end(), [](std::complex<double> multiplier) {
    return std::abs(multiplier) > kLasting && std::abs(std::arg(multiplier)) > std::abs(1 - std::abs(multiplier));
  });
}

/// As a multiple of what is allowed.
double relative_error(const Lap& lap, Numbers error, const Numbers& step) {
  const double shared = std::min(largest(step), kSharedStep * lap.extent);
  for (std::size_t k = 0; k < step.size(); ++k) error[k] /= kError * (std::abs(step[k]) + shared);
  return largest(error);
}

/// Likewise, of a surprise that acts lap after lap.
double surprise_in_residual(const Passage& from, const Numbers& surprise) {
  return kMeanSurprise * largest(surprise) / (kError * largest(from.residual));
}

/// In e-folds.
double deepest(const Inquiry& inquiry, const Lap& lap, const Orbit& orbit) {
  double depth = 0;
  for (const std::size_t i : lap.recurrent& orbit.system().stretched) depth = std::max(depth, inquiry.fall(orbit, i));
  return depth;
}

States brisk_species(const Inquiry& inquiry, const Lap& lap, const Passage& passage) {
  States brisk;
  for (const std::size_t i : lap.recurrent& passage.start.system().stretched) {
    const double change = std::abs(passage.end.state()[i] - passage.start.state()[i]);
    const double laps = inquiry.fall(passage.start, i) / change;
    if (change > kBriskChange &&
        laps * static_cast<double>(lap.steps) < kLongestWait * static_cast<double>(inquiry.stride()))
      brisk.insert(i);
  }
  return brisk;
}

/// The change in a lap must stand well above the integrator's error.
ReturnMap::Care care_after(const Inquiry& inquiry, const Passage& passage) {
  return passage.closure < inquiry.noise() / kError / kError ? ReturnMap::Care::careful : ReturnMap::Care::rough;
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
  // A flow that keeps volume has no attractor, so a leap's error would stay for ever.
  return orbit.switches > 0 || !LocalField(orbit).keeps_volume(lap.recurrent | lap.face.members);
}

Task<Leaps> leap(Inquiry& inquiry, Lap lap, const Orbit& orbit, Passage from, States awaited) {
  const ReturnMap::Care first_care = care_after(inquiry, from);
  const bool ghostly = !lap.face.empty();
  lap.recurrent |= lap.face.members;
  lap.face = {};
  ReturnMap map(inquiry, lap, orbit);
  Leaps leaps;
  bool returned = true;
  if (ghostly || (first_care == ReturnMap::Care::careful && from.extent.empty())) {
    from.start = orbit;
    returned = co_await map.go_round(from, first_care);
  }
  const double first_depth = deepest(inquiry, lap, orbit);
  Passage to(orbit);
  double skipped = 0;
  Numbers owed(from.residual.size());
  for (double most_laps = kMostLaps; returned && leaps.count < effort::kLeapsAtOnce && from.closure > from.noise;) {
    const Plan plan = plan_leap(inquiry, lap, from, most_laps);
    const States brisk = brisk_species(inquiry, lap, from);
    if (plan.laps < kFewestLaps || !(brisk & awaited).empty()) break;
    Numbers step = plan.sum * from.residual;
    const Numbers carried = plan.power * owed;
    for (std::size_t k = 0; k < step.size(); ++k) step[k] += carried[k];
    const std::optional<Orbit> start = map.moved(from, step);
    most_laps = plan.laps / kShorter;
    if (!start) continue;
    to.start = *start;
    const bool reached = co_await map.go_round(to, care_after(inquiry, from));
    // Where the laps meet other events, the return map is another.
    if (!reached || to.basis.rows() != from.basis.rows() || to.switches() != from.switches()) continue;
    const Numbers surprise = surprise_of(from, to, step);
    Numbers error = plan.sum * surprise;
    for (double& entry : error) entry *= kMeanSurprise;
    // Where laps circle, the surprises on the way are not in line with the last, which must then be small itself.
    double excess = relative_error(lap, error, step);
    if (circles(from)) excess = std::max(excess, surprise_in_residual(from, surprise));
    // A mode that grows as it circles also takes the laps in between to new ground, away from where the leap lands.
    if (excess <= 1 && circles(from) && spectral_radius(from.derivative) > 1) {
      Passage next(to.end);
      const bool alike = co_await map.go_round(next, care_after(inquiry, from));
      if (!alike || next.basis.rows() != to.basis.rows() || next.switches() != to.switches()) continue;
      excess = std::max(excess, surprise_in_residual(to, surprise_of(to, next, to.residual)));
    }
    most_laps = plan.laps * std::clamp(kSafety / std::sqrt(excess), 1 / kShorter, kLonger);
    if (!(excess <= 1)) continue;
    owed = to.basis * (from.basis.transposed() * error);
    lap.duration = to.duration();

    leaps.duration += plan.laps * from.duration();
    skipped += plan.laps;
    ++leaps.count;
    leaps.brisk |= brisk;
    std::swap(from, to);
    // The search must see the way down, to tell a fall like a power of time, or a ring of saddles.
    const double depth = deepest(inquiry, lap, from.end);
    if (depth > (first_depth < threshold::kRareFall ? first_depth + kFurtherFall : kDeeper * first_depth)) break;
    // Near a cycle, shooting takes over.
    if (std::pow(spectral_radius(from.derivative), plan.laps) < 1 / kModeFactor) break;
  }
  if (skipped < kWorthAScout) co_return leaps;
  leaps.ahead = from.end;
  leaps.ahead->steps = orbit.steps;
  co_return leaps;
}

}  // namespace regimap
