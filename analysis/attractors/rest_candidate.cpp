#include "analysis/attractors/rest_candidate.hpp"

namespace regimap {
namespace {

/// Towards a simple zero Newton's method needs a handful of rounds; towards a triple one it gains a third in each.
constexpr int kRounds = 12, kDegenerateRounds = 60;
/// Steps that stop shrinking below this length, in units, have reached the rounding error of an ill-conditioned point.
constexpr double kStagnation = 1e-9;

bool cannot_move(const LocalField& field, std::size_t i) {
  const Orbit& orbit = field.orbit();
  return is_pinned(orbit, i) || (field.rate(i) == 0 && (orbit.absent(i) || field.is_inert(i)));
}

}  // namespace

States held_states(const Orbit& orbit) {
  States held;
  if (!orbit.sliding()) return held;
  for (const std::size_t surface : orbit.system().motions[orbit.motion].held)
    held |= orbit.system().guard_reads[surface];
  return held;
}

RestCandidate::RestCandidate(Inquiry& inquiry, const Orbit& from)
    : orbit(from),
      at_orbit(from),
      field(at_orbit),
      passive(from.system().accumulators - inquiry.angles() - held_states(from)),
      units(inquiry.sizes(from)),
      level_set(inquiry, from, passive) {
  const States held = held_states(from);
  for (const std::size_t i : States::first(units.size()) - passive)
    if (!cannot_move(field, i) || (has(held, i) && !from.absent(i) && !is_pinned(from, i))) free.insert(i);
  members.assign(free);
  linearise();
}

void RestCandidate::linearise() {
  const std::size_t n = members.size();
  if (rates.size() != n) {
    rates = Numbers(n);
    jacobian = Matrix(n, n);
  }
  double *rate = rates.data(), *entry = jacobian.row(0);
  for (const std::size_t i : members) {
    const double per_unit = 1 / units[i];
    *rate++ = field.rate(i) * per_unit;
    for (const std::size_t j : members) *entry++ = field.slope(i, j) * units[j] * per_unit;
  }
  if (level_set.size() == 0) return;

  frame = level_set.frame(field.inputs(), free, units);
  // Off the set, the field may repel at any rate up to its norm. Where it is constant, any pull will do.
  if (pull == 0) pull = 2 * (jacobian.norm() + largest(rates));
  if (pull == 0) pull = 1;
  for (std::size_t k = 0; k < frame.normals.rows(); ++k) {
    for (std::size_t i = 0; i < n; ++i) {
      rates[i] -= pull * frame.normals(k, i) * frame.offsets[k];
      for (std::size_t j = 0; j < n; ++j) jacobian(i, j) -= pull * frame.normals(k, i) * frame.normals(k, j);
    }
  }
}

void RestCandidate::move_to(const Face& proposed) {
  face = proposed;
  if (face.empty()) return;
  free = free - face.members;
  members.assign(free);
  face.remove(orbit.system(), field.point());
  field.evaluate();
  linearise();
  if (std::isfinite(largest(rates) + jacobian.norm())) return;
  field = at_orbit;
  face.make_ghosts(orbit.system(), field.point());
  field.evaluate();
  linearise();
}

/// A logarithm moves as its species would, since rates per head are more nearly linear in those.
void RestCandidate::move(const Numbers& step) {
  std::size_t row = 0;
  for (const std::size_t i : members) {
    const double share = -step[row++];
    field.point()[i] += has(orbit.system().logarithmic, i) ? std::log1p(share) : share * units[i];
  }
  field.evaluate();
  linearise();
}

bool RestCandidate::is_zero(double share) const {
  std::size_t row = 0;
  for (const std::size_t i : members) {
    const double excess = (std::abs(rates[row]) / share - jacobian.row_norm(row)) * units[i];
    if (!(excess <= 0 || (excess <= field.rough_size(i) && excess <= field.rate_size(i)))) return false;
    ++row;
  }
  return true;
}

bool RestCandidate::converge() {
  double last = 1;
  for (int round = 0; round < kRounds; ++round) {
    const Numbers step = solve(jacobian, rates);
    const double length = largest(step);
    if (length < threshold::kPolished) return true;
    if (!(length < threshold::kContraction * last)) return last < kStagnation;
    move(step);
    // The error is now about length^3 / last^2.
    if (round > 0 && length * length * length < threshold::kPolished * last * last) return true;
    last = length;
  }
  return false;
}

bool RestCandidate::relax(double reach) {
  for (const std::size_t i : members) field.point()[i] = orbit.state()[i];

  field.evaluate();
  linearise();
  for (int round = 0; round < kDegenerateRounds && largest(offset()) <= reach; ++round) {
    if (is_zero(threshold::kPolished)) return true;
    // A long implicit Euler step, which follows the orbit's own way onto a family.
    Matrix damped = jacobian;
    std::size_t row = 0;
    for (const std::size_t i : members) {
      const double speed = jacobian.row_norm(row) + field.rate_size(i) / units[i];
      damped(row, row) -= speed > 0 ? threshold::kFamilyDamping * speed : 1;
      ++row;
    }
    const Numbers step = solve(damped, rates);
    if (!(largest(step) <= reach)) return false;
    move(step);
  }
  return false;
}

Numbers RestCandidate::offset() const {
  Numbers result(rates.size());
  std::size_t row = 0;
  for (const std::size_t i : members) result[row++] = (orbit.state()[i] - field.point()[i]) / units[i];
  return result;
}

Matrix RestCandidate::reduced_jacobian() const {
  if (frame.normals.rows() == 0) return jacobian;
  const Matrix within = frame.tangents();
  return within * jacobian * within.transposed();
}

}  // namespace regimap
