// The second integrator. It shares the formulas and the rules at an event with the first, and none of its numerics.
#include <boost/numeric/odeint/stepper/controlled_runge_kutta.hpp>
#include <boost/numeric/odeint/stepper/runge_kutta_dopri5.hpp>

#include "engine/integrators/dense_roots.hpp"
#include "engine/integrators/driver.hpp"
#include "engine/orbit/sides.hpp"
#include "engine/orbit/statistics.hpp"

namespace regimap {
namespace {

namespace odeint = boost::numeric::odeint;
using Vector = std::vector<double>;

/// Odeint's error checker, with a weight for each component. Its own would accept a NaN.
struct WeightedError {
  const Vector* weights = nullptr;

  template <class Algebra>
  double error(Algebra& /*algebra*/, const Vector& /*old*/, const Vector& /*rate*/, const Vector& errors,
               double /*dt*/) const {
    double worst = 0;
    for (std::size_t i = 0; i < errors.size(); ++i) {
      if (!std::isfinite(errors[i])) return 1e10;
      worst = std::max(worst, std::abs(errors[i]) * (*weights)[i]);
    }
    return worst;
  }
};

using Stepper = odeint::controlled_runge_kutta<odeint::runge_kutta_dopri5<Vector>, WeightedError>;

/// An orbit from one stop to the next. The guards are integrated beside the states, which makes steps resolve them.
class Stretch {
 public:
  /// `flow` gives the field, the guards' rates, then the guards.
  Stretch(const Tape& flow, Orbit& orbit, const Leg& leg)
      : flow_(flow),
        orbit_(orbit),
        leg_(leg),
        n_(orbit.system().states),
        guards_(orbit.system().guards),
        inputs_(orbit.inputs(), orbit.inputs() + orbit.system().inputs),
        outputs_(n_ + 2 * guards_),
        now_(n_ + guards_),
        rate_(now_),
        next_(now_),
        next_rate_(now_),
        between_(now_),
        weights_(now_),
        signs_(guards_ + 1),
        offsets_(signs_),
        stepper_(WeightedError{&weights_}) {
    orbit.probe();
    for (std::size_t g = 0; g < guards_; ++g) signs_[g] = orbit.orientation(g);
    signs_[guards_] = leg.section != nullptr ? leg.section_side : 0;
    for (std::size_t i = 0; i < n_; ++i) from_zero_ |= orbit.absent(i) || !has(orbit.system().species, i) ? only(i) : 0;
    dt_ = 1e-2;
    for (std::size_t i = 0; i < n_; ++i)
      if (!orbit.absent(i)) dt_ = std::min(dt_, 1e-2 * orbit.unit(i) / std::abs(orbit.field()[i]));
    dt_ = std::max(dt_, 1e-10 * std::max(std::abs(orbit.t()), 1e-6));
  }

  int run() {
    for (int steps = 0; steps < 1024 && orbit_.steps < leg_.last_step; ++steps)
      if (const int stop = step(); stop != kRunning) return stop;
    return kPaused;
  }

 private:
  void evaluate(const Vector& at, double t) {
    double* const state = inputs_.data() + orbit_.system().piecewise.parameter_count;
    std::copy_n(at.begin(), n_, state);
    state[n_] = t;
    flow_(inputs_.data(), outputs_.data());
  }

  /// Of the point last evaluated, which is `at`.
  Reading reading(std::size_t g, const Vector& at, double s) const {
    Reading result{s, g < guards_ ? outputs_[n_ + guards_ + g] : -leg_.section->offset,
                   g < guards_ ? outputs_[n_ + g] : 0};
    for (std::size_t i = 0; i < n_ && g == guards_; ++i) {
      result.value += leg_.section->normal[i] * at[i];
      result.rate += leg_.section->normal[i] * outputs_[i];
    }
    return {s, signs_[g] * result.value + offsets_[g], signs_[g] * result.rate};
  }

  /// The states, then the guards.
  void read_all(const Vector& at, double s, std::vector<Reading>& readings) {
    evaluate(at, t_ + s);
    readings.assign(n_ + guards_ + 1, {s, 1, 0});
    for (std::size_t i = 0; i < n_; ++i) readings[i] = {s, at[i], outputs_[i]};
    for (std::size_t g = 0; g <= guards_; ++g)
      if (signs_[g] != 0) readings[n_ + g] = reading(g, at, s);
  }

  const Vector& interpolate(double s) {
    stepper_.stepper().calc_state(s, between_, now_, rate_, 0.0, next_, next_rate_, h_);
    return between_;
  }

  bool is_leaving_zero(std::size_t i) const { return has(from_zero_, i) && (rate_[i] >= 0 || now_[i] <= 0); }

  void prepare() {
    t_ = orbit_.t();
    std::copy_n(orbit_.state(), n_, now_.begin());
    if (guards_ > 2) orbit_.probe();
    std::fill(offsets_.begin(), offsets_.end(), 0);
    read_all(now_, 0, start_);
    // The dense output is one order less accurate than the step.
    const double tolerance = std::max(0.1 * leg_.tolerance, 1e-15);
    for (std::size_t i = 0; i < n_; ++i) {
      rate_[i] = outputs_[i];
      // A species that has just left zero may grow as a high power of time, which no relative tolerance can follow.
      const double floor = is_leaving_zero(i) ? std::max(1e-30, dt_ * rate_[i]) : 0;
      const bool logarithmic = has(orbit_.system().logarithmic, i);
      weights_[i] = 1 / (tolerance * (logarithmic ? std::max(1.0, std::abs(now_[i])) : orbit_.unit(i) + floor));
    }
    for (std::size_t g = 0; g <= guards_; ++g) {
      if (signs_[g] == 0) continue;
      const double size = g < guards_ ? orbit_.guard_size(g) : 1 + std::abs(leg_.section->offset);
      offsets_[g] = 1e-14 * size + 1e-300 + std::max(-start_[n_ + g].value, 0.0);
      const auto species = g < orbit_.system().surfaces ? orbit_.system().piecewise.surfaces[g].floor_of : std::nullopt;
      if (species && is_leaving_zero(*species)) {
        offsets_[g] += 1e-29;
        weights_[*species] = 1 / (1 / weights_[*species] + 1e-15 * dt_ * orbit_.guard_rate_size(g));
      }
      start_[n_ + g].value += offsets_[g];
      if (g == guards_ || species) continue;
      rate_[n_ + g] = outputs_[n_ + g];
      weights_[n_ + g] = 1 / (100 * tolerance * (size + dt_ * std::abs(rate_[n_ + g]) + 1e-30));
    }
  }

  bool try_steps() {
    const auto system = [this](const Vector& at, Vector& rate, double s) {
      evaluate(at, t_ + s);
      for (std::size_t i = 0; i < rate.size(); ++i) rate[i] = i < n_ || signs_[i - n_] != 0 ? outputs_[i] : 0;
    };
    const double left = leg_.until - t_;
    for (dt_ = std::min(dt_, left); dt_ > 1e-15 * std::abs(t_) + 1e-100 || dt_ == left;) {
      h_ = 0;
      if (stepper_.try_step(system, now_, rate_, h_, next_, next_rate_, dt_) == odeint::success) return true;
    }
    return false;
  }

  /// Cuts the step at the first root of any guard, and says which that was.
  int locate() {
    if (std::all_of(signs_.begin(), signs_.end(), [](double sign) { return sign == 0; })) return kRunning;
    read_all(interpolate(h_ / 2), h_ / 2, middle_);
    int stop = kRunning;
    double earliest = kInfinity;
    for (std::size_t g = 0; g <= guards_; ++g) {
      if (signs_[g] == 0) continue;
      const auto guard = [&](double s) {
        evaluate(interpolate(s), t_ + s);
        return reading(g, between_, s).value;
      };
      auto root = first_root(start_[n_ + g], middle_[n_ + g], guard);
      if (!root) root = first_root(middle_[n_ + g], end_[n_ + g], guard);
      if (!root || *root >= earliest) continue;
      earliest = *root;
      stop = kGuard + static_cast<int>(g);
      orbit_.lingered = g < guards_ && start_[n_ + g].value < 1e-3 * orbit_.guard_size(g);
    }
    if (stop != kRunning) read_all(interpolate(earliest), earliest, end_);
    return stop;
  }

  int step() {
    ++orbit_.steps;
    prepare();
    if (!try_steps()) return kStalled;
    read_all(next_, h_, end_);
    int stop = locate();
    const double duration = end_[0].s;
    const bool arrived = duration >= leg_.until - t_;
    orbit_.t() = arrived ? leg_.until : t_ + duration;
    for (std::size_t i = 0; i < n_; ++i) {
      orbit_.state()[i] = end_[i].value;
      if (stop == kRunning && !has(orbit_.system().accumulators, i) && std::abs(orbit_.value(i)) > leg_.ceiling)
        stop = kCeiling;
    }
    if (leg_.observer != nullptr || leg_.statistics != nullptr) {
      Vector cubics(4 * end_.size());
      for (std::size_t k = 0; k < end_.size(); ++k) hermite_cubic(start_[k], end_[k], &cubics[4 * k]);
      const Piece piece{t_, duration, 3, cubics.data()};
      if (leg_.observer != nullptr) leg_.observer->step(orbit_, piece);
      if (leg_.statistics != nullptr) leg_.statistics->step(orbit_, piece);
    }
    if (orbit_.sliding() && stop == kRunning) hold_constraints(orbit_);
    return stop == kRunning && arrived ? kArrived : stop;
  }

  const Tape& flow_;
  Orbit& orbit_;
  const Leg& leg_;
  std::size_t n_, guards_;
  Vector inputs_, outputs_, now_, rate_, next_, next_rate_, between_, weights_, signs_, offsets_;
  std::vector<Reading> start_, middle_, end_;
  Stepper stepper_;
  States from_zero_ = 0;
  double t_ = 0, h_ = 0, dt_ = 0;
};

class OdeintDriver : public Driver {
 public:
  explicit OdeintDriver(const System& system) {
    for (const Motion& motion : system.motions) {
      std::vector<Expr> outputs = motion.field;
      for (const Expr rate : system.piecewise.rates(motion.guards, motion.field)) outputs.push_back(rate);
      outputs.insert(outputs.end(), motion.guards.begin(), motion.guards.end());
      flows_.emplace_back(outputs);
    }
  }

  bool run(std::size_t count, const Start& start, const std::atomic<bool>* cancel) const override {
    for (std::size_t cell = 0; cell < count; ++cell) {
      Request request;
      Task<bool> task = start(cell, request);
      for (task.start(); !task.done();) {
        if (cancel != nullptr && *cancel) return false;
        const int stop = Stretch(flows_[request.orbit->motion], *request.orbit, *request.leg).run();
        if (const auto halt = react(*request.orbit, *request.leg, stop)) request.answer(*halt);
      }
    }
    return true;
  }
  int steps_per_stride() const override { return 10; }
  std::string description() const override { return "Boost.Odeint dopri5, interpreted"; }

 private:
  std::vector<Tape> flows_;
};

}  // namespace

std::unique_ptr<Driver> make_odeint_driver(const System& system) { return std::make_unique<OdeintDriver>(system); }

}  // namespace regimap
