// Every number on which a verdict depends. None has a unit: rates are measured by their own terms, distances by the
// sizes that the orbit has shown, and times by its laps. docs/methods.md says how the checks use them.
#pragma once

namespace regimap::threshold {

// Rounding and the integrator.

/// Of the size of its terms: a formula below this is zero. It allows for some thousand roundings.
inline constexpr double kRounding = 1e-12;
/// The same for the field at an equilibrium, which Newton's method has polished; and for a start that is typed as one.
inline constexpr double kPolished = 1e-14, kTypedAtRest = 2e-15;
/// In units, how near the integrator's error lets an orbit come to its limit; or this many tolerances, if more.
inline constexpr double kArrival = 1e-7, kArrivalInTolerances = 30;
/// For laps that must close. A gain of 1e-5 a lap must be known to six digits for the time of a late loss.
inline constexpr double kTightTolerance = 1e-13;
/// A tolerance that is this much finer gives other steps, and so other errors.
inline constexpr double kOtherErrors = 4;
/// An input has faded once all that it can still do to a rate is below this share of that rate's terms.
inline constexpr double kFaded = 1e-10;
/// Of its terms: a conserved sum may drift by this over a long run, and one that changes by more is not conserved.
inline constexpr double kKeptSum = 1e-3;
/// Of a rate per head, and of an e-fold in a step: rounding errors above this can make or break an attractor.
inline constexpr double kLostDigits = 1e-4;
/// Rows of constraints that are parallel to within this angle are one constraint.
inline constexpr double kParallel = 1e-7;

// Extinction. Falls are in e-folds.

/// A ghost is this much rarer than the species that it stands for, so that even its cube root is lost in rounding.
inline constexpr double kGhostFall = 150;
/// The commonest ghost is not below this logarithm, so that a product of two does not underflow.
inline constexpr double kGhostFloor = -300;
/// A species this far below its peak has no more surprises in store, where no interval bound says so.
inline constexpr double kRareFall = 20;
/// A ghost that comes back to within this of its species' peak has acted on the others.
inline constexpr double kNegligibleFall = 40;
/// The rate that a species has now must be negative by this many times its difference from the ghost's.
inline constexpr double kFeltMargin = 2;
/// On the way down to kRareFall, its gain is measured at levels so many e-folds apart. A rise and fall in a rate per
/// head, such as that of n/(1 + n^2), is within a third of its height over about twice that.
inline constexpr double kRung = 2;
/// A level that adds more than this share of the decline, or of what the present level adds, may be such a rise.
inline constexpr double kHump = 1.0 / 3;
/// An inflow whose rate is within this share of a member's own is of the first order, which ghosts measure better.
inline constexpr double kOwnRate = 1e-3;
/// Members that draw apart are looked at when their gap has widened by 1, 2, 4... e-folds, so many times.
inline constexpr int kPartingStages = 7;
/// And up to so many times more while one has yet to overtake another, beyond which a logarithm loses its digits.
inline constexpr int kOvertakingStages = 16;
/// Where there is no lap, each level is followed for about this many steps.
inline constexpr double kDescentSteps = 64;

// Equilibria.

/// Newton's method is given up unless each step is below this share of the last; the first, of a unit.
inline constexpr double kContraction = 0.6;
/// x'Px falls wherever the Jacobian differs from the equilibrium's by D with |PD| < 1/2. The rest is margin.
inline constexpr double kNonlinearShare = 0.45;
/// With vanishing species, the part of that which the region's size is planned for; their push gets the remainder.
inline constexpr double kNonlinearShareBesidePush = 0.3;
/// Of a row of the Jacobian: the damping that keeps Newton's method from wandering along a family of equilibria.
inline constexpr double kFamilyDamping = 1e-7;
/// Of the Jacobian's norm: the error of an eigenvalue that should be zero.
inline constexpr double kNeutralEigenvalue = 1e-10;
/// Rounding errors, at e^-37, have long carried an orbit off a repeller after this many e-folds, if anything can.
inline constexpr double kHeldEFolds = 100;

/// In units: laps this small, round a point that they have been closing in on, are taken to end there.
inline constexpr double kCornered = 1e-4;
/// A state that ends such laps further from its start than this share of its range may be drifting.
inline constexpr double kTurnedBack = 0.9;
/// In units: laps this small that still shrink, round a point whose own eigenvalues are neutral, end at that point.
inline constexpr double kSpiral = 0.02;

// Cycles. Distances are shares of the lap's extent.

/// The farthest that an orbit may be from a cycle whose linear map is to speak for it.
inline constexpr double kLinearRange = 0.15;
/// The same for a cycle with events, unless the orbit comes straight towards it.
inline constexpr double kSwitchingRange = 0.01;
/// It comes straight if a lap moves it aside by less than this share of what it gains.
inline constexpr double kStraight = 0.1;
/// The return map's Lyapunov function must fall by what the multipliers predict, to within this share.
inline constexpr double kPredictionError = 0.5;
/// Of what would outweigh the damping of laps that circle: the most that the slope of the quadratic terms may be.
inline constexpr double kResonantShare = 0.5;
/// Shooting ends at this step, which puts periods and ranges well within their promised 1e-6.
inline constexpr double kConverged = 1e-9;
/// On a corner of its surfaces a lap is defined only to the root of the integrator's error, so it ends sooner there.
inline constexpr double kConvergedAtCorner = 1e-6;
/// The halves of a doubled lap must differ by this many times the error of its place.
inline constexpr double kDistinctLaps = 10;
/// Whatever the integrator's error, a lap must close to this.
inline constexpr double kClosed = 1e-6;
/// Two stickings, or the times between them, are the same to this share. Where a sticking begins is extrapolated from
/// the last impacts, which blurs a short one by a few thousandths.
inline constexpr double kSameSticking = 0.02;
/// On a torus, one of n returns comes within d of the start with a chance of about n d. For a neutral cycle, which has
/// no other evidence, that chance must be below this.
inline constexpr double kChanceClosure = 1e-6;
/// The integrator's error over a lap: so many tolerances for each step, with a few steps added for the events.
inline constexpr double kErrorPerStep = 3, kStepsForEvents = 20;
/// Multipliers carry this many times the error of the lap.
inline constexpr double kMultiplierErrors = 100;
/// That error moves a limit cycle by itself over the multiplier's distance from one. If that is more than this, there
/// may be no cycle at all, as at a Hopf bifurcation. The period must be known to this share of itself.
inline constexpr double kLocated = 3e-3;
/// In units: a smaller lap with events may be kept up by rounding alone, as the last bounces of a Zeno sequence are.
inline constexpr double kSmallestCycle = 3e-6;
/// Across a surface, a field below the root of the rounding error of its terms lets errors carry an orbit to and fro.
inline constexpr double kSlowestCrossing = 1.5e-8;
/// A guard must clear the cycle by this many times what the orbit's distance from the cycle can add to it.
inline constexpr double kGuardMargin = 3;
/// The same for a guard that reads an accumulator, which adds up the distances of all laps to come.
inline constexpr double kAccumulatedMargin = 20;
/// Of a state's size: a gain per lap below this is the integrator's error.
inline constexpr double kLeastGain = 2e-11;
/// The distance of the neighbours that show whether a grazing cycle is the last of a family.
inline constexpr double kNeighbour = 1e-4;

// Long runs.

/// A mean rate is significant at this many standard errors. One block average in 10,000 passes by chance.
inline constexpr double kSignificant = 4;
/// In e-folds over a run: shear and passing transients stretch a tangent by a few, and only chaos by this many.
inline constexpr double kLeastStretching = 25;
/// Chaos has not ended while the last quarter of a run has this share of the mean exponent.
inline constexpr double kLastingChaos = 0.1;
/// A run has narrowed if its last blocks keep this share of a range away from its end, with less than this chance. A
/// false alarm only makes the run longer.
inline constexpr double kNarrowed = 0.05, kChanceNarrowing = 3e-3;
/// In units: twins this far apart have parted. That must not happen within this share of the time that the exponent
/// takes to bring an error of one tolerance there; the rest is margin for a sum of errors, and for bursts.
inline constexpr double kParted = 1e-3, kTwinShare = 0.6;
/// Errors that lead an orbit do so within a lap or two, so the twins of weak chaos are followed for only so many steps.
inline constexpr double kTwinSteps = 4096;
/// A range is steady if the second half of a run goes beyond the first by less than this share of it.
inline constexpr double kSteadyRange = 0.4;
/// The same for the peak of a species, in e-folds either way.
inline constexpr double kSteadyPeak = 1.5;
/// A guard of `preserve` that a run has cleared by less than this share of its range may yet be reached.
inline constexpr double kSafeClearance = 0.05;
/// In e-folds over a run: the most by which a tangent grows or shrinks on a torus.
inline constexpr double kTorusWobble = 5;
/// One that shrinks by more than this in each half of the run is spiralling into a cycle. Shear lets it grow by twice
/// that.
inline constexpr double kTorusTrend = 0.3;
/// From one stretch to the next, the weighted average of its logarithm may fall by the error of taking it only at the
/// ends of steps, and rise by what a length that grows in proportion to time does, with a margin.
inline constexpr double kTorusShrinking = 0.05, kTorusShear = 0.45;
/// Of a state's range. Weighted averages over a smooth torus agree to all digits; over chaos, to 1e-2, and to 1e-6 if
/// its bands are very thin.
inline constexpr double kSmoothAgreement = 1e-8;
/// With kinks they converge only as a power. Then they must agree to this, and by so many times better than over half
/// the time: chaos would gain a factor of 1.4, and a drift would lose one of 2. The run must have so many steps, some
/// thousand laps, over which even thin chaos stretches a tangent beyond kTorusWobble.
inline constexpr double kKinkedAgreement = 1e-5, kKinkedImprovement = 3, kKinkedSteps = 16000;
/// For those averages, so that the integrator's drift across a family of tori stays below kSmoothAgreement.
inline constexpr double kTorusTolerance = 1e-13;

// Heteroclinic cycles and escape.

/// In e-folds: in troughs this deep, what is left of the rare species no longer bends the law of their lengthening.
inline constexpr double kDeepTrough = 100;
/// Laps that lengthen irregularly are followed from this depth on, beside which a passage adds next to nothing.
inline constexpr double kNetworkTrough = 1000;
/// The ratio of successive stays must exceed 1 by this many times its error.
inline constexpr double kLengtheningMargin = 3;
/// In e-folds: a species keeps returning if its peaks in successive laps differ by less.
inline constexpr double kSamePeak = 0.5;
/// Escape is considered from this many times the largest number, or reciprocal of one, in the model and the cell.
inline constexpr double kCeiling = 1e9;
/// It is certain from here on, where the cube of a state is about to overflow.
inline constexpr double kBeyondDoubt = 1e100;
/// Growth has slowed if the second half of the look beyond the ceiling gains less than this share of the first.
inline constexpr double kSlowedGrowth = 0.1;
/// A species that falls as a smaller power of the escaping state than this cannot be told from one that settles.
inline constexpr double kLeastPower = 1e-6;

}  // namespace regimap::threshold
