#include "analysis/search/rest_search.hpp"

#include "analysis/attractors/autonomy.hpp"

namespace regimap {
namespace {

/// Newton's step takes a species that tends to zero all the way there, so about this share of it marks one.
constexpr double kLeastShare = 0.75, kGreatestShare = 1.5;
/// In units: the longest step of any other state at which an equilibrium counts as near.
constexpr double kNearStep = 0.5;
/// Of the Jacobian's norm: keeps the step finite at a family of equilibria.
constexpr double kDamping = 1e-13;

/// A power law is measured over times that grow by this factor, and must hold for so many of them in a row.
constexpr double kTimeFactor = 3, kStreak = 3;
/// Its power must be steeper than this, and change by less than this share. An exponential's would triple.
constexpr double kLeastPower = 0.05, kSamePower = 0.2;
/// In e-folds: an equilibrium that is nearer to zero than this is within its error of it.
constexpr double kDwindledFall = 11;

/// Newton's step for the zeros of each species' whole rate, not of its rate per head, which can reach zero.
std::optional<Face> propose_face(const RestCandidate& rest, const States& dwindling) {
  const System& system = rest.orbit.system();
  const States edged = rest.free & (system.species | system.logits);
  Face face;
  const auto sense = [&](std::size_t i) { return has(system.logits, i) && rest.field.rate(i) > 0 ? -1.0 : 1.0; };
  bool declining = !(edged - system.stretched).empty();
  for (const std::size_t i : edged) declining = declining || sense(i) * rest.field.rate(i) < 0;
  if (!declining) return face;

  Matrix matrix = rest.jacobian;
  matrix.add_to_diagonal(-kDamping * matrix.norm());
  std::size_t row = 0;
  for (const std::size_t i : rest.members) {
    if (has(system.stretched, i)) matrix(row, row) += sense(i) * rest.field.rate(i);
    ++row;
  }
  const Numbers step = solve(matrix, rest.rates);
  row = 0;
  for (const std::size_t i : rest.members) {
    const double share = sense(i) * step[row++];
    const bool falls = has(edged, i) && (!has(system.stretched, i) || sense(i) * rest.field.rate(i) < 0);
    // One that is fed by a product or a power of others overshoots by that order.
    const bool in_reach = share < kGreatestShare || (!has(system.stretched, i) && rest.field.rate(i) < 0);
    if (has(dwindling, i) || (falls && share > kLeastShare && in_reach)) {
      face.add(system, i, has(dwindling, i) ? rest.orbit.state()[i] : -sense(i));
    } else if (std::abs(share) > kNearStep && dwindling.empty()) {
      return {};
    }
  }
  return face;
}

RestReport check_nearest_rest(Inquiry& inquiry, const Orbit& orbit) {
  if (!inputs_have_faded(inquiry, orbit, false)) return {};
  RestCandidate rest(inquiry, orbit);
  const std::optional<Face> face = propose_face(rest, inquiry.dwindling);
  return face ? check_equilibrium(inquiry, rest, *face) : RestReport();
}

}  // namespace

RestReport seek_rest(Inquiry& inquiry, const Orbit& orbit) {
  RestReport report = check_nearest_rest(inquiry, orbit);
  // A point that is stable in every direction has no sum to keep to.
  if (report.finding && !report.finding.isolated && std::exchange(inquiry.defers_sums, false))
    report = check_nearest_rest(inquiry, orbit);
  return report;
}

bool keeps_a_symmetry(const Inquiry& inquiry, const Orbit& orbit) {
  const System& system = orbit.system();
  const double* const start = inquiry.cell().data() + system.places.state;
  for (const std::size_t i : States::first(system.states) - system.accumulators) {
    if (orbit.absent(i)) continue;
    if (orbit.state()[i] == 0 && orbit.switches > 0) return true;
    if (orbit.value(i) == start[i] && inquiry.peak(i) == std::abs(orbit.state()[i])) return true;
    for (std::size_t j = 0; j < i; ++j)
      if (std::abs(start[i]) == std::abs(start[j]) && std::abs(orbit.state()[i]) == std::abs(orbit.state()[j]))
        return true;
  }
  return false;
}

States PowerLaws::update(const Inquiry& inquiry, const Orbit& orbit, double t) {
  const System& system = orbit.system();
  if (levels_.empty()) levels_ = powers_ = streaks_ = Numbers(system.states);
  const bool due = t >= kTimeFactor * t_;
  States dwindling;
  for (const std::size_t i : system.species | system.logits) {
    if (orbit.absent(i) || is_pinned(orbit, i) || (!due && streaks_[i] < kStreak)) continue;
    const double level = has(system.logits, i) ? -std::abs(orbit.state()[i]) : orbit.log_value(i);
    if (due) {
      const double power = t_ > 0 ? (level - levels_[i]) / std::log(t / t_) : 0;
      const bool steady = power < -kLeastPower && std::abs(power - powers_[i]) < kSamePower * -power;
      streaks_[i] = steady ? streaks_[i] + 1 : 0;
      powers_[i] = power;
      levels_[i] = level;
    }
    if (streaks_[i] >= kStreak && level <= levels_[i] && inquiry.fall(orbit, i) > kDwindledFall) dwindling.insert(i);
  }
  if (due) t_ = t;
  return dwindling;
}

}  // namespace regimap
