#include "analysis/attractors/cycle.hpp"

#include "analysis/attractors/autonomy.hpp"
#include "analysis/attractors/closed_lap.hpp"
#include "analysis/attractors/contraction.hpp"
#include "analysis/attractors/cornered_cycle.hpp"
#include "analysis/attractors/descent.hpp"
#include "analysis/attractors/ghost_laps.hpp"
#include "engine/orbit/balance.hpp"

namespace regimap {
namespace {

using Care = ReturnMap::Care;

/// Newton's method needs a handful of laps.
constexpr int kMostLaps = 12, kPolishingLaps = 3;
/// The linear map is followed this far to see how widely an orbit swings on its way in.
constexpr int kLapsAhead = 64;
/// Share of the extent. From a step this short, the next lap is likely the last, and so is taken carefully.
constexpr double kNearlyConverged = 1e-4;
/// Over a step that changes place and period by less than this share, the derivative changes by less than its error.
/// Its multiplier's distance from one is what counts, so the step must be as much shorter.
constexpr double kSameDerivative = 1e-7;
/// Plain laps take over from Newton's method while each closes this many times better than the last.
constexpr double kFastClosing = 4;
/// On a family, laps gain if one of so many in a row closes by this share better than any before; up to so many laps.
constexpr double kLeastClosing = 0.95;
constexpr int kIdleLaps = 3, kMostNeutralLaps = 100;
/// Along a smooth family, a neighbour's multiplier differs from 1 by about its distance. One below this has met a kink.
constexpr double kLeastKink = 1 - 10 * threshold::kNeighbour;
/// Of a multiplier, or of its distance from one: what it may change by on the way to a neighbour, without a kink.
constexpr double kSameSide = 0.1;
/// A multiplier below this is lost in the error of the flow's own direction, unless that is removed step by step.
constexpr double kTinyMultiplier = 1e-9;

/// Watches whether the inputs have faded all along a lap.
class FadeWatch : public Observer {
 public:
  explicit FadeWatch(Inquiry& inquiry) : inquiry_(inquiry) {}
  void step(const Orbit& orbit, const Piece& /*piece*/) override {
    faded = faded && inputs_have_faded(inquiry_, orbit, true);
  }
  bool faded = true;

 private:
  Inquiry& inquiry_;
};

Numbers newton_step(const Passage& passage) {
  Matrix matrix = Matrix::identity(passage.derivative.rows());
  matrix.add(passage.derivative, -1);
  return solve(matrix, passage.residual);
}

/// The error of the largest multiplier: what an error of the derivative as large as the lap's does to it. Multipliers
/// that coincide, as those of a sheared family do, move by its root.
double multiplier_error(const Passage& passage, double radius) {
  // A state that acts strongly on another but is little acted on makes one entry large, and no multiplier uncertain.
  Matrix balanced = passage.derivative;
  balance(balanced.row(0), balanced.rows());
  const double error = threshold::kMultiplierErrors * passage.noise * (1 + balanced.norm());
  if (balanced.rows() < 2) return error;
  double moved = 0;
  for (const double sign : {1.0, -1.0}) {
    Matrix nudged = balanced;
    for (std::size_t k = 0; k < nudged.rows() * nudged.rows(); ++k)
      nudged.row(0)[k] += sign * error * std::sin(static_cast<double>(k * k + 1));
    moved = std::max(moved, std::abs(spectral_radius(nudged) - radius));
  }
  return error + moved;
}

class Shooting {
 public:
  Shooting(Inquiry& inquiry, Lap& lap, const Orbit& previous, const Orbit& orbit)
      : inquiry_(inquiry),
        lap_(lap),
        previous_(previous),
        orbit_(orbit),
        map_(inquiry, lap, orbit),
        own_(orbit),
        cycle_(orbit),
        transverse_(lap.face, orbit.system().states) {}

  Task<CycleReport> run() {
    CycleReport report;
    report.finding.reason = co_await find_cycle(report);
    if (report.finding.reason == Reason::none && !has_settled_period()) report.finding.reason = Reason::transient;
    if (report.finding.reason == Reason::none && !is_located()) report.finding.reason = Reason::marginal_stability;
    if (report.finding.reason == Reason::none) report.finding.reason = co_await confirm();
    if (report.finding.reason == Reason::none && !lap_.face.empty()) {
      report.finding.reason = co_await judge_face();
      // The others may well have settled, while the members still change from lap to lap.
      if (report.finding.reason == Reason::transient) report.drifting = own_;
    }
    if (report.finding.reason != Reason::none) co_return report;
    double log_radius = std::log(radius_);
    if (is_lost_in_the_flow()) log_radius = co_await strong_contraction(map_, lap_, cycle_);
    const double transient = distance_ / std::max(1 - radius_, error_);
    co_return judge_closed_lap(inquiry_, {orbit_, lap_, cycle_, transverse_, neutral_, straight_, log_radius, error_,
                                          cornered_ ? 0 : distance_, neutral_ ? 0 : transient});
  }

 private:
  bool closes(const Passage& passage) const { return lap_.is_closed_by(passage); }

  /// Laps that shrink to a point, or close in on a saddle, come to a place but never to a period.
  bool has_settled_period() const {
    // A corner pins the place, but the error of a single lap still moves the period.
    const double blur =
        one_sided_ || cornered_ ? cycle_.noise : (cycle_.closure + cycle_.noise) / (neutral_ ? 1 : 1 - radius_);
    return cycle_.lead * blur < threshold::kLocated * cycle_.duration();
  }

  /// Whether the multiplier is within the error of the tangents' parts along the flow, which a slow passage makes long.
  bool is_lost_in_the_flow() const {
    double speed = 0;
    for (const std::size_t i : lap_.recurrent) speed = std::max(speed, std::abs(cycle_.end.field()[i]) / lap_.units[i]);
    const bool sheared = !neutral_ && !one_sided_ && !cornered_ && radius_ < cycle_.noise * cycle_.lead * speed;
    return radius_ < kTinyMultiplier || sheared;
  }

  bool is_located() const {
    if (neutral_ || one_sided_) return true;
    Passage uncertain = cycle_;
    uncertain.residual = Numbers(cycle_.residual.size(), cycle_.noise);
    return largest(newton_step(uncertain)) < threshold::kLocated * lap_.extent && !may_be_at_rest();
  }

  /// Whether the flow through the section may vanish within the error of the cycle's place. The last turns of a slow
  /// spiral close to that error too, and are no cycle.
  bool may_be_at_rest() const {
    if (lap_.section.stroboscopic()) return false;
    const LocalField field(cycle_.start);
    const Numbers slopes = map_.slopes(cycle_, field, lap_.section.state);
    Matrix rest = Matrix::identity(slopes.size());
    rest.add(cycle_.derivative, -1);
    const Numbers summed = solve(rest.transposed(), slopes);
    double change = 0;
    for (std::size_t k = 0; k < slopes.size(); ++k) change += std::abs(summed[k] - slopes[k]) * cycle_.noise;
    return change > threshold::kPredictionError * std::abs(field.rate(lap_.section.state));
  }

  bool outruns_rounding() const {
    if (lap_.section.stroboscopic()) return true;
    const LocalField field(orbit_);
    const bool smooth = !orbit_.sliding() && orbit_.switches == previous_.switches;
    // On the slow manifold of a stiff orbit, any fast state's rate is a small difference of large terms.
    const double least = smooth || orbit_.stiffness.implicit ? threshold::kPolished : threshold::kSlowestCrossing;
    return !field.is_zero(lap_.section.state, least);
  }

  /// The orbit's own laps, for as long as they close fast: sliding can end on a cycle at once, and the tight tolerance
  /// has its own cycle, a little off that of the steps so far.
  Task<bool> follow_own_laps() {
    if (!lap_.face.empty()) {
      lap_.face.make_ghosts(orbit_.system(), own_.start.state());
      if (!map_.restore(own_.start)) co_return false;
    }
    double last = lap_.distance(inquiry_, previous_, orbit_);
    double best = kInfinity;
    for (int round = 0, idle = 0;; ++round) {
      const bool careful = last < kNearlyConverged * lap_.extent;
      const bool returned = co_await map_.go_round(own_, careful ? Care::careful : Care::rough);
      if (!returned) co_return false;
      if (careful && closes(own_)) co_return true;
      const bool mismatch = round == 0 && own_.closure < threshold::kClosed * lap_.extent;
      const double radius = spectral_radius(own_.derivative);
      const bool usable = radius < 1 / kFastClosing && own_.switches() == 0;
      const bool fast = round < kMostLaps && !usable && (mismatch || own_.closure < last / kFastClosing);
      // Newton's method is of no use on a family of cycles, so the laps are followed for as long as they gain at all.
      idle = own_.closure < kLeastClosing * best ? 0 : idle + 1;
      best = std::min(best, own_.closure);
      neutral_ = careful && std::abs(radius - 1) <= threshold::kMultiplierErrors * own_.noise;
      if (!fast && !(neutral_ && idle < kIdleLaps && round < kMostNeutralLaps)) co_return true;
      // Ghosts and accumulators go along, so that the orbit's own state is never passed over.
      last = own_.closure;
      distance_ += last > inquiry_.noise() ? last : 0;
      own_.start = own_.end;
    }
  }

  Task<Reason> find_cycle(CycleReport& report) {
    if (!outruns_rounding()) co_return Reason::transient;
    const bool returned = co_await follow_own_laps();
    if (!returned) co_return Reason::transient;
    cycle_ = own_;
    if (closes(own_) && !own_.extent.empty()) co_return co_await judge_own_cycle();

    const double reach = threshold::kLinearRange * lap_.extent;
    const bool within_reach =
        !std::exchange(neutral_, false) && spectral_radius(own_.derivative) < 1 && largest(newton_step(own_)) <= reach;
    bool drawn = false;
    if (within_reach) drawn = co_await shoot();
    if (within_reach && !drawn && own_.switches() > 0) drawn = co_await close_in_on_corner();
    if (!drawn) {
      report.drifting = std::move(own_);
      co_return Reason::transient;
    }
    co_return radius_ + error_ < 1 || one_sided_ ? Reason::none : Reason::marginal_stability;
  }

  void measure_multipliers() {
    radius_ = spectral_radius(cycle_.derivative);
    error_ = multiplier_error(cycle_, radius_);
  }

  Task<Reason> judge_own_cycle() {
    measure_multipliers();
    neutral_ = std::abs(radius_ - 1) <= error_;
    if (cycle_.switches() > 0 && cycle_.basis.rows() > 0) co_await look_beside_grazing();
    // Among the many returns of an orbit on a torus, one or another comes near to the start by chance.
    if (neutral_ && cycle_.closure * cycle_.returns > threshold::kChanceClosure * lap_.extent)
      co_return Reason::transient;
    co_return neutral_ || radius_ < 1 ? Reason::none : Reason::repelling;
  }

  /// A lap that grazes a surface has other multipliers on either side, and rounding chooses between them. It is neutral
  /// if its neighbours on one side close too, unless those on the other side close in on it lap by lap.
  Task<bool> look_beside_grazing() {
    bool family = false;
    for (const double side : {1.0, -1.0}) {
      Numbers step(cycle_.basis.rows());
      step[0] = side * threshold::kNeighbour * lap_.extent;
      const std::optional<Orbit> start = map_.moved(cycle_, step);
      if (!start) continue;
      Passage neighbour(*start);
      const bool returned = co_await map_.go_round(neighbour, Care::careful);
      if (!returned) continue;
      if (neighbour.switches() == cycle_.switches() && !neutral_ && !closes(neighbour)) {
        if (side > 0) continue;
        break;
      }
      const double radius = spectral_radius(neighbour.derivative);
      Numbers miss = newton_step(neighbour);
      miss[0] += step[0];
      family = family || closes(neighbour);
      if (closes(neighbour) || !(radius > 1 / kFastClosing / kFastClosing && radius < kLeastKink)) continue;
      if (largest(miss) > threshold::kPredictionError / 2 * std::abs(step[0])) continue;
      one_sided_ = true;
      // The lap's own multiplier is the more exact, if rounding has chosen this side for it.
      if (!(std::abs(radius - radius_) < kSameSide * std::min(radius, 1 - radius))) radius_ = radius;
    }
    neutral_ = !one_sided_ && (neutral_ || family);
    if (neutral_) radius_ = 1;
    co_return true;
  }

  /// Newton's method from the orbit's own lap. True if the orbit is drawn to the result.
  Task<bool> shoot() {
    Numbers step = newton_step(cycle_);
    const double converged = threshold::kConverged * lap_.extent, own_radius = spectral_radius(own_.derivative);
    for (int round = 0; cycle_.extent.empty() || (largest(step) > converged && !closes(cycle_)); ++round) {
      const double length = largest(step);
      const std::optional<Orbit> start = round < kMostLaps ? map_.moved(cycle_, step) : std::nullopt;
      if (!start) co_return false;
      cycle_.start = *start;
      const bool careful = length < kNearlyConverged * lap_.extent;
      const bool same_derivative = !cycle_.extent.empty() &&
                                   length < kSameDerivative * lap_.extent * (1 - own_radius) &&
                                   length * cycle_.lead < kSameDerivative * cycle_.duration();
      bool returned = false;
      if (same_derivative) returned = co_await map_.go_round_alone(cycle_);
      if (!same_derivative) returned = co_await map_.go_round(cycle_, careful ? Care::careful : Care::rough);
      if (!returned || cycle_.switches() != own_.switches()) co_return false;
      if (same_derivative) cycle_.residual = map_.difference(cycle_, cycle_.start, cycle_.end);
      // A cycle that repels as much as the orbit's lap attracts is not what draws the orbit.
      if (spectral_radius(cycle_.derivative) - 1 > 1 - own_radius + threshold::kMultiplierErrors * cycle_.noise)
        co_return false;
      step = newton_step(cycle_);
      if (!(largest(step) <= threshold::kContraction * length || cycle_.closure < inquiry_.noise())) co_return false;
    }
    measure_multipliers();
    co_return is_drawn();
  }

  Task<bool> close_in_on_corner() {
    if (!lap_.face.empty()) co_return false;
    cycle_ = own_;
    const std::optional<Cornering> cornering = co_await follow_to_corner(map_, lap_, cycle_);
    if (!cornering) co_return false;
    // Where there is no corner after all, Newton's method now has a good start.
    const Passage last = cycle_;
    const bool returned = co_await map_.go_round(cycle_, Care::careful);
    if (!returned) co_return false;
    own_ = cycle_;
    const bool drawn = co_await shoot();
    const bool smooth = drawn && radius_ + error_ < 1 && cycle_.switches() == last.switches();
    distance_ = cornering->distance;
    if (smooth) co_return cornered_ = true;
    cycle_ = last;
    radius_ = cornering->multiplier;
    error_ = cornering->error;
    one_sided_ = radius_ == 1;
    // Beside a corner, rounding chooses between the derivatives of its sides.
    cycle_.derivative = Matrix(last.basis.rows(), last.basis.rows());
    if (last.basis.rows() > 0) cycle_.derivative(0, 0) = radius_;
    co_return cornered_ = true;
  }

  /// Whether the largest multiplier of `passage` is as near to one as `radius` is, to within a factor of two.
  bool has_like_multipliers(const Passage& passage, double radius) const {
    const double margin = 1 - spectral_radius(passage.derivative);
    return margin <= 2 * (1 - radius) + error_ && 2 * margin + error_ >= 1 - radius;
  }

  bool is_drawn() {
    Matrix p;
    if (!solve_stein(cycle_.derivative, p)) return radius_ < 1 + error_;
    const Numbers before = map_.difference(cycle_, cycle_.start, own_.start);
    const Numbers after = map_.difference(cycle_, cycle_.start, own_.end);
    const double predicted = dot(before, before), drop = quadratic_form(p, before) - quadratic_form(p, after);

    const bool near = largest(before) < threshold::kClosed * lap_.extent;
    if (!has_like_multipliers(own_, radius_) ||
        !(near || std::abs(drop - predicted) <= threshold::kPredictionError * predicted))
      return false;
    if (!lap_.face.empty() && !is_push_small()) return false;
    // Within the ellipsoid the orbit may swing out further before it closes in.
    double farthest = 0;
    Numbers offset = before;
    for (int lap = 0; lap < kLapsAhead && quadratic_form(p, offset) > farthest * farthest; ++lap) {
      farthest = std::max(farthest, largest(offset));
      offset = cycle_.derivative * offset;
    }
    straight_ = is_straight(before, after) && lap_.face.empty();
    distance_ += farthest;
    return true;
  }

  /// Whether the vanishing species, as common as they were a lap ago, would hold the orbit within the linear range.
  bool is_push_small() const {
    Passage pushed = cycle_;
    pushed.residual = map_.difference(cycle_, cycle_.start, orbit_);
    const Numbers expected = cycle_.derivative * map_.difference(cycle_, cycle_.start, previous_);
    for (std::size_t k = 0; k < expected.size(); ++k) pushed.residual[k] -= expected[k];
    return largest(newton_step(pushed)) <= threshold::kLinearRange * lap_.extent;
  }

  /// Whether the states that were not asked to recur are indeed passive, or stand still all the way round.
  bool leaves_nothing_out() const {
    const System& system = orbit_.system();
    for (const std::size_t i : States::first(system.states) - lap_.recurrent - lap_.passive - lap_.face.members)
      if (!is_pinned(cycle_.end, i) && cycle_.extent.range(i) != 0) return false;
    return (lap_.passive - inquiry_.passive(system, cycle_.end.engaged)).empty();
  }

  /// A lap that closes to its error may still be a step of Newton's method from the cycle. That matters if it has just
  /// been shortened, and at a phase of the forcing, where an orbit that lingers hides a long lag in a small gap. False
  /// if the multipliers do not settle with such steps.
  Task<bool> polish() {
    if (neutral_ || one_sided_ || cornered_) co_return true;
    for (int round = 0; round < kPolishingLaps; ++round) {
      const Numbers step = newton_step(cycle_);
      if (!(largest(step) > threshold::kConverged * lap_.extent)) co_return true;
      const std::optional<Orbit> start = map_.moved(cycle_, step);
      if (!start) co_return false;
      const std::int64_t switches = cycle_.switches();
      cycle_.start = *start;
      const bool returned = co_await map_.go_round(cycle_, Care::careful);
      if (!returned || cycle_.switches() != switches) co_return false;
      const double margin = 1 - radius_;
      measure_multipliers();
      if (std::abs(1 - radius_ - margin) < threshold::kPredictionError * std::abs(margin)) co_return true;
    }
    co_return false;
  }

  /// Takes the fraction of the lap that closes too, unless that repels: it is then the cycle that has just doubled.
  Task<bool> shorten() {
    const Passage whole = cycle_;
    const double radius = radius_, error = error_;
    const int returns = std::exchange(lap_.returns, cycle_.returns);
    radius_ = std::pow(radius_, static_cast<double>(cycle_.returns) / returns);
    const bool returned = co_await map_.go_round(cycle_, Care::careful);
    if (!returned || neutral_ || one_sided_) co_return returned;
    radius_ = spectral_radius(cycle_.derivative);
    const bool polished = co_await polish();
    if (polished && radius_ < 1) co_return true;
    cycle_ = whole;
    radius_ = radius;
    error_ = error;
    lap_.returns = returns;
    co_return polished;
  }

  /// Takes the shortest lap that closes, and makes sure that time does not change it.
  Task<Reason> confirm() {
    const double uncertainty = neutral_ ? 0 : (cycle_.closure + cycle_.noise) / std::max(1 - radius_, error_);
    bool sound = true;
    if (cycle_.returns < lap_.returns) {
      sound = co_await shorten();
    } else if (lap_.section.stroboscopic()) {
      sound = co_await polish();
      sound = sound && (neutral_ || one_sided_ || radius_ < 1);
    }
    // A fraction of the lap that closes within the error of the cycle's place may be the true period.
    if (!sound || cycle_.nearest < threshold::kDistinctLaps * uncertainty) co_return Reason::transient;
    if (!(cycle_.closure < threshold::kClosed * lap_.extent) || !leaves_nothing_out()) co_return Reason::transient;
    // An orbit that forgets its past repeats its errors too, so a lap with other errors must bear the cycle out.
    if (inquiry_.tolerance() <= threshold::kTightTolerance && cycle_.switches() > 0) {
      Passage finer(cycle_.start);
      const bool alike = co_await map_.go_round(finer, Care::careful, threshold::kOtherErrors);
      if (!alike || !(finer.closure < threshold::kParted * lap_.extent)) co_return Reason::repelling;
    }
    if (!cycle_.extent.clocked) co_return Reason::none;
    Passage again(cycle_.end);
    FadeWatch watch(inquiry_);
    const bool returned = co_await map_.go_round_alone(again, lap_.section.stroboscopic() ? nullptr : &watch);
    const bool repeats = returned && watch.faded && again.closure < threshold::kClosed * lap_.extent;
    co_return repeats ? Reason::none : Reason::time_dependent;
  }

  /// On a family of cycles, all that the vanishing species have yet to add to the others stays.
  bool is_push_over() const {
    double slowest = -kInfinity;
    for (const std::size_t i : lap_.face.members) slowest = std::max(slowest, transverse_.growth[i]);
    const double push = lap_.distance(inquiry_, previous_, orbit_);
    return push <
           std::max(inquiry_.noise(), -std::expm1(slowest * cycle_.duration()) * threshold::kClosed * lap_.extent);
  }

  Task<Reason> judge_face() {
    const bool measured = co_await measure_ghosts(inquiry_, map_, cycle_, previous_, orbit_, transverse_);
    const Reason reason = measured ? judge_extinction(transverse_, inquiry_.dwindling) : Reason::transient;
    if (reason != Reason::none) co_return reason;
    if (neutral_ && !is_push_over()) co_return Reason::transient;
    const bool declines =
        co_await declines_all_the_way(inquiry_, orbit_, lap_.face, cycle_.duration(), transverse_.growth);
    co_return declines ? Reason::none : Reason::transient;
  }

  Inquiry& inquiry_;
  Lap& lap_;
  const Orbit &previous_, &orbit_;
  ReturnMap map_;
  Passage own_;    ///< the orbit's next lap, with ghosts for its vanishing species
  Passage cycle_;  ///< the best estimate of the cycle
  Transverse transverse_;
  bool neutral_ = false;
  bool straight_ = false;          ///< the orbit comes straight towards the cycle
  bool cornered_ = false;          ///< the laps have been followed up to a guard, which they only tend to
  bool one_sided_ = false;         ///< it attracts only from the orbit's side, as the last of a family does
  double radius_ = 0, error_ = 0;  ///< of the largest multiplier
  double distance_ = 0;            ///< of the orbit from the cycle
};

}  // namespace

Task<CycleReport> check_cycle(Inquiry& inquiry, Lap lap, const Orbit& previous, const Orbit& orbit) {
  Shooting shooting(inquiry, lap, previous, orbit);
  co_return co_await shooting.run();
}

}  // namespace regimap
