#include "analysis/continuation/equations/locus.hpp"

#include "analysis/continuation/equations/normal_form.hpp"

namespace regimap::continuation {
namespace {

/// Steps for the slopes of a condition. Those of a cycle only set the speed of Newton's method, and are one-sided.
/// Those of a rest point are central, since one of them is the test for a cusp.
constexpr double kForwardDifference = 1e-6, kCentralDifference = 1e-5;
/// Of the tests for points of codimension two, relative to the size of their terms.
constexpr double kTestNoise = 1e-8;
/// In arclength: a shorter Newton step is mostly the error of the residual, and gives no direction.
constexpr double kNoStep = 1e-9;
/// Branches that miss each other by no more than this, which is the noise of a test, are taken to cross.
constexpr double kMostImperfection = 1e-8;
/// For a located zero: ten times the accuracy of a point, since its test is differenced or interpolated.
constexpr double kZeroAccuracy = 1e-12;

/// Two eigenvalues whose sum is to be 0, or multipliers whose product is to be 1. Unlike the real part of a complex
/// pair, that miss stays smooth where the pair turns real.
struct Pair {
  std::size_t first = 0, second = 0;
  Complex a = kNaN, b = kNaN;

  double miss(bool cycle) const { return (cycle ? a * b - 1.0 : a + b).real(); }
  /// Positive while the pair is complex.
  double splitting() const { return -((a - b) * (a - b)).real(); }
};

/// Of the real pairs and the conjugate ones, that with the least `cost`.
Pair best_pair(const Spectrum& spectrum, const std::function<double(const Pair&)>& cost) {
  Pair best;
  for (std::size_t i = 0; i < spectrum.size(); ++i) {
    for (std::size_t j = 0; j < i; ++j) {
      const Pair pair{j, i, spectrum[j], spectrum[i]};
      if (pair.a != std::conj(pair.b) && (pair.a.imag() != 0 || pair.b.imag() != 0)) continue;
      if (!(cost(pair) >= cost(best))) best = pair;
    }
  }
  return best;
}

/// Two pairs are critical at a double Hopf point, so a curve keeps to the one that it had.
Pair pair_like(const Spectrum& spectrum, const Pair& old) {
  return best_pair(spectrum, [&](const Pair& pair) { return std::abs(pair.a - old.a) + std::abs(pair.b - old.b); });
}

double characteristic(const Spectrum& spectrum, double at) {
  Complex value = 1;
  for (const Complex root : spectrum) value *= root - at;
  return value.real();
}

/// At a fold, the product of the other eigenvalues, each as a share of `size`. As a coefficient of the characteristic
/// polynomial it keeps its digits at a double zero, where the eigenvalues lose half of theirs.
double product_of_others(const Spectrum& spectrum, double size) {
  Complex sum = 0, norm = 1;
  for (std::size_t i = 0; i < spectrum.size(); ++i) {
    Complex term = 1;
    for (std::size_t j = 0; j < spectrum.size(); ++j) term *= j == i ? 1 : spectrum[j];
    sum += term;
    norm *= std::hypot(std::abs(spectrum[i]), size);
  }
  return (sum * size / norm).real();
}

/// A branch point is singular, so its equations get one more unknown, first in the list: an imperfection along the
/// direction that the Jacobian cannot reach. It comes out as zero.
class Locus : public Problem {
 public:
  /// Centred on a solution of `base`, or a guess at one, which has been evaluated in full.
  Locus(ProblemPtr base, Condition condition, const Vector& unknowns, const Evaluation& evaluation)
      : Problem(base->atlas()),
        base_(std::move(base)),
        condition_(condition),
        extra_(condition.role == Role::branching ? 1 : 0),
        base_scale_(base_->scale(unknowns)),
        rate_(spectral_radius(evaluation.spectrum)) {
    if (extra_ > 0) {
      const Matrix jacobian = branch_jacobian(evaluation, base_scale_);
      right_ = kernel(jacobian, 2);
      left_ = kernel(jacobian.transpose(), 1);
    } else if (condition.role == Role::oscillation) {
      const Complex root(0, condition.target);
      pair_ = condition.target > 0
                  ? pair_like(evaluation.spectrum, {0, 0, root, -root})
                  : best_pair(evaluation.spectrum, [&](const Pair& pair) { return std::abs(pair.miss(is_cycle())); });
    } else if (condition.role == Role::fold && !is_cycle()) {
      right_ = null_vector(evaluation.jacobian);
    }
  }

  /// Its own unknowns for those of the base.
  Vector widened(const Vector& unknowns, double imperfection = 0) const {
    Vector wide = Vector::Constant(unknowns.size() + extra_, imperfection);
    wide.tail(unknowns.size()) = unknowns;
    return wide;
  }

  SolutionKind kind() const override { return base_->kind(); }
  std::string key() const override { return base_->key(); }
  Vector scale(const Vector& unknowns) const override { return widened(base_->scale(own(unknowns)), 1); }

  std::optional<Evaluation> evaluate(const Vector& unknowns, bool in_full) const override {
    std::optional<Evaluation> evaluation = base_->evaluate(own(unknowns), true);
    if (!evaluation) return std::nullopt;
    const Index rows = evaluation->residual.size(), count = 1 + extra_;
    const Vector sizes = scale(unknowns), misses = miss(*evaluation);
    Matrix jacobian = Matrix::Zero(rows + count, unknowns.size());
    jacobian.topRightCorner(rows, unknowns.size() - extra_) = evaluation->jacobian;
    Vector residual(rows + count);
    residual << evaluation->residual, misses;
    if (extra_ > 0) {
      jacobian.col(0).head(rows) = left_;
      residual.head(rows) += unknowns[0] * left_;
    }
    const Matrix directions = newton_directions(jacobian.topRows(rows) * sizes.asDiagonal(), residual.head(rows));
    for (Index i = 0; i < directions.cols(); ++i) {
      const auto miss_at = [&](double length) -> Vector {
        const Vector moved = unknowns + length * directions.col(i).cwiseProduct(sizes);
        const std::optional<Evaluation> nearby = base_->evaluate(own(moved), extra_ == 0);
        return nearby ? miss(*nearby) : Vector::Constant(count, kNaN);
      };
      const Vector slope =
          is_cycle() ? Vector((miss_at(kForwardDifference) - misses) / kForwardDifference)
                     : (miss_at(kCentralDifference) - miss_at(-kCentralDifference)) / (2 * kCentralDifference);
      if (!slope.allFinite()) return std::nullopt;
      jacobian.bottomRows(count) += product(slope, directions.col(i).cwiseQuotient(sizes).transpose());
    }
    evaluation->residual = std::move(residual);
    evaluation->jacobian = std::move(jacobian);
    if (in_full) replace_tests(*evaluation, unknowns);
    return evaluation;
  }

  std::optional<Place> adapt(const Place& place) const override {
    std::optional<Evaluation> evaluation = base_->evaluate(own(place.unknowns), true);
    if (!evaluation) return std::nullopt;
    Place inner{base_, own(place.unknowns), own(place.tangent), std::move(*evaluation), {}};
    const Pair pair = pair_like(inner.evaluation.spectrum, pair_);
    if (std::optional<Place> better = base_->adapt(inner)) inner = std::move(*better);
    const auto locus = std::make_shared<Locus>(inner.problem, condition_, inner.unknowns, inner.evaluation);
    locus->pair_ = pair;
    locus->rate_ = std::max(rate_, locus->rate_);
    if (condition_.role == Role::fold && !is_cycle() && locus->right_.col(0).dot(right_.col(0)) < 0)
      locus->right_ *= -1;
    const Vector unknowns = widened(inner.unknowns);
    evaluation = locus->evaluate(unknowns, true);
    if (!evaluation) return std::nullopt;
    return Place{locus, unknowns, widened(inner.tangent), std::move(*evaluation), {}};
  }

  const ProblemPtr& base() const { return base_; }
  Vector own(const Vector& unknowns) const { return unknowns.tail(unknowns.size() - extra_); }

 private:
  bool is_cycle() const { return kind() == SolutionKind::cycle; }

  /// Of the base's equations at fixed parameters, in scaled unknowns.
  Vector null_vector(const Matrix& jacobian) const {
    const Index size = base_scale_.size() - 2;
    return kernel(jacobian.topLeftCorner(size, size) * base_scale_.head(size).asDiagonal(), 1);
  }

  /// A Newton step lies in the span of the Jacobian's kernel and of the shortest step that cancels the residual, so
  /// three or four differences do the work of a whole gradient.
  static Matrix newton_directions(const Matrix& jacobian, const Vector& residual) {
    const Index size = jacobian.cols(), free = size - jacobian.rows();
    Matrix directions = kernel(jacobian, free), square(size, size);
    square << jacobian, directions.transpose();
    Vector step = Vector::Zero(size);
    step.head(residual.size()) = residual;
    step = solve(square, step);
    if (!(step.norm() > kNoStep)) return directions;
    directions.conservativeResize(size, free + 1);
    directions.col(free) = step.normalized();
    return directions;
  }

  /// Two numbers that vanish where the Jacobian loses rank.
  Vector rank_defect(const Evaluation& evaluation) const {
    const Index rows = left_.size();
    Matrix square = Matrix::Zero(rows + 2, rows + 2);
    square.topLeftCorner(rows + 1, rows) = branch_jacobian(evaluation, base_scale_).transpose();
    square.topRightCorner(rows + 1, 2) = right_;
    square.row(rows + 1).head(rows) = left_;
    return solve(square, Vector::Unit(rows + 2, rows + 1)).bottomRows(2);
  }

  Vector miss(const Evaluation& evaluation) const {
    const auto one = [](double value) { return Vector::Constant(1, value); };
    switch (condition_.role) {
      case Role::branching: return rank_defect(evaluation);
      case Role::fold: return one(characteristic(evaluation.spectrum, is_cycle() ? 1 : 0));
      case Role::flip: return one(characteristic(evaluation.spectrum, -1));
      case Role::oscillation: return one(pair_like(evaluation.spectrum, pair_).miss(is_cycle()));
      case Role::period: return one(std::log(evaluation.solution.period) - condition_.target);
      default: return one(evaluation.value_of(condition_.role, condition_.index) - condition_.target);
    }
  }

  void replace_tests(Evaluation& evaluation, const Vector& unknowns) const {
    const bool fold = condition_.role == Role::fold && !is_cycle();
    const bool hopf = condition_.role == Role::oscillation && !is_cycle();
    std::vector<Test>& tests = evaluation.tests;
    std::erase_if(tests, [&](const Test& test) {
      if (test.role == Role::invasion && hopf) return false;
      return test.role > Role::size || (test.role == condition_.role && test.index == condition_.index);
    });
    if (condition_.role == Role::oscillation)
      tests.push_back({Role::margin, kFrequencyMargin, pair_like(evaluation.spectrum, pair_).splitting(), 0});
    if (extra_ > 0) tests.push_back({Role::margin, kImperfectionMargin, kMostImperfection - std::abs(unknowns[0]), 0});
    if (fold) add_fold_tests(evaluation);
    if (hopf) add_hopf_tests(evaluation, unknowns);
    for (Index i = 0; (fold || hopf) && i < unknowns.size(); ++i) {
      const double growth = i < std::ssize(evaluation.spectrum) ? evaluation.spectrum[i].real() : kNaN;
      tests.push_back({Role::oscillation, i, growth, kTestNoise * rate_});
    }
  }

  /// At a cusp the fold's own condition does not change along the null vector.
  void add_fold_tests(Evaluation& evaluation) const {
    Vector null = null_vector(evaluation.jacobian);
    if (null.dot(right_.col(0)) < 0) null = -null;
    const Vector gradient = evaluation.jacobian.bottomRows(1).transpose().cwiseProduct(base_scale_).normalized();
    evaluation.tests.push_back({Role::cusp, 0, gradient.head(null.size()).dot(null), 10 * kTestNoise});
    Spectrum& spectrum = evaluation.spectrum;
    evaluation.tests.push_back({Role::takens, 0, spectrum.size() > 1 ? product_of_others(spectrum, rate_) : kNaN, 0});
    if (spectrum.empty()) return;
    spectrum.erase(std::min_element(spectrum.begin(), spectrum.end(),
                                    [](Complex a, Complex b) { return std::abs(a) < std::abs(b); }));
  }

  void add_hopf_tests(Evaluation& evaluation, const Vector& unknowns) const {
    Spectrum& spectrum = evaluation.spectrum;
    const Pair pair = pair_like(spectrum, pair_);
    for (const std::size_t critical : {pair.second, pair.first})
      if (critical < spectrum.size()) spectrum.erase(spectrum.begin() + static_cast<Index>(critical));
    const double nearest = signed_nearest(spectrum), frequency = std::abs(pair.a.imag());
    const HopfForm form =
        frequency > 0 ? hopf_form(dynamic_cast<const Rest&>(*base_), unknowns, frequency) : HopfForm{};
    // The coefficient changes sign through a pole where a real eigenvalue does.
    const double coefficient = nearest < 0 ? -form.lyapunov_coefficient : form.lyapunov_coefficient;
    const double terms = coefficient == 0 ? 0 : std::abs(coefficient / form.balance);
    evaluation.tests.push_back({Role::bautin, 0, coefficient, kTestNoise * terms});
    evaluation.tests.push_back({Role::fold, 0, nearest, kTestNoise * rate_});
  }

  ProblemPtr base_;
  Condition condition_;
  Index extra_;
  Vector base_scale_, left_;
  Matrix right_;  ///< the kernel at a branch point, or the null vector at a fold
  Pair pair_;
  double rate_;  ///< the largest eigenvalue so far, against which others count as small
};

std::optional<Vector> solve_for(const ProblemPtr& problem, const Vector& guess, Condition condition) {
  const std::optional<Evaluation> evaluation = problem->evaluate(guess, condition.role == Role::oscillation);
  if (!evaluation) return std::nullopt;
  const auto locus = std::make_shared<Locus>(problem, condition, guess, *evaluation);
  const Vector start = locus->widened(guess);
  const std::optional<Place> found = correct(locus, start, Vector::Unit(start.size(), start.size() - 1), kZeroAccuracy);
  if (!found || found->evaluation.value_of(Role::margin, kImperfectionMargin) < 0) return std::nullopt;
  return locus->own(found->unknowns);
}

/// The zero of a margin by the cubic through four solutions round it, if a multiplier is next to 1. One touches 1 at
/// the switching-sliding of a block with dry friction, and then Newton's method fails at the point itself.
std::optional<Vector> interpolate_zero(const ProblemPtr& problem, const Vector& guess, Condition condition) {
  constexpr std::array<double, 4> kPlaces{-2, -1, 1, 2};
  // Newton's method fails with a multiplier this near to 1, and works again at this arclength from there.
  constexpr double kNextToOne = 1e-4, kSpacing = 2.5e-3;
  // The residual that is left of an interpolation over that spacing, if the branch is smooth.
  constexpr double kInterpolated = 1e-7;
  const std::optional<Evaluation> here = problem->evaluate(guess, true);
  if (!here || !(std::abs(here->value_of(Role::fold, 0)) < kNextToOne)) return std::nullopt;
  const Index size = guess.size();
  // Of the two directions that the equations leave open, the one in which the parameter changes fastest.
  const Vector scale = problem->scale(guess);
  const Matrix open = kernel(branch_jacobian(*here, scale), 2);
  Vector spacing = Vector::Zero(size);
  spacing.head(size - 1) = product(open, open.row(size - 2).transpose());
  spacing = kSpacing * spacing.normalized().cwiseProduct(scale);
  Matrix known(size + 1, 4);
  for (Index i = 0; i < 4; ++i) {
    const std::optional<Place> place = correct_in_place(problem, guess + kPlaces[i] * spacing);
    if (!place) return std::nullopt;
    known.col(i) << place->unknowns, place->evaluation.value_of(condition.role, condition.index);
  }
  if (!(known(size, 0) * known(size, 3) < 0)) return std::nullopt;
  const auto cubic = [&](double at) {
    Vector weights = Vector::Ones(4);
    for (Index i = 0; i < 4; ++i)
      for (Index j = 0; j < 4; ++j)
        if (j != i) weights[i] *= (at - kPlaces[j]) / (kPlaces[i] - kPlaces[j]);
    return Vector(product(known, weights));
  };
  const double zero =
      find_root([&](double at) { return cubic(at)[size]; }, -2, 2, known(size, 0), known(size, 3), kZeroAccuracy);
  const Vector unknowns = cubic(zero).head(size);
  const std::optional<Evaluation> there = problem->evaluate(unknowns, false);
  return there && there->residual.norm() < kInterpolated ? std::optional(unknowns) : std::nullopt;
}

}  // namespace

std::optional<Place> locate(const ProblemPtr& problem, const Vector& guess, Condition condition) {
  std::optional<Vector> found;
  if (condition.target == 0 && condition.role == Role::margin && problem->kind() == SolutionKind::cycle)
    found = interpolate_zero(problem, guess, condition);
  if (!found) found = solve_for(problem, guess, condition);
  if (!found) return std::nullopt;

  Vector unknowns = std::move(*found), direction = Vector::Zero(guess.size());
  unknowns.tail(1) = guess.tail(1);
  std::optional<Evaluation> evaluation = problem->evaluate(unknowns, true);
  if (!evaluation) return std::nullopt;
  const Vector scale = problem->scale(unknowns);
  direction.head(guess.size() - 1) = kernel(branch_jacobian(*evaluation, scale), 1);
  Place place{problem, unknowns, {}, std::move(*evaluation), {}};
  orient(place, direction.cwiseProduct(scale));
  return place;
}

std::optional<Place> start_curve(const Place& place, Condition condition, const Vector& direction) {
  const auto locus = std::make_shared<Locus>(place.problem, condition, place.unknowns, place.evaluation);
  const Vector start = locus->widened(place.unknowns);
  if (direction.size() > 0) return correct(locus, start, direction);
  const std::optional<Place> upwards = correct(locus, start, Vector::Unit(start.size(), start.size() - 1));
  return upwards ? upwards : correct(locus, start, Vector::Unit(start.size(), start.size() - 2));
}

Place base_of(const Place& place) {
  const auto* locus = dynamic_cast<const Locus*>(place.problem.get());
  if (locus == nullptr) return place;
  const Vector unknowns = locus->own(place.unknowns);
  return {locus->base(), unknowns, locus->own(place.tangent), locus->base()->evaluate(unknowns, true).value(), {}};
}

}  // namespace regimap::continuation
