// The operations on numbers that the standard library lacks.
#pragma once

#include <cmath>

namespace regimap {

/// 1/(1 + exp(-u)), with full relative accuracy in both tails.
inline double logistic(double u) {
  const double small = std::exp(-std::abs(u));
  return (u < 0 ? small : 1) / (1 + small);
}

/// (exp(u) - 1)/u, continued through u = 0, or its derivative of the given whole `order`: the integral of
/// s^order exp(u s) over s from 0 to 1. It is positive and rises with u.
double exprel(double u, double order);

/// Op::table on numbers; data_table.hpp says what `key` stands for.
double table_value(double argument, double key);

}  // namespace regimap
