#include "cli/plot/view.hpp"

#include <fmt/core.h>
#include <spdlog/spdlog.h>

#include <algorithm>
#include <numeric>

#include "engine/text/spelling.hpp"

namespace regimap::plot {
namespace {

using Indexes = std::vector<std::uint64_t>;

constexpr std::size_t kMostSlices = 100, kMostNamedSteps = 64;

/// What is left of an axis after --at.
struct Choice {
  Indexes indexes;
  bool picked = false;  ///< by single values, which make slices
};

struct Column {
  std::size_t axis = 0;
  std::vector<double> values;
  bool row_numbers = false;
};

Column find_column(const std::vector<Axis>& axes, const std::string& spelled, std::string_view option) {
  const std::string name = plain_spelling(spelled);
  std::vector<std::string> known;
  for (std::size_t a = 0; a < axes.size(); ++a) {
    const Axis& axis = axes[a];
    for (std::size_t c = 0; c < axis.names.size(); ++c)
      if (axis.names[c] == name) return {a, axis.columns[c]};
    if (axis.name == name) {
      Column rows{a, std::vector<double>(axis.size()), true};
      std::iota(rows.values.begin(), rows.values.end(), 0);
      return rows;
    }
    if (axis.paired) known.push_back(axis.name);
    known.insert(known.end(), axis.names.begin(), axis.names.end());
  }
  throw InputError(fmt::format("{}: the map has no axis {}{}", option, in_quotes(name), suggestion(name, known)));
}

double number_in(const std::string& text, const std::string& setting) {
  if (const std::optional<double> value = parse_number(text)) return *value;
  throw InputError(fmt::format("--at {}: {} is not a number", printable(setting), in_quotes(text)));
}

/// The value on the axis that is nearest to `wanted`.
double nearest(const Column& column, const Axis& axis, double wanted, const std::string& setting) {
  const std::vector<double>& values = column.values;
  const auto [low, high] = std::minmax_element(values.begin(), values.end());
  const double found = *std::min_element(
      values.begin(), values.end(), [&](double a, double b) { return std::abs(a - wanted) < std::abs(b - wanted); });
  // Four digits, as pictures print them, are enough to name a value.
  if (std::abs(found - wanted) <= 5e-4 * std::abs(found)) return found;
  if (column.row_numbers)
    throw InputError(fmt::format("--at {}: give a row number from 0 to {}, or values of {}", printable(setting), *high,
                                 printable(joined(axis.names))));
  if (wanted < *low || wanted > *high)
    throw InputError(fmt::format("--at {}: the axis runs from {:.6g} to {:.6g}", printable(setting), *low, *high));
  spdlog::log(axis.spaced ? spdlog::level::info : spdlog::level::warn, "--at {}: showing the nearest value, {:.6g}",
              printable(setting), found);
  return found;
}

/// Narrows the choices by one --at. Values given for the same name add up; those for different names must all hold.
void narrow(const std::vector<Axis>& axes, const std::string& name, const std::string& text,
            std::vector<Choice>& choices) {
  const std::string setting = name + "=" + text;
  const Column column = find_column(axes, name, "--at");
  Choice& choice = choices[column.axis];
  std::vector<std::pair<double, double>> wanted;
  for (const std::string& item : split_lists({text})) {
    if (const std::vector<std::string> ends = split_lists({item}, ':'); ends.size() == 2) {
      const double from = number_in(ends[0], setting), to = number_in(ends[1], setting);
      wanted.emplace_back(std::min(from, to), std::max(from, to));
    } else {
      const double value = nearest(column, axes[column.axis], number_in(item, setting), setting);
      wanted.emplace_back(value, value);
    }
  }
  choice.picked = choice.picked || wanted.size() > 1 || wanted.front().first == wanted.front().second;
  std::erase_if(choice.indexes, [&](std::uint64_t index) {
    const double value = column.values[index];
    return std::none_of(wanted.begin(), wanted.end(),
                        [&](auto range) { return value >= range.first && value <= range.second; });
  });
  if (choice.indexes.empty()) throw InputError(fmt::format("--at {}: no cell is left to show", printable(setting)));
}

std::vector<Choice> read_choices(const std::vector<Axis>& axes, const std::vector<std::string>& settings) {
  std::vector<Choice> choices;
  for (const Axis& axis : axes) {
    Indexes& indexes = choices.emplace_back(Choice{Indexes(axis.size())}).indexes;
    std::iota(indexes.begin(), indexes.end(), 0);
    if (!axis.paired && !turns_back(axis))
      std::stable_sort(indexes.begin(), indexes.end(),
                       [&](auto a, auto b) { return axis.columns[0][a] < axis.columns[0][b]; });
  }
  std::map<std::string, std::vector<std::string>> texts;
  for (const std::string& setting : settings) {
    const std::vector<std::string> sides = split_lists({setting}, '=');
    if (sides.size() != 2) throw InputError(fmt::format("--at {}: write AXIS=VALUE", in_quotes(setting)));
    texts[sides[0]].push_back(sides[1]);
  }
  for (const auto& [name, values] : texts) narrow(axes, name, joined(values, ","), choices);
  return choices;
}

/// The axes that were named, and else the longest, with the earlier one across.
void choose_sides(const std::vector<Axis>& axes, const std::vector<Choice>& choices, const ViewRequest& request,
                  std::size_t dimensions, View& view) {
  std::optional<std::size_t>&x = view.x.axis, &y = view.y.axis;
  if (!request.x.empty()) x = find_column(axes, request.x, "--x").axis;
  if (!request.y.empty()) y = find_column(axes, request.y, "--y").axis;
  if (x && x == y) throw InputError("--x and --y name the same axis");
  if (y && dimensions < 2) throw InputError("--y does not apply: this picture has its values on the upright axis");
  const auto longest = [&] {
    std::optional<std::size_t> best;
    for (std::size_t a = 0; a < axes.size(); ++a)
      if (a != x && a != y && !choices[a].picked &&
          choices[a].indexes.size() > (best ? choices[*best].indexes.size() : 1))
        best = a;
    return best;
  };
  if (!x) x = longest();
  if (!y && dimensions > 1) y = longest();
  if (y && (!x || (request.x.empty() && request.y.empty() && *y < *x))) std::swap(x, y);
  for (Side* side : {&view.x, &view.y}) {
    if (!side->axis) continue;
    if (choices[*side->axis].picked)
      throw InputError(fmt::format("the picture runs along {}, so --at can only give it a range, FROM:TO",
                                   in_quotes(axes[*side->axis].name)));
    side->indexes = choices[*side->axis].indexes;
  }
}

/// `count` of `indexes`, evenly spread from the first to the last; or the middle one.
Indexes spread(const Indexes& indexes, std::size_t count) {
  if (count == 1) return {indexes[(indexes.size() - 1) / 2]};
  Indexes some;
  for (std::size_t i = 0; i < count; ++i)
    some.push_back(indexes[(i * (indexes.size() - 1) + (count - 1) / 2) / (count - 1)]);
  return some;
}

void choose_slices(const std::vector<Choice>& choices, std::size_t dimensions, View& view) {
  std::vector<std::size_t> others;
  std::size_t open = 0, picked = 0;
  for (std::size_t a = 0; a < choices.size(); ++a) {
    if (a == view.x.axis || a == view.y.axis) continue;
    others.push_back(a);
    if (choices[a].indexes.size() > 1) ++(choices[a].picked ? picked : open);
  }
  view.slices = {Shape(choices.size(), 0)};
  for (const std::size_t a : others) {
    Indexes indexes = choices[a].indexes;
    if (!choices[a].picked && indexes.size() > 1) {
      const bool alone = dimensions == 2 && open + picked == 1;
      const std::size_t all_up_to = alone ? 12 : 2 + 2 * dimensions, else_only = alone ? 6 : 3;
      const std::size_t count = view.across.size() >= dimensions ? 1
                                : indexes.size() > all_up_to     ? else_only
                                                                 : all_up_to;
      if (count < indexes.size()) {
        indexes = spread(indexes, count);
        view.shortened.push_back(a);
      }
    }
    if (view.slices.size() * indexes.size() > kMostSlices)
      throw InputError(fmt::format("--at asks for more than {} panels", kMostSlices));
    (indexes.size() > 1 ? view.across : view.fixed).push_back(a);
    if (indexes.size() > 1) view.columns = indexes.size();
    std::vector<Shape> slices;
    for (const Shape& slice : view.slices)
      for (const std::uint64_t index : indexes) slices.emplace_back(slice)[a] = index;
    view.slices = std::move(slices);
  }
  if (view.across.size() == 1 && view.columns > 3)
    view.columns = view.columns == 4 ? 2 : view.columns <= 6 || view.columns == 9 ? 3 : 4;
}

Label tuple(const std::vector<Label>& items) {
  Label all;
  for (const Label& item : items) all.list(item);
  return items.size() == 1 ? all : Label::plain("(") + all + ")";
}

Scale stepped_scale(const Axis& axis, const Indexes& indexes, const Wording& wording) {
  Scale scale;
  const bool by_row = axis.names.size() > 3;
  std::vector<Label> names;
  for (const std::string& name : axis.names) names.push_back(Label::marked(wording.name(name)));
  scale.title = by_row ? Label::symbol(axis.name) + " (row)" : tuple(names);
  if (wording.labels.contains(axis.name)) scale.title = Label::marked(wording.name(axis.name));
  const std::size_t stride = indexes.size() <= kMostNamedSteps ? 1 : indexes.size() / 8;
  for (std::size_t step = 0; step < indexes.size(); step += stride) {
    std::vector<Label> values;
    for (const std::vector<double>& column : axis.columns) values.push_back(Label::number(column[indexes[step]]));
    scale.steps.push_back({(static_cast<double>(step) + 0.5) / static_cast<double>(indexes.size()),
                           by_row ? Label::plain(std::to_string(indexes[step])) : tuple(values)});
  }
  if (!axis.paired && !turns_back(axis))
    for (const std::uint64_t index : indexes) scale.step_values.push_back(axis.columns[0][index]);
  return scale;
}

}  // namespace

bool turns_back(const Axis& axis) {
  const std::vector<double>& values = axis.columns[0];
  return axis.carry && !axis.paired && !std::ranges::is_sorted(values) &&
         !std::ranges::is_sorted(values, std::greater());
}

View choose_view(const std::vector<Axis>& axes, const ViewRequest& request, std::size_t dimensions) {
  const std::vector<Choice> choices = read_choices(axes, request.at);
  View view;
  choose_sides(axes, choices, request, dimensions, view);
  choose_slices(choices, dimensions, view);
  return view;
}

Scale scale_of(const std::vector<Axis>& axes, const Side& side, const Wording& wording) {
  if (!side.axis) return {.bare = true};
  const Axis& axis = axes[*side.axis];
  const double low = axis.columns[0][side.indexes.front()], high = axis.columns[0][side.indexes.back()];
  if (!axis.spaced || !(low < high)) return stepped_scale(axis, side.indexes, wording);
  return Scale::around({low, high, low}, axis.log, Label::marked(wording.name(axis.name)),
                       0.5 / static_cast<double>(side.indexes.size() - 1));
}

Label describe(const std::vector<Axis>& axes, const std::vector<std::size_t>& which, const Shape& slice) {
  Label label;
  for (const std::size_t a : which)
    for (std::size_t c = 0; c < axes[a].names.size(); ++c)
      label.list(Label::symbol(axes[a].names[c]) + " = " + Label::number(axes[a].columns[c][slice[a]]));
  return label;
}

std::vector<std::string> split_lists(const std::vector<std::string>& lists, char separator) {
  std::vector<std::string> items;
  for (const std::string& list : lists) {
    for (std::size_t start = 0, end = 0; start <= list.size(); start = end + 1) {
      end = std::min(list.find(separator, start), list.size());
      items.push_back(plain_spelling(list.substr(start, end - start)));
    }
  }
  return items;
}

}  // namespace regimap::plot
