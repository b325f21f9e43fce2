#include "analysis/classify/slow_drift.hpp"

#include "analysis/classify/local_field.hpp"
#include "analysis/classify/rest.hpp"

namespace regimap {
namespace {

/// The path only has to lead to the right rest point, which is then confirmed on its own.
constexpr double kPathTolerance = 3e-4;
constexpr int kMostSteps = 3000;

States moving_states(const Orbit& orbit) {
  States states = 0;
  for (std::size_t i = 0; i < orbit.system().states; ++i)
    if (!orbit.absent(i) || (!has(orbit.system().logarithmic, i) && orbit.field()[i] != 0)) states |= only(i);
  return states;
}

/// The L-stable Rosenbrock method ROS2 of Verwer and others (1999). Odeint's does not compile as C++20.
class Drift {
 public:
  explicit Drift(const Orbit& orbit) : orbit_(orbit), states_(moving_states(orbit)), now_(orbit) {
    h_ = 1 / std::max({now_.jacobian(states_).norm(), largest(now_.rates(states_)), 1e-12});
  }

  const double* point() const { return now_.point(); }
  bool blocked() const { return refusals_ > 40; }

  bool step() {
    const SmallMatrix jacobian = now_.jacobian(states_);
    const auto solve = [&](Numbers rates) {
      SmallMatrix matrix = jacobian;
      const double shift = 1 / (1.7071067811865475 * h_);
      matrix.add_to_diagonal(-shift);
      for (double& rate : rates) rate *= -shift;
      if (!solve_linear(matrix, rates)) rates = Numbers(rates.size(), kNaN);
      return rates;
    };
    const Numbers first = solve(now_.rates(states_));
    Numbers second = moved(first, first).rates(states_);
    for (std::size_t k = 0; k < first.size(); ++k) second[k] -= 2 * first[k];
    second = solve(second);
    Numbers mean = first, error = first;
    for_each_state(states_, [&](std::size_t i, std::size_t k) {
      mean[k] = 2 * first[k] + second[k];
      error[k] = 0.5 * h_ * (first[k] + second[k]) /
                 (has(orbit_.system().logarithmic, i) ? 1 + 0.1 * std::abs(point()[i]) : 1);
    });
    LocalField next = moved(first, mean);
    const double excess = largest(error) / kPathTolerance;
    if (!(excess <= 1) || ((taken_ % 4 == 0 || refusals_ > 0) && hides_growth(jacobian)) || !keeps_clear(next)) {
      h_ *= 0.3;
      ++refusals_;
      return false;
    }
    ++taken_;
    now_ = next;
    now_.rescale();
    h_ *= std::min(3.0, 0.9 / std::sqrt(excess));
    refusals_ = std::max(refusals_ - 0.25, 0.0);
    return true;
  }

 private:
  /// One step on, at the mean of two rates.
  LocalField moved(const Numbers& a, const Numbers& b) const {
    LocalField next = now_;
    for_each_state(states_,
                   [&](std::size_t i, std::size_t k) { next.point()[i] += 0.5 * h_ * (a[k] + b[k]) * now_.unit(i); });
    next.point()[orbit_.system().states] += h_;
    next.evaluate();
    return next;
  }

  /// A long implicit step damps even a mode that really grows.
  bool hides_growth(SmallMatrix jacobian) const {
    jacobian.add_to_diagonal(-0.3 / h_ - 1e-10 * jacobian.norm());
    SmallMatrix lyapunov;
    return !solve_lyapunov(jacobian, lyapunov);
  }

  bool keeps_clear(const LocalField& next) const {
    for (std::size_t g = 0; g < orbit_.system().guards; ++g) {
      const double sign = orbit_.orientation(g);
      if (sign != 0 && !(sign * next.guard(g) >= 0.5 * sign * now_.guard(g))) return false;
    }
    return true;
  }

  const Orbit& orbit_;
  States states_;
  LocalField now_;
  double h_ = 0, refusals_ = 0;
  int taken_ = 0;
};

}  // namespace

bool is_stiff(const Orbit& orbit, double step_length) {
  const LocalField field(orbit);
  const States states = moving_states(orbit) & ~orbit.system().accumulators;
  double speed = 0;
  for_each_state(states, [&](std::size_t i, std::size_t) {
    const double rarity = has(orbit.system().logarithmic, i) ? std::max(1.0, -orbit.state()[i]) : 1;
    speed = std::max(speed, std::abs(field.rate(i)) / (field.unit(i) * rarity));
  });
  return step_length * field.jacobian(states).norm() > 1.5 && step_length * speed < 0.02;
}

Finding follow_slow_drift(const Orbit& orbit, double ceiling) {
  const System& system = orbit.system();
  Finding finding;
  if (!is_autonomous(orbit)) return finding;
  Drift drift(orbit);
  Orbit ahead = orbit;
  for (int step = 0; step < kMostSteps && !drift.blocked(); ++step) {
    if (!drift.step() || step % 8 != 0) continue;
    std::copy_n(drift.point(), system.states + 1, ahead.state());
    if (RestReport rest = test_rest(ahead, 1e-7); rest.finding) {
      // At its very threshold a species falls ever more slowly, but to zero.
      for_each_state(rest.marginal, [&](std::size_t i, std::size_t) {
        if (ahead.value(i) < 1e-2 * orbit.value(i)) rest.finding.vanishing |= only(i);
        if (has(rest.finding.vanishing, i)) rest.finding.mean[i] = 0;
      });
      return rest.repulsion == 0 && (rest.marginal & ~rest.finding.vanishing) == 0 ? rest.finding : finding;
    }
    for (std::size_t i = 0; i < system.states; ++i)
      if (!has(system.accumulators, i) && std::abs(ahead.value(i)) > ceiling) return describe_escape(ahead);
  }
  return finding;
}

}  // namespace regimap
