// The points of codimension two on curves of rest points, and the curves that leave them.
#include "analysis/continuation/equations/cycle.hpp"
#include "analysis/continuation/equations/rest.hpp"
#include "analysis/continuation/paths/curves.hpp"
#include "analysis/continuation/paths/explorer.hpp"

namespace regimap::continuation {
namespace {

/// An eigenvalue is on the imaginary axis if its real part is below this share of its frequency.
constexpr double kImaginary = 1e-5;

/// Of the eigenvalues on the imaginary axis, the highest first.
std::vector<double> frequencies_of(const Spectrum& spectrum) {
  std::vector<double> frequencies;
  for (const Complex value : spectrum)
    if (std::abs(value.real()) < kImaginary * value.imag() && value.imag() > kImaginary * spectral_radius(spectrum))
      frequencies.push_back(value.imag());
  std::sort(frequencies.rbegin(), frequencies.rend());
  return frequencies;
}

void add_curve(const Place& place, PointType type, Condition condition, std::vector<CurveStart>& curves) {
  if (std::optional<Place> start = start_curve(place, condition))
    curves.push_back({std::move(*start), type, condition});
}

/// The folds of the small cycles next to a Bautin point lie at a distance of the square of their amplitude.
std::optional<Place> cycle_fold_near(const Place& bautin, double frequency) {
  // Large enough for the multiplier to tell, and then smaller, in case the normal form does not hold that far.
  constexpr std::array kAmplitudes{0.05, 0.015};
  for (const double amplitude : kAmplitudes) {
    const std::optional<Place> cycle = small_cycle(bautin, frequency, amplitude);
    if (!cycle) continue;
    Vector growth = cycle->tangent;
    growth.tail(2).setZero();
    if (std::optional<Place> fold = start_curve(*cycle, {Role::fold}, growth)) return fold;
  }
  return std::nullopt;
}

}  // namespace

std::optional<CurveStart> curve_through(const Junction& junction, std::size_t point) {
  std::optional<Place> start = junction.is_curve ? junction.place : start_curve(junction.place, junction.condition);
  if (!start) return std::nullopt;
  return CurveStart{std::move(*start), junction.point.type, junction.condition, point};
}

std::optional<Bifurcation> special_point(const Crossing& crossing, PointType curve) {
  if (crossing.place.problem->kind() == SolutionKind::cycle) return std::nullopt;
  const Place base = base_of(crossing.place);
  const auto& rest = dynamic_cast<const Rest&>(*base.problem);
  const bool hopf = curve == PointType::hopf;
  const std::vector<double> frequencies = frequencies_of(base.evaluation.spectrum);
  Bifurcation point;
  point.kind = rest.kind();
  point.solution = base.evaluation.solution;
  if (!frequencies.empty()) point.frequency = frequencies.front();
  const Index species = crossing.role == Role::invasion ? crossing.index
                        : crossing.role == Role::margin ? crossing.index - std::ssize(rest.region().boundaries)
                                                        : -1;
  if (crossing.role == Role::cusp) {
    point.type = PointType::cusp;
  } else if (crossing.role == Role::takens || (crossing.role == Role::margin && crossing.index == kFrequencyMargin)) {
    point.type = PointType::bogdanov_takens;
    point.frequency = kNaN;
  } else if (crossing.role == Role::bautin) {
    point.type = PointType::bautin;
  } else if (crossing.role == Role::oscillation && frequencies.size() >= (hopf ? 2U : 1U)) {
    point.type = hopf ? PointType::double_hopf : PointType::zero_hopf;
  } else if (hopf && crossing.role == Role::fold) {
    point.type = PointType::zero_hopf;
  } else if (hopf && species >= 0 && rest.region().regime.charts[species] != Chart::plain && !frequencies.empty()) {
    // The zero eigenvalue is that of a species which appears or dies out.
    point.type = PointType::zero_hopf;
    point.subject = rest.atlas().model().states[species].name;
  } else {
    return std::nullopt;
  }
  return point;
}

std::vector<CurveStart> curves_leaving(const Place& place, const Bifurcation& point, PointType by) {
  std::vector<CurveStart> curves;
  const std::vector<double> frequencies = frequencies_of(place.evaluation.spectrum);
  const bool has_fold = point.type == PointType::bogdanov_takens || point.type == PointType::zero_hopf;
  if (has_fold && by == PointType::hopf && point.subject.empty()) {
    // Where the zero eigenvalue belongs to a branch point, the fold's equations have no curve of their own.
    const std::optional<Place> crossing = locate(place.problem, place.unknowns, {Role::branching});
    const bool branches = crossing && coincide(place.problem->atlas(), crossing->evaluation.solution, point.solution);
    add_curve(place, branches ? PointType::branch : PointType::fold, {branches ? Role::branching : Role::fold}, curves);
  }
  if ((has_fold || point.type == PointType::bautin) && by != PointType::hopf)
    add_curve(place, PointType::hopf, {Role::oscillation}, curves);
  if (point.type == PointType::double_hopf) {
    // `point.frequency` is that of the pair which the first curve did not follow.
    add_curve(place, PointType::hopf, {Role::oscillation, 0, point.frequency}, curves);
  } else if (point.type == PointType::bautin && by == PointType::hopf && !frequencies.empty()) {
    if (std::optional<Place> fold = cycle_fold_near(place, frequencies.front()))
      curves.push_back({std::move(*fold), PointType::cycle_fold, {Role::fold}});
  }
  return curves;
}

/// The cycles that are born a little way along the Hopf curve end in the homoclinic orbits.
std::optional<CurveStart> homoclinic_leaving(const Place& takens, const Window& window, const PathOptions& options) {
  // Either way, as the Hopf curve lies on one side only. Nearer to the point the cycles are slower, so those come last.
  constexpr std::array kDistances{0.03, -0.03, 0.008, -0.008};
  constexpr std::int64_t kMostSteps = 200;
  const Atlas& atlas = takens.problem->atlas();
  const std::optional<Place> start = start_curve(takens, {Role::oscillation});
  if (!start) return std::nullopt;
  PathOptions brief;
  brief.max_steps = std::min(options.max_steps, kMostSteps);
  for (const double distance : kDistances) {
    const std::optional<Place> along = step_from(*start, distance);
    if (!along || !along->admissible() || is_outside(along->parameter(0), window[0]) ||
        is_outside(along->parameter(1), window[1]))
      continue;
    const Place hopf = base_of(*along);
    const std::vector<double> frequencies = frequencies_of(hopf.evaluation.spectrum);
    if (frequencies.empty()) continue;
    Diagram cycles;
    Explorer explorer(atlas, brief, cycles, window[0]);
    for (const Place& arm : hopf_junction(hopf, frequencies.front()).arms) explorer.follow_one(arm);
    atlas.poll();
    for (const Junction& junction : explorer.junctions())
      if (junction.is_curve) return curve_through(junction, kNoIndex);
  }
  return std::nullopt;
}

std::optional<Place> bautin_within(const Place& cycle, const Window& window) {
  constexpr int kMostSteps = 8;
  constexpr double kStep = 0.01;
  const std::optional<Place> hopf = hopf_within(base_of(cycle));
  const std::optional<Place> start = hopf ? start_curve(*hopf, {Role::oscillation}) : std::nullopt;
  if (!start) return std::nullopt;
  for (const Place& from : {*start, start->reversed()}) {
    Follower follower(from, window, kStep);
    for (int count = 0; count < kMostSteps; ++count) {
      const Follower::Step step = follower.advance();
      for (const Crossing& crossing : step.crossings)
        if (crossing.role == Role::bautin) return base_of(crossing.place);
      if (!step.ending.empty() || !step.moved) break;
    }
  }
  return std::nullopt;
}

}  // namespace regimap::continuation
