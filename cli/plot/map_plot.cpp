#include "cli/plot/map_plot.hpp"

#include <fmt/core.h>
#include <spdlog/spdlog.h>

#include "cli/plot/diagram_plot.hpp"
#include "cli/plot/profile_plot.hpp"
#include "cli/plot/shading.hpp"
#include "engine/text/spelling.hpp"

namespace regimap::plot {
namespace {

constexpr std::size_t kMostStates = 4;  // in a picture that does not name them

/// The fields that start with `prefix`, whole or without it.
std::vector<std::string> names_after(const ResultReader& result, std::string_view prefix, bool whole) {
  std::vector<std::string> names;
  for (const Field& field : result.fields())
    if (field.name.starts_with(prefix)) names.push_back(field.name.substr(whole ? 0 : prefix.size()));
  return names;
}

std::vector<std::string> states_of(const ResultReader& result) {
  std::vector<std::string> states = names_after(result, "max_", false);
  std::erase_if(states, [&](const std::string& state) { return result.find_field("min_" + state) == nullptr; });
  return states;
}

std::vector<std::string> fractions_of(const ResultReader& result) {
  std::vector<std::string> fractions;
  for (const std::string_view outcome : kOutcomeNames)
    if (const Field* field = result.find_field("fraction_" + std::string(outcome))) fractions.push_back(field->name);
  return fractions;
}

Subject named_subject(const ResultReader& result, const std::vector<std::string>& names) {
  const std::vector<std::string> states = states_of(result), fractions = fractions_of(result);
  if (names == std::vector<std::string>{"fractions"} && !fractions.empty())
    return {Subject::Kind::fractions, fractions, {}};
  std::size_t fields = 0;
  for (const std::string& name : names) {
    const bool is_field = result.find_field(name) != nullptr;
    fields += is_field ? 1 : 0;
    if (is_field || std::count(states.begin(), states.end(), name) > 0) continue;
    std::vector<std::string> known = names_after(result, "", true);
    known.insert(known.end(), states.begin(), states.end());
    throw InputError({result.path()}, fmt::format("has no field {}{}", in_quotes(name), suggestion(name, known)));
  }
  if (fields != 0 && fields != names.size()) throw InputError("--field takes fields or states, but not both at once");
  return {fields > 0 ? Subject::Kind::fields : Subject::Kind::states, names, {}};
}

Subject usual_subject(const ResultReader& result, const View& view) {
  if (result.find_field("threshold") != nullptr) return named_subject(result, {"threshold"});
  if (!fractions_of(result).empty()) return named_subject(result, {"fractions"});
  std::vector<std::string> states = states_of(result);
  states.resize(std::min(states.size(), kMostStates));
  if (view.x.axis && !view.y.axis && !states.empty()) return named_subject(result, states);
  if (result.fields().empty()) throw InputError({result.path()}, "has no fields to draw");
  return named_subject(result, {result.find_field("outcome") != nullptr ? "outcome" : result.fields().front().name});
}

Label value_title(const ResultReader& result, const std::string& field) {
  const std::optional<Threshold> threshold =
      field == "threshold" ? parse_sweep(result.source()).threshold : std::nullopt;
  if (!threshold) return Label::field(field);
  return Label::plain(threshold->range.from < threshold->range.to ? "least " : "greatest ") +
         Label::symbol(threshold->range.name) + ": " + Label::words(name(threshold->outcome));
}

/// Says what the picture leaves out, undecided cells above all.
void draw_caption(Canvas& canvas, Point at, const ResultReader& result, const View& view, const Census& shown) {
  Label caption = describe(result.axes(), view.fixed, view.slices.front());
  for (const std::size_t axis : view.shortened)
    caption.list(
        Label::symbol(result.axes()[axis].name) + fmt::format(" has {} values in all", result.axes()[axis].size()),
        ";  ");
  for (const Outcome outcome : {Outcome::undecided, Outcome::failed}) {
    const std::uint64_t all = result.outcome_counts().at(static_cast<std::size_t>(outcome));
    if (all <= shown.count(outcome)) continue;
    const std::uint64_t unseen = all - shown.count(outcome);
    caption.list(Label::plain(fmt::format("{} {} cell{} not shown", unseen, name(outcome), unseen == 1 ? "" : "s")),
                 ";  ");
  }
  canvas.text(at, caption, {{0, 0}, kSmallFont, kGrey});
}

/// The colour bar, if there is one, and under it the legend.
void draw_key(Canvas& canvas, const Box& panels, const Shading& shading, const Legend& legend, const Label& title) {
  const double left = panels.right() + 12;
  if (shading.categorical() || shading.census().extent.empty()) {
    canvas.text({left, panels.top + 5}, title);
    legend.draw(canvas, {left, panels.top + (title.empty() ? 0 : 15)});
    return;
  }
  const double room = panels.height - (legend.empty() ? 0 : legend.height() + 12);
  const Box bar{left, panels.top, 10, std::clamp(room, 70.0, 260.0)};
  shading.draw_bar(canvas, bar, title);
  legend.draw(canvas, {left, bar.bottom() + 14});
}

Panels arrange(std::size_t count, std::size_t columns, const View& view, const PlotOptions& options) {
  const double width = count == 1 ? 280 : columns <= 2 ? 180 : columns == 3 ? 140 : 115;
  const Point usual = view.x.axis ? Point{width, 0.9 * width} : Point{80, 80};
  return {count, columns, options.size.value_or(usual), {14, 24}};
}

Figure draw_cells(Canvas& canvas, const ResultReader& result, const Subject& subject, PlotOptions options) {
  const View& view = subject.view;
  const bool fractions = subject.kind == Subject::Kind::fractions;
  const std::vector<std::string>& fields = subject.names;
  if (fields.size() > 1 && !fractions) throw InputError("a map over two axes shows one --field at a time");
  if (fractions && !options.range && options.log != true) options.range = Extent{0, 1, 1};
  const std::size_t count = view.slices.size() * fields.size();
  const Panels panels = arrange(count,
                                fields.size() == 1 ? view.columns
                                : count == 4       ? 2
                                                   : fields.size(),
                                view, options);
  canvas.check_room(panels.whole());
  std::vector<Raster> rasters;
  Figure figure{panels.whole(), count > 1 ? 22.0 : 8.0, {}};
  for (const Shape& slice : view.slices) {
    for (const std::string& field : fields)
      rasters.push_back(read_raster(result, *result.find_field(field), view, slice, canvas.pixels(panels.size.x),
                                    canvas.pixels(panels.size.y)));
    figure.census.add(rasters.back().census);
  }
  const Shading shading(*result.find_field(fields.front()), rasters, options);
  Legend legend;
  shading.explain(legend);
  for (std::size_t p = 0; p < count; ++p) {
    Chart chart(canvas, panels[p], scale_of(result.axes(), view.x), scale_of(result.axes(), view.y));
    shading.paint(canvas, chart.box(), rasters[p]);
    chart.frame(panels.ends_column(p), panels.starts_row(p));
    Label heading = describe(result.axes(), view.across, view.slices[p / fields.size()]);
    if (fractions) heading.list(Label::words(outcome_of_fraction(fields[p % fields.size()])), ": ");
    chart.heading(heading);
    if (options.curves) draw_curves(chart, *options.curves, result.axes()[*view.x.axis].name, true, legend);
  }
  const Label title = fractions ? Label::plain("fraction of starts") : value_title(result, fields.front());
  draw_key(canvas, figure.panels, shading, legend, fields.front() == "outcome" ? Label() : title);
  if (fractions) figure.headroom = 22;
  return figure;
}

void check_curves(const ResultReader& result, const Subject& subject, const Diagram& diagram) {
  std::vector<std::string> shown, followed;
  for (const Side* side : {&subject.view.x, &subject.view.y})
    if (side->axis) shown.push_back(result.axes()[*side->axis].name);
  for (const FreeParameter& parameter : diagram.parameters) followed.push_back(parameter.name);
  if (shown.size() == 1) followed.resize(1);
  if (!std::is_permutation(shown.begin(), shown.end(), followed.begin(), followed.end()))
    throw InputError(fmt::format(
        "--curves: the continuation varies {}, but the picture runs along {}; they must be the same",
        printable(joined(followed, " and ")), shown.empty() ? "no axis" : printable(joined(shown, " and "))));
  if (subject.view.slices.size() > 1)
    throw InputError("--curves: a continuation belongs to one slice; choose it with --at");
  if (shown.size() == 1 && subject.kind != Subject::Kind::states)
    throw InputError("--curves: along one axis, branches are laid over states; name them with --field");
}

/// Drops the outcomes that no start in the picture has.
void keep_seen_fractions(const ResultReader& result, Subject& subject) {
  std::vector<std::string> seen = subject.names;
  std::erase_if(seen, [&](const std::string& field) {
    return std::none_of(subject.view.slices.begin(), subject.view.slices.end(), [&](const Shape& slice) {
      return read_raster(result, *result.find_field(field), subject.view, slice, 1, 1).census.extent.high > 0;
    });
  });
  seen.empty() ? subject.names.resize(1) : subject.names.swap(seen);
}

}  // namespace

Subject choose_subject(const ResultReader& result, const PlotOptions& options) {
  Subject subject;
  if (!options.fields.empty()) subject = named_subject(result, options.fields);
  View view = choose_view(result.axes(), options.view, subject.kind == Subject::Kind::states ? 1 : 2);
  if (options.fields.empty()) subject = usual_subject(result, view);
  subject.view = std::move(view);
  if (subject.kind == Subject::Kind::states && !subject.view.x.axis)
    throw InputError({result.path()}, "an orbit diagram needs an axis to run along");
  if (subject.kind == Subject::Kind::fractions) keep_seen_fractions(result, subject);
  // If every start has the same outcome, the fractions say nothing.
  const bool one_outcome = subject.kind == Subject::Kind::fractions && subject.names.size() == 1;
  if (one_outcome && options.fields.empty() && result.find_field("attractor_count") != nullptr)
    return {Subject::Kind::fields, {"attractor_count"}, subject.view};
  return subject;
}

void draw_map(Canvas& canvas, const ResultReader& result, const PlotOptions& options) {
  const Subject subject = choose_subject(result, options);
  if (options.curves) check_curves(result, subject, *options.curves);
  std::vector<Label> titles;
  for (const std::string& name : subject.names) titles.push_back(value_title(result, name));
  const bool lines = subject.view.x.axis && !subject.view.y.axis;
  const Figure figure =
      lines ? draw_profiles(canvas, result, subject, titles, options) : draw_cells(canvas, result, subject, options);
  const OutcomeCounts& counts = figure.census.outcomes;
  if (options.fields.empty() && subject.names.front() == "outcome" && figure.census.cells > 1 &&
      std::count(counts.begin(), counts.end(), figure.census.cells) == 1)
    spdlog::info("every cell has the same outcome; --field draws another field, and `regimap info` lists them");
  draw_title(canvas, figure.panels, options.title, figure.headroom);
  draw_caption(canvas, {figure.panels.left, figure.panels.bottom() + 36}, result, subject.view, figure.census);
}

}  // namespace regimap::plot
