// A model whose states can drift together for ever, seen from a frame that drifts with them. There a block that is
// pulled along at a steady speed has an equilibrium or a cycle, and the drift is that of an accumulator or of time.
#pragma once

#include "engine/formula/tape.hpp"
#include "engine/model/structure/translations.hpp"

namespace regimap {

class MovingFrame {
 public:
  /// Nothing if no states drift together, if all do, or if one of them is an angle, which comes back by itself.
  static std::optional<MovingFrame> find(const Model& model);

  /// The same model, in which each follower stands for what is left of it after its leaders' parts are taken away.
  const Model& model() const { return model_; }
  const std::vector<Link>& links() const { return links_; }
  /// One for each link.
  std::vector<double> weights(std::span<const double> cell) const;

  /// False if a weight has no value, as where the spring that drags a block has the stiffness 0.
  bool exists_in(std::span<const double> cell) const;

  /// Turns a cell of the user's model into one of this.
  void enter(std::span<double> cell) const;
  /// Turns a state of this model at the time `t` into the user's.
  void leave(std::span<const double> cell, double t, std::span<double> state) const;

 private:
  MovingFrame() = default;

  Model model_;
  std::vector<Link> links_;
  Tape weights_;
};

}  // namespace regimap
