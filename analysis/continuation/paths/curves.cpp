#include "analysis/continuation/paths/curves.hpp"

#include <fmt/core.h>
#include <spdlog/spdlog.h>

#include "analysis/continuation/equations/homoclinic.hpp"
#include "analysis/continuation/equations/rest.hpp"
#include "analysis/continuation/paths/explorer.hpp"

namespace regimap::continuation {
namespace {

/// The condition of a curve of cycles loses its digits as they shrink, so their end is looked for from this amplitude.
constexpr double kSmallAmplitude = 0.02;
/// Two routes to one point of codimension two agree to this, and the last homoclinic orbit is within the second of its
/// Bogdanov-Takens point.
constexpr double kSamePoint = 1e-4, kNearTakens = 0.15;
/// The two arms of a cusp part as the power 3/2, so at this distance from it they differ by far more than the second.
constexpr double kPastReversal = 5e-3, kSameCurve = 1e-7;
/// A curve has reversed where the cosine of two successive steps is below this. A smooth one turns far less.
constexpr double kReversed = -0.5;
/// Relative. A cycle and its mirror image have one period, but it is located less well than their parameters.
constexpr double kSamePeriod = 1e-5;

std::string reaches(const FreeParameter& parameter, double value) {
  return fmt::format("reaches {} = {:g}", parameter.name, value);
}

/// The same curve of rest points, beyond a surface that does not change their field.
std::optional<Place> across_silent_surface(const Crossing& crossing, Condition condition) {
  if (crossing.role != Role::margin || crossing.place.problem->kind() == SolutionKind::cycle) return std::nullopt;
  Place base = base_of(crossing.place);
  const auto& rest = dynamic_cast<const Rest&>(*base.problem);
  const std::optional<Regime> regime = rest.silently_beyond(crossing.index, base.unknowns);
  if (!regime) return std::nullopt;
  base.problem = std::make_shared<Rest>(rest.atlas(), *regime, rest.point(base.unknowns));
  std::optional<Place> onward = start_curve(base, condition, crossing.place.tangent);
  // Just far enough for the margin of the surface to show its sign.
  constexpr double kPeek = 1e-5;
  const std::optional<Place> next = onward ? step_from(*onward, kPeek) : std::nullopt;
  return next && next->admissible() ? onward : std::nullopt;
}

std::string why_it_ends(const Crossing& crossing) {
  const Place base = base_of(crossing.place);
  const Atlas& atlas = base.problem->atlas();
  const auto* rest = dynamic_cast<const Rest*>(base.problem.get());
  if (crossing.role == Role::size)
    return crossing.index == kHyperbolicity ? "its saddle ceases to be hyperbolic"
           : crossing.index < 0             ? "the cycle shrinks to a point"
                                            : "a segment of the cycle vanishes";
  if (crossing.index == kFrequencyMargin)
    return rest != nullptr ? "the frequency falls to zero, at a Bogdanov-Takens point"
                           : "the multipliers turn real, at a strong resonance";
  if (crossing.index == kImperfectionMargin) return "the branches no longer cross";
  if (rest == nullptr) return "the cycle meets another boundary";
  const std::vector<Boundary>& boundaries = rest->region().boundaries;
  const Index species = crossing.index - std::ssize(boundaries);
  return species >= 0 ? atlas.model().states[species].name + " dies out"
                      : "meets a boundary equilibrium on " + atlas.surfaces()[boundaries[crossing.index].surface].name;
}

/// Why a curve of cycles makes no headway, if many steps have together covered less than one should. Its multipliers
/// lose their digits as the cycle nears a loop.
std::string why_it_creeps(const Atlas& atlas, const std::vector<Solution>& path, double max_step) {
  constexpr std::ptrdiff_t kPatience = 30;
  if (std::ssize(path) <= kPatience || !std::isfinite(path.back().period)) return "";
  const Solution& earlier = path.end()[-kPatience];
  const double growth = std::log(path.back().period / earlier.period);
  if (!(std::hypot(displacement(atlas, earlier, path.back()).norm(), growth) < max_step)) return "";
  const bool lengthens = growth > 0 && path.back().period > 2 * path.front().period;
  return lengthens ? kEndlessPeriod : "its equations are too ill-conditioned to go on";
}

/// Adds the stretches of `curve` that lie within the interval of the second parameter.
void add_within(const BifurcationCurve& curve, const FreeParameter& second, std::vector<BifurcationCurve>& curves) {
  const auto outside = [&](const Solution& solution) {
    return is_outside(solution.parameters[1], std::minmax(second.from, second.to));
  };
  const auto begin = curve.solutions.begin(), end = curve.solutions.end();
  for (auto first = std::find_if_not(begin, end, outside); first != end;) {
    const auto last = std::find_if(first, end, outside);
    BifurcationCurve& stretch = curves.emplace_back(curve);
    stretch.solutions.assign(first, last);
    if (first != begin) stretch.start = reaches(second, first->parameters[1]);
    if (last != end) stretch.end = reaches(second, last[-1].parameters[1]);
    first = std::find_if_not(last, end, outside);
  }
}

}  // namespace

CurveTracer::CurveTracer(const Atlas& atlas, const PathOptions& options, Diagram& diagram, Window window)
    : atlas_(atlas), options_(options), diagram_(diagram), window_(std::move(window)) {}

BifurcationCurve CurveTracer::trace(const CurveStart& start, const std::function<bool(std::array<double, 2>)>& wanted) {
  wanted_ = wanted;
  Half ahead = follow(start, start.place);
  commit(start, ahead);
  Half back{{ahead.solutions.front()}, {}, ahead.end};
  if (!ahead.closed && diagram_.complete) back = follow(start, start.place.reversed());
  commit(start, back);
  if (start.point != kNoIndex) visits_.insert({start.point, start.type});
  BifurcationCurve curve{
      start.type, start.point, {back.solutions.rbegin(), back.solutions.rend() - 1}, back.end, ahead.end};
  curve.solutions.insert(curve.solutions.end(), ahead.solutions.begin(), ahead.solutions.end());
  if (start.point != kNoIndex && diagram_.points[start.point].type == start.type)
    curve.subject = diagram_.points[start.point].subject;
  if (start.condition.role == Role::period) curve.detail = "approximate";
  return curve;
}

CurveTracer::Half CurveTracer::follow(const CurveStart& start, const Place& from) {
  Half half;
  half.solutions.push_back(base_of(from).evaluation.solution);
  std::optional<Place> restart = from;
  std::optional<Follower> follower;
  try {
    for (std::int64_t step = 0; half.end.empty(); ++step) {
      if (restart) follower.emplace(std::move(*restart), window_, options_.max_step, true);
      if (step == 0 && start.type == PointType::cycle_fold) follower->report_sizes_below(kSmallAmplitude);
      restart = take_step(start, *follower, half);
      if (half.end.empty() && step + 1 >= options_.max_steps)
        half.end = fmt::format("has taken {} steps, the limit", step + 1);
      if (options_.on_progress) {
        const std::array<double, 2>& at = half.solutions.back().parameters;
        options_.on_progress(fmt::format("{} curve, step {}, {} = {:.7g}, {} = {:.7g}", name(start.type), step + 1,
                                         atlas_.parameters()[0].name, at[0], atlas_.parameters()[1].name, at[1]));
      }
    }
  } catch (const Interrupted&) {
    half.end = kInterrupted;
    diagram_.complete = false;
  }
  return half;
}

/// Returns where the curve starts afresh, if it does; sets its end if it ends.
std::optional<Place> CurveTracer::take_step(const CurveStart& start, Follower& follower, Half& half) {
  const Follower::Step step = follower.advance();
  const std::size_t before = half.solutions.size();
  if (step.moved && passes_own_start(start, follower, half)) return std::nullopt;
  for (const Crossing& crossing : step.crossings) {
    std::optional<Bifurcation> point = special_point(crossing, start.type);
    if (!point || (wanted_ && !wanted_(point->solution.parameters))) continue;
    if (point->type == PointType::double_hopf)
      point->frequency = std::abs(crossing.place.evaluation.spectrum[crossing.index].imag());
    if (!add_special(start, std::move(*point), base_of(crossing.place), half)) return std::nullopt;
  }
  half.end = step.ending;
  if (step.moved) {
    if (leaves_what_is_wanted(follower, half)) return std::nullopt;
    // The curve must have a solution where it leaves the interval of the second parameter, to be cut there.
    for (const double edge : {atlas_.parameters()[1].from, atlas_.parameters()[1].to})
      if (edge != window_[1].first && edge != window_[1].second)
        if (const std::optional<Place> there = follower.where(1, edge))
          half.solutions.push_back(there->evaluation.solution);
    const Solution& reached = follower.reached().evaluation.solution;
    if (half.solutions.size() == before || half.solutions.back().parameters != reached.parameters)
      half.solutions.push_back(reached);
    if (half.end.empty()) end_if_retracing(follower, half);
    if (half.end.empty()) half.end = why_it_creeps(atlas_, half.solutions, options_.max_step);
  }
  if (step.crossings.empty() || step.crossings.back().role > Role::size) return std::nullopt;
  std::optional<Place> onward = across_silent_surface(step.crossings.back(), start.condition);
  if (!onward) end_at(start, step.crossings.back(), follower, half);
  return onward;
}

/// Notes the points of its own type that the step has passed. Returns true if the curve is back at its start.
bool CurveTracer::passes_own_start(const CurveStart& start, const Follower& follower, Half& half) {
  const std::optional<Place> there = follower.where(1, half.solutions.front().parameters[1]);
  if (there && half.solutions.size() > 2 && coincide(atlas_, half.solutions.front(), there->evaluation.solution)) {
    half.solutions.push_back(half.solutions.front());
    half.end = "is a closed curve";
    return half.closed = true;
  }
  for (std::size_t other = 0; there && other < diagram_.points.size(); ++other) {
    const Bifurcation& known = diagram_.points[other];
    if (known.type == start.type && coincide(atlas_, known.solution, there->evaluation.solution))
      visits_.insert({other, start.type});
  }
  return false;
}

bool CurveTracer::leaves_what_is_wanted(const Follower& follower, Half& half) const {
  constexpr int kHalvings = 6;
  if (!wanted_ || wanted_(follower.reached().evaluation.solution.parameters)) return false;
  half.end = "ceases to be this border";
  std::optional<Place> last;
  double inside = 0, outside = 1;
  for (int halving = 0; halving < kHalvings; ++halving) {
    std::optional<Place> middle = follower.within((inside + outside) / 2);
    const bool is_wanted = middle && wanted_(middle->evaluation.solution.parameters);
    (is_wanted ? inside : outside) = (inside + outside) / 2;
    if (is_wanted) last = std::move(middle);
  }
  if (last) half.solutions.push_back(last->evaluation.solution);
  return true;
}

/// Returns false if the curve ends there, because the rest of it is known.
bool CurveTracer::add_special(const CurveStart& start, Bifurcation point, const Place& place, Half& half) const {
  const std::optional<std::size_t> known = find_point(point);
  if (known == start.point && half.solutions.size() <= 2) return true;
  half.solutions.push_back(point.solution);
  // Two Hopf curves cross at a double Hopf point; at any other there is one curve of each type.
  const bool is_taken = known && (known == start.point || visits_.count({*known, start.type}) > 0);
  if (is_taken && point.type != PointType::double_hopf && !wanted_) {
    half.closed = known == start.point;
    half.end = half.closed ? "is a closed curve" : fmt::format("returns to point {} ({})", *known, name(point.type));
    return false;
  }
  half.specials.push_back({std::move(point), place, start.type, half.solutions.size() - 1});
  return true;
}

void CurveTracer::end_at(const CurveStart& start, const Crossing& crossing, Follower& follower, Half& half) {
  const bool shrinks = crossing.role == Role::size && crossing.index < 0;
  if (shrinks && start.type == PointType::cycle_fold) {
    if (const std::optional<Place> bautin = bautin_within(crossing.place, window_)) {
      Bifurcation point = junction_at(*bautin, PointType::bautin, {}).point;
      half.specials.push_back({point, *bautin, start.type, half.solutions.size()});
      point.solution.period = half.solutions.back().period;
      point.solution.sliding_fraction = half.solutions.back().sliding_fraction;
      point.solution.spectrum.clear();
      half.solutions.push_back(point.solution);
      half.end = "the cycle shrinks to a Bautin point";
      return;
    }
    // A cycle may be small and yet not about to vanish.
    if (follower.look_closer()) return;
  }
  half.end = why_it_ends(crossing);
  for (std::size_t index = 0; shrinks && start.type == PointType::homoclinic && index < diagram_.points.size();
       ++index) {
    const Bifurcation& point = diagram_.points[index];
    if (point.type != PointType::bogdanov_takens ||
        displacement(atlas_, point.solution, half.solutions.back()).norm() > kNearTakens)
      continue;
    half.solutions.push_back(point.solution);
    half.solutions.back().period = std::numeric_limits<double>::infinity();
    half.end = "the loop shrinks to a Bogdanov-Takens point";
    visits_.insert({index, start.type});
    return;
  }
}

/// A curve that passes through a more symmetric solution comes back along itself, as itself or as its mirror image. In
/// the plane it then turns straight back, as it does at a cusp, but stays on its old path.
void CurveTracer::end_if_retracing(const Follower& follower, Half& half) const {
  std::vector<Solution>& path = half.solutions;
  const auto plane = [&](std::size_t from, std::size_t to) -> Vector {
    return displacement(atlas_, path[from], path[to]).head(2);
  };
  const std::size_t last = path.size() - 1;
  for (std::size_t at = std::max<std::size_t>(last, 3) - 2; at < last; ++at)
    if (plane(at - 1, at).normalized().dot(plane(at, at + 1).normalized()) < kReversed) half.reversal = at;
  if (half.reversal == 0 || plane(half.reversal, last).norm() < kPastReversal) return;
  const Index along = std::abs(plane(last - 1, last)[0]) > std::abs(plane(last - 1, last)[1]) ? 0 : 1;
  for (std::size_t earlier = half.reversal; earlier-- > 0;) {
    const std::optional<Place> there = follower.where(along, path[earlier].parameters[along]);
    if (!there) continue;
    const Solution& again = there->evaluation.solution;
    if (displacement(atlas_, path[earlier], again).head(2).norm() < kSameCurve &&
        !(std::abs(again.period - path[earlier].period) > kSamePeriod * again.period)) {
      half.end = coincide(atlas_, path[earlier], again) ? "turns back along itself" : "turns into its mirror image";
      path.resize(half.reversal + 1);
      std::erase_if(half.specials, [&](const Special& special) {
        return special.number > half.reversal + 1 ||
               (special.number >= half.reversal && special.point.type == PointType::cusp);
      });
    }
    half.reversal = 0;
    return;
  }
}

std::optional<std::size_t> CurveTracer::find_point(const Bifurcation& point) const {
  for (std::size_t index = 0; index < diagram_.points.size(); ++index) {
    const Bifurcation& known = diagram_.points[index];
    if (known.type == point.type && displacement(atlas_, known.solution, point.solution).norm() < kSamePoint)
      return index;
  }
  return std::nullopt;
}

void CurveTracer::commit(const CurveStart& start, Half& half) {
  const FreeParameter& second = atlas_.parameters()[1];
  for (Special& special : half.specials) {
    if (is_outside(special.point.solution.parameters[1], std::minmax(second.from, second.to))) continue;
    special.number = find_point(special.point).value_or(diagram_.points.size());
    visits_.insert({special.number, start.type});
    if (special.number < diagram_.points.size()) continue;
    if (start.point != kNoIndex) special.point.branch = diagram_.points[start.point].branch;
    for (std::size_t index = diagram_.points.size(); index-- > 0;) {
      const Bifurcation& known = diagram_.points[index];
      if (known.type == special.point.type &&
          displacement(atlas_, known.solution, special.point.solution).head(2).norm() < kSameCurve)
        special.point.mirror_of = index;
    }
    diagram_.points.push_back(special.point);
    if (special.point.mirror_of != kNoIndex) continue;
    unexplored_.push_back(special);
    if (special.point.type == PointType::bogdanov_takens) takens_points_.push_back(special);
  }
}

std::optional<CurveStart> CurveTracer::next_offshoot() {
  while (!offshoots_.empty() || !unexplored_.empty() || !takens_points_.empty()) {
    if (!offshoots_.empty()) {
      CurveStart start = std::move(offshoots_.front());
      offshoots_.pop_front();
      const std::size_t allowed = diagram_.points[start.point].type == PointType::double_hopf ? 2 : 1;
      if (visits_.count({start.point, start.type}) < allowed) return start;
      continue;
    }
    // Homoclinic curves come last, when all the Bogdanov-Takens points at which they may end are known.
    const bool homoclinic = unexplored_.empty();
    std::deque<Special>& queue = homoclinic ? takens_points_ : unexplored_;
    const Special special = std::move(queue.front());
    queue.pop_front();
    std::vector<CurveStart> starts;
    if (!homoclinic) {
      starts = curves_leaving(special.place, special.point, special.by);
    } else if (visits_.count({special.number, PointType::homoclinic}) == 0) {
      if (std::optional<CurveStart> start = homoclinic_leaving(special.place, window_, options_))
        starts.push_back(*start);
    }
    for (CurveStart& start : starts) offshoots_.emplace_back(std::move(start)).point = special.number;
  }
  return std::nullopt;
}

void trace_curves(const Atlas& atlas, const PathOptions& options, const std::vector<Junction>& junctions,
                  Diagram& diagram) {
  if (junctions.empty()) return;
  const FreeParameter &first = atlas.parameters()[0], &second = atlas.parameters()[1];
  // The points lie at the model's own value of the second parameter, which may be outside its interval.
  const Window window{std::minmax(first.from, first.to),
                      std::minmax({junctions.front().point.solution.parameters[1], second.from, second.to})};
  CurveTracer tracer(atlas, options, diagram, window);
  for (std::size_t point = 0; point < junctions.size() && diagram.complete; ++point) {
    if (tracer.is_traced(point)) continue;
    if (const std::optional<CurveStart> start = curve_through(junctions[point], point)) {
      add_within(tracer.trace(*start), second, diagram.curves);
    } else {
      spdlog::warn("the curve of point {} ({}) could not be started", point, name(junctions[point].point.type));
    }
  }
  while (diagram.complete) {
    const std::optional<CurveStart> start = tracer.next_offshoot();
    if (!start) break;
    if (std::ssize(diagram.curves) >= std::ssize(junctions) + options.max_branches) {
      spdlog::warn("stopped at {} curves, with more to follow; --max-branches raises the limit", diagram.curves.size());
      break;
    }
    const BifurcationCurve curve = tracer.trace(*start);
    if (curve.solutions.size() > 1) add_within(curve, second, diagram.curves);
  }
}

}  // namespace regimap::continuation
