#include "analysis/attractors/autonomy.hpp"

namespace regimap {
namespace {

/// Over unbounded time, t exp(-t) is infinity times zero. It is then bounded on stretches that each double the time,
/// for as long as time has digits left to tell one lap from the next.
constexpr int kDoublings = 56;

}  // namespace

void bound_for_ever(const Orbit& orbit, std::vector<Interval> box, std::vector<Interval>& outputs) {
  const Tape& tape = orbit.tapes().enclosure;
  Interval& time = box[orbit.system().places.time];
  outputs.resize(tape.outputs().size());
  time.high = kInfinity;
  bound(tape, box.data(), outputs.data());
  const auto unbounded = [](Interval rate) { return rate.width() == kInfinity; };
  if (!(time.low > 0) || std::none_of(outputs.data(), outputs.data() + orbit.system().states, unbounded)) return;

  std::vector<Interval> piece(outputs.size());
  for (int doubling = 0; doubling < kDoublings; ++doubling, time.low = time.high) {
    time.high = 2 * time.low;
    bound(tape, box.data(), piece.data());
    for (std::size_t k = 0; k < piece.size(); ++k) outputs[k] = doubling == 0 ? piece[k] : hull(outputs[k], piece[k]);
  }
}

bool inputs_have_faded(Inquiry& inquiry, const Orbit& orbit, bool guards) {
  if (!orbit.clocked() || inquiry.inputs_have_ended(orbit)) return true;
  const System& system = orbit.system();
  const Linearised places(system);
  const LocalField now(orbit);
  std::vector<Interval> box, ever;
  now.enclose(box);
  bound_for_ever(orbit, box, ever);

  for (std::size_t i = 0; i < system.states; ++i) {
    if (has(system.logarithmic, i) && orbit.absent(i)) continue;
    // A rate that is nothing but the input is measured by what it could add in as much time again.
    double size = now.rate_size(i) + (orbit.t() > 0 ? orbit.unit(i) / orbit.t() : 0);
    double change = ever[Linearised::rate(i)].width();
    // However steep the field is here, as beside a root, an input as large as its terms has not faded.
    if (!(change <= threshold::kClosed * size)) return false;
    for (std::size_t j = 0; j < system.states; ++j) {
      if (orbit.absent(j) || !std::isfinite(now.slope(i, j))) continue;
      change += ever[places.slope(i, j)].width() * orbit.unit(j);
      size += std::abs(now.slope(i, j)) * orbit.unit(j);
    }
    if (!(change <= threshold::kFaded * size)) return false;
  }
  for (std::size_t g = 0; guards && g < system.guards; ++g) {
    const bool drifts = g < system.surfaces && system.timed[g] && orbit.side(g) != 0;
    if (orbit.watch(g) != kIgnored && !drifts &&
        !(ever[places.guard(g)].width() <= threshold::kFaded * now.guard_size(g)))
      return false;
  }
  return true;
}

}  // namespace regimap
