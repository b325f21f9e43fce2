// Beyn's projection boundary conditions (IMA J. Numer. Anal. 10, 1990) on the shots of a cycle that is cut open: the
// orbit starts in the saddle's unstable eigenspace and ends in its stable one.
#include "analysis/continuation/equations/homoclinic.hpp"

namespace regimap::continuation {
namespace {

/// What cutting the orbit short may do to the parameters, relative to the orbit's size.
constexpr double kTruncationError = 1e-10;
/// The linear motion stands in for the orbit no further from the saddle than this share of its size.
constexpr double kFurthestEnd = 0.02;
/// An end is moved to a tenth of the distance allowed, so that it need not move again at every step.
constexpr double kSlack = 0.1;
/// One new node for each e-fold of this many in the fastest unstable direction, up to so many at a time.
constexpr double kFoldsPerNode = 2.5, kMostNewNodes = 40;
constexpr int kMostRefits = 8;

/// In the scaled moving coordinates of a cycle, but for `point`.
struct Saddle {
  Vector point;
  Matrix unstable;  ///< the projection
  Matrix shift;     ///< with each parameter
  Spectrum spectrum;
  Index unstable_count = 0;
  double repulsion = std::numeric_limits<double>::infinity(), attraction = repulsion;  ///< the slowest rates
  double fastest_repulsion = 0;
};

std::optional<Saddle> find_saddle(const Cycle& orbit, const Region& region, Vector point) {
  constexpr int kMostIterations = 12;
  const Atlas& atlas = orbit.atlas();
  const std::vector<Index>& moving = orbit.moving();
  const Vector &sizes = orbit.sizes(), inverse = sizes.cwiseInverse();
  for (int iteration = 0; iteration < kMostIterations; ++iteration) {
    const Smooth::Linear field = region.field.linearise(point);
    const Matrix a = inverse.asDiagonal() * pick(field.jacobian, moving, moving) * sizes.asDiagonal();
    const Vector change = solve(a, pick(field.value, moving).cwiseProduct(inverse));
    for (Index i = 0; i < change.size(); ++i) point[moving[i]] -= change[i] * sizes[i];
    if (!(change.norm() < kPointAccuracy)) continue;
    const Matrix by_parameters = pick(field.jacobian, moving, {atlas.parameter(0), atlas.parameter(1)});
    Saddle saddle{point, unstable_projection(a), -solve(a, inverse.asDiagonal() * by_parameters), eigenvalues(a)};
    for (const Complex value : saddle.spectrum) {
      double& slowest = value.real() > 0 ? saddle.repulsion : saddle.attraction;
      slowest = std::min(slowest, std::abs(value.real()));
      saddle.fastest_repulsion = std::max(saddle.fastest_repulsion, value.real());
      saddle.unstable_count += value.real() > 0 ? 1 : 0;
    }
    if (!saddle.unstable.allFinite() || !std::isfinite(saddle.repulsion + saddle.attraction)) break;
    return saddle;
  }
  return std::nullopt;
}

/// From the saddle to a point, but for whole turns.
Vector offset_of(const Atlas& atlas, const Saddle& saddle, const Vector& point) {
  Vector offset = point - saddle.point;
  offset.head(atlas.states()) -= atlas.whole_turns(offset);
  return offset;
}

/// The unknowns are those of the open cycle. Its last block of rows, which would close it, gives way to the boundary
/// conditions; the first and the last duration are held in place of the phase condition there.
class Homoclinic : public Problem {
 public:
  Homoclinic(std::shared_ptr<const Cycle> orbit, const Saddle& saddle)
      : Problem(orbit->atlas()), orbit_(std::move(orbit)), centre_(orbit_->unknowns()), saddle_(saddle) {
    const Index width = saddle.unstable.rows();
    const Matrix stable = Matrix::Identity(width, width) - saddle.unstable;
    stable_rows_ = kernel(saddle.unstable.transpose(), width - saddle.unstable_count).transpose();
    unstable_rows_ = kernel(stable.transpose(), saddle.unstable_count).transpose();
  }

  SolutionKind kind() const override { return SolutionKind::cycle; }
  std::string key() const override { return "homoclinic " + orbit_->key(); }
  Vector scale(const Vector& unknowns) const override { return orbit_->scale(unknowns); }

  std::optional<Evaluation> evaluate(const Vector& unknowns, bool in_full) const override {
    const std::optional<Saddle> saddle = saddle_at(unknowns);
    std::optional<Evaluation> evaluation = saddle ? orbit_->evaluate(unknowns, in_full) : std::nullopt;
    if (!evaluation) return std::nullopt;
    add_boundary_conditions(unknowns, *saddle, *evaluation);
    if (in_full) describe(*saddle, *evaluation);
    return evaluation;
  }

  std::optional<Place> adapt(const Place& place) const override {
    bool lengthened = false;
    return refit(place, place.tangent.tail(2), lengthened);
  }

  /// The same orbit with its ends at the right distances from the saddle. The parameters move across `direction` only.
  std::optional<Place> refit(const Place& place, const Vector& direction, bool& lengthened) const {
    const std::optional<Saddle> saddle = saddle_at(place.unknowns);
    if (!saddle) return std::nullopt;
    Lap lap = orbit_->lap(place.unknowns);
    const std::vector<Flight>& flights = *place.evaluation.flights;
    redistribute(lap, flights);
    double size = 0;
    for (const Flight& flight : flights) size = std::max(size, distance(*saddle, flight.start));
    // An error in the eigenspace is of the square of the distance, and fades on the way back to the middle.
    const auto allowed = [&](double along, double across) {
      return size * std::min(kFurthestEnd, std::pow(kTruncationError, 1 / (2 + across / along)));
    };
    lengthened = fit_start(lap.front(), *saddle, allowed(saddle->repulsion, saddle->attraction));
    lengthened |= fit_end(lap.back(), flights.back().end, *saddle, allowed(saddle->attraction, saddle->repulsion));
    return solve_from(atlas(), std::move(lap), saddle->point, place.evaluation.solution, direction);
  }

  static std::optional<Place> solve_from(const Atlas& atlas, Lap lap, const Vector& near, const Solution& nearby,
                                         const Vector& direction) {
    const Region& region = *lap.front().region;
    const auto orbit = std::make_shared<const Cycle>(atlas, std::move(lap), &nearby);
    const std::optional<Saddle> saddle = find_saddle(*orbit, region, near);
    if (!saddle) return std::nullopt;
    Vector normal = Vector::Zero(orbit->unknowns().size());
    normal.tail(2) = direction;
    return correct(std::make_shared<Homoclinic>(orbit, *saddle), orbit->unknowns(), normal);
  }

 private:
  std::optional<Saddle> saddle_at(const Vector& unknowns) const {
    const Lap lap = orbit_->lap(unknowns);
    Vector near = lap.front().nodes.front().point;
    const Vector foreseen = product(saddle_.shift, unknowns.tail(2) - saddle_.point.segment(atlas().parameter(0), 2));
    for (Index i = 0; i < foreseen.size(); ++i)
      near[orbit_->moving()[i]] = saddle_.point[orbit_->moving()[i]] + foreseen[i] * orbit_->sizes()[i];
    std::optional<Saddle> saddle = find_saddle(*orbit_, *lap.front().region, near);
    return saddle && saddle->unstable_count == saddle_.unstable_count ? saddle : std::nullopt;
  }

  double distance(const Saddle& saddle, const Vector& point) const {
    return pick(offset_of(atlas(), saddle, point), orbit_->moving()).cwiseQuotient(orbit_->sizes()).norm();
  }

  /// The slopes leave out the turning of the eigenspaces, which is multiplied by the small distances of the ends.
  void add_boundary_conditions(const Vector& unknowns, const Saddle& saddle, Evaluation& evaluation) const {
    const Index width = orbit_->sizes().size(), count = unknowns.size() - 2, last = count - width - 1;
    const Vector first = orbit_->lap(unknowns).front().nodes.front().point;
    const Vector start = pick(offset_of(atlas(), saddle, first), orbit_->moving()).cwiseQuotient(orbit_->sizes());
    const Vector end = start + evaluation.residual.segment(last, width);
    Matrix start_slopes = Matrix::Zero(width, unknowns.size());
    start_slopes.diagonal() = orbit_->sizes().cwiseInverse();
    start_slopes.rightCols(2) = -saddle.shift;
    const Matrix end_slopes = start_slopes + evaluation.jacobian.middleRows(last, width);
    const Matrix leaves = stable_rows_ - product(stable_rows_, saddle.unstable);
    const Matrix returns = product(unstable_rows_, saddle.unstable);

    Vector& residual = evaluation.residual;
    Matrix& jacobian = evaluation.jacobian;
    residual.conservativeResize(count + 1);
    jacobian.conservativeResize(count + 1, Eigen::NoChange);
    residual.segment(last, leaves.rows()) = product(leaves, start);
    jacobian.middleRows(last, leaves.rows()) = product(leaves, start_slopes);
    residual.segment(last + leaves.rows(), returns.rows()) = product(returns, end);
    jacobian.middleRows(last + leaves.rows(), returns.rows()) = product(returns, end_slopes);
    jacobian.bottomRows(2).setZero();
    for (const auto& [row, duration] : {std::pair{count - 1, width}, {count, count - 1}}) {
      jacobian(row, duration) = 1 / centre_[duration];
      residual[row] = unknowns[duration] / centre_[duration] - 1;
    }
  }

  void describe(const Saddle& saddle, Evaluation& evaluation) const {
    std::erase_if(evaluation.tests, [](const Test& test) { return test.role > Role::size; });
    evaluation.tests.push_back({Role::size, kHyperbolicity, std::min(saddle.repulsion, saddle.attraction), 0});
    if (!evaluation.dead_end.ends_with("without bound")) evaluation.dead_end.clear();
    Solution& solution = evaluation.solution;
    const std::vector<double> state = atlas().state(saddle.point, orbit_->charts());
    for (std::size_t i = 0; i < state.size(); ++i) {
      if (!std::isnan(solution.state[i])) solution.state[i] = state[i];
      solution.min[i] = std::min(solution.min[i], state[i]);
      solution.max[i] = std::max(solution.max[i], state[i]);
    }
    solution.period = std::numeric_limits<double>::infinity();
    solution.stable = false;
    solution.spectrum = evaluation.spectrum = saddle.spectrum;
    std::sort(solution.spectrum.begin(), solution.spectrum.end(),
              [](Complex a, Complex b) { return std::pair(a.real(), a.imag()) > std::pair(b.real(), b.imag()); });
  }

  /// Nodes that take an end nearer to the saddle at `rate`, from `end` itself to the new end. So near the saddle the
  /// equations are linear, and Newton's method needs no better guess.
  std::vector<Node> approach_from(const Vector& end, const Saddle& saddle, double rate, double allowed) const {
    const double time = std::log(distance(saddle, end) / (kSlack * allowed)) / rate;
    const double count = std::min(kMostNewNodes, std::ceil(time * saddle.fastest_repulsion / kFoldsPerNode));
    const Vector offset = offset_of(atlas(), saddle, end);
    std::vector<Node> nodes(static_cast<std::size_t>(count) + 1, {end, time / count});
    for (std::size_t node = 0; node < nodes.size(); ++node)
      for (const Index i : orbit_->moving())
        nodes[node].point[i] += std::expm1(-rate * time * static_cast<double>(node) / count) * offset[i];
    return nodes;
  }

  bool fit_start(Arc& arc, const Saddle& saddle, double allowed) const {
    std::vector<Node>& nodes = arc.nodes;
    while (nodes.size() > 2 && distance(saddle, nodes[1].point) < kSlack * allowed) nodes.erase(nodes.begin());
    if (!(distance(saddle, nodes.front().point) > allowed)) return false;
    const std::vector<Node> more = approach_from(nodes.front().point, saddle, saddle.repulsion, allowed);
    nodes.insert(nodes.begin(), more.rbegin(), more.rend() - 1);
    return true;
  }

  bool fit_end(Arc& arc, const Vector& end, const Saddle& saddle, double allowed) const {
    std::vector<Node>& nodes = arc.nodes;
    while (nodes.size() > 2 && distance(saddle, nodes.back().point) < kSlack * allowed) nodes.pop_back();
    if (!(distance(saddle, end) > allowed)) return false;
    const std::vector<Node> more = approach_from(end, saddle, saddle.attraction, allowed);
    nodes.insert(nodes.end(), more.begin(), more.end() - 1);
    return true;
  }

  std::shared_ptr<const Cycle> orbit_;
  Vector centre_;
  Saddle saddle_;
  Matrix stable_rows_, unstable_rows_;  ///< bases of the left eigenspaces of `saddle_`
};

/// The lap, starting and ending inside the shot of `node`.
Lap cut_open(Lap lap, std::size_t node, const Flight& flight, double share) {
  auto arc = lap.begin();
  for (; node >= arc->nodes.size(); ++arc) node -= arc->nodes.size();
  std::rotate(lap.begin(), arc, lap.end());
  Arc &after = lap.front(), before = after;
  const auto split = static_cast<Index>(node);
  before.nodes.resize(node + 1);
  before.nodes.back().duration = share * flight.duration;
  after.nodes.erase(after.nodes.begin(), after.nodes.begin() + split);
  after.nodes.front() = {flight.at(share), (1 - share) * flight.duration};
  if (!after.exit) {
    after.nodes.insert(after.nodes.end(), before.nodes.begin(), before.nodes.end());
    return lap;
  }
  before.exit.reset();
  before.transitions.clear();
  after.starts_on = before.ends_on = std::vector<bool>(before.ends_on.size());
  lap.push_back(std::move(before));
  return lap;
}

}  // namespace

std::optional<Place> homoclinic_near(const Place& cycle, std::size_t node, double share) {
  const Flight& flight = (*cycle.evaluation.flights)[node];
  // Both parts of the shot must have a duration, since the equations hold them.
  constexpr double kEarliestCut = 0.05, kLatestCut = 0.95;
  share = std::clamp(share, kEarliestCut, kLatestCut);
  const Vector held = Vector::Unit(2, 1);
  std::optional<Place> place =
      Homoclinic::solve_from(cycle.problem->atlas(), cut_open(lap_of(cycle), node, flight, share), flight.at(share),
                             cycle.evaluation.solution, held);
  bool lengthened = true;
  for (int round = 0; place && lengthened && round < kMostRefits; ++round) {
    const ProblemPtr problem = place->problem;
    place = dynamic_cast<const Homoclinic&>(*problem).refit(*place, held, lengthened);
  }
  return place && !lengthened && place->admissible() ? place : std::nullopt;
}

}  // namespace regimap::continuation
