#include "analysis/attractors/cycle.hpp"

#include "analysis/attractors/autonomy.hpp"
#include "analysis/attractors/closed_lap.hpp"
#include "analysis/attractors/contraction.hpp"
#include "analysis/attractors/descent.hpp"
#include "analysis/attractors/ghost_laps.hpp"
#include "analysis/attractors/shooting.hpp"

namespace regimap {
namespace {

using Care = ReturnMap::Care;

/// From a lap that closes already, Newton's method needs one or two more.
constexpr int kPolishingLaps = 3;
/// A multiplier below this is lost in the error of the flow's own direction, unless that is removed step by step.
constexpr double kTinyMultiplier = 1e-9;
/// The tangents of the implicit method have about so many times that error.
constexpr double kImplicitErrors = 100;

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

class CycleCheck {
 public:
  CycleCheck(Inquiry& inquiry, Lap& lap, const Orbit& previous, const Orbit& orbit)
      : inquiry_(inquiry),
        lap_(lap),
        previous_(previous),
        orbit_(orbit),
        map_(inquiry, lap, orbit),
        found_(orbit),
        transverse_(lap.face, orbit.system().states) {}

  Task<CycleReport> run() {
    CycleReport report;
    report.finding.reason = Reason::transient;
    if (!outruns_rounding()) co_return report;
    report.finding.reason = co_await find_cycle(inquiry_, map_, lap_, previous_, orbit_, found_);
    if (found_.drifts) report.drifting = std::move(found_.own);
    if (report.finding.reason == Reason::none && !has_settled_period()) report.finding.reason = Reason::transient;
    if (report.finding.reason == Reason::none && !is_located()) report.finding.reason = Reason::marginal_stability;
    const bool closed = report.finding.reason == Reason::none;
    if (closed) report.finding.reason = co_await confirm();
    if (report.finding.reason == Reason::none && !lap_.face.empty()) {
      report.finding.reason = co_await judge_face();
      // The others may well have settled, while the members still change from lap to lap.
      if (report.finding.reason == Reason::transient) report.drifting = found_.own;
    }
    if (closed) report.invaders = invaders();
    if (report.finding.reason != Reason::none) co_return report;
    double log_radius = std::log(found_.radius);
    if (is_lost_in_the_flow()) log_radius = co_await strong_contraction(map_, lap_, cycle_);
    const double transient = found_.distance / std::max(1 - found_.radius, found_.error);
    co_return judge_closed_lap(
        inquiry_, {orbit_, lap_, cycle_, transverse_, found_.neutral, found_.straight, log_radius, found_.error,
                   found_.cornered ? 0 : found_.distance, found_.neutral ? 0 : transient});
  }

 private:
  bool outruns_rounding() const {
    if (lap_.section.stroboscopic()) return true;
    const LocalField field(orbit_);
    const bool smooth = !orbit_.sliding() && orbit_.switches == previous_.switches;
    // On the slow manifold of a stiff orbit, any fast state's rate is a small difference of large terms.
    const double least = smooth || orbit_.stiffness.implicit ? threshold::kPolished : threshold::kSlowestCrossing;
    return !field.is_zero(lap_.section.state, least);
  }

  /// Laps that shrink to a point, or close in on a saddle, come to a place but never to a period.
  bool has_settled_period() const {
    // A corner pins the place, but the error of a single lap still moves the period.
    const double blur = found_.one_sided || found_.cornered
                            ? cycle_.noise
                            : (cycle_.closure + cycle_.noise) / (found_.neutral ? 1 : 1 - found_.radius);
    return cycle_.lead * blur < threshold::kLocated * cycle_.duration();
  }

  bool is_located() const {
    if (found_.neutral || found_.one_sided) return true;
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

  /// A lap that closes to its error may still be a step of Newton's method from the cycle. That matters if it has just
  /// been shortened, and at a phase of the forcing, where an orbit that lingers hides a long lag in a small gap. False
  /// if the multipliers do not settle with such steps.
  Task<bool> polish() {
    if (found_.neutral || found_.one_sided || found_.cornered) co_return true;
    for (int round = 0; round < kPolishingLaps; ++round) {
      const Numbers step = newton_step(cycle_);
      if (!(largest(step) > threshold::kConverged * lap_.extent)) co_return true;
      const std::optional<Orbit> start = map_.moved(cycle_, step);
      if (!start) co_return false;
      const std::int64_t switches = cycle_.switches();
      cycle_.start = *start;
      const bool returned = co_await map_.go_round(cycle_, Care::careful);
      if (!returned || cycle_.switches() != switches) co_return false;
      const double margin = 1 - found_.radius;
      found_.measure_multipliers();
      if (std::abs(1 - found_.radius - margin) < threshold::kPredictionError * std::abs(margin)) co_return true;
    }
    co_return false;
  }

  /// Takes the fraction of the lap that closes too, unless that repels: it is then the cycle that has just doubled.
  Task<bool> shorten() {
    const Passage whole = cycle_;
    const double radius = found_.radius, error = found_.error;
    const int returns = std::exchange(lap_.returns, cycle_.returns);
    found_.radius = std::pow(found_.radius, static_cast<double>(cycle_.returns) / returns);
    const bool returned = co_await map_.go_round(cycle_, Care::careful);
    if (!returned || found_.neutral || found_.one_sided) co_return returned;
    found_.radius = spectral_radius(cycle_.derivative);
    const bool polished = co_await polish();
    if (polished && found_.radius < 1) co_return true;
    cycle_ = whole;
    found_.radius = radius;
    found_.error = error;
    lap_.returns = returns;
    co_return polished;
  }

  /// Whether the states that were not asked to recur are indeed passive, or stand still all the way round.
  bool leaves_nothing_out() const {
    const System& system = orbit_.system();
    for (const std::size_t i : States::first(system.states) - lap_.recurrent - lap_.passive - lap_.face.members)
      if (!is_pinned(cycle_.end, i) && cycle_.extent.range(i) != 0) return false;
    return (lap_.passive - inquiry_.passive(system, cycle_.end.engaged)).empty();
  }

  /// An orbit that forgets its past repeats its errors too, and closes wherever it sticks. So a lap with other errors
  /// must close as well, and stick for as long. Errors from before the section act beyond it, so that may take two.
  Task<bool> survives_other_errors(bool forgets) {
    Passage finer(cycle_.end);
    for (int lap = 0; lap < (forgets ? 2 : 1); ++lap) {
      const bool returned = co_await map_.go_round(finer, Care::careful, threshold::kOtherErrors);
      const double stuck = cycle_.extent.sliding;
      if (!returned || !(finer.closure < threshold::kParted * lap_.extent) ||
          std::abs(finer.extent.sliding - stuck) > threshold::kSameSticking * stuck)
        co_return false;
      finer.start = finer.end;
    }
    co_return true;
  }

  /// The ghosts that gain several e-folds in a lap. They would be back among the others in the laps to come.
  States invaders() const {
    States found;
    for (const std::size_t i : lap_.face.members) {
      // A stage may gain for a while only because it is out of proportion to the others.
      const double gain = has(orbit_.system().stretched, i)
                              ? lap_.face.level(cycle_.end, i) - lap_.face.level(cycle_.start, i)
                              : transverse_.growth[i] * cycle_.duration();
      if (gain > threshold::kRung) found.insert(i);
    }
    return found;
  }

  /// Takes the shortest lap that closes, and makes sure that time does not change it.
  Task<Reason> confirm() {
    const double uncertainty =
        found_.neutral ? 0 : (cycle_.closure + cycle_.noise) / std::max(1 - found_.radius, found_.error);
    bool sound = true;
    if (cycle_.returns < lap_.returns) {
      sound = co_await shorten();
    } else if (lap_.section.stroboscopic()) {
      sound = co_await polish();
      sound = sound && (found_.neutral || found_.one_sided || found_.radius < 1);
    }
    // A fraction of the lap that closes within the error of the cycle's place may be the true period.
    if (!sound || cycle_.nearest < threshold::kDistinctLaps * uncertainty) co_return Reason::transient;
    if (!(cycle_.closure < threshold::kClosed * lap_.extent) || !leaves_nothing_out()) co_return Reason::transient;
    if (!invaders().empty()) co_return Reason::transient;
    const bool forgets = cycle_.end.t_zeno > cycle_.start.t();
    if (forgets || (inquiry_.tolerance() <= threshold::kTightTolerance && cycle_.switches() > 0)) {
      // Among many trials, one would pass by chance.
      if (forgets && inquiry_.sticks_by_chance) co_return Reason::repelling;
      const bool borne_out = co_await survives_other_errors(forgets);
      inquiry_.sticks_by_chance = forgets && !borne_out;
      if (!borne_out) co_return Reason::repelling;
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
    if (found_.neutral && !is_push_over()) co_return Reason::transient;
    const bool declines =
        co_await declines_all_the_way(inquiry_, orbit_, lap_.face, cycle_.duration(), transverse_.growth);
    co_return declines ? Reason::none : Reason::transient;
  }

  /// Whether the multiplier is within the error of the tangents' parts along the flow, which a slow passage makes long.
  bool is_lost_in_the_flow() const {
    double speed = 0;
    for (const std::size_t i : lap_.recurrent) speed = std::max(speed, std::abs(cycle_.end.field()[i]) / lap_.units[i]);
    const bool sheared =
        !found_.neutral && !found_.one_sided && !found_.cornered && found_.radius < cycle_.noise * cycle_.lead * speed;
    return found_.radius < kTinyMultiplier * (cycle_.start.stiffness.implicit ? kImplicitErrors : 1) || sheared;
  }

  Inquiry& inquiry_;
  Lap& lap_;
  const Orbit &previous_, &orbit_;
  ReturnMap map_;
  FoundCycle found_;
  Passage& cycle_ = found_.cycle;
  Transverse transverse_;
};

}  // namespace

Task<CycleReport> check_cycle(Inquiry& inquiry, Lap lap, const Orbit& previous, const Orbit& orbit) {
  CycleCheck check(inquiry, lap, previous, orbit);
  co_return co_await check.run();
}

}  // namespace regimap
