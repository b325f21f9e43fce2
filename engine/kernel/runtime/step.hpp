// Taylor steps for a block of lanes: expand the series, choose the length, cut it short at a guard, advance.
//
// The length makes the last two terms of every series small against its size (Jorba and Zou's rule, as in heyoka).
#pragma once

#include "engine/kernel/runtime/interpreter.hpp"
#include "engine/kernel/runtime/roots.hpp"
#include "engine/kernel/runtime/survey.hpp"

namespace REGIMAP_SIMD_NAMESPACE {

/// Works on the first N vectors of a block.
template <int N>
class Stepper {
 public:
  using P = Pack<N>;

  Stepper(const Plan& plan, const Block& block)
      : plan_(plan), block_(block), rows_(plan.rows), at_(block), search_(rows_.order), turns_(rows_.order) {}

  Stopped run() {
    Stopped stopped;
    for (; stopped.lanes == 0 && stopped.steps < block_.most_steps; ++stopped.steps) {
      for (const int i : plan_.exponentials) exp<N>(at_[Rows::state(i)].v, at_[rows_.exponential(i, 0)].v);
      execute<N>(plan_.expand, block_);
      choose_step();
      find_roots();
      stopped.lanes = advance();
    }
    return stopped;
  }

 private:
  /// A step shorter than this, relative to the time, is lost in its rounding.
  static constexpr double kShortestStep = 1e-14;
  /// The first step from t = 0, where a series can have gaps, as that of x' = t^3 x, and its last terms say nothing.
  static constexpr double kBlindStep = 1e-2;
  /// The last two terms in the mean of a species' own series may be this many tolerances of that mean. Terms fall by
  /// about four with each order, so the error is within the tolerance.
  static constexpr double kLastTermsOfMean = 16;
  /// The terms beyond this order add about 1e-4 of a state's size to its mean over a step, with either sign.
  static constexpr int kSampledOrder = 5;
  /// A tangent of two thirds of the order may have last terms of this many roots of the tolerance. Those of a sine are
  /// just smaller in the step that its own series takes.
  static constexpr double kExponentSlack = 6;

  REGIMAP_INLINE Strip<N> series(int which) const { return at_.from(rows_.coefficient(which, 0)); }
  REGIMAP_INLINE P& time() const { return at_[Rows::state(rows_.states)]; }

  /// The longest step for which the last two terms of a series, of these sizes, stay within `allowed`.
  struct StepRule {
    REGIMAP_INLINE explicit StepRule(int order) : last_root(order), before_root(order - 1) {}
    REGIMAP_INLINE P operator()(const P& allowed, const P& last, const P& before) const {
      return min(rough_root(allowed, last, last_root), rough_root(allowed, before, before_root));
    }
    Root last_root, before_root;
  };

  REGIMAP_INLINE void choose_step() {
    P last = 0, before = 0;
    for (const int which : plan_.controlled) {
      const P weight = rough_reciprocal(at_[rows_.size(which)]);
      last = fma(abs(series(which)[rows_.order]), weight, last);
      before = fma(abs(series(which)[rows_.order - 1]), weight, before);
    }
    P h = state_rule_(at_[Rows::kTolerance], last, before);
    const P tail = last + before, t = abs(time()), left = at_[Rows::kUntil] - time();
    // Where the last terms say nothing, steps grow with the time.
    h = plan_.reads_time ? min(h, t + kBlindStep) : choose(equal(tail, 0), min(h, fma(t, 16, kBlindStep)), h);
    h_ = min(h, left);
    for (int vector = 0; vector < block_.tangents; ++vector) expand_tangent(vector);
    for (int which = 0; which < rows_.limits; ++which) limit_growth(at_.from(rows_.limit(which, 0)));
    const Masks<N> sound = less(tail, kHuge) & (less(fma(t, kShortestStep, 1e-200), h_) | at_most(left, h_));
    h_ = choose(sound & equal(at_[Rows::kStop], kRunning), h_, 0);
    cause_ = choose(sound, P(kRunning), kStalled);
  }

  /// Also shortens the step until the tangent's error is small against its length.
  [[gnu::noinline]] void expand_tangent(int vector) {
    for (int i = 0; i < rows_.states; ++i) at_[rows_.variation(i, 0)] = at_[rows_.tangent(vector, i)];
    execute<N>(plan_.vary, block_);
    bool floored = false;
    for (int i = 0; i < rows_.states; ++i) {
      floored = floored || plan_.states[i].coordinate == Coordinate::floored;
      const Strip<N> variation = at_.from(rows_.variation(i, 0)), kept = at_.from(rows_.tangent(vector, i));
      if (vector + 1 < block_.tangents)
        for (int power = 1; power <= rows_.tangent_order; ++power) kept[power] = variation[power];
    }
    // Measured by its own size, a species that is about to reach zero drowns the other entries. Measured by 1, one in a
    // deep trough has no say, and its entry can grow without bound. So both must hold.
    resolve_tangent(1);
    if (floored) resolve_tangent(0);
  }

  /// No species counts as smaller than `least`. A tangent that is zero, or is no longer finite, has no say.
  REGIMAP_INLINE void resolve_tangent(double least) {
    const int order = rows_.tangent_order;
    P length = 0, last = 0, before = 0;
    for (int i = 0; i < rows_.states; ++i) {
      const Strip<N> variation = at_.from(rows_.variation(i, 0));
      const P weight = tangent_weight(i, least);
      length = fma(abs(variation[0]), weight, length);
      last = fma(abs(variation[order]), weight, last);
      before = fma(abs(variation[order - 1]), weight, before);
    }
    const P& tolerance = at_[Rows::kTolerance];
    const P allowed = length * (order < rows_.order ? kExponentSlack * rough_root(tolerance, 1, Root(2)) : tolerance);
    const Masks<N> has_say = less(0, allowed) & less(length + last + before, kHuge);
    h_ = choose(has_say, min(tangent_rule_(allowed, last, before), h_), h_);
  }

  /// A logarithm is its own unit.
  REGIMAP_INLINE P tangent_weight(int i, double least) const {
    const Coordinate coordinate = plan_.states[i].coordinate;
    if (coordinate == Coordinate::logarithm || coordinate == Coordinate::logit) return 1;
    return rough_reciprocal(max(at_[rows_.size(i)], coordinate == Coordinate::floored ? least : 0));
  }

  /// A term that is negligible now, such as a rare species, has no say in the error estimate, but may grow.
  REGIMAP_INLINE void limit_growth(Strip<N> limit) {
    const P rate = fma(max(fma(max(limit[3], 0), h_, limit[2]), 0), h_, limit[1]);
    const Masks<N> too_far = less(limit[0], rate * h_);
    if (any(too_far)) [[unlikely]]
      shorten_to_allowance(limit, too_far);
  }

  [[gnu::noinline]] void shorten_to_allowance(Strip<N> limit, const Masks<N>& lanes) {
    const P& allowance = limit[0];
    const P speed = max(limit[1], 0) / allowance + rough_root(max(limit[2], 0), allowance, Root(2)) +
                    rough_root(max(limit[3], 0), allowance, Root(3));
    h_ = choose(lanes, min(1 / speed, h_), h_);
  }

  REGIMAP_INLINE void find_roots() {
    window_ = h_;
    if (plan_.watched.size > 0) screen_guards();
    if (block_.scrutiny == Scrutiny::exact) bound_states();
    if (const Masks<N> aimed = less(0, abs(at_[Rows::kSectionSide]) * window_); any(aimed)) screen_section(aimed);
    if (search_.count() > 0) shorten_steps();
  }

  [[gnu::noinline]] void screen_guards() {
    for (const int which : plan_.watched) {
      const Strip<N> guard = series(which);
      const P remainder = remainder_bound(guard, rows_.order, window_);
      at_[rows_.remainder(which)] = remainder;
      const Envelope<N> envelope{guard[0], guard[1], guard[2], remainder, window_};
      seek_roots(which, lanes_of(envelope.may_vanish(at_[rows_.size(which)])));
    }
  }

  [[gnu::noinline]] void bound_states() const {
    for (int i = 0; i < rows_.states; ++i) at_[rows_.remainder(i)] = remainder_bound(series(i), rows_.order, window_);
  }

  /// The section's series is a sum of the states', whose later terms are worked out only near it.
  [[gnu::noinline]] void screen_section(const Masks<N>& aimed) {
    const int section = rows_.series() - 1;
    const Strip<N> height = series(section);
    unsigned long long near = 0;
    for (int k = 0; k < N; ++k) {
      if (!simd::any(aimed.v[k])) continue;
      const Strip<1> at = at_.vector(k);
      Pack<1> value = -at[Rows::kOffset], slope = 0, bend = 0, remainder = 0, size = abs(value), window;
      window.v[0] = window_.v[k];
      for (int i = 0; i < rows_.states; ++i) {
        const Pack<1>& normal = at[rows_.normal(i)];
        const Masks<1> counts = less(0, abs(normal));
        if (!any(counts)) continue;
        const Strip<1> state = series(i).vector(k);
        if (block_.scrutiny != Scrutiny::exact) at[rows_.remainder(i)] = remainder_bound(state, rows_.order, window);
        value = fma(normal, state[0], value);
        slope = fma(normal, state[1], slope);
        bend = fma(normal, state[2], bend);
        remainder = choose(counts, fma(abs(normal), at[rows_.remainder(i)], remainder), remainder);
        size = fma(abs(normal), at[rows_.size(i)], size);
      }
      const Pack<1>& side = at[Rows::kSectionSide];
      const unsigned long long lanes = lanes_of(
          Envelope<1>{side * value, side * slope, side * bend, abs(side) * remainder, window}.may_vanish(size));
      if (lanes == 0) continue;
      near |= lanes << (k * kWidth);
      at[rows_.size(section)] = size;
      height.vector(k)[0] = side * value;
      for (int i = 0; i < rows_.states; ++i) {
        const Pack<1> normal = side * at[rows_.normal(i)];
        const Strip<1> state = series(i).vector(k), sum = height.vector(k);
        for (int power = 1; power <= rows_.order; ++power)
          sum[power] = i == 0 ? normal * state[power] : fma(normal, state[power], sum[power]);
      }
    }
    seek_roots(section, near);
  }

  REGIMAP_INLINE void seek_roots(int which, unsigned long long lanes) {
    const Strip<N> guard = series(which);
    for (; lanes != 0; lanes &= lanes - 1) {
      const int lane = __builtin_ctzll(lanes);
      lane_[search_.count()] = lane;
      series_[search_.count()] = which;
      search_.add(&guard[0].lane(lane), guard.stride() * kWidth, at_[rows_.size(which)].lane(lane), window_.lane(lane));
      if (search_.count() == RootSearch::kCapacity) shorten_steps();
    }
  }

  [[gnu::noinline]] void shorten_steps() {
    Pack<RootSearch::kVectors> reached;
    const unsigned roots = search_.solve(reached);
    for (int k = 0; k < search_.count(); ++k) {
      if (!(reached.lane(k) < h_.lane(lane_[k]))) continue;
      h_.lane(lane_[k]) = reached.lane(k);
      cause_.lane(lane_[k]) = (roots >> k & 1U) != 0 ? kGuard + series_[k] - rows_.states : kRunning;
    }
    search_.clear();
  }

  /// Leaves the states at the end of the step in the scratch rows, and says where they are finite and where too large.
  REGIMAP_INLINE void evaluate_states(Masks<N>& finite, Masks<N>& beyond) const {
    const P h = h_;
    P total = 0;
    beyond = less(total, total);
    for (int i = 0; i < rows_.states; ++i) {
      const P next = series(i)[0] + rise(series(i), rows_.order, h);
      at_[rows_.scratch(i)] = next;
      total = total + next;
      const Coordinate coordinate = plan_.states[i].coordinate;
      if (coordinate == Coordinate::logarithm) {
        beyond = beyond | less(at_[Rows::kLogBound], next);
      } else if (coordinate == Coordinate::plain || coordinate == Coordinate::floored) {
        beyond = beyond | less(at_[Rows::kBound], abs(next));
      }
    }
    finite = less(abs(total), kHuge);
  }

  REGIMAP_INLINE unsigned long long advance() {
    Masks<N> finite, beyond;
    evaluate_states(finite, beyond);
    const Masks<N> live = equal(at_[Rows::kStop], kRunning), moves = live & finite & ~equal(cause_, kStalled);
    for (int i = 0; i < rows_.states; ++i)
      at_[Rows::state(i)] = choose(moves, at_[rows_.scratch(i)], at_[Rows::state(i)]);
    if (block_.tangents > 0) advance_tangents(moves);
    if (block_.scrutiny != Scrutiny::none) add_to_statistics(moves);

    const Masks<N> arrived = at_most(at_[Rows::kUntil] - time(), h_);
    time() = choose(moves, choose(arrived, at_[Rows::kUntil], time() + h_), time());
    at_[Rows::kDuration] = h_;
    at_[Rows::kStepsLeft] = at_[Rows::kStepsLeft] - 1;
    P stop = choose(at_most(at_[Rows::kStepsLeft], 0), kPaused, at_[Rows::kPause]);
    stop = choose(beyond, kCeiling, choose(arrived, kArrived, stop));
    stop = choose(moves, max(cause_, stop), kStalled);
    at_[Rows::kStop] = stop;
    return lanes_of(live & less(kRunning, stop));
  }

  [[gnu::noinline]] void advance_tangents(const Masks<N>& moves) const {
    const P h = h_;
    for (int vector = 0; vector < block_.tangents; ++vector) {
      for (int i = 0; i < rows_.states; ++i) {
        // The series of the last vector are still where they were expanded.
        const int entry = rows_.tangent(vector, i),
                  first = vector + 1 < block_.tangents ? entry : rows_.variation(i, 0);
        at_[entry] = choose(moves, at_[entry] + rise(at_.from(first), rows_.tangent_order, h), at_[entry]);
      }
    }
  }

  [[gnu::noinline]] void add_to_statistics(const Masks<N>& moves) {
    const P duration = choose(moves, h_, 0);
    at_[Rows::kElapsed] = at_[Rows::kElapsed] + duration;
    at_[Rows::kSlid] = at_[Rows::kSlid] + duration;
    for (int i = 0; i < rows_.states; ++i) {
      block_.scrutiny == Scrutiny::exact ? widen(i, moves) : widen_to_ends(i, at_[rows_.scratch(i)], moves);
      add_to_integral(i, moves);
    }
    for (const int which : plan_.watched)
      if (const Masks<N> wanted = moves & less(0, at_[rows_.followed(which - rows_.states)]); any(wanted))
        widen(which, wanted);
    turns_.finish();
  }

  REGIMAP_INLINE void widen_to_ends(int which, const P& end, const Masks<N>& wanted) const {
    P &low = at_[rows_.lowest(which)], &high = at_[rows_.highest(which)];
    low = choose(wanted, min(min(series(which)[0], end), low), low);
    high = choose(wanted, max(max(series(which)[0], end), high), high);
  }

  /// The extremes of a series.
  [[gnu::noinline]] void widen(int which, const Masks<N>& wanted) {
    P &low = at_[rows_.lowest(which)], &high = at_[rows_.highest(which)];
    const Strip<N> terms = series(which);
    const P end = which < rows_.states ? at_[rows_.scratch(which)] : terms[0] + rise(terms, rows_.order, h_);
    widen_to_ends(which, end, wanted);
    const Envelope<N> envelope{terms[0], terms[1], terms[2], at_[rows_.remainder(which)], h_};
    for (auto lanes = lanes_of(wanted & envelope.may_turn_beyond(end, low, high)); lanes != 0; lanes &= lanes - 1) {
      const int lane = __builtin_ctzll(lanes);
      turns_.add(&terms[0].lane(lane), terms.stride() * kWidth, h_.lane(lane), &low.lane(lane), &high.lane(lane));
    }
  }

  REGIMAP_INLINE static P whole_power(P base, int exponent) {
    P result = 1;
    for (; exponent > 0; exponent /= 2, base = base * base)
      if (exponent % 2 == 1) result = result * base;
    return result;
  }

  /// Of the state as the user wrote it. The field has usually needed the series of a species that is carried as a
  /// logarithm, but that limits the step only while the species matters to the field.
  [[gnu::noinline]] void add_to_integral(int i, const Masks<N>& moves) const {
    const auto [coordinate, has_series] = plan_.states[i];
    const P h = h_;
    P &integral = at_[rows_.integral(i)], gain = 0;
    Masks<N> unknown = moves;
    if (coordinate != Coordinate::logarithm && coordinate != Coordinate::logit) {
      const int order = block_.scrutiny == Scrutiny::exact ? rows_.order : kSampledOrder;
      integral = choose(moves, integral + integral_of(series(i), order, h), integral);
      return;
    }
    const P allowed = at_[Rows::kMeanTolerance] * max(integral * rough_reciprocal(at_[Rows::kElapsed]), 0);
    if (has_series) {
      const Strip<N> species = at_.from(rows_.exponential(i, 0));
      const int order = rows_.order - 1;
      gain = integral_of(species, order, h);
      const P last_terms = fma(abs(species[order]), h, abs(species[order - 1])) * whole_power(h, order - 1);
      const P own = at_[Rows::kMeanTolerance] * min(gain, species[0] * h) * rough_reciprocal(at_[Rows::kElapsed]);
      unknown = moves & ~(at_most(last_terms, kLastTermsOfMean * order * (allowed + own)) | equal(species[0], 0));
    }
    if (coordinate == Coordinate::logarithm && any(unknown)) {
      const Strip<N> level = series(i);
      if (block_.scrutiny != Scrutiny::exact) at_[rows_.remainder(i)] = remainder_bound(level, rows_.order, window_);
      P peak = level[0] + max(level[1] * h, 0) + (max(level[2], 0) + at_[rows_.remainder(i)] * h) * h * h;
      exp<N>(peak.v, peak.v);
      const Masks<N> negligible = unknown & less(peak, allowed);
      gain = choose(negligible, 0, gain);
      unknown = unknown & ~negligible;
    }
    for (int k = 0; k < N; ++k) {
      if (!simd::any(unknown.v[k])) continue;
      const Vector exact = integral_by_quadrature(series(i).vector(k), rows_.order, h.v[k], coordinate, unknown.v[k]);
      gain.v[k] = simd::choose(unknown.v[k], exact, gain.v[k]);
    }
    integral = choose(moves, integral + gain, integral);
  }

  const Plan& plan_;
  const Block& block_;
  const Rows rows_;
  const Strip<N> at_;
  const StepRule state_rule_{rows_.order}, tangent_rule_{rows_.tangent_order};
  P h_, window_, cause_;  ///< the length of the step, what it was before any guard cut it, and the Stop that did
  RootSearch search_;
  TurningSearch turns_;
  int lane_[RootSearch::kCapacity], series_[RootSearch::kCapacity];  ///< of the guards in the search
};

inline Stopped step(const Plan& plan, const Block& block) {
  [[maybe_unused]] const FlushToZero scope;
  return block.vectors == 1 ? Stepper<1>(plan, block).run() : Stepper<kVectorsPerRow>(plan, block).run();
}

constexpr Routines kRoutines{kWidth, kFused, step, run};

}  // namespace REGIMAP_SIMD_NAMESPACE
