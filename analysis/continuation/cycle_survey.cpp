// What is read off a cycle once it is found: its extent, its distance from each boundary, and its multipliers.
#include "analysis/continuation/cycle.hpp"
#include "analysis/continuation/rest.hpp"
#include "analysis/continuation/switching.hpp"

namespace regimap::continuation {
namespace {

/// How far rounding the entries of a return map moves its multipliers, relative to 1 or their own size.
double rounding_error(Matrix map, const Spectrum& multipliers) {
  if (map.rows() < 2) return 0;
  double error = 1e-14 * map.norm();
  for (Index i = 0; i < map.size(); ++i) map(i) *= 1 + 4e-15 * std::sin(static_cast<double>(1 + i * i));
  for (const Complex moved : eigenvalues(map)) {
    double nearest = 1;
    for (const Complex own : multipliers) nearest = std::min(nearest, std::abs(moved - own) / (1 + std::abs(own)));
    error = std::max(error, nearest);
  }
  return error;
}

}  // namespace

void Cycle::inspect(const Lap& lap, const std::vector<Shot>& shots, Evaluation& evaluation) const {
  const Vector& first = lap.front().nodes.front().point;
  Solution& solution = evaluation.solution;
  solution.parameters = {first[system().parameter(0)], first[system().parameter(1)]};
  solution.state = system().state(first, charts());
  solution.period = period_of(lap);
  solution.sliding_fraction = 0;
  for (const Arc& arc : lap) {
    if (arc.region->regime.sliding()) solution.sliding_fraction += arc.duration / solution.period;
    if (lap.size() > 1) evaluation.tests.push_back({Role::size, &arc - lap.data(), arc.duration / solution.period});
  }
  std::vector<Lookout> lookouts;
  lookouts.reserve(shots.size());
  for (const Shot& shot : shots) lookouts.emplace_back(system(), *lap[shot.arc].region, shot.flight);
  add_extents(lookouts, shots, evaluation);
  for (const Watch& watch : watches_) add_margin(lap, watch, lookouts, shots, evaluation);

  std::vector<Test> invasions;
  for (Index state = 0; state < system().states(); ++state) {
    if (charts()[state] != Chart::absent) continue;
    double growth = 0;
    for (const Shot& shot : shots) {
      const Smooth& jump = system().jump(shot.last ? lap[shot.arc].transitions : std::vector<Index>{}, charts());
      growth += jump(shot.flight.points.back())[state] - shot.flight.points.front()[state];
    }
    invasions.push_back({Role::invasion, state, growth, 1e-9});
  }
  const Matrix map = monodromy(lap, shots);
  evaluation.spectrum = eigenvalues(map);
  const double error = rounding_error(map, evaluation.spectrum);
  judge_stability(evaluation, kind(), 1e-8 + error, invasions);
  // One huge multiplier still shows that the cycle is unstable.
  if (error > 1e-3 && spectral_radius(evaluation.spectrum) < 1e3)
    evaluation.dead_end = "its multipliers are lost in rounding error";
}

void Cycle::add_extents(const std::vector<Lookout>& lookouts, const std::vector<Shot>& shots,
                        Evaluation& evaluation) const {
  Solution& solution = evaluation.solution;
  solution.min = solution.max = solution.state;
  double amplitude = 0;
  for (Index state = 0; state < system().states(); ++state) {
    double &low = solution.min[state], &high = solution.max[state];
    if (drifts_[state]) {
      solution.state[state] = low = high = kNaN;
      continue;
    }
    const auto include = [&](double value) {
      low = std::min(low, value);
      high = std::max(high, value);
    };
    for (std::size_t shot = 0; shot < shots.size(); ++shot) {
      const Lookout& lookout = lookouts[shot];
      const Index quantity = lap_[shots[shot].arc].region->margins.size() + state;
      include(lookout.value(0, quantity));
      for (Index step = 0; step < std::ssize(shots[shot].flight.steps); ++step) {
        include(lookout.value(step + 1, quantity));
        if ((lookout.rate(step, quantity) < 0) != (lookout.rate(step + 1, quantity) < 0))
          include(lookout.value_at(step, lookout.turning_time(step, quantity), quantity));
      }
    }
    const State& declared = system().model().states[state];
    const double size = std::max(-low, high), typical = system().typical(state);
    if (size > 0) amplitude = std::max(amplitude, (high - low) / std::max(size, declared.species ? 0 : typical));
    if (size > kUnbounded * typical) evaluation.dead_end = declared.name + " grows without bound";
    if (declared.species && charts()[state] == Chart::plain)
      evaluation.tests.push_back({Role::margin, std::ssize(watches_) + state, low / typical});
  }
  // A step that goes through a Hopf point finds the same cycles again, but passing their plane the other way.
  const Vector velocity = pick(lap_.front().region->field(shots.front().flight.points.front()), moving_);
  if (!lap_.front().exit && velocity.cwiseQuotient(sizes_).dot(normal_) < 0) amplitude = -amplitude;
  if (!system().forced()) evaluation.tests.push_back({Role::size, kAmplitude, amplitude});
}

/// At an end that lies on the boundary, the margin is the angle at which the arc meets it; elsewhere it is the
/// distance.
void Cycle::add_margin(const Lap& lap, const Watch& watch, const std::vector<Lookout>& lookouts,
                       const std::vector<Shot>& shots, Evaluation& evaluation) const {
  const Arc &arc = lap[watch.arc], &previous = lap[(watch.arc + lap.size() - 1) % lap.size()];
  const Region& region = *arc.region;
  const Index margin = watch.boundary;
  const bool starts_on = arc.starts_on[margin], ends_on = arc.ends_on[margin];
  Vector site;
  double lowest = std::numeric_limits<double>::infinity();
  for (std::size_t index = 0; index < shots.size(); ++index) {
    const Shot& shot = shots[index];
    if (shot.arc != watch.arc) continue;
    if (watch.where == Watch::Where::start && shot.first) site = shot.flight.points.front();
    if (watch.where == Watch::Where::end && shot.last) site = shot.flight.points.back();
    if (watch.where != Watch::Where::inside) continue;
    const Lookout& lookout = lookouts[index];
    const Index steps = std::ssize(shot.flight.steps);
    for (Index step = shot.first && starts_on ? 1 : 0; step < steps - (shot.last && ends_on ? 1 : 0); ++step) {
      // A minimum at a node may fall between the end of one shot and the start of the next.
      const bool at_node = step + 1 == steps && !(shot.last && arc.exit);
      const double after = lookout.rate(step + 1, margin);
      const bool turns = after >= 0 || (at_node && lookouts[(index + 1) % shots.size()].rate(0, margin) >= 0);
      if (!(lookout.rate(step, margin) < 0) || !turns) continue;
      Vector point = lookout.point_at(step, lookout.turning_time(step, margin));
      const double value = region.margins(point)[margin];
      if (value < lowest) site = std::move(point);
      lowest = std::min(lowest, value);
    }
  }

  double value = 1;
  if (watch.where == Watch::Where::start && starts_on) {
    const Boundary& exit = previous.region->boundaries[previous.exit.value()];
    const bool takes_off = exit.ends_sliding && exit.surface == region.boundaries[margin].surface;
    if (!takes_off) value = approach(system(), region, region.margins, margin, site);
  } else if (watch.where == Watch::Where::end && ends_on) {
    value = -approach(system(), region, region.margins, margin, site);
  } else if (site.size() > 0) {
    value = system().clearances(region.margins, site, charts())[margin];
  }
  for (Index state = 0; state < system().states(); ++state)
    if (drifts_[state] && region.margins.reads(margin, state)) value = 1;
  evaluation.tests.push_back({Role::margin, std::ssize(evaluation.sites), value});
  evaluation.sites.push_back(std::move(site));
}

/// The linearised return map. Each factor acts across the flow only, which leaves out the trivial multiplier, and keeps
/// the shear along the orbit from drowning the others. Moving an end along the flow onto its boundary, and then
/// jumping, is the saltation matrix.
Matrix Cycle::monodromy(const Lap& lap, const std::vector<Shot>& shots) const {
  const Index width = sizes_.size();
  const auto velocity = [&](const Region& region, const Vector& point) -> Vector {
    return pick(region.field(point), moving_).cwiseQuotient(sizes_);
  };
  const auto gradient = [&](const Smooth& formulas, Index row, const Vector& point) -> Vector {
    return pick(formulas.linearise(point).jacobian.row(row), moving_).cwiseProduct(sizes_);
  };
  const auto onto_plane = [](const Matrix& vectors, const Vector& normal, const Vector& along) -> Matrix {
    return vectors - product(along / normal.dot(along), product(normal.transpose(), vectors));
  };
  const auto scaled = [&](const Matrix& slopes, bool all_columns) {
    Matrix result(width, width);
    for (Index i = 0; i < width; ++i)
      for (Index j = 0; j < width; ++j)
        result(i, j) = slopes(moving_[i], all_columns ? moving_[j] : j) * sizes_[j] / sizes_[i];
    return result;
  };
  std::vector<Matrix> across;
  across.reserve(shots.size());
  for (const Shot& shot : shots)
    across.push_back(kernel(velocity(*lap[shot.arc].region, shot.flight.points.front()).transpose(), width - 1));

  Matrix map = Matrix::Identity(width - 1, width - 1);
  for (std::size_t index = 0; index < shots.size(); ++index) {
    const Shot& shot = shots[index];
    const Arc& arc = lap[shot.arc];
    const Vector& end = shot.flight.points.back();
    Matrix vectors = across[index];
    const std::optional<Index> surface = arc.region->regime.sliding();
    if (surface) {
      const Vector normal = gradient(arc.region->guards, *surface, shot.flight.points.front());
      vectors = onto_plane(vectors, normal, normal);
    }
    if (width == 2 && !surface) {
      // Liouville's formula keeps its digits in a canard, where orbits contract by far more than the rounding error.
      const Vector from = velocity(*arc.region, shot.flight.points.front()), to = velocity(*arc.region, end);
      const double area =
          (from[0] * vectors(1, 0) - from[1] * vectors(0, 0)) * std::exp(std::max(shot.flight.expansion, -600.0));
      vectors << -to[1], to[0];
      vectors *= area / to.squaredNorm();
    } else {
      vectors = product(scaled(shot.flight.sensitivity, false), vectors);
    }
    if (shot.last && arc.exit) {
      vectors = onto_plane(vectors, gradient(arc.region->margins, *arc.exit, end), velocity(*arc.region, end));
      vectors = product(scaled(system().jump(arc.transitions, charts()).linearise(end).jacobian, true), vectors);
    }
    map = product(product(across[(index + 1) % shots.size()].transpose(), vectors), map);
  }
  return map;
}

}  // namespace regimap::continuation
