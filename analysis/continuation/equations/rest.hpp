// The equations of an equilibrium, or of a pseudo-equilibrium.
#pragma once

#include "analysis/continuation/equations/problem.hpp"

namespace regimap::continuation {

/// A pseudo-equilibrium is a point of one or more surfaces where some mixture of the fields vanishes. The share of each
/// upper side is an unknown, so the equations stay regular where it passes 0 or 1 and the point leaves that surface.
/// The margins are numbered as the region's boundaries; then comes one for each state that is a species.
class Rest : public Problem {
 public:
  /// States that no rate depends on keep their values from `point`.
  Rest(const Atlas& atlas, const Regime& regime, Vector point);

  SolutionKind kind() const override;
  std::string key() const override;
  Vector scale(const Vector& unknowns) const override;
  std::optional<Evaluation> evaluate(const Vector& unknowns, bool in_full) const override;

  const Region& region() const { return region_; }
  /// The states that are solved for.
  const std::vector<Index>& live() const { return live_; }
  bool has_absent_species() const;
  Vector point(const Vector& unknowns) const;
  Vector unknowns(const Vector& point) const;
  /// For a pseudo-equilibrium: whether the fields point towards its surfaces, rather than away.
  bool surface_attracts(const Vector& unknowns) const;
  /// The regime beyond the boundary with that margin, if nothing changes there.
  std::optional<Regime> silently_beyond(Index margin, const Vector& unknowns) const;

 private:
  void inspect(const Vector& at, Matrix slopes, const Vector& rates, Evaluation& evaluation) const;
  void add_margins(const Vector& at, Evaluation& evaluation) const;

  const Region& region_;
  Vector held_;
  std::vector<Index> surfaces_, shares_, live_, columns_;
  std::vector<bool> drifts_;
};

/// The rest point of `regime` that Newton's method reaches from `point`, real or virtual.
std::optional<Place> find_rest(const Atlas& atlas, const Regime& regime, const Vector& point);

}  // namespace regimap::continuation
