// The curves of bifurcations in two parameters.
#include <fmt/core.h>
#include <spdlog/spdlog.h>

#include "analysis/continuation/explorer.hpp"
#include "analysis/continuation/rest.hpp"

namespace regimap::continuation {
namespace {

struct Half {
  std::vector<Solution> solutions;
  std::string end;
  bool closed = false;
};

class CurveTracer {
 public:
  CurveTracer(const System& system, const ContinuationOptions& options, const std::vector<Junction>& junctions)
      : system_(system), options_(options), junctions_(junctions), traced_(junctions.size()) {
    const FreeParameter &first = system.parameters()[0], &second = system.parameters()[1];
    // The points lie at the model's own value of the second parameter, which may be outside its interval.
    marks_ = {junctions.front().place.parameter(1), second.from, second.to};
    window_ = {std::minmax(first.from, first.to), std::minmax({marks_[0], marks_[1], marks_[2]})};
  }

  std::optional<BifurcationCurve> trace(std::size_t point) {
    if (traced_[point]) return std::nullopt;
    const Junction& junction = junctions_[point];
    const std::optional<Place> start = start_curve(junction.place, junction.condition, marks_);
    if (!start) {
      spdlog::warn("the curve of point {} ({}) could not be started", point, name(junction.point.type));
      return std::nullopt;
    }
    const Half ahead = follow(*start, point),
               back = ahead.closed ? Half{{}, ahead.end} : follow(start->reversed(), point);
    BifurcationCurve curve{
        junction.point.type, point, {back.solutions.rbegin(), back.solutions.rend()}, back.end, ahead.end};
    curve.solutions.push_back(start->evaluation.solution);
    curve.solutions.insert(curve.solutions.end(), ahead.solutions.begin(), ahead.solutions.end());
    return curve;
  }

 private:
  Half follow(const Place& start, std::size_t point) {
    Half half;
    std::optional<Follower> follower(std::in_place, start, window_, options_.max_step, true);
    for (std::int64_t step = 0; half.end.empty(); ++step) {
      if (step == options_.max_steps) return {half.solutions, fmt::format("has taken {} steps, the limit", step)};
      const Follower::Stride stride = follower->advance();
      half.end = stride.ending;
      for (const Crossing& crossing : stride.crossings)
        if (crossing.role == Role::mark && pass_mark(crossing, point, half)) return half;
      if (stride.moved) half.solutions.push_back(follower->place().evaluation.solution);
      if (stride.crossings.empty() || stride.crossings.back().role == Role::mark) continue;
      const Crossing& last = stride.crossings.back();
      if (std::optional<Place> onward = across_silent_surface(last, junctions_[point].condition)) {
        follower.emplace(std::move(*onward), window_, options_.max_step, true);
      } else {
        half.end = why_it_ends(last);
      }
    }
    return half;
  }

  /// Returns true if the curve is back at its own point.
  bool pass_mark(const Crossing& crossing, std::size_t point, Half& half) {
    const double value = marks_[crossing.index];
    const bool repeated = crossing.index > 0 && value == marks_[0];
    if (repeated || value == window_[1].first || value == window_[1].second) {
      if (crossing.index > 0) return false;
    } else {
      half.solutions.push_back(crossing.place.evaluation.solution);
      half.solutions.back().parameters[1] = value;
    }
    for (std::size_t other = 0; crossing.index == 0 && other < junctions_.size(); ++other) {
      const Bifurcation& known = junctions_[other].point;
      if (known.type != junctions_[point].point.type ||
          !coincide(system_, known.solution, crossing.place.evaluation.solution))
        continue;
      traced_[other] = true;
      half.closed = half.closed || other == point;
    }
    if (half.closed) half.end = "is a closed curve";
    return half.closed;
  }

  /// The same curve of rest points, beyond a surface that does not change their field.
  std::optional<Place> across_silent_surface(const Crossing& crossing, Condition condition) const {
    const Place base = base_of(crossing.place);
    const auto* rest = dynamic_cast<const Rest*>(base.problem.get());
    std::optional<Regime> regime =
        rest != nullptr ? rest->silently_beyond(crossing.index, base.unknowns) : std::nullopt;
    if (!regime) return std::nullopt;
    Place beyond = base;
    beyond.problem = std::make_shared<Rest>(system_, *regime, rest->point(base.unknowns));
    std::optional<Place> onward = start_curve(beyond, condition, marks_, crossing.place.tangent);
    const std::optional<Place> next = onward ? step_from(*onward, 1e-5) : std::nullopt;
    return next && next->admissible() ? onward : std::nullopt;
  }

  std::string why_it_ends(const Crossing& crossing) const {
    const Place base = base_of(crossing.place);
    const auto* rest = dynamic_cast<const Rest*>(base.problem.get());
    if (crossing.role == Role::size)
      return crossing.index < 0 ? "the cycle shrinks to a point" : "a segment of the cycle vanishes";
    if (crossing.index == kFrequencyMargin)
      return rest != nullptr ? "the frequency falls to zero, at a Bogdanov-Takens point"
                             : "the multipliers turn real, at a strong resonance";
    if (crossing.index == kImperfectionMargin) return "the branches no longer cross";
    if (rest == nullptr) return "the cycle meets another boundary";
    const std::vector<Boundary>& boundaries = rest->region().boundaries;
    const Index species = crossing.index - std::ssize(boundaries);
    return species >= 0
               ? system_.model().states[species].name + " dies out"
               : "meets a boundary equilibrium on " + system_.surfaces()[boundaries[crossing.index].surface].name;
  }

  const System& system_;
  const ContinuationOptions& options_;
  const std::vector<Junction>& junctions_;
  std::vector<bool> traced_;
  std::vector<double> marks_;
  Window window_;
};

/// Adds the stretches of `curve` that lie within the interval of the second parameter.
void add_within(const BifurcationCurve& curve, const FreeParameter& second, std::vector<BifurcationCurve>& curves) {
  const auto outside = [&](const Solution& solution) {
    return is_outside(solution.parameters[1], std::minmax(second.from, second.to));
  };
  const auto edge = [&](const Solution& solution) {
    return fmt::format("reaches {} = {:g}", second.name, solution.parameters[1]);
  };
  const auto begin = curve.solutions.begin(), end = curve.solutions.end();
  for (auto first = std::find_if_not(begin, end, outside); first != end;) {
    const auto last = std::find_if(first, end, outside);
    curves.push_back({curve.type,
                      curve.point,
                      {first, last},
                      first == begin ? curve.start : edge(*first),
                      last == end ? curve.end : edge(last[-1])});
    first = std::find_if_not(last, end, outside);
  }
}

}  // namespace

void trace_curves(const System& system, const ContinuationOptions& options, const std::vector<Junction>& junctions,
                  Diagram& diagram) {
  if (junctions.empty()) return;
  CurveTracer tracer(system, options, junctions);
  for (std::size_t point = 0; point < junctions.size(); ++point)
    if (const std::optional<BifurcationCurve> curve = tracer.trace(point))
      add_within(*curve, system.parameters()[1], diagram.curves);
}

}  // namespace regimap::continuation
