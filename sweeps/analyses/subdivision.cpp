#include "sweeps/analyses/subdivision.hpp"

#include <algorithm>

namespace regimap {

Subdivision::Subdivision(Shape extent, const std::vector<bool>& refined, std::size_t spacing)
    : extent_(std::move(extent)), spacing_(spacing), labels_(cell_count(extent_)), computed_(labels_.size()) {
  std::size_t stride = labels_.size();
  for (std::size_t axis = 0; axis < extent_.size(); ++axis) {
    stride /= extent_[axis];
    if (refined[axis]) directions_.push_back({axis, stride, extent_[axis]});
  }
}

template <class Visit>
void Subdivision::for_each(const Shape& origin, const Shape& step, const Visit& visit) const {
  std::vector<std::size_t> rows{0}, longer;
  for (std::size_t axis = 0; axis + 1 < extent_.size(); ++axis, rows.swap(longer)) {
    longer.clear();
    for (const std::size_t row : rows)
      for (std::size_t i = origin[axis]; i < extent_[axis]; i += step[axis]) longer.push_back(row * extent_[axis] + i);
  }
  const std::size_t length = extent_.back(), stride = step.back();
  for (const std::size_t row : rows)
    for (std::size_t i = origin.back(); i < length; i += stride) visit(row * length + i);
}

bool Subdivision::run(const Oracle& oracle) {
  Shape step(extent_.size(), 1);
  for (const Direction& direction : directions_) step[direction.axis] = spacing_;
  for_each(Shape(extent_.size(), 0), step, [&](std::size_t node) { ask(node); });
  ask_faces();
  if (!answer(oracle)) return false;

  for (std::size_t half = spacing_ / 2; half > 0; half /= 2) {
    for (const Direction& direction : directions_) {
      halve(direction, step);
      if (!answer(oracle)) return false;
    }
    if (!follow(oracle, half)) return false;
  }
  return true;
}

void Subdivision::ask(std::size_t node) {
  if (computed(node)) return;
  computed_[node] = 1;
  asked_.push_back(node);
}

bool Subdivision::answer(const Oracle& oracle) {
  const auto waiting = std::span(asked_).subspan(answered_);
  answered_ = asked_.size();
  return waiting.empty() || oracle(waiting, labels_);
}

void Subdivision::ask_faces() {
  for (const Direction& direction : directions_) {
    Shape step(extent_.size(), 1);
    step[direction.axis] = std::max<std::size_t>(1, direction.extent - 1);
    for_each(Shape(extent_.size(), 0), step, [&](std::size_t node) { ask(node); });
  }
}

/// A node midway between two that agree takes their label; between two that differ it is computed.
void Subdivision::halve(const Direction& direction, Shape& step) {
  Shape origin(extent_.size(), 0);
  const std::size_t half = origin[direction.axis] = step[direction.axis] / 2, reach = half * direction.stride;
  for_each(origin, step, [&](std::size_t node) {
    if (computed(node)) return;
    labels_[node] = labels_[node - reach];
    if (labels_[node] != labels_[node + reach]) ask(node);
  });
  step[direction.axis] = half;
}

/// Computes every node that touches a computed one with another label, on the lattice of `step`, until none is left.
bool Subdivision::follow(const Oracle& oracle, std::size_t step) {
  for (std::size_t next = 0; next < asked_.size();) {
    for (; next < answered_; ++next) {
      const std::size_t node = asked_[next];
      const auto on_lattice = [&](const Direction& direction) { return direction.position(node) % step == 0; };
      if (std::all_of(directions_.begin(), directions_.end(), on_lattice))
        ask_unlike_neighbours(labels_[node], node, step, 0);
    }
    if (!answer(oracle)) return false;
  }
  return true;
}

/// Diagonal neighbours count too: a thin slanting band has no others.
void Subdivision::ask_unlike_neighbours(Label label, std::size_t node, std::size_t step, std::size_t direction) {
  if (direction == directions_.size()) {
    if (labels_[node] != label) ask(node);
    return;
  }
  const Direction& along = directions_[direction];
  const std::size_t position = along.position(node), reach = step * along.stride;
  if (position >= step) ask_unlike_neighbours(label, node - reach, step, direction + 1);
  ask_unlike_neighbours(label, node, step, direction + 1);
  if (position + step < along.extent) ask_unlike_neighbours(label, node + reach, step, direction + 1);
}

}  // namespace regimap
