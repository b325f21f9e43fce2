#include <fmt/core.h>

#include "cli/command.hpp"
#include "cli/plot/diagram_plot.hpp"
#include "cli/plot/map_plot.hpp"
#include "engine/text/spelling.hpp"
#include "sweeps/diagram_file.hpp"
#include "sweeps/run/merge.hpp"

namespace regimap::cli {
namespace {

constexpr double kPointsPerCentimetre = 72 / 2.54;

struct Request {
  std::string result, output, curves, scale, range, size;
  std::optional<std::string> title;
  std::vector<std::string> fields;
  plot::ViewRequest view;
  double dpi = plot::kDefaultDpi;
};

std::pair<double, double> two_numbers(const std::string& text, char separator, std::string_view option,
                                      std::string_view form) {
  const std::vector<std::string> parts = plot::split_lists({text}, separator);
  const std::optional<double> first = parse_number(parts.front()), second = parse_number(parts.back());
  if (parts.size() != 2 || !first || !second)
    throw InputError(fmt::format("{} {}: write {}", option, in_quotes(text), form));
  return {*first, *second};
}

plot::Extent read_range(const Request& request) {
  const auto [from, to] = two_numbers(request.range, ':', "--range", "FROM:TO, such as 0:2.5");
  if (from >= to) throw InputError("--range: FROM must be less than TO");
  if (from <= 0 && request.scale == "log") throw InputError("--range: a logarithmic scale needs FROM above 0");
  return {from, to, from};
}

plot::Point read_size(const Request& request) {
  const auto [width, height] = two_numbers(request.size, 'x', "--size", "WIDTHxHEIGHT in centimetres, such as 8x6");
  if (std::min(width, height) < 1 || std::max(width, height) > 100)
    throw InputError("--size: each side must be from 1 to 100 centimetres");
  return {width * kPointsPerCentimetre, height * kPointsPerCentimetre};
}

plot::PlotOptions read_options(const Request& request) {
  plot::PlotOptions options;
  options.fields = plot::split_lists(request.fields);
  options.view = request.view;
  if (!request.scale.empty() && request.scale != "log" && request.scale != "linear")
    throw InputError(fmt::format("--scale {}: give linear or log", in_quotes(request.scale)));
  if (!request.scale.empty()) options.log = request.scale == "log";
  if (!request.range.empty()) options.range = read_range(request);
  if (!request.size.empty()) options.size = read_size(request);
  if (!(request.dpi >= 30 && request.dpi <= 2400)) throw InputError("--dpi must be from 30 to 2400");
  return options;
}

int draw(const Request& request) {
  plot::PlotOptions options = read_options(request);
  plot::check_picture_path(request.output);
  const ResultReader result = open_even_if_unfinished(request.result);
  options.title = request.title.value_or(result.text("", "title").value_or(""));
  plot::Canvas canvas(request.dpi);
  if (result.kind() == "map") {
    if (!request.curves.empty()) options.curves = read_diagram(request.curves);
    plot::draw_map(canvas, result, options);
  } else {
    if (!(request.view.at.empty() && request.view.x.empty() && request.view.y.empty() && request.curves.empty()))
      throw InputError({request.result}, "is a continuation; --at, --x, --y and --curves apply to maps");
    plot::draw_diagram(canvas, read_diagram(request.result), options);
  }
  canvas.save(request.output);
  return kDone;
}

Action declare(Arguments& arguments) {
  const auto request = std::make_shared<Request>();
  arguments.required("RESULT", request->result, "A file written by run, merge or continue");
  arguments.required("-o,--output", request->output, "The picture: a .png, .svg or .pdf file");
  arguments.optional("--field", request->fields, "A field to draw, or a state for an orbit diagram (default: outcome)");
  arguments.optional("--at", request->view.at, "AXIS=VALUE for a slice, AXIS=V1,V2 for several, AXIS=FROM:TO to zoom");
  arguments.optional("--x", request->view.x, "The axis that runs across (default: one of the two longest)");
  arguments.optional("--y", request->view.y, "The axis that runs up");
  arguments.optional("--curves", request->curves, "A result of continue to lay over the map");
  arguments.optional("--scale", request->scale, "linear or log, for the field's values (default: chosen from them)");
  arguments.optional("--range", request->range, "FROM:TO, the ends of the colour bar or of the upright axis");
  arguments.optional("--title", request->title, "Replaces the sweep's title; \"\" for none");
  arguments.optional("--size", request->size, "WIDTHxHEIGHT of one panel, in centimetres");
  arguments.optional("--dpi", request->dpi, "Pixels an inch (default: 300)");
  return [request] { return draw(*request); };
}

const bool kAdded = add_command({"plot", "Draw a result as a PNG, SVG or PDF picture",
                                 "regimap plot refuge.h5 -o prey.png --field mean_x --at lambda=0.1:4", 30, declare});

}  // namespace
}  // namespace regimap::cli
