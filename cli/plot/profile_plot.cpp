#include "cli/plot/profile_plot.hpp"

#include <utility>

#include "cli/plot/diagram_plot.hpp"
#include "cli/plot/shading.hpp"

namespace regimap::plot {
namespace {

constexpr double kStrip = 8, kStripGap = 4;

/// The place of the middle of a bin, from 0 to 1.
double place_of(std::size_t bin, const Raster& raster) {
  return (static_cast<double>(bin) + 0.5) / static_cast<double>(raster.width);
}

class Profiles {
 public:
  Profiles(Canvas& canvas, const ResultReader& result, const Subject& subject, const PlotOptions& options)
      : canvas_(canvas), result_(result), subject_(subject), view_(subject.view), options_(options) {}

  Figure draw(const std::vector<Label>& titles) {
    const bool stacked = subject_.kind == Subject::Kind::fractions;
    const std::size_t slices = view_.slices.size(), rows = stacked ? 1 : subject_.names.size();
    const Field* first = subject_.fields.empty() ? nullptr : &subject_.fields.front().field;
    const bool only_labels = rows == 1 && first != nullptr && !first->labels.empty();
    const Point usual{slices == 1 ? 300.0 : 160.0, only_labels ? 40.0 : rows == 1 && slices == 1 ? 190.0 : 110.0};
    panels_ = {slices * rows, slices, options_.size.value_or(usual), {14, 12}};
    frame_.panels = panels_.whole();
    const bool shows_outcomes = stacked || (first != nullptr && is_field(*first, "outcome"));
    if (!shows_outcomes && result_.find_field("outcome") != nullptr) draw_strips();
    for (std::size_t row = 0; row < rows; ++row) {
      if (stacked)
        draw_fractions();
      else if (subject_.kind == Subject::Kind::states)
        draw_state(row, subject_.names[row]);
      else if (subject_.fields[row].field.depth > 0)
        draw_peaks(row, subject_.fields[row].field, titles[row]);
      else
        draw_field(row, subject_.fields[row], titles[row]);
    }
    for (std::size_t s = 0; s < slices; ++s) {
      Box above = panels_[s];
      above.top -= frame_.headroom - 8;
      Chart(canvas_, above, {}, {}).heading(describe(result_.axes(), view_.across, view_.slices[s]));
    }
    frame_.legend_top = 8 - frame_.headroom;
    frame_.headroom += slices > 1 ? 14 : 0;
    return {frame_, census_, shows_outcomes || result_.find_field("outcome") != nullptr};
  }

 private:
  /// A raster of each slice.
  std::vector<Raster> read(const MapField& field) {
    const auto only = is_field(field.field, "outcome") ? std::span<const Outcome>() : options_.only;
    std::vector<Raster> rasters;
    census_ = {};
    for (const Shape& slice : view_.slices) {
      rasters.push_back(read_raster(result_, field, view_, slice, canvas_.pixels(panels_.size.x), 1, only));
      census_.add(rasters.back().census);
    }
    return rasters;
  }
  std::vector<Raster> read(const std::string& name) { return read(stored_field(result_, *result_.find_field(name))); }

  /// Runs `draw` on the chart of each slice in a row, and frames it.
  template <class Draw>
  void for_each_chart(std::size_t row, const Scale& y, Draw draw) {
    for (std::size_t slice = 0; slice < view_.slices.size(); ++slice) {
      const std::size_t p = row * panels_.columns + slice;
      Chart chart(canvas_, panels_[p], scale_of(result_.axes(), view_.x, options_.wording), y);
      draw(chart, slice);
      chart.frame(panels_.ends_column(p), panels_.starts_row(p));
    }
  }

  /// The same box and upright scale as `chart`, with places from 0 to 1 across.
  Chart by_place(const Chart& chart) const { return {canvas_, chart.box(), {}, chart.y()}; }

  void draw_strips() {
    const std::vector<Raster> outcomes = read("outcome");
    PlotOptions plain;
    plain.wording = options_.wording;
    const Shading shading(stored_field(result_, *result_.find_field("outcome")), outcomes, plain);
    frame_.headroom += kStrip + kStripGap;
    shading.explain(frame_.legend);
    for (std::size_t s = 0; s < outcomes.size(); ++s) {
      const Box strip{panels_[s].left, -kStrip - kStripGap, panels_.size.x, kStrip};
      shading.paint(canvas_, strip, outcomes[s]);
      Chart(canvas_, strip, {.bare = true}, {.bare = true}).frame(false, false);
    }
  }

  /// A line that breaks where the values jump, with a dot on each value if there are few.
  void draw_values(const Chart& chart, const Raster& raster, Colour colour) const {
    const Chart plain = by_place(chart);
    const auto rise = [&](std::size_t bin) {
      if (bin == 0 || bin >= raster.width) return kNaN;
      return std::abs(chart.y().place(raster.bins[bin].value) - chart.y().place(raster.bins[bin - 1].value));
    };
    const bool few = raster.width <= 48;
    std::vector<Point> points;
    for (std::size_t bin = 0; bin < raster.width; ++bin) {
      if (!few && is_jump(rise(bin - 1), rise(bin), rise(bin + 1))) points.push_back({kNaN, kNaN});
      points.push_back({place_of(bin, raster), raster.bins[bin].value});
      if (few) plain.mark(points.back(), {Glyph::circle, colour, colour, 1.3});
    }
    plain.curve(points, {colour, 1.2});
  }

  /// Fills between two rows of values, wherever both are finite.
  void draw_band(const Chart& chart, const Raster& low, const Raster& high, Colour colour, bool steps) const {
    const Chart plain = by_place(chart);
    const double half = steps ? 0.5 / static_cast<double>(low.width) : 0;
    const auto corner = [&](double place, double value) {
      const Point point = plain.at({place, value});
      return Point{point.x, std::clamp(point.y, chart.box().top, chart.box().bottom())};
    };
    std::vector<Point> under, over;
    for (std::size_t bin = 0; bin <= low.width; ++bin) {
      if (bin < low.width && std::isfinite(low.bins[bin].value + high.bins[bin].value)) {
        for (const double place : {place_of(bin, low) - half, place_of(bin, low) + half}) {
          under.push_back(corner(place, low.bins[bin].value));
          over.push_back(corner(place, high.bins[bin].value));
        }
      } else if (!under.empty()) {
        under.insert(under.end(), over.rbegin(), over.rend());
        canvas_.polygon(std::exchange(under, {}), colour);
        over.clear();
      }
    }
  }

  void draw_field(std::size_t row, const MapField& field, const Label& title) {
    const std::vector<Raster> rasters = read(field);
    if (field.field.labels.empty()) {
      const Scale y = options_.value_scale(census_.extent, title, 0.05, suits_log(rasters));
      for_each_chart(row, y, [&](const Chart& chart, std::size_t s) {
        draw_values(chart, rasters[s], kBlue);
        mark_extreme(chart, result_, subject_, field, rasters[s], options_, frame_);
      });
      return;
    }
    const Shading shading(field, rasters, options_);
    shading.explain(frame_.legend);
    for_each_chart(row, {.bare = true, .title = title},
                   [&](const Chart& chart, std::size_t s) { shading.paint(canvas_, chart.box(), rasters[s]); });
  }

  /// The classic bifurcation diagram: a dot for each peak of each cell, or of one cell a pixel.
  void draw_peaks(std::size_t row, const Field& field, const Label& title) {
    const std::vector<std::uint64_t>& cells = view_.x.indexes;
    const std::size_t stride = std::max<std::size_t>(1, cells.size() / canvas_.pixels(panels_.size.x));
    std::vector<std::vector<Point>> dots;
    Extent extent;
    for (Shape place : view_.slices) {
      dots.emplace_back();
      for (std::size_t at = 0; at < cells.size(); at += stride) {
        place[view_.x.axis.value()] = cells[at];
        for (const double peak : result_.read(field, {place, Shape(place.size(), 1)})) {
          extent.add(peak);
          dots.back().push_back({(static_cast<double>(at) + 0.5) / static_cast<double>(cells.size()), peak});
        }
      }
    }
    // About as wide as a cell, so that the dots of a cycle join into a line.
    const Pen pen{kInk, std::clamp(1.1 * panels_.size.x / static_cast<double>(cells.size()), 0.55, 2.6)};
    for_each_chart(row, options_.value_scale(extent, title, 0.05),
                   [&](const Chart& chart, std::size_t s) { by_place(chart).dots(dots[s], pen); });
  }

  void draw_state(std::size_t row, const std::string& state) {
    const std::vector<Raster> least = read("min_" + state);
    Census both = census_;
    const std::vector<Raster> most = read("max_" + state);
    both.add(census_);
    const Colour band = blend(kGrey, kWhite, 0.8), edge = options_.curves ? blend(kGrey, kWhite, 0.4) : kInk;
    const auto same = [](const Bin& low, const Bin& high) { return !(low.value < high.value); };
    for (std::size_t s = 0; s < least.size(); ++s)
      if (!std::equal(least[s].bins.begin(), least[s].bins.end(), most[s].bins.begin(), same))
        frame_.legend.add({Label::plain("range on the attractor"), band});
    for_each_chart(row, options_.value_scale(both.extent, options_.name(state), 0.05),
                   [&](Chart& chart, std::size_t s) {
                     draw_band(chart, least[s], most[s], band, false);
                     draw_values(chart, least[s], edge);
                     draw_values(chart, most[s], edge);
                     if (options_.curves) draw_branches(chart, *options_.curves, state, frame_.legend);
                   });
  }

  void draw_fractions() {
    std::vector<std::vector<Raster>> fractions;
    for (const std::string& field : subject_.names) fractions.push_back(read(field));
    for_each_chart(0, {.title = Label::plain("fraction of starts")}, [&](const Chart& chart, std::size_t s) {
      Raster floor = fractions.front()[s];
      for (Bin& bin : floor.bins) bin.value = 0;
      for (std::size_t f = 0; f < fractions.size(); ++f) {
        const std::string outcome = outcome_of_fraction(subject_.names[f]);
        Raster top = floor;
        for (std::size_t bin = 0; bin < top.width; ++bin) top.bins[bin].value += fractions[f][s].bins[bin].value;
        draw_band(chart, floor, top, label_colour(outcome, f), true);
        frame_.legend.add({options_.label(outcome), label_colour(outcome, f)});
        floor = std::move(top);
      }
    });
  }

  Canvas& canvas_;
  const ResultReader& result_;
  const Subject& subject_;
  const View& view_;
  const PlotOptions& options_;
  Panels panels_;
  Frame frame_;
  Census census_;  ///< of the field read last
};

}  // namespace

void mark_extreme(const Chart& chart, const ResultReader& result, const Subject& subject, const MapField& field,
                  const Raster& raster, const PlotOptions& options, Frame& frame) {
  if (options.mark == Extreme::none || raster.census.extent.empty()) return;
  const bool greatest = options.mark == Extreme::greatest;
  const Shape& place = raster.extremes.at(greatest ? 1 : 0);
  const double value = greatest ? raster.census.extent.high : raster.census.extent.low;
  std::vector<std::size_t> axes = subject.view.across;
  const auto share = [&](const Side& side) {
    axes.push_back(side.axis.value());
    const auto step = std::ranges::find(side.indexes, place[axes.back()]) - side.indexes.begin();
    return (static_cast<double>(step) + 0.5) / static_cast<double>(side.indexes.size());
  };
  const Point spot{share(subject.view.x), subject.view.y.axis ? share(subject.view.y) : chart.y().place(value)};
  const Marker marker{Glyph::diamond, kWhite, kInk, 3.2};
  Chart(chart.canvas(), chart.box(), {}, {}).mark(spot, marker);
  const Label word = Label::plain(greatest ? "greatest" : "least");
  frame.legend.add({.label = word, .marker = marker});
  frame.caption.push_back(options.field(field.field.name) + " is " + word + " at " +
                          describe(result.axes(), axes, place) + ": " + Label::number(value) + ".");
}

Figure draw_profiles(Canvas& canvas, const ResultReader& result, const Subject& subject,
                     const std::vector<Label>& titles, const PlotOptions& options) {
  return Profiles(canvas, result, subject, options).draw(titles);
}

}  // namespace regimap::plot
