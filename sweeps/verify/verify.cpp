#include "sweeps/verify/verify.hpp"

#include <omp.h>

#include <exception>

#include "sweeps/analyses/analyses.hpp"

namespace regimap {
namespace {

/// Computes single cells of a sweep with Odeint, with every field. A refined map is computed cell by cell, so its
/// inferred cells are tested too.
class Recomputer {
 public:
  Recomputer(const Sweep& sweep, double tolerance)
      : sweep_(with_odeint(sweep, tolerance)),
        analysis_(make_analysis(sweep_)),
        layout_(analysis_->layout()),
        solver_(sweep_.model, analysis_->run_options()) {}

  Shape shape() const { return layout_.shape(); }

  CellValues operator()(const Shape& place) const {
    Tile tile;
    tile.reset(layout_.fields, {place, Shape(place.size(), 1)});
    analysis_->compute(solver_, tile, nullptr);
    CellValues values;
    for (std::size_t field = 0; field < layout_.fields.size(); ++field)
      values.set(layout_.fields[field].name, tile.value(field, 0));
    return values;
  }

 private:
  static Sweep with_odeint(const Sweep& sweep, double tolerance) {
    Sweep copy = sweep.refine ? fine_sweep(sweep) : sweep;
    copy.run.integrator = Integrator::odeint;
    copy.run.tolerance = tolerance;
    copy.fields = available_fields(copy);
    return copy;
  }

  Sweep sweep_;
  std::unique_ptr<Analysis> analysis_;
  Layout layout_;
  Solver solver_;
};

std::size_t default_samples(const Sweep& sweep) {
  if (sweep.basins) return std::clamp<std::size_t>(2048 / sweep.basins->samples, 2, 256);
  return sweep.threshold ? 32 : 256;
}

SampleOptions choose_sample(const Sweep& sweep, const VerifyOptions& options) {
  constexpr std::size_t kFewAperiodic =
      2;  // each costs as much as hundreds of other cells, and has only labels to compare
  return {.count = options.samples.value_or(default_samples(sweep)),
          .most_aperiodic = options.samples.value_or(kFewAperiodic),
          .seed = options.seed,
          // Elsewhere a cell whose outcome is undecided still holds an answer: a threshold, fractions or a final state.
          .decided_only = !sweep.threshold && !sweep.basins && sweep.run.stop_early};
}

struct Finding {
  Comparison comparison;
  bool sensitive = false;
};

/// A difference stands only if Odeint gives the same answer at a second tolerance: on a boundary, or in chaos, it may
/// not.
Finding examine(const Sweep& sweep, const SampledCell& cell, const Recomputer& first, const Recomputer& second,
                double tolerance) {
  const CellValues answer = first(cell.place);
  Finding finding{compare_cell(sweep, cell.values, answer, tolerance)};
  std::vector<Difference>& differences = finding.comparison.differences;
  if (differences.empty()) return finding;

  const CellValues closer = second(cell.place);
  finding.comparison = compare_cell(sweep, cell.values, closer, tolerance);
  for (const Difference& unsteady : compare_cell(sweep, answer, closer, tolerance).differences)
    std::erase_if(differences, [&](const Difference& difference) { return difference.field == unsteady.field; });
  finding.sensitive = differences.empty();
  return finding;
}

}  // namespace

Verification verify_map(const ResultReader& map, const VerifyOptions& options) {
  const Origin origin{map.path()};
  if (map.kind() != "map") throw InputError(origin, "only a map from `run` or `merge` can be verified");
  const Sweep sweep = parse_sweep(map.source());
  // Tighter than the map's, so that a map which Odeint made is tested too; and not below what doubles can hold.
  const double accuracy = std::clamp(sweep.run.tolerance / 10, 1e-12, 1e-10);
  const Recomputer first(sweep, accuracy), second(sweep, accuracy / 30);
  if (first.shape() != map.layout().shape())
    throw InputError(origin, "the map does not have the shape of its own sweep");

  Verification verification;
  verification.tolerance = options.tolerance.value_or(std::clamp(1e4 * sweep.run.tolerance, 1e-5, 1e-2));
  const std::vector<SampledCell> cells = sample_cells(map, choose_sample(sweep, options));

  std::vector<Finding> findings(cells.size());
  std::vector<std::exception_ptr> errors(cells.size());
#pragma omp parallel for schedule(dynamic) num_threads(options.threads > 0 ? options.threads : omp_get_max_threads())
  for (std::size_t i = 0; i < cells.size(); ++i) {
    try {
      findings[i] = examine(sweep, cells[i], first, second, verification.tolerance);
    } catch (...) {
      errors[i] = std::current_exception();
    }
  }

  for (std::size_t i = 0; i < cells.size(); ++i) {
    if (errors[i]) std::rethrow_exception(errors[i]);
    const auto& [comparison, sensitive] = findings[i];
    if (comparison.differences.empty()) {
      ++(sensitive ? verification.sensitive : comparison.compared > 0 ? verification.agreed : verification.open);
    } else {
      verification.disagreements.push_back({cells[i].place, comparison.differences});
    }
  }
  return verification;
}

}  // namespace regimap
