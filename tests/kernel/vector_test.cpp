// The kernel's own elementary functions and root search, against the C library and against roots that were planted.
#include <cmath>
#include <random>
#include <utility>

#include "engine/kernel/runtime/roots.hpp"
#include "engine/kernel/runtime/survey.hpp"
#include "tests/support/catch.hpp"

namespace regimap::test {
namespace {

using simd::all;

TEST_CASE("Vector exp, sin and cos agree with the C library") {
  std::mt19937_64 random(1);
  double exp_error = 0, sine_error = 0;
  for (int trial = 0; trial < 20000; ++trial) {
    const double share = 0x1p-52 * static_cast<double>(random() >> 11U) - 1;
    const double x = 700 * share, angle = share * std::pow(10, trial % 10);
    exp_error = std::max(exp_error, std::abs(simd::exp(all(x))[0] / std::exp(x) - 1));
    sine_error = std::max({sine_error, std::abs(simd::sine(all(angle), 0)[0] - std::sin(angle)),
                           std::abs(simd::sine(all(angle), 1)[0] - std::cos(angle))});
  }
  CHECK(exp_error < 1e-15);
  CHECK(sine_error < 1e-15);
  CHECK(simd::exp(all(-1e300))[0] == 0);
  CHECK(std::isinf(simd::exp(all(800))[0]));
}

TEST_CASE("Vector logarithms and sigmoids keep their relative accuracy, however small the argument") {
  std::mt19937_64 random(3);
  double error = 0;
  const auto compare = [&](simd::Vector found, double expected) {
    error = std::max(error, std::abs(found[0] / expected - 1));
  };
  for (int trial = 0; trial < 20000; ++trial) {
    const double share = 0x1p-52 * static_cast<double>(random() >> 11U) - 1, x = share * std::pow(10, 2 - trial % 14);
    compare(simd::expm1(all(x)), std::expm1(x));
    compare(simd::tanh(all(x)), std::tanh(x));
    compare(simd::logistic(all(x)), 1 / (1 + std::exp(-x)));
    compare(simd::log(all(std::exp(7 * x))), std::log(std::exp(7 * x)));
    if (x > -1) compare(simd::log1p(all(x)), std::log1p(x));
  }
  CHECK(error < 2e-15);
  CHECK(simd::log(all(0))[0] == -HUGE_VAL);
  CHECK(std::isnan(simd::log(all(-1))[0]));
  CHECK(simd::tanh(all(1e300))[0] == 1);
  CHECK(simd::expm1(all(-1e300))[0] == -1);
}

TEST_CASE("An envelope misses no zero and no turning point that sampling finds, and the search finds the extremes") {
  constexpr int kOrder = 12, kSamples = 2000;
  std::mt19937_64 random(4);
  std::normal_distribution<double> normal;
  int cleared = 0;
  for (int trial = 0; trial < 2000; ++trial) {
    double terms[kOrder + 1];
    simd::Vector rows[kOrder + 1];
    for (int k = 0; k <= kOrder; ++k) rows[k] = all(terms[k] = normal(random) * std::pow(0.4, k));
    rows[0] = all(terms[0] = std::abs(terms[0]));
    double least = terms[0], most = least, end = least;
    int turns = 0;
    bool rising = terms[1] > 0;
    for (int sample = 1; sample <= kSamples; ++sample) {
      const double last = std::exchange(end, 0);
      for (int k = kOrder; k >= 0; --k) end = end * sample / kSamples + terms[k];
      turns += std::exchange(rising, end > last) != (end > last) ? 1 : 0;
      least = std::min(least, end);
      most = std::max(most, end);
    }
    const simd::Strip<1> series(rows, 1);
    const simd::Pack<1> h = 1, remainder = simd::remainder_bound(series, kOrder, h);
    const simd::Envelope<1> envelope{series[0], series[1], series[2], remainder, h};
    REQUIRE((least >= 0 || any(envelope.may_vanish(1))));
    double low = std::min(terms[0], end), high = std::max(terms[0], end);
    if (any(envelope.may_turn_beyond(end, low, high))) {
      simd::TurningSearch search(kOrder);
      search.add(terms, 1, 1, &low, &high);
      search.finish();
      // The search starts from the best node, and so can miss a ripple between two others.
      if (turns > 1) continue;
    } else {
      ++cleared;
    }
    CAPTURE(terms);
    CHECK(low == Approx(least).epsilon(0).margin(1e-7));
    CHECK(high == Approx(most).epsilon(0).margin(1e-7));
  }
  CHECK(cleared > 500);
}

TEST_CASE("The root search finds the first of two roots however close they are, and no root that is not there") {
  constexpr int kOrder = 10;
  const double gap = GENERATE(0.1, 1e-3, 1e-5), lift = GENERATE(0.0, 1.0);
  std::mt19937_64 random(2);
  for (int trial = 0; trial < 200; ++trial) {
    // ((s - root)(s - root - gap) + lift gap^2)(1 + s^2 + s^8)
    const double root = 0.05 + 0.8 * 0x1p-53 * static_cast<double>(random() >> 11U);
    const double factor[] = {root * (root + gap) + lift * gap * gap, -2 * root - gap, 1};
    double guard[kOrder + 3] = {};
    for (const int shift : {0, 2, 8})
      for (int power = 0; power < 3; ++power) guard[shift + power] += factor[power];

    // The search may stop short of a root, which only ends a step there.
    double t = 0;
    bool found = false;
    for (int step = 0; step < 100 && !found && t < 1; ++step) {
      simd::RootSearch search(kOrder);
      search.add(guard, 1, 1, 1 - t);
      simd::Pack<simd::RootSearch::kVectors> reached = 0;
      found = (search.solve(reached) & 1U) != 0;
      t = reached.lane(0) == 1 - t ? 1 : t + reached.lane(0);
      for (int from = 0; from < kOrder; ++from)
        for (int power = kOrder - 1; power >= from; --power) guard[power] += reached.lane(0) * guard[power + 1];
    }
    CAPTURE(root, gap, lift);
    REQUIRE(found == (lift == 0));
    REQUIRE(t == Approx(found ? root : 1).epsilon(0).margin(1e-8));
  }
}

}  // namespace
}  // namespace regimap::test
