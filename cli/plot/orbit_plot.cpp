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
    {"limit cycle", {kOrange, 1.7}},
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
  OrbitPicture(const Model& model, std::span<const double> cell, const Simulation& simulation,
               const OrbitPlotOptions& options)
      : model_(model),
        cell_(cell),
        simulation_(simulation),
        samples_(simulation.trajectory.samples),
        options_(options),
        states_(choose_states(model, options)) {}

  void save(const std::string& path) {
    const bool phase = options_.view != "time" && states_.size() > 1;
    Box whole{0, 0, 0, kSide};
    if (options_.view != "phase") whole = draw_series(phase ? 250 : 380);
    if (phase) {
      const Box box{whole.width > 0 ? whole.width + 58 : 0, 0, kSide, kSide};
      draw_phase(box);
      whole.width = box.right();
    }
    legend_.draw(canvas_, {whole.right() + 14, 0});
    draw_title(canvas_, whole, model_.title, 8);
    canvas_.text({0, whole.bottom() + 36}, caption(), {{0, 0}, kSmallFont, kGrey});
    canvas_.save(path);
  }

 private:
  Stretch stretch(std::size_t to, bool mark_lap) const {
    const Sample &before = samples_[to - 1], &after = samples_[to];
    // The times on either side of an event may differ by rounding.
    if (after.t - before.t <= 1e-14 * after.t) return Stretch::jump;
    if (before.sliding) return Stretch::sliding;
    return mark_lap && after.t > samples_.back().t - simulation_.verdict.period ? Stretch::last_lap : Stretch::flow;
  }

  /// Draws the samples where `place` puts them, and returns the path of each kind of stretch.
  template <class Place>
  Paths draw_orbit(const Chart& chart, bool mark_lap, Place place) {
    Paths paths;
    std::size_t last = paths.size();
    for (std::size_t i = 1; i < samples_.size(); ++i) {
      const auto kind = static_cast<std::size_t>(stretch(i, mark_lap));
      const Point from = place(samples_[i - 1]), to = place(samples_[i]);
      const Point a = chart.at(from), b = chart.at(to);
      if (stretch(i, mark_lap) == Stretch::jump && !(std::hypot(a.x - b.x, a.y - b.y) > 0.5)) continue;
      if (kind != last) paths.at(kind).insert(paths.at(kind).end(), {{kNaN, kNaN}, from});
      paths.at(kind).push_back(to);
      last = kind;
    }
    for (std::size_t kind = 0; kind < paths.size(); ++kind) {
      chart.curve(paths.at(kind), kStyles.at(kind).pen);
      if (!paths.at(kind).empty())
        legend_.add({.label = Label::plain(kStyles.at(kind).name), .pen = kStyles.at(kind).pen});
    }
    return paths;
  }

  /// Shades the times spent outside the commonest mode.
  void draw_modes(const Chart& chart) {
    std::vector<double> spent(model_.modes.size());
    for (std::size_t i = 1; i < samples_.size(); ++i) spent[samples_[i - 1].mode] += samples_[i].t - samples_[i - 1].t;
    const auto commonest = static_cast<std::size_t>(std::max_element(spent.begin(), spent.end()) - spent.begin());
    for (std::size_t from = 0, to = 0; from < samples_.size(); from = to) {
      const std::size_t mode = samples_[from].mode;
      while (to < samples_.size() && samples_[to].mode == mode) ++to;
      if (mode == commonest || spent[mode] <= 1e-4 * spent[commonest]) continue;
      const Colour colour = blend(series_colour(mode + 3), kWhite, 0.78);
      const double left = chart.at({samples_[from].t, 0}).x, right = chart.at({samples_[to - 1].t, 0}).x;
      canvas_.rectangle({left, chart.box().top, right - left, chart.box().height}, colour);
      legend_.add({Label::plain("mode ") + model_.modes[mode].name, colour});
    }
  }

  Box draw_series(double width) {
    constexpr double kGap = 10;
    const auto rows = static_cast<double>(states_.size());
    const Panels panels{states_.size(), 1, {width, std::clamp((kSide + kGap) / rows - kGap, 55.0, 170.0)}, {0, kGap}};
    Extent times;
    for (const Sample& sample : samples_) times.add(sample.t);
    for (std::size_t row = 0; row < states_.size(); ++row) {
      const std::size_t state = states_[row];
      Extent values;
      for (const Sample& sample : samples_) values.add(sample.state[state]);
      const Chart chart(canvas_, panels[row], Scale::around(times, false, Label::symbol("t"), 0),
                        Scale::around(values, log_of(state), Label::symbol(model_.states[state].name), 0.07));
      draw_modes(chart);
      draw_orbit(chart, false, [&](const Sample& sample) { return Point{sample.t, sample.state[state]}; });
      chart.frame(panels.ends_column(row));
    }
    return panels.whole();
  }

  bool log_of(std::size_t state) const {
    return options_.log &&
           std::none_of(samples_.begin(), samples_.end(), [&](const Sample& s) { return s.state[state] < 0; });
  }

  /// The verdict may come from long after the last sample, so this looks at whether the last lap closes.
  template <class Place>
  bool ends_on_cycle(const Chart& chart, Place place) const {
    if (samples_.empty() || simulation_.verdict.attractor != Attractor::limit_cycle) return false;
    const double start = samples_.back().t - simulation_.verdict.period;
    const auto after =
        std::partition_point(samples_.begin(), samples_.end(), [&](const Sample& s) { return s.t <= start; });
    if (after == samples_.begin() || after == samples_.end()) return false;
    const Point a = chart.at(place(after[-1])), b = chart.at(place(*after)), end = chart.at(place(samples_.back()));
    const double share = (start - after[-1].t) / (after->t - after[-1].t);
    return std::hypot(std::lerp(a.x, b.x, share) - end.x, std::lerp(a.y, b.y, share) - end.y) < 2;
  }

  void draw_phase(const Box& box) {
    const PhasePlane plane(model_, cell_, simulation_.trajectory, {states_[0], states_[1]});
    const Chart chart(canvas_, box, plane.scale(0, log_of(states_[0])), plane.scale(1, log_of(states_[1])));
    const auto place = [&](const Sample& sample) { return Point{sample.state[states_[0]], sample.state[states_[1]]}; };
    Legend landmarks;
    plane.draw_curves(chart, landmarks);
    const bool cycles = ends_on_cycle(chart, place);
    const Paths paths = draw_orbit(chart, cycles, place);
    for (const Stretch kind : {Stretch::flow, Stretch::last_lap, Stretch::sliding}) {
      const auto index = static_cast<std::size_t>(kind);
      draw_arrows(chart, paths.at(index), kStyles.at(index).pen, cycles && kind != Stretch::last_lap ? 1 : 3);
    }
    chart.frame();
    const Marker start{Glyph::circle, kBlue, kWhite, 2.8};
    if (!samples_.empty() && chart.mark(place(samples_.front()), start))
      legend_.add({.label = Label::plain("start"), .marker = start});
    plane.draw_points(chart, landmarks);
    legend_.append(landmarks);
  }

  Label caption() const {
    const Verdict& verdict = simulation_.verdict;
    Label text = Label::plain("outcome: ") + Label::words(name(verdict.outcome));
    if (verdict.reason != Reason::none) text = text + " (" + Label::words(name(verdict.reason)) + ")";
    if (std::isfinite(verdict.period)) text.list(Label::plain("period ") + Label::number(verdict.period, 5), ";  ");
    if (std::isfinite(verdict.t_lost))
      text.list(Label::plain("lost at ") + Label::symbol("t") + " = " + Label::number(verdict.t_lost, 5), ";  ");
    if (options_.states.empty() && model_.states.size() > states_.size())
      text.list(Label::plain(fmt::format("the first {} of {} states", states_.size(), model_.states.size())), ";  ");
    return text;
  }

  const Model& model_;
  std::span<const double> cell_;
  const Simulation& simulation_;
  const std::vector<Sample>& samples_;
  const OrbitPlotOptions& options_;
  std::vector<std::size_t> states_;
  Canvas canvas_;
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

void plot_orbit(const std::string& path, const Model& model, std::span<const double> cell, const Simulation& simulation,
                const OrbitPlotOptions& options) {
  check_orbit_plot(path, model, options);
  OrbitPicture(model, cell, simulation, options).save(path);
}

}  // namespace regimap::plot
