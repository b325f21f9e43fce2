// Keeps the kernel's lanes full: each motion has a block, and a cell moves to the block of the motion that it is in.
#include <deque>

#include "engine/integrators/lanes.hpp"
#include "engine/integrators/ordinary_run.hpp"
#include "engine/orbit/statistics.hpp"

namespace regimap {
namespace {

struct Cell {
  const double* write(const Lane& lane) {
    const Orbit& orbit = *request.orbit;
    lane.set_leg(*request.leg);
    granted = lane.enter(orbit.state(), request.leg->last_step - orbit.steps);
    return orbit.inputs();
  }
  void read(const Lane& lane) { request.orbit->steps += lane.read(request.orbit->state(), granted); }

  Request request;
  Task<bool> task;
  std::int64_t granted = 0;  ///< the steps that its lane had left when it was last read
  Cell* next = nullptr;
};

class Batch {
 public:
  Batch(const Kernel& kernel, std::size_t motions) {
    for (std::size_t motion = 0; motion < motions; ++motion) blocks_.emplace_back(kernel, motion);
  }

  bool run(std::size_t count, const Driver::Start& start, const std::atomic<bool>* cancel) {
    for (std::size_t next = 0; cancel == nullptr || !cancel->load(std::memory_order_relaxed);) {
      Lanes<Cell>& block = fullest(blocks_);
      if (!block.full() && next < count) {
        launch(next++, start);
      } else if (block.load() > 0) {
        block.step([this](Cell& cell, int stop, const Lane& lane) { return stopped(cell, stop, lane); });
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
    cell.task.start();
    route(cell);
  }

  void route(Cell& cell) {
    if (cell.task.done()) {
      idle_.push(cell);
    } else {
      blocks_[cell.request.orbit->motion].admit(cell);
    }
  }

  bool stopped(Cell& cell, int stop, const Lane& lane) {
    Orbit& orbit = *cell.request.orbit;
    Leg& leg = *cell.request.leg;
    const Rows& rows = lane.rows;
    if (const int series = rows.states + stop - kGuard; stop >= kGuard)
      orbit.lingered = lane[rows.coefficient(series, 0)] < 1e-3 * lane[rows.size(series)];
    if ((leg.observer != nullptr || leg.statistics != nullptr) && stop != kStalled) {
      const double duration = lane[Rows::kDuration];
      const Piece piece{orbit.t() - duration, duration, rows.order, &lane[rows.coefficient(0, 0)],
                        static_cast<std::size_t>(lane.stride)};
      if (leg.observer != nullptr) leg.observer->step(orbit, piece);
      if (leg.statistics != nullptr) leg.statistics->step(orbit, piece);
    }
    if (stop == kPaused && cell.granted > 0) return true;
    if (const auto halt = react(orbit, leg, stop)) cell.request.answer(*halt);
    route(cell);
    return false;
  }

  std::vector<Lanes<Cell>> blocks_;
  std::deque<Cell> cells_;
  Stack<Cell> idle_;
};

class TaylorDriver : public Driver {
 public:
  TaylorDriver(System& system, double tolerance, bool ordinary)
      : system_(system), kernel_(system, tolerance, ordinary) {}

  bool run(std::size_t count, const Start& start, const std::atomic<bool>* cancel) const override {
    return Batch(kernel_, system_.motions.size()).run(count, start, cancel);
  }
  bool run_ordinary(std::span<const double> cells, const Leg& leg, const Finish& finish,
                    const std::atomic<bool>* cancel) const override {
    return kernel_.updates().empty() || run_ordinary_orbits(system_, kernel_, cells, leg, finish, cancel);
  }
  int steps_per_stride() const override { return 1; }
  std::string description() const override { return kernel_.description(); }

 private:
  const System& system_;
  Kernel kernel_;
};

}  // namespace

std::unique_ptr<Driver> make_taylor_driver(System& system, double tolerance, bool ordinary) {
  return std::make_unique<TaylorDriver>(system, tolerance, ordinary);
}

}  // namespace regimap
