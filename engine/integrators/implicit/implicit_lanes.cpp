#include "engine/integrators/implicit/implicit_lanes.hpp"

#include <algorithm>

#include "engine/integrators/implicit/collocation.hpp"
#include "engine/integrators/implicit/dense_output.hpp"
#include "engine/orbit/constraints.hpp"
#include "engine/orbit/statistics.hpp"
#include "engine/orbit/thresholds.hpp"
#include "engine/orbit/trough.hpp"

namespace regimap {
namespace {

using radau::Course;
using radau::kLanes;
using radau::kStages;

/// The next step is this share of the one whose error would just be tolerated, within these factors of the last.
constexpr double kSafety = 0.8, kLeastFactor = 0.05, kMostFactor = 5;
/// If Newton's method has failed, the step shrinks by this factor; if it took more rounds than this, it does not grow.
constexpr double kAfterFailure = 0.3;
constexpr int kSlowIterations = 8;
/// Relative to the time. Shorter steps are left to the Taylor method, which knows what to do at singular points.
constexpr double kShortestStep = 1e-14;
/// At rest steps grow without end. The powers of this one are still within the range of doubles.
constexpr double kLongestStep = 1e40;
/// A guard must fall this far below zero, relative to its terms, so that rounding cannot end a step that starts on it.
constexpr double kBand = 1e-14;
/// Between returns to the driver, which may have been cancelled.
constexpr int kMostAttempts = 16;

/// One orbit in its lane, from one stop to the next.
class Rider {
 public:
  Rider(Request& request, int lane, radau::Collocation& lanes, const StiffEquations& equations)
      : orbit_(*request.orbit), leg_(*request.leg), lane_(lane), lanes_(lanes), equations_(equations) {
    last_step_ = orbit_.steps + std::min(leg_.last_step - orbit_.steps, safe_steps(orbit_));
    if (orbit_.steps >= orbit_.stiffness.next_review) limit_implicit_step(orbit_, equations);
    orbit_.probe();
    signs_ = Numbers(equations.guards.size());
    for (std::size_t k = 0; k < signs_.size(); ++k) signs_[k] = orbit_.orientation(equations.guards[k]);
    lanes.enter(lane, orbit_, leg_.tolerance);
  }

  void aim() {
    step_ = std::min(orbit_.stiffness.step, leg_.until - orbit_.t());
    lanes_.aim(lane_, orbit_, step_, smooth_);
  }

  /// Takes the step that was attempted, or chooses a shorter one. Returns a Stop.
  int conclude() {
    Stiffness& stiffness = orbit_.stiffness;
    double error = kInfinity;
    if (std::isfinite(lanes_.error(lane_))) error = std::max(gauge_error(), lanes_.error(lane_));
    // The error goes as the eighth power of the step.
    const double factor = kSafety / std::sqrt(std::sqrt(std::sqrt(error)));
    smooth_ = error < 1;
    if (!smooth_) {
      stiffness.step = step_ * (std::isfinite(error) ? std::max(factor, kLeastFactor) : kAfterFailure);
      rejected_ = true;
      if (stiffness.step > kShortestStep * std::abs(orbit_.t()) && stiffness.step * stiffness.fastest > 1)
        return kRunning;
      make_explicit(orbit_);
      return kPaused;
    }
    const bool held = std::exchange(rejected_, false) || lanes_.iterations(lane_) > kSlowIterations;
    // A step that the end of the leg has cut short says nothing against a longer one.
    if (step_ == stiffness.step)
      stiffness.step =
          std::min({step_ * std::min(factor, held ? 1 : kMostFactor), stiffness.longest_step, kLongestStep});
    const int stop = advance();
    // An event may bring a mode that grows.
    if (stop >= kGuard) stiffness.next_review = orbit_.steps;
    if (stop >= kCeiling) return stop;
    review_implicit(orbit_, equations_);
    return stop == kRunning && (orbit_.steps >= last_step_ || !stiffness.implicit) ? kPaused : stop;
  }

 private:
  std::size_t states() const { return orbit_.system().states; }
  Course state(std::size_t i) const { return {orbit_.state()[i], lanes_.changes(lane_, i)}; }

  Course gauge(std::size_t which, double sign) const {
    Course course{sign * lanes_.at_start(lane_, which)};
    for (int node = 0; node < kStages; ++node)
      course.changes[node] = sign * lanes_.gauge(lane_, which, node) - course.start;
    return course;
  }
  /// A guard's size, or a limit's allowance.
  double scale_of(std::size_t which) const { return lanes_.at_start(lane_, equations_.gauges() + which); }

  Course section() const {
    Course course{leg_.section_side * leg_.section->height(orbit_)};
    for (std::size_t i = 0; i < states(); ++i) {
      const double weight = leg_.section_side * leg_.section->normal[i];
      if (weight == 0) continue;
      const radau::Row changes = lanes_.changes(lane_, i);
      for (int node = 0; node < kStages; ++node) course.changes[node] += weight * changes[node];
    }
    return course;
  }

  /// Large terms that cancel, such as a late time in a sine, excuse only their rounding errors.
  double allowed_error(const Course& guard, double size) const {
    double reach = 0;
    for (const double change : guard.changes) reach = std::max(reach, std::abs(guard.start) + std::abs(change));
    return leg_.tolerance * reach + kBand * (size + reach);
  }

  /// A step must resolve the guards as it does the states, and keep to the motion's limits.
  double gauge_error() const {
    double error = 0;
    for (std::size_t k = 0; k < signs_.size(); ++k) {
      if (signs_[k] == 0) continue;
      const Course guard = gauge(k, 1);
      const double miss =
          lanes_.gauge(lane_, k, kStages) - guard.start - radau::dot(radau::kValueAtTest, guard.changes);
      if (std::isnan(miss)) return kInfinity;
      if (miss != 0) error = std::max(error, std::abs(miss) / allowed_error(guard, scale_of(k)));
    }
    for (std::size_t k = signs_.size(); k < equations_.gauges(); ++k) {
      const Course limited = gauge(k, lanes_.at_start(lane_, 2 * equations_.gauges() + k - signs_.size()));
      const double share = *std::max_element(limited.changes.begin(), limited.changes.end()) / scale_of(k);
      const double fourth = (share * share) * (share * share);
      if (share > 0) error = std::max(error, fourth * fourth);
    }
    return error;
  }

  /// Brings `end` forward if the guard falls below zero before it.
  bool cuts(Course guard, double size, double& end) {
    // One that starts at zero, as after a tangency, may seem to dip by as much as the polynomial's error.
    const double error = allowed_error(guard, size), start = guard.start;
    guard.start = start > error ? start + kBand * size : std::max(start, 0.0) + error + 1e-300;
    const std::optional<double> root = guard.first_zero();
    if (!root || *root > end) return false;
    end = *root;
    orbit_.lingered = start < kLingering * size;
    return true;
  }

  int find_event(double& end) {
    int stop = kRunning;
    for (std::size_t k = 0; k < signs_.size(); ++k)
      if (signs_[k] != 0 && cuts(gauge(k, signs_[k]), scale_of(k), end))
        stop = kGuard + static_cast<int>(equations_.guards[k]);
    if (leg_.section == nullptr) return stop;
    double size = std::abs(leg_.section->offset);
    for (std::size_t i = 0; i < states(); ++i)
      if (leg_.section->normal[i] != 0) size += std::abs(leg_.section->normal[i]) * orbit_.unit(i);
    return cuts(section(), size, end) ? kGuard + static_cast<int>(orbit_.system().guards) : stop;
  }

  /// The series of a Piece; the orbit must still be at the start of the step.
  Numbers series() const {
    constexpr std::size_t kTerms = kStages + 1;
    Numbers all((states() + orbit_.system().guards + 1) * kTerms);
    const auto write = [&](std::size_t index, const Course& course) {
      double power = 1;
      double* next = &all[index * kTerms];
      for (const double coefficient : course.polynomial()) *next++ = coefficient / std::exchange(power, power * step_);
    };
    for (std::size_t i = 0; i < states(); ++i) write(i, state(i));
    for (std::size_t k = 0; k < signs_.size(); ++k)
      if (signs_[k] != 0) write(states() + equations_.guards[k], gauge(k, signs_[k]));
    return all;
  }

  int advance() {
    double end = 1;
    int stop = find_event(end);
    const bool watched = leg_.observer != nullptr || leg_.statistics != nullptr;
    const Numbers coefficients = watched ? series() : Numbers();
    const Piece piece{orbit_.t(), end * step_, kStages, coefficients.data()};

    const radau::Row weights = end < 1 ? radau::taylor_weights(end, 0) : radau::Row{};
    for (std::size_t v = 0, entry = 0; v <= orbit_.tangents.count(); ++v) {
      double* const values = v == 0 ? orbit_.state() : orbit_.tangents[v - 1];
      for (std::size_t i = 0; i < states(); ++i, ++entry) {
        const radau::Row changes = lanes_.changes(lane_, entry);
        values[i] += end < 1 ? radau::dot(weights, changes) : changes.back();
      }
    }
    const bool arrived = piece.duration >= leg_.until - orbit_.t();
    orbit_.t() = arrived ? leg_.until : orbit_.t() + piece.duration;
    ++orbit_.steps;
    if (leg_.observer != nullptr) leg_.observer->step(orbit_, piece);
    if (leg_.statistics != nullptr) leg_.statistics->step(orbit_, piece);
    if (stop != kRunning) return stop;
    if (orbit_.sliding()) hold_constraints(orbit_);
    return is_past_ceiling() ? kCeiling : arrived ? kArrived : kRunning;
  }

  bool is_past_ceiling() const {
    const System& system = orbit_.system();
    for (std::size_t i = 0; i < states(); ++i) {
      const double working = orbit_.state()[i];
      const bool past = has(system.logarithmic, i) ? working > log_ceiling_ : std::abs(working) > leg_.ceiling;
      if (past && !has(system.accumulators | system.logits, i)) return true;
    }
    return false;
  }

  Orbit& orbit_;
  const Leg& leg_;
  int lane_;
  radau::Collocation& lanes_;
  const StiffEquations& equations_;
  Numbers signs_;  ///< of the guards among the gauges
  std::int64_t last_step_ = 0;
  double step_ = 0, log_ceiling_ = std::log(leg_.ceiling);
  bool smooth_ = false, rejected_ = false;
};

}  // namespace

/// The lanes of one motion. An orbit keeps its lane until it stops, so where it is never shows in its numbers.
class ImplicitLanes::Block {
 public:
  Block(const ImplicitMethod& method, std::size_t motion)
      : equations_(method.equations(motion)), lanes_(method.system(), equations_) {}

  int load() const { return load_; }
  void admit(Request& request, void* owner) {
    queue_.emplace_back(&request, owner);
    ++load_;
  }

  void step(std::vector<Stopped>& stopped) {
    for (int lane = 0; lane < kLanes && !queue_.empty(); ++lane) {
      if (riders_[lane]) continue;
      riders_[lane].emplace(*queue_.back().first, lane, lanes_, equations_);
      owners_[lane] = queue_.back().second;
      queue_.pop_back();
    }
    for (int attempt = 0; attempt < kMostAttempts && stopped.empty(); ++attempt) {
      for (std::optional<Rider>& rider : riders_)
        if (rider) rider->aim();
      lanes_.attempt();
      for (int lane = 0; lane < kLanes; ++lane) {
        std::optional<Rider>& rider = riders_[lane];
        const int stop = rider ? rider->conclude() : kRunning;
        if (stop == kRunning) continue;
        stopped.push_back({owners_[lane], stop});
        rider.reset();
        --load_;
      }
    }
  }

 private:
  const StiffEquations& equations_;
  radau::Collocation lanes_;
  std::array<std::optional<Rider>, kLanes> riders_;
  std::array<void*, kLanes> owners_{};
  std::vector<std::pair<Request*, void*>> queue_;
  int load_ = 0;
};

ImplicitLanes::ImplicitLanes(const ImplicitMethod& method) : method_(method) {}
ImplicitLanes::~ImplicitLanes() = default;

void ImplicitLanes::admit(Request& request, void* owner) {
  const std::size_t motion = request.orbit->motion;
  if (blocks_.size() <= motion) blocks_.resize(motion + 1);
  if (!blocks_[motion]) blocks_[motion] = std::make_unique<Block>(method_, motion);
  blocks_[motion]->admit(request, owner);
  ++load_;
}

ImplicitLanes::Block& ImplicitLanes::fullest() const {
  const auto load_of = [](const std::unique_ptr<Block>& block) { return block ? block->load() : -1; };
  return **std::max_element(blocks_.begin(), blocks_.end(),
                            [&](const auto& a, const auto& b) { return load_of(a) < load_of(b); });
}

bool ImplicitLanes::fullest_is_full() const { return fullest().load() >= kLanes; }

std::span<const ImplicitLanes::Stopped> ImplicitLanes::step() {
  stopped_.clear();
  fullest().step(stopped_);
  load_ -= static_cast<int>(stopped_.size());
  return stopped_;
}

}  // namespace regimap
