#include "engine/integrators/implicit/collocation.hpp"

namespace regimap::radau {
namespace {

constexpr int kPairs = kStages / 2;
/// Below this, rounding errors in the stages would pass for errors of the step.
constexpr double kLeastTolerance = 1e-14;
/// A state far below its scale still keeps four digits, down to a thousandth of the error that Taylor steps allow it.
/// Otherwise a long step could take it through zero, as it would Robertson's first species.
constexpr double kLeastDigits = 1e-4, kFloor = 1e-3;
/// Relative to the time: how far from its node an input may be read, with a wide margin.
constexpr double kTimeRounding = 1e-14;
/// The same for a state, which matters only below that tolerance.
constexpr double kStateRounding = 4e-15, kBlurredTolerance = 1e-11;
/// How far each state is nudged, as a share of that.
constexpr std::array kShares{1.0, -0.8, 0.5, -0.4, -1.0};
/// The end of a step is far more accurate than its middle, and only the ends of a tangent are handed on.
constexpr double kTangentSlack = 100;
/// A tangent that has shrunk by this factor no longer limits the step.
constexpr double kDiedOut = 1e-20;
/// Newton's method stops when what is left of its error is this share of the tolerance.
constexpr double kConverged = 0.01;
constexpr int kMostIterations = 14;
/// Higher terms of the last polynomial magnify its errors more than they improve the guess.
constexpr int kPredictorOrder = 4;
constexpr std::array<Row, kPredictorOrder> kAtEnd = [] {
  std::array<Row, kPredictorOrder> weights{};
  for (int order = 1; order <= kPredictorOrder; ++order) weights[order - 1] = taylor_weights(1, order);
  return weights;
}();

REGIMAP_PACKED Pack dot(const Row& weights, const Pack* values) {
  Pack sum = weights[0] * values[0];
#pragma GCC unroll 8
  for (int k = 1; k < kStages; ++k) sum = sum + weights[k] * values[k];
  return sum;
}

void evaluate(const LaneTape& tape, const std::vector<Pack>& inputs, std::vector<Pack>& outputs, int points) {
  tape(reinterpret_cast<const double*>(inputs.data()), reinterpret_cast<double*>(outputs.data()), points * kLanes);
}

}  // namespace

Collocation::Collocation(const System& system, const StiffEquations& equations)
    : system_(system),
      equations_(equations),
      n_(system.states),
      unknowns_(1, Unknowns(n_)),
      start_inputs_(system.inputs),
      opening_(equations.entries.size() + 2 * equations.gauges() + equations.limits),
      inputs_((system.inputs + n_) * kPoints),
      rates_(n_ * kPoints),
      survey_((n_ + equations.gauges()) * kPoints),
      nudged_rates_(n_ * kPoints),
      transformed_(n_ * kStages),
      weights_(n_),
      real_(n_),
      complex_(n_ * kPairs),
      real_system_(n_),
      complex_systems_(kPairs, PackedLu<ComplexPack>(n_)) {}

void Collocation::enter(int lane, const Orbit& orbit, double tolerance) {
  for (std::size_t row = 0; row < system_.inputs; ++row) {
    start_inputs_[row][lane] = orbit.inputs()[row];
    for (int point = 0; point < kPoints; ++point) inputs_[row * kPoints + point][lane] = orbit.inputs()[row];
  }
  while (unknowns_.size() <= orbit.tangents.count()) unknowns_.emplace_back(n_);
  Unknowns& states = unknowns_[0];
  states.tolerance[lane] = std::max(tolerance, kLeastTolerance);
  for (std::size_t i = 0; i < n_; ++i) {
    const bool stretched = has(system_.stretched, i);
    states.scale[i][lane] = stretched ? 1 : orbit.scale(i);
    states.floor[i][lane] = stretched ? 1 : std::max(kFloor * tolerance, kLeastTolerance) * orbit.scale(i);
  }
  for (std::size_t v = 1; v <= orbit.tangents.count(); ++v) {
    const bool rough = orbit.tangents.accuracy() == Tangents::Accuracy::for_exponent;
    unknowns_[v].tolerance[lane] = rough ? std::sqrt(states.tolerance[lane]) : kTangentSlack * states.tolerance[lane];
    unknowns_[v].damped[lane] = rough ? 1 : 0;
    unknowns_[v].least[lane] = 0;
  }
}

void Collocation::aim(int lane, const Orbit& orbit, double step, bool smooth) {
  last_step_[lane] = std::exchange(step_[lane], step);
  smooth_[lane] = smooth ? 1 : 0;
  time_[lane] = start_inputs_[system_.places.time][lane] = orbit.t();
  for (std::size_t i = 0; i < n_; ++i) start_inputs_[system_.places.state + i][lane] = orbit.state()[i];
  for (std::size_t v = 0; v <= orbit.tangents.count(); ++v) {
    const double* const start = v == 0 ? orbit.state() : orbit.tangents[v - 1];
    unknowns_[v].wanted[lane] = 1;
    for (std::size_t i = 0; i < n_; ++i) unknowns_[v].start[i][lane] = start[i];
  }
}

Row Collocation::changes(int lane, std::size_t entry) const {
  const Pack* const row = &unknowns_[entry / n_].changes[entry % n_ * kStages];
  Row values;
  for (int stage = 0; stage < kStages; ++stage) values[stage] = row[stage][lane];
  return values;
}

REGIMAP_ON_PACKS void Collocation::predict() {
  const Pack ratio = step_ / last_step_;
  for (Unknowns& unknowns : unknowns_) {
    for (std::size_t i = 0; i < n_; ++i) {
      Pack* const changes = &unknowns.changes[i * kStages];
      Pack terms[kPredictorOrder];
      for (int k = 0; k < kPredictorOrder; ++k) terms[k] = dot(kAtEnd[k], changes);
      for (int stage = 0; stage < kStages; ++stage) {
        const Pack x = kNodes[stage] * ratio;
        Pack sum{};
        for (int k = kPredictorOrder - 1; k >= 0; --k) sum = (sum + terms[k]) * x;
        changes[stage] = choose(Pack{} < smooth_, sum, Pack{});
      }
    }
  }
  for (int point = 0; point < kPoints; ++point)
    inputs_[system_.places.time * kPoints + point] = time_ + (point < kStages ? kNodes[point] : kTestPoint) * step_;
}

/// The systems are multiplied by the step: eigenvalue - step * Jacobian.
REGIMAP_ON_PACKS void Collocation::factorise() {
  std::vector<Pack>& real = real_system_.entries();
  std::fill(real.begin(), real.end(), Pack{});
  for (std::size_t k = 0; k < equations_.entries.size(); ++k)
    real[equations_.entries[k].row * n_ + equations_.entries[k].column] = Pack{} - step_ * opening_[k];
  for (int pair = 0; pair < kPairs; ++pair) {
    std::vector<ComplexPack>& complex = complex_systems_[pair].entries();
    for (std::size_t k = 0; k < real.size(); ++k) complex[k] = {real[k], Pack{}};
    for (std::size_t k = 0; k < real.size(); k += n_ + 1)
      complex[k] = {real[k] + all(kEigenvalues[1 + 2 * pair]), all(kEigenvalues[2 + 2 * pair])};
    complex_systems_[pair].factorise(weights_);
  }
  for (std::size_t k = 0; k < real.size(); k += n_ + 1) real[k] = real[k] + all(kEigenvalues[0]);
  real_system_.factorise(weights_);
}

/// Sets the reciprocals of the errors that the entries may have.
REGIMAP_ON_PACKS void Collocation::weigh(const Unknowns& unknowns) {
  for (std::size_t i = 0; i < n_; ++i) {
    const Pack size = max(abs(unknowns.start[i] + unknowns.changes[(i + 1) * kStages - 1]), abs(unknowns.start[i]));
    const Pack allowed =
        min(unknowns.tolerance * max(size, unknowns.scale[i]), max(kLeastDigits * size, unknowns.floor[i]));
    weights_[i] = reciprocal(max(unknowns.blur[i], allowed));
  }
}

/// A stiff state follows its inputs at once, and so also the rounding of the time and of the other states. How far this
/// moves each unknown is no error of the step, and no shorter step would lessen it.
REGIMAP_ON_PACKS void Collocation::measure_blur(Unknowns& unknowns, const LaneTape& tape, std::size_t first_row) {
  const Mask tight = unknowns_[0].tolerance < all(kBlurredTolerance);
  const Mask timed = Pack{} < all(system_.field_reads_time && &unknowns == unknowns_.data() ? 1 : 0);
  const Mask wanted = (tight | timed) & (Pack{} < unknowns.wanted);
  if (!any(wanted)) return;
  place(unknowns, first_row);
  evaluate(tape, inputs_, rates_, kPoints);
  nudged_ = inputs_;
  for (std::size_t k = 0; k < (n_ + 1) * kPoints; ++k) {
    // The states move by different shares, or their differences would not. The time follows them.
    const double share = kStateRounding * kShares[k % kShares.size()];
    Pack& input = nudged_[system_.places.state * kPoints + k];
    input = k < n_ * kPoints ? choose(tight, (1 + share) * input, input) : (1 + kTimeRounding) * input;
  }
  evaluate(tape, nudged_, nudged_rates_, kPoints);
  // An input may be at its crest at one end of the step.
  for (const int point : {0, kStages - 1}) {
    for (std::size_t i = 0; i < n_; ++i)
      real_[i] = step_ * (nudged_rates_[i * kPoints + point] - rates_[i * kPoints + point]);
    real_system_.solve(real_.data());
    for (std::size_t i = 0; i < n_; ++i)
      unknowns.blur[i] = choose(wanted, max(abs(real_[i]), unknowns.blur[i]), Pack{});
  }
}

/// Writes the values at the stages and at the test point to the inputs of the tapes.
REGIMAP_ON_PACKS void Collocation::place(const Unknowns& unknowns, std::size_t first_row) {
  for (std::size_t i = 0; i < n_; ++i) {
    const Pack* const changes = &unknowns.changes[i * kStages];
    Pack* const row = &inputs_[(first_row + i) * kPoints];
    for (int stage = 0; stage < kStages; ++stage) row[stage] = unknowns.start[i] + changes[stage];
    row[kStages] = unknowns.start[i] + dot(kValueAtTest, changes);
  }
}

/// One step of Newton's method, from `rates_`, in the lanes that are open. `norm` is its size, or NaN.
REGIMAP_ON_PACKS void Collocation::correct(Unknowns& unknowns, const Mask& open, Pack& norm) {
  for (std::size_t i = 0; i < n_; ++i) {
    const Pack *const rates = &rates_[i * kPoints], *const w = &transformed_[i * kStages];
    real_[i] = step_ * dot(kFromStages[0], rates) - kEigenvalues[0] * w[0];
    for (int pair = 0, k = 1; pair < kPairs; ++pair, k += 2)
      complex_[pair * n_ + i] =
          ComplexPack{step_ * dot(kFromStages[k], rates), step_ * dot(kFromStages[k + 1], rates)} -
          ComplexPack{all(kEigenvalues[k]), all(kEigenvalues[k + 1])} * ComplexPack{w[k], w[k + 1]};
  }
  real_system_.solve(real_.data());
  for (int pair = 0; pair < kPairs; ++pair) complex_systems_[pair].solve(&complex_[pair * n_]);
  norm = Pack{};
  for (std::size_t i = 0; i < n_; ++i) {
    Pack *const w = &transformed_[i * kStages], *const changes = &unknowns.changes[i * kStages];
    w[0] = w[0] + real_[i];
    for (int pair = 0, k = 1; pair < kPairs; ++pair, k += 2) {
      w[k] = w[k] + complex_[pair * n_ + i].re;
      w[k + 1] = w[k + 1] + complex_[pair * n_ + i].im;
    }
    Pack largest{};
    for (int stage = 0; stage < kStages; ++stage) {
      const Pack next = dot(kToStages[stage], w);
      largest = max(largest, abs(next - changes[stage]));
      changes[stage] = choose(open, next, changes[stage]);
    }
    real_[i] = largest;
  }
  weigh(unknowns);
  // Zero times a NaN keeps it, which max would not.
  for (std::size_t i = 0; i < n_; ++i) norm = max(real_[i] * weights_[i], norm) + 0.0 * real_[i];
}

/// Lanes that fail get an infinite error.
REGIMAP_ON_PACKS void Collocation::solve(Unknowns& unknowns, const LaneTape& tape, std::size_t first_row,
                                         Pack& iterations) {
  for (std::size_t i = 0; i < n_; ++i)
    for (int k = 0; k < kStages; ++k)
      transformed_[i * kStages + k] = dot(kFromStages[k], &unknowns.changes[i * kStages]);
  const Pack one = all(1);
  Mask open = Pack{} < unknowns.wanted, failed{};
  Pack last = all(kInfinity), norm;
  iterations = Pack{};
  for (int round = 0; round < kMostIterations && any(open); ++round) {
    place(unknowns, first_row);
    evaluate(tape, inputs_, rates_, kPoints);
    correct(unknowns, open, norm);
    iterations = choose(open, iterations + one, iterations);
    // The corrections shrink by a steady ratio, until they are rounding errors.
    const Mask shrinks = norm < last;
    const Pack left = round == 0 ? norm : choose(shrinks, norm * norm / (last - norm), kConverged * norm);
    const Mask done = left < all(kConverged);
    // The first correction may only have undone a poor guess in the stiff components.
    const Mask diverges = ~done & (round < 2 ? ~(norm < all(kInfinity)) : ~shrinks);
    failed = failed | (open & diverges);
    open = open & ~done & ~diverges;
    last = norm;
  }
  error_ = choose(open | failed, all(kInfinity), error_);
  place(unknowns, first_row);
}

REGIMAP_ON_PACKS void Collocation::estimate_error(const Unknowns& unknowns, const std::vector<Pack>& rates) {
  for (std::size_t i = 0; i < n_; ++i)
    real_[i] = step_ * rates[i * kPoints + kStages] - dot(kSlopeAtTest, &unknowns.changes[i * kStages]);
  real_system_.solve(real_.data());
  // A second pass leaves out what the step damps, though it does not resolve it.
  if (const Mask damped = Pack{} < unknowns.damped; any(damped)) {
    for (std::size_t i = 0; i < n_; ++i) transformed_[i] = kEigenvalues[0] * real_[i];
    real_system_.solve(transformed_.data());
    for (std::size_t i = 0; i < n_; ++i) real_[i] = choose(damped, transformed_[i], real_[i]);
  }
  weigh(unknowns);
  Pack error = error_;
  for (std::size_t i = 0; i < n_; ++i) error = max(abs(real_[i]) * weights_[i], error) + 0.0 * real_[i];
  error_ = choose(Pack{} < unknowns.wanted, error, error_);
}

/// The errors of a tangent are relative to its largest entry, with each entry in the units of its state.
REGIMAP_ON_PACKS void Collocation::scale_tangent(Unknowns& tangent) const {
  // Keeps the norm finite beside a species that is absent, and above zero.
  constexpr double kTiny = 1e-100;
  const Unknowns& states = unknowns_[0];
  Pack norm = all(kTiny);
  for (std::size_t i = 0; i < n_; ++i) {
    tangent.scale[i] = has(system_.stretched, i) ? all(1) : abs(states.start[i]) + states.scale[i] + all(kTiny);
    norm = max(abs(tangent.start[i]) / tangent.scale[i], norm);
  }
  tangent.least = choose(Pack{} < tangent.wanted, max(kDiedOut * norm, tangent.least), tangent.least);
  for (std::size_t i = 0; i < n_; ++i) {
    tangent.scale[i] = max(norm, tangent.least) * tangent.scale[i];
    tangent.floor[i] = all(kInfinity);
  }
}

void Collocation::attempt() {
  Unknowns& states = unknowns_[0];
  error_ = Pack{};
  evaluate(equations_.opening, start_inputs_, opening_, 1);
  predict();
  for (Unknowns& unknowns : unknowns_) std::fill(unknowns.blur.begin(), unknowns.blur.end(), Pack{});
  weigh(states);
  factorise();
  measure_blur(states, equations_.field, system_.places.state);
  solve(states, equations_.field, system_.places.state, iterations_);
  evaluate(equations_.survey, inputs_, survey_, kPoints);
  estimate_error(states, survey_);
  states.wanted = Pack{};
  for (std::size_t v = 1; v < unknowns_.size(); ++v) {
    Unknowns& tangent = unknowns_[v];
    tangent.wanted = choose(error_ < all(1), tangent.wanted, Pack{});
    if (!any(Pack{} < tangent.wanted)) continue;
    Pack iterations;
    scale_tangent(tangent);
    measure_blur(tangent, equations_.variation, system_.inputs);
    solve(tangent, equations_.variation, system_.inputs, iterations);
    evaluate(equations_.variation, inputs_, rates_, kPoints);
    estimate_error(tangent, rates_);
    // The step is then chosen so that the tangents converge too.
    iterations_ = max(iterations - all(2), iterations_);
    tangent.wanted = Pack{};
  }
}

}  // namespace regimap::radau
