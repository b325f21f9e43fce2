#include "sweeps/analyses/attractors.hpp"

#include <algorithm>
#include <cmath>

namespace regimap {
namespace {

// Ten times the accuracy of the extremes of a cycle, as a share of a state's size on the attractor.
constexpr double kSameShare = 1e-4;
// For states that are near zero on both attractors, as a share of the narrowest side of the box of starts.
constexpr double kNoiseShare = 1e-6;

bool has_attractor(const Verdict& verdict) {
  return verdict.attractor != Attractor::unknown && verdict.attractor != Attractor::unbounded;
}

/// Whether its ranges and means come from a finite stretch of an orbit that never closes.
bool wanders(Attractor attractor) {
  return attractor == Attractor::aperiodic || attractor == Attractor::quasiperiodic ||
         attractor == Attractor::heteroclinic;
}

/// Zero for a state that is no part of the attractor.
double size_of(const StateSummary& state) {
  const double size = std::max(std::abs(state.min), std::abs(state.max));
  return std::isfinite(size) ? size : 0;
}

// The comparisons below are written so that NaN, the mark of a state that only accumulates, makes no difference.
bool differ(const StateSummary& a, const StateSummary& b, double noise) {
  const double allowed = noise + kSameShare * std::max(size_of(a), size_of(b));
  return std::abs(a.min - b.min) > allowed || std::abs(a.max - b.max) > allowed || std::abs(a.mean - b.mean) > allowed;
}

/// The statistics of aperiodic motion converge too slowly for more than this.
bool lie_apart(const StateSummary& a, const StateSummary& b, double noise) {
  const double allowed = noise + kSameShare * std::max(size_of(a), size_of(b));
  const auto outside = [&](double mean, const StateSummary& other) {
    return mean < other.min - allowed || mean > other.max + allowed;
  };
  return outside(a.mean, b) || outside(b.mean, a);
}

}  // namespace

bool same_attractor(Attractor a, std::span<const StateSummary> ours, Attractor b, std::span<const StateSummary> theirs,
                    double noise) {
  if (a != b && (wanders(a) || wanders(b) || a == Attractor::unbounded || b == Attractor::unbounded)) return false;
  if (a == Attractor::neutral_cycle && b == a) return true;
  for (std::size_t state = 0; state < ours.size(); ++state)
    if ((wanders(a) ? lie_apart : differ)(ours[state], theirs[state], noise)) return false;
  return true;
}

std::vector<std::size_t> basin_sizes(const Verdicts& verdicts, std::size_t first, std::size_t count, double box_size) {
  std::vector<std::size_t> examples, sizes;
  for (std::size_t orbit = first; orbit < first + count; ++orbit) {
    if (!has_attractor(verdicts[orbit])) continue;
    const auto known = std::find_if(examples.begin(), examples.end(), [&](std::size_t example) {
      return same_attractor(verdicts[example].attractor, verdicts.states(example), verdicts[orbit].attractor,
                            verdicts.states(orbit), kNoiseShare * box_size);
    });
    if (known != examples.end()) {
      ++sizes[static_cast<std::size_t>(known - examples.begin())];
    } else if (examples.size() < kMostAttractors) {
      examples.push_back(orbit);
      sizes.push_back(1);
    }
  }
  return sizes;
}

}  // namespace regimap
