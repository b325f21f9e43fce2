#include "cli/plot/map_plot.hpp"

#include <fmt/core.h>
#include <spdlog/spdlog.h>

#include "cli/plot/diagram_plot.hpp"
#include "cli/plot/loop_plot.hpp"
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
    if (const Field* field = result.find_field("fraction_" + std::string(outcome));
        field != nullptr && field->long_name != field->name)
      fractions.push_back(field->name);
  return fractions;
}

Subject named_subject(const ResultReader& result, const std::vector<std::string>& names) {
  const std::vector<std::string> states = states_of(result), fractions = fractions_of(result);
  if (names == std::vector<std::string>{"fractions"} && !fractions.empty())
    return {Subject::Kind::fractions, fractions, {}};
  std::size_t fields = 0;
  for (const std::string& name : names) {
    const bool state = std::count(states.begin(), states.end(), name) > 0;
    const bool field = result.find_field(name) != nullptr || (!state && (name == "community" || name == "basin"));
    fields += field ? 1 : 0;
    if (field || state) continue;
    std::vector<std::string> known = names_after(result, "", true);
    known.insert(known.end(), states.begin(), states.end());
    known.insert(known.end(), {"community", "basin"});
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
  std::vector<std::string> peaks;
  for (const Field& field : result.fields())
    if (field.depth > 0) peaks.push_back(field.name);
  if (view.x.axis && !view.y.axis && !peaks.empty()) return named_subject(result, peaks);
  if (view.x.axis && !view.y.axis && !states.empty()) return named_subject(result, states);
  if (result.fields().empty()) throw InputError({result.path()}, "has no fields to draw");
  return named_subject(result, {result.find_field("outcome") != nullptr ? "outcome" : result.fields().front().name});
}

Label value_title(const ResultReader& result, const std::string& field, const PlotOptions& options) {
  if (options.wording.labels.contains(field)) return options.field(field);
  const Field* stored = result.find_field(field);
  if (stored == nullptr && field == "community") return Label::plain("survivors");
  if (stored == nullptr && field == "basin") return Label::plain("attractor reached");
  const std::optional<Threshold> threshold = field == "threshold" ? result.sweep().threshold : std::nullopt;
  if (!threshold) return options.field(field);
  return Label::plain(threshold->range.from < threshold->range.to ? "least " : "greatest ") +
         options.name(threshold->range.name) + ": " +
         (threshold->when ? Label::plain(threshold->goal()) : options.label(name(threshold->outcome)));
}

/// Says what `preserved` means, and what the picture leaves out, undecided cells above all.
void write_caption(const ResultReader& result, const View& view, const PlotOptions& options, Figure& figure) {
  std::vector<Label>& caption = figure.frame.caption;
  std::optional<Sweep> sweep;
  for (const Outcome outcome : {Outcome::preserved, Outcome::recovered}) {
    const auto shown = [&](Outcome any) {
      return figure.has_outcomes ? figure.census.count(any) > 0 : std::ranges::count(options.only, any) > 0;
    };
    // The meaning of `recovered` is given in terms of `preserved`.
    if (!shown(outcome) && !shown(Outcome::recovered)) continue;
    if (!sweep) sweep = result.sweep();
    caption.push_back(options.label(name(outcome)) + ": " +
                      Label::marked(meaning_of(outcome, *sweep, options.wording)) + ".");
  }
  Label slice = describe(result.axes(), view.fixed, view.slices.front());
  for (const std::size_t axis : view.shortened)
    slice.list(
        Label::symbol(result.axes()[axis].name) + fmt::format(" has {} values in all", result.axes()[axis].size()),
        ";  ");
  caption.push_back(slice);
  for (const Outcome outcome : {Outcome::undecided, Outcome::failed}) {
    const std::uint64_t all = result.outcome_counts().at(static_cast<std::size_t>(outcome));
    if (all <= figure.census.count(outcome) || (outcome == Outcome::undecided && !result.classified())) continue;
    const std::uint64_t unseen = all - figure.census.count(outcome);
    figure.frame.warning.list(
        Label::plain(fmt::format("{} {} cell{} not shown", unseen, name(outcome), unseen == 1 ? "" : "s")), ";  ");
  }
}

/// The colour bar, if there is one; the legend then goes under it.
void draw_key(Canvas& canvas, const Shading& shading, const Label& title, LegendPlace place, Frame& frame) {
  if (shading.categorical() || shading.census().extent.empty()) {
    frame.legend.heading = title;
    return;
  }
  const bool shares_side = place == LegendPlace::right && !frame.legend.empty();
  const double room = frame.panels.height - (shares_side ? frame.legend.height() + 12 : 0);
  const Box bar{frame.panels.right() + 12, frame.panels.top, 10,
                std::clamp(room, std::min(70.0, frame.panels.height), 260.0)};
  shading.draw_bar(canvas, bar, title);
  frame.legend_top = bar.bottom() + 14;
}

/// The number of peaks in each cell.
MapField peak_count(const MapField& peaks) {
  const auto read = [peaks](const Block& block) {
    const std::vector<double> values = peaks.read(block);
    std::vector<double> counts(block.size(), kNaN);
    for (std::size_t at = 0; at < values.size(); ++at)
      if (!std::isnan(values[at])) counts[at / peaks.field.depth] = static_cast<double>(at % peaks.field.depth + 1);
    return counts;
  };
  return {{peaks.field.name, FieldType::float64}, read};
}

/// The edges of tiles are computed too, but only so that tiles can be shared out. Their cells are shown as the next
/// ones inwards are.
MapField without_tile_edges(const ResultReader& result, const MapField& computed) {
  const auto read = [&layout = result.layout(), computed](const Block& block) {
    const Shape shape = layout.shape();
    Block wider = block;
    for (std::size_t axis = 0; axis < shape.size(); ++axis) {
      wider.origin[axis] -= std::min<std::uint64_t>(block.origin[axis], 1);
      wider.extent[axis] = std::min(block.origin[axis] + block.extent[axis] + 1, shape[axis]) - wider.origin[axis];
    }
    const std::vector<double> around = computed.read(wider);
    std::vector<std::uint64_t> sources{0}, longer;
    for (std::size_t axis = 0; axis < shape.size(); ++axis, sources.swap(longer)) {
      const bool refined = layout.axes[axis].spaced && shape[axis] > 2;
      longer.clear();
      for (const std::uint64_t source : sources) {
        for (std::uint64_t at = block.origin[axis]; at < block.origin[axis] + block.extent[axis]; ++at) {
          const std::uint64_t inner = at + 1 == shape[axis] ? at - 1 : at % layout.tile[axis] == 0 ? at + 1 : at;
          longer.push_back(source * wider.extent[axis] + (refined ? inner : at) - wider.origin[axis]);
        }
      }
    }
    std::vector<double> values(sources.size());
    std::ranges::transform(sources, values.begin(), [&](std::uint64_t source) { return around[source]; });
    return values;
  };
  return {computed.field, read};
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
  std::vector<MapField> shown;
  for (const MapField& field : subject.fields)
    shown.push_back(field.field.depth > 0               ? peak_count(field)
                    : is_field(field.field, "computed") ? without_tile_edges(result, field)
                                                        : field);
  const bool outcomes = is_field(shown.front().field, "outcome");
  std::vector<Raster> rasters;
  Figure figure{{panels.whole(), count > 1 || fractions ? 22.0 : 8.0}, {}, outcomes};
  for (const Shape& slice : view.slices) {
    for (const MapField& field : shown)
      rasters.push_back(read_raster(result, field, view, slice, canvas.pixels(panels.size.x),
                                    canvas.pixels(panels.size.y), options.only));
    figure.census.add(rasters.back().census);
  }
  const Shading shading(shown.front(), rasters, options);
  Legend& legend = figure.frame.legend;
  shading.explain(legend);
  for (std::size_t p = 0; p < count; ++p) {
    Chart chart(canvas, panels[p], scale_of(result.axes(), view.x, options.wording),
                scale_of(result.axes(), view.y, options.wording));
    shading.paint(canvas, chart.box(), rasters[p]);
    chart.frame(panels.ends_column(p), panels.starts_row(p));
    Label heading = describe(result.axes(), view.across, view.slices[p / fields.size()]);
    if (fractions) heading.list(options.label(outcome_of_fraction(fields[p % fields.size()])), ": ");
    chart.heading(heading);
    if (options.curves) draw_curves(chart, *options.curves, result.axes()[*view.x.axis].name, true, legend);
    if (view.x.axis) mark_extreme(chart, result, subject, shown[p % fields.size()], rasters[p], options, figure.frame);
  }
  Label title = fractions ? Label::plain("fraction of starts") : value_title(result, fields.front(), options);
  if (subject.fields.front().field.depth > 0) title = Label::plain("number of ") + title;
  if (is_field(shown.front().field, "computed"))
    figure.frame.caption.push_back(Label::plain("The edges of tiles, which are computed too, are left out."));
  draw_key(canvas, shading, outcomes && !options.wording.labels.contains("outcome") ? Label() : title, options.legend,
           figure.frame);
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
      return read_raster(result, stored_field(result, *result.find_field(field)), subject.view, slice, 1, 1)
                 .census.extent.high > 0;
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
  if (!options.only.empty() && result.find_field("outcome") == nullptr)
    throw InputError({result.path()}, "--only needs the field 'outcome'");
  if (subject.kind == Subject::Kind::fractions) keep_seen_fractions(result, subject);
  // If every start has the same outcome, the fractions say nothing.
  const bool one_outcome = subject.kind == Subject::Kind::fractions && subject.names.size() == 1;
  if (one_outcome && options.fields.empty() && result.find_field("attractor_count") != nullptr)
    subject = {Subject::Kind::fields, {"attractor_count"}, subject.view};
  if (subject.kind != Subject::Kind::states)
    for (const std::string& name : subject.names)
      subject.fields.push_back(find_map_field(result, name, options.wording).value());
  if (options.mark != Extreme::none && (subject.fields.empty() || !subject.fields[0].field.labels.empty()))
    throw InputError("--mark needs a --field of numbers");
  if (options.curves) check_curves(result, subject, *options.curves);
  const OutcomeCounts counts = result.outcome_counts();
  const std::uint64_t cells = cell_count(result.layout().shape());
  if (options.fields.empty() && subject.names.front() == "outcome" && cells > 1 &&
      std::ranges::count(counts, cells) == 1)
    spdlog::info("every cell has the same outcome; --field draws another field, and `regimap info` lists them");
  return subject;
}

void draw_map(Canvas& canvas, const ResultReader& result, const Subject& subject, const PlotOptions& options) {
  std::vector<Label> titles;
  for (const std::string& name : subject.names) titles.push_back(value_title(result, name, options));
  const bool lines = subject.view.x.axis && !subject.view.y.axis;
  const bool loops = lines && turns_back(result.axes()[*subject.view.x.axis]) &&
                     std::ranges::all_of(subject.fields, [](const MapField& one) { return one.field.labels.empty(); });
  Figure figure = loops   ? draw_loops(canvas, result, subject, options)
                  : lines ? draw_profiles(canvas, result, subject, titles, options)
                          : draw_cells(canvas, result, subject, options);
  write_caption(result, subject.view, options, figure);
  finish_figure(canvas, figure.frame, options);
}

}  // namespace regimap::plot
