#include "analysis/attractors/aperiodic.hpp"

namespace regimap {
namespace {

Transverse measure_face(const Inquiry& inquiry, std::span<const RunBlock> blocks, const Orbit& orbit, const Face& face,
                        const std::vector<Rate>& felt) {
  Transverse transverse(face, orbit.system().states);
  if (face.empty()) return transverse;
  const Face falling = falling_members(blocks, orbit);
  transverse.survey(inquiry, orbit, merged(blocks).extent);
  for (const std::size_t i : face.members) {
    const Rate rate = decline_rate(blocks, orbit.system(), i);
    transverse.growth[i] = face.outward(i) * rate.mean;
    // The fall of its peaks may be significant where that of the species itself is lost in its swings.
    transverse.error[i] = std::min(threshold::kSignificant * rate.error, std::abs(rate.mean) / 2);
    if (!has(falling.members, i)) transverse.error[i] = kInfinity;
    const double difference = face.outward(i) * felt[i].mean - transverse.growth[i];
    const double chance = threshold::kSignificant * std::hypot(rate.error, felt[i].error);
    transverse.compare(i,
                       transverse.growth[i] + std::copysign(std::max(std::abs(difference) - chance, 0.0), difference));
  }
  return transverse;
}

}  // namespace

Finding check_aperiodic(Inquiry& inquiry, std::span<const RunBlock> blocks, const Orbit& orbit, const Face& face,
                        const std::vector<Rate>& felt) {
  Finding finding = refusal(Reason::none);
  const Rate exponent = stretching_rate(blocks);
  const RunBlock whole = merged(blocks);
  finding.lyapunov = exponent.mean;
  if (!exponent.positive() || whole.stretching < threshold::kLeastStretching) return finding;
  const bool lasts = stretching_rate(blocks.last(blocks.size() / 4)).mean > threshold::kLastingChaos * exponent.mean;
  finding.reason = lasts ? judge_steadiness(inquiry, blocks, orbit, face.members) : Reason::transient;
  if (finding.reason != Reason::none) return finding;
  if (widest_range(inquiry, orbit, whole.extent, face.members) < threshold::kSmallestCycle)
    return refusal(orbit.switches > 0 ? Reason::chattering : Reason::marginal_stability);
  // No smooth flow in a plane is chaotic. Errors can make one look so, by deciding on which side it passes a saddle.
  const std::size_t moving =
      orbit.system().states - inquiry.passive(orbit.system(), whole.engaged).size() - face.members.size();
  if (moving <= 2 && orbit.switches == 0 && !whole.extent.clocked) return refusal(Reason::marginal_stability);
  const Transverse transverse = measure_face(inquiry, blocks, orbit, face, felt);
  finding.reason = judge_extinction(transverse, {});
  if (finding.reason != Reason::none) return finding;

  const System& system = orbit.system();
  Finding chaos;
  chaos.attractor = Attractor::aperiodic;
  // It may be a transient, or lie beside the attractor that the exact way leads to.
  chaos.isolated = false;
  chaos.stability = chaos.lyapunov = exponent.mean + whole.forgotten / whole.extent.duration;
  chaos.stability_error = exponent.error;
  whole.extent.describe(system, drifting_states(inquiry, system, whole), chaos);
  chaos.rate = Numbers(system.states, kNaN);
  for (const std::size_t i : system.accumulators | inquiry.angles()) chaos.rate[i] = gain_rate(blocks, i).mean;
  record_extinction(system, transverse, chaos);
  finding.reason = judge_preserve(blocks, orbit, chaos);
  if (finding.reason != Reason::none) return finding;
  inquiry.attach_witness(chaos, orbit, whole.extent.duration);
  return chaos;
}

}  // namespace regimap
