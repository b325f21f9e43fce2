#include "engine/orbit/neighbourhood.hpp"

#include <algorithm>

#include "engine/orbit/thresholds.hpp"

namespace regimap {
namespace {

/// Normals at an angle smaller than this differ by the error of the point at which they were taken.
constexpr double kParallel = 1e-8;
/// A vector that has been through a few eliminations lies in a plane if it is this close to it.
constexpr double kInPlane = 1e-10;

/// In attracts(): the delay, as a share of the way to the corner; how much nearer an orbit must come, and in how many
/// delays. A corner that attracts by less than about the delay is not counted as attracting.
constexpr double kDelay = 5e-3, kNearer = 1e-2;
constexpr int kMostDelays = 40000;

}  // namespace

double norm(const Numbers& vector) { return std::sqrt(dot(vector, vector.data())); }

Numbers plus(Numbers a, double amount, const Numbers& b) {
  for (std::size_t i = 0; i < a.size(); ++i) a[i] += amount * b[i];
  return a;
}

Numbers normalised(const Numbers& vector) {
  const double length = norm(vector);
  return length > 0 ? plus(Numbers(vector.size()), 1 / length, vector) : vector;
}

int side_of(const Numbers& normal, const Numbers& vector) {
  const double height = dot(normal, vector.data());
  return !(std::abs(height) > kInPlane * norm(normal)) ? 0 : height > 0 ? 1 : -1;
}

bool extend(std::vector<Numbers>& basis, const Numbers& vector) {
  Numbers rest = normalised(vector);
  // Gram and Schmidt's method keeps its accuracy only if it is applied twice.
  for (int pass = 0; pass < 2; ++pass)
    for (const Numbers& known : basis) rest = plus(rest, -dot(known, rest.data()), known);
  if (!(norm(rest) > kParallel)) return false;
  basis.push_back(normalised(rest));
  return true;
}

Neighbourhood::Neighbourhood(const Orbit& orbit, std::size_t motion, const SurfaceSet& corner)
    : orbit_(orbit),
      system_(orbit.system()),
      field_(system_.tapes[motion].field),
      inputs_(orbit.inputs(), orbit.inputs() + system_.inputs),
      units_(system_.states + 1, 1) {
  for (std::size_t i = 0; i < system_.states; ++i) units_[i] = orbit.unit(i);
  std::size_t varying = 0;
  for (std::size_t s = 0; s < system_.surfaces; ++s) {
    if (!corner[s]) continue;
    surfaces_.push_back(s);
    varies_.push_back((system_.guard_sides[s] & corner).any());
    varying += varies_.back() ? 1 : 0;
  }
  // The unit of time is that in which the faster of the fields in two opposite regions moves the state by its unit.
  double speed = 0;
  for (const std::int8_t side : {std::int8_t{-1}, std::int8_t{1}}) {
    Numbers rates = field(Sides(surfaces_.size(), side));
    rates[system_.states] = 0;
    speed = std::max(speed, norm(rates));
  }
  if (speed > 0 && speed < kInfinity) units_[system_.states] = 1 / speed;
  for (const std::size_t s : surfaces_) normals_.push_back(normal_at(s, inputs_.data()));
  for (std::size_t which = 0; which <= 4 * varying; ++which) {
    const Numbers place = generic(which);
    sides_at({&place});
    for (const Numbers& one : normals_) extend(basis_, one);
  }
}

Numbers Neighbourhood::normal_at(std::size_t surface, const double* inputs) const {
  Numbers values(system_.states + 2), normal(system_.states + 1);
  system_.normals[surface](inputs, values.data());
  for (std::size_t i = 0; i < normal.size(); ++i) normal[i] = values[i + 1] * units_[i];
  // A guard that reads sides can jump away from zero with them.
  return std::abs(values[0]) > kNearSurface * std::max(norm(normal), orbit_.guard_size(surface)) ? Numbers() : normal;
}

void Neighbourhood::set_side(std::size_t k, std::int8_t side) {
  inputs_[system_.piecewise.side_input(surfaces_[k])] = side;
}

Neighbourhood::Sides Neighbourhood::sides_at(std::initializer_list<const Numbers*> place) {
  Sides sides(surfaces_.size());
  for (std::size_t k = 0; k < sides.size(); ++k) {
    if (varies_[k]) normals_[k] = normal_at(surfaces_[k], inputs_.data());
    for (const Numbers* vector : place)
      if (sides[k] == 0) sides[k] = static_cast<std::int8_t>(side_of(normals_[k], *vector));
    if (normals_[k].empty()) {
      Numbers values(system_.states + 2);
      system_.normals[surfaces_[k]](inputs_.data(), values.data());
      sides[k] = values[0] > 0 ? 1 : -1;
    }
    set_side(k, sides[k]);
  }
  return sides;
}

Numbers Neighbourhood::velocity(const double* rates) const {
  Numbers vector(system_.states + 1, 1);
  for (std::size_t i = 0; i < system_.states; ++i) vector[i] = rates[i] * units_[system_.states] / units_[i];
  // An absent species has a rate per head, but goes nowhere.
  for (const std::size_t i : system_.stretched) vector[i] = orbit_.absent(i) ? 0 : vector[i];
  return vector;
}

Numbers Neighbourhood::field(const Sides& sides) {
  for (std::size_t k = 0; k < sides.size(); ++k) set_side(k, sides[k]);
  Numbers rates(system_.states);
  field_(inputs_.data(), rates.data());
  return velocity(rates.data());
}

Border Neighbourhood::border(std::size_t k, std::size_t from, std::size_t to, int side) const {
  Border border{surfaces_[k], from, to, side, {}};
  for (std::size_t s = 0; s < border.surface; ++s)
    if (system_.guard_sides[border.surface][s])
      border.branch.emplace_back(s, static_cast<int>(inputs_[system_.piecewise.side_input(s)]));
  return border;
}

Numbers Neighbourhood::normal(const Border& border) const {
  if (std::ranges::count(surfaces_, border.surface) == 0) return {};
  Numbers inputs = inputs_;
  for (const auto& [surface, side] : border.branch) inputs[system_.piecewise.side_input(surface)] = side;
  return normal_at(border.surface, inputs.data());
}

Numbers Neighbourhood::generic(std::size_t which) const {
  Numbers vector(system_.states + 1);
  // Sines of whole numbers have no relations that a model would share.
  for (std::size_t i = 0; i < vector.size(); ++i)
    vector[i] = std::sin(static_cast<double>((i + 2) * (i + 3) * (which + 1)));
  return normalised(vector);
}

Numbers Neighbourhood::across(const Numbers& vector) const {
  Numbers part(vector.size());
  for (const Numbers& axis : basis_) part = plus(part, dot(axis, vector.data()), axis);
  return part;
}

bool Neighbourhood::attracts(std::span<const Numbers> normals, const Numbers& place) {
  std::vector<Numbers> basis;
  for (const Numbers& one : normals) extend(basis, one);
  const auto part = [&](const Numbers& vector) {
    Numbers sum(vector.size());
    for (const Numbers& axis : basis) sum = plus(sum, dot(axis, vector.data()), axis);
    return sum;
  };
  const auto closes_in = [&](Numbers offset) {
    for (int delay = 0; delay < kMostDelays && norm(offset) < 1 / kNearer; ++delay) {
      if (norm(offset) < kNearer) return true;
      const Numbers step = normalised(part(field(sides_at({&place, &offset}))));
      if (!(norm(step) > 0)) return false;
      offset = plus(offset, kDelay * norm(offset), step);
    }
    return false;
  };
  for (std::size_t which = 0; which < 4 * basis.size(); ++which)
    for (const double sign : {-1, 1})
      if (!closes_in(normalised(plus(Numbers(place.size()), sign, part(generic(which)))))) return false;
  return true;
}

}  // namespace regimap
