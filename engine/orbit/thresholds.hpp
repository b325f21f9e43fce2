// The thresholds of the rules at an event. Each is a pure number, so that none depends on a model's units.
#pragma once

namespace regimap {

// Guards, relative to the size of their terms.

/// The integrators let a guard fall 1e-14 below zero; twice that is still the side from which the orbit came.
inline constexpr double kOvershoot = 2e-14;
/// A few hundred roundings count as zero.
inline constexpr double kOnSurface = 1e-13;
/// So does the integrator's error, where the orbit is known to have come along or just through the surface.
inline constexpr double kNearSurface = 1e-7;
/// Derivatives inherit some of the error of the point at which they are taken.
inline constexpr double kZeroDerivative = 1e-11;
/// An arc that leaves a surface at a smaller rate than this stays, for a parabola, within kZeroDerivative of it.
inline constexpr double kShallowRate = 1e-5;
/// A pressure above this, at what the integrator took for the end of sliding, means that the end lies further on.
inline constexpr double kStillPressing = 1e-8;
/// A guard that begins a step below this, and ends it, was not met at speed: the orbit lingered by the surface.
inline constexpr double kLingering = 1e-3;
/// Newton's method doubles the digits, so a correction of this many units leaves only rounding.
inline constexpr double kLastCorrection = 1e-8;

// Times, relative to t.

/// A step shorter than this changes t by too few bits to be recorded.
inline constexpr double kTimeResolution = 1e-13;
/// Stops that are closer than this have hardly moved time on.
inline constexpr double kCreeping = 1e-9;
/// A state that doubles within this is blowing up. Rounding stops one that runs into a pole long before.
inline constexpr double kRunaway = 1e-200;
/// An orbit that would take longer than the reciprocal of this to move by a unit is all but at rest.
inline constexpr double kResting = 1e-6;

}  // namespace regimap
