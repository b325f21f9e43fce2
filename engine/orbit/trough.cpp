#include "engine/orbit/trough.hpp"

#include <algorithm>

#include "engine/orbit/thresholds.hpp"

namespace regimap {
namespace {

// Binary exponents. A sunk species is kept between kDeepest, above which its errors are still relative, and
// kShallowest, where its square is nothing beside it. It is moved once it is within kMargin of either.
constexpr int kDeepest = -900, kShallowest = -100, kMiddle = -500, kMargin = 150;
/// No step that keeps a species' relative accuracy changes it by more than this power of two.
constexpr int kMostPerStep = 6;
/// Species within this power of two of one another may feed one another noticeably.
constexpr int kCompany = 300;

States plain_species(const System& system) { return system.species - system.stretched; }

/// It is asked for at every stop, where a call to the library would show.
int exponent_of(const Orbit& orbit, std::size_t i) {
  const double value = orbit.state()[i];
  if (!std::isnormal(value)) return std::ilogb(value);
  return static_cast<int>(std::bit_cast<std::uint64_t>(std::abs(value)) >> 52U) - 1023;
}

void multiply(Orbit& orbit, const States& group, int power) {
  for (const std::size_t i : group) orbit.state()[i] = std::ldexp(orbit.state()[i], power);
}

/// Whether multiplying `group` multiplies its own rates alike, and leaves the other rates and every side as they are.
bool is_linear_in(const Orbit& orbit, const States& group, int power) {
  const System& system = orbit.system();
  Orbit before = orbit, after = orbit;
  multiply(after, group, power);
  before.probe();
  after.probe();
  for (std::size_t i = 0; i < system.states; ++i) {
    const double was = before.field()[i], is = has(group, i) ? std::ldexp(after.field()[i], -power) : after.field()[i];
    // A state of ordinary size that only the group feeds does not notice it either.
    const bool unnoticed = !has(group, i) && std::abs(is - was) * orbit.t() <= kOnSurface * orbit.unit(i);
    if (!(std::abs(is - was) <= kNearSurface * std::abs(was)) && !unnoticed) return false;
  }
  for (std::size_t s = 0; s < system.surfaces; ++s)
    if (before.orientation(s) != 0 && (before.guard(s) > 0) != (after.guard(s) > 0)) return false;
  return true;
}

void sink(Orbit& orbit, const States& group, int power) {
  if (orbit.depths.empty()) orbit.depths = Numbers(orbit.system().states);
  multiply(orbit, group, power);
  for (const std::size_t i : group) {
    for (std::size_t k = 0; k < orbit.tangents.count(); ++k)
      orbit.tangents[k][i] = std::ldexp(orbit.tangents[k][i], power);
    orbit.depths[i] += power;
    orbit.depths[i] > 0 ? orbit.sunk.insert(i) : orbit.sunk.erase(i);
  }
}

/// Which species feed which, at the orbit's state.
class Feeds {
 public:
  explicit Feeds(const Orbit& orbit)
      : n_(orbit.system().states), t_(orbit.t()), linear_(orbit.tapes().linearise.outputs().size()) {
    orbit.tapes().linearise(orbit.inputs(), linear_.data());
  }

  /// Competition between two rare species is of second order, and shows as a slope as small as they are.
  bool operator()(std::size_t from, std::size_t to) const {
    return std::abs(linear_[(2 + from) * n_ + to]) * t_ > std::ldexp(1.0, kShallowest / 2);
  }

 private:
  std::size_t n_;
  double t_;
  Numbers linear_;
};

/// The species that cannot be scaled without `seed`: those of about its size that it feeds or is fed by.
States company_of(const Orbit& orbit, std::size_t seed) {
  const Feeds feeds(orbit);
  States group = only(seed);
  for (States known; known != group;) {
    known = group;
    for (const std::size_t j : plain_species(orbit.system()) - known) {
      if (orbit.absent(j) || std::abs(exponent_of(orbit, j) - exponent_of(orbit, seed)) > kCompany) continue;
      for (const std::size_t i : known)
        if (feeds(i, j) || feeds(j, i)) group.insert(j);
    }
  }
  return group;
}

int highest_exponent(const Orbit& orbit, const States& group) {
  int highest = std::numeric_limits<int>::min();
  for (const std::size_t i : group) highest = std::max(highest, exponent_of(orbit, i));
  return highest;
}

void lower(Orbit& orbit, std::size_t seed) {
  const States group = company_of(orbit, seed);
  const int power =
      std::min(kMiddle - exponent_of(orbit, seed), kShallowest - kMargin - highest_exponent(orbit, group));
  if (power > 0 && is_linear_in(orbit, group, power)) sink(orbit, group, power);
}

void lift(Orbit& orbit, std::size_t i) {
  orbit.depths[i] = 0;
  orbit.sunk.erase(i);
}

/// Gives a species a lesser depth. If it would then underflow, it is left at the least size that does not.
void raise_to(Orbit& orbit, std::size_t i, double depth) {
  const int room = std::clamp(exponent_of(orbit, i), kDeepest, 0) - kDeepest;
  sink(orbit, only(i), -static_cast<int>(std::min<double>(room, orbit.depths[i] - depth)));
  orbit.depths[i] = depth;
  if (depth == 0) lift(orbit, i);
}

void raise(Orbit& orbit, std::size_t seed) {
  const States group = company_of(orbit, seed) & orbit.sunk;
  double power = exponent_of(orbit, seed) - kMiddle;
  for (const std::size_t i : group) power = std::min(power, orbit.depths[i]);
  sink(orbit, group, -static_cast<int>(power));
}

/// Beside a flow that does not vanish with them, what the species have left in their trough is nothing.
void lift_those_with_inflow(Orbit& orbit) {
  const System& system = orbit.system();
  Numbers inputs(orbit.inputs(), orbit.inputs() + system.inputs), field(system.states);
  for (const std::size_t i : orbit.sunk) inputs[system.places.state + i] = 0;
  orbit.tapes().field(inputs.data(), field.data());
  for (const std::size_t i : orbit.sunk) {
    if (std::abs(field[i]) > 0 || orbit.absent(i)) raise_to(orbit, i, 0);
  }
}

/// A species that a sunk one feeds must be at the same depth, or so much larger that it does not notice. Returns
/// whether that needed a change.
bool join_feeder(Orbit& orbit, std::size_t feeder, std::size_t fed) {
  const double gap = orbit.depths[feeder] - orbit.depths[fed];
  if (gap < 0) {
    raise_to(orbit, fed, orbit.depths[feeder]);
  } else if (gap > 0 && orbit.absent(fed)) {
    orbit.depths[fed] = orbit.depths[feeder];
    orbit.sunk.insert(fed);
  } else if (gap > 0 && exponent_of(orbit, fed) < std::min(exponent_of(orbit, feeder), kMiddle) + kMargin) {
    sink(orbit, only(fed), static_cast<int>(std::min<double>(gap, kShallowest - kMargin - exponent_of(orbit, fed))));
  } else {
    return false;
  }
  return true;
}

/// An event can join species that fell apart, as the start of a season joins the exposed to the infectious.
void join_feeders(Orbit& orbit) {
  const States plain = plain_species(orbit.system());
  if (plain.size() < 2) return;
  const Feeds feeds(orbit);
  bool changed = true;
  for (std::size_t round = 0; round < plain.size() && std::exchange(changed, false); ++round)
    for (const std::size_t feeder : States(orbit.sunk))
      for (const std::size_t fed : plain - only(feeder))
        if (feeds(feeder, fed) && join_feeder(orbit, feeder, fed)) changed = true;
}

}  // namespace

std::int64_t safe_steps(const Orbit& orbit) {
  std::int64_t steps = std::numeric_limits<std::int32_t>::max();
  for (const std::size_t i : plain_species(orbit.system())) {
    // One that is absent may be about to come in, and to fall again.
    const int exponent = orbit.absent(i) ? kShallowest : exponent_of(orbit, i);
    const int room = std::min(exponent - kDeepest, has(orbit.sunk, i) ? kShallowest - exponent : -kDeepest);
    steps = std::min<std::int64_t>(steps, std::max(room, kMargin) / kMostPerStep);
  }
  return steps;
}

void rescale_troughs(Orbit& orbit) {
  if (!orbit.sunk.empty()) lift_those_with_inflow(orbit);
  if (!orbit.sunk.empty()) join_feeders(orbit);
  for (const std::size_t i : plain_species(orbit.system())) {
    if (orbit.absent(i)) continue;
    if (exponent_of(orbit, i) < kDeepest + kMargin) {
      lower(orbit, i);
    } else if (has(orbit.sunk, i) && exponent_of(orbit, i) > kShallowest - kMargin) {
      raise(orbit, i);
    }
  }
}

void lift_if_reset(Orbit& orbit, std::size_t species) {
  if (exponent_of(orbit, species) > kShallowest) lift(orbit, species);
}

}  // namespace regimap
