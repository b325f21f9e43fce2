#include "analysis/attractors/ghost_laps.hpp"

#include <numbers>

namespace regimap {
namespace {

/// The members' gains over a lap, in e-folds and in the members' order.
Numbers gains_of(const Face& face, const Orbit& start, const Orbit& end) {
  Numbers gains(face.members.size());
  std::size_t place = 0;
  for (const std::size_t i : face.members) gains[place++] = face.level(end, i) - face.level(start, i);
  return gains;
}

/// The logarithm of the leading multiplier among the members that feed `member`, itself included. `shares` has, for
/// each member, the part of it after a lap that comes from each member before, or 0 where none was seen.
double leading_gain(const Matrix& shares, const Numbers& gains, std::size_t member) {
  std::vector<std::size_t> feeders{member};
  double greatest = gains[member];
  for (std::size_t next = 0; next < feeders.size(); ++next) {
    greatest = std::max(greatest, gains[feeders[next]]);
    for (std::size_t j = 0; j < gains.size(); ++j)
      if (shares(feeders[next], j) > 0 && std::find(feeders.begin(), feeders.end(), j) == feeders.end())
        feeders.push_back(j);
  }
  Matrix block(feeders.size(), feeders.size());
  double* entry = block.row(0);
  for (const std::size_t i : feeders)
    for (const std::size_t j : feeders) *entry++ = shares(i, j) * std::exp(gains[i] - greatest);
  return feeders.size() == 1 ? greatest : greatest + std::log(spectral_radius(block));
}

/// In e-folds: to twice its level, or further if the other members would drown what it feeds them.
double raise_of(const Face& face, const Orbit& orbit, std::size_t member) {
  double below = 0;
  for (const std::size_t i : face.members) below = std::max(below, face.level(orbit, i) - face.level(orbit, member));
  return std::clamp(below - threshold::kRareFall / 2, std::numbers::ln2, threshold::kGhostFall);
}

}  // namespace

/// Ghosts obey linear equations. A lap that starts with one of them raised therefore shows exactly what that one
/// contributes to each of the others.
Task<bool> measure_ghosts(const Inquiry& inquiry, ReturnMap& map, const Passage& cycle, const Orbit& previous,
                          const Orbit& orbit, Transverse& transverse) {
  const System& system = orbit.system();
  const Face& face = transverse.face;
  const Numbers gains = gains_of(face, cycle.start, cycle.end), felt = gains_of(face, previous, orbit);
  Matrix shares = Matrix::identity(gains.size());
  const bool staged = gains.size() > 1 && !(face.members - system.stretched).empty();
  std::size_t column = 0;
  for (const std::size_t j : staged ? face.members : States()) {
    Passage raised(cycle.start);
    const double raise = raise_of(face, cycle.start, j);
    double& ghost = raised.start.state()[j];
    ghost = has(system.stretched, j) ? ghost + face.outward(j) * raise : std::exp(raise) * ghost;
    if (!resettle(raised.start)) co_return false;
    const bool returned = co_await map.go_round_alone(raised);
    if (!returned) co_return false;
    const Numbers more = gains_of(face, cycle.end, raised.end);
    for (std::size_t row = 0; row < gains.size(); ++row)
      shares(row, column) = std::abs(more[row]) > threshold::kConverged ? std::expm1(more[row]) / std::expm1(raise) : 0;
    ++column;
  }

  transverse.survey(inquiry, cycle.start, cycle.extent);
  std::size_t place = 0;
  for (const std::size_t i : face.members) {
    const double size = has(system.stretched, i) ? std::abs(cycle.start.state()[i]) : 1;
    transverse.growth[i] = leading_gain(shares, gains, place) / cycle.duration();
    transverse.error[i] = (cycle.noise * size + cycle.closure) / cycle.duration();
    ++place;
  }
  allow_for_inflows(LocalField(orbit), face, transverse.growth);
  place = 0;
  for (const std::size_t i : face.members) {
    // Stages that are not yet in their lasting proportions differ from that rate as ghosts too. One that is fed in the
    // second order may do so only as a ghost.
    const double rate = felt[place] / (orbit.t() - previous.t()), growth = transverse.growth[i];
    const double excess = rate - gains[place++] / cycle.duration();
    transverse.compare(i, std::abs(rate - growth) < std::abs(excess) ? rate : growth + excess);
  }
  co_return true;
}

}  // namespace regimap
