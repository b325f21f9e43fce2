// What each operation means on numbers; inline, because the interpreter spends its time here.
#pragma once

#include <cmath>

#include "engine/formula/graph.hpp"
#include "engine/formula/special.hpp"

namespace regimap {

[[gnu::always_inline]] inline double arithmetic(Op op, double a, double b, double c) {
  switch (op) {
    case Op::neg: return -a;
    case Op::exp: return std::exp(a);
    case Op::log: return std::log(a);
    case Op::sqrt: return std::sqrt(a);
    case Op::sin: return std::sin(a);
    case Op::cos: return std::cos(a);
    case Op::tan: return std::tan(a);
    case Op::tanh: return std::tanh(a);
    case Op::atan: return std::atan(a);
    case Op::asin: return std::asin(a);
    case Op::acos: return std::acos(a);
    case Op::asinh: return std::asinh(a);
    case Op::acosh: return std::acosh(a);
    case Op::atanh: return std::atanh(a);
    case Op::erf: return std::erf(a);
    case Op::expm1: return std::expm1(a);
    case Op::log1p: return std::log1p(a);
    case Op::logistic: return logistic(a);
    case Op::abs: return std::abs(a);
    case Op::floor: return std::floor(a);
    case Op::logical_not: return a == 0 ? 1 : 0;
    case Op::add: return a + b;
    case Op::sub: return a - b;
    case Op::mul: return a * b;
    case Op::div: return a / b;
    case Op::pow: return std::pow(a, b);
    case Op::exprel: return exprel(a, b);
    case Op::table: return table_value(a, b);
    case Op::min: return a < b ? a : b;
    case Op::max: return a > b ? a : b;
    case Op::less: return a < b ? 1 : 0;
    case Op::less_equal: return a <= b ? 1 : 0;
    case Op::equal: return a == b ? 1 : 0;
    case Op::logical_and: return a != 0 && b != 0 ? 1 : 0;
    case Op::logical_or: return a != 0 || b != 0 ? 1 : 0;
    case Op::select: return a != 0 ? b : c;
    case Op::clamp: return a < b ? b : a > c ? c : a;
    default: return a;
  }
}

}  // namespace regimap
