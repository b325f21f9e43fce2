#include "analysis/classify/local_field.hpp"

namespace regimap {

LocalField::LocalField(const Orbit& orbit)
    : orbit_(&orbit),
      n_(orbit.system().states),
      first_state_(orbit.system().piecewise.parameter_count),
      first_unit_(orbit.system().inputs),
      first_output_(first_unit_ + n_),
      numbers_(first_output_ + orbit.tapes().linearise.outputs().size()) {
  std::copy_n(orbit.inputs(), first_unit_, numbers_.begin());
  rescale();
  evaluate();
}

void LocalField::rescale() {
  for (std::size_t i = 0; i < n_; ++i)
    numbers_[first_unit_ + i] = has(orbit_->system().logarithmic, i) ? 1 : std::abs(point()[i]) + orbit_->scale(i);
}

void LocalField::evaluate() {
  orbit_->tapes().linearise(numbers_.data(), numbers_.data() + first_output_);
  if (orbit_->sliding()) pull_to_surface();
}

void LocalField::pull_to_surface() {
  double* const outputs = numbers_.data() + first_output_;
  if (pull_ == 0) {
    for (std::size_t i = 0; i < n_; ++i)
      for (std::size_t j = 0; j < n_; ++j) pull_ += std::abs(slope(i, j)) * (orbit_->absent(i) ? 0 : unit(j) / unit(i));
    for (std::size_t i = 0; i < n_; ++i) pull_ += orbit_->absent(i) ? 0 : std::abs(rate(i)) / unit(i);
    if (pull_ == 0) pull_ = 1;
  }
  std::array<double, kMaxStates + 2> normal;
  for (const Tape& constraint : orbit_->tapes().normals) {
    constraint(numbers_.data(), normal.data());
    double norm = 0;
    for (std::size_t i = 0; i < n_; ++i) norm += normal[i + 1] * unit(i) * normal[i + 1] * unit(i);
    for (std::size_t i = 0; i < n_ && norm > 0; ++i) {
      const double share = pull_ / norm * normal[i + 1] * unit(i) * unit(i);
      outputs[i] -= share * normal[0];
      for (std::size_t j = 0; j < n_; ++j) {
        outputs[(2 + j) * n_ + i] -= share * normal[j + 1];
        outputs[n_ + i] += std::abs(share * normal[j + 1]) * unit(j);
      }
    }
  }
}

SmallMatrix LocalField::jacobian(States states) const {
  SmallMatrix result(count_of(states));
  for_each_state(states, [&](std::size_t i, std::size_t row) {
    const double per_unit = 1 / unit(i);
    for_each_state(states,
                   [&](std::size_t j, std::size_t column) { result(row, column) = slope(i, j) * unit(j) * per_unit; });
  });
  return result;
}

}  // namespace regimap
