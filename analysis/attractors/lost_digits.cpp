#include "analysis/attractors/lost_digits.hpp"

#include "analysis/attractors/extinction.hpp"

namespace regimap {

bool has_lost_digits(const Orbit& orbit, const Finding& finding, double step) {
  const System& system = orbit.system();
  if (system.logarithmic.empty() || finding.attractor == Attractor::unbounded) return false;
  LocalField field(orbit);
  Face{finding.vanishing, {}}.make_ghosts(system, field.point());
  for (const std::size_t i : finding.min.empty() ? States() : system.logarithmic - finding.vanishing)
    if (finding.min[i] > 0) field.point()[i] = std::log(finding.min[i]);
  field.evaluate();
  for (const std::size_t i : system.logarithmic) {
    const double error = std::numeric_limits<double>::epsilon() * field.rough_size(i);
    if (!orbit.absent(i) && error > threshold::kLostDigits * (std::abs(field.rate(i)) + 1 / step)) return true;
  }
  return false;
}

}  // namespace regimap
