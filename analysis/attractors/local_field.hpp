// The field of an orbit's present motion, region and mode, with its Jacobian and guards, at points near the orbit.
#pragma once

#include "engine/formula/interval.hpp"
#include "engine/orbit/orbit.hpp"

namespace regimap {

/// Where things are among the outputs of MotionTapes::linearise.
struct Linearised {
  explicit Linearised(const System& system) : states(system.states), guards(system.guards) {}

  static std::size_t rate(std::size_t i) { return i; }
  std::size_t rate_size(std::size_t i) const { return states + i; }
  std::size_t slope(std::size_t i, std::size_t j) const { return (2 + j) * states + i; }
  std::size_t guard(std::size_t g) const { return (2 + states) * states + g; }
  std::size_t guard_size(std::size_t g) const { return guard(guards + g); }

  std::size_t states, guards;
};

class LocalField {
 public:
  /// Evaluated at the orbit, which must outlive it.
  explicit LocalField(const Orbit& orbit)
      : orbit_(&orbit),
        places_(orbit.system()),
        first_output_(orbit.system().inputs),
        numbers_(first_output_ + orbit.tapes().linearise.outputs().size()) {
    std::copy_n(orbit.inputs(), first_output_, numbers_.begin());
    evaluate();
  }

  const Orbit& orbit() const { return *orbit_; }
  const double* inputs() const { return numbers_.data(); }
  /// In working coordinates, with time after the states. Call evaluate() after changing it.
  double* point() { return numbers_.data() + orbit_->system().places.state; }
  const double* point() const { return numbers_.data() + orbit_->system().places.state; }
  void evaluate() {
    orbit_->tapes().linearise(numbers_.data(), numbers_.data() + first_output_);
    if (!sizes_.empty()) sizes_ = {};
  }

  double rate(std::size_t i) const { return output(Linearised::rate(i)); }
  /// The scale of the rate's rounding error: what its terms add up to at this point.
  double rate_size(std::size_t i) const;
  /// A bound on that which costs nothing, but can be many orders too large where sums that cancel are multiplied.
  double rough_size(std::size_t i) const { return output(places_.rate_size(i)); }
  /// Whether the rate is within this share of its size.
  bool is_zero(std::size_t i, double share) const {
    return std::abs(rate(i)) <= share * rough_size(i) && std::abs(rate(i)) <= share * rate_size(i);
  }
  double slope(std::size_t i, std::size_t j) const { return output(places_.slope(i, j)); }
  double guard(std::size_t g) const { return output(places_.guard(g)); }
  double guard_size(std::size_t g) const { return output(places_.guard_size(g)); }

  /// Whether state `i` stands still here, and no small change of a state would move it.
  bool is_inert(std::size_t i) const;
  /// Whether the divergence among `states` is zero to rounding.
  bool keeps_volume(const States& states) const;

  /// Makes `box` the point itself, as the inputs of interval arithmetic.
  void enclose(std::vector<Interval>& box) const {
    box.resize(first_output_);
    for (std::size_t k = 0; k < first_output_; ++k) box[k] = {numbers_[k], numbers_[k]};
  }

 private:
  double output(std::size_t k) const { return numbers_[first_output_ + k]; }

  const Orbit* orbit_;
  Linearised places_;
  std::size_t first_output_;
  Numbers numbers_;
  mutable Numbers sizes_;  ///< once asked for
};

}  // namespace regimap
