#include "engine/model/structure/sums.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "engine/formula/calculus.hpp"
#include "engine/model/structure/rational_form.hpp"

namespace regimap {
namespace {

/// Beyond one for each state, in each of the two kinds of sample, so that no unlucky point matters.
constexpr std::size_t kSpareSamples = 5;
/// Near samples keep the elimination well conditioned. In wide ones, a weak term is the largest somewhere.
constexpr double kNearOctaves = 4, kWideOctaves = 48;
/// Weights from an elimination carry its errors, so they are tested more loosely than its pivots.
constexpr double kWeightError = 100 * kCancelled;
/// A pivot that is beyond doubt, without a look at the size of the terms.
constexpr double kClearPivot = 1e-7;
/// The hull of an orbit costs the fourth power of the number of states.
constexpr std::size_t kMostStatesForHull = 32;

double dot(std::span<const double> weights, const double* values) {
  return std::inner_product(weights.begin(), weights.end(), values, 0.0);
}

/// Zeroes each column of `rows` that has no entry above `least`, or a small pivot would magnify its rounding errors.
void clear_spent_columns(std::span<double> rows, std::size_t columns, double least) {
  for (std::size_t column = 0; column < columns; ++column) {
    bool spent = true;
    for (std::size_t at = column; at < rows.size() && spent; at += columns) spent = std::abs(rows[at]) <= least;
    for (std::size_t at = column; at < rows.size() && spent; at += columns) rows[at] = 0;
  }
}

/// Gauss-Jordan elimination with complete pivoting, until no entry exceeds `least`. Row k ends with a 1 in column
/// `pivots[k]`, where the other rows have 0.
void eliminate(std::span<double> matrix, std::size_t columns, double least, std::vector<std::size_t>& pivots) {
  const std::size_t rows = matrix.size() / columns;
  pivots.clear();
  for (std::size_t row = 0; row < std::min(rows, columns); ++row) {
    clear_spent_columns(matrix.subspan(row * columns), columns, least);
    double* const top = &matrix[row * columns];
    const double* const best = std::max_element(top, matrix.data() + matrix.size(),
                                                [](double a, double b) { return std::abs(a) < std::abs(b); });
    if (!(std::abs(*best) > least)) return;
    const auto place = static_cast<std::size_t>(best - matrix.data());
    const std::size_t column = pivots.emplace_back(place % columns);
    if (place / columns != row) std::swap_ranges(top, top + columns, &matrix[place - column]);
    const double pivot = top[column];
    for (std::size_t i = 0; i < columns; ++i) top[i] /= pivot;
    for (std::size_t other = 0; other < rows; ++other) {
      double* const target = &matrix[other * columns];
      const double factor = target[column];
      for (std::size_t i = 0; i < columns && other != row && factor != 0; ++i) target[i] -= factor * top[i];
    }
  }
}

/// Takes the elimination's errors off a weight that was typed with a few digits.
double tidied(double weight) {
  if (weight == 0) return 0;
  const double shift = std::pow(10.0, 5 - std::floor(std::log10(std::abs(weight))));
  const double rounded = std::round(weight * shift) / shift;
  return std::abs(rounded - weight) <= kWeightError * std::abs(weight) ? rounded : weight;
}

bool annuls(std::span<const double> weights, std::span<const double> samples) {
  const std::size_t states = weights.size();
  for (std::size_t at = 0; at < samples.size(); at += 2 * states) {
    double size = 0;
    for (std::size_t i = 0; i < states; ++i) size += std::abs(weights[i]) * samples[at + states + i];
    if (std::abs(dot(weights, &samples[at])) > kWeightError * size) return false;
  }
  return true;
}

/// The weights that annul every sample. The first samples give each state its unit.
std::vector<ConservedSum> null_space(std::span<const double> samples, std::size_t states) {
  const std::size_t rows = samples.size() / (2 * states);
  const auto size = [&](std::size_t row, std::size_t i) { return samples[(2 * row + 1) * states + i]; };
  std::vector<double> units(states), matrix(rows * states);
  for (std::size_t i = 0; i < states; ++i) {
    for (std::size_t row = 0; row < rows && (row < kSpareSamples || units[i] == 0); ++row) units[i] += size(row, i);
    if (units[i] == 0) units[i] = 1;
  }
  for (std::size_t row = 0; row < rows; ++row) {
    double largest = 0;
    for (std::size_t i = 0; i < states; ++i) largest = std::max(largest, size(row, i) / units[i]);
    for (std::size_t i = 0; i < states && largest > 0; ++i)
      matrix[row * states + i] = samples[2 * row * states + i] / units[i] / largest;
  }
  std::vector<std::size_t> pivots;
  eliminate(matrix, states, kCancelled, pivots);

  std::vector<ConservedSum> sums;
  for (std::size_t own = 0; own < states; ++own) {
    if (std::find(pivots.begin(), pivots.end(), own) != pivots.end()) continue;
    ConservedSum sum{std::vector<double>(states), own};
    sum.weights[own] = 1;
    for (std::size_t row = 0; row < pivots.size(); ++row)
      if (const double entry = matrix[row * states + own]; std::abs(entry) > kCancelled)
        sum.weights[pivots[row]] = -entry * units[own] / units[pivots[row]];
    if (annuls(sum.weights, samples)) sums.push_back(std::move(sum));
  }
  return sums;
}

/// Takes from `sum` the multiple of `other` that clears the state of `other`.
void clear(ConservedSum& sum, const ConservedSum& other) {
  const double factor = sum.weights[other.state];
  for (std::size_t i = 0; i < sum.weights.size(); ++i) {
    const double part = factor * other.weights[i], rest = sum.weights[i] - part;
    sum.weights[i] = std::abs(rest) <= kWeightError * std::abs(part) ? 0 : rest;
  }
}

/// Gives `sum` the last of its states that is not in `keep`, if there is one. False if it has no state at all.
bool choose_state(ConservedSum& sum, const States& keep) {
  std::optional<std::size_t> chosen;
  for (std::size_t i = 0; i < sum.weights.size(); ++i)
    if (sum.weights[i] != 0 && (!chosen || has(keep, *chosen) || !has(keep, i))) chosen = i;
  if (!chosen) return false;
  sum.state = *chosen;
  const double own = sum.weights[sum.state];
  for (double& weight : sum.weights) weight /= own;
  return true;
}

/// The one basis that does not depend on the samples.
std::vector<ConservedSum> reduced(std::vector<ConservedSum> sums, const States& keep) {
  const auto rank = [&](const ConservedSum& sum) { return std::pair(!has(keep, sum.state), sum.state); };
  for (auto next = sums.begin(); next != sums.end(); ++next) {
    for (auto sum = next; sum != sums.end(); ++sum) choose_state(*sum, keep);
    std::iter_swap(next, std::max_element(next, sums.end(), [&](auto& a, auto& b) { return rank(a) < rank(b); }));
    for (ConservedSum& other : sums)
      if (&other != &*next) clear(other, *next);
  }
  for (ConservedSum& sum : sums)
    for (double& weight : sum.weights) weight = tidied(weight);
  std::reverse(sums.begin(), sums.end());
  return sums;
}

/// Appends `weights` as a sum of its level, unless the others imply it.
void add_level_sum(const std::vector<double>& weights, std::vector<ConservedSum>& sums) {
  ConservedSum sum{weights, 0, true};
  for (const ConservedSum& other : sums) clear(sum, other);
  if (choose_state(sum, {})) sums.push_back(std::move(sum));
}

}  // namespace

SumReader::SumReader(const Piecewise& lowered, std::span<const double> typical)
    : parameters_(lowered.parameter_count), states_(lowered.state_count), typical_(typical.begin(), typical.end()) {
  RationalForm form(lowered, parameters_);
  std::vector<Expr> changes;
  for (const Expr rate : lowered.field) changes.push_back(form(rate));
  // Each jump joins the field with a weight of its own, which no sum can balance against the rest.
  for (const Transition& transition : lowered.transitions) {
    const Expr weight = form.variable();
    for (const Reset& reset : transition.resets) {
      const Expr before = weight.graph->input(lowered.state_input(reset.state));
      changes[reset.state] = changes[reset.state] + weight * (form(reset.value) - before);
    }
  }
  inputs_ = form.input_count();
  changes_ = Tape(changes);
  for (const Expr size : magnitudes(changes, [](Expr) { return Expr{}; })) changes.push_back(size);
  sized_changes_ = Tape(changes);

  const std::size_t near = states_ + kSpareSamples;
  for (std::size_t sample = 0; sample < 2 * near; ++sample)
    for (std::size_t input = 0; input < inputs_; ++input)
      factors_.push_back(
          std::exp2((sample < near ? kNearOctaves : kWideOctaves) * (pseudo_random(input, sample) - 0.5)));
  if (!has_only_general_sums(typical)) general_ = general({});
  find_candidates(typical);
}

/// A random point, with the parameters of `cell` and states around its own.
void SumReader::draw(std::span<const double> cell, std::size_t sample, double* inputs) const {
  std::copy_n(&factors_[sample * inputs_], inputs_, inputs);
  std::copy_n(cell.data(), parameters_, inputs);
  // A start may be far rarer than anything that follows, so every other wide point ignores it.
  if (sample >= states_ + kSpareSamples && sample % 2 == 0) return;
  for (std::size_t at = parameters_; at < parameters_ + states_; ++at)
    if (std::isnormal(cell[at])) inputs[at] *= std::abs(cell[at]);
}

/// Leaves out a point at which the formulas are undefined.
void SumReader::add_sample(const double* inputs, Samples& samples) const {
  const std::size_t at = samples.size();
  samples.resize(at + 2 * states_);
  sized_changes_(inputs, &samples[at]);
  if (!std::all_of(&samples[at], samples.data() + samples.size(), [](double value) { return std::isfinite(value); }))
    samples.resize(at);
}

SumReader::Samples SumReader::survey(std::span<const double> cell, bool vary_parameters) const {
  Samples samples;
  std::vector<double> inputs(inputs_);
  for (std::size_t sample = 0; sample < factors_.size() / inputs_; ++sample) {
    draw(cell, sample, inputs.data());
    for (std::size_t at = 0; at < parameters_ && vary_parameters; ++at) {
      // Parameters may choose between formulas by their signs.
      const double sign = sample % 2 == 1 && pseudo_random(at + inputs_, sample) < 0.5 ? -1 : 1;
      inputs[at] = sign * (std::isnormal(cell[at]) ? cell[at] : 1) * factors_[sample * inputs_ + at];
    }
    add_sample(inputs.data(), samples);
  }
  return samples;
}

std::vector<ConservedSum> SumReader::general(const States& keep) const {
  Samples samples = survey(typical_, false);
  const Samples varied = survey(typical_, true);
  samples.insert(samples.end(), varied.begin(), varied.end());
  // Where the formulas are mostly undefined, too few samples are left to rule anything out.
  if (varied.size() < 2 * states_ * states_) return {};
  return reduced(null_space(samples, states_), keep);
}

/// The quick answer for most cells: the changes at a few points already fill the space that the general sums leave.
bool SumReader::has_only_general_sums(std::span<const double> cell) const {
  thread_local std::vector<double> numbers;
  thread_local std::vector<std::size_t> pivots;
  const std::size_t rows = states_ - general_.size();
  numbers.resize(rows * states_ + inputs_);
  double* const inputs = &numbers[rows * states_];
  for (std::size_t row = 0; row < rows; ++row) {
    draw(cell, row, inputs);
    changes_(inputs, &numbers[row * states_]);
  }
  for (std::size_t i = 0; i < states_; ++i) {
    double unit = 0;
    for (std::size_t row = 0; row < rows; ++row) unit += std::abs(numbers[row * states_ + i]);
    for (std::size_t row = 0; row < rows && unit != 0; ++row) numbers[row * states_ + i] /= unit;
  }
  eliminate({numbers.data(), rows * states_}, states_, kClearPivot, pivots);
  return pivots.size() == rows;
}

std::vector<ConservedSum> SumReader::of(std::span<const double> cell, const States& leaking) const {
  std::vector<ConservedSum> sums = general_;
  if (!has_only_general_sums(cell) || (!leaking.empty() && !sums.empty())) {
    Samples samples = survey(cell, false);
    if (samples.size() < 2 * states_ * states_) return {};
    for (const std::size_t state : leaking) {
      samples.resize(samples.size() + 2 * states_);
      samples[samples.size() - 2 * states_ + state] = samples[samples.size() - states_ + state] = 1;
    }
    sums = reduced(null_space(samples, states_), {});
  }
  for (const std::vector<double>& weights : candidates_) {
    bool leaks = false;
    for (const std::size_t state : leaking) leaks = leaks || weights[state] != 0;
    if (!leaks && holds_on_level(cell, weights, dot(weights, &cell[parameters_]))) add_level_sum(weights, sums);
  }
  return sums;
}

std::pair<double, double> SumReader::drift(std::span<const double> cell, std::span<const double> weights, double level,
                                           std::size_t sample) const {
  thread_local std::vector<double> numbers;
  numbers.resize(inputs_ + 2 * states_);
  double* const states = &numbers[parameters_];
  draw(cell, sample, numbers.data());
  // The start may be in a corner of the level, so the shares of the sum are drawn afresh.
  for (std::size_t i = 0; i < states_; ++i)
    if (weights[i] != 0) states[i] = factors_[sample * inputs_ + parameters_ + i] / weights[i];
  const double shrink = level / dot(weights, states);
  for (std::size_t i = 0; i < states_; ++i) states[i] *= weights[i] != 0 ? shrink : 1;
  sized_changes_(numbers.data(), &numbers[inputs_]);
  return {dot(weights, &numbers[inputs_]), dot(weights, &numbers[inputs_ + states_])};
}

bool SumReader::holds_on_level(std::span<const double> cell, std::span<const double> weights, double level) const {
  const std::size_t near = states_ + kSpareSamples;
  for (const std::size_t sample : {std::size_t{0}, std::size_t{1}, near, near + 1, near + 2}) {
    const auto [rate, size] = drift(cell, weights, level, sample);
    if (!(level > 0 && std::abs(rate) <= kCancelled * size && std::isfinite(size))) return false;
  }
  return true;
}

/// The sums that define the smallest invariant affine space through the start: it grows by the changes at its own
/// points until they stay within it.
std::vector<ConservedSum> SumReader::hull_of_orbit(std::span<const double> cell) const {
  Samples samples;
  std::vector<ConservedSum> sums = null_space(samples, states_);
  std::vector<double> inputs(inputs_);
  for (std::size_t before = states_ + 1; !sums.empty() && sums.size() < before;) {
    before = sums.size();
    Samples fresh;
    for (std::size_t sample = 0; sample < states_ + kSpareSamples; ++sample) {
      draw(cell, sample, inputs.data());
      for (const ConservedSum& sum : sums)
        inputs[parameters_ + sum.state] +=
            dot(sum.weights, &cell[parameters_]) - dot(sum.weights, &inputs[parameters_]);
      add_sample(inputs.data(), fresh);
    }
    samples.insert(samples.begin(), fresh.begin(), fresh.end());
    sums = null_space(samples, states_);
  }
  return reduced(sums, {});
}

void SumReader::find_candidates(std::span<const double> cell) {
  std::vector<std::vector<double>> proposals;
  if (states_ <= kMostStatesForHull)
    for (ConservedSum& sum : hull_of_orbit(cell)) proposals.push_back(std::move(sum.weights));
  // The hull is too small if the start is an equilibrium, and too large if the start is off the level.
  proposals.emplace_back(states_, 1);

  std::vector<ConservedSum> known = general_;
  for (const std::vector<double>& weights : proposals) {
    if (std::any_of(weights.begin(), weights.end(), [](double weight) { return weight < 0; }) ||
        std::count(weights.begin(), weights.end(), 0.0) + 2 > static_cast<std::ptrdiff_t>(states_))
      continue;
    // Births and deaths make the sum's rate a straight line in the sum.
    const double start = dot(weights, &cell[parameters_]);
    const double here = drift(cell, weights, start, 0).first, doubled = drift(cell, weights, 2 * start, 0).first;
    const std::initializer_list<double> levels{start, 1, start * (1 + here / (here - doubled))};
    if (std::none_of(levels.begin(), levels.end(), [&](double level) { return holds_on_level(cell, weights, level); }))
      continue;
    const std::size_t count = known.size();
    add_level_sum(weights, known);
    if (known.size() > count) candidates_.push_back(weights);
  }
}

}  // namespace regimap
