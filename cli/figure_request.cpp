#include "cli/figure_request.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "cli/plot/view.hpp"
#include "engine/text/spelling.hpp"

namespace regimap::cli {
namespace {

constexpr double kPointsPerCentimetre = 72 / 2.54;

plot::Point read_size(const std::string& text, std::string_view option) {
  const auto [width, height] = two_numbers(text, 'x', option, "WIDTHxHEIGHT in centimetres, such as 8x6");
  if (std::min(width, height) < 1 || std::max(width, height) > 100)
    throw InputError(fmt::format("{}: each side must be from 1 to 100 centimetres", option));
  return {width * kPointsPerCentimetre, height * kPointsPerCentimetre};
}

plot::LegendPlace read_place(const std::string& text) {
  const std::vector<std::string> places{"right",     "below",       "none",        "top-left",
                                        "top-right", "bottom-left", "bottom-right"};
  const auto found = std::ranges::find(places, folded(text), folded);
  if (found == places.end())
    throw InputError(fmt::format("--legend {}: give one of {}", in_quotes(text), joined(places)));
  return static_cast<plot::LegendPlace>(found - places.begin());
}

}  // namespace

std::pair<double, double> two_numbers(const std::string& text, char separator, std::string_view option,
                                      std::string_view form) {
  const std::vector<std::string> parts = plot::split_lists({text}, separator);
  const std::optional<double> first = parse_number(parts.front()), second = parse_number(parts.back());
  if (parts.size() != 2 || !first || !second)
    throw InputError(fmt::format("{} {}: write {}", option, in_quotes(text), form));
  return {*first, *second};
}

void FigureRequest::declare(Arguments& arguments) {
  arguments.optional("--title", title, "Replaces the title; \"\" for none");
  arguments.optional("--caption", caption, "Replaces the notes under the picture; \"\" for none");
  arguments.optional("--legend", legend, "right (the default), below, none, or a corner such as top-left");
  arguments.optional("--label", labels, "NAME=TEXT: the words for an axis, a state, a field or an outcome");
  arguments.optional("--labels", labels_file, "A sweep or model file whose [labels] to use");
  arguments.optional("--size", size, "WIDTHxHEIGHT of one panel, in centimetres");
  arguments.optional("--page", page, "WIDTHxHEIGHT of the whole picture, exactly, in centimetres");
  arguments.optional("--dpi", dpi, "Pixels an inch (default: 300)");
}

void FigureRequest::apply(plot::FigureOptions& options) const {
  if (title) options.title = *title;
  options.caption = caption;
  options.legend = read_place(legend);
  if (labels_file)
    for (const auto& [name, text] : load_sweep(*labels_file).model.labels) options.wording.labels[name] = text;
  for (const std::string& label : labels) {
    const std::size_t equals = label.find('=');
    if (equals == std::string::npos) throw InputError(fmt::format("--label {}: write NAME=TEXT", in_quotes(label)));
    options.wording.labels[plain_spelling(label.substr(0, equals))] = label.substr(equals + 1);
  }
  if (!size.empty()) options.size = read_size(size, "--size");
  if (!page.empty()) options.page = read_size(page, "--page");
  if (!(dpi >= 30 && dpi <= 2400)) throw InputError("--dpi must be from 30 to 2400");
  options.dpi = dpi;
}

}  // namespace regimap::cli
