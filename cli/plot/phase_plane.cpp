#include "cli/plot/phase_plane.hpp"

#include <spdlog/spdlog.h>

#include <algorithm>

#include "cli/plot/contour.hpp"
#include "engine/formula/tape.hpp"
#include "engine/model/piecewise.hpp"

namespace regimap::plot {
namespace {

constexpr Pen kSurface{kInk, 0.7};
constexpr std::size_t kMostSurfaces = 24, kMostNamedSurfaces = 3;

/// Evaluates guards at a point of the plane. A guard may read the sides of earlier surfaces, so those come first.
class Guards {
 public:
  Guards(const Piecewise& piecewise, std::span<const double> cell, Plane states)
      : piecewise_(piecewise), states_(states), inputs_(cell.begin(), cell.end()) {
    inputs_.resize(piecewise.input_count());
    for (const Surface& surface : piecewise.surfaces) tapes_.emplace_back(std::span(&surface.guard, 1));
  }

  /// The guard of the last of `surfaces`.
  double operator()(std::span<const std::size_t> surfaces, std::size_t mode, Point at) {
    inputs_[piecewise_.state_input(states_[0])] = at.x;
    inputs_[piecewise_.state_input(states_[1])] = at.y;
    inputs_[piecewise_.mode_input()] = static_cast<double>(mode);
    double guard = 0;
    for (const std::size_t s : surfaces) {
      double& level = inputs_[piecewise_.level_input(s)] = 0;
      tapes_[s](inputs_.data(), &guard);
      if (piecewise_.surfaces[s].lattice) level = std::round(guard);
      guard -= level;
      inputs_[piecewise_.side_input(s)] = guard > 0 ? 1 : -1;
    }
    return guard;
  }

 private:
  const Piecewise& piecewise_;
  Plane states_;
  std::vector<double> inputs_;
  std::vector<Tape> tapes_;
};

/// What a guard reads, itself or through the sides of other surfaces.
struct Needs {
  std::vector<std::size_t> surfaces, inputs;
};

Needs needs_of(const Piecewise& piecewise, std::size_t surface) {
  Needs needs;
  std::vector<bool> needed(surface + 1);
  needed[surface] = true;
  for (std::size_t s = surface + 1; s-- > 0;) {
    if (!needed[s]) continue;
    needs.surfaces.insert(needs.surfaces.begin(), s);
    for (const std::size_t input : inputs_of(piecewise.surfaces[s].guard)) {
      if (input > piecewise.mode_input())
        needed.at((input - piecewise.side_input(0)) / 2) = true;
      else
        needs.inputs.push_back(input);
    }
  }
  return needs;
}

}  // namespace

PhasePlane::PhasePlane(const Model& model, std::span<const double> cell, const Trajectory& trajectory, Plane states)
    : model_(model), cell_(cell), states_(states), extents_(model.states.size()) {
  for (const Sample& sample : trajectory.samples) {
    for (std::size_t s = 0; s < extents_.size(); ++s) extents_[s].add(sample.state[s]);
    if (std::count(modes_.begin(), modes_.end(), sample.mode) == 0) modes_.push_back(sample.mode);
  }
  find_landmarks();
}

void PhasePlane::find_landmarks() {
  std::vector<double> low, high;
  for (std::size_t s = 0; s < extents_.size(); ++s) {
    if (extents_[s].empty()) return;
    const Scale around = Scale::around(extents_[s], false, {}, 1);
    low.push_back(model_.states[s].species ? 0 : around.low);
    high.push_back(around.high);
  }
  try {
    portrait_ = find_portrait(model_, cell_, low, high);
  } catch (const std::exception& error) {
    spdlog::warn("the portrait shows no rest points: {}", error.what());
  }
  const std::vector<Extent> orbit = extents_;
  for (const RestPoint& point : portrait_.rest_points) {
    const auto near = [&](std::size_t s) {
      const double place = Scale::around(orbit[s], false, {}, 0.5).place(point.state[s]);
      return place >= 0 && place <= 1;
    };
    if (!point.real || !std::all_of(states_.begin(), states_.end(), near)) continue;
    for (const std::size_t s : states_) extents_[s].add(point.state[s]);
  }
}

Scale PhasePlane::scale(std::size_t side, bool log) const {
  const State& state = model_.states[states_.at(side)];
  const Extent& extent = extents_[states_.at(side)];
  Scale scale = Scale::around(extent, log, Label::symbol(state.name), 0.1);
  // A population is read against zero, unless it hardly varies; a little room below keeps an orbit on the axis in view.
  if (state.species && !scale.log && extent.high > 0 && scale.low < 0.85 * scale.high) scale.low = -0.025 * scale.high;
  return scale;
}

bool PhasePlane::in_plane(std::size_t input) const {
  return input < model_.parameters.size() || input == model_.state_input(states_[0]) ||
         input == model_.state_input(states_[1]);
}

void PhasePlane::draw_curves(const Chart& chart, Legend& legend) const {
  draw_sliding_segments(chart, portrait_, states_, legend);
  draw_surfaces(chart, legend);
  for (const std::size_t side : {0, 1}) draw_isocline(chart, side, legend);
}

void PhasePlane::draw_surfaces(const Chart& chart, Legend& legend) const {
  const Piecewise piecewise = make_piecewise(model_);
  Guards guards(piecewise, cell_, states_);
  std::vector<std::pair<std::string, std::vector<Point>>> curves;
  for (std::size_t s = 0; s < piecewise.surfaces.size() && curves.size() < kMostSurfaces; ++s) {
    Needs needs = needs_of(piecewise, s);
    const bool by_mode = std::erase(needs.inputs, piecewise.mode_input()) > 0;
    if (piecewise.surfaces[s].floor_of ||
        !std::all_of(needs.inputs.begin(), needs.inputs.end(), [&](std::size_t i) { return in_plane(i); }))
      continue;
    std::vector<Point> points;
    for (const std::size_t mode : by_mode ? modes_ : std::vector{model_.start_mode}) {
      const std::vector<Point> part =
          zero_contour([&](Point at) { return guards(needs.surfaces, mode, at); }, chart.x(), chart.y());
      points.insert(points.end(), part.begin(), part.end());
    }
    if (chart.shows_any(points)) curves.emplace_back(piecewise.surfaces[s].name, std::move(points));
  }
  for (std::size_t i = 0; i < curves.size(); ++i) {
    const bool named = curves.size() <= kMostNamedSurfaces;
    const Pen pen = named ? Pen{kInk, i == 2 ? 1.1 : kSurface.width, static_cast<Dash>(i)} : kSurface;
    chart.curve(curves[i].second, pen);
    legend.add({.label = named ? Label::plain("surface ") + Label::formula(curves[i].first)
                               : Label::plain("switching surfaces"),
                .pen = pen});
  }
}

void PhasePlane::draw_isocline(const Chart& chart, std::size_t side, Legend& legend) const {
  const std::size_t state = states_.at(side);
  if (modes_.empty()) return;
  const Expr rate = model_.modes[modes_.front()].rates[state];
  const std::vector<std::size_t> reads = inputs_of(rate);
  if (!std::all_of(reads.begin(), reads.end(), [&](std::size_t input) { return in_plane(input); }) ||
      !std::all_of(modes_.begin(), modes_.end(),
                   [&](std::size_t mode) { return model_.modes[mode].rates[state] == rate; }))
    return;
  const Tape tape(std::span(&rate, 1));
  std::vector<double> inputs(cell_.begin(), cell_.end());
  const auto growth = [&](Point at) {
    const std::array values{at.x, at.y};
    for (const std::size_t s : {0, 1}) {
      // This also leaves out the axis on which a species is absent, which is an isocline of little interest.
      if (model_.states[states_.at(s)].species && values.at(s) <= 0) return kNaN;
      inputs[model_.state_input(states_.at(s))] = values.at(s);
    }
    double value = 0;
    tape(inputs.data(), &value);
    return value;
  };
  const std::vector<Point> points = zero_contour(growth, chart.x(), chart.y());
  const Pen pen{side == 0 ? kGreen : kPurple, 0.9, Dash::dashed};
  chart.curve(points, pen);
  if (chart.shows_any(points))
    legend.add({.label = Label::plain("isocline ") + Label::symbol(model_.states[state].name) + "′ = 0", .pen = pen});
}

void PhasePlane::draw_points(const Chart& chart, Legend& legend) const {
  draw_landmarks(chart, portrait_, states_, legend);
}

}  // namespace regimap::plot
