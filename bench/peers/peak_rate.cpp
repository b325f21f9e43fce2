// Prints the floating-point operations a second that one core sustains on vectors of 2, 4 and 8 doubles.
#include <algorithm>
#include <chrono>
#include <cstdio>

namespace {

// Volatile, so that the compiler can neither work the result out nor drop it.
volatile double factor = 0.999, addend = 0.001, sink = 0;

template <class Vector>
void print_peak() {
  // Enough independent chains to hide the latency of two multiply-add units, and few enough to stay in 16 registers.
  constexpr int kChains = 12, kLanes = sizeof(Vector) / sizeof(double), kRounds = 200'000, kTries = 200;
  const Vector a = Vector{} + factor, b = Vector{} + addend;
  double best = 0;
  for (int attempt = 0; attempt < kTries; ++attempt) {
    Vector chains[kChains];
    for (Vector& chain : chains) chain = Vector{} + addend;
    const auto start = std::chrono::steady_clock::now();
    for (int round = 0; round < kRounds; ++round) {
#pragma GCC unroll 12
      for (Vector& chain : chains) chain = chain * a + b;
    }
    for (const Vector& chain : chains)
      for (int lane = 0; lane < kLanes; ++lane) sink = chain[lane];
    const std::chrono::duration<double> seconds = std::chrono::steady_clock::now() - start;
    best = std::max(best, 2.0 * kLanes * kChains * kRounds / seconds.count());
  }
  std::printf("%d %.4g\n", kLanes, best);
}

using Two = double __attribute__((vector_size(16)));
using Four = double __attribute__((vector_size(32)));
using Eight = double __attribute__((vector_size(64)));

}  // namespace

int main() {
  print_peak<Two>();
#ifdef __AVX2__
  print_peak<Four>();
#endif
#ifdef __AVX512F__
  print_peak<Eight>();
#endif
}
