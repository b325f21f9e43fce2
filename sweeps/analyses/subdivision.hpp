// Labels every node of a box while asking only about those on its faces and beside a change of label.
#pragma once

#include <functional>
#include <span>

#include "sweeps/tiles/layout.hpp"

namespace regimap {

/// Nodes are numbered in row-major order. The faces are computed in full, so a boundary that enters from a neighbouring
/// box is followed whether or not that box has been computed, and boxes need no word from one another.
class Subdivision {
 public:
  using Label = std::uint32_t;
  /// Sets labels[node] for each of `nodes`; false to give up.
  using Oracle = std::function<bool(std::span<const std::size_t> nodes, std::span<Label> labels)>;

  /// Along a `refined` axis the first nodes computed are `spacing` apart: a power of two that divides the extent less
  /// one. Along the others, layers are independent.
  Subdivision(Shape extent, const std::vector<bool>& refined, std::size_t spacing);

  /// False if the oracle gave up. Otherwise any two touching nodes with different labels were both computed.
  bool run(const Oracle& oracle);

  const std::vector<Label>& labels() const { return labels_; }
  bool computed(std::size_t node) const { return computed_[node] != 0; }

 private:
  struct Direction {
    std::size_t axis, stride, extent;
    std::size_t position(std::size_t node) const { return node / stride % extent; }
  };

  /// Visits the nodes origin, origin + step, ... of each axis.
  template <class Visit>
  void for_each(const Shape& origin, const Shape& step, const Visit& visit) const;
  void ask(std::size_t node);
  bool answer(const Oracle& oracle);
  void ask_faces();
  void halve(const Direction& direction, Shape& step);
  bool follow(const Oracle& oracle, std::size_t step);
  void ask_unlike_neighbours(Label label, std::size_t node, std::size_t step, std::size_t direction);

  Shape extent_;
  std::vector<Direction> directions_;
  std::size_t spacing_;
  std::vector<Label> labels_;
  std::vector<std::uint8_t> computed_;
  std::vector<std::size_t> asked_;  ///< in order; the first answered_ have their labels
  std::size_t answered_ = 0;
};

}  // namespace regimap
