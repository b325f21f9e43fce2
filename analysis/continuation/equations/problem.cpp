#include "analysis/continuation/equations/problem.hpp"

namespace regimap::continuation {
namespace {

constexpr int kMaxIterations = 14;
/// The first few corrections may grow, up to this arclength. Later ones must shrink.
constexpr int kFreeIterations = 3;
constexpr double kLongestCorrection = 2;
/// The square of a correction this small is within the accuracy of a step. The next may also be foreseen, to this
/// factor.
constexpr double kAllButLast = 1e-6, kForesightError = 10;
/// Corrections this small that no longer shrink, by this ratio, are the rounding error of ill-conditioned equations.
constexpr double kRoundingFloor = 1e-7, kStalled = 0.3;
/// A decay this fast counts as stable even within the estimated noise, since that is only an upper estimate.
constexpr double kSureDecay = 1e-10;
/// The exponential of a little more overflows.
constexpr double kLargestExponent = 700;

/// The Jacobian made square: by holding the second parameter if it is not free, and by a last row along `direction`.
Matrix bordered(const Matrix& jacobian, const Vector& scale, const Vector& direction) {
  const Index size = scale.size();
  Matrix square = Matrix::Zero(size, size);
  square(size - 2, size - 1) = 1;
  square.topRows(jacobian.rows()) = jacobian * scale.asDiagonal();
  square.row(size - 1) = direction.cwiseQuotient(scale).normalized();
  return square;
}

/// Bounded, since multipliers span many orders of magnitude.
Spectrum distances_from(const Spectrum& multipliers, double target) {
  Spectrum distances;
  for (const Complex multiplier : multipliers) distances.push_back((multiplier - target) / (std::abs(multiplier) + 1));
  return distances;
}

}  // namespace

double Evaluation::value_of(Role role, Index index) const {
  for (const Test& test : tests)
    if (test.role == role && test.index == index) return test.value;
  return kNaN;
}

Place Place::reversed() const {
  Place other = *this;
  other.tangent = -tangent;
  other.determinant.sign = -determinant.sign;
  return other;
}

bool Place::admissible() const {
  return std::none_of(evaluation.tests.begin(), evaluation.tests.end(), [](const Test& test) {
    return (test.role == Role::margin && test.value < -test.noise) || (test.role == Role::size && test.value <= 0);
  });
}

void orient(Place& place, const Vector& direction) {
  const Vector scale = place.problem->scale(place.unknowns);
  const Matrix square = bordered(place.evaluation.jacobian, scale, direction);
  const Vector tangent = solve(square, Vector::Unit(scale.size(), scale.size() - 1), &place.determinant);
  place.determinant.log_size += std::log(tangent.norm());
  place.tangent = tangent.allFinite() ? Vector(tangent.normalized().cwiseProduct(scale))
                                      : Vector(direction / direction.cwiseQuotient(scale).norm());
}

std::optional<Place> correct(const ProblemPtr& problem, Vector guess, const Vector& direction, double accuracy) {
  const Vector scale = problem->scale(guess);
  const double held = guess[guess.size() - 1];
  double previous = 1, foreseen = 1;
  for (int iteration = 0; iteration < kMaxIterations; ++iteration) {
    problem->atlas().poll();
    // A full evaluation costs about twice as much, so it is made only if it is likely to be the last.
    const bool in_full = previous < kAllButLast || foreseen < kForesightError * accuracy;
    std::optional<Evaluation> evaluation = problem->evaluate(guess, in_full);
    if (!evaluation || !evaluation->residual.allFinite()) return std::nullopt;
    const Index equations = evaluation->residual.size();
    Vector change = Vector::Zero(guess.size());
    change.head(equations) = evaluation->residual;
    if (!change.isZero(0)) change = solve(bordered(evaluation->jacobian, scale, direction), change);
    const double size = change.norm();
    const bool at_rounding_floor = size < kRoundingFloor && size > kStalled * previous;
    if (in_full && (size <= accuracy || at_rounding_floor)) {
      Place place{problem, std::move(guess), {}, std::move(*evaluation), {}};
      orient(place, direction);
      return place;
    }
    if (!(size < (iteration < kFreeIterations ? kLongestCorrection : std::max(previous, kRoundingFloor))))
      return std::nullopt;
    guess -= change.cwiseProduct(scale);
    if (equations == guess.size() - 2) guess[guess.size() - 1] = held;
    // Convergence is quadratic, and the last two corrections give its constant.
    foreseen = size * size * (iteration == 0 ? 1 : size / (previous * previous));
    previous = size;
  }
  return std::nullopt;
}

Matrix branch_jacobian(const Evaluation& evaluation, const Vector& scale) {
  return (evaluation.jacobian * scale.asDiagonal()).leftCols(scale.size() - 1);
}

std::optional<Place> correct_nearest(const ProblemPtr& problem, const Vector& guess) {
  const std::optional<Evaluation> evaluation = problem->evaluate(guess, false);
  if (!evaluation) return std::nullopt;
  const Vector scale = problem->scale(guess);
  Vector direction = Vector::Zero(guess.size());
  direction.head(guess.size() - 1) = kernel(branch_jacobian(*evaluation, scale), 1);
  return correct(problem, guess, direction.cwiseProduct(scale));
}

std::optional<Place> correct_in_place(const ProblemPtr& problem, const Vector& guess) {
  return correct(problem, guess, Vector::Unit(guess.size(), guess.size() - 2));
}

std::optional<Place> step_from(const Place& place, double length) {
  return correct(place.problem, place.unknowns + length * place.tangent, place.tangent);
}

double signed_nearest(const Spectrum& values) {
  double nearest = values.empty() ? kNaN : std::abs(values.front()), sign = 1;
  for (const Complex value : values) {
    nearest = std::min(nearest, std::abs(value));
    if (value.imag() == 0 && value.real() < 0) sign = -sign;
  }
  return sign * nearest;
}

void judge_stability(Evaluation& evaluation, SolutionKind kind, double noise, const std::vector<Test>& invasions) {
  const bool cycle = kind == SolutionKind::cycle;
  const auto growth = [&](Complex value) {
    return cycle ? (std::abs(value) - 1) / (std::abs(value) + 1) : value.real();
  };
  const auto sort = [&](Spectrum& values) {
    if (std::any_of(values.begin(), values.end(), [&](Complex value) { return std::isnan(growth(value)); })) return;
    std::sort(values.begin(), values.end(),
              [&](Complex a, Complex b) { return std::pair(growth(a), a.imag()) > std::pair(growth(b), b.imag()); });
  };
  Spectrum& spectrum = evaluation.spectrum;
  sort(spectrum);
  const auto add = [&](Role role, Index index, double value) {
    evaluation.tests.push_back({role, index, cycle && !(noise < kDrownedMultipliers) ? kNaN : value, noise});
  };
  evaluation.tests.insert(evaluation.tests.end(), invasions.begin(), invasions.end());
  add(Role::fold, 0, signed_nearest(cycle ? distances_from(spectrum, 1) : spectrum));
  if (cycle) add(Role::flip, 0, signed_nearest(distances_from(spectrum, -1)));
  for (Index i = 0; i < std::ssize(spectrum); ++i) add(Role::oscillation, i, growth(spectrum[i]));

  Solution& solution = evaluation.solution;
  solution.spectrum = spectrum;
  for (const Test& invasion : invasions)
    solution.spectrum.emplace_back(cycle ? std::exp(std::min(invasion.value, kLargestExponent)) : invasion.value);
  sort(solution.spectrum);
  solution.stable = solution.spectrum.empty() || growth(solution.spectrum.front()) < -std::min(noise, kSureDecay);
}

}  // namespace regimap::continuation
