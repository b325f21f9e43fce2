// A block of lanes for one motion, and the cells that are waiting for one.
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
    lane[Rows::kPause] = leg.observer != nullptr ? kPaused : kRunning;
    lane[Rows::kSectionSide] = leg.section != nullptr ? leg.section_side : 0;
    if (leg.section == nullptr) return;
    lane[Rows::kOffset] = leg.section->offset;
    for (int i = 0; i < rows.states; ++i) lane[rows.normal(i)] = leg.section->normal[i];
  }

  /// Starts from `state`, which has the time last. Returns how many of `steps` it may take before it pauses.
  std::int64_t enter(const double* state, std::int64_t steps) const {
    steps = std::min(steps, std::int64_t{1} << 52U);  // which a double counts exactly
    (*this)[Rows::kStepsLeft] = static_cast<double>(steps);
    for (int i = 0; i <= rows.states; ++i) (*this)[Rows::state(i)] = state[i];
    return steps;
  }

  /// Copies the state out, takes the steps since the last reading off `granted`, and returns their number.
  std::int64_t read(double* state, std::int64_t& granted) const {
    for (int i = 0; i <= rows.states; ++i) state[i] = (*this)[Rows::state(i)];
    const auto left = static_cast<std::int64_t>((*this)[Rows::kStepsLeft]);
    return std::exchange(granted, left) - left;
  }
};

/// What the lanes of a block have in common. Cells that need less are kept apart, so that they pay for no more.
struct BlockKind {
  std::size_t motion = 0;
  int tangents = 0;
  bool statistics = false;

  bool operator==(const BlockKind&) const = default;
};

/// A `Cell` has `next`, `write(Lane)`, which returns the inputs of its tapes, and `read(Lane)`.
template <class Cell>
class Lanes {
 public:
  /// Every lane starts with the settings of `leg`.
  Lanes(const Kernel& kernel, BlockKind kind, const Leg& leg = {})
      : kind_(kind),
        expansion_(kernel.expansion(kind.motion, kind.tangents > 0)),
        routines_(kernel.routines()),
        plan_(expansion_.plan()),
        width_(routines_.width),
        lanes_(width_ * expansion_.code.step.stride),
        constants_(expansion_.code.constants.outputs().size()) {
    memory_.reserve(plan_.rows.count(kind.tangents), lanes_);
    memory_.write_literals(expansion_.code.step);
    block_ = {memory_.row(0), expansion_.code.step.stride, 1, kind.tangents, kind.statistics};
    const std::size_t work = expansion_.code.step.size() + kind.tangents * expansion_.code.tangent.size();
    block_.most_steps = static_cast<int>(1 + kWorkBetweenReturns / work);
    for (int index = 0; index < lanes_; ++index) {
      at(index)[Rows::kStop] = kStalled;
      at(index).set_leg(leg);
    }
  }

  const BlockKind& kind() const { return kind_; }
  int load() const { return load_; }
  bool full() const { return load_ >= lanes_; }
  void admit(Cell& cell) {
    queue_.push(cell);
    ++load_;
  }

  /// Steps for a while or until some lanes stop, reads those, and gives `stopped` the cell, the Stop and the lane of
  /// each. That returns whether the cell goes on in its lane with nothing changed.
  template <class Stopped>
  void step(const Stopped& stopped) {
    fill();
    block_.vectors = (static_cast<int>(std::bit_width(busy_)) + width_ - 1) >> std::countr_zero(unsigned(width_));
    const auto [lanes, steps] = routines_.step(plan_, block_);
    if (plan_.expand.native == nullptr) report(expansion_.code.step, steps, plan_.expand);
    if (plan_.vary.native == nullptr && kind_.tangents > 0)
      report(expansion_.code.tangent, steps * kind_.tangents, plan_.vary);
    for (Bits rest = lanes; rest != 0; rest &= rest - 1) {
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
  /// A few milliseconds' worth of operations, after which a run can be cancelled.
  static constexpr std::size_t kWorkBetweenReturns = 2'000'000;

  Lane at(int index) const { return {block_.numbers + index, lanes_, plan_.rows}; }

  static void report(const Program& program, int runs, Code& code) {
    Accelerator::Scope::interpreted(program, runs);
    code.native = program.native.code();
  }

  void fill() {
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
      expansion_.code.constants(cells_[index]->write(lane), constants_.data());
      double* row = &lane[expansion_.code.first_constant];
      for (const double constant : constants_) *std::exchange(row, row + lane.stride) = constant;
    }
  }

  BlockKind kind_;
  const Expansion& expansion_;
  const Routines& routines_;
  Plan plan_;
  int width_, lanes_;
  std::vector<double> constants_;
  BlockMemory memory_;
  Block block_;
  Bits busy_ = 0;
  std::array<Cell*, 64> cells_{};
  Stack<Cell> queue_;
  int load_ = 0;  ///< cells in lanes and in the queue
};

/// The blocks that a batch has needed so far.
template <class Cell>
class Blocks {
 public:
  /// Every lane starts with the settings of `leg`.
  explicit Blocks(const Kernel& kernel, const Leg& leg = {}) : kernel_(kernel), leg_(leg) {}

  Lanes<Cell>& of(BlockKind kind) {
    for (const auto& block : blocks_)
      if (block->kind() == kind) return *block;
    if (blocks_.size() >= kMostKeptEmpty) std::erase_if(blocks_, [](const auto& block) { return block->load() == 0; });
    return *blocks_.emplace_back(std::make_unique<Lanes<Cell>>(kernel_, kind, leg_));
  }

  /// The last of those with the most cells; null if all are empty.
  Lanes<Cell>* fullest() const {
    Lanes<Cell>* found = nullptr;
    int most = 1;
    for (const auto& block : blocks_) {
      found = block->load() >= most ? block.get() : found;
      most = std::max(most, block->load());
    }
    return found;
  }

 private:
  /// Orbits among many surfaces pass through thousands of motions, and each block takes memory and time to look at.
  static constexpr std::size_t kMostKeptEmpty = 64;

  const Kernel& kernel_;
  Leg leg_;
  std::vector<std::unique_ptr<Lanes<Cell>>> blocks_;
};

}  // namespace regimap
