#include "engine/integrators/runge_kutta.hpp"

#include <boost/numeric/odeint/stepper/controlled_runge_kutta.hpp>
#include <boost/numeric/odeint/stepper/runge_kutta_dopri5.hpp>

#include "engine/integrators/dense_roots.hpp"
#include "engine/orbit/sides.hpp"
#include "engine/orbit/singular.hpp"
#include "engine/orbit/statistics.hpp"

namespace regimap {
namespace {

namespace odeint = boost::numeric::odeint;
using Vector = std::vector<double>;

constexpr double kLeast = std::numeric_limits<double>::min();

/// The dense output is one order less accurate than the step, and no step is more accurate than a few roundings.
constexpr double kShareOfTolerance = 0.1, kFinestTolerance = 1e-15;
/// Guards need only be resolved, so they may have this much more error.
constexpr double kGuardSlack = 100;
/// The first step changes no state by more than this many units. Where nothing moves yet, it takes the second share of
/// the leg or of the time so far; the controller makes up for a short one within a few steps.
constexpr double kFirstChange = 1e-2, kFirstShare = 1e-4;
/// A species may leave zero as a high power of time, which no relative tolerance can follow. Its first step is this
/// much shorter, and unchecked.
constexpr double kFirstStepFromZero = 1e-7;
/// Each refusal shortens a step fivefold, so these cover the range of a double.
constexpr int kMostRefusals = 400;
/// A burst is a run of steps too short for t to record. It is endless once it has this many, or has quickened while a
/// state rose or fell by e^kEndless.
constexpr int kLongestBurst = 30000;
constexpr double kEndless = 70;

/// The error that a component may have in a step: a fixed part, and a part in proportion to the step's length.
struct Allowance {
  double fixed = kInfinity, per_time = 0;

  bool checked() const { return fixed < kInfinity; }
};

/// Odeint's error checker, with an allowance for each component. Its own would accept a NaN.
struct WeightedError {
  const std::vector<Allowance>* allowances = nullptr;

  template <class Algebra>
  double error(Algebra& /*algebra*/, const Vector& /*old*/, const Vector& /*rate*/, const Vector& errors,
               double dt) const {
    double worst = 0;
    for (std::size_t i = 0; i < errors.size(); ++i) {
      if (!std::isfinite(errors[i])) return 1e10;
      const Allowance& allowed = (*allowances)[i];
      worst = std::max(worst, std::abs(errors[i]) / (allowed.fixed + dt * allowed.per_time + kLeast));
    }
    return worst;
  }
};

using Stepper = odeint::controlled_runge_kutta<odeint::runge_kutta_dopri5<Vector>, WeightedError>;

/// An orbit from one stop to the next. The guards are integrated beside the states, which makes steps resolve them; the
/// tangents come last.
class Stretch {
 public:
  Stretch(Orbit& orbit, const Leg& leg)
      : orbit_(orbit),
        system_(orbit.system()),
        leg_(leg),
        n_(system_.states),
        guards_(system_.guards),
        inputs_(system_.inputs + n_),
        outputs_(n_ + 2 * guards_),
        now_(n_ + guards_ + orbit.tangents.count() * n_),
        rate_(now_),
        next_(now_),
        next_rate_(now_),
        between_(now_),
        signs_(guards_ + 1),
        offsets_(signs_),
        allowances_(now_.size()),
        limits_(orbit.tapes().limits.outputs().size()),
        later_limits_(limits_),
        stepper_(WeightedError{&allowances_}) {
    orbit.probe();
    std::copy_n(orbit.inputs(), system_.inputs, inputs_.begin());
    for (std::size_t g = 0; g < guards_; ++g) signs_[g] = orbit.orientation(g);
    signs_[guards_] = leg.section != nullptr ? leg.section_side : 0;
    choose_first_step();
  }

  int run(std::int64_t steps) {
    for (const std::int64_t last = std::min(orbit_.steps + steps, leg_.last_step); orbit_.steps < last || burst_ > 0;)
      if (const int stop = step(); stop != kRunning) return stop;
    return kPaused;
  }

 private:
  std::optional<std::size_t> floor_of(std::size_t g) const {
    return g < system_.surfaces ? system_.piecewise.surfaces[g].floor_of : std::nullopt;
  }
  double* tangent(Vector& all, std::size_t k) const { return &all[n_ + guards_ + k * n_]; }

  void choose_first_step() {
    const double left = leg_.until - orbit_.t();
    dt_ = kFirstShare * std::min(left, orbit_.t() != 0 ? std::abs(orbit_.t()) : 1);
    for (std::size_t i = 0; i < n_; ++i) {
      const double time = kFirstChange * orbit_.unit(i) / std::abs(orbit_.field()[i]);
      if (!orbit_.absent(i) && time > 0) dt_ = std::min(dt_, time);
      if (orbit_.absent(i) && !has(system_.stretched, i)) from_zero_.insert(i);
    }
    // A leg may be all but endless. Any first step is safe that is short enough, whatever the unit of time.
    if (!from_zero_.empty()) dt_ = kFirstStepFromZero * std::min(dt_, std::max(std::abs(orbit_.t()), 1.0));
  }

  void place(const Vector& at, double t) { *std::copy_n(at.begin(), n_, &inputs_[system_.places.state]) = t; }

  void evaluate(const Vector& at, double t) {
    place(at, t);
    flow_or_limit(orbit_, inputs_.data(), outputs_.data());
  }

  /// At the point last evaluated. Where the field has no derivative, the tangents are left as they are.
  void vary(const Vector& at, Vector& rate) {
    for (std::size_t k = 0; k < orbit_.tangents.count(); ++k) {
      std::copy_n(&at[n_ + guards_ + k * n_], n_, &inputs_[system_.inputs]);
      orbit_.tapes().variation(inputs_.data(), tangent(rate, k));
      for (double& entry : std::span(tangent(rate, k), n_)) entry = std::isfinite(entry) ? entry : 0;
    }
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

  void weigh_states(double tolerance) {
    for (std::size_t i = 0; i < n_; ++i) {
      rate_[i] = outputs_[i];
      // A species with an inflow is accurate enough if it is so beside what one step brings.
      const double inflow = has(system_.species - system_.stretched, i) ? std::max(rate_[i], 0.0) : 0;
      const double size = has(system_.stretched, i) ? std::max(1.0, std::abs(now_[i])) : orbit_.unit(i);
      const bool unchecked = has(from_zero_, i) && now_[i] <= 0;
      allowances_[i] = unchecked ? Allowance() : Allowance{tolerance * size, tolerance * inflow};
    }
  }

  void weigh_tangents(double tolerance) {
    for (std::size_t k = 0; k < orbit_.tangents.count(); ++k) {
      std::copy_n(orbit_.tangents[k], n_, tangent(now_, k));
      double length = 0;
      for (std::size_t i = 0; i < n_; ++i) length = std::max(length, std::abs(orbit_.tangents[k][i]) / orbit_.unit(i));
      for (std::size_t i = 0; i < n_; ++i) {
        const double error = tolerance * length * orbit_.unit(i);
        allowances_[n_ + guards_ + k * n_ + i] = error > 0 && !orbit_.absent(i) ? Allowance{error} : Allowance();
      }
    }
    vary(now_, rate_);
  }

  double size_of_section() const {
    double size = std::abs(leg_.section->offset);
    for (std::size_t i = 0; i < n_; ++i) size += std::abs(leg_.section->normal[i]) * orbit_.unit(i);
    return size;
  }

  void weigh_guard(std::size_t g, double tolerance) {
    const double size = g < guards_ ? orbit_.guard_size(g) : size_of_section();
    offsets_[g] = kOvershoot / 2 * size + kLeast + std::max(-start_[n_ + g].value, 0.0);
    if (const auto species = floor_of(g)) {
      // As a species leaves zero at a tangent, its rate is little more than the rounding of its terms.
      if (has(from_zero_, *species) && rate_[*species] >= 0)
        allowances_[*species].per_time += kFinestTolerance * orbit_.guard_rate_size(g);
      if (!allowances_[*species].checked()) offsets_[g] = std::numeric_limits<double>::max();
    } else if (g < guards_) {
      rate_[n_ + g] = outputs_[n_ + g];
      allowances_[n_ + g] = {kGuardSlack * tolerance * size, kGuardSlack * tolerance * std::abs(rate_[n_ + g])};
    }
    start_[n_ + g].value += offsets_[g];
  }

  void prepare() {
    t_ = orbit_.t();
    std::copy_n(orbit_.state(), n_, now_.begin());
    if (system_.surfaces > 0) orbit_.probe();
    std::fill(offsets_.begin(), offsets_.end(), 0);
    read_all(now_, 0, start_);
    const double tolerance = std::max(kShareOfTolerance * leg_.tolerance, kFinestTolerance);
    weigh_states(tolerance);
    weigh_tangents(tolerance);
    for (std::size_t g = 0; g <= guards_; ++g)
      if (signs_[g] != 0) weigh_guard(g, tolerance);
    orbit_.tapes().limits(inputs_.data(), limits_.data());
    for (std::size_t k = 0; k < limits_.size(); k += 4)
      if (const double time = limits_[k + 3] / (limits_[k + 2] * limits_[k + 1]); time > 0) dt_ = std::min(dt_, time);
  }

  /// The step was chosen by the limits' rates at its start, which may since have grown.
  bool breaks_a_limit(const Vector& at, double s) {
    place(at, t_ + s);
    orbit_.tapes().limits(inputs_.data(), later_limits_.data());
    for (std::size_t k = 0; k < limits_.size(); k += 4)
      if (limits_[k + 3] > 0 && limits_[k + 2] * (later_limits_[k] - limits_[k]) > 1.5 * limits_[k + 3]) return true;
    return false;
  }

  bool try_steps() {
    const auto system = [this](const Vector& at, Vector& rate, double s) {
      evaluate(at, t_ + s);
      for (std::size_t i = 0; i < n_ + guards_; ++i) rate[i] = i < n_ || allowances_[i].checked() ? outputs_[i] : 0;
      vary(at, rate);
    };
    dt_ = std::min(dt_, leg_.until - t_);
    for (int refusals = 0; refusals < kMostRefusals && dt_ > 0; ++refusals) {
      h_ = 0;
      if (stepper_.try_step(system, now_, rate_, h_, next_, next_rate_, dt_) != odeint::success) continue;
      if (limits_.empty() || !(breaks_a_limit(next_, h_) || breaks_a_limit(interpolate(h_ / 2), h_ / 2))) return true;
      dt_ = h_ / 4;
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
      orbit_.lingered = g < guards_ && start_[n_ + g].value < kLingering * orbit_.guard_size(g);
    }
    if (stop != kRunning) read_all(interpolate(earliest), earliest, end_);
    return stop;
  }

  double log_size(std::size_t i) const {
    return has(system_.stretched, i) ? orbit_.state()[i] : std::log(std::abs(orbit_.state()[i]));
  }

  /// Counts a step, unless it is part of a burst; says whether that is endless.
  int count_step(double duration) {
    if (duration > kTimeResolution * std::abs(t_) || dt_ > kTimeResolution * std::abs(t_)) {
      ++orbit_.steps;
      burst_ = 0;
      return kRunning;
    }
    if (burst_++ == 0) {
      burst_sizes_.clear();
      for (std::size_t i = 0; i < n_; ++i) burst_sizes_.push_back(log_size(i));
      burst_step_ = duration;
    }
    if (duration >= burst_step_) return burst_ > kLongestBurst ? kStalled : kRunning;
    for (std::size_t i = 0; i < n_; ++i) {
      const double change = log_size(i) - burst_sizes_[i];
      // A species that comes back from a deep trough is not blowing up.
      if (change > 0 && has(system_.logarithmic, i) && log_size(i) < kEndless) continue;
      if (std::isfinite(change) && std::abs(change) > kEndless)
        return change > 0 && !has(system_.logits, i) ? kCeiling : kStalled;
    }
    return burst_ > kLongestBurst || std::equal(orbit_.state(), orbit_.state() + n_, now_.begin()) ? kStalled
                                                                                                   : kRunning;
  }

  /// Returns whether a state has passed the ceiling.
  bool move_to(const Vector& at) {
    bool beyond = false;
    for (std::size_t i = 0; i < n_; ++i) {
      // The integrator's error may leave an unchecked species, or a tank that has run dry, a little below zero.
      const bool dry = at[i] < 0 && (!allowances_[i].checked() ||
                                     (end_[i].rate == 0 && now_[i] > 0 && -at[i] < kNearSurface * orbit_.scale(i)));
      orbit_.state()[i] = dry && !has(system_.stretched, i) ? 0 : at[i];
      beyond = beyond || (!has(system_.accumulators, i) && std::abs(orbit_.value(i)) > leg_.ceiling);
    }
    for (std::size_t k = 0; k < orbit_.tangents.count(); ++k)
      std::copy_n(&at[n_ + guards_ + k * n_], n_, orbit_.tangents[k]);
    return beyond;
  }

  void report(double duration) {
    Vector cubics(4 * end_.size());
    for (std::size_t k = 0; k < end_.size(); ++k) hermite_cubic(start_[k], end_[k], &cubics[4 * k]);
    const Piece piece{t_, duration, 3, cubics.data()};
    if (leg_.observer != nullptr) leg_.observer->step(orbit_, piece);
    if (leg_.statistics != nullptr) leg_.statistics->step(orbit_, piece);
  }

  int step() {
    prepare();
    if (!try_steps()) return kStalled;
    read_all(next_, h_, end_);
    int stop = locate();
    const double duration = end_[0].s;
    const bool arrived = duration >= leg_.until - t_;
    orbit_.t() = arrived ? leg_.until : t_ + duration;
    if (move_to(stop == kRunning ? next_ : between_) && stop == kRunning) stop = kCeiling;
    if (leg_.observer != nullptr || leg_.statistics != nullptr) report(duration);
    if (orbit_.sliding() && stop == kRunning) hold_constraints(orbit_);
    const int endless = count_step(duration);
    return stop != kRunning ? stop : arrived ? kArrived : endless;
  }

  Orbit& orbit_;
  const System& system_;
  const Leg& leg_;
  std::size_t n_, guards_;
  Vector inputs_, outputs_, now_, rate_, next_, next_rate_, between_, signs_, offsets_;
  std::vector<Allowance> allowances_;
  Vector limits_, later_limits_;  ///< as MotionTapes::limits gives them
  std::vector<Reading> start_, middle_, end_;
  Stepper stepper_;
  States from_zero_;
  double t_ = 0, h_ = 0, dt_ = 0;
  int burst_ = 0;          ///< its steps so far
  double burst_step_ = 0;  ///< the first of them
  Vector burst_sizes_;     ///< the logarithms of the states after that
};

}  // namespace

int runge_kutta_steps(Orbit& orbit, const Leg& leg, std::int64_t steps) { return Stretch(orbit, leg).run(steps); }

}  // namespace regimap
