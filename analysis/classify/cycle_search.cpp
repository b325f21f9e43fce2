// The classifier's watch for an orbit that comes back to where it was.
#include "analysis/classify/classifier.hpp"
#include "analysis/classify/rest.hpp"

namespace regimap {
namespace {

constexpr int kMostLeaps = 400;

}  // namespace

/// A section through an event would be crossed at the same instant as a surface.
Task<Halt> Classifier::move_off_event() {
  Orbit trial = *current_;
  double longest = 0, target = trial.t();
  for (int piece = 0; piece < 3; ++piece) {
    const double from = trial.t();
    Leg step = pursuit_.leg(trial, 0);
    step.until = horizon_;
    ++step.last_step;
    const Halt halt = co_await pursuit_.request.follow(trial, step);
    if (trial.t() - from > longest) {
      longest = trial.t() - from;
      target = from + 0.4142 * longest;
    }
    if (halt != Halt::out_of_steps || (trial.last_stop != trial.t() && longest > 1e-6 * trial.t())) break;
  }
  Leg leg = next_leg(8);
  leg.until = target;
  co_return co_await pursuit_.request.follow(*current_, leg);
}

Task<Halt> Classifier::look_for_cycle() {
  Orbit& orbit = *current_;
  Halt halt = Halt::out_of_steps;
  if (orbit.last_stop == orbit.t()) halt = co_await move_off_event();
  if (is_final(halt) || halt == Halt::lost) co_return halt;

  orbit.probe();
  const Orbit anchor = orbit;
  orbit.engaged = 0;
  Circuit circuit(anchor, forcing_period_ > 0 && (legs_ % 2 == 0 || !is_autonomous(anchor)) ? forcing_period_ : 0);
  Leg leg = next_leg(stride_ + stride_ / 2);
  States falling = orbit.system().logarithmic & circuit.living;
  Numbers last(anchor.state(), anchor.state() + orbit.system().states);
  std::array<double, 2> closest{kInfinity, kInfinity};
  for (int stops = 0; stops < 128 && !is_winding_narrower(); ++stops) {
    circuit.aim(leg, orbit);
    if (leg.until > horizon_) break;
    halt = co_await pursuit_.request.follow(orbit, leg);
    if (halt != Halt::returned && !circuit.is_return(leg, halt)) co_return halt;
    circuit.note_crossing(anchor, orbit);
    if (!circuit.is_return(leg, halt)) continue;
    for (std::size_t i = 0; i < last.size(); ++i)
      if (!(orbit.state()[i] < std::exchange(last[i], orbit.state()[i]))) falling &= ~only(i);
    if (++circuit.returns >= 8) always_falling_ = falling;
    // Without a crossing the other way, as under forcing or after a reset, the extent is not known.
    if (stops + 1 < 2 * circuit.returns) circuit.common_span = std::max(circuit.common_span, 1.0);
    if (co_await examine_return(circuit, anchor, closest)) co_return Halt::out_of_steps;
  }
  if (is_winding_narrower()) co_return Halt::out_of_steps;
  leg.section = nullptr;
  leg.until = horizon_;
  co_return co_await pursuit_.request.follow(orbit, leg);
}

/// True if that settled the matter or moved the orbit.
Task<bool> Classifier::examine_return(Circuit& circuit, const Orbit& anchor, std::array<double, 2>& tried) {
  const Orbit& orbit = *current_;
  const System& system = orbit.system();
  circuit.steps = orbit.steps - anchor.steps;
  circuit.gains = Numbers(system.states);
  States fading = 0;
  for (std::size_t i = 0; i < system.states; ++i) {
    circuit.gains[i] = orbit.state()[i] - anchor.state()[i];
    if (has(circuit.rare, i) && circuit.gains[i] < 1e-8 * std::min(orbit.state()[i], -10.0) && !orbit.absent(i))
      fading |= only(i);
  }
  const bool young = orbit.steps - first_step_ < kPatience * pursuit_.stride;

  // A species in a trough looks like one that is fading, and the other way round.
  for (const States assumed : {fading, States{0}}) {
    circuit.fading = assumed;
    double& closest = tried[assumed != 0 ? 1 : 0];
    circuit.extent = std::max(circuit.common_span, assumed != 0 ? 0 : circuit.rare_span);
    const double near = std::min((young ? 0.02 : 0.2) * circuit.extent, 0.1 * closest);
    const double distance = circuit.distance(anchor, orbit, circuit.recurrent(orbit));
    if (distance < near && circuit.extent > 1e-6 && orbit.present == anchor.present) {
      closest = distance;
      CycleReport report = co_await test_cycle(pursuit_, circuit, orbit, may_leap_ && leaps_ < kMostLeaps && !young);
      // A leap keeps to no particular member of a family.
      if (scout_ && leaps_ > 0 && report.finding.attractor == Attractor::neutral_cycle)
        co_return recall_scout(Halt::chattering);
      finding_ = std::move(report.finding);
      if (report.ahead) {
        report.exact ? skip_to(*report.ahead) : send_scout(*report.ahead);
        stride_ = (report.exact ? 4 : 2) * circuit.steps / pursuit_.stride + 8;
      }
      if (finding_ || report.ahead) co_return true;
      if (report.closed) closest = 0;
    }
    if (fading == 0) break;
  }
  co_return false;
}

}  // namespace regimap
