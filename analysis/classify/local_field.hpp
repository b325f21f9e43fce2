// The field of an orbit's present region and mode, with its Jacobian, at points near the orbit.
#pragma once

#include <bit>

#include "analysis/classify/dense.hpp"
#include "engine/orbit/orbit.hpp"

namespace regimap {

/// Calls `visit(state, place)` for each state in `set`.
template <class Visit>
void for_each_state(States set, const Visit& visit) {
  std::size_t place = 0;
  for (const std::size_t state : set) visit(state, place++);
}

inline std::size_t count_of(States set) { return set.size(); }

/// While the orbit slides, a pull towards the surface is added, so that a stable rest point on it is stable outright.
class LocalField {
 public:
  /// Evaluated at the orbit.
  explicit LocalField(const Orbit& orbit);

  /// In working coordinates, with time after the states.
  double* point() { return numbers_.data() + first_state_; }
  const double* point() const { return numbers_.data() + first_state_; }
  double unit(std::size_t i) const { return numbers_[first_unit_ + i]; }
  /// Measures the states by their sizes at the present point.
  void rescale();
  void evaluate();

  double rate(std::size_t i) const { return output(i); }
  double rate_size(std::size_t i) const { return output(n_ + i); }
  double slope(std::size_t i, std::size_t j) const { return output((2 + j) * n_ + i); }
  double guard(std::size_t g) const { return output((2 + n_) * n_ + g); }
  double guard_size(std::size_t g) const { return output((2 + n_) * n_ + orbit_->system().guards + g); }
  /// Of a species, per head.
  double growth(std::size_t i) const { return has(orbit_->system().logarithmic, i) ? rate(i) : rate(i) / point()[i]; }

  /// The rates and the Jacobian of `states`, in units.
  Numbers rates(States states) const;
  SmallMatrix jacobian(States states) const;

 private:
  double output(std::size_t k) const { return numbers_[first_output_ + k]; }
  void pull_to_surface();

  const Orbit* orbit_;
  std::size_t n_, first_state_, first_unit_, first_output_;
  Numbers numbers_;
  double pull_ = 0;
};

inline Numbers LocalField::rates(States states) const {
  Numbers result(count_of(states));
  for_each_state(states, [&](std::size_t i, std::size_t row) { result[row] = rate(i) / unit(i); });
  return result;
}

}  // namespace regimap
