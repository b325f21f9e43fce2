// Taylor steps for a block of lanes. `Motion` is generated: it has the shape of the block, and expands the series.
#pragma once

#include "engine/kernel/runtime/block.hpp"
#include "engine/kernel/runtime/roots.hpp"

// Offsets stay within one small block of series, far from the limit of an int.
// NOLINTBEGIN(bugprone-implicit-widening-of-multiplication-result)
namespace regimap::simd {

/// Each phase runs over every vector before the next begins, so the processor always has independent work in view.
template <class Motion>
class Stepper {
 public:
  Stepper(double* block, int vectors) : block_(reinterpret_cast<Vector*>(block)), vectors_(vectors) {}

  unsigned long long run() {
    unsigned long long stopped = 0;
    while (stopped == 0) {
      for (int v = 0; v < vectors_; ++v) exponentiate(block_ + v);
      for (int v = 0; v < vectors_; ++v) Motion::expand(block_ + v);
      for (int v = 0; v < vectors_; ++v) choose_step(v);
      find_roots();
      for (int v = 0; v < vectors_; ++v) stopped |= static_cast<unsigned long long>(advance(v)) << (v * kWidth);
    }
    return stopped;
  }

 private:
  static constexpr Rows kRows = Motion::kRows;
  static constexpr int kVectors = Motion::kVectors, kOrder = kRows.order, kStates = kRows.states;
  static constexpr int kSection = kStates + kRows.guards;

  REGIMAP_INLINE Vector& at(int row, int v) const { return block_[row * kVectors + v]; }

  REGIMAP_INLINE static void exponentiate(Vector* column) {
    REGIMAP_UNROLL for (int i = 0; i < kStates; ++i) {
      if ((Motion::kExponentials >> i & 1U) != 0)
        column[kRows.exponential(i) * kVectors] = exp(column[kRows.state(i) * kVectors]);
    }
  }

  REGIMAP_INLINE void choose_step(int v) {
    Vector last{}, before{};
    REGIMAP_UNROLL for (const int series : Motion::kControlled) {
      const Vector weight = rough_reciprocal(at(kRows.size(series), v));
      last += abs(at(kRows.coefficient(series, kOrder), v)) * weight;
      before += abs(at(kRows.coefficient(series, kOrder - 1), v)) * weight;
    }
    const Vector tolerance = at(Rows::kTolerance, v), t = at(kRows.state(kStates), v);
    Vector h = min(rough_root<kOrder>(tolerance, last), rough_root<kOrder - 1>(tolerance, before));
    // At t = 0 a series can have gaps, such as that of x' = t^3 x, and its last terms then say nothing.
    h = choose(equal(Motion::kReadsTime ? Vector{} : last + before, Vector{}),
               min(h, 1e-2 + (Motion::kReadsTime ? 1 : 16) * abs(t)), h);
    const Vector left = at(Rows::kUntil, v) - t;
    h = limit_growth(v, min(h, left));
    const Mask sound = less(last + before, all(kHuge)) & (less(1e-14 * abs(t) + 1e-200, h) | at_most(left, h));
    h_[v] = choose(sound & equal(at(Rows::kStop, v), Vector{}), h, Vector{});
    cause_[v] = choose(sound, Vector{}, all(kStalled));
  }

  /// A term that is negligible now, such as a rare species, has no say in the error estimate, but may grow.
  REGIMAP_INLINE Vector limit_growth(int v, Vector h) const {
    Vector limited = h;
    REGIMAP_UNROLL for (int which = 0; which < Motion::kLimits; ++which) {
      Vector rise = at(kRows.limit(which, 3), v);
      REGIMAP_UNROLL for (int k = 2; k >= 1; --k) rise = max(rise, Vector{}) * h + at(kRows.limit(which, k), v);
      const Vector allowance = at(kRows.limit(which, 0), v);
      if (any(less(allowance, rise * h))) [[unlikely]]
        limited = choose(less(allowance, rise * h), min(time_to_rise(which, v), limited), limited);
    }
    return limited;
  }

  Vector time_to_rise(int which, int v) const {
    const Vector allowance = at(kRows.limit(which, 0), v);
    const auto term = [&](int k) { return max(at(kRows.limit(which, k), v), Vector{}); };
    return 1 / (term(1) / allowance + rough_root<2>(term(2), allowance) + rough_root<3>(term(3), allowance));
  }

  REGIMAP_INLINE bool expand_section(int v) {
    const Vector side = at(Rows::kSectionSide, v);
    if (!any(less(Vector{}, abs(side) * h_[v]))) return false;
    Vector normal[kStates], size = abs(at(Rows::kOffset, v));
    REGIMAP_UNROLL for (int i = 0; i < kStates; ++i) {
      normal[i] = side * at(kRows.normal(i), v);
      size += abs(normal[i]) * at(kRows.size(i), v);
    }
    at(kRows.size(kSection), v) = size;
    REGIMAP_UNROLL for (int k = 0; k <= kOrder; ++k) {
      Vector sum = k == 0 ? -side * at(Rows::kOffset, v) : Vector{};
      REGIMAP_UNROLL for (int i = 0; i < kStates; ++i) sum += normal[i] * at(kRows.coefficient(i, k), v);
      at(kRows.coefficient(kSection, k), v) = sum;
    }
    return true;
  }

  REGIMAP_INLINE void find_roots() {
    unsigned long long suspects[Motion::kWatchedCount + 1] = {};
    for (int v = 0; v < vectors_; ++v) {
      window_[v] = h_[v];
      const auto screen = [&](int which) {
        const int series = Motion::kWatched[which];
        const Mask near =
            may_vanish<kOrder, kVectors>(&at(kRows.coefficient(series, 0), v), at(kRows.size(series), v), h_[v]);
        suspects[which] |= static_cast<unsigned long long>(lanes_of(near)) << (v * kWidth);
      };
      REGIMAP_UNROLL for (int which = 0; which < Motion::kWatchedCount; ++which) screen(which);
      if (expand_section(v)) screen(Motion::kWatchedCount);
    }
    for (int which = 0; which <= Motion::kWatchedCount; ++which)
      for (unsigned long long rest = suspects[which]; rest != 0; rest &= rest - 1)
        gather(Motion::kWatched[which], __builtin_ctzll(rest));
    if (search_.count() > 0) shorten_steps();
  }

  void gather(int series, int lane) {
    const auto number = [&](int row) { return reinterpret_cast<const double*>(&at(row, 0)) + lane; };
    lane_[search_.count()] = lane;
    series_[search_.count()] = series;
    search_.add(number(kRows.coefficient(series, 0)), kVectors * kWidth, *number(kRows.size(series)),
                window_[lane / kWidth][lane % kWidth]);
    if (search_.count() == kWidth) shorten_steps();
  }

  [[gnu::noinline]] void shorten_steps() {
    Vector reached;
    const unsigned roots = search_.solve(reached);
    for (int k = 0; k < search_.count(); ++k) {
      const int v = lane_[k] / kWidth, lane = lane_[k] % kWidth;
      if (!(reached[k] < h_[v][lane])) continue;
      h_[v][lane] = reached[k];
      cause_[v][lane] = (roots >> k & 1U) != 0 ? kGuard + series_[k] - kStates : kRunning;
    }
    search_.clear();
  }

  REGIMAP_INLINE unsigned advance(int v) {
    const Vector h = h_[v], square = h * h, t = at(kRows.state(kStates), v), until = at(Rows::kUntil, v);
    Vector next[kStates], total{}, largest{}, largest_log = all(-kHuge);
    REGIMAP_UNROLL for (int i = 0; i < kStates; ++i) {
      Vector part[2];
      REGIMAP_UNROLL for (int k = kOrder; k >= 1; --k) {
        const Vector c = at(kRows.coefficient(i, k), v);
        part[k % 2] = k >= kOrder - 1 ? c : part[k % 2] * square + c;
      }
      next[i] = (part[0] * h + part[1]) * h + at(kRows.coefficient(i, 0), v);
      total += next[i];
      if ((Motion::kLogarithmic >> i & 1U) != 0) {
        largest_log = max(largest_log, next[i]);
      } else if ((Motion::kAccumulators >> i & 1U) == 0) {
        largest = max(largest, abs(next[i]));
      }
    }
    const Mask live = equal(at(Rows::kStop, v), Vector{});
    const Mask moves = live & less(abs(total), all(kHuge)) & ~equal(cause_[v], all(kStalled));
    const Mask arrived = at_most(until - t, h);
    REGIMAP_UNROLL for (int i = 0; i < kStates; ++i) at(kRows.state(i), v) =
        choose(moves, next[i], at(kRows.state(i), v));
    at(kRows.state(kStates), v) = choose(moves, choose(arrived, until, t + h), t);
    at(Rows::kDuration, v) = h;
    const Vector steps_left = at(Rows::kStepsLeft, v) -= 1;

    Vector stop = choose(at_most(steps_left, Vector{}), all(kPaused), at(Rows::kPause, v));
    stop = choose(arrived, all(kArrived), stop);
    stop = choose(less(at(Rows::kBound, v), largest) | less(at(Rows::kLogBound, v), largest_log), all(kCeiling), stop);
    stop = choose(moves, max(cause_[v], stop), all(kStalled));
    at(Rows::kStop, v) = stop;
    return lanes_of(live & less(Vector{}, stop));
  }

  Vector* const block_;
  const int vectors_;
  Vector h_[kVectors], window_[kVectors], cause_[kVectors];
  RootSearch<kOrder> search_;
  int lane_[kWidth], series_[kWidth];
};

template <class Motion>
unsigned long long step(double* block, int vectors) {
  [[maybe_unused]] const FlushToZero scope;
  return Stepper<Motion>(block, vectors).run();
}

}  // namespace regimap::simd
// NOLINTEND(bugprone-implicit-widening-of-multiplication-result)
