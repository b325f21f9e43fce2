// [threshold]: in each cell, the first value of a name that gives an outcome.
#include <fmt/core.h>

#include <cmath>
#include <mutex>
#include <utility>

#include "sweeps/analyses/brackets.hpp"

namespace regimap {
namespace {

// A cell costs about 60 orbits, but a round of bisection has only one a cell: larger tiles fill the lanes.
constexpr double kCellWeight = 16;

class ThresholdSearch : public Analysis {
 public:
  ThresholdSearch(const Sweep& sweep, Threshold search)
      : sweep_(sweep),
        search_(std::move(search)),
        grid_(sweep, {search_.range.name}),
        fields_(sweep),
        layout_{sweep.axes, fields_.fields(), choose_tile_shape(Layout::shape_of(sweep.axes), kCellWeight)},
        threshold_(sweep, layout_,
                   {"threshold", FieldType::float64,
                    fmt::format("first {} that gives {}", search_.range.name, name(search_.outcome))}),
        error_(sweep, layout_,
               {"threshold_error", FieldType::float64, "distance to the last value known not to give the outcome"}),
        flags_(sweep, layout_,
               {"threshold_flags",
                FieldType::int8,
                "doubts about the threshold",
                {"none", "several_changes", "undecided_runs", "several_changes_and_undecided_runs"}}) {}

  Layout layout() const override { return layout_; }
  RunOptions run_options() const override { return sweep_.run; }

  bool compute(const Solver& solver, Tile& tile, const std::atomic<bool>* cancel) const override {
    Probes probes(sweep_, grid_, tile.block(), cancel);
    const auto brackets = find_brackets(sweep_, search_, searching_solver(solver), probes, tile.size());
    if (!brackets) return false;
    for (std::size_t cell = 0; cell < tile.size(); ++cell) {
      const Bracket& bracket = (*brackets)[cell];
      threshold_.set(tile, cell, bracket.hit);
      error_.set(tile, cell, std::abs(bracket.hit - bracket.sure_miss));
      flags_.set(tile, cell, bracket.flags());
      probes.add(cell, std::isnan(bracket.hit) ? bracket.last : bracket.hit);
    }
    return probes.represent(solver, fields_, tile);
  }

 private:
  /// What follows a loss costs far more than finding it. The kernel is the one that `solver` has just loaded.
  const Solver& searching_solver(const Solver& solver) const {
    if (!asks_only_if_lost(sweep_, search_)) return solver;
    std::call_once(once_, [&] {
      RunOptions options = sweep_.run;
      options.integrator = solver.integrator();
      options.stop_when_lost = true;
      stopping_when_lost_ = std::make_unique<Solver>(sweep_.model, options);
    });
    return *stopping_when_lost_;
  }

  const Sweep& sweep_;
  Threshold search_;
  Grid grid_;
  OrbitFields fields_;
  Layout layout_;
  ExtraField threshold_, error_, flags_;
  mutable std::once_flag once_;
  mutable std::unique_ptr<Solver> stopping_when_lost_;
};

}  // namespace

std::unique_ptr<Analysis> make_threshold_search(const Sweep& sweep) {
  return std::make_unique<ThresholdSearch>(sweep, sweep.threshold.value());
}

}  // namespace regimap
