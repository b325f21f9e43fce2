#include "analysis/continuation/equations/rest.hpp"

#include "analysis/continuation/regions/sides.hpp"

namespace regimap::continuation {
namespace {

/// Relative: a jump with so small a part across a surface lies along it, but for the error of the point.
constexpr double kAlongSurface = 1e-10;
/// Of the terms of a rate, or of the largest eigenvalue: a hundred times the accuracy of a point.
constexpr double kRateNoise = 1e-11;

/// The linear motion along a surface with the given normal, when a share of `jump` is added to stay on it. Where the
/// jump is tangent to the surface, the normal's own rate has to vanish as well, and so on.
Matrix on_surface(const Matrix& slopes, const Vector& jump, Matrix normal, bool& attracting) {
  const Index size = slopes.rows();
  Matrix held(0, size);
  while (true) {
    held.conservativeResize(held.rows() + 1, size);
    held.bottomRows(1) = normal.normalized();
    const double pressure = normal.row(0).dot(jump);
    normal = product(normal, slopes);
    if (std::abs(held.row(held.rows() - 1).dot(jump)) <= kAlongSurface * jump.norm() && held.rows() < size) continue;
    // Whether orbits wind towards a line of two-folds or away from it is not decided by the linear terms.
    attracting = pressure < 0 && held.rows() == 1;
    const Matrix basis = kernel(held, size - held.rows());
    return product(basis.transpose(), product(slopes - product(jump / pressure, normal), basis));
  }
}

/// The same along several surfaces, each with its own jump.
Matrix in_corner(const Matrix& slopes, const Matrix& jumps, const Matrix& normals) {
  const Matrix basis = kernel(normals, std::max<Index>(0, normals.cols() - normals.rows()));
  const Matrix shares = solve(product(normals, jumps), product(normals, slopes));
  return product(basis.transpose(), product(slopes - product(jumps, shares), basis));
}

}  // namespace

Rest::Rest(const Atlas& atlas, const Regime& regime, Vector point)
    : Problem(atlas),
      region_(atlas.region(regime)),
      held_(std::move(point)),
      surfaces_(regime.held()),
      drifts_(atlas.states(), false) {
  for (const Index surface : surfaces_) shares_.push_back(atlas.share(surface));
  for (Index state = 0; state < atlas.states(); ++state) {
    bool read = false;
    for (const Index surface : surfaces_) read = read || region_.guards.reads(surface, state);
    for (Index row = 0; row < atlas.states(); ++row) read = read || region_.mixture.reads(row, state);
    if (regime.charts[state] == Chart::absent || atlas.is_dependent(state) || region_.mixture.formulas()[state].is(0))
      continue;
    if (read) live_.push_back(state);
    drifts_[state] = !read;
  }
  columns_ = live_;
  columns_.insert(columns_.end(), shares_.begin(), shares_.end());
  columns_.insert(columns_.end(), {atlas.parameter(0), atlas.parameter(1)});
}

SolutionKind Rest::kind() const {
  return region_.regime.slides() ? SolutionKind::pseudo_equilibrium : SolutionKind::equilibrium;
}

std::string Rest::key() const { return region_.identity; }

bool Rest::has_absent_species() const {
  const Charts& charts = region_.regime.charts;
  return std::find(charts.begin(), charts.end(), Chart::absent) != charts.end();
}

Vector Rest::point(const Vector& unknowns) const {
  Vector at = held_;
  for (Index i = 0; i < unknowns.size(); ++i) at[columns_[i]] = unknowns[i];
  return at;
}

Vector Rest::unknowns(const Vector& point) const { return pick(point, columns_); }

/// Each share must push its own guard back, and all of them together must do so too.
bool Rest::surface_attracts(const Vector& unknowns) const {
  const Vector at = point(unknowns);
  Matrix jumps = pick(region_.mixture.linearise(at).jacobian, live_, shares_);
  for (Index row = 0; row < jumps.rows(); ++row)
    if (region_.regime.charts[live_[row]] == Chart::per_capita) jumps.row(row) *= at[live_[row]];
  Matrix pressures = product(pick(region_.guards.linearise(at).jacobian, surfaces_, live_), jumps);
  if (pressures.rows() == 1) return pressures(0, 0) <= 0;
  for (Index row = 0; row < pressures.rows(); ++row) {
    if (pressures(row, row) > 0) return false;
    pressures.row(row).normalize();
  }
  const Spectrum rates = eigenvalues(pressures);
  return std::all_of(rates.begin(), rates.end(), [](Complex rate) { return rate.real() < 0; });
}

std::optional<Regime> Rest::silently_beyond(Index margin, const Vector& unknowns) const {
  if (margin < 0 || margin >= std::ssize(region_.boundaries)) return std::nullopt;
  const Boundary& boundary = region_.boundaries[margin];
  if (boundary.ends_sliding || !is_silent(atlas(), region_, boundary, point(unknowns))) return std::nullopt;
  return beyond(atlas(), region_.regime, boundary, point(unknowns));
}

Vector Rest::scale(const Vector& unknowns) const {
  return pick(atlas().scale(point(unknowns), region_.regime.charts), columns_);
}

std::optional<Evaluation> Rest::evaluate(const Vector& unknowns, bool in_full) const {
  const Vector at = point(unknowns);
  Smooth::Linear rates = region_.mixture.linearise(at);
  Evaluation evaluation;
  evaluation.residual = pick(rates.value, live_);
  evaluation.jacobian = pick(rates.jacobian, live_, columns_);
  const Index rows = std::ssize(live_);
  for (Index row = 0; row < rows; ++row) {
    if (region_.regime.charts[live_[row]] != Chart::plain) continue;
    evaluation.residual[row] /= atlas().typical(live_[row]);
    evaluation.jacobian.row(row) /= atlas().typical(live_[row]);
  }
  if (const Index count = std::ssize(surfaces_); count > 0) {
    const Smooth::Linear guards = region_.guards.linearise(at);
    evaluation.residual.conservativeResize(rows + count);
    evaluation.jacobian.conservativeResize(rows + count, Eigen::NoChange);
    evaluation.residual.tail(count) = pick(guards.value, surfaces_);
    evaluation.jacobian.bottomRows(count) = pick(guards.jacobian, surfaces_, columns_);
  }
  if (!evaluation.jacobian.allFinite()) return std::nullopt;
  if (in_full) inspect(at, std::move(rates.jacobian), rates.value, evaluation);
  return evaluation;
}

void Rest::inspect(const Vector& at, Matrix slopes, const Vector& rates, Evaluation& evaluation) const {
  const Charts& charts = region_.regime.charts;
  Solution& solution = evaluation.solution;
  solution.parameters = {at[atlas().parameter(0)], at[atlas().parameter(1)]};
  solution.state = atlas().state(at, charts);
  solution.mode = region_.regime.mode;
  const Vector scale = atlas().scale(at, charts);
  std::vector<Test> invasions;
  for (Index state = 0; state < atlas().states(); ++state) {
    if (charts[state] == Chart::per_capita) slopes.row(state) *= at[state];
    if (charts[state] == Chart::absent) {
      const double size = slopes.row(state).cwiseAbs().dot(scale);
      invasions.push_back({Role::invasion, state, rates[state], std::isfinite(size) ? kRateNoise * size : 0});
    }
    slopes.row(state) = slopes.row(state).cwiseProduct(scale.transpose()) / scale[state];
    if (drifts_[state]) solution.state[state] = kNaN;
    if (std::abs(solution.state[state]) > kUnbounded * atlas().typical(state))
      evaluation.dead_end = atlas().model().states[state].name + " grows without bound";
  }
  solution.min = solution.max = solution.state;
  add_margins(at, evaluation);

  Matrix motion = pick(slopes, live_, live_);
  bool attracting = true;
  double pressure = 0;
  if (!surfaces_.empty() && !live_.empty()) {
    const Matrix normals = pick(region_.guards.linearise(at).jacobian * scale.asDiagonal(), surfaces_, live_);
    const Matrix jumps = pick(slopes, live_, shares_);
    if (surfaces_.size() == 1) {
      motion = on_surface(motion, jumps.col(0), normals, attracting);
      pressure = normals.row(0).normalized().dot(jumps.col(0).normalized());
      if (live_.size() > 1) evaluation.tests.push_back({Role::pressure, 0, pressure});
    } else {
      motion = in_corner(motion, jumps, normals);
      attracting = surface_attracts(unknowns(at));
    }
    solution.sliding_fraction = 1;
  }
  evaluation.spectrum = eigenvalues(motion);
  judge_stability(evaluation, kind(), kRateNoise * spectral_radius(evaluation.spectrum), invasions);
  // At a two-fold one eigenvalue changes sign through infinity, and is missing at the point itself.
  for (Test& test : evaluation.tests)
    if (test.role == Role::fold && pressure > 0) test.value = -test.value;
  for (Index i = std::ssize(evaluation.spectrum); i < std::ssize(live_); ++i)
    evaluation.tests.push_back({Role::oscillation, i});
  solution.stable = solution.stable && attracting;
}

void Rest::add_margins(const Vector& at, Evaluation& evaluation) const {
  const Index boundaries = std::ssize(region_.boundaries);
  const Vector clearances = atlas().clearances(region_.margins, at, region_.regime.charts);
  for (Index i = 0; i < boundaries; ++i) {
    const Boundary& boundary = region_.boundaries[i];
    double value = clearances[i];
    for (Index state = 0; state < atlas().states(); ++state)
      if (drifts_[state] && region_.margins.reads(i, state)) value = 1;
    const double share = at[atlas().share(boundary.surface)];
    if (boundary.ends_sliding) value = boundary.side > 0 ? 1 - share : share;
    evaluation.tests.push_back({Role::margin, i, value});
  }
  for (Index state = 0; state < atlas().states(); ++state)
    if (atlas().model().states[state].species && region_.regime.charts[state] != Chart::absent && !drifts_[state])
      evaluation.tests.push_back(
          {Role::margin, boundaries + state, evaluation.solution.state[state] / atlas().typical(state)});
}

std::optional<Place> find_rest(const Atlas& atlas, const Regime& regime, const Vector& point) {
  const auto rest = std::make_shared<Rest>(atlas, regime, point);
  if (rest->live().empty() && !rest->has_absent_species()) return std::nullopt;
  std::optional<Place> place = correct_in_place(rest, rest->unknowns(point));
  if (!place) return std::nullopt;
  // A species that feeds no rate per head, not even its own, is at rest only where that rate happens to vanish.
  for (Index state = 0; state < atlas.states(); ++state)
    if (regime.charts[state] == Chart::per_capita && std::isnan(place->evaluation.solution.state[state]))
      return std::nullopt;
  return place;
}

}  // namespace regimap::continuation
