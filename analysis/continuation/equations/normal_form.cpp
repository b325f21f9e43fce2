#include "analysis/continuation/equations/normal_form.hpp"

#include "engine/formula/calculus.hpp"

namespace regimap::continuation {
namespace {

using ComplexVector = Eigen::VectorXcd;

/// The Taylor expansion of a region's field about a point, in the given coordinates, as exact multilinear forms.
class Expansion {
 public:
  Expansion(const Region& region, Vector point, const std::vector<Index>& live)
      : point_(std::move(point)), size_(std::ssize(live)), forms_(region.derivatives) {
    std::vector<Expr> form;
    form.reserve(live.size());
    for (const Index state : live) form.push_back(region.field.formulas()[state]);
    for (auto order = std::ssize(forms_); order < 3; ++order) {
      std::unordered_map<std::size_t, Expr> direction;
      for (Index i = 0; i < size_; ++i)
        direction.emplace(live[i], form[0].graph->input(point_.size() + order * size_ + i));
      form = rates_along(form, direction);
      region.derivatives.emplace_back(form);
    }
  }

  /// The second or third derivative along complex directions, as a sum over their real and imaginary parts.
  ComplexVector operator()(const std::vector<ComplexVector>& directions) const {
    ComplexVector sum = ComplexVector::Zero(size_);
    std::vector<double> inputs(point_.begin(), point_.end()), values(size_);
    for (unsigned parts = 0; parts < 1U << directions.size(); ++parts) {
      inputs.resize(point_.size());
      Complex factor = 1;
      for (std::size_t which = 0; which < directions.size(); ++which) {
        const bool imaginary = ((parts >> which) & 1U) != 0;
        if (imaginary) factor *= Complex(0, 1);
        for (const Complex entry : directions[which]) inputs.push_back(imaginary ? entry.imag() : entry.real());
      }
      forms_[directions.size() - 1](inputs.data(), values.data());
      for (Index i = 0; i < size_; ++i) sum[i] += factor * values[i];
    }
    return sum;
  }

 private:
  Vector point_;
  Index size_;
  const std::vector<Tape>& forms_;
};

}  // namespace

HopfForm hopf_form(const Rest& rest, const Vector& unknowns, double frequency) {
  Regime regime = rest.region().regime;
  std::replace(regime.charts.begin(), regime.charts.end(), Chart::per_capita, Chart::plain);
  const Region& region = rest.atlas().region(regime);
  Vector point = rest.point(unknowns);
  // Sliding that is drawn back to its surface has its centre manifold there, so the same formula serves.
  point[rest.atlas().pull()] = frequency;
  const Expansion field(region, point, rest.live());
  const Matrix a = pick(region.field.linearise(point).jacobian, rest.live(), rest.live());
  const Complex root(0, frequency);
  const ComplexVector q = eigenvector(a, root), p = eigenvector(a.transpose(), -root), conjugate = q.conjugate();
  const ComplexVector shift = solve_shifted(a, 0, field({q, conjugate}));
  const ComplexVector overtone = solve_shifted(a, 2.0 * root, field({q, q}));
  const Complex norm = 2 * frequency * p.dot(q);
  const Complex terms[] = {p.dot(field({q, q, conjugate})) / norm, -2.0 * p.dot(field({q, shift})) / norm,
                           -p.dot(field({conjugate, overtone})) / norm};
  const double sum = (terms[0] + terms[1] + terms[2]).real();
  const double size = std::abs(terms[0]) + std::abs(terms[1]) + std::abs(terms[2]);
  return {q, sum, size > 0 ? sum / size : size};
}

}  // namespace regimap::continuation
