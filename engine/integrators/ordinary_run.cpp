#include "engine/integrators/ordinary_run.hpp"

#include <deque>

#include "engine/integrators/lanes.hpp"

namespace regimap {
namespace {

struct OrdinaryCell {
  explicit OrdinaryCell(const System& system)
      : numbers(system.inputs + Course::kEnd), state(&numbers[system.places.state]), course(&numbers[system.inputs]) {}

  const double* write(const Lane& lane) {
    granted = lane.enter(state, std::min(steps_left, steps_to_review(stiffness, steps)));
    return numbers.data();
  }
  void read(const Lane& lane) {
    const std::int64_t taken = lane.read(state, granted);
    steps += taken;
    steps_left -= taken;
  }
  static void leave(const Lane& /*lane*/) {}

  std::vector<double> numbers;
  double *state, *course;
  std::size_t index = 0;
  std::int64_t steps = 0, steps_left = 0, granted = 0;
  Stiffness stiffness;
  OrdinaryCell* next = nullptr;
};

/// Cells that wait for the same update until they fill its lanes.
struct Waiting {
  static constexpr int kMostLanes = 8 * kVectorsPerRow;

  const LaneUpdate* update = nullptr;
  std::array<OrdinaryCell*, kMostLanes> cells{};
  std::array<double*, kMostLanes> numbers{};
  int count = 0;
};

class OrdinaryBatch {
 public:
  OrdinaryBatch(const ImplicitMethod& implicit, const Kernel& kernel, std::span<const LaneUpdate> updates,
                const Leg& leg, const Driver::Finish& finish)
      : implicit_(implicit),
        system_(implicit.system()),
        leg_(leg),
        finish_(finish),
        width_(updates[0].tape.lanes()),
        blocks_(kernel, leg) {
    for (const LaneUpdate& update : updates) waiting_.push_back({&update});
  }

  bool run(std::span<const double> cells, const std::atomic<bool>* cancel) {
    const std::size_t size = system_.places.time, count = cells.size() / size;
    for (std::size_t next = 0; cancel == nullptr || !cancel->load(std::memory_order_relaxed);) {
      Lanes<OrdinaryCell>* const block = blocks_.fullest();
      const bool full = block != nullptr && block->full();
      if (!full && next < count) {
        for (const std::size_t end = std::min(next + width_, count); next < end; ++next)
          launch(next, cells.subspan(next * size, size));
      } else if (full || !serve_all()) {
        if (block == nullptr) return true;
        Waiting& events = waiting_[1 + block->kind().motion];
        block->step(
            [&](OrdinaryCell& cell, int stop, const Lane& lane) { return stopped(cell, stop, lane, *block, events); });
      }
    }
    return false;
  }

 private:
  void launch(std::size_t index, std::span<const double> numbers) {
    OrdinaryCell& cell = idle_.empty() ? cells_.emplace_back(system_) : idle_.pop();
    std::ranges::copy(numbers, cell.numbers.begin());
    cell.index = index;
    cell.steps = 0;
    cell.steps_left = leg_.last_step;
    cell.stiffness = {};
    wait(cell, waiting_[0]);
  }

  void wait(OrdinaryCell& cell, Waiting& waiting) {
    waiting.numbers[waiting.count] = cell.numbers.data();
    waiting.cells[waiting.count++] = &cell;
    if (waiting.count == width_) serve(waiting);
  }

  void serve(Waiting& waiting) {
    waiting.update->tape.update(std::span(waiting.numbers).first(waiting.count), waiting.update->targets);
    for (OrdinaryCell* cell : std::span(waiting.cells).first(std::exchange(waiting.count, 0))) {
      const double motion = cell->course[Course::kMotion];
      motion == Course::kGivenUp ? idle_.push(*cell) : blocks_.of({static_cast<std::size_t>(motion)}).admit(*cell);
    }
  }

  /// Returns whether any cell was waiting.
  bool serve_all() {
    bool served = false;
    for (Waiting& waiting : waiting_) {
      if (waiting.count == 0) continue;
      serve(waiting);
      served = true;
    }
    return served;
  }

  bool stopped(OrdinaryCell& cell, int stop, const Lane& lane, Lanes<OrdinaryCell>& block, Waiting& events) {
    const bool goes_on = cell.steps_left > 0 && cell.state[system_.states] < leg_.until;
    if (stop >= kGuard && goes_on) {
      cell.course[Course::kGuardMet] = stop - kGuard;
      wait(cell, events);
    } else if (stop == kPaused && goes_on) {
      implicit_.review_taylor(lane[Rows::kDuration], block.kind().motion, cell.numbers.data(), cell.steps,
                              cell.stiffness);
      if (cell.stiffness.implicit) {
        idle_.push(cell);
        return false;
      }
      cell.write(lane);
      return true;
    } else {
      if (stop == kArrived || stop == kPaused)
        finish_(cell.index,
                {stop == kArrived ? Halt::arrived : Halt::out_of_steps, cell.state, cell.steps,
                 static_cast<std::int64_t>(cell.course[Course::kSwitches]), cell.course[Course::kTimeLost]});
      idle_.push(cell);
    }
    return false;
  }

  const ImplicitMethod& implicit_;
  const System& system_;
  const Leg& leg_;
  const Driver::Finish& finish_;
  int width_;
  std::vector<Waiting> waiting_;  ///< in the order of the updates
  Blocks<OrdinaryCell> blocks_;
  std::deque<OrdinaryCell> cells_;
  Stack<OrdinaryCell> idle_;
};

}  // namespace

bool run_ordinary_orbits(const ImplicitMethod& implicit, const Kernel& kernel, std::span<const LaneUpdate> updates,
                         std::span<const double> cells, const Leg& leg, const Driver::Finish& finish,
                         const std::atomic<bool>* cancel) {
  return OrdinaryBatch(implicit, kernel, updates, leg, finish).run(cells, cancel);
}

}  // namespace regimap
