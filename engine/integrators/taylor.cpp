// Keeps the kernel's lanes full: each motion has a block, and a cell moves to the block of the motion that it is in.
#include <algorithm>
#include <bit>
#include <deque>

#include "engine/integrators/driver.hpp"
#include "engine/kernel/kernel.hpp"

namespace regimap {
namespace {

struct Cell {
  Request request;
  Task<bool> task;
  std::int64_t granted = 0;  ///< the steps that its lane had left when it was last read
  Cell* next = nullptr;      ///< in the stack that it is waiting in
};

class CellStack {
 public:
  bool empty() const { return top_ == nullptr; }
  void push(Cell& cell) { cell.next = std::exchange(top_, &cell); }
  Cell& pop() { return *std::exchange(top_, top_->next); }

 private:
  Cell* top_ = nullptr;
};

double rough_logarithm(double value) {
  return static_cast<double>(std::bit_cast<std::int64_t>(value) - std::bit_cast<std::int64_t>(1.0)) * 0x1p-52 *
         0.693147;
}

/// The lanes of one motion, and the cells that are waiting for one.
class Block {
 public:
  Block(const Kernel& kernel, std::size_t motion)
      : kernel_(kernel), motion_(motion), rows_(kernel.rows()), lanes_(kernel.lanes()), width_(kernel.width()) {}

  int load() const { return load_; }
  bool full() const { return load_ >= lanes_; }
  void admit(Cell& cell) {
    queue_.push(cell);
    ++load_;
  }

  /// Steps until some lanes stop, and gives `stopped` each cell that leaves its lane, with its Stop.
  template <class Stopped>
  void step(const Stopped& stopped) {
    fill();
    const int vectors = (static_cast<int>(std::bit_width(busy_)) + width_ - 1) >> std::countr_zero(unsigned(width_));
    for (Bits rest = variant_.step(numbers_, vectors); rest != 0; rest &= rest - 1) {
      const int lane = std::countr_zero(rest);
      Cell& cell = read(lane);
      const int stop = static_cast<int>(at(Rows::kStop, lane)), series = rows_.states + stop - kGuard;
      if (stop >= kGuard)
        cell.request.orbit->lingered = at(rows_.coefficient(series, 0), lane) < 1e-3 * at(rows_.size(series), lane);
      if (cell.request.leg->observer != nullptr && stop != kStalled) show_step(cell, lane);
      if (stop == kPaused && cell.granted > 0) {
        at(Rows::kStop, lane) = kRunning;
        continue;
      }
      busy_ &= ~bit(lane);
      --load_;
      stopped(cell, stop);
    }
  }

 private:
  double& at(int row, int lane) { return numbers_[static_cast<std::ptrdiff_t>(row) * lanes_ + lane]; }

  void show_step(const Cell& cell, int lane) {
    const Orbit& orbit = *cell.request.orbit;
    const double duration = at(Rows::kDuration, lane);
    cell.request.leg->observer->step(orbit, {orbit.t() - duration, duration, rows_.order,
                                             &at(rows_.coefficient(0, 0), lane), static_cast<std::size_t>(lanes_)});
  }

  void fill() {
    if (numbers_ == nullptr) {
      variant_ = kernel_.variant(motion_);
      storage_.resize(static_cast<std::size_t>(variant_.row_count) * lanes_ / 8 + 1);
      numbers_ = storage_[0].numbers;
      std::fill_n(&at(Rows::kStop, 0), lanes_, kStalled);
    }
    // As a batch drains, its last cells are packed into fewer vectors.
    for (int top = static_cast<int>(std::bit_width(busy_)) - 1; top >= ((load_ + width_ - 1) & -width_); --top) {
      if (!has(busy_, top)) continue;
      queue_.push(read(top));
      at(Rows::kStop, top) = kStalled;
      busy_ &= ~bit(top);
    }
    for (int lane = 0; !queue_.empty() && (lane = std::countr_one(busy_)) < lanes_;) write(queue_.pop(), lane);
  }

  void write(Cell& cell, int lane) {
    const Orbit& orbit = *cell.request.orbit;
    const Leg& leg = *cell.request.leg;
    cells_[lane] = &cell;
    busy_ |= bit(lane);
    cell.granted = std::min(leg.last_step - orbit.steps, kLongestRun);
    at(Rows::kStop, lane) = kRunning;
    at(Rows::kUntil, lane) = leg.until;
    at(Rows::kTolerance, lane) = leg.tolerance;
    at(Rows::kStepsLeft, lane) = static_cast<double>(cell.granted);
    at(Rows::kBound, lane) = leg.ceiling;
    at(Rows::kLogBound, lane) = rough_logarithm(leg.ceiling);
    at(Rows::kPause, lane) = leg.observer != nullptr ? kPaused : kRunning;
    at(Rows::kSectionSide, lane) = leg.section != nullptr ? leg.section_side : 0;
    if (leg.section != nullptr) {
      at(Rows::kOffset, lane) = leg.section->offset;
      for (int i = 0; i < rows_.states; ++i) at(rows_.normal(i), lane) = leg.section->normal[i];
    }
    for (int i = 0; i <= rows_.states; ++i) at(rows_.state(i), lane) = orbit.state()[i];
    variant_.load(orbit.inputs(), numbers_ + lane);
  }

  Cell& read(int lane) {
    Cell& cell = *cells_[lane];
    Orbit& orbit = *cell.request.orbit;
    for (int i = 0; i <= rows_.states; ++i) orbit.state()[i] = at(rows_.state(i), lane);
    const auto left = static_cast<std::int64_t>(at(Rows::kStepsLeft, lane));
    orbit.steps += std::exchange(cell.granted, left) - left;
    return cell;
  }

  /// The kernel comes back at least this often, so that a run can be cancelled.
  static constexpr std::int64_t kLongestRun = 4096;
  struct alignas(64) CacheLine {
    double numbers[8];
  };

  const Kernel& kernel_;
  std::size_t motion_;
  Kernel::Variant variant_;
  Rows rows_;
  int lanes_, width_;
  std::vector<CacheLine> storage_;
  double* numbers_ = nullptr;
  Bits busy_ = 0;
  std::array<Cell*, 64> cells_{};
  CellStack queue_;
  int load_ = 0;  ///< cells in lanes and in the queue
};

class Batch {
 public:
  Batch(const Kernel& kernel, std::size_t motions) {
    for (std::size_t motion = 0; motion < motions; ++motion) blocks_.emplace_back(kernel, motion);
  }

  bool run(std::size_t count, const Driver::Start& start, const std::atomic<bool>* cancel) {
    for (std::size_t next = 0; cancel == nullptr || !cancel->load(std::memory_order_relaxed);) {
      Block* fullest = blocks_.data();
      for (Block& block : blocks_) fullest = block.load() >= fullest->load() ? &block : fullest;
      if (!fullest->full() && next < count) {
        launch(next++, start);
      } else if (fullest->load() > 0) {
        fullest->step([this](Cell& cell, int stop) { stopped(cell, stop); });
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

  void stopped(Cell& cell, int stop) {
    if (const auto halt = react(*cell.request.orbit, *cell.request.leg, stop)) cell.request.answer(*halt);
    route(cell);
  }

  std::vector<Block> blocks_;
  std::deque<Cell> cells_;
  CellStack idle_;
};

class TaylorDriver : public Driver {
 public:
  TaylorDriver(System& system, double tolerance) : kernel_(system, tolerance), motions_(system.motions.size()) {}

  bool run(std::size_t count, const Start& start, const std::atomic<bool>* cancel) const override {
    return Batch(kernel_, motions_).run(count, start, cancel);
  }
  int steps_per_stride() const override { return 1; }
  std::string description() const override { return kernel_.description(); }

 private:
  Kernel kernel_;
  std::size_t motions_;
};

}  // namespace

std::unique_ptr<Driver> make_taylor_driver(System& system, double tolerance) {
  return std::make_unique<TaylorDriver>(system, tolerance);
}

}  // namespace regimap
