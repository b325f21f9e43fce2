#include "analysis/attractors/ghost_ratios.hpp"

#include "analysis/linear/matrix.hpp"

namespace regimap {
namespace {

/// In e-folds: a member that is this far behind the commonest acts on no other, and is left there.
constexpr double kLeftBehind = 64;
/// Enough steps of an e-fold each for a few members to be left behind in turn.
constexpr int kMostSteps = 300;

/// The ghosts in the logarithms of their distances from the face, in the members' order.
class GhostLevels {
 public:
  GhostLevels(LocalField& ghosts, const Face& face)
      : ghosts_(ghosts), face_(face), logs_(ghosts.orbit().system().stretched) {}

  double level(std::size_t i) const {
    return has(logs_, i) ? face_.outward(i) * ghosts_.point()[i] : std::log(ghosts_.point()[i]);
  }
  double rate(std::size_t i) const { return ghosts_.rate(i) / stretch(i); }
  double slope(std::size_t i, std::size_t j) const {
    return ghosts_.slope(i, j) * stretch(j) / stretch(i) - (i == j && !has(logs_, i) ? rate(i) : 0);
  }
  void move(std::size_t i, double change) {
    ghosts_.point()[i] += stretch(i) * (has(logs_, i) ? change : std::expm1(change));
  }

  /// The member with the greatest level.
  std::size_t commonest() const {
    std::size_t first = *face_.members.begin();
    for (const std::size_t i : face_.members)
      if (level(i) > level(first)) first = i;
    return first;
  }

 private:
  /// The derivative of a member's working coordinate by its level.
  double stretch(std::size_t i) const { return has(logs_, i) ? face_.outward(i) : ghosts_.point()[i]; }

  LocalField& ghosts_;
  const Face& face_;
  States logs_;
};

/// A species that is a factor of its own rate is not fed by the others, so it can feel them only through a ratio.
bool ratios_matter(const GhostLevels& levels, const States& members, const States& logs, const Numbers& growth) {
  for (const std::size_t i : members& logs)
    for (const std::size_t j : members - only(i))
      if (std::abs(levels.slope(i, j)) > threshold::kArrival * std::abs(growth[i])) return true;
  return false;
}

}  // namespace

/// Linearly implicit Euler steps in the frame of the commonest member, which change no ratio by much over an e-fold.
std::optional<Numbers> lasting_growth(LocalField ghosts, const Face& face, const Numbers& growth) {
  GhostLevels levels(ghosts, face);
  if (!ratios_matter(levels, face.members, ghosts.orbit().system().stretched, growth)) return {};
  for (int round = 0; round < kMostSteps; ++round) {
    const std::size_t first = levels.commonest();
    std::vector<std::size_t> moving;
    Numbers gains(face.members.size());
    for (const std::size_t i : face.members - only(first)) {
      const double gain = levels.rate(i) - levels.rate(first);
      if (gain < 0 && levels.level(i) < levels.level(first) - kLeftBehind) continue;
      gains[moving.size()] = gain;
      moving.push_back(i);
    }
    const double spread = largest(gains);
    if (!std::isfinite(spread)) return {};
    if (spread <= threshold::kConverged * std::abs(levels.rate(first))) {
      Numbers lasting = growth;
      for (const std::size_t i : face.members) lasting[i] = levels.rate(i);
      return lasting;
    }
    Matrix matrix(moving.size(), moving.size());
    for (std::size_t row = 0; row < moving.size(); ++row)
      for (std::size_t column = 0; column < moving.size(); ++column)
        matrix(row, column) = levels.slope(first, moving[column]) - levels.slope(moving[row], moving[column]);
    // A step must be shorter than the time in which ratios run apart, or it would turn them back.
    Matrix slopes(moving.size(), moving.size());
    slopes.add(matrix, -1);
    matrix.add_to_diagonal(std::max(spread, 2 * spectral_abscissa(slopes)));
    const Numbers step = solve(matrix, Numbers(gains.begin(), gains.begin() + moving.size()));
    for (std::size_t row = 0; row < moving.size(); ++row) levels.move(moving[row], step[row]);
    ghosts.evaluate();
  }
  return {};
}

}  // namespace regimap
