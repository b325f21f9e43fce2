// The lanes of one motion's kernel, and the cells that are waiting for one.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <utility>

#include "engine/kernel/kernel.hpp"
#include "engine/orbit/leg.hpp"

namespace regimap {

/// Cells linked through their member `next`.
template <class Cell>
class Stack {
 public:
  bool empty() const { return top_ == nullptr; }
  void push(Cell& cell) { cell.next = std::exchange(top_, &cell); }
  Cell& pop() { return *std::exchange(top_, top_->next); }

 private:
  Cell* top_ = nullptr;
};

/// One lane's number in each row of a block.
struct Lane {
  double* numbers;
  std::ptrdiff_t stride;
  const Rows& rows;

  double& operator[](int row) const { return numbers[row * stride]; }

  /// What stays the same along a leg.
  void set_leg(const Leg& leg) const {
    const Lane& lane = *this;
    lane[Rows::kUntil] = leg.until;
    lane[Rows::kTolerance] = leg.tolerance;
    lane[Rows::kBound] = leg.ceiling;
    // A rough logarithm, from the exponent's bits.
    lane[Rows::kLogBound] =
        static_cast<double>(std::bit_cast<std::int64_t>(leg.ceiling) - std::bit_cast<std::int64_t>(1.0)) * 0x1p-52 *
        0.693147;
    lane[Rows::kPause] = leg.observer != nullptr || leg.statistics != nullptr ? kPaused : kRunning;
    lane[Rows::kSectionSide] = leg.section != nullptr ? leg.section_side : 0;
    if (leg.section == nullptr) return;
    lane[Rows::kOffset] = leg.section->offset;
    for (int i = 0; i < rows.states; ++i) lane[rows.normal(i)] = leg.section->normal[i];
  }

  /// Starts from `state`, which has the time last. Returns how many of `steps` it may take before it pauses.
  std::int64_t enter(const double* state, std::int64_t steps) const {
    constexpr std::int64_t kLongestRun = 4096;  // so that a run can be cancelled
    steps = std::min(steps, kLongestRun);
    (*this)[Rows::kStepsLeft] = static_cast<double>(steps);
    for (int i = 0; i <= rows.states; ++i) (*this)[rows.state(i)] = state[i];
    return steps;
  }

  /// Copies the state out, takes the steps since the last reading off `granted`, and returns their number.
  std::int64_t read(double* state, std::int64_t& granted) const {
    for (int i = 0; i <= rows.states; ++i) state[i] = (*this)[rows.state(i)];
    const auto left = static_cast<std::int64_t>((*this)[Rows::kStepsLeft]);
    return std::exchange(granted, left) - left;
  }
};

/// A `Cell` has `next`, `write(Lane)`, which returns the inputs of its tapes, and `read(Lane)`.
template <class Cell>
class Lanes {
 public:
  /// Every lane starts with the settings of `leg`.
  Lanes(const Kernel& kernel, std::size_t motion, Leg leg = {})
      : kernel_(kernel),
        motion_(motion),
        leg_(leg),
        rows_(kernel.rows()),
        lanes_(kernel.lanes()),
        width_(kernel.width()) {}

  int load() const { return load_; }
  bool full() const { return load_ >= lanes_; }
  void admit(Cell& cell) {
    queue_.push(cell);
    ++load_;
  }

  /// Steps until some lanes stop, reads them, and gives `stopped` the cell, the Stop and the lane of each. That returns
  /// whether the cell goes on in its lane with nothing changed.
  template <class Stopped>
  void step(const Stopped& stopped) {
    fill();
    const int vectors = (static_cast<int>(std::bit_width(busy_)) + width_ - 1) >> std::countr_zero(unsigned(width_));
    for (Bits rest = variant_.step(numbers_, vectors); rest != 0; rest &= rest - 1) {
      const int index = std::countr_zero(rest);
      const Lane lane = at(index);
      cells_[index]->read(lane);
      if (stopped(*cells_[index], static_cast<int>(lane[Rows::kStop]), lane)) {
        lane[Rows::kStop] = kRunning;
      } else {
        busy_ &= ~bit(index);
        --load_;
      }
    }
  }

 private:
  Lane at(int index) const { return {numbers_ + index, lanes_, rows_}; }

  void allocate() {
    variant_ = kernel_.variant(motion_);
    storage_.resize(static_cast<std::size_t>(variant_.row_count) * lanes_ / 8 + 1);
    numbers_ = storage_[0].numbers;
    for (int index = 0; index < lanes_; ++index) {
      at(index)[Rows::kStop] = kStalled;
      at(index).set_leg(leg_);
    }
  }

  void fill() {
    if (numbers_ == nullptr) allocate();
    // As a batch drains, its last cells are packed into fewer vectors.
    for (int top = static_cast<int>(std::bit_width(busy_)) - 1; top >= ((load_ + width_ - 1) & -width_); --top) {
      if (!has(busy_, top)) continue;
      cells_[top]->read(at(top));
      queue_.push(*cells_[top]);
      at(top)[Rows::kStop] = kStalled;
      busy_ &= ~bit(top);
    }
    for (int index = 0; !queue_.empty() && (index = std::countr_one(busy_)) < lanes_;) {
      const Lane lane = at(index);
      cells_[index] = &queue_.pop();
      busy_ |= bit(index);
      lane[Rows::kStop] = kRunning;
      variant_.load(cells_[index]->write(lane), lane.numbers);
    }
  }

  struct alignas(64) CacheLine {
    double numbers[8];
  };

  const Kernel& kernel_;
  std::size_t motion_;
  Leg leg_;
  Kernel::Variant variant_;
  Rows rows_;
  int lanes_, width_;
  std::vector<CacheLine> storage_;
  double* numbers_ = nullptr;
  Bits busy_ = 0;
  std::array<Cell*, 64> cells_{};
  Stack<Cell> queue_;
  int load_ = 0;  ///< cells in lanes and in the queue
};

/// The last of those with the most cells.
template <class Cell>
Lanes<Cell>& fullest(std::vector<Lanes<Cell>>& blocks) {
  Lanes<Cell>* found = blocks.data();
  for (Lanes<Cell>& block : blocks) found = block.load() >= found->load() ? &block : found;
  return *found;
}

}  // namespace regimap
