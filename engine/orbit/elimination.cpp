#include "engine/orbit/elimination.hpp"

#include <cmath>

#include "engine/orbit/thresholds.hpp"

namespace regimap {

double dot_size(const Numbers& a, const double* b) {
  double sum = 0;
  for (std::size_t i = 0; i < a.size(); ++i) sum += std::abs(a[i] * b[i]);
  return sum;
}

Elimination::Elimination(std::vector<Numbers> normals, std::vector<Numbers> directions)
    : normals_(std::move(normals)), directions_(std::move(directions)) {
  // What each entry would be without cancellation tells a small pivot from none, in any units.
  std::vector<Numbers> sizes = directions_;
  for (Numbers& size : sizes)
    for (double& entry : size) entry = std::abs(entry);
  for (std::size_t c = 0; c < normals_.size(); ++c) {
    const std::size_t next = reached_.size();
    std::size_t pivot = next;
    double best = 0;
    for (std::size_t j = next; j < directions_.size(); ++j) {
      const double share = std::abs(dot(normals_[c], directions_[j].data())) / dot_size(normals_[c], sizes[j].data());
      if (share > best) best = share, pivot = j;
    }
    if (!(best > kZeroDerivative)) continue;
    reached_.push_back(c);
    std::swap(directions_[next], directions_[pivot]);
    std::swap(sizes[next], sizes[pivot]);
    Numbers& direction = directions_[next];
    const double effect = dot(normals_[c], direction.data());
    for (std::size_t i = 0; i < direction.size(); ++i) direction[i] /= effect, sizes[next][i] /= std::abs(effect);
    for (std::size_t j = 0; j < directions_.size(); ++j) {
      const double amount = j == next ? 0 : dot(normals_[c], directions_[j].data());
      for (std::size_t i = 0; i < direction.size() && amount != 0; ++i) {
        directions_[j][i] -= amount * direction[i];
        sizes[j][i] += std::abs(amount * direction[i]);
      }
    }
  }
}

void Elimination::apply(double* vector, std::span<const double> targets) const {
  for (std::size_t j = 0; j < reached_.size(); ++j) {
    const double excess = dot(normals_[reached_[j]], vector) - (targets.empty() ? 0 : targets[reached_[j]]);
    for (std::size_t i = 0; i < directions_[j].size(); ++i) vector[i] -= excess * directions_[j][i];
  }
}

}  // namespace regimap
