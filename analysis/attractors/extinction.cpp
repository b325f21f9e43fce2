#include "analysis/attractors/extinction.hpp"

#include "analysis/linear/matrix.hpp"

namespace regimap {

namespace {

/// A state that tends to zero without being a species is left a rounding error of its scale away from it.
bool is_fed_by_rounding(const LocalField& field, std::size_t i) {
  const Orbit& orbit = field.orbit();
  double inflow = 0;
  for (const std::size_t j : States::first(orbit.system().states) - orbit.system().species - orbit.system().stretched)
    if (std::abs(field.point()[j]) <= threshold::kRounding * orbit.scale(j))
      inflow += field.slope(i, j) * field.point()[j];
  return field.rate(i) <= 2 * inflow;
}

}  // namespace

void Face::remove(const System& system, double* point) const {
  for (const std::size_t i : members) point[i] = has(system.stretched, i) ? outward(i) * kAbsent : 0;
}

void Face::make_ghosts(const System& system, double* point) const {
  const auto level_of = [&](std::size_t i) {
    return has(system.stretched, i) ? outward(i) * point[i] : std::log(point[i]);
  };
  double commonest = -kInfinity;
  for (const std::size_t i : members) commonest = std::max(commonest, level_of(i));
  const double shift = std::max(-threshold::kGhostFall, threshold::kGhostFloor - commonest);
  for (const std::size_t i : members) {
    if (has(system.stretched, i)) {
      point[i] += outward(i) * shift;
    } else if (point[i] > 0 && shift < 0) {
      point[i] = std::exp(std::max(level_of(i) + shift, std::min(level_of(i), 2 * threshold::kGhostFloor)));
    }
  }
}

Parting::Parting(const Orbit& orbit, const Face& face, const Numbers& growth, double noise) : growth_(growth) {
  if (face.empty()) return;
  slowest_ = fastest_ = *face.members.begin();
  for (const std::size_t i : face.members) {
    if (growth[i] > growth[slowest_]) slowest_ = i;
    if (growth[i] < growth[fastest_]) fastest_ = i;
  }
  const auto differ = [&](std::size_t slow, std::size_t fast) {
    return growth[slow] - growth[fast] > noise * std::abs(growth[fast]);
  };
  if (!differ(slowest_, fastest_)) return;
  // One that is commoner now but falls faster has first to be overtaken.
  double lead = 0;
  const States logs = face.members & orbit.system().stretched;
  for (const std::size_t i : logs)
    for (const std::size_t j : logs)
      if (differ(j, i) && !is_pinned(orbit, j))
        lead = std::max(lead, (face.level(orbit, i) - face.level(orbit, j)) / (growth[j] - growth[i]));
  const double half_of_last = std::ldexp(1, threshold::kPartingStages - 2);
  const int more = std::ilogb(1 + lead * (growth[slowest_] - growth[fastest_]) / half_of_last);
  stages_ = threshold::kPartingStages + std::clamp(more, 0, threshold::kOvertakingStages);
}

States fed_members(LocalField field, const Face& face) {
  const System& system = field.orbit().system();
  const States feedable = face.members - system.stretched;
  if (feedable.empty()) return {};
  face.remove(system, field.point());
  field.evaluate();
  States fed;
  for (const std::size_t i : feedable) {
    if (field.rate(i) > 0 && !field.is_zero(i, threshold::kRounding) && !is_fed_by_rounding(field, i)) fed.insert(i);
  }
  return fed;
}

Face unfed_part(const Orbit& orbit, Face face) {
  if ((face.members - orbit.system().stretched).empty()) return face;
  const LocalField field(orbit);
  for (States fed = fed_members(field, face); !fed.empty(); fed = fed_members(field, face))
    face.members = face.members - fed;
  return face;
}

void allow_for_inflows(const LocalField& field, const Face& face, Numbers& growth) {
  const States logs = field.orbit().system().stretched, fed = face.members - logs;
  if (fed.empty() || face.members.size() < 2) return;
  // Each inflow is about a product of powers of the other members, with these exponents.
  Matrix powers(fed.size(), growth.size());
  States flowing;
  std::size_t row = 0;
  for (const std::size_t i : fed) {
    LocalField without = field;
    without.point()[i] = 0;
    without.evaluate();
    double order = 0;
    for (const std::size_t j : face.members - only(i))
      order += powers(row, j) =
          without.slope(i, j) * (has(logs, j) ? face.outward(j) : without.point()[j]) / without.rate(i);
    if (without.rate(i) > 0 && order > 0 && std::isfinite(order)) flowing.insert(i);
    ++row;
  }
  for (std::size_t round = 0; round < flowing.size(); ++round) {
    row = 0;
    for (const std::size_t i : fed) {
      const double inflow = dot(powers.row(row++), growth.data(), growth.size());
      if (has(flowing, i) && inflow - growth[i] > threshold::kOwnRate * std::abs(growth[i])) growth[i] = inflow;
    }
  }
}

void Transverse::survey(const Inquiry& inquiry, const Orbit& orbit, const Extent& extent) {
  const System& system = orbit.system();
  invariant = fed_members(LocalField(orbit), face).empty();
  for (const std::size_t i : face.members) {
    const double fall = has(face.full, i)            ? extent.low[i]
                        : has(system.logits, i)      ? -extent.high[i]
                        : has(system.logarithmic, i) ? inquiry.peak(i) - extent.high[i]
                                                     : std::log(inquiry.peak(i) / extent.high[i]);
    const bool lowest = has(system.stretched, i) && face.outward(i) * orbit.state()[i] <= threshold::kGhostFloor &&
                        extent.range(i) < threshold::kGhostFall;
    negligible = negligible && (fall > threshold::kNegligibleFall || lowest);
  }
}

Reason judge_extinction(const Transverse& transverse, const States& dwindling) {
  if (!transverse.invariant || !transverse.negligible) return Reason::transient;
  Reason reason = Reason::none;
  for (const std::size_t i : transverse.face.members) {
    const double growth = transverse.growth[i], error = transverse.error[i];
    if (!(growth <= error)) return Reason::transient;
    if (has(dwindling, i)) continue;
    if (!(growth < -error)) {
      reason = Reason::marginal_stability;
    } else if (!(transverse.worst[i] < 0)) {
      return Reason::transient;
    }
  }
  return reason;
}

void record_extinction(const System& system, const Transverse& transverse, Finding& finding) {
  const Face& face = transverse.face;
  if (face.empty()) return;
  finding.vanishing = (face.members - face.full) & system.species;
  finding.growth = Numbers(system.states, kNaN);
  for (const std::size_t i : face.members) {
    for (Numbers* values : {&finding.min, &finding.max, &finding.mean})
      if (!values->empty()) (*values)[i] = has(face.full, i) ? system.whole(i) : 0;
    const double growth = transverse.growth[i] < -transverse.error[i] ? transverse.growth[i] : 0;
    if (has(finding.vanishing, i)) finding.growth[i] = growth;
    if (growth > finding.stability) {
      finding.stability = growth;
      finding.stability_error = transverse.error[i];
    }
  }
}

}  // namespace regimap
