#include "analysis/continuation/flow.hpp"

#include "analysis/continuation/stepper.hpp"

namespace regimap::continuation {
namespace {

using Values = Stepper::Values;

/// Errors of one step by the seventh-order estimate; the eighth-order result that is kept is some ten times better.
constexpr double kStateTolerance = 1e-11, kSensitivityTolerance = 5e-10;
constexpr int kMaxSteps = 20000;
/// The error estimate is blind to guards.
constexpr double kLeastStepsPerLap = 24;

/// The coordinates and t, followed row by row by their derivatives with respect to `inputs`, and last by the
/// integral of the divergence.
class Variational {
 public:
  Variational(const Region& region, Vector point, const std::vector<Index>& inputs)
      : field_(region.field), point_(std::move(point)), rows_(field_.size()), columns_(std::ssize(inputs)) {
    if (inputs.empty()) return;
    jet_.resize(rows_ + field_.entries().size());
    column_of_.assign(point_.size(), -1);
    for (Index column = 0; column < columns_; ++column) column_of_[inputs[column]] = column;
  }

  Values start() const {
    Values values(rows_ * (1 + columns_) + 1);
    std::copy_n(point_.data(), rows_, values.begin());
    for (Index row = 0; row < rows_ && columns_ > 0; ++row)
      if (column_of_[row] >= 0) values[rows_ + row * columns_ + column_of_[row]] = 1;
    return values;
  }

  void operator()(const Values& values, Values& rates) {
    std::copy_n(values.begin(), rows_, point_.data());
    rates.back() = 0;
    if (columns_ == 0) return field_.values()(point_.data(), rates.data());
    field_.jet()(point_.data(), jet_.data());
    std::fill(std::copy_n(jet_.begin(), rows_, rates.begin()), rates.end(), 0.0);
    const double* slope = jet_.data() + rows_;
    for (const Smooth::Entry& entry : field_.entries()) {
      double* const row = rates.data() + rows_ + entry.row * columns_;
      const double factor = *slope++;
      if (entry.column == entry.row && column_of_[entry.row] >= 0) rates.back() += factor;
      if (entry.column < rows_) {
        const double* const source = values.data() + rows_ + entry.column * columns_;
        for (Index column = 0; column < columns_; ++column) row[column] += factor * source[column];
      } else if (column_of_[entry.column] >= 0 && !std::isnan(factor)) {
        row[column_of_[entry.column]] += factor;
      }
    }
  }

  Vector point(const Values& values) {
    std::copy_n(values.begin(), rows_, point_.data());
    return point_;
  }

  double sensitivity(const Values& values, Index row, Index column) const {
    return values[rows_ + row * columns_ + column];
  }

  /// As a share of what is tolerated; NaN if the step went astray.
  double error(const Values& values, const Values& errors, const Vector& scale,
               const std::vector<Index>& inputs) const {
    double worst = 0, sum = 0;
    for (Index row = 0; row < rows_; ++row) {
      worst = std::max(worst, std::abs(errors[row]) / (kStateTolerance * scale[row] + 1e-15 * std::abs(values[row])));
      sum += values[row] + errors[row];
    }
    for (Index column = 0; column < columns_; ++column) {
      double size = 1 / scale[inputs[column]], miss = 0;
      for (Index row = 0; row < rows_; ++row) {
        size = std::max(size, std::abs(sensitivity(values, row, column)) / scale[row]);
        miss = std::max(miss, std::abs(sensitivity(errors, row, column)) / scale[row]);
      }
      worst = std::max(worst, miss / (kSensitivityTolerance * size));
    }
    return std::isfinite(sum) ? worst : kNaN;
  }

  /// The product of two opposite entries does not depend on the units of the states.
  double stretching(const Values& values, const std::vector<Index>& inputs) const {
    double most = 0;
    for (Index i = 0; i < columns_ && inputs[i] < rows_; ++i)
      for (Index j = 0; j <= i; ++j)
        most = std::max(most, std::abs(sensitivity(values, inputs[i], j) * sensitivity(values, inputs[j], i)));
    return std::sqrt(most);
  }

 private:
  const Smooth& field_;
  Vector point_;
  Index rows_, columns_;
  Values jet_;
  std::vector<Index> column_of_;
};

}  // namespace

Flight fly(const System& system, const Region& region, const Vector& start, double duration, double lap_time,
           const std::vector<Index>& inputs) {
  Variational equations(region, start, inputs);
  Values values = equations.start(), next(values.size()), errors(values.size());
  Vector scale = system.scale(start, region.regime.charts);
  const double longest = std::min(lap_time, system.forced() ? scale[system.time()] : lap_time) / kLeastStepsPerLap;
  Stepper stepper;
  Flight flight;
  flight.points.push_back(start);
  double left = std::abs(duration), length = longest / 2;
  for (int attempt = 0; left > 0; ++attempt) {
    if (attempt == kMaxSteps || !(length > 1e-13 * longest)) return flight;
    length = std::min(length, left);
    stepper.step(equations, values, std::copysign(length, duration), next, errors);
    const double error = equations.error(next, errors, scale, inputs);
    if (error <= 1) {
      values.swap(next);
      left -= length;
      flight.points.push_back(equations.point(values));
      flight.steps.push_back(std::copysign(length, duration));
      flight.stretching = std::max(flight.stretching, equations.stretching(values, inputs));
      for (Index i = 0; i < system.states(); ++i)
        if (region.regime.charts[i] == Chart::plain) scale[i] = std::max(scale[i], std::abs(values[i]));
    }
    const double change = std::isnan(error) ? 0.2 : std::clamp(0.85 * std::pow(error, -1.0 / 8), 0.2, 4.0);
    length = std::min(longest, length * change);
  }
  flight.complete = true;
  flight.expansion = values.back();
  flight.sensitivity.resize(region.field.size(), std::ssize(inputs));
  for (Index row = 0; row < flight.sensitivity.rows(); ++row)
    for (Index column = 0; column < flight.sensitivity.cols(); ++column)
      flight.sensitivity(row, column) = equations.sensitivity(values, row, column);
  return flight;
}

Lookout::Lookout(const System& system, const Region& region, const Flight& flight)
    : region_(region),
      flight_(flight),
      count_(region.margins.size() + system.states()),
      readings_(2 * count_, std::ssize(flight.points)) {
  for (Index i = 0; i < readings_.cols(); ++i) region.watch(flight.points[i].data(), readings_.col(i).data());
}

Vector Lookout::point_at(Index step, double time) const {
  Variational equations(region_, flight_.points[step], {});
  const Values values = equations.start();
  Values next(values.size()), errors(values.size());
  thread_local Stepper stepper;
  stepper.step(equations, values, time, next, errors);
  return equations.point(next);
}

double Lookout::value_at(Index step, double time, Index quantity) const {
  Vector reading(2 * count_);
  region_.watch(point_at(step, time).data(), reading.data());
  return reading[quantity];
}

double Lookout::turning_time(Index step, Index quantity) const {
  const double length = flight_.steps[step];
  // The value at a turning point is wrong by only the square of the error in its time.
  return find_root([&](double time) { return value_at(step, time, count_ + quantity); }, 0, length,
                   rate(step, quantity), rate(step + 1, quantity), 1e-7 * length);
}

}  // namespace regimap::continuation
