#include "analysis/continuation/locus.hpp"

namespace regimap::continuation {
namespace {

/// Only the speed of Newton's method depends on this difference step; the conditions themselves are exact.
constexpr double kDifference = 1e-6;

/// The two eigenvalues whose sum is nearest to 0, or multipliers whose product is nearest to 1. Unlike the real part of
/// a complex pair, that miss stays smooth where the pair turns real.
struct CriticalPair {
  double miss = kNaN;
  double splitting = kNaN;  ///< positive while the pair is complex
};

CriticalPair critical_pair(const Spectrum& spectrum, bool cycle) {
  CriticalPair best;
  for (std::size_t i = 0; i < spectrum.size(); ++i) {
    for (std::size_t j = 0; j < i; ++j) {
      const Complex a = spectrum[i], b = spectrum[j];
      if (a != std::conj(b) && (a.imag() != 0 || b.imag() != 0)) continue;
      const double miss = (cycle ? a * b - 1.0 : a + b).real();
      if (!(std::abs(miss) >= std::abs(best.miss))) best = {miss, -((a - b) * (a - b)).real()};
    }
  }
  return best;
}

double characteristic(const Spectrum& spectrum, double at) {
  Complex value = 1;
  for (const Complex root : spectrum) value *= root - at;
  return value.real();
}

/// A branch point is singular, so its equations get one more unknown, first in the list: an imperfection along the
/// direction that the Jacobian cannot reach. It comes out as zero.
class Locus : public Problem {
 public:
  Locus(ProblemPtr base, Condition condition, double target, std::vector<double> marks)
      : Problem(base->system()),
        base_(std::move(base)),
        condition_(condition),
        target_(target),
        marks_(std::move(marks)),
        extra_(condition.role == Role::branching ? 1 : 0) {}

  /// Must come before any evaluation. Returns the locus's own unknowns.
  Vector centre_on(const Vector& unknowns, const Evaluation& evaluation) {
    if (extra_ > 0) {
      base_scale_ = base_->scale(unknowns);
      const Matrix jacobian = branch_jacobian(evaluation, base_scale_);
      right_ = kernel(jacobian, 2);
      left_ = kernel(jacobian.transpose(), 1);
    }
    return widened(unknowns, 0);
  }

  SolutionKind kind() const override { return base_->kind(); }
  std::string key() const override { return base_->key(); }
  Vector scale(const Vector& unknowns) const override { return widened(base_->scale(own(unknowns)), 1); }

  std::optional<Evaluation> evaluate(const Vector& unknowns, bool) const override {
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
      const Vector moved = unknowns + kDifference * directions.col(i).cwiseProduct(sizes);
      const std::optional<Evaluation> nearby = base_->evaluate(own(moved), extra_ == 0);
      if (!nearby) return std::nullopt;
      const Vector slope = (miss(*nearby) - misses) / kDifference;
      jacobian.bottomRows(count) += product(slope, directions.col(i).cwiseQuotient(sizes).transpose());
    }
    evaluation->residual = std::move(residual);
    evaluation->jacobian = std::move(jacobian);
    replace_tests(*evaluation, unknowns);
    return evaluation;
  }

  std::optional<Place> adapt(const Place& place) const override {
    if (extra_ == 0 && kind() != SolutionKind::cycle) return std::nullopt;
    std::optional<Evaluation> evaluation = base_->evaluate(own(place.unknowns), true);
    if (!evaluation) return std::nullopt;
    Place inner{base_, own(place.unknowns), own(place.tangent), std::move(*evaluation), {}};
    if (std::optional<Place> better = base_->adapt(inner)) inner = std::move(*better);
    const auto locus = std::make_shared<Locus>(inner.problem, condition_, target_, marks_);
    const Vector unknowns = locus->centre_on(inner.unknowns, inner.evaluation);
    evaluation = locus->evaluate(unknowns, true);
    if (!evaluation) return std::nullopt;
    return Place{locus, unknowns, widened(inner.tangent, 0), std::move(*evaluation), {}};
  }

  const ProblemPtr& base() const { return base_; }
  Vector own(const Vector& unknowns) const { return unknowns.tail(unknowns.size() - extra_); }

 private:
  Vector widened(const Vector& unknowns, double imperfection) const {
    Vector wide = Vector::Constant(unknowns.size() + extra_, imperfection);
    wide.tail(unknowns.size()) = unknowns;
    return wide;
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
    if (!(step.norm() > 1e-9)) return directions;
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
    const bool cycle = kind() == SolutionKind::cycle;
    const auto one = [](double value) { return Vector::Constant(1, value); };
    switch (condition_.role) {
      case Role::branching: return rank_defect(evaluation);
      case Role::fold: return one(characteristic(evaluation.spectrum, cycle ? 1 : 0));
      case Role::flip: return one(characteristic(evaluation.spectrum, -1));
      case Role::oscillation: return one(critical_pair(evaluation.spectrum, cycle).miss);
      default: return one(evaluation.value_of(condition_.role, condition_.index) - target_);
    }
  }

  void replace_tests(Evaluation& evaluation, const Vector& unknowns) const {
    std::vector<Test>& tests = evaluation.tests;
    std::erase_if(tests, [&](const Test& test) {
      return test.role > Role::size || (test.role == condition_.role && test.index == condition_.index);
    });
    if (condition_.role == Role::oscillation) {
      const double splitting = critical_pair(evaluation.spectrum, kind() == SolutionKind::cycle).splitting;
      tests.push_back({Role::margin, kFrequencyMargin, splitting, 0});
    }
    if (extra_ > 0) tests.push_back({Role::margin, kImperfectionMargin, 1e-8 - std::abs(unknowns[0]), 0});
    for (Index i = 0; i < std::ssize(marks_); ++i)
      tests.push_back({Role::mark, i, unknowns[unknowns.size() - 1] - marks_[i], 0});
  }

  ProblemPtr base_;
  Condition condition_;
  double target_;
  std::vector<double> marks_;
  Index extra_;
  Vector base_scale_, left_;
  Matrix right_;
};

std::optional<Vector> solve_for(const ProblemPtr& problem, const Vector& guess, Condition condition, double target) {
  const std::optional<Evaluation> evaluation = problem->evaluate(guess, false);
  if (!evaluation) return std::nullopt;
  const auto locus = std::make_shared<Locus>(problem, condition, target, std::vector<double>{});
  const Vector start = locus->centre_on(guess, *evaluation);
  const std::optional<Place> found = correct(locus, start, Vector::Unit(start.size(), start.size() - 1), 1e-12);
  if (!found || found->evaluation.value_of(Role::margin, kImperfectionMargin) < 0) return std::nullopt;
  return locus->own(found->unknowns);
}

/// The zero of a margin by the cubic through four solutions round it, if a multiplier is next to 1. One touches 1 at
/// the switching-sliding of a block with dry friction, and then Newton's method fails at the point itself.
std::optional<Vector> interpolate_zero(const ProblemPtr& problem, const Vector& guess, Condition condition) {
  constexpr std::array<double, 4> kPlaces{-2, -1, 1, 2};
  const std::optional<Evaluation> here = problem->evaluate(guess, true);
  if (!here || !(std::abs(here->value_of(Role::fold, 0)) < 1e-4)) return std::nullopt;
  const Index size = guess.size();
  // Of the two directions that the equations leave open, the one in which the parameter changes fastest.
  const Vector scale = problem->scale(guess);
  const Matrix open = kernel(branch_jacobian(*here, scale), 2);
  Vector spacing = Vector::Zero(size);
  spacing.head(size - 1) = product(open, open.row(size - 2).transpose());
  spacing = 2.5e-3 * spacing.normalized().cwiseProduct(scale);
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
      find_root([&](double at) { return cubic(at)[size]; }, -2, 2, known(size, 0), known(size, 3), 1e-12);
  const Vector unknowns = cubic(zero).head(size);
  const std::optional<Evaluation> there = problem->evaluate(unknowns, false);
  return there && there->residual.norm() < 1e-7 ? std::optional(unknowns) : std::nullopt;
}

}  // namespace

std::optional<Place> locate(const ProblemPtr& problem, const Vector& guess, Condition condition, double target) {
  std::optional<Vector> found;
  if (target == 0 && condition.role == Role::margin && problem->kind() == SolutionKind::cycle)
    found = interpolate_zero(problem, guess, condition);
  if (!found) found = solve_for(problem, guess, condition, target);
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

std::optional<Place> start_curve(const Place& place, Condition condition, std::vector<double> marks,
                                 const Vector& direction) {
  const auto locus = std::make_shared<Locus>(place.problem, condition, 0, std::move(marks));
  const Vector start = locus->centre_on(place.unknowns, place.evaluation);
  if (direction.size() > 0) return correct(locus, start, direction);
  const std::optional<Place> upwards = correct(locus, start, Vector::Unit(start.size(), start.size() - 1));
  return upwards ? upwards : correct(locus, start, Vector::Unit(start.size(), start.size() - 2));
}

Place base_of(const Place& place) {
  const auto& locus = dynamic_cast<const Locus&>(*place.problem);
  const Vector unknowns = locus.own(place.unknowns);
  return {locus.base(), unknowns, locus.own(place.tangent), locus.base()->evaluate(unknowns, true).value(), {}};
}

}  // namespace regimap::continuation
