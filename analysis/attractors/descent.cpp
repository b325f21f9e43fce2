#include "analysis/attractors/descent.hpp"

namespace regimap {
namespace {

/// A copy is given up after this many times the steps that the orbit has taken so far.
constexpr std::int64_t kLongestCopy = 4, kSpareSteps = 200;

/// What each member gains in `duration`, in e-folds, from `falls` below its level in `orbit`. Empty if the copy fails.
Task<Numbers> gains_from_below(Inquiry& inquiry, Orbit orbit, const Face& face, Numbers falls, double duration) {
  orbit.tangents = {};
  for (const std::size_t i : face.members) {
    double& state = orbit.state()[i];
    state = has(orbit.system().stretched, i) ? state - face.outward(i) * falls[i] : state * std::exp(-falls[i]);
  }
  Numbers gains(orbit.system().states);
  if (!resettle(orbit)) co_return Numbers();
  for (const std::size_t i : face.members) gains[i] = -face.level(orbit, i);
  Leg leg = inquiry.leg(orbit, kLongestCopy * orbit.steps / inquiry.stride() + kSpareSteps);
  leg.until = orbit.t() + duration;
  const Halt halt = co_await inquiry.follow(orbit, leg);
  if (halt != Halt::arrived) co_return Numbers();
  for (const std::size_t i : face.members) gains[i] += face.level(orbit, i);
  co_return gains;
}

/// From `way` below their levels, whether all members still decline once their ratios have changed.
Task<bool> declines_apart(Inquiry& inquiry, const Orbit& orbit, const Face& face, double way, double duration,
                          const Numbers& growth) {
  const Parting parting(orbit, face, growth, inquiry.noise());
  // A stage that is put out of proportion to those that feed it would gain for a while.
  const States watched = (face.members & orbit.system().stretched) - inquiry.dwindling;
  for (int stage = 0; stage < parting.stages() && !watched.empty(); ++stage) {
    Numbers falls(orbit.system().states);
    for (const std::size_t i : face.members) falls[i] = way + parting.fall(i, stage);
    const Numbers gains = co_await gains_from_below(inquiry, orbit, face, falls, duration);
    if (gains.empty()) co_return false;
    for (const std::size_t i : watched)
      if (gains[i] > 0) co_return false;
    if (parting.turns_back(gains)) break;
  }
  co_return true;
}

}  // namespace

Task<bool> declines_all_the_way(Inquiry& inquiry, const Orbit& orbit, const Face& face, double duration,
                                const Numbers& growth) {
  const States common = face.members - inquiry.dwindling;
  double way = 0;
  for (const std::size_t i : common) way = std::max(way, threshold::kRareFall - face.fall(inquiry, orbit, i));
  const bool lasts = co_await declines_apart(inquiry, orbit, face, way, duration, growth);
  if (!lasts || way <= threshold::kRung) co_return lasts;
  const std::size_t states = orbit.system().states;
  const Numbers top = co_await gains_from_below(inquiry, orbit, face, Numbers(states), duration);
  const Numbers bottom = co_await gains_from_below(inquiry, orbit, face, Numbers(states, way), duration);
  if (top.empty() || bottom.empty()) co_return false;
  for (int rung = 1; rung * threshold::kRung < way; ++rung) {
    const Numbers gains =
        co_await gains_from_below(inquiry, orbit, face, Numbers(states, rung * threshold::kRung), duration);
    if (gains.empty()) co_return false;
    for (const std::size_t i : common) {
      const double allowed = std::max(std::abs(growth[i]) * duration, std::abs(top[i] - bottom[i]));
      if (gains[i] - bottom[i] > threshold::kHump * allowed + inquiry.noise()) co_return false;
    }
  }
  co_return true;
}

}  // namespace regimap
