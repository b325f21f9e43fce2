// Event location for an integrator that has dense output but no series.
#pragma once

#include <functional>
#include <optional>

namespace regimap {

/// A guard, oriented to be positive, at one time within a step.
struct Reading {
  double s = 0, value = 0, rate = 0;
};

/// The first time between two readings at which `guard` falls below zero. A dip between them is found if the cubic
/// through their values and rates shows it.
std::optional<double> first_root(const Reading& from, const Reading& to, const std::function<double(double)>& guard);

/// The coefficients of that cubic, in the time since `from`.
void hermite_cubic(const Reading& from, const Reading& to, double* coefficients);

}  // namespace regimap
