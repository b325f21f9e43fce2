#include "analysis/attractors/escape.hpp"

#include "analysis/attractors/extinction.hpp"
#include "engine/orbit/statistics.hpp"

namespace regimap {
namespace {

/// The look beyond the ceiling has this many stretches. Each ends after so many steps and a share of the orbit's age,
/// or once it has gained its part of the way to kBeyondDoubt.
constexpr std::size_t kStretches = 4;
constexpr std::int64_t kStretchSteps = 40, kAgeDivisor = 16;
constexpr double kStretchGain = 1e22;
/// Time grows by this at most, since a solution that is a polynomial in it puts no bound on a step.
constexpr double kStretchTime = 1e3;

/// The share of its last range below which a state's error counts as absolute.
constexpr double kScaleOfSwing = 1e-3;

/// Where a stretch ended.
struct Mark {
  double t = 0;
  double size = 0;  ///< the logarithm of the largest state so far
  Numbers levels;   ///< the species' logarithms
  Numbers peaks;    ///< their greatest working coordinates in the stretch
};

Mark mark_of(const Orbit& orbit, double size) {
  Mark mark{
      orbit.t(), std::log(std::min(size, std::numeric_limits<double>::max())), Numbers(orbit.system().states), {}};
  for (const std::size_t i : orbit.system().species) mark.levels[i] = orbit.log_value(i);
  return mark;
}

/// Where the largest state's rate is the small difference of huge terms, further steps would follow rounding errors.
bool is_lost_in_rounding(const Orbit& orbit) {
  const LocalField field(orbit);
  const double size = largest_state(orbit);
  for (const std::size_t i : States::first(orbit.system().states))
    if (std::abs(orbit.value(i)) == size && field.is_zero(i, threshold::kArrival)) return true;
  return false;
}

/// Species are measured against the growth, as powers of the largest state, since time may be running out.
Transverse falling_species(const Orbit& orbit, const std::vector<Mark>& marks) {
  const System& system = orbit.system();
  Transverse transverse({}, system.states);
  for (const std::size_t i : marks.size() > 1 ? system.species : States()) {
    if (orbit.absent(i)) continue;
    double power = 0, steepest = 0, flattest = -kInfinity;
    for (std::size_t k = 1; k < marks.size(); ++k) {
      power = (marks[k].levels[i] - marks[k - 1].levels[i]) / std::max(marks[k].size - marks[k - 1].size, 1.0);
      steepest = std::min(steepest, power);
      flattest = std::max(flattest, power);
      // Where the growth comes in swings, every stretch may end in a trough of a species that keeps coming back.
      if (k > 1 && !has(orbit.sunk, i) && !(marks[k].peaks[i] < marks[k - 1].peaks[i])) flattest = kInfinity;
    }
    Transverse alone({}, system.states);
    alone.face.add(system, i, -1);
    alone.growth[i] = power;
    alone.error[i] = threshold::kLeastPower + (power - steepest) / 2;
    alone.worst[i] = flattest;
    if (judge_extinction(alone, {}) != Reason::none) continue;
    const Mark &last = marks.back(), &before = marks[marks.size() - 2];
    transverse.face.add(system, i, -1);
    transverse.growth[i] = (last.levels[i] - before.levels[i]) / (last.t - before.t);
  }
  transverse.face = unfed_part(orbit, transverse.face);
  return transverse;
}

Finding describe_escape(Orbit orbit, const std::vector<Mark>& marks, bool unbroken) {
  orbit.probe();
  Finding finding;
  finding.attractor = Attractor::unbounded;
  finding.holds = unbroken && orbit.preserved();
  for (std::size_t s = 0; s < orbit.system().surfaces; ++s)
    finding.holds = finding.holds && orbit.orientation(s) * orbit.guard_rate(s) >= 0;
  record_extinction(orbit.system(), falling_species(orbit, marks), finding);
  return finding;
}

}  // namespace

double largest_state(const Orbit& orbit) {
  double most = 0;
  for (const std::size_t i : States::first(orbit.system().states) - orbit.system().accumulators)
    most = std::max(most, std::abs(orbit.value(i)));
  return most;
}

Task<Finding> check_escape(Inquiry& inquiry, const Orbit& orbit, std::int64_t age) {
  const System& system = orbit.system();
  Orbit further = orbit, sound = orbit;
  further.tangents = {};
  double size = largest_state(orbit);
  std::vector<Mark> marks{mark_of(orbit, size)};
  Numbers swings = inquiry.sizes(orbit);
  Halt halt = Halt::escaped;
  // The mean of two large, opposed fields has lost its digits long before.
  bool ended = system.motions[orbit.motion].order == 2;
  // A logarithm can get beyond doubt in one step, and the other species still need a stretch.
  while (!ended && marks.size() <= kStretches && (size < threshold::kBeyondDoubt || marks.size() == 1)) {
    if (halt == Halt::escaped && is_lost_in_rounding(further)) break;
    // A state that swings through zero is known there only as well as its swings are.
    for (const std::size_t i : States::first(system.states) - system.species - system.stretched)
      further.scale(i) = std::max(further.scale(i), kScaleOfSwing * swings[i]);
    Statistics statistics(further, {});
    Leg leg = inquiry.leg(further, kStretchSteps + age / kAgeDivisor);
    leg.ceiling = size * kStretchGain;
    if (further.t() > 0) leg.until = std::min(leg.until, kStretchTime * further.t());
    leg.statistics = &statistics;
    halt = co_await inquiry.follow(further, leg);

    ended = is_final(halt) && !(halt == Halt::escaped && largest_state(further) > size);
    if (ended || !(statistics.duration() > 0)) break;
    for (const std::size_t i : States::first(system.states) - system.accumulators)
      size = std::max({size, std::abs(system.natural(i, statistics.highest(i))),
                       std::abs(system.natural(i, statistics.lowest(i)))});
    for (std::size_t i = 0; i < system.states; ++i) swings[i] = statistics.range(i);
    marks.push_back(mark_of(sound = further, size));
    marks.back().peaks = statistics.sums().high;
  }
  if (marks.size() > kStretches && size < threshold::kBeyondDoubt) {
    const double middle = marks[kStretches / 2].size, late = marks.back().size - middle;
    // The first stretch also gains the way from where a swing was to its peak.
    const double early = 2 * (middle - marks[1].size);
    if (!(late > threshold::kSlowedGrowth * early + inquiry.noise())) co_return refusal(Reason::transient);
  }
  // A breach that the orbit has yet to make has to be integrated, for its time.
  if (orbit.breaches == 0 && sound.breaches > 0) co_return refusal(Reason::transient);
  co_return describe_escape(sound, marks, sound.breaches == orbit.breaches);
}

}  // namespace regimap
