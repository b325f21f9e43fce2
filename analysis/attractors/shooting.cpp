#include "analysis/attractors/shooting.hpp"

#include "analysis/attractors/cornered_cycle.hpp"
#include "engine/orbit/balance.hpp"

namespace regimap {
namespace {

using Care = ReturnMap::Care;

/// Newton's method needs a handful of laps.
constexpr int kMostLaps = 12;
/// The linear map is followed this far to see how widely an orbit swings on its way in.
constexpr int kLapsAhead = 64;
/// Share of the extent. From a step this short, the next lap is likely the last, and so is taken carefully.
constexpr double kNearlyConverged = 1e-4;
/// Over a step that changes place and period by less than this share, the derivative changes by less than its error.
/// Its multiplier's distance from one is what counts, so the step must be as much shorter.
constexpr double kSameDerivative = 1e-7;
/// Plain laps take over from Newton's method while each closes this many times better than the last.
constexpr double kFastClosing = 4;
/// On a family, laps gain if one of so many in a row closes by this share better than any before; up to so many laps.
constexpr double kLeastClosing = 0.95;
constexpr int kIdleLaps = 3, kMostNeutralLaps = 100;
/// Along a smooth family, a neighbour's multiplier differs from 1 by about its distance. One below this has met a kink.
constexpr double kLeastKink = 1 - 10 * threshold::kNeighbour;
/// Of a multiplier, or of its distance from one: what it may change by on the way to a neighbour, without a kink.
constexpr double kSameSide = 0.1;

/// The error of the largest multiplier: what an error of the derivative as large as the lap's does to it. Multipliers
/// that coincide, as those of a sheared family do, move by its root.
double multiplier_error(const Passage& passage, double radius) {
  // A state that acts strongly on another but is little acted on makes one entry large, and no multiplier uncertain.
  Matrix balanced = passage.derivative;
  balance(balanced.row(0), balanced.rows());
  const double error = threshold::kMultiplierErrors * passage.noise * (1 + balanced.norm());
  if (balanced.rows() < 2) return error;
  double moved = 0;
  for (const double sign : {1.0, -1.0}) {
    Matrix nudged = balanced;
    for (std::size_t k = 0; k < nudged.rows() * nudged.rows(); ++k)
      nudged.row(0)[k] += sign * error * std::sin(static_cast<double>(k * k + 1));
    moved = std::max(moved, std::abs(spectral_radius(nudged) - radius));
  }
  return error + moved;
}

class Shooting {
 public:
  Shooting(Inquiry& inquiry, ReturnMap& map, const Lap& lap, const Orbit& previous, const Orbit& orbit,
           FoundCycle& found)
      : inquiry_(inquiry), map_(map), lap_(lap), previous_(previous), orbit_(orbit), found_(found) {}

  Task<Reason> run() {
    const bool returned = co_await follow_own_laps();
    if (!returned) co_return Reason::transient;
    cycle_ = own_;
    if (closes(own_) && !own_.extent.empty()) co_return co_await judge_own_cycle();

    const double reach = threshold::kLinearRange * lap_.extent;
    const bool within_reach = !std::exchange(found_.neutral, false) && spectral_radius(own_.derivative) < 1 &&
                              largest(newton_step(own_)) <= reach;
    bool drawn = false;
    if (within_reach) drawn = co_await shoot();
    if (within_reach && !drawn && own_.switches() > 0) drawn = co_await close_in_on_corner();
    if (!drawn) {
      found_.drifts = true;
      co_return Reason::transient;
    }
    co_return found_.radius + found_.error < 1 || found_.one_sided ? Reason::none : Reason::marginal_stability;
  }

 private:
  bool closes(const Passage& passage) const { return lap_.is_closed_by(passage); }

  /// The orbit's own laps, for as long as they close fast: sliding can end on a cycle at once, and the tight tolerance
  /// has its own cycle, a little off that of the steps so far.
  Task<bool> follow_own_laps() {
    lap_.face.make_ghosts(orbit_.system(), own_.start.state());
    if (!(lap_.face.empty() && inquiry_.sums().empty()) && !map_.restore(own_.start)) co_return false;
    double last = lap_.distance(inquiry_, previous_, orbit_);
    double best = kInfinity;
    for (int round = 0, idle = 0;; ++round) {
      const bool careful = last < kNearlyConverged * lap_.extent;
      const bool returned = co_await map_.go_round(own_, careful ? Care::careful : Care::rough);
      if (!returned) co_return false;
      if (careful && closes(own_)) co_return true;
      const bool mismatch = round == 0 && own_.closure < threshold::kClosed * lap_.extent;
      const double radius = spectral_radius(own_.derivative);
      const bool usable = radius < 1 / kFastClosing && own_.switches() == 0;
      const bool fast = round < kMostLaps && !usable && (mismatch || own_.closure < last / kFastClosing);
      // Newton's method is of no use on a family of cycles, so the laps are followed for as long as they gain at all.
      idle = own_.closure < kLeastClosing * best ? 0 : idle + 1;
      best = std::min(best, own_.closure);
      found_.neutral = careful && std::abs(radius - 1) <= threshold::kMultiplierErrors * own_.noise;
      if (!fast && !(found_.neutral && idle < kIdleLaps && round < kMostNeutralLaps)) co_return true;
      // Ghosts and accumulators go along, so that the orbit's own state is never passed over.
      last = own_.closure;
      found_.distance += last > inquiry_.noise() ? last : 0;
      own_.start = own_.end;
    }
  }

  Task<Reason> judge_own_cycle() {
    found_.measure_multipliers();
    found_.neutral = std::abs(found_.radius - 1) <= found_.error;
    if (cycle_.switches() > 0 && cycle_.basis.rows() > 0) co_await look_beside_grazing();
    // Among the many returns of an orbit on a torus, one or another comes near to the start by chance.
    if (found_.neutral && cycle_.closure * cycle_.returns > threshold::kChanceClosure * lap_.extent)
      co_return Reason::transient;
    co_return found_.neutral || found_.radius < 1 ? Reason::none : Reason::repelling;
  }

  /// A lap that grazes a surface has other multipliers on either side, and rounding chooses between them. It is neutral
  /// if its neighbours on one side close too, unless those on the other side close in on it lap by lap.
  Task<bool> look_beside_grazing() {
    bool family = false;
    for (const double side : {1.0, -1.0}) {
      Numbers step(cycle_.basis.rows());
      step[0] = side * threshold::kNeighbour * lap_.extent;
      const std::optional<Orbit> start = map_.moved(cycle_, step);
      // Static friction puts a nudged orbit straight back, and the cycle is no neighbour of itself.
      if (!start || largest(map_.difference(cycle_, cycle_.start, *start)) < std::abs(step[0]) / 2) continue;
      Passage neighbour(*start);
      const bool returned = co_await map_.go_round(neighbour, Care::careful);
      if (!returned) continue;
      if (neighbour.switches() == cycle_.switches() && !found_.neutral && !closes(neighbour)) {
        if (side > 0) continue;
        break;
      }
      const double radius = spectral_radius(neighbour.derivative);
      Numbers miss = newton_step(neighbour);
      miss[0] += step[0];
      family = family || closes(neighbour);
      if (closes(neighbour) || !(radius > 1 / kFastClosing / kFastClosing && radius < kLeastKink)) continue;
      if (largest(miss) > threshold::kPredictionError / 2 * std::abs(step[0])) continue;
      found_.one_sided = true;
      // The lap's own multiplier is the more exact, if rounding has chosen this side for it.
      if (!(std::abs(radius - found_.radius) < kSameSide * std::min(radius, 1 - radius))) found_.radius = radius;
    }
    found_.neutral = !found_.one_sided && (found_.neutral || family);
    if (found_.neutral) found_.radius = 1;
    co_return true;
  }

  /// Newton's method from the orbit's own lap. True if the orbit is drawn to the result.
  Task<bool> shoot() {
    Numbers step = newton_step(cycle_);
    const double converged = threshold::kConverged * lap_.extent, own_radius = spectral_radius(own_.derivative);
    for (int round = 0; cycle_.extent.empty() || (largest(step) > converged && !closes(cycle_)); ++round) {
      const double length = largest(step);
      const std::optional<Orbit> start = round < kMostLaps ? map_.moved(cycle_, step) : std::nullopt;
      if (!start) co_return false;
      cycle_.start = *start;
      const bool careful = length < kNearlyConverged * lap_.extent;
      const bool same_derivative = !cycle_.extent.empty() &&
                                   length < kSameDerivative * lap_.extent * (1 - own_radius) &&
                                   length * cycle_.lead < kSameDerivative * cycle_.duration();
      bool returned = false;
      if (same_derivative) returned = co_await map_.go_round_alone(cycle_);
      if (!same_derivative) returned = co_await map_.go_round(cycle_, careful ? Care::careful : Care::rough);
      if (!returned || cycle_.switches() != own_.switches()) co_return false;
      if (same_derivative) cycle_.residual = map_.difference(cycle_, cycle_.start, cycle_.end);
      // A cycle that repels as much as the orbit's lap attracts is not what draws the orbit.
      if (spectral_radius(cycle_.derivative) - 1 > 1 - own_radius + threshold::kMultiplierErrors * cycle_.noise)
        co_return false;
      step = newton_step(cycle_);
      if (!(largest(step) <= threshold::kContraction * length || cycle_.closure < inquiry_.noise())) co_return false;
    }
    found_.measure_multipliers();
    co_return is_drawn();
  }

  Task<bool> close_in_on_corner() {
    if (!lap_.face.empty()) co_return false;
    cycle_ = own_;
    const std::optional<Cornering> cornering = co_await follow_to_corner(map_, lap_, cycle_);
    if (!cornering) co_return false;
    // Where there is no corner after all, Newton's method now has a good start.
    const Passage last = cycle_;
    const bool returned = co_await map_.go_round(cycle_, Care::careful);
    if (!returned) co_return false;
    own_ = cycle_;
    const bool drawn = co_await shoot();
    const bool smooth = drawn && found_.radius + found_.error < 1 && cycle_.switches() == last.switches();
    found_.distance = cornering->distance;
    if (smooth) co_return found_.cornered = true;
    cycle_ = last;
    found_.radius = cornering->multiplier;
    found_.error = cornering->error;
    found_.one_sided = found_.radius == 1;
    // Beside a corner, rounding chooses between the derivatives of its sides.
    cycle_.derivative = Matrix(last.basis.rows(), last.basis.rows());
    if (last.basis.rows() > 0) cycle_.derivative(0, 0) = found_.radius;
    co_return found_.cornered = true;
  }

  /// Whether the largest multiplier of `passage` is as near to one as `radius` is, to within a factor of two.
  bool has_like_multipliers(const Passage& passage, double radius) const {
    const double margin = 1 - spectral_radius(passage.derivative);
    return margin <= 2 * (1 - radius) + found_.error && 2 * margin + found_.error >= 1 - radius;
  }

  bool is_drawn() {
    Matrix p;
    if (!solve_stein(cycle_.derivative, p)) return found_.radius < 1 + found_.error;
    const Numbers before = map_.difference(cycle_, cycle_.start, own_.start);
    const Numbers after = map_.difference(cycle_, cycle_.start, own_.end);
    const double predicted = dot(before, before), drop = quadratic_form(p, before) - quadratic_form(p, after);

    const bool near = largest(before) < threshold::kClosed * lap_.extent;
    if (!has_like_multipliers(own_, found_.radius) ||
        !(near || std::abs(drop - predicted) <= threshold::kPredictionError * predicted))
      return false;
    if ((!near && !is_clear_of_resonance(p, before, after)) || (!lap_.face.empty() && !is_push_small())) return false;
    // Within the ellipsoid the orbit may swing out further before it closes in.
    double farthest = 0;
    Numbers offset = before;
    for (int lap = 0; lap < kLapsAhead && quadratic_form(p, offset) > farthest * farthest; ++lap) {
      farthest = std::max(farthest, largest(offset));
      offset = cycle_.derivative * offset;
    }
    found_.straight = is_straight(before, after) && lap_.face.empty();
    found_.distance += farthest;
    return true;
  }

  /// Laps that circle meet the map's quadratic terms at every phase, and one lap may be where they happen to vanish.
  /// Their size shows in the slope of the Lyapunov function's fall. They average out if they are small beside the
  /// detuning from the resonances of orders one and three, and their square beside the damping.
  bool is_clear_of_resonance(const Matrix& p, const Numbers& before, const Numbers& after) const {
    double allowed = kInfinity;
    for (const std::complex<double> mu : eigenvalues(cycle_.derivative)) {
      if (mu.imag() == 0) continue;
      allowed =
          std::min({allowed, std::abs(1.0 - mu), std::abs(1.0 - mu * mu * mu), std::sqrt(std::abs(1 - std::abs(mu)))});
    }
    if (allowed == kInfinity) return true;
    const Matrix turn = cycle_.basis * own_.basis.transposed();
    Numbers excess = p * before;
    const Numbers later = turn * own_.derivative.transposed() * turn.transposed() * (p * after);
    for (std::size_t k = 0; k < excess.size(); ++k) excess[k] -= later[k] + before[k];
    const double size = std::sqrt(dot(excess, solve(p, excess)) / quadratic_form(p, before));
    return size < threshold::kResonantShare * allowed;
  }

  /// Whether the vanishing species, as common as they were a lap ago, would hold the orbit within the linear range.
  bool is_push_small() const {
    Passage pushed = cycle_;
    pushed.residual = map_.difference(cycle_, cycle_.start, orbit_);
    const Numbers expected = cycle_.derivative * map_.difference(cycle_, cycle_.start, previous_);
    for (std::size_t k = 0; k < expected.size(); ++k) pushed.residual[k] -= expected[k];
    return largest(newton_step(pushed)) <= threshold::kLinearRange * lap_.extent;
  }

  Inquiry& inquiry_;
  ReturnMap& map_;
  const Lap& lap_;
  const Orbit &previous_, &orbit_;
  FoundCycle& found_;
  Passage &own_ = found_.own, &cycle_ = found_.cycle;
};

}  // namespace

void FoundCycle::measure_multipliers() {
  radius = spectral_radius(cycle.derivative);
  error = multiplier_error(cycle, radius);
}

Numbers newton_step(const Passage& passage) {
  Matrix matrix = Matrix::identity(passage.derivative.rows());
  matrix.add(passage.derivative, -1);
  return solve(matrix, passage.residual);
}

Task<Reason> find_cycle(Inquiry& inquiry, ReturnMap& map, const Lap& lap, const Orbit& previous, const Orbit& orbit,
                        FoundCycle& found) {
  Shooting shooting(inquiry, map, lap, previous, orbit, found);
  co_return co_await shooting.run();
}

}  // namespace regimap
