#include "analysis/classify/rest.hpp"

#include <algorithm>

#include "analysis/classify/reach.hpp"

namespace regimap {
namespace {

/// Relative to the size of their terms: a rate or a guard below this is zero, and a decline below that proves nothing.
constexpr double kRounding = 1e-12, kLeastDecline = 1e-10;

class RestJudge {
 public:
  RestJudge(const RestCandidate& rest, const Reach& reach, bool arrived, RestReport& report)
      : rest_(rest),
        field_(rest.field),
        orbit_(rest.orbit),
        system_(orbit_.system()),
        reach_(reach),
        arrived_(arrived),
        report_(report) {}

  bool run() {
    if (!species_keep_falling()) return false;
    drift_ = Numbers(system_.states);
    for_each_state(rest_.passive, [&](std::size_t i, std::size_t) {
      const bool faint =
          rest_.vanishing != 0 && std::abs(field_.rate(i)) < 1e-16 * rest_.slowest_decline * field_.unit(i);
      if (std::abs(field_.rate(i)) > kRounding * field_.rate_size(i) && !faint) drift_[i] = field_.rate(i);
    });
    for (std::size_t g = 0; g < system_.guards; ++g)
      if (!stays_clear(g)) return false;
    if (wait_ < kInfinity) {
      if (!arrived_ || !accumulators_settled()) return false;
      for_each_state(rest_.vanishing & system_.logarithmic,
                     [&](std::size_t i, std::size_t) { drift_[i] = field_.rate(i); });
      report_.wait = wait_;
      report_.drift = drift_;
      return true;
    }
    describe();
    return true;
  }

 private:
  bool species_keep_falling() const {
    bool falling = true;
    for_each_state(rest_.vanishing, [&](std::size_t i, std::size_t) {
      const double decline = -field_.growth(i), head = has(system_.logarithmic, i) ? 1 : field_.point()[i];
      const double own_effect =
          has(rest_.dwindling, i) ? 0 : std::abs(rest_.at_orbit.growth(i) - rest_.without.growth(i));
      const double least = has(system_.logarithmic, i) ? kLeastDecline * field_.rate_size(i) : 0;
      falling = falling && decline > least && reach_.rates[i] / head + own_effect < 0.8 * decline;
    });
    return falling && (count_of(rest_.vanishing & system_.logarithmic) < 2 || ratios_are_harmless());
  }

  /// Species that fall at different rates drift apart, which a ratio in the field or in a guard would feel.
  bool ratios_are_harmless() const {
    const States species = rest_.vanishing & system_.logarithmic;
    double fastest = 0;
    for_each_state(species, [&](std::size_t i, std::size_t) { fastest = std::max(fastest, -field_.rate(i)); });
    LocalField later = field_;
    for_each_state(species, [&](std::size_t i, std::size_t) { later.point()[i] += 200 * field_.rate(i) / fastest; });
    later.evaluate();
    bool harmless = true;
    for_each_state(species, [&](std::size_t i, std::size_t) { harmless = harmless && !(later.rate(i) >= 0); });
    for (std::size_t g = 0; g < system_.guards; ++g)
      harmless = harmless && (!matters(g) || orbit_.orientation(g) * later.guard(g) >= 0);
    return harmless;
  }

  bool matters(std::size_t g) const {
    if (orbit_.orientation(g) == 0 || g >= system_.surfaces) return orbit_.orientation(g) != 0;
    const Surface& surface = system_.piecewise.surfaces[g];
    const auto species = surface.floor_of ? surface.floor_of : surface.threshold_of;
    return !species || !(has(rest_.vanishing, *species) || orbit_.absent(*species));
  }

  /// A bound on how much more an accumulator gains than its steady rate gives.
  double transient_gain(std::size_t i) const {
    const double from_species = std::abs(rest_.at_orbit.rate(i) - rest_.without.rate(i)) / rest_.slowest_decline;
    return 2 * (reach_.rates[i] * reach_.memory + from_species);
  }

  bool accumulators_settled() const {
    bool settled = true;
    for_each_state(rest_.passive,
                   [&](std::size_t i, std::size_t) { settled = settled && transient_gain(i) < 1e-6 * field_.unit(i); });
    return settled;
  }

  bool stays_clear(std::size_t g) {
    const bool shapes_field =
        g < system_.surfaces && orbit_.watch(g) == kForField && system_.piecewise.surfaces[g].discontinuous;
    if (!matters(g)) {
      on_surface_ = on_surface_ || (shapes_field && orbit_.side(g) == 0 && !system_.piecewise.surfaces[g].floor_of &&
                                    (system_.guard_reads[g] & ~absent_species()) != 0);
      return true;
    }
    const double sign = orbit_.orientation(g), zero = kRounding * field_.guard_size(g);
    double clearance = sign * field_.guard(g) - reach_.guards[g];
    // What the vanishing species add to a guard only shrinks, so both ends of that must be clear.
    clearance += std::min(sign * (rest_.at_orbit.guard(g) - rest_.without.guard(g)), 0.0);
    const States accumulators = g < system_.surfaces ? system_.guard_reads[g] & rest_.passive : 0;
    if (accumulators != 0 || (g < system_.surfaces && system_.timed[g])) {
      const double trend = sign * steady_change(orbit_, g, accumulators, drift_.data(), 1);
      if (trend < 0) wait_ = std::min(wait_, std::max(clearance / -trend, 1e-300));
      Numbers gains(system_.states);
      for_each_state(accumulators, [&](std::size_t i, std::size_t) {
        gains[i] = transient_gain(i);
        clearance -= std::abs(steady_change(orbit_, g, only(i), gains.data(), 0));
      });
      return clearance >= -zero || trend < 0;
    }
    const bool fades = g < system_.surfaces && (system_.guard_reads[g] & rest_.vanishing) != 0 && zero < 1e-200;
    if (clearance > zero || (clearance >= 0 && fades)) return true;
    // With one direction left to move in, the orbit cannot overshoot a point that lies on the guard.
    const bool monotone =
        count_of(rest_.free) <= 1 + system_.motions[orbit_.motion].constraints.size() && rest_.vanishing == 0;
    if (!(arrived_ || monotone) || !(std::abs(field_.guard(g)) <= (g < system_.surfaces ? 1 : 100) * zero))
      return false;
    on_surface_ = on_surface_ || shapes_field;
    return true;
  }

  States absent_species() const {
    States absent = 0;
    for (std::size_t i = 0; i < system_.states; ++i) absent |= orbit_.absent(i) ? only(i) : 0;
    return absent;
  }

  void describe() {
    report_.marginal = rest_.marginal_species();
    Finding& finding = report_.finding;
    finding.attractor = orbit_.sliding() || on_surface_ ? Attractor::pseudo_equilibrium : Attractor::equilibrium;
    finding.vanishing = rest_.vanishing;
    finding.holds = orbit_.preserved();
    finding.sliding_fraction = orbit_.sliding() || on_surface_ ? 1 : 0;
    finding.mean = Numbers(system_.states);
    for (std::size_t i = 0; i < system_.states; ++i) {
      const bool unknown = has(rest_.passive, i) && (drift_[i] != 0 || transient_gain(i) > 1e-6 * field_.unit(i));
      finding.mean[i] = unknown ? kNaN : has(rest_.vanishing, i) ? 0 : orbit_.natural(i, field_.point()[i]);
      // An accumulator that is going to stop is worth waiting for.
      if (unknown && drift_[i] == 0) finding.attractor = Attractor::unknown;
    }
    // With nothing else to speak of, steady growth is what the orbit does.
    if (count_of(rest_.passive) == system_.states && largest(drift_) > 0) finding.attractor = Attractor::unbounded;
  }

  const RestCandidate& rest_;
  const LocalField& field_;
  const Orbit& orbit_;
  const System& system_;
  const Reach& reach_;
  const bool arrived_;
  RestReport& report_;
  Numbers drift_;
  double wait_ = kInfinity;
  bool on_surface_ = false;
};

bool is_admissible(const RestCandidate& rest) {
  for (std::size_t g = 0; g < rest.orbit.system().guards; ++g)
    if (rest.orbit.orientation(g) * rest.field.guard(g) < 0) return false;
  return true;
}

double spectral_abscissa(const SmallMatrix& matrix) {
  double most = -kInfinity;
  for (const auto value : eigenvalues(matrix)) most = std::max(most, value.real());
  return most;
}

}  // namespace

bool is_autonomous(const Orbit& orbit) {
  if (!orbit.clocked()) return true;
  const System& system = orbit.system();
  Orbit later = orbit;
  later.probe();
  const Orbit now = later;
  for (const double shift : {0.3819660113, 2.7182818285, 31.4159, 577.2157, -0.5 * orbit.t()}) {
    later.t() = orbit.t() + shift;
    later.probe();
    if (!std::equal(now.field(), now.field() + system.states, later.field())) return false;
    for (std::size_t g = 0; g < system.guards; ++g) {
      const bool steady = g < system.surfaces && system.timed[g] && orbit.side(g) != 0;
      if (orbit.watch(g) != kIgnored && !steady && later.guard(g) != now.guard(g)) return false;
    }
  }
  // A pulse can be zero to rounding at every time tried; a periodic forcing cannot.
  return system.forced;
}

RestReport test_rest(const Orbit& orbit, double noise, bool exactly) {
  RestReport report;
  if (!is_autonomous(orbit)) return report;
  RestCandidate rest(orbit);
  if (exactly) {
    if (rest.rates_within(2e-15)) RestJudge(rest, reach_of_noise(rest), true, report).run();
    return report;
  }
  if (!rest.remove_vanishing()) return report;

  if (rest.converge()) {
    const SmallMatrix jacobian = rest.field.jacobian(rest.free);
    SmallMatrix lyapunov;
    report.promising = solve_lyapunov(jacobian, lyapunov);
    const auto reach = report.promising ? find_reach(rest, jacobian, lyapunov) : std::nullopt;
    report.promising = report.promising && is_admissible(rest);
    if (reach) {
      RestJudge(rest, *reach, largest(rest.offset()) < noise, report).run();
      report.isolated = true;
      for (std::size_t i = 0; i < orbit.system().states; ++i)
        report.isolated = report.isolated && (has(rest.free | rest.vanishing, i) || orbit.absent(i));
      return report;
    }
  }
  if (!rest.relax() || !(largest(rest.offset()) < noise)) return report;
  const SmallMatrix jacobian = rest.field.jacobian(rest.free);
  // Here nothing bounds what the vanishing species may yet do, so they must be gone already.
  bool undisturbed = true;
  for_each_state(rest.vanishing != 0 ? rest.free : 0, [&](std::size_t i, std::size_t) {
    undisturbed = undisturbed && std::abs(rest.at_orbit.rate(i) - rest.without.rate(i)) <
                                     noise * rest.slowest_decline * rest.field.unit(i);
  });
  if (!undisturbed || !RestJudge(rest, reach_of_noise(rest), true, report).run()) return report;
  for_each_state(rest.free & orbit.system().species, [&](std::size_t i, std::size_t) {
    if (!orbit.absent(i) && orbit.value(i) < 1e-8) report.marginal |= only(i);
  });
  if (const double growth = spectral_abscissa(jacobian); growth > 1e-9 * jacobian.norm()) report.repulsion = growth;
  return report;
}

}  // namespace regimap
