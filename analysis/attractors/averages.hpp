// Weighted Birkhoff averages along a stretch of an orbit.
//
// A weight that goes smoothly to zero at both ends makes averages over a torus converge far faster than plain ones (Das
// and others, "Measuring quasiperiodicity"; for flows, Duignan and Meiss, arXiv 2212.10783). They are integrals over
// the flow, not sums over a section, because no section is known to be transversal everywhere.
#pragma once

#include "analysis/attractors/inquiry.hpp"

namespace regimap {

/// How the length of a tangent is measured.
struct Ruler {
  /// The logarithm of the length of the tangent of `orbit`, which has the `flow`.
  double log_length(const Orbit& orbit, const Numbers& flow) const;

  States measured;
  Numbers units;
  bool across_flow = false;  ///< without its part along the flow
};

/// Of each state, of a second function of it, of its rate, and of the tangent's logarithm.
class Averages : public Observer {
 public:
  /// Over `duration` from where `orbit` is. `ruler` must outlive them.
  Averages(const Orbit& orbit, double duration, const Ruler& ruler);

  void step(const Orbit& orbit, const Piece& piece) override;

  /// Of the working coordinate.
  double mean(std::size_t i) const { return origin_[i] + first_[i] / total_; }
  /// Of the state itself if that is a logarithm's, and else of its squared distance from its mean.
  double second(const System& system, std::size_t i) const {
    return second_[i] / total_ - (has(system.stretched, i) ? 0 : std::pow(first_[i] / total_, 2));
  }
  /// Of the working coordinate's rate, or of a species' rate per head.
  double rate(std::size_t i) const { return rates_[i] / total_; }
  double stretching() const { return stretching_ / total_; }

 private:
  const Ruler& ruler_;
  Numbers origin_;
  double start_, duration_, total_ = 0, stretching_ = 0;
  Numbers first_, second_, rates_;
};

}  // namespace regimap
