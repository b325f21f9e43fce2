#include <fmt/core.h>

#include "cli/command.hpp"
#include "cli/figure_request.hpp"
#include "cli/plot/diagram_plot.hpp"
#include "cli/plot/map_plot.hpp"
#include "engine/text/spelling.hpp"
#include "sweeps/diagram_file.hpp"
#include "sweeps/run/merge.hpp"

namespace regimap::cli {
namespace {

struct Request {
  std::string result, output, curves, scale, range, mark;
  std::vector<std::string> fields, only;
  plot::ViewRequest view;
  FigureRequest figure;
};

plot::Extent read_range(const Request& request) {
  const auto [from, to] = two_numbers(request.range, ':', "--range", "FROM:TO, such as 0:2.5");
  if (from >= to) throw InputError("--range: FROM must be less than TO");
  if (from <= 0 && request.scale == "log") throw InputError("--range: a logarithmic scale needs FROM above 0");
  return {from, to, from};
}

std::vector<Outcome> read_outcomes(const std::vector<std::string>& lists) {
  const std::vector<std::string> known(kOutcomeNames.begin(), kOutcomeNames.end());
  std::vector<Outcome> outcomes;
  for (const std::string& name : plot::split_lists(lists)) {
    const auto found = std::ranges::find(known, folded(name));
    if (found == known.end()) throw InputError("--only: unknown outcome " + in_quotes(name) + suggestion(name, known));
    outcomes.push_back(static_cast<Outcome>(found - known.begin()));
  }
  return outcomes;
}

plot::PlotOptions read_options(const Request& request) {
  plot::PlotOptions options;
  options.fields = plot::split_lists(request.fields);
  options.view = request.view;
  if (!request.scale.empty() && request.scale != "log" && request.scale != "linear")
    throw InputError(fmt::format("--scale {}: give linear or log", in_quotes(request.scale)));
  if (!request.scale.empty()) options.log = request.scale == "log";
  if (!request.range.empty()) options.range = read_range(request);
  options.only = read_outcomes(request.only);
  if (!request.mark.empty() && request.mark != "min" && request.mark != "max")
    throw InputError(fmt::format("--mark {}: give min or max", in_quotes(request.mark)));
  if (!request.mark.empty()) options.mark = request.mark == "min" ? plot::Extreme::least : plot::Extreme::greatest;
  return options;
}

/// The [labels] of the sweep and the model, whose texts the result holds.
std::map<std::string, std::string> stored_labels(const ResultReader& result) {
  const SweepSource source = result.source();
  std::map<std::string, std::string> labels;
  for (const Entry& document :
       {parse_document(source.model_text, source.model_file), parse_document(source.text, source.file)})
    if (const Entry* table = Section::find_key(document, "labels"))
      for (const Entry& entry : table->table()) labels[entry.key] = entry.label();
  return labels;
}

int draw(const Request& request) {
  plot::PlotOptions options = read_options(request);
  plot::check_picture_path(request.output);
  const ResultReader result = open_even_if_unfinished(request.result);
  options.title = result.text("", "title").value_or("");
  options.wording.labels = stored_labels(result);
  request.figure.apply(options);
  const bool map = result.kind() == "map";
  if (!map && !(request.view.at.empty() && request.view.x.empty() && request.view.y.empty() && request.curves.empty() &&
                request.only.empty() && request.mark.empty()))
    throw InputError({request.result}, "is a continuation; --at, --x, --y, --only, --mark and --curves apply to maps");
  if (!request.curves.empty()) options.curves = read_diagram(request.curves);
  const plot::Subject subject = map ? plot::choose_subject(result, options) : plot::Subject();
  const Diagram diagram = map ? Diagram() : read_diagram(request.result);
  plot::save_figure(request.output, options, [&](plot::Canvas& canvas, std::optional<plot::Point> size) {
    plot::PlotOptions sized = options;
    sized.size = size;
    map ? plot::draw_map(canvas, result, subject, sized) : plot::draw_diagram(canvas, diagram, sized);
  });
  return kDone;
}

Action declare(Arguments& arguments) {
  const auto request = std::make_shared<Request>();
  arguments.required("RESULT", request->result, "A file written by run, merge or continue");
  arguments.required("-o,--output", request->output, "The picture: a .png, .svg or .pdf file");
  arguments.optional("--field", request->fields,
                     "A field, community, basin, or a state for an orbit diagram (default: outcome)");
  arguments.optional("--at", request->view.at, "AXIS=VALUE for a slice, AXIS=V1,V2 for several, AXIS=FROM:TO to zoom");
  arguments.optional("--x", request->view.x, "The axis that runs across (default: one of the two longest)");
  arguments.optional("--y", request->view.y, "The axis that runs up");
  arguments.optional("--curves", request->curves, "A result of continue to lay over the map");
  arguments.optional("--scale", request->scale, "linear or log, for the field's values (default: chosen from them)");
  arguments.optional("--range", request->range, "FROM:TO, the ends of the colour bar or of the upright axis");
  arguments.optional("--only", request->only, "Show the field's values only in cells with these outcomes");
  arguments.optional("--mark", request->mark, "min or max: point out the cell with that value of the field");
  request->figure.declare(arguments);
  return [request] { return draw(*request); };
}

const bool kAdded = add_command({"plot", "Draw a result as a PNG, SVG or PDF picture",
                                 "regimap plot refuge.h5 -o prey.png --field mean_x --at lambda=0.1:4", 30, declare});

}  // namespace
}  // namespace regimap::cli
