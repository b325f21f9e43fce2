#include "sweeps/verify/verify.hpp"

#include <exception>

#include "sweeps/analyses/analyses.hpp"
#include "sweeps/run/workers.hpp"
#include "sweeps/verify/cell_tests.hpp"

namespace regimap {
namespace {

using plain::CellTests;
using plain::Effort;
using plain::Look;

/// The first look takes up to about a second. The second is longer, and settles no sooner than after many laps.
constexpr Effort kFirstLook{.fewest_steps = 0, .most_steps = 150'000, .nudge = 1e-3};
constexpr Effort kSecondLook{.fewest_steps = 30'000, .most_steps = 600'000, .nudge = 1e-4};

/// Two looks must agree this many times better with each other than with the file.
constexpr double kSteadierBy = 10;

std::size_t default_samples(const Sweep& sweep) {
  if (sweep.basins) return std::clamp<std::size_t>(2048 / sweep.basins->samples, 2, 256);
  return sweep.threshold ? 32 : 256;
}

SampleOptions choose_sample(const Sweep& sweep, const VerifyOptions& options) {
  // Each costs as much as a hundred other cells.
  constexpr std::size_t kFewAperiodic = 2;
  return {.count = options.samples.value_or(default_samples(sweep)),
          .most_aperiodic = options.samples.value_or(kFewAperiodic),
          .seed = options.seed,
          // Elsewhere a cell whose outcome is undecided still holds an answer: a threshold, fractions or a final state.
          .decided_only = !sweep.threshold && !sweep.basins && sweep.run.stop_early};
}

/// A difference stands only if a longer run at a tighter tolerance finds it too: on a boundary, or in chaos, it may
/// not.
Comparison examine(const CellTests& tests, std::uint64_t index, const CellValues& stored, const Look& first,
                   const Look& second, double tolerance) {
  Comparison found = tests.test(index, stored, first);
  if (found.differences.empty()) return found;
  Comparison closer = tests.test(index, stored, second);
  if (closer.differences.empty()) return closer;
  std::erase_if(closer.differences, [&](const Difference& late) {
    return std::none_of(found.differences.begin(), found.differences.end(), [&](const Difference& early) {
      const double change = std::abs(early.recomputed - late.recomputed);
      const bool unsteady = early.objection.empty() && change > tolerance * std::abs(late.recomputed) &&
                            change > std::abs(late.stored - late.recomputed) / kSteadierBy;
      // What the first look could only object to, the longer one may put a number on.
      return (early.field == late.field || !early.objection.empty()) && !unsteady;
    });
  });
  if (closer.differences.empty() || tests.has_parted_from_file(index, stored, second)) return {{}, kSensitive};
  return closer;
}

std::uint64_t index_of(const Shape& place, const Shape& shape) {
  std::uint64_t index = 0;
  for (std::size_t axis = 0; axis < shape.size(); ++axis) index = index * shape[axis] + place[axis];
  return index;
}

}  // namespace

Verification verify_map(const ResultReader& map, const VerifyOptions& options) {
  const Origin origin{map.path()};
  if (map.kind() != "map") throw InputError(origin, "only a map from `run` or `merge` can be verified");
  Sweep sweep = map.sweep();
  // The cells that a refined map inferred are tested like the others.
  if (sweep.refine) sweep = fine_sweep(sweep);
  const Shape shape = Layout::shape_of(sweep.axes);
  if (shape != map.layout().shape()) throw InputError(origin, "the map does not have the shape of its own sweep");
  // Tighter than the map's, so that a map which Odeint made is tested too; and not below what doubles can hold.
  const double accuracy = std::clamp(sweep.run.tolerance / 10, 1e-12, 1e-10);
  const Look first{accuracy, kFirstLook}, second{accuracy / 30, kSecondLook};

  Verification verification;
  verification.tolerance = options.tolerance.value_or(std::clamp(1e4 * sweep.run.tolerance, 1e-5, 1e-2));
  const std::vector<SampledCell> cells = sample_cells(map, choose_sample(sweep, options));

  verification.sampled = cells.size();

  const CellTests tests(sweep, verification.tolerance);
  std::vector<Comparison> findings(cells.size());
  std::vector<std::exception_ptr> errors(cells.size());
#pragma omp parallel for schedule(dynamic) num_threads(choose_threads(options.threads, 1))
  for (std::size_t i = 0; i < cells.size(); ++i) {
    try {
      findings[i] =
          examine(tests, index_of(cells[i].place, shape), cells[i].values, first, second, verification.tolerance);
    } catch (...) {
      errors[i] = std::current_exception();
    }
  }

  for (std::size_t i = 0; i < cells.size(); ++i) {
    if (errors[i]) std::rethrow_exception(errors[i]);
    const auto& [differences, doubt, stiff] = findings[i];
    verification.stiff += stiff ? 1 : 0;
    if (differences.empty()) {
      ++(doubt.empty() ? verification.agreed : verification.doubts[doubt]);
    } else {
      verification.disagreements.push_back({cells[i].place, differences, stiff});
    }
  }
  return verification;
}

}  // namespace regimap
