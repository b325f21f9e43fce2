#include "engine/orbit/corner_memory.hpp"

namespace regimap {

const CornerAnswer* recall(const Orbit& orbit, const CornerVisit& visit) {
  if (!orbit.corners) return nullptr;
  for (const auto& [earlier, answer] : orbit.corners->visits)
    if (earlier == visit) return &answer;
  return nullptr;
}

void remember(Orbit& orbit, const CornerVisit& visit, const CornerAnswer& answer) {
  // Enough for a lap among several surfaces, and few enough to copy.
  constexpr std::size_t kMostVisits = 16;
  auto memory = std::make_shared<CornerMemory>();
  memory->visits.emplace_back(visit, answer);
  for (std::size_t k = 0; orbit.corners && k < orbit.corners->visits.size(); ++k)
    if (memory->visits.size() < kMostVisits && !(orbit.corners->visits[k].first == visit))
      memory->visits.push_back(orbit.corners->visits[k]);
  orbit.corners = std::move(memory);
}

}  // namespace regimap
