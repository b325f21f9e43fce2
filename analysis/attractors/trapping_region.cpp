#include "analysis/attractors/trapping_region.hpp"

#include "analysis/attractors/autonomy.hpp"
#include "engine/orbit/balance.hpp"

namespace regimap {
namespace {

class Region {
 public:
  Region(const RestCandidate& rest, const LyapunovFunction& lyapunov)
      : rest_(rest),
        system_(rest.orbit.system()),
        places_(system_),
        lyapunov_(lyapunov),
        p_(lyapunov.p),
        n_(p_.rows()),
        units_(rest.units) {
    for (std::size_t row = 0; row < n_; ++row) units_[rest.members[row]] *= lyapunov.multiples[row];
  }

  /// At the orbit alone, and so cheaply: whether the field is near enough to linear for the bounds to have a chance.
  bool is_worth_bounding(const Numbers& offset) const {
    if (!rest_.face.empty() || rest_.level_set.size() > 0) return true;
    Numbers remainder(n_);
    for (std::size_t row = 0; row < n_; ++row) {
      const std::size_t i = rest_.members[row];
      remainder[row] = dot(lyapunov_.jacobian.row(row), offset.data(), n_) - rest_.at_orbit.rate(i) / units_[i];
    }
    double push = 0;
    for (std::size_t row = 0; row < n_; ++row) push += std::pow(dot(p_.row(row), remainder.data(), n_), 2);
    // The Jacobian at the orbit differs by twice its mean over the way there.
    const double limit = threshold::kNonlinearShare / 2;
    return push <= limit * limit * dot(offset, offset) + threshold::kPolished;
  }

  /// Bounds everything over the smallest box that will do. Returns the share of the decay that the nonlinear terms
  /// may take away, which must stay below a half.
  double enclose(const Numbers& offset) {
    rest_.field.enclose(box_);
    Interval* const point = box_.data() + system_.places.state;
    for (const std::size_t i : rest_.face.members) {
      const double now = rest_.orbit.state()[i], face = rest_.face.outward(i) * kAbsent / 4;
      point[i] = {std::min(now, face), std::max(now, face)};
    }
    const double level = std::max(quadratic_form(p_, offset), rest_.face.empty() ? 0 : level_for_push());
    const Matrix shape = inverse(p_);
    std::size_t row = 0;
    for (const std::size_t i : rest_.members) {
      const double half = std::sqrt(level * shape(row, row)) * units_[i];
      point[i] = {point[i].low - half, point[i].high + half};
      ++row;
    }
    outputs_.resize(rest_.orbit.tapes().enclosure.outputs().size());
    bound(rest_.orbit.tapes().enclosure, box_.data(), outputs_.data());
    return nonlinear_share();
  }

  /// Whether the states that were taken not to move do stand still all over the box.
  bool others_stand_still() const {
    for (const std::size_t i : States::first(system_.states) - rest_.free - rest_.passive - rest_.face.members)
      if (!is_pinned(rest_.orbit, i) && outputs_[Linearised::rate(i)].reach_from(0) != 0) return false;
    return true;
  }

  Approach approach(double share, Transverse& transverse) const {
    double memory = 2 * p_.norm() / (1 - 2 * share);
    for (const std::size_t i : rest_.face.members) {
      transverse.worst[i] = -outputs_[Linearised::rate(i)].least(-rest_.face.outward(i));
      memory += 1 / std::abs(transverse.worst[i]);
    }
    Approach result{Numbers(system_.guards), Numbers(system_.states)};
    for (const std::size_t i : rest_.passive)
      result.gains[i] = outputs_[Linearised::rate(i)].reach_from(rest_.field.rate(i)) * memory;
    for (std::size_t g = 0; g < system_.guards; ++g)
      result.clearances[g] = outputs_[places_.guard(g)].least(rest_.orbit.orientation(g));
    allow_for_time(rest_.orbit, box_, result.clearances);
    return result;
  }

 private:
  /// Calls `add(reading at the point, row, factor)` for each free state that a constraint pulls, while `reading_`
  /// bounds that constraint over the box.
  template <class Add>
  void for_each_pull(const Add& add) {
    const Frame& frame = rest_.frame;
    for (std::size_t constraint = 0; constraint < rest_.level_set.size(); ++constraint) {
      rest_.level_set.bound(constraint, box_.data(), reading_);
      for (std::size_t row = 0; row < n_; ++row) {
        double factor = 0;
        for (std::size_t k = 0; k < frame.normals.rows(); ++k)
          factor += rest_.pull * frame.normals(k, row) * frame.weighting(k, constraint);
        if (factor != 0) add(frame.readings.row(constraint), row, std::abs(factor) / lyapunov_.multiples[row]);
      }
    }
  }

  /// With a push r, x'Px falls wherever |x| > 2 |Pr| / (1 - 2 share). The ellipsoid must hold that ball.
  double level_for_push() {
    outputs_.resize(system_.states);
    bound(rest_.orbit.tapes().field, box_.data(), outputs_.data());
    Numbers push(n_);
    std::size_t place = 0;
    for (const std::size_t i : rest_.members) push[place++] = outputs_[i].reach_from(rest_.field.rate(i)) / units_[i];
    for_each_pull([&](const double* at_point, std::size_t row, double factor) {
      push[row] += factor * reading_[0].reach_from(at_point[0]);
    });
    double square = 0;
    for (std::size_t row = 0; row < n_; ++row) {
      double sum = 0;
      for (std::size_t k = 0; k < n_; ++k) sum += std::abs(p_(row, k)) * push[k];
      square += sum * sum;
    }
    const double factor = 2 / (1 - 2 * threshold::kNonlinearShareBesidePush);
    return p_.norm() * factor * factor * square;
  }

  /// A bound on x'PDx / x'x, where D is the Jacobian's departure from the equilibrium's anywhere in the box.
  double nonlinear_share() {
    Matrix departure(n_, n_);
    double* entry = departure.row(0);
    for (const std::size_t i : rest_.members) {
      const double per_unit = 1 / units_[i];
      for (const std::size_t j : rest_.members)
        *entry++ = outputs_[places_.slope(i, j)].reach_from(rest_.field.slope(i, j)) * units_[j] * per_unit;
    }
    for_each_pull([&](const double* at_point, std::size_t row, double factor) {
      double* next = departure.row(row);
      for (const std::size_t j : rest_.members)
        *next++ += factor * reading_[j + 1].reach_from(at_point[j + 1]) * units_[j];
    });
    // The norm of the symmetric part of |P|D, from the sums of that product's rows and columns.
    Numbers sums(n_);
    for (std::size_t k = 0; k < n_; ++k) {
      const double departures = departure.row_norm(k), weights = p_.row_norm(k);
      for (std::size_t i = 0; i < n_; ++i) sums[i] += std::abs(p_(i, k)) * departures + weights * departure(k, i);
    }
    return largest(sums) / 2;
  }

  const RestCandidate& rest_;
  const System& system_;
  Linearised places_;
  const LyapunovFunction& lyapunov_;
  const Matrix& p_;
  std::size_t n_;
  Numbers units_;
  // Kept from cell to cell, which saves three allocations in each.
  static inline thread_local std::vector<Interval> box_, outputs_, reading_;
};

}  // namespace

LyapunovFunction::LyapunovFunction(const RestCandidate& rest)
    : jacobian(rest.jacobian),
      multiples(balance(jacobian.row(0), jacobian.rows())),
      exists(solve_lyapunov(jacobian, p)) {}

std::optional<Approach> find_trapping_region(const RestCandidate& rest, const LyapunovFunction& lyapunov,
                                             Transverse& transverse) {
  Region region(rest, lyapunov);
  Numbers offset = rest.offset();
  for (std::size_t row = 0; row < offset.size(); ++row) offset[row] /= lyapunov.multiples[row];
  if (!region.is_worth_bounding(offset)) return {};
  const double share = region.enclose(offset);
  const double allowed = rest.face.empty() ? threshold::kNonlinearShare : threshold::kNonlinearShareBesidePush;
  if (!(share < allowed) || !region.others_stand_still()) return {};
  return region.approach(share, transverse);
}

Numbers clearances_around(const RestCandidate& rest, double reach) {
  const System& system = rest.orbit.system();
  std::vector<Interval> box, outputs(rest.orbit.tapes().enclosure.outputs().size());
  rest.field.enclose(box);
  for (const std::size_t i : rest.members) {
    Interval& state = box[system.places.state + i];
    state = {state.low - reach * rest.units[i], state.high + reach * rest.units[i]};
  }
  bound(rest.orbit.tapes().enclosure, box.data(), outputs.data());
  Numbers clearances(system.guards);
  for (std::size_t g = 0; g < system.guards; ++g)
    clearances[g] = outputs[Linearised(system).guard(g)].least(rest.orbit.orientation(g));
  allow_for_time(rest.orbit, box, clearances);
  return clearances;
}

void allow_for_time(const Orbit& orbit, const std::vector<Interval>& box, Numbers& clearances) {
  if (!orbit.clocked()) return;
  const System& system = orbit.system();
  std::vector<Interval> ever;
  bound_for_ever(orbit, box, ever);
  for (std::size_t g = 0; g < system.guards; ++g)
    if (g >= system.surfaces || !system.timed[g])
      clearances[g] = std::min(clearances[g], ever[Linearised(system).guard(g)].least(orbit.orientation(g)));
}

}  // namespace regimap
