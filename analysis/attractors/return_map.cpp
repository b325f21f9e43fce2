#include "analysis/attractors/return_map.hpp"

namespace regimap {
namespace {

/// A lap is given up after this many times the steps that the orbit took. A method of order four needs ten times as
/// many at the tight tolerance.
constexpr std::int64_t kLongestLap = 30, kSpareSteps = 200;
/// A stiff orbit gets so many more, in which a tangent that lies wholly in a fast mode is followed until it is dropped.
constexpr std::int64_t kStiffSteps = 4000;
/// A lap is also given up after this many times as long as the orbit took.
constexpr double kSlowestLap = 4;
/// The error of a phase of the forcing, relative to the time: some roundings, times the turn of a lap.
constexpr double kPhaseRounding = 1e-14;

/// Keeps the tangents from underflowing, and returns the logarithm of the factor.
double magnify_tangents(Orbit& orbit, const Lap& lap) {
  constexpr double kTiny = 1e-100;
  double longest = 0;
  for (std::size_t k = 0; k < orbit.tangents.count(); ++k)
    for (const std::size_t i : lap.recurrent)
      longest = std::max(longest, std::abs(orbit.tangents[k][i]) / lap.units[i]);
  if (!(longest > 0 && longest < kTiny)) return 0;
  for (std::size_t k = 0; k < orbit.tangents.count(); ++k)
    for (const std::size_t i : lap.recurrent) orbit.tangents[k][i] /= kTiny;
  return -std::log(kTiny);
}

}  // namespace

double Lap::distance(const Inquiry& inquiry, const Orbit& a, const Orbit& b) const {
  if (a.mode() != b.mode() || a.motion != b.motion) return kInfinity;
  double most = 0;
  for (const std::size_t i : recurrent) most = std::max(most, std::abs(gap(inquiry, a, b, i)));
  return most;
}

bool Lap::is_closed_by(const Passage& passage) const {
  return passage.closure <= std::min(passage.noise, threshold::kClosed * extent);
}

bool is_straight(const Numbers& before, Numbers after) {
  const double factor = dot(before, after) / dot(before, before);
  for (std::size_t k = 0; k < after.size(); ++k) after[k] -= factor * before[k];
  return factor >= 0 && largest(after) <= threshold::kStraight * (1 - factor) * largest(before);
}

ReturnMap::ReturnMap(Inquiry& inquiry, const Lap& lap, const Orbit& orbit)
    : inquiry_(inquiry),
      lap_(lap),
      motion_(orbit.motion),
      coordinates_(lap.recurrent),
      level_set_(inquiry, orbit, lap.passive) {
  if (!lap.section.stroboscopic()) coordinates_.erase(lap.section.state);
  // A species that lies on its floor at the section has no neighbours there.
  for (const std::size_t i : lap.recurrent)
    if (orbit.absent(i)) coordinates_.erase(i);
}

void ReturnMap::seed_tangents(Passage& passage) const {
  passage.basis = level_set_.frame(passage.start.inputs(), coordinates_, lap_.units).tangents();
  Tangents& tangents = passage.end.tangents = Tangents(passage.basis.rows(), passage.start.system().states);
  for (std::size_t k = 0; k < tangents.count(); ++k) {
    const double* entry = passage.basis.row(k);
    for (const std::size_t i : coordinates_) tangents[k][i] = *entry++ * lap_.units[i];
  }
}

/// A shift along the orbit is no change of the map. At the section it is the shift that stays on the section.
/// Returns the longest shift, as a time.
double ReturnMap::remove_flow(Orbit& orbit, bool at_section) const {
  for (std::size_t k = 0; k < orbit.tangents.count(); ++k)
    for (const std::size_t i : States::first(orbit.system().states) - lap_.recurrent) orbit.tangents[k][i] = 0;
  if (lap_.section.stroboscopic()) return 0;
  orbit.probe();
  const double* const field = orbit.field();
  std::size_t across = lap_.section.state;
  for (const std::size_t i : at_section ? States() : lap_.recurrent)
    if (std::abs(field[i]) / inquiry_.size(orbit, i) > std::abs(field[across]) / inquiry_.size(orbit, across))
      across = i;
  double longest = 0;
  for (std::size_t k = 0; k < orbit.tangents.count(); ++k) {
    const double lead = orbit.tangents[k][across] / field[across];
    for (const std::size_t i : lap_.recurrent) orbit.tangents[k][i] -= lead * field[i];
    orbit.tangents[k][across] = 0;
    longest = std::max(longest, std::abs(lead));
  }
  return longest;
}

/// Rounding errors across a conserved sum never decay.
void ReturnMap::keep_to_level_set(Orbit& orbit) const {
  if (orbit.motion != motion_ || level_set_.size() == 0) return;
  level_set_.project(orbit, lap_.recurrent, inquiry_.sizes(orbit));
}

double ReturnMap::noise(const Passage& passage, double tolerance) const {
  const System& system = passage.start.system();
  double size = 1;
  for (const std::size_t i : lap_.recurrent) {
    const double range = passage.extent.empty() ? 0 : passage.extent.range(i);
    const double span = (std::abs(passage.start.state()[i]) + range) / lap_.units[i];
    // Species that are not logarithms keep their relative error through any range.
    size = std::max(size, has(system.species - system.stretched, i) ? std::log(2 + span) : span);
  }
  const auto steps = static_cast<double>(passage.end.steps - passage.start.steps) / double(inquiry_.stride());
  const double phase = lap_.section.stroboscopic() ? kPhaseRounding * passage.end.t() / lap_.section.period : 0;
  return threshold::kErrorPerStep * tolerance * size * (threshold::kStepsForEvents + steps) + phase;
}

Task<bool> ReturnMap::follow(Passage& passage, Care care, Observer* observer, double finer) {
  Orbit& orbit = passage.end;
  const SurfaceSet surfaces = SurfaceSet().set();
  std::optional<Statistics> statistics;
  if (care != Care::rough) statistics.emplace(orbit, surfaces);
  ReturnWatch watch(lap_.section, orbit, true);
  const std::int64_t spare = kSpareSteps + (orbit.stiffness.since > 0 ? kStiffSteps : 0);
  Leg whole = inquiry_.leg(orbit, kLongestLap * lap_.steps / inquiry_.stride() + spare);
  if (lap_.duration > 0) whole.until = std::min(whole.until, orbit.t() + kSlowestLap * lap_.duration);
  const double tolerance =
      care == Care::rough ? whole.tolerance : inquiry_.tolerance_for(orbit, threshold::kTightTolerance / finer);
  passage.returns = lap_.returns;
  passage.nearest = kInfinity;
  passage.shrinkage = 0;
  orbit.engaged = {};
  for (int count = 0; count < lap_.returns;) {
    Leg leg = whole;
    leg.tolerance = tolerance;
    leg.observer = observer;
    leg.statistics = statistics ? &*statistics : nullptr;
    if (care == Care::stepwise) leg.last_step = std::min(leg.last_step, orbit.steps + inquiry_.stride());
    watch.aim(leg);
    const Halt halt = co_await inquiry_.follow(orbit, leg);
    if (watch.has_returned(leg, orbit, halt)) {
      if (++count == lap_.returns || lap_.returns % count != 0) continue;
      const double distance = lap_.distance(inquiry_, passage.start, orbit);
      passage.nearest = std::min(passage.nearest, distance);
      if (distance < threshold::kClosed * lap_.extent) passage.returns = std::min(passage.returns, count);
    } else if (is_final(halt) || halt == Halt::arrived || orbit.steps >= whole.last_step) {
      co_return false;
    } else if (care == Care::stepwise) {
      remove_flow(orbit, false);
      keep_to_level_set(orbit);
      passage.shrinkage += magnify_tangents(orbit, lap_);
    }
  }
  passage.extent = statistics ? Extent(orbit.system(), *statistics, surfaces) : Extent();
  passage.closure = lap_.distance(inquiry_, passage.start, orbit);
  passage.noise = noise(passage, tolerance);
  co_return passage.closure < kInfinity&& orbit.extinct == passage.start.extinct;
}

Task<bool> ReturnMap::go_round_alone(Passage& passage, Observer* observer) {
  passage.start.tangents = {};
  passage.end = passage.start;
  co_return co_await follow(passage, Care::careful, observer, 1);
}

Task<bool> ReturnMap::go_round(Passage& passage, Care care, double finer) {
  passage.start.tangents = {};
  passage.end = passage.start;
  seed_tangents(passage);
  const bool returned = co_await follow(passage, care, nullptr, finer);
  if (!returned) co_return false;
  passage.lead = remove_flow(passage.end, true);
  const std::size_t size = passage.basis.rows();
  Matrix images(coordinates_.size(), size);
  double* entry = images.row(0);
  for (const std::size_t i : coordinates_)
    for (std::size_t k = 0; k < size; ++k) *entry++ = passage.end.tangents[k][i] / lap_.units[i];
  passage.end.tangents = {};
  passage.derivative = passage.basis * images;
  passage.residual = difference(passage, passage.start, passage.end);
  co_return true;
}

Numbers ReturnMap::difference(const Passage& passage, const Orbit& a, const Orbit& b) const {
  Numbers gaps(coordinates_.size());
  std::size_t place = 0;
  for (const std::size_t i : coordinates_) gaps[place++] = lap_.gap(inquiry_, a, b, i);
  return passage.basis * gaps;
}

Numbers ReturnMap::slopes(const Passage& passage, const LocalField& field, std::size_t i) const {
  Numbers per_unit(coordinates_.size());
  std::size_t place = 0;
  for (const std::size_t j : coordinates_) per_unit[place++] = field.slope(i, j) * lap_.units[j];
  return passage.basis * per_unit;
}

std::optional<Orbit> ReturnMap::moved(const Passage& passage, const Numbers& step) const {
  Orbit orbit = passage.start;
  const System& system = orbit.system();
  const Numbers shift = passage.basis.transposed() * step;
  std::size_t place = 0;
  for (const std::size_t i : coordinates_) {
    orbit.state()[i] += shift[place++] * lap_.units[i];
    if (orbit.absent(i) != passage.start.absent(i) && has(system.species, i)) return {};
  }
  if (!restore(orbit) || orbit.mode() != passage.start.mode() || orbit.motion != passage.start.motion) return {};
  return orbit;
}

bool ReturnMap::restore(Orbit& orbit) const {
  const States extinct = orbit.extinct;
  level_set_.restore(orbit, coordinates_, lap_.units);
  return resettle(orbit) && orbit.extinct == extinct;
}

}  // namespace regimap
