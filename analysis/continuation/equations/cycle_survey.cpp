// What is read off a cycle once it is found: its extent, its distance from each boundary, and its multipliers.
#include "analysis/continuation/equations/cycle.hpp"
#include "analysis/continuation/regions/sides.hpp"

namespace regimap::continuation {
namespace {

/// Relative: the least error of a return map's eigenvalues, and the rounding that its entries have gathered.
constexpr double kLeastError = 1e-14, kEntryError = 4e-15;
/// One multiplier this large shows that the cycle is unstable, whatever becomes of the others.
constexpr double kHugeMultiplier = 1e3;
/// Of the logarithm by which an absent species would grow in a lap: it is an integral, with an orbit's own error.
constexpr double kGainNoise = 1e-9;
/// Only a turn within this share of the range from the extreme so far could pass it, and is worth locating.
constexpr double kNearExtreme = 0.25;
/// The logarithm of a contraction that is as good as complete, and still leaves room above underflow.
constexpr double kFullContraction = -600;

/// How far rounding the entries of a return map moves its multipliers, relative to 1 or their own size.
double rounding_error(Matrix map, const Spectrum& multipliers) {
  if (map.rows() < 2) return 0;
  double error = kLeastError * map.norm();
  for (Index i = 0; i < map.size(); ++i) map(i) *= 1 + kEntryError * std::sin(static_cast<double>(1 + i * i));
  for (const Complex moved : eigenvalues(map)) {
    double nearest = 1;
    for (const Complex own : multipliers) nearest = std::min(nearest, std::abs(moved - own) / (1 + std::abs(own)));
    error = std::max(error, nearest);
  }
  return error;
}

Matrix onto_plane(const Matrix& vectors, const Vector& normal, const Vector& along) {
  return vectors - product(along / normal.dot(along), product(normal.transpose(), vectors));
}

}  // namespace

class CycleSurvey {
 public:
  CycleSurvey(const Cycle& cycle, const Lap& lap, Evaluation& evaluation)
      : cycle_(cycle),
        atlas_(cycle.atlas()),
        lap_(lap),
        flights_(*evaluation.flights),
        intervals_(cycle.intervals_),
        evaluation_(evaluation),
        solution_(evaluation.solution) {}

  void run() {
    describe();
    const double lap_time = solution_.period / std::max(cycle_.forcings_, 1.0);
    readings_.reserve(flights_.size());
    for (const Flight& flight : flights_) readings_.emplace_back(flight, lap_time);
    add_extents();
    for (const Cycle::Watch& watch : cycle_.watches()) add_margin(watch);
    const Matrix map = monodromy();
    evaluation_.spectrum = eigenvalues(map);
    const double error = rounding_error(map, evaluation_.spectrum);
    judge_stability(evaluation_, SolutionKind::cycle, kUsualNoise + error, invasions());
    if (error > kDrownedMultipliers && spectral_radius(evaluation_.spectrum) < kHugeMultiplier)
      evaluation_.dead_end = "its multipliers are lost in rounding error";
  }

 private:
  using Where = Cycle::Watch::Where;
  using Interval = Cycle::Interval;

  void describe() {
    const Vector& first = flights_.front().start;
    solution_.parameters = {first[atlas_.parameter(0)], first[atlas_.parameter(1)]};
    solution_.state = atlas_.state(first, cycle_.charts());
    solution_.time = atlas_.forced() ? first[atlas_.time()] : 0;
    solution_.mode = lap_.front().region->regime.mode;
    solution_.period = period_of(lap_);
    solution_.sliding_fraction = 0;
    for (const Arc& arc : lap_) {
      const double share = arc.duration() / solution_.period;
      if (arc.region->regime.slides()) solution_.sliding_fraction += share;
      if (lap_.size() > 1) evaluation_.tests.push_back({Role::size, &arc - lap_.data(), share});
    }
  }

  /// Where the shot of a node ends, after any jump.
  Vector landing(std::size_t node) const {
    const Interval& interval = intervals_[node];
    if (!interval.last) return flights_[node].end.head(atlas_.states() + 1);
    return atlas_.jump(lap_[interval.arc].transitions, cycle_.charts())(flights_[node].end);
  }

  /// What each coordinate gains in a lap.
  Vector gains() const {
    Vector sum = Vector::Zero(atlas_.states() + 1);
    for (std::size_t node = 0; node < flights_.size(); ++node)
      sum += landing(node) - flights_[node].start.head(sum.size());
    return sum;
  }

  std::vector<Test> invasions() const {
    std::vector<Test> tests;
    for (Index state = 0; state < atlas_.states(); ++state)
      if (cycle_.charts()[state] == Chart::absent) tests.push_back({Role::invasion, state, gains()[state], kGainNoise});
    return tests;
  }

  void find_extremes(Index state) {
    double &low = solution_.min[state], &high = solution_.max[state];
    const auto include = [&](double value) {
      low = std::min(low, value);
      high = std::max(high, value);
    };
    for (std::size_t node = 0; node < flights_.size(); ++node) {
      const Readings& readings = readings_[node];
      const Index quantity = flights_[node].region->margins.size() + state;
      for (Index sample = 0; sample <= readings.intervals(); ++sample) include(readings.value(sample, quantity));
    }
    const double reach = kNearExtreme * (high - low);
    for (std::size_t node = 0; node < flights_.size(); ++node) {
      const Readings& readings = readings_[node];
      const Index quantity = flights_[node].region->margins.size() + state;
      for (Index sample = 0; sample < readings.intervals(); ++sample) {
        const bool falls = readings.rate(sample, quantity) < 0;
        const auto [least, most] =
            std::minmax({readings.value(sample, quantity), readings.value(sample + 1, quantity)});
        if (falls != (readings.rate(sample + 1, quantity) < 0) && (falls ? least < low + reach : most > high - reach))
          include(readings.value_at(readings.turning_point(sample, quantity), quantity));
      }
    }
  }

  void add_extents() {
    solution_.min = solution_.max = solution_.state;
    const Vector turns = atlas_.whole_turns(gains());
    double amplitude = turns.isZero(0) ? 0 : 2;
    for (Index state = 0; state < atlas_.states(); ++state) {
      double &low = solution_.min[state], &high = solution_.max[state];
      if (cycle_.drifts_[state]) solution_.state[state] = kNaN;
      if (cycle_.drifts_[state] || turns[state] != 0) {
        low = high = kNaN;
        continue;
      }
      find_extremes(state);
      const State& declared = atlas_.model().states[state];
      const double typical = atlas_.typical(state);
      const double size = declared.species ? high : std::max(atlas_.size(state, low), atlas_.size(state, high));
      if (size > 0) amplitude = std::max(amplitude, (high - low) / size);
      if (size > kUnbounded * typical) evaluation_.dead_end = declared.name + " grows without bound";
      if (declared.species && cycle_.charts()[state] == Chart::plain)
        evaluation_.tests.push_back({Role::margin, std::ssize(cycle_.watches()) + state, low / typical});
    }
    if (!atlas_.forced())
      evaluation_.tests.push_back({Role::size, Cycle::kAmplitude, runs_backwards() ? -amplitude : amplitude});
  }

  /// A step that goes through a Hopf point finds the same cycles again, but with the flow at each node reversed.
  bool runs_backwards() const {
    double agreement = 0;
    for (Index node = 0; node < std::ssize(flights_) && lap_.size() == 1; ++node)
      agreement += pick(lap_[0].region->field(flights_[node].start), cycle_.moving())
                       .dot(cycle_.phase_normals_.col(node).head(cycle_.sizes().size()));
    return agreement < 0;
  }

  /// The lowest of the minima of a margin inside an arc; empty if it has none.
  Vector lowest_point(const Cycle::Watch& watch) const {
    const Arc& arc = lap_[watch.arc];
    const Index margin = watch.boundary;
    Vector site;
    double lowest = std::numeric_limits<double>::infinity();
    for (std::size_t node = 0; node < flights_.size(); ++node) {
      const Interval& interval = intervals_[node];
      if (interval.arc != watch.arc) continue;
      const Readings& readings = readings_[node];
      const Index count = readings.intervals() - (interval.last && arc.ends_on[margin] ? 1 : 0);
      for (Index sample = interval.first && arc.starts_on[margin] ? 1 : 0; sample < count; ++sample) {
        // A minimum at a node may fall between the end of one shot and the start of the next.
        const bool at_node = sample + 1 == readings.intervals() && !(interval.last && arc.exit);
        const bool turns = readings.rate(sample + 1, margin) >= 0 ||
                           (at_node && readings_[(node + 1) % flights_.size()].rate(0, margin) >= 0);
        if (!(readings.rate(sample, margin) < 0) || !turns) continue;
        Vector point = readings.turning_point(sample, margin);
        const double value = readings.value_at(point, margin);
        if (value < lowest) site = std::move(point);
        lowest = std::min(lowest, value);
      }
    }
    return site;
  }

  Vector site_of(const Cycle::Watch& watch) const {
    if (watch.where == Where::inside) return lowest_point(watch);
    if (watch.where == Where::start) return lap_[watch.arc].nodes.front().point;
    std::size_t node = 0;
    while (intervals_[node].arc != watch.arc || !intervals_[node].last) ++node;
    return flights_[node].end;
  }

  /// At an end that lies on the boundary, the margin is the angle at which the arc meets it; elsewhere it is the
  /// distance.
  void add_margin(const Cycle::Watch& watch) {
    const Arc &arc = lap_[watch.arc], &previous = lap_[(watch.arc + lap_.size() - 1) % lap_.size()];
    const Region& region = *arc.region;
    const Index margin = watch.boundary;
    Vector site = site_of(watch);
    double value = 1;
    if (watch.where == Where::start && arc.starts_on[margin] && previous.exit) {
      const Boundary& exit = previous.region->boundaries[*previous.exit];
      const bool takes_off = exit.ends_sliding && exit.surface == region.boundaries[margin].surface;
      if (!takes_off) value = approach(atlas_, region, region.margins, margin, site);
    } else if (watch.where == Where::end && arc.ends_on[margin]) {
      value = -approach(atlas_, region, region.margins, margin, site);
    } else if (site.size() > 0) {
      value = atlas_.clearances(region.margins, site, cycle_.charts())[margin];
    }
    for (Index state = 0; state < atlas_.states(); ++state)
      if (cycle_.drifts_[state] && region.margins.reads(margin, state)) value = 1;
    evaluation_.tests.push_back({Role::margin, std::ssize(evaluation_.sites), value});
    evaluation_.sites.push_back(std::move(site));
  }

  // In scaled moving coordinates:
  Vector velocity(const Region& region, const Vector& point) const {
    return pick(region.field(point), cycle_.moving()).cwiseQuotient(cycle_.sizes());
  }
  Vector gradient(const Smooth& formulas, Index row, const Vector& point) const {
    return pick(formulas.linearise(point).jacobian.row(row), cycle_.moving()).cwiseProduct(cycle_.sizes());
  }
  Matrix scaled(const Matrix& slopes, bool all_columns) const {
    const std::vector<Index>& moving = cycle_.moving();
    const Vector& sizes = cycle_.sizes();
    Matrix result(sizes.size(), sizes.size());
    for (Index i = 0; i < sizes.size(); ++i)
      for (Index j = 0; j < sizes.size(); ++j)
        result(i, j) = slopes(moving[i], all_columns ? moving[j] : j) * sizes[j] / sizes[i];
    return result;
  }

  /// Where a shot takes displacements of its start.
  Matrix carry(const Flight& flight, Matrix vectors) const {
    const Region& region = *flight.region;
    if (region.regime.slides()) {
      Matrix normals(0, vectors.rows());
      for (Index row = 0; row < region.constraints.size(); ++row) {
        normals.conservativeResize(row + 1, Eigen::NoChange);
        normals.row(row) = gradient(region.constraints, row, flight.start);
      }
      const Matrix along = kernel(normals, std::max<Index>(0, normals.cols() - normals.rows()));
      vectors = product(along, product(along.transpose(), vectors));
    } else if (vectors.rows() == 2 && !std::isnan(flight.expansion)) {
      // Liouville's formula keeps its digits in a canard, where orbits contract by far more than the rounding error.
      const Vector from = velocity(region, flight.start), to = velocity(region, flight.end);
      const double area =
          (from[0] * vectors(1, 0) - from[1] * vectors(0, 0)) * std::exp(std::max(flight.expansion, kFullContraction));
      vectors << -to[1], to[0];
      return vectors * (area / to.squaredNorm());
    }
    return product(scaled(flight.sensitivity, false), vectors);
  }

  /// The linearised return map. Each factor acts across the flow only, which leaves out the trivial multiplier, and
  /// keeps the shear along the orbit from drowning the others. Moving an end along the flow onto its boundary, and then
  /// jumping, is the saltation matrix.
  Matrix monodromy() const {
    const Index dimension = cycle_.sizes().size() - 1;
    std::vector<Matrix> across;
    across.reserve(flights_.size());
    for (const Flight& flight : flights_)
      across.push_back(kernel(velocity(*flight.region, flight.start).transpose(), dimension));
    Matrix map = Matrix::Identity(dimension, dimension);
    for (std::size_t node = 0; node < flights_.size(); ++node) {
      const Arc& arc = lap_[intervals_[node].arc];
      const Vector& end = flights_[node].end;
      Matrix vectors = carry(flights_[node], across[node]);
      if (intervals_[node].last && arc.exit) {
        vectors = onto_plane(vectors, gradient(arc.region->margins, *arc.exit, end), velocity(*arc.region, end));
        vectors = product(scaled(atlas_.jump(arc.transitions, cycle_.charts()).linearise(end).jacobian, true), vectors);
      }
      map = product(product(across[(node + 1) % flights_.size()].transpose(), vectors), map);
    }
    return map;
  }

  const Cycle& cycle_;
  const Atlas& atlas_;
  const Lap& lap_;
  const std::vector<Flight>& flights_;
  const std::vector<Interval>& intervals_;
  Evaluation& evaluation_;
  Solution& solution_;
  std::vector<Readings> readings_;
};

void survey(const Cycle& cycle, const Lap& lap, Evaluation& evaluation) { CycleSurvey(cycle, lap, evaluation).run(); }

}  // namespace regimap::continuation
