#include "analysis/classify/lyapunov.hpp"

#include "analysis/classify/circuit.hpp"
#include "analysis/classify/tally.hpp"

namespace regimap {
namespace {

constexpr double kSeparation = 1e-8;
constexpr int kBlocks = 4;
/// In e-folds, for each block and for all. Shear and passing transients give a few; chaos, ever more.
constexpr double kLeastGrowth = 3, kLeastTotal = 25;
/// Rounding keeps feeding the shear of a periodic orbit, which looks like an exponent below this.
constexpr double kLeastGrowthPerStep = 5e-4;

class Neighbours {
 public:
  Neighbours(Pursuit& pursuit, Orbit& orbit)
      : pursuit_(pursuit), orbit_(orbit), shadow_(orbit), offset_(orbit.system().states) {
    for (std::size_t i = 0; i < offset_.size(); ++i)
      if (!orbit.absent(i) && !has(orbit.system().accumulators & ~orbit.engaged, i))
        offset_[i] = std::sin(1.0 + 2.0 * static_cast<double>(i));
  }

  /// The logarithm of the growth of their distance over some steps; NaN if the orbit cannot go on.
  Task<double> stretch(Observer* observer) {
    shadow_ = orbit_;
    const double length = largest(offset_);
    if (!(length > 0)) co_return kNaN;
    for (std::size_t i = 0; i < offset_.size(); ++i)
      shadow_.state()[i] += kSeparation * offset_[i] / length * orbit_.unit(i);
    const bool placed = resettle(shadow_);
    const double before = placed ? separation() : 0;
    const std::int64_t first_step = orbit_.steps;
    const double first_time = orbit_.t();
    // One of them may have just switched and the other not yet, so they go on until they are in step.
    for (int attempt = 0; attempt < 4; ++attempt) {
      Leg leg = pursuit_.leg(orbit_, 4);
      if (attempt == 0) leg.last_step = orbit_.steps + chunk_;
      if (attempt > 0)
        leg.until = orbit_.t() + 0.37 * (orbit_.t() - first_time) / static_cast<double>(orbit_.steps - first_step);
      leg.tolerance = std::min(leg.tolerance, 1e-13);
      leg.observer = observer;
      const Halt halt = co_await pursuit_.request.follow(orbit_, leg);
      if (halt != Halt::out_of_steps && halt != Halt::arrived) co_return kNaN;
      if (!(before > 0)) break;
      leg.until = orbit_.t();
      leg.last_step = shadow_.steps + 400 * pursuit_.stride;
      leg.observer = nullptr;
      const Halt followed = co_await pursuit_.request.follow(shadow_, leg);
      if (followed != Halt::arrived) break;
      if (orbit_.last_stop == orbit_.t() || shadow_.mode() != orbit_.mode() || shadow_.motion != orbit_.motion)
        continue;
      const Numbers old = offset_;
      const double after = separation();
      pursuit_.spent += 2 * (orbit_.steps - first_step);
      // They must stay close enough for the growth to be linear.
      if (after > 1e-4) chunk_ = std::max<std::int64_t>(chunk_ / 2, 2);
      if (after > 0 && after < 0.1) co_return std::log(after / before);
      offset_ = old;
      co_return after > 0 ? 0.0 : -20.0;
    }
    co_return 0.0;
  }

 private:
  double separation() {
    for (std::size_t i = 0; i < offset_.size(); ++i) {
      const bool counts = !orbit_.absent(i) && !has(orbit_.system().accumulators & ~orbit_.engaged, i);
      const double rarity = has(orbit_.system().logarithmic, i) && orbit_.state()[i] < -1e3 ? 0 : 1;
      offset_[i] = counts ? rarity * (shadow_.state()[i] - orbit_.state()[i]) / orbit_.unit(i) : 0;
    }
    return largest(offset_);
  }

  Pursuit& pursuit_;
  Orbit& orbit_;
  Orbit shadow_;
  Numbers offset_;
  std::int64_t chunk_ = 32 * pursuit_.stride;
};

/// An orbit that keeps growing has no attractor to be aperiodic on.
bool has_outgrown(const Orbit& orbit, const Tally& earlier) {
  const System& system = orbit.system();
  for (std::size_t i = 0; i < system.states; ++i) {
    const double excess = orbit.state()[i] - earlier.highest(i), range = earlier.range(i);
    const double allowed = has(system.logarithmic, i) ? 0.4 : 0.5 * range + 1e-6 * orbit.unit(i);
    const bool below = !has(system.species, i) && -excess - range > allowed;
    if (!has(system.accumulators & ~orbit.engaged, i) && (excess > allowed || below)) return true;
  }
  return false;
}

/// Whether every surface that the orbit never reached was left with room to spare.
bool keeps_its_distance(const System& system, const Tally& tally) {
  for (std::size_t s = 0; s < system.surfaces; ++s) {
    const double least = tally.least_clearance(s), range = tally.most_clearance(s) - least;
    const bool grazed = least < 1e-9 * range, floor = system.piecewise.surfaces[s].floor_of.has_value();
    if (std::abs(tally.side(s)) == 1 && !grazed && !floor && least < 0.05 * range) return false;
  }
  return true;
}

}  // namespace

Task<Finding> measure_divergence(Pursuit& pursuit, Orbit orbit, double duration, std::int64_t steps) {
  const System& system = orbit.system();
  const Orbit start = orbit;
  Neighbours neighbours(pursuit, orbit);
  Tally tally(orbit, SurfaceSet().set());
  Finding finding;
  double total = 0;
  States falling = system.logarithmic;
  std::optional<Tally> first_block;
  for (int block = 1; block <= kBlocks; ++block) {
    const Orbit before = orbit;
    double growth = 0;
    while (orbit.t() - before.t() < duration / kBlocks && orbit.steps - before.steps < steps / kBlocks) {
      // Stopping after every step is dear, so the ranges are taken from the first part only.
      growth += co_await neighbours.stretch(orbit.steps - start.steps < 20000 * pursuit.stride ? &tally : nullptr);
      if (std::isnan(growth)) co_return finding;
    }
    total += growth;
    finding.lyapunov = total / (orbit.t() - start.t());
    const std::int64_t taken = (orbit.steps - before.steps) / pursuit.stride;
    if (growth < std::max(kLeastGrowth, kLeastGrowthPerStep * static_cast<double>(taken))) co_return finding;
    if (block == 1) first_block = tally;
    if (growth < 0.2 * total / block || has_outgrown(orbit, *first_block)) co_return finding;
    for_each_state(falling, [&](std::size_t i, std::size_t) {
      if (orbit.absent(i) || orbit.state()[i] > before.state()[i] - 20) falling &= ~only(i);
    });
  }
  if (total < kLeastTotal) co_return finding;
  // Far beyond every number in the model, an orbit is more likely on its way out, too slowly to show it.
  for (std::size_t i = 0; i < system.states; ++i)
    if (!has(system.accumulators, i) && orbit.natural(i, tally.lowest(i)) > 2e-8 * pursuit.ceiling) co_return finding;
  // A guard that an accumulator or time is heading for, or a first breach, is still to come.
  orbit.probe();
  Numbers gains(system.states);
  for (std::size_t i = 0; i < system.states; ++i) gains[i] = orbit.state()[i] - start.state()[i];
  const States passive = system.accumulators & ~orbit.engaged;
  for (std::size_t s = 0; s < system.surfaces; ++s)
    if (tally.side(s) * steady_change(orbit, s, passive, gains.data(), orbit.t() - start.t()) < 0) co_return finding;
  finding.holds = orbit.breaches == start.breaches && orbit.preserved();
  if (system.piecewise.preserve && (finding.holds ? !keeps_its_distance(system, tally) : start.breaches == 0))
    co_return finding;

  finding.attractor = Attractor::aperiodic;
  finding.vanishing = falling | orbit.extinct;
  tally.describe(orbit, passive, finding);
  co_return finding;
}

}  // namespace regimap
