// Keeps the kernel's lanes full: a cell moves to the block for its motion and for what its leg needs.
#include <deque>

#include "engine/integrators/implicit/implicit_lanes.hpp"
#include "engine/integrators/lanes.hpp"
#include "engine/integrators/ordinary_run.hpp"
#include "engine/integrators/runge_kutta.hpp"
#include "engine/orbit/statistics.hpp"
#include "engine/orbit/thresholds.hpp"
#include "engine/orbit/trough.hpp"

namespace regimap {
namespace {

/// The running sums stay in the lane for as long as the leg does, and are added to in the same order wherever it stops.
void write_sums(const Statistics& statistics, const Lane& lane) {
  lane[Rows::kMeanTolerance] = std::max(lane[Rows::kTolerance], statistics.mean_tolerance);
  const Rows rows = lane.rows;
  const Statistics::Sums& sums = statistics.sums();
  lane[Rows::kElapsed] = sums.duration;
  lane[Rows::kSlid] = sums.sliding;
  for (int i = 0; i < rows.states; ++i) lane[rows.integral(i)] = sums.integrals[i];
  for (int series = 0; series < statistics.series(); ++series) {
    lane[rows.lowest(series)] = sums.low[series];
    lane[rows.highest(series)] = sums.high[series];
  }
  for (int guard = 0; guard < rows.guards; ++guard) lane[rows.followed(guard)] = 0;
}

void read_sums(Statistics& statistics, bool sliding, const Lane& lane) {
  const Rows rows = lane.rows;
  Statistics::Sums& sums = statistics.sums();
  sums.duration = lane[Rows::kElapsed];
  if (sliding) sums.sliding = lane[Rows::kSlid];
  for (int i = 0; i < rows.states; ++i) sums.integrals[i] = lane[rows.integral(i)];
  for (int series = 0; series < statistics.series(); ++series) {
    sums.low[series] = lane[rows.lowest(series)];
    sums.high[series] = lane[rows.highest(series)];
  }
}

/// A tangent that lies wholly in a stiff mode keeps the steps short for as long as it is followed. It is dropped once
/// it is nothing beside the others, or is about to underflow.
void drop_dead_tangents(Orbit& orbit) {
  constexpr double kBesideOthers = 1e-30, kNearUnderflow = 1e-280;
  const std::size_t states = orbit.system().states;
  Numbers lengths(orbit.tangents.count());
  double least = kNearUnderflow;
  for (std::size_t v = 0; v < lengths.size(); ++v) {
    for (std::size_t i = 0; i < states; ++i) lengths[v] += std::abs(orbit.tangents[v][i]) / orbit.unit(i);
    if (orbit.stiffness.since > 0) least = std::max(least, kBesideOthers * lengths[v]);
  }
  for (std::size_t v = 0; v < lengths.size(); ++v)
    if (lengths[v] < least) std::fill_n(orbit.tangents[v], states, 0);
}

struct Cell {
  BlockKind kind() const {
    const Tangents& tangents = request.orbit->tangents;
    return {request.orbit->motion, static_cast<int>(tangents.count()), tangents.accuracy(),
            request.leg->statistics != nullptr ? request.leg->statistics->scrutiny : Scrutiny::none};
  }

  const double* write(const Lane& lane) {
    const Leg& leg = *request.leg;
    lane.set_leg(leg);
    if (leg.statistics != nullptr) write_sums(*leg.statistics, lane);
    slides = request.orbit->sliding();
    return write_orbit(lane);
  }

  /// All that an event within a leg can change.
  const double* write_orbit(const Lane& lane) {
    const Orbit& orbit = *request.orbit;
    const Leg& leg = *request.leg;
    const Rows rows = lane.rows;
    lane[Rows::kSectionSide] = leg.section != nullptr ? leg.section_side : 0;
    const std::int64_t to_review = steps_to_review(orbit.stiffness, orbit.steps);
    granted = lane.enter(orbit.state(), std::min({leg.last_step - orbit.steps, safe_steps(orbit), to_review}));
    for (int vector = 0; vector < static_cast<int>(orbit.tangents.count()); ++vector)
      for (int i = 0; i < rows.states; ++i) lane[rows.tangent(vector, i)] = orbit.tangents[vector][i];
    if (leg.statistics != nullptr)
      leg.statistics->resume(orbit, [&](int guard, bool followed) { lane[rows.followed(guard)] = followed ? 1 : 0; });
    return orbit.inputs();
  }

  void read(const Lane& lane) {
    Orbit& orbit = *request.orbit;
    const Rows rows = lane.rows;
    const std::int64_t taken = lane.read(orbit.state(), granted);
    orbit.steps += taken;
    age += taken;
    for (int vector = 0; vector < static_cast<int>(orbit.tangents.count()); ++vector)
      for (int i = 0; i < rows.states; ++i) orbit.tangents[vector][i] = lane[rows.tangent(vector, i)];
  }

  void leave(const Lane& lane) const {
    if (request.leg->statistics != nullptr) read_sums(*request.leg->statistics, slides, lane);
  }

  Request request;
  Task<bool> task;
  std::int64_t granted = 0;  ///< the steps that its lane had left when it was last read
  std::int64_t age = 0;      ///< its steps, on all its orbits
  bool slides = false;       ///< in the block that it was written to
  Cell* next = nullptr;
};

class Batch {
 public:
  Batch(const Kernel& kernel, const ImplicitMethod& implicit)
      : blocks_(kernel), method_(implicit), implicit_(implicit) {}

  bool run(std::size_t count, const Driver::Start& start, const std::atomic<bool>* cancel) {
    for (std::size_t next = 0; cancel == nullptr || !cancel->load(std::memory_order_relaxed);) {
      Lanes<Cell>* const block = next < count ? blocks_.fullest() : blocks_.next_to_drain();
      if (implicit_.full() || (block == nullptr && next == count && implicit_.load() > 0)) {
        for (const auto& [cell, stop] : implicit_.step()) resume(*static_cast<Cell*>(cell), stop);
      } else if ((block == nullptr || !block->full()) && next < count) {
        launch(next++, start);
      } else if (block != nullptr) {
        block->step([&](Cell& cell, int stop, const Lane& lane) { return stopped(cell, stop, lane, *block); });
      } else {
        return true;
      }
    }
    return false;
  }

 private:
  void launch(std::size_t index, const Driver::Start& start) {
    Cell& cell = idle_.empty() ? cells_.emplace_back() : idle_.pop();
    cell.task = start(index, cell.request);
    cell.age = 0;
    cell.task.start();
    route(cell);
  }

  void route(Cell& cell) {
    if (cell.task.done()) {
      idle_.push(cell);
    } else if (cell.request.orbit->stiffness.implicit) {
      implicit_.admit(cell.request, &cell);
    } else {
      blocks_.of(cell.kind()).admit(cell);
    }
  }

  bool stopped(Cell& cell, int stop, const Lane& lane, Lanes<Cell>& block) {
    Orbit& orbit = *cell.request.orbit;
    Leg& leg = *cell.request.leg;
    const Rows& rows = lane.rows;
    if (const int series = rows.states + stop - kGuard; stop >= kGuard)
      orbit.lingered = lane[rows.coefficient(series, 0)] < kLingering * lane[rows.size(series)];
    if (leg.observer != nullptr && stop != kStalled) {
      const double duration = lane[Rows::kDuration];
      leg.observer->step(orbit, {orbit.t() - duration, duration, rows.order, &lane[rows.coefficient(0, 0)],
                                 static_cast<std::size_t>(lane.stride)});
    }
    if (stop == kPaused && cell.granted > 0) return true;
    if (stop == kPaused && orbit.steps >= orbit.stiffness.next_review) {
      drop_dead_tangents(orbit);
      method_.review_taylor(lane[Rows::kDuration], orbit);
    }
    if (stop == kStalled) {
      cell.leave(lane);
      resume(cell, method_.takes_over_stall(orbit) ? kPaused : step_past_singularity(orbit, leg));
      return false;
    }
    const std::optional<Halt> halt = react(orbit, leg, stop);
    if (!halt && belongs(cell, block)) {
      const double* const inputs = cell.write_orbit(lane);
      stop == kPaused ? block.check_constants(lane, inputs) : block.set_constants(lane, inputs);
      return true;
    }
    cell.leave(lane);
    if (halt) cell.request.answer(*halt);
    if (cell.task.done() || !belongs(cell, block)) {
      route(cell);
      return false;
    }
    block.check_constants(lane, cell.write(lane));
    return true;
  }

  static bool belongs(const Cell& cell, const Lanes<Cell>& block) {
    return !cell.request.orbit->stiffness.implicit && cell.kind() == block.kind();
  }

  void resume(Cell& cell, int stop) {
    if (const auto halt = react(*cell.request.orbit, *cell.request.leg, stop)) cell.request.answer(*halt);
    route(cell);
  }

  Blocks<Cell> blocks_;
  const ImplicitMethod& method_;
  ImplicitLanes implicit_;
  std::deque<Cell> cells_;
  Stack<Cell> idle_;
};

class TaylorDriver : public Driver {
 public:
  TaylorDriver(const System& system, double tolerance, Compiling policy, const std::vector<Update>& updates)
      : kernel_(system, tolerance, policy), implicit_(system), updates_(updates.begin(), updates.end()) {}

  bool run(std::size_t count, const Start& start, const std::atomic<bool>* cancel) const override {
    const Accelerator::Scope scope(kernel_.accelerator(), cancel);
    return Batch(kernel_, implicit_).run(count, start, cancel);
  }
  bool run_ordinary(std::span<const double> cells, const Leg& leg, const Finish& finish,
                    const std::atomic<bool>* cancel) const override {
    const Accelerator::Scope scope(kernel_.accelerator(), cancel);
    return updates_.empty() || run_ordinary_orbits(implicit_, kernel_, updates_, cells, leg, finish, cancel);
  }
  int steps_per_stride() const override { return 1; }
  std::string description() const override { return kernel_.description(); }

 private:
  Kernel kernel_;
  ImplicitMethod implicit_;
  std::vector<LaneUpdate> updates_;
};

}  // namespace

std::unique_ptr<Driver> make_taylor_driver(const System& system, double tolerance, bool ordinary) {
  return std::make_unique<TaylorDriver>(system, tolerance, compiling_wanted(),
                                        ordinary ? ordinary_updates(system) : std::vector<Update>());
}

std::unique_ptr<Driver> make_interpreting_driver(const System& system, double tolerance) {
  return std::make_unique<TaylorDriver>(system, tolerance, Compiling::never, std::vector<Update>());
}

}  // namespace regimap
