// A block of lanes for one motion, and the cells that are waiting for one.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <optional>
#include <utility>

#include "engine/kernel/kernel.hpp"
#include "engine/orbit/leg.hpp"

namespace regimap {

/// Cells linked through their member `next`.
template <class Cell>
class Stack {
 public:
  bool empty() const { return top_ == nullptr; }
  const Cell* top() const { return top_; }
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
  Tangents::Accuracy accuracy = Tangents::Accuracy::full;
  Scrutiny scrutiny = Scrutiny::none;

  bool operator==(const BlockKind&) const = default;
};

/// A `Cell` has `next`; `write(Lane)`, which returns the inputs of its tapes; `read(Lane)`, for a stop; and
/// `leave(Lane)`, for what it has let stay in the lane since it was written.
template <class Cell>
class Lanes {
 public:
  /// Every lane starts with the settings of `leg`.
  Lanes(const Kernel& kernel, BlockKind kind, const Leg& leg = {})
      : kind_(kind),
        expansion_(kernel.expansion(kind.motion, kind.tangents > 0 ? TangentNeed(kind.accuracy) : TangentNeed())),
        routines_(kernel.routines()),
        plan_(expansion_.plan()),
        width_(routines_.width),
        lanes_(width_ * expansion_.code.step.stride),
        constants_(expansion_.code.constants.outputs().size()),
        known_(lanes_ * expansion_.constant_inputs.size()) {
    memory_.reserve(plan_.rows.count(kind.tangents), lanes_);
    memory_.write_literals(expansion_.code.step);
    block_ = {memory_.row(0), expansion_.code.step.stride, 1, kind.tangents, kind.scrutiny};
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
    youngest_.reset();
  }

  /// For a stopped cell that goes on in its lane with new inputs.
  void set_constants(const Lane& lane, const double* inputs) {
    remembered_ &= ~bit(lane.numbers - block_.numbers);
    work_out_constants(lane, inputs);
  }
  /// The same where the inputs have probably not changed, as from one leg to the next.
  void check_constants(const Lane& lane, const double* inputs) {
    const auto index = static_cast<std::size_t>(lane.numbers - block_.numbers);
    std::uint64_t* known = known_.data() + index * expansion_.constant_inputs.size();
    std::uint64_t changes = ~remembered_ & bit(index);
    remembered_ |= bit(index);
    for (const std::uint32_t input : expansion_.constant_inputs) {
      const auto bits = std::bit_cast<std::uint64_t>(inputs[input]);
      changes |= bits ^ std::exchange(*known++, bits);
    }
    if (changes != 0) work_out_constants(lane, inputs);
  }

  /// The fewest steps that any of its cells had taken when it was last read. Needs the member `age` in a `Cell`.
  std::int64_t youngest() {
    if (youngest_) return *youngest_;
    std::int64_t least = std::numeric_limits<std::int64_t>::max();
    for (Bits rest = busy_; rest != 0; rest &= rest - 1) least = std::min(least, cells_[std::countr_zero(rest)]->age);
    for (const Cell* cell = queue_.top(); cell != nullptr; cell = cell->next) least = std::min(least, cell->age);
    return youngest_.emplace(least);
  }

  /// Steps for a while or until some lanes stop, reads those, and gives `stopped` the cell, the Stop and the lane of
  /// each. That returns whether the cell goes on in its lane.
  template <class Stopped>
  void step(const Stopped& stopped) {
    youngest_.reset();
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
      cells_[top]->leave(at(top));
      queue_.push(*cells_[top]);
      at(top)[Rows::kStop] = kStalled;
      busy_ &= ~bit(top);
    }
    for (int index = 0; !queue_.empty() && (index = std::countr_one(busy_)) < lanes_;) {
      cells_[index] = &queue_.pop();
      busy_ |= bit(index);
      at(index)[Rows::kStop] = kRunning;
      set_constants(at(index), cells_[index]->write(at(index)));
    }
  }

  void work_out_constants(const Lane& lane, const double* inputs) {
    expansion_.code.constants(inputs, constants_.data());
    double* row = &lane[expansion_.code.first_constant];
    const std::ptrdiff_t stride = lane.stride;
#pragma GCC unroll 4
    for (const double constant : constants_) *std::exchange(row, row + stride) = constant;
  }

  BlockKind kind_;
  const Expansion& expansion_;
  const Routines& routines_;
  Plan plan_;
  int width_, lanes_;
  std::vector<double> constants_;
  std::vector<std::uint64_t> known_;  ///< the inputs of the constants, in the lanes that are `remembered_`
  BlockMemory memory_;
  Block block_;
  Bits busy_ = 0, remembered_ = 0;
  std::array<Cell*, 64> cells_{};
  Stack<Cell> queue_;
  int load_ = 0;  ///< cells in lanes and in the queue
  std::optional<std::int64_t> youngest_;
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

  /// The one to step once there are no more cells to start; null if all are empty. Young cells either end soon or join
  /// the old ones, which therefore wait for them rather than run in half-empty vectors.
  Lanes<Cell>* next_to_drain() const {
    Lanes<Cell>* found = fullest();
    if (found == nullptr || found->full()) return found;
    for (const auto& block : blocks_)
      if (block->load() > 0 && block.get() != found && block->youngest() < found->youngest()) found = block.get();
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
