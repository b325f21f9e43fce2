// How hard the search tries. These numbers decide when a check is asked and when the search ends, never what a check
// answers. Steps are Taylor steps; an orbit's age is the number that it has taken.
#pragma once

#include <array>
#include <cstdint>

namespace regimap::effort {

/// A check for rest costs about as much as the first window.
inline constexpr std::int64_t kFirstWindow = 12;
/// Windows double up to this length, and from there on are a quarter of the age.
inline constexpr std::int64_t kLongWindow = 4096;
/// A window also ends once time has grown so many times, so that an orbit that slows down is still looked at.
inline constexpr double kTimeGrowth = 8;
/// Up to this age a stable equilibrium nearby is simply waited for.
inline constexpr std::int64_t kPatience = 160;
/// Up to this age slow laps are not leapt over.
inline constexpr std::int64_t kFirstLeap = 96;
/// From this age on the orbit carries a tangent and is recorded in blocks, of so many steps at first.
inline constexpr std::int64_t kLongRun = 1024, kFirstBlock = 64;
/// Blocks are merged in pairs when there are this many, and judged only if there are at least that many.
inline constexpr std::size_t kMostBlocks = 48, kFewestBlocks = 12;

/// An event costs about as much as this many steps.
inline constexpr std::int64_t kStepsPerEvent = 16;
/// Without `t_max`, chaos must last for this share of `max_steps`, and the search ends at that share.
inline constexpr double kChaosShare = 0.125, kSearchShare = 0.5;
/// Or after this many times the first steps' length, by when rounding errors would have added up to a drift.
inline constexpr double kLongestTime = 1e30;
/// A `t_max` of this many times the first steps' length is taken to ask for an answer, not for a short run. A copy of
/// the orbit then goes on beyond it, for so many steps and so many times its age.
inline constexpr double kGenerousTime = 300;
inline constexpr std::int64_t kOvertimeSteps = 4096, kOvertimeAges = 2;
/// The check for a ring of saddles may take `max_steps` over this.
inline constexpr std::int64_t kRingDivisor = 4;

/// A return within `distance`, a share of the lap's extent, is worth a check while the checks that failed have taken
/// less than so many times the age, and so many steps.
struct Allowance {
  double distance, ages, steps;
  std::int64_t from_age = 0;
};
inline constexpr std::array<Allowance, 3> kAllowances{
    {{0.2, 1.0 / 32, 100, kPatience}, {0.02, 1.0 / 8, 400}, {1e-4, 1, 4000}}};
/// Another return to the same anchor must come this many times nearer.
inline constexpr double kNearer = 10;
/// The most returns in a lap; and in a window, while the orbit looks chaotic.
inline constexpr int kMostReturns = 2048, kReturnsInChaos = 8;
/// Up to this age, an orbit with events gets a new anchor after at most so many returns.
inline constexpr std::int64_t kHurriedAge = 3000;
inline constexpr int kHurriedReturns = 8;
/// And its failed checks count this many times less against the allowances.
inline constexpr std::int64_t kHurriedDiscount = 8;
/// In e-folds. A tangent that grows by more in a window looks chaotic; in a lap, it rules out a stable cycle.
inline constexpr double kChaoticWindow = 10, kUnstableLap = 1.5;

/// In e-folds: a scout whose tangent has grown so much is in chaos, and would only be dropped at the horizon.
inline constexpr double kChaoticScout = 100;

/// An orbit that has forgotten its past so many times would have shown its cycle, had it gone the same way each time.
inline constexpr std::int64_t kMostFreshStarts = 64;

/// Leaps in one go; in all, beyond which they are only circling a torus; and what a go counts for at least.
inline constexpr int kLeapsAtOnce = 24, kMostLeaps = 480, kLeapsForRestart = 10;
/// The steps from one go to the next count too, as one leap for so many.
inline constexpr std::int64_t kStepsForLeap = 100;
/// The most returns in a lap that is leapt over.
inline constexpr int kLongestLeapt = 16;
/// In e-folds: a trough this deep, and then each one twice as deep as the last, is worth a check for a ring of saddles.
inline constexpr double kFirstTrough = 10;
/// Laps that each add a fixed amount are lost in their errors at the ceiling, so after leaps this share of it will do.
inline constexpr double kLeaptCeiling = 1e-3;
/// A refused escape is considered again at this many times the orbit's size.
inline constexpr double kNextCeiling = 1e3;

}  // namespace regimap::effort
