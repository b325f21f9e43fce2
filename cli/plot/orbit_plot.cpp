#include "cli/plot/orbit_plot.hpp"

#include <fmt/core.h>

#include "cli/plot/phase_plane.hpp"
#include "cli/plot/view.hpp"
#include "engine/text/spelling.hpp"

namespace regimap::plot {
namespace {

constexpr std::size_t kMostStates = 6;  // in a picture that does not name them
constexpr double kSide = 230;

/// How the orbit gets from one sample to the next, in the order of drawing.
enum class Stretch : std::uint8_t { jump, flow, last_lap, sliding };

struct Style {
  std::string_view name;
  Pen pen;
};

constexpr auto kStyles = std::to_array<Style>({
    {"jump", {kGrey, 0.9, Dash::dotted}},
    {"orbit", {kBlue, 0.9}},
    {"limit_cycle", {kOrange, 1.7}},
    {"orbit, sliding", {kVermilion, 2}},
});

using Paths = std::array<std::vector<Point>, kStyles.size()>;

std::vector<std::size_t> choose_states(const Model& model, const OrbitPlotOptions& options) {
  std::vector<std::string> known;
  for (const State& state : model.states) known.push_back(state.name);
  std::vector<std::size_t> chosen;
  for (const std::string& name : split_lists(options.states)) {
    const auto state = static_cast<std::size_t>(std::find(known.begin(), known.end(), name) - known.begin());
    if (state == known.size())
      throw InputError(fmt::format("--states: the model has no state {}{}", in_quotes(name), suggestion(name, known)));
    if (std::count(chosen.begin(), chosen.end(), state) == 0) chosen.push_back(state);
  }
  for (std::size_t state = 0; options.states.empty() && state < std::min(known.size(), kMostStates); ++state)
    chosen.push_back(state);
  return chosen;
}

/// Arrowheads at even distances along the first part of a path, before later laps crowd it.
void draw_arrows(const Chart& chart, std::span<const Point> path, const Pen& pen, int left) {
  constexpr double kFirst = 30, kSpacing = 170;
  const double size = 2.6 + pen.width, half_width = 0.65 * size;
  double ahead = kFirst;
  for (std::size_t i = 1; i < path.size() && left > 0; ++i) {
    const Point from = chart.at(path[i - 1]), to = chart.at(path[i]);
    const double length = std::hypot(to.x - from.x, to.y - from.y);
    if (!std::isfinite(length)) continue;
    ahead -= length;
    if (ahead >= 0) continue;
    const double dx = (to.x - from.x) / length, dy = (to.y - from.y) / length;
    const auto corner = [&](double along, double across) {
      return Point{to.x + (ahead + along) * dx - across * dy, to.y + (ahead + along) * dy + across * dx};
    };
    if (chart.box().contains(corner(0, 0)))
      chart.canvas().polygon({corner(size, 0), corner(-size, half_width), corner(-size, -half_width)}, pen.colour);
    ahead = kSpacing;
    --left;
  }
}

class OrbitPicture {
 public:
  OrbitPicture(Canvas& canvas, const Model& model, std::span<const DrawnOrbit> orbits, const OrbitPlotOptions& options)
      : canvas_(canvas), model_(model), orbits_(orbits), options_(options), states_(choose_states(model, options)) {
    for (const DrawnOrbit& orbit : orbits) {
      const std::vector<Sample>& samples = orbit.simulation.trajectory.samples;
      all_.samples.insert(all_.samples.end(), samples.begin(), samples.end());
      const std::vector<Event>& events = orbit.simulation.trajectory.events;
      all_.events.insert(all_.events.end(), events.begin(), events.end());
    }
  }

  void draw(std::optional<Point> size) {
    const bool phase = options_.view != "time" && states_.size() > 1;
    const Point portrait = size.value_or(Point{kSide, kSide});
    Box whole{0, 0, 0, portrait.y};
    if (options_.view != "phase") whole = draw_series(size ? size->x : phase ? 250 : 380, size);
    if (phase) {
      const Box box{whole.width > 0 ? whole.width + 58 : 0, 0, portrait.x, portrait.y};
      draw_phase(box);
      whole.width = box.right();
    }
    finish_figure(canvas_, {.panels = whole, .legend = legend_, .caption = caption()}, options_);
  }

 private:
  static Stretch stretch(const Simulation& simulation, std::size_t to, bool mark_lap) {
    const std::vector<Sample>& samples = simulation.trajectory.samples;
    const Sample &before = samples[to - 1], &after = samples[to];
    // The times on either side of an event may differ by rounding.
    if (after.t - before.t <= 1e-14 * after.t) return Stretch::jump;
    if (before.sliding) return Stretch::sliding;
    return mark_lap && after.t > samples.back().t - simulation.verdict.period ? Stretch::last_lap : Stretch::flow;
  }

  /// Draws the samples where `place` puts them, and returns the path of each kind of stretch.
  template <class Place>
  Paths draw_orbit(const Chart& chart, const Simulation& simulation, bool mark_lap, Place place) {
    const std::vector<Sample>& samples = simulation.trajectory.samples;
    Paths paths;
    std::size_t last = paths.size();
    for (std::size_t i = 1; i < samples.size(); ++i) {
      const auto kind = static_cast<std::size_t>(stretch(simulation, i, mark_lap));
      const Point from = place(samples[i - 1]), to = place(samples[i]);
      const Point a = chart.at(from), b = chart.at(to);
      if (static_cast<Stretch>(kind) == Stretch::jump && !(std::hypot(a.x - b.x, a.y - b.y) > 0.5)) continue;
      if (kind != last) paths.at(kind).insert(paths.at(kind).end(), {{kNaN, kNaN}, from});
      paths.at(kind).push_back(to);
      last = kind;
    }
    for (std::size_t kind = 0; kind < paths.size(); ++kind) {
      chart.curve(paths.at(kind), kStyles.at(kind).pen);
      if (!paths.at(kind).empty())
        legend_.add({.label = options_.label(kStyles.at(kind).name), .pen = kStyles.at(kind).pen});
    }
    return paths;
  }

  /// Shades the times spent outside the commonest mode.
  void draw_modes(const Chart& chart, const std::vector<Sample>& samples) {
    std::vector<double> spent(model_.modes.size());
    for (std::size_t i = 1; i < samples.size(); ++i) spent[samples[i - 1].mode] += samples[i].t - samples[i - 1].t;
    const auto commonest = static_cast<std::size_t>(std::max_element(spent.begin(), spent.end()) - spent.begin());
    for (std::size_t from = 0, to = 0; from < samples.size(); from = to) {
      const std::size_t mode = samples[from].mode;
      while (to < samples.size() && samples[to].mode == mode) ++to;
      if (mode == commonest || spent[mode] <= 1e-4 * spent[commonest]) continue;
      const Colour colour = blend(series_colour(mode + 3), kWhite, 0.78);
      const double left = chart.at({samples[from].t, 0}).x, right = chart.at({samples[to - 1].t, 0}).x;
      canvas_.rectangle({left, chart.box().top, right - left, chart.box().height}, colour);
      const std::string& name = model_.modes[mode].name;
      legend_.add(
          {options_.wording.labels.contains(name) ? options_.name(name) : Label::plain("mode ") + name, colour});
    }
  }

  Box draw_series(double width, std::optional<Point> size) {
    constexpr double kGap = 10;
    const auto rows = static_cast<double>(states_.size());
    const double height = ((size ? size->y : kSide) + kGap) / rows - kGap;
    const Panels panels{
        states_.size(), 1, {width, size ? std::max(height, kGap) : std::clamp(height, 55.0, 170.0)}, {0, kGap}};
    Extent times;
    for (const Sample& sample : all_.samples) times.add(sample.t);
    for (std::size_t row = 0; row < states_.size(); ++row) {
      const std::size_t state = states_[row];
      Extent values;
      for (const Sample& sample : all_.samples) values.add(sample.state[state]);
      const Chart chart(canvas_, panels[row], Scale::around(times, false, options_.name("t"), 0),
                        Scale::around(values, log_of(state), options_.name(model_.states[state].name), 0.07));
      if (orbits_.size() == 1) draw_modes(chart, all_.samples);
      for (const DrawnOrbit& orbit : orbits_)
        draw_orbit(chart, orbit.simulation, false, [&](const Sample& sample) {
          return Point{sample.t, sample.state[state]};
        });
      chart.frame(panels.ends_column(row));
    }
    return panels.whole();
  }

  bool log_of(std::size_t state) const {
    return options_.log && std::ranges::none_of(all_.samples, [&](const Sample& s) { return s.state[state] < 0; });
  }

  /// The verdict may come from long after the last sample, so this looks at whether the last lap closes.
  template <class Place>
  static bool ends_on_cycle(const Chart& chart, const Simulation& simulation, Place place) {
    const std::vector<Sample>& samples = simulation.trajectory.samples;
    if (simulation.verdict.attractor != Attractor::limit_cycle) return false;
    const double start = samples.back().t - simulation.verdict.period;
    const auto after =
        std::partition_point(samples.begin(), samples.end(), [&](const Sample& s) { return s.t <= start; });
    if (after == samples.begin() || after == samples.end()) return false;
    const Point a = chart.at(place(after[-1])), b = chart.at(place(*after)), end = chart.at(place(samples.back()));
    const double share = (start - after[-1].t) / (after->t - after[-1].t);
    return std::hypot(std::lerp(a.x, b.x, share) - end.x, std::lerp(a.y, b.y, share) - end.y) < 2;
  }

  void draw_phase(const Box& box) {
    const PhasePlane plane(model_, orbits_[0].cell, all_, {states_[0], states_[1]});
    const auto scale = [&](std::size_t side) {
      Scale titled = plane.scale(side, log_of(states_[side]));
      titled.title = options_.name(model_.states[states_[side]].name);
      return titled;
    };
    const Chart chart(canvas_, box, scale(0), scale(1));
    const auto place = [&](const Sample& sample) { return Point{sample.state[states_[0]], sample.state[states_[1]]}; };
    Legend landmarks;
    plane.draw_curves(chart, landmarks);
    for (const auto& [cell, simulation] : orbits_) {
      const bool cycles = ends_on_cycle(chart, simulation, place);
      const Paths paths = draw_orbit(chart, simulation, cycles, place);
      for (const Stretch kind : {Stretch::flow, Stretch::last_lap, Stretch::sliding}) {
        const auto index = static_cast<std::size_t>(kind);
        const bool crowded = orbits_.size() > 1 || (cycles && kind != Stretch::last_lap);
        draw_arrows(chart, paths.at(index), kStyles.at(index).pen, crowded ? 1 : 3);
      }
    }
    chart.frame();
    const Marker start{Glyph::circle, kBlue, kWhite, 2.8};
    for (const DrawnOrbit& orbit : orbits_)
      if (chart.mark(place(orbit.simulation.trajectory.samples.front()), start))
        legend_.add({.label = options_.label("start"), .marker = start});
    plane.draw_points(chart, landmarks);
    legend_.append(landmarks);
  }

  Label describe(const Verdict& verdict) const {
    Label text = options_.label(name(verdict.outcome));
    if (verdict.reason != Reason::none) text = text + " (" + options_.label(name(verdict.reason)) + ")";
    if (std::isfinite(verdict.period)) text.list(Label::plain("period ") + Label::number(verdict.period, 5), ";  ");
    if (std::isfinite(verdict.t_lost) && orbits_.size() == 1)
      text.list(Label::plain("lost at ") + Label::symbol("t") + " = " + Label::number(verdict.t_lost, 5), ";  ");
    return text;
  }

  std::vector<Label> caption() const {
    std::vector<Label> fates, lines;
    for (const DrawnOrbit& orbit : orbits_)
      if (orbit.simulation.verdict.reason != Reason::not_classified)
        fates.push_back(describe(orbit.simulation.verdict));
    for (auto fate = fates.begin(); fate != fates.end(); ++fate) {
      if (std::find(fates.begin(), fate, *fate) != fate) continue;
      const auto count = std::ranges::count(fates, *fate);
      lines.push_back(
          Label::plain(orbits_.size() == 1 ? "outcome: " : fmt::format("{} of {} starts: ", count, orbits_.size())) +
          *fate);
    }
    if (options_.states.empty() && model_.states.size() > states_.size())
      lines.push_back(Label::plain(fmt::format("the first {} of {} states", states_.size(), model_.states.size())));
    return lines;
  }

  Canvas& canvas_;
  const Model& model_;
  std::span<const DrawnOrbit> orbits_;
  const OrbitPlotOptions& options_;
  std::vector<std::size_t> states_;
  Trajectory all_;  ///< the orbits, one after the other
  Legend legend_;
};

}  // namespace

void check_orbit_plot(const std::string& path, const Model& model, const OrbitPlotOptions& options) {
  check_picture_path(path);
  if (options.view != "both" && options.view != "time" && options.view != "phase")
    throw InputError(fmt::format("--view {}: give both, time or phase", in_quotes(options.view)));
  if (choose_states(model, options).size() < 2 && options.view == "phase")
    throw InputError("--view phase needs two states");
}

void plot_orbit(const std::string& path, const Model& model, std::span<const DrawnOrbit> orbits,
                const OrbitPlotOptions& options) {
  check_orbit_plot(path, model, options);
  save_figure(path, options, [&](Canvas& canvas, std::optional<Point> size) {
    OrbitPicture(canvas, model, orbits, options).draw(size);
  });
}

}  // namespace regimap::plot
