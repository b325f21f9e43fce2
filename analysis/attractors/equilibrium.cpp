#include "analysis/attractors/equilibrium.hpp"

#include "analysis/attractors/autonomy.hpp"
#include "analysis/attractors/drift.hpp"
#include "analysis/attractors/ghost_ratios.hpp"
#include "analysis/attractors/trapping_region.hpp"
#include "engine/orbit/balance.hpp"

namespace regimap {
namespace {

/// Between ghosts, a slope that is of second order is below this share of one of the first.
const double kSecondOrder = std::exp(-threshold::kGhostFall / 2);

/// The members that feed `member`, directly or not, and that member itself.
States ancestors(const LocalField& ghosts, const Face& face, std::size_t member) {
  const System& system = ghosts.orbit().system();
  States found = only(member), open = found;
  while (!open.empty()) {
    const std::size_t i = *open.begin();
    open.erase(i);
    for (const std::size_t j : has(system.stretched, i) ? States() : face.members - found) {
      const double per_head = has(system.stretched, j) ? std::exp(-face.outward(j) * ghosts.point()[j]) : 1;
      if (!(ghosts.slope(i, j) * per_head > kSecondOrder * std::abs(ghosts.slope(i, i)))) continue;
      found.insert(j);
      open.insert(j);
    }
  }
  return found;
}

/// A member's long-run rate per head at a point: the leading eigenvalue among those that feed it.
double growth_at(const LocalField& field, const Face& face, const States& ancestors, double& error) {
  const States logs = field.orbit().system().stretched, stages = ancestors - logs;
  double growth = -kInfinity;
  error = 0;
  if (!stages.empty()) {
    Matrix block(stages.size(), stages.size());
    double* entry = block.row(0);
    for (const std::size_t i : stages) {
      for (const std::size_t j : stages) *entry++ = field.slope(i, j);
      error = std::max(error, threshold::kRounding * std::abs(field.slope(i, i)));
    }
    growth = spectral_abscissa(block);
  }
  for (const std::size_t i : ancestors& logs) {
    if (face.outward(i) * field.rate(i) <= growth) continue;
    growth = face.outward(i) * field.rate(i);
    error = threshold::kRounding * field.rough_size(i);
    if (std::abs(growth) <= error) error = threshold::kRounding * field.rate_size(i);
  }
  return growth;
}

class RestCheck {
 public:
  RestCheck(Inquiry& inquiry, RestCandidate& rest, RestReport& report)
      : inquiry_(inquiry),
        rest_(rest),
        orbit_(rest.orbit),
        system_(orbit_.system()),
        transverse_(rest.face, rest.face.empty() ? 0 : system_.states),
        report_(report) {}

  bool by_trapping_region() {
    const LyapunovFunction lyapunov(rest_);
    if (!lyapunov.exists) return false;
    report_.promising = is_admissible();
    if (!report_.promising || !(rest_.face.members - system_.stretched).empty()) return false;
    std::optional<LocalField> ghosts;
    if (!rest_.face.empty()) {
      ghosts = measure_ghosts();
      report_.promising = judge_extinction(transverse_, rest_.face.members) == Reason::none;
      if (!report_.promising) return false;
    }
    std::optional<Approach> approach = find_trapping_region(rest_, lyapunov, transverse_);
    if (approach && ghosts && rest_.face.members.size() > 1) follow_ghosts(*ghosts, *approach);

    return approach && conclude(*approach, false);
  }

  bool by_arrival() {
    for (const std::size_t i : rest_.face.members - inquiry_.dwindling)
      if (!(rest_.face.fall(inquiry_, orbit_, i) > threshold::kRareFall)) return false;
    if (!rest_.relax(inquiry_.noise()) || !has_arrived()) return false;
    // What falls like 1/t can carry another state any distance, however slowly that moves now.
    for (const std::size_t i : (rest_.face.members & inquiry_.dwindling).empty() ? States() : rest_.free)
      if (std::abs(rest_.at_orbit.rate(i)) * orbit_.t() > threshold::kLocated * rest_.units[i] &&
          !rest_.at_orbit.is_zero(i, inquiry_.noise()))
        return false;
    Approach approach = approach_from_the_point();
    if (!rest_.face.empty()) follow_ghosts(measure_ghosts(), approach);
    if (!conclude(approach, true)) return false;
    Finding& finding = report_.finding;
    report_.repulsion = finding.stability > 0 ? finding.stability : 0;
    finding.isolated = finding.stability < 0 || !(rest_.face.members & inquiry_.dwindling).empty();
    // Orbits that one side's field throws off a point on a surface may be brought back by the other's.
    if (on_surface_ && !orbit_.sliding() && finding.stability > 0) finding.stability = kNaN;

    return true;
  }

  /// At a Hopf point, or where damping is of higher order, the laps themselves show that the point attracts.
  bool by_spiral() {
    if (!rest_.face.empty() || !rest_.passive.empty() || !(largest(rest_.offset()) < inquiry_.spiral)) return false;
    if (!(std::abs(spectral_abscissa(rest_.reduced_jacobian())) <= eigenvalue_error())) return false;
    Approach approach = approach_from_the_point();
    const Numbers around = clearances_around(rest_, inquiry_.spiral);
    for (std::size_t g = 0; g < system_.guards; ++g)
      if (approach.clearances[g] > threshold::kRounding * rest_.at_orbit.guard_size(g))
        approach.clearances[g] = around[g];
    return conclude(approach, true);
  }

  bool by_start() { return conclude(approach_from_the_point(), true); }

 private:
  bool is_admissible() const {
    for (std::size_t g = 0; g < system_.guards; ++g)
      if (matters(g) && orbit_.orientation(g) * rest_.field.guard(g) < 0) return false;
    return true;
  }

  /// In the integrator's own units where those are finer, so that a large transient does not coarsen the test.
  bool has_arrived() const {
    for (const std::size_t i : rest_.members)
      if (!(std::abs(orbit_.state()[i] - rest_.field.point()[i]) <=
            inquiry_.noise() * std::min(rest_.units[i], orbit_.unit(i))))
        return false;
    return true;
  }

  LocalField measure_ghosts() {
    const Face& face = rest_.face;
    LocalField ghosts = rest_.field;
    for (const std::size_t i : face.members) ghosts.point()[i] = orbit_.state()[i];
    face.make_ghosts(system_, ghosts.point());
    ghosts.evaluate();
    transverse_.invariant = fed_members(ghosts, face).empty();
    for (const std::size_t i : face.members) {
      const States feeders = ancestors(ghosts, face, i);
      double unused = 0;
      transverse_.growth[i] = growth_at(ghosts, face, feeders, transverse_.error[i]);
      const double felt = growth_at(rest_.at_orbit, face, feeders, unused);
      transverse_.compare(i, felt);
      // A rate that has fallen with the species itself is zero in the limit.
      if (has(inquiry_.dwindling, i)) transverse_.error[i] += threshold::kRounding * std::abs(felt);
    }
    allow_for_inflows(rest_.at_orbit, face, transverse_.growth);

    return ghosts;
  }

  /// Members that fall at different rates drift apart, which a ratio in the field or in a guard would feel.
  void follow_ghosts(const LocalField& ghosts, Approach& approach) {
    const Face& face = rest_.face;
    const Parting parting(orbit_, face, transverse_.growth, inquiry_.noise());
    look_at_guards(ghosts, approach);
    LocalField later = ghosts;
    Numbers rates = transverse_.growth;
    for (int stage = 0; stage < parting.stages(); ++stage) {
      for (const std::size_t i : face.members& system_.stretched)
        later.point()[i] = ghosts.point()[i] - face.outward(i) * parting.fall(i, stage);
      later.evaluate();
      for (const std::size_t i : face.members& system_.stretched) {
        rates[i] = face.outward(i) * later.rate(i);
        transverse_.worst[i] = std::max(transverse_.worst[i], rates[i]);
      }
      look_at_guards(later, approach);
      if (parting.turns_back(rates)) break;
    }
    if (const auto lasting = lasting_growth(ghosts, face, transverse_.growth)) transverse_.growth = *lasting;
  }

  void look_at_guards(const LocalField& ghosts, Approach& approach) const {
    for (std::size_t g = 0; g < system_.guards; ++g) {
      // Between ghosts, a guard is far below the rounding error that is allowed at the orbit.
      if (orbit_.orientation(g) * ghosts.guard(g) < -threshold::kArrival * ghosts.guard_size(g))
        approach.clearances[g] = reads_the_face(g) ? -kInfinity : approach.clearances[g];
    }
  }

  Approach approach_from_the_point() const {
    Approach approach{Numbers(system_.guards), Numbers(system_.states)};
    // What has taken until now to die away has less than as much time again to act.
    for (const std::size_t i : rest_.passive)
      approach.gains[i] = std::abs(rest_.at_orbit.rate(i) - rest_.field.rate(i)) * orbit_.t();
    for (std::size_t g = 0; g < system_.guards; ++g) {
      const double clearance = orbit_.orientation(g) * rest_.field.guard(g);
      approach.clearances[g] = std::isnan(clearance) && !rest_.face.empty() ? 0 : clearance;
    }
    if (orbit_.clocked()) {
      std::vector<Interval> box;
      rest_.field.enclose(box);
      allow_for_time(orbit_, box, approach.clearances);
    }
    return approach;
  }

  /// The floor and the threshold of a species that is going anyway do not.
  bool matters(std::size_t g) const {
    if (inquiry_.is_spent(orbit_, g)) return false;

    if (orbit_.orientation(g) == 0 || g >= system_.surfaces) return orbit_.orientation(g) != 0;
    const Surface& surface = system_.piecewise.surfaces[g];
    const auto species = surface.floor_of ? surface.floor_of : surface.threshold_of;
    return !species || !(has(rest_.face.members, *species) || orbit_.absent(*species));
  }

  bool reads_the_face(std::size_t g) const {
    return g < system_.surfaces && !(system_.guard_reads[g] & rest_.face.members).empty();
  }

  bool shapes_field(std::size_t g) const {
    if (g >= system_.surfaces || orbit_.watch(g) != kForField) return false;
    const Surface& surface = system_.piecewise.surfaces[g];
    if (!surface.discontinuous || surface.floor_of) return false;
    for (const std::size_t i : system_.guard_reads[g] - rest_.face.members)
      if (!orbit_.absent(i)) return true;
    return false;
  }

  bool stays_clear(std::size_t g, const Approach& approach, bool arrived) {
    if (!matters(g)) {
      on_surface_ = on_surface_ || (shapes_field(g) && orbit_.side(g) == 0);
      return true;
    }
    // A guard of a vanishing species keeps its digits all the way down.
    const double size = rest_.at_orbit.guard_size(g);
    const double zero = threshold::kRounding * (reads_the_face(g) ? std::fmin(size, rest_.field.guard_size(g)) : size);
    double clearance = approach.clearances[g];
    if (g < system_.surfaces && drifts(system_, g, rest_.passive)) {
      const double trend = orbit_.orientation(g) * drift_of(orbit_, g, rest_.passive, drift_, 1);
      if (trend < 0) wait_ = std::min(wait_, std::max(clearance / -trend, std::numeric_limits<double>::min()));
      for (const std::size_t i : rest_.passive) clearance -= std::abs(drift_of(orbit_, g, only(i), approach.gains, 0));
      return clearance >= -zero || trend < 0;
    }
    if (clearance > zero || (clearance >= 0 && reads_the_face(g))) return true;
    // A point that lies on a guard has no trapping region on one side of it.
    if (!arrived || !(clearance >= -zero)) return false;
    on_surface_ = on_surface_ || (shapes_field(g) && rest_.field.guard(g) * orbit_.orientation(g) <= zero);
    return true;
  }

  /// Whether an accumulator's rate at the point is more than the rounding of its terms and of the point.
  bool keeps_gaining(std::size_t i) const {
    double size = rest_.field.rate_size(i);
    for (const std::size_t j : rest_.members) size += std::abs(rest_.field.slope(i, j)) * rest_.units[j];
    return std::abs(rest_.field.rate(i)) > threshold::kRounding * size;
  }

  /// A species can be too rare for its own level to show in its rate, as where it grows like its square. It stays where
  /// it is only if it would at a level that does show, or if the others draw it back.
  bool hides_a_rate() const {
    for (const std::size_t i : system_.stretched - rest_.face.members) {
      if (is_pinned(orbit_, i) || !(inquiry_.fall(orbit_, i) > threshold::kRareFall)) continue;
      LocalField commoner = rest_.field;
      const double inward = has(system_.logits, i) && orbit_.state()[i] > 0 ? -1 : 1;
      commoner.point()[i] += inward * (inquiry_.fall(orbit_, i) - threshold::kRareFall);
      commoner.evaluate();
      if (!commoner.is_zero(i, threshold::kRounding) && !(is_regulated(i) && leading_eigenvalue() < 0)) return true;
    }
    return false;
  }

  /// Whether state `i` acts on any rate at the point.
  bool is_regulated(std::size_t i) const {
    for (const std::size_t j : rest_.members)
      if (std::abs(rest_.field.slope(j, i)) > threshold::kRounding * rest_.field.rate_size(j)) return true;
    return false;
  }

  bool conclude(const Approach& approach, bool arrived) {
    report_.finding.reason = judge_extinction(transverse_, arrived ? inquiry_.dwindling : States());
    if (report_.finding.reason == Reason::none && orbit_.steps > 0 && hides_a_rate())
      report_.finding.reason = Reason::marginal_stability;
    if (report_.finding.reason != Reason::none) return false;
    drift_ = Numbers(system_.states);
    bool settled = true, stopping = false;
    for (const std::size_t i : rest_.passive) {
      drift_[i] = keeps_gaining(i) ? rest_.field.rate(i) : 0;
      const bool known = approach.gains[i] <= inquiry_.noise() * rest_.units[i];
      settled = settled && known;
      stopping = stopping || (!known && drift_[i] == 0);
    }
    on_surface_ = orbit_.sliding();
    wait_ = kInfinity;
    for (std::size_t g = 0; g < system_.guards; ++g)
      if (!stays_clear(g, approach, arrived)) return false;
    report_.arrived = has_arrived();
    if (wait_ < kInfinity) return settled && report_.arrived && propose_wait();
    // An accumulator that is going to stop is worth waiting for.
    if (stopping) return false;
    describe();
    return true;
  }

  bool propose_wait() {
    if (!(rest_.face.members - system_.stretched).empty() || !(leading_eigenvalue() <= 0)) return false;
    for (const std::size_t i : rest_.face.members) {
      drift_[i] = rest_.face.outward(i) * transverse_.growth[i];
      if (!(std::abs(rest_.at_orbit.rate(i) - drift_[i]) <= inquiry_.noise() * std::abs(drift_[i]))) return false;
    }
    report_.wait = wait_;
    report_.drift = drift_;
    return true;
  }

  double leading_eigenvalue() const {
    const double leading = rest_.frame.normals.rows() == 0 ? spectral_abscissa(rest_.jacobian)
                                                           : spectral_abscissa(rest_.reduced_jacobian());
    return report_.promising || !(std::abs(leading) <= eigenvalue_error()) ? leading : 0;
  }
  /// Units that are far apart make the norm large, and no eigenvalue uncertain.
  double eigenvalue_error() const {
    Matrix balanced = rest_.jacobian;
    balance(balanced.row(0), balanced.rows());
    return threshold::kNeutralEigenvalue * balanced.norm();
  }

  void describe() {
    Finding& finding = report_.finding;
    finding.attractor = on_surface_ ? Attractor::pseudo_equilibrium : Attractor::equilibrium;
    finding.holds = orbit_.preserved();
    finding.sliding_fraction = on_surface_ ? 1 : 0;
    finding.stability = leading_eigenvalue();
    finding.stability_error = threshold::kNeutralEigenvalue * rest_.jacobian.norm();
    finding.mean = Numbers(system_.states);
    for (std::size_t i = 0; i < system_.states; ++i)
      finding.mean[i] = drift_[i] != 0 ? kNaN : system_.natural(i, rest_.field.point()[i]);
    if (const States counted = system_.accumulators | inquiry_.angles(); !counted.empty()) {
      finding.rate = Numbers(system_.states, kNaN);
      for (const std::size_t i : counted) finding.rate[i] = drift_[i];
    }
    record_extinction(system_, transverse_, finding);
    // With nothing else to speak of, steady growth is what the orbit does.
    if (rest_.passive.size() == system_.states && largest(drift_) > 0) {
      finding.attractor = Attractor::unbounded;
      finding.stability = kNaN;
    } else if (Witness* const witness = inquiry_.attach_witness(finding, orbit_, 0)) {
      describe_witness(*witness);
    }
  }

  void describe_witness(Witness& witness) const {
    for (const std::size_t i : rest_.members) witness.orbit.state()[i] = rest_.field.point()[i];
    rest_.face.make_ghosts(system_, witness.orbit.state());
    witness.orbit.probe();
    witness.spectrum = eigenvalues(rest_.reduced_jacobian());
    const States stages = rest_.face.members - system_.stretched;
    Matrix block(stages.size(), stages.size());
    double* entry = block.row(0);
    const LocalField ghosts(witness.orbit);
    for (const std::size_t i : stages)
      for (const std::size_t j : stages) *entry++ = ghosts.slope(i, j);
    for (const auto value : eigenvalues(block)) witness.spectrum.push_back(value);
    for (const std::size_t i : rest_.face.members - stages) witness.spectrum.emplace_back(transverse_.growth[i]);
    std::stable_sort(witness.spectrum.begin(), witness.spectrum.end(),
                     [](auto a, auto b) { return a.real() > b.real(); });
  }

  Inquiry& inquiry_;
  RestCandidate& rest_;
  const Orbit& orbit_;
  const System& system_;
  Transverse transverse_;
  RestReport& report_;
  Numbers drift_;
  double wait_ = kInfinity;
  bool on_surface_ = false;
};

bool stands_still(const LocalField& field, const States& states) {
  for (const std::size_t i : states)
    if (!is_pinned(field.orbit(), i) && !field.is_zero(i, threshold::kTypedAtRest)) return false;
  return true;
}

}  // namespace

RestReport check_equilibrium(Inquiry& inquiry, RestCandidate& rest, const Face& face) {
  RestReport report;
  rest.move_to(face);
  // An orbit that has arrived has all but stopped: a cheap way to rule that out, before Newton's method moves on.
  const bool slow = rest.is_zero(inquiry.noise());
  RestCheck check(inquiry, rest, report);
  const bool converged = rest.converge();
  if (converged && (check.by_trapping_region() || (inquiry.spiral > 0 && check.by_spiral()))) return report;
  if (slow) check.by_arrival();
  return report;
}

std::optional<Finding> check_start_at_rest(Inquiry& inquiry, const Orbit& orbit) {
  const States states = States::first(orbit.system().states) - (orbit.system().accumulators - inquiry.angles());
  if (!stands_still(LocalField(orbit), states) || !inputs_have_faded(inquiry, orbit, false)) return {};
  RestCandidate rest(inquiry, orbit);
  RestReport report;
  RestCheck(inquiry, rest, report).by_start();
  return report.finding ? std::optional(std::move(report.finding)) : std::nullopt;
}

}  // namespace regimap
