#include "analysis/continuation/rest.hpp"

#include "analysis/continuation/switching.hpp"

namespace regimap::continuation {
namespace {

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
    if (std::abs(held.row(held.rows() - 1).dot(jump)) <= 1e-10 * jump.norm() && held.rows() < size) continue;
    // Whether orbits wind towards a line of two-folds or away from it is not decided by the linear terms.
    attracting = pressure < 0 && held.rows() == 1;
    const Matrix basis = kernel(held, size - held.rows());
    return product(basis.transpose(), product(slopes - product(jump / pressure, normal), basis));
  }
}

}  // namespace

Rest::Rest(const System& system, const Regime& regime, Vector point)
    : Problem(system), region_(system.region(regime)), held_(std::move(point)), drifts_(system.states(), false) {
  const std::optional<Index> surface = regime.sliding();
  for (Index state = 0; state < system.states(); ++state) {
    bool read = surface && region_.guards.reads(*surface, state);
    for (Index row = 0; row < system.states(); ++row) read = read || region_.mixture.reads(row, state);
    if (regime.charts[state] == Chart::absent || system.is_dependent(state) || region_.mixture.formulas()[state].is(0))
      continue;
    if (read) live_.push_back(state);
    drifts_[state] = !read;
  }
  columns_ = live_;
  if (surface) columns_.push_back(system.spare());
  columns_.insert(columns_.end(), {system.parameter(0), system.parameter(1)});
}

SolutionKind Rest::kind() const {
  return region_.regime.sliding() ? SolutionKind::pseudo_equilibrium : SolutionKind::equilibrium;
}

std::string Rest::key() const {
  std::string key = region_.regime.key();
  for (const double level : region_.regime.levels) key += std::to_string(level);
  return key;
}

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

bool Rest::surface_attracts(const Vector& unknowns) const {
  const Vector at = point(unknowns);
  const Vector normal = region_.guards.linearise(at).jacobian.row(region_.regime.sliding().value());
  return pick(normal, live_).dot(pick(region_.mixture.linearise(at).jacobian.col(system().spare()), live_)) <= 0;
}

std::optional<Regime> Rest::silently_beyond(Index margin, const Vector& unknowns) const {
  if (margin < 0 || margin >= std::ssize(region_.boundaries)) return std::nullopt;
  const Boundary& boundary = region_.boundaries[margin];
  if (boundary.ends_sliding || !is_silent(system(), region_, boundary, point(unknowns))) return std::nullopt;
  return beyond(system(), region_.regime, boundary);
}

Vector Rest::scale(const Vector& unknowns) const {
  return pick(system().scale(point(unknowns), region_.regime.charts), columns_);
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
    evaluation.residual[row] /= system().typical(live_[row]);
    evaluation.jacobian.row(row) /= system().typical(live_[row]);
  }
  if (const std::optional<Index> surface = region_.regime.sliding()) {
    const Smooth::Linear guards = region_.guards.linearise(at);
    evaluation.residual.conservativeResize(rows + 1);
    evaluation.jacobian.conservativeResize(rows + 1, Eigen::NoChange);
    evaluation.residual[rows] = guards.value[*surface];
    evaluation.jacobian.row(rows) = pick(guards.jacobian, {*surface}, columns_);
  }
  if (!evaluation.jacobian.allFinite()) return std::nullopt;
  if (in_full) inspect(at, std::move(rates.jacobian), rates.value, evaluation);
  return evaluation;
}

void Rest::inspect(const Vector& at, Matrix slopes, const Vector& rates, Evaluation& evaluation) const {
  const Charts& charts = region_.regime.charts;
  Solution& solution = evaluation.solution;
  solution.parameters = {at[system().parameter(0)], at[system().parameter(1)]};
  solution.state = system().state(at, charts);
  const Vector scale = system().scale(at, charts);
  std::vector<Test> invasions;
  for (Index state = 0; state < system().states(); ++state) {
    if (charts[state] == Chart::per_capita) slopes.row(state) *= at[state];
    if (charts[state] == Chart::absent) {
      const double size = slopes.row(state).cwiseAbs().dot(scale);
      invasions.push_back({Role::invasion, state, rates[state], std::isfinite(size) ? 1e-11 * size : 0});
    }
    slopes.row(state) = slopes.row(state).cwiseProduct(scale.transpose()) / scale[state];
    if (drifts_[state]) solution.state[state] = kNaN;
    if (std::abs(solution.state[state]) > kUnbounded * system().typical(state))
      evaluation.dead_end = system().model().states[state].name + " grows without bound";
  }
  solution.min = solution.max = solution.state;
  add_margins(at, evaluation);

  Matrix motion = pick(slopes, live_, live_);
  bool attracting = true;
  double pressure = 0;
  if (const std::optional<Index> surface = region_.regime.sliding(); surface && !live_.empty()) {
    const Matrix normal = pick(region_.guards.linearise(at).jacobian * scale.asDiagonal(), {*surface}, live_);
    const Vector jump = pick(slopes.col(system().spare()), live_);
    motion = on_surface(motion, jump, normal, attracting);
    pressure = normal.row(0).normalized().dot(jump.normalized());
    if (live_.size() > 1) evaluation.tests.push_back({Role::pressure, 0, pressure});
    solution.sliding_fraction = 1;
  }
  evaluation.spectrum = eigenvalues(motion);
  judge_stability(evaluation, kind(), 1e-11 * spectral_radius(evaluation.spectrum), invasions);
  // At a two-fold one eigenvalue changes sign through infinity, and is missing at the point itself.
  for (Test& test : evaluation.tests)
    if (test.role == Role::fold && pressure > 0) test.value = -test.value;
  for (Index i = std::ssize(evaluation.spectrum); i < std::ssize(live_); ++i)
    evaluation.tests.push_back({Role::oscillation, i});
  solution.stable = solution.stable && attracting;
}

void Rest::add_margins(const Vector& at, Evaluation& evaluation) const {
  const Index boundaries = std::ssize(region_.boundaries);
  const Vector clearances = system().clearances(region_.margins, at, region_.regime.charts);
  for (Index i = 0; i < boundaries; ++i) {
    const Boundary& boundary = region_.boundaries[i];
    double value = clearances[i];
    for (Index state = 0; state < system().states(); ++state)
      if (drifts_[state] && region_.margins.reads(i, state)) value = 1;
    if (boundary.ends_sliding) value = boundary.side > 0 ? 1 - at[system().spare()] : at[system().spare()];
    evaluation.tests.push_back({Role::margin, i, value});
  }
  for (Index state = 0; state < system().states(); ++state)
    if (system().model().states[state].species && region_.regime.charts[state] != Chart::absent && !drifts_[state])
      evaluation.tests.push_back(
          {Role::margin, boundaries + state, evaluation.solution.state[state] / system().typical(state)});
}

std::optional<Place> find_rest(const System& system, const Regime& regime, const Vector& point) {
  const auto rest = std::make_shared<Rest>(system, regime, point);
  if (rest->live().empty() && !rest->has_absent_species()) return std::nullopt;
  std::optional<Place> place = correct_in_place(rest, rest->unknowns(point));
  if (!place) return std::nullopt;
  // A species that feeds no rate per head, not even its own, is at rest only where that rate happens to vanish.
  for (Index state = 0; state < system.states(); ++state)
    if (regime.charts[state] == Chart::per_capita && std::isnan(place->evaluation.solution.state[state]))
      return std::nullopt;
  return place;
}

}  // namespace regimap::continuation
