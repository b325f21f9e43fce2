#include "analysis/solver.hpp"

#include <map>
#include <mutex>

#include "analysis/frame_verdicts.hpp"
#include "analysis/investigator.hpp"

namespace regimap {
namespace {

/// The cells of a call, with all that goes with them.
struct Job {
  std::span<const double> cell(std::size_t index) const { return cells.subspan(index * cell_size, cell_size); }

  std::span<const double> cells;
  std::size_t cell_size = 0;
  const std::atomic<bool>* cancel = nullptr;
  std::span<const std::size_t> modes;
};

/// Solves the cells at `places` by `solve(job, verdicts)`, and takes each verdict that `replaces(it, the old one)`.
template <class Solve, class Replaces>
bool solve_again(const Job& job, std::span<const std::size_t> places, Verdicts& verdicts, const Solve& solve,
                 const Replaces& replaces) {
  if (places.empty()) return true;
  std::vector<std::size_t> modes;
  std::vector<double> cells;
  for (const std::size_t place : places) {
    cells.insert(cells.end(), job.cell(place).begin(), job.cell(place).end());
    if (!job.modes.empty()) modes.push_back(job.modes[place]);
  }
  Verdicts theirs;
  const bool finished = solve({cells, job.cell_size, job.cancel, modes}, theirs);
  for (std::size_t k = 0; k < places.size(); ++k) {
    if (!replaces(theirs[k], verdicts[places[k]])) continue;
    verdicts[places[k]] = theirs[k];
    std::ranges::copy(theirs.states(k), verdicts.states(places[k]).begin());
    if (k < theirs.observations.size()) verdicts.observations[places[k]] = std::move(theirs.observations[k]);
  }
  return finished;
}

/// Whether a verdict from the moving frame needs no second look. What escapes from there may just have stopped.
bool stands(const Verdict& verdict, bool frame_moves) {
  return frame_moves && verdict.attractor != Attractor::unknown && verdict.attractor != Attractor::unbounded;
}

/// Where neither decides, the moving frame has the truer reason.
bool overrules_frame(const Verdict& fixed, const Verdict& moving) {
  return fixed.attractor != Attractor::unknown || moving.outcome == Outcome::not_run ||
         moving.attractor == Attractor::unbounded;
}

}  // namespace

struct Solver::Parts {
  Parts(const Model& model, const RunOptions& options) : typical(model, options, true) {}

  /// For a cell that does not fit the typical coordinates: those without its closed sources, or those that assume
  /// nothing. Each is built when a cell first needs it.
  const Investigator& other_than_typical(std::span<const double> cell) const {
    const std::lock_guard lock(mutex);
    const auto without = [&](const std::vector<std::size_t>& zeros) -> const Investigator& {
      std::unique_ptr<Investigator>& other = others[zeros];
      if (other) return *other;
      Model model = typical.model();
      model.zeros = zeros;
      return *(other = std::make_unique<Investigator>(model, typical.options(), !zeros.empty()));
    };
    const Investigator& special = without(typical.closed_sources(cell));
    return special.fits(cell) ? special : without({});
  }

  bool solve_in_place(const Job& job, Verdicts& verdicts) const {
    if (!typical.solve(job.cells, verdicts, job.cancel, job.modes)) return false;
    std::map<const Investigator*, std::vector<std::size_t>> misfits;
    for (std::size_t cell = 0; cell < verdicts.size(); ++cell)
      if (!typical.fits(job.cell(cell))) misfits[&other_than_typical(job.cell(cell))].push_back(cell);
    for (const auto& group : misfits) {
      const auto solve = [&](const Job& rest, Verdicts& theirs) {
        return group.first->solve(rest.cells, theirs, rest.cancel, rest.modes);
      };
      if (!solve_again(job, group.second, verdicts, solve, [](const Verdict&, const Verdict&) { return true; }))
        return false;
    }
    return true;
  }

  Simulation simulate_in_place(std::span<const double> cell, std::optional<double> t_end, bool sample,
                               Observer* observer) const {
    return (typical.fits(cell) ? typical : other_than_typical(cell)).simulate(cell, t_end, sample, observer);
  }

  bool solve_in(const MovingFrame& within, const Job& job, Verdicts& verdicts) const {
    std::vector<double> cells(job.cells.begin(), job.cells.end());
    for (std::size_t at = 0; at < cells.size(); at += job.cell_size)
      within.enter(std::span(cells).subspan(at, job.cell_size));
    const bool finished = moving->solve_in_place({cells, job.cell_size, job.cancel, job.modes}, verdicts);
    std::vector<std::size_t> open;
    for (std::size_t cell = 0; cell < verdicts.size(); ++cell) {
      const bool moves = leave_frame(within, job.cell(cell), verdicts[cell].t_end, verdicts.states(cell));
      if (cell < verdicts.observations.size()) leave_frame(within, typical.options(), verdicts.observations[cell]);
      if (!within.exists_in(job.cell(cell))) verdicts[cell] = {};
      if (!stands(verdicts[cell], moves)) open.push_back(cell);
    }
    const auto solve = [&](const Job& rest, Verdicts& theirs) { return solve_in_place(rest, theirs); };
    return solve_again(job, open, verdicts, solve, overrules_frame) && finished;
  }

  Simulation simulate_in(const MovingFrame& within, std::span<const double> cell, std::optional<double> t_end,
                         bool sample) const {
    std::vector<double> entered(cell.begin(), cell.end());
    within.enter(entered);
    Simulation seen = moving->simulate_in_place(entered, t_end, sample, nullptr);
    const bool moves = leave_frame(within, cell, seen.verdict.t_end, seen.states);
    leave_frame(within, typical.options(), seen.observation);
    leave_frame(within, cell, seen.trajectory);
    if (stands(seen.verdict, moves)) return seen;
    Simulation fixed = simulate_in_place(cell, t_end, sample, nullptr);
    return overrules_frame(fixed.verdict, seen.verdict) ? fixed : seen;
  }

  Investigator typical;
  mutable std::mutex mutex;
  mutable std::map<std::vector<std::size_t>, std::unique_ptr<Investigator>> others;  ///< by their Model::zeros
  std::optional<MovingFrame> frame;
  std::unique_ptr<Parts> moving;
};

Solver::Solver(const Model& model, const RunOptions& options) : parts_(std::make_unique<Parts>(model, options)) {
  std::optional<MovingFrame>& frame = parts_->frame;
  if (options.classify) frame = MovingFrame::find(model);
  if (frame) parts_->moving = std::make_unique<Parts>(frame->model(), options);
}
Solver::~Solver() = default;
Solver::Solver(Solver&&) noexcept = default;
Solver& Solver::operator=(Solver&&) noexcept = default;

bool Solver::solve(std::span<const double> cells, Verdicts& verdicts, const std::atomic<bool>* cancel,
                   std::span<const std::size_t> modes) const {
  const Job job{cells, parts_->typical.model().cell_size(), cancel, modes};
  const std::optional<MovingFrame>& frame = parts_->frame;
  return frame ? parts_->solve_in(*frame, job, verdicts) : parts_->solve_in_place(job, verdicts);
}

Simulation Solver::simulate(std::span<const double> cell, std::optional<double> t_end, bool sample,
                            Observer* observer) const {
  const std::optional<MovingFrame>& frame = parts_->frame;
  return frame && frame->exists_in(cell) && observer == nullptr
             ? parts_->simulate_in(*frame, cell, t_end, sample)
             : parts_->simulate_in_place(cell, t_end, sample, observer);
}

Integrator Solver::integrator() const { return parts_->typical.options().integrator; }
std::string Solver::description() const { return parts_->typical.description(); }

}  // namespace regimap
