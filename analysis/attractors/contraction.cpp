#include "analysis/attractors/contraction.hpp"

#include "engine/orbit/quadrature.hpp"

namespace regimap {
namespace {

/// A multiplier above this stands clear of the errors of a stepwise lap.
constexpr double kResolved = 100 * threshold::kTightTolerance;
/// Two measures of a multiplier agree if they differ by less than this, in e-folds.
constexpr double kSameMultiplier = 0.1;

/// Integrates the divergence among some states.
class Divergence : public Observer {
 public:
  explicit Divergence(const States& states) : states_(states) {}

  void step(const Orbit& orbit, const Piece& piece) override {
    const std::size_t states = orbit.system().states;
    LocalField field(orbit);
    for (int node = 0; node < kGaussNodes; ++node) {
      const double elapsed = kGaussShares[node] * piece.duration;
      for (std::size_t i = 0; i < states; ++i) field.point()[i] = piece.value(i, elapsed);
      field.point()[states] = piece.t + elapsed;
      field.evaluate();
      for (const std::size_t i : states_) integral += kGaussWeights[node] * piece.duration * field.slope(i, i);
    }
  }

  double integral = 0;

 private:
  States states_;
};

}  // namespace

Task<double> strong_contraction(ReturnMap& map, const Lap& lap, Passage& cycle) {
  // An orbit that starts to slide loses one direction altogether.
  const std::size_t lost = cycle.extent.sliding > 0 && !cycle.start.sliding() ? 1 : 0;
  if (cycle.basis.rows() <= lost) {
    cycle.derivative = Matrix(cycle.basis.rows(), cycle.basis.rows());
    co_return -kInfinity;
  }
  Passage again = cycle;
  const std::size_t along_flow = lap.section.stroboscopic() ? 0 : 1;
  // By Liouville's formula, a smooth lap with only one multiplier needs no tangent.
  if (cycle.basis.rows() == 1 && lap.recurrent.size() == 1 + along_flow && cycle.switches() == 0 &&
      !cycle.start.sliding()) {
    Divergence divergence(lap.recurrent);
    const bool returned = co_await map.go_round_alone(again, &divergence);
    if (returned) cycle.derivative(0, 0) = std::exp(divergence.integral);
    co_return returned ? divergence.integral : kNaN;
  }
  // Errors that were made while a tangent was long can outlast it, so two laps in a row must agree.
  double last = kNaN;
  for (const double finer : {1.0, threshold::kOtherErrors}) {
    // Where every multiplier belongs to a stiff mode, the tangents ask for more steps than a lap is allowed.
    const bool returned = co_await map.go_round(again, ReturnMap::Care::stepwise, finer);
    if (!returned) break;
    const double log_radius = std::log(spectral_radius(again.derivative)) - again.shrinkage;
    // Shooting has found that the cycle attracts, so this is the rounding error of a tangent that was once very long.
    if (log_radius >= 0) break;
    cycle.derivative = Matrix(again.basis.rows(), again.basis.rows());
    cycle.derivative.add(again.derivative, std::exp(-again.shrinkage));
    if (log_radius > std::log(kResolved) || log_radius == last || std::abs(log_radius - last) < kSameMultiplier)
      co_return log_radius;
    last = log_radius;
  }
  co_return kNaN;
}

}  // namespace regimap
