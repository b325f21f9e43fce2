// [threshold]: in each cell, the first value of a name that gives an outcome.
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
        threshold_(fields_, Quantity::threshold),
        error_(fields_, Quantity::threshold_error),
        flags_(fields_, Quantity::threshold_flags) {}

  Layout layout() const override { return layout_; }
  RunOptions run_options() const override {
    RunOptions options = fields_.run_options();
    options.observe = options.observe || search_.when;
    return options;
  }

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
  /// What follows a loss costs far more than finding it, and a search needs no observables unless it asks about them.
  /// The kernel is the one that `solver` has just loaded.
  const Solver& searching_solver(const Solver& solver) const {
    const bool only_loss = asks_only_if_lost(sweep_, search_);
    if (search_.when || !(only_loss || run_options().observe || !sweep_.run.peaks.empty())) return solver;
    std::call_once(once_, [&] {
      RunOptions options = sweep_.run;
      options.integrator = solver.integrator();
      options.stop_when_lost = only_loss;
      options.observe = false;
      options.peaks.clear();
      searching_ = std::make_unique<Solver>(sweep_.model, options);
    });
    return *searching_;
  }

  const Sweep& sweep_;
  Threshold search_;
  Grid grid_;
  OrbitFields fields_;
  Layout layout_;
  ExtraField threshold_, error_, flags_;
  mutable std::once_flag once_;
  mutable std::unique_ptr<Solver> searching_;
};

}  // namespace

std::unique_ptr<Analysis> make_threshold_search(const Sweep& sweep) {
  return std::make_unique<ThresholdSearch>(sweep, sweep.threshold.value());
}

}  // namespace regimap
