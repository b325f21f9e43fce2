#include "sweeps/sweep_axes.hpp"

#include <fmt/core.h>
#include <spdlog/spdlog.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <limits>

#include "engine/text/spelling.hpp"
#include "engine/text/table.hpp"

namespace regimap {
namespace {

/// The power of ten that makes whole numbers of both ends, if sums of `intervals` of them then stay exact; else 0.
double decimal_scale(double from, double to, double intervals) {
  double scale = 1;
  while (std::max({std::abs(from), std::abs(to), 1.0}) * scale * intervals < 0x1p53) {
    if (std::round(from * scale) / scale == from && std::round(to * scale) / scale == to) return scale;
    scale *= 10;
  }
  return 0;
}

/// The decimal of at most ten digits that `value` is, but for the rounding of numbers the size of `scale`; else
/// `value`.
double snapped(double value, double scale) {
  const double slack = 2 * std::numeric_limits<double>::epsilon() * scale;
  if (std::abs(value) <= slack) return 0;
  std::array<char, 32> digits{};
  const char* end =
      std::to_chars(digits.data(), digits.data() + digits.size(), value, std::chars_format::scientific, 9).ptr;
  double decimal = value;
  std::from_chars(digits.data(), end, decimal);
  return std::abs(decimal - value) <= slack ? decimal : value;
}

void read_range(const Section& section, const Entry& table, Axis& axis) {
  const double from = constant(section.require("from")), to = constant(section.require("to"));
  const Entry& count_entry = section.require("count");
  if (constant(count_entry) == 0) count_entry.fail("the axis " + in_quotes(axis.name) + " is empty: its 'count' is 0");
  const auto count = static_cast<std::size_t>(whole_number(count_entry, 1, kMaxAxisValues));
  if (axis.log && std::min(from, to) <= 0)
    table.fail("the logarithmic axis " + in_quotes(axis.name) + " needs 'from' and 'to' above 0");
  if ((count == 1) != (from == to)) {
    spdlog::warn("{}:{}: the axis '{}' has the one value {}", *table.file, table.line, axis.name, from);
  }
  axis.spaced = true;
  axis.columns = {spaced_values(from, to, count, axis.log)};
}

void read_values(const Entry& values, Axis& axis) {
  if (values.list().empty()) values.fail("the axis " + in_quotes(axis.name) + " is empty: it has no values");
  axis.columns.resize(axis.names.size());
  for (const Entry& row : values.list()) {
    if (row.list().size() != axis.names.size()) {
      row.fail(axis.paired ? fmt::format("each row of 'values' needs {} numbers, for {}, but this one has {}",
                                         axis.names.size(), joined(axis.names), row.list().size())
                           : "rows of values that move together need 'names'");
    }
    for (std::size_t at = 0; at < axis.names.size(); ++at) axis.columns[at].push_back(constant(row.list()[at]));
  }
}

void refuse_with(const Section& section, std::string_view key, std::initializer_list<std::string_view> others) {
  for (const std::string_view other : others)
    if (section.find(key) != nullptr && section.find(other) != nullptr)
      section.find(other)->fail(fmt::format("an axis has '{}' or '{}', not both", key, other));
}

std::string name_after(const std::vector<std::string>& columns) {
  std::string name = joined(columns, "_");
  if (name.size() > kMaxNameLength) name = "row";
  return name;
}

void check_cells(double cells, const Entry& table) {
  if (cells > static_cast<double>(kMaxCells))
    table.fail(fmt::format("with this axis the sweep has {:g} cells, more than the limit of {:g}", cells,
                           static_cast<double>(kMaxCells)));
}

void read_carry(const Section& section, Axis& axis) {
  const Entry *carry = section.find("carry"), *back = section.find("back");
  axis.carry = carry != nullptr && carry->boolean();
  if (back == nullptr || !back->boolean()) return;
  if (!axis.carry) back->fail("'back' needs carry = true; without it the way back would repeat the way out");
  for (std::vector<double>& column : axis.columns) {
    const std::vector<double> out = column;
    column.insert(column.end(), out.rbegin() + 1, out.rend());
  }
  axis.spaced = false;
}

Axis read_axis(const Entry& table, const TableSource& tables) {
  const Section section(table, "[[axis]]",
                        {"name", "from", "to", "count", "scale", "values", "names", "file", "carry", "back"});
  for (const char* key : {"values", "names", "file"}) refuse_with(section, key, {"from", "to", "count"});
  refuse_with(section, "file", {"values"});

  Axis axis;
  const Entry *file = section.find("file"), *names = section.find("names"), *values = section.find("values");
  if (const Entry* scale = section.find("scale")) axis.log = scale->keyword({"linear", "log", "logarithmic"}) > 0;
  for (const Entry& name : section.list("names")) axis.names.push_back(name.name());
  if (names != nullptr && axis.names.empty()) names->fail("'names' is empty");
  axis.paired = names != nullptr || file != nullptr;
  if (!axis.paired) axis.names = {section.require("name").name()};
  if (file != nullptr) {
    Table read = parse_table(tables(*file), printable(file->string(), 1000), axis.names);
    axis.names = std::move(read.names);
    axis.columns = std::move(read.columns);
  }
  axis.name = section.find("name") != nullptr ? section.find("name")->name() : name_after(axis.names);
  check_new_name(axis.name, table);

  if (values != nullptr || (axis.paired && file == nullptr)) {
    read_values(section.require("values"), axis);
  } else if (file == nullptr) {
    if (section.find("from") == nullptr && section.find("to") == nullptr)
      table.fail("the axis " + in_quotes(axis.name) +
                 " is empty: give it 'from', 'to' and 'count', or 'values', or 'file'");
    read_range(section, table, axis);
  }
  if (axis.names == std::vector{axis.name}) axis.paired = false;
  read_carry(section, axis);
  if (axis.size() > kMaxAxisValues)
    table.fail(fmt::format("the axis has more than the limit of {} values", kMaxAxisValues));
  if (axis.log && (axis.paired || *std::min_element(axis.columns[0].begin(), axis.columns[0].end()) <= 0))
    section.require("scale").fail("a logarithmic axis needs one name, and values above 0");
  return axis;
}

}  // namespace

std::vector<double> spaced_values(double from, double to, std::size_t count, bool log) {
  std::vector<double> values(count, from);
  if (count < 2) return values;
  const auto intervals = static_cast<double>(count - 1);
  const double scale = log ? 0 : decimal_scale(from, to, intervals);
  const long double wide_from = from, wide_to = to;
  for (std::size_t at = 1; at + 1 < count; ++at) {
    const auto steps = static_cast<double>(at);
    const long double part = static_cast<long double>(steps) / intervals;
    if (scale > 0) {
      // Exact up to the one division, so this is the double nearest to the true value.
      values[at] =
          (std::round(from * scale) * (intervals - steps) + std::round(to * scale) * steps) / (scale * intervals);
    } else if (log) {
      const auto value = static_cast<double>(wide_from * std::pow(wide_to / wide_from, part));
      values[at] = snapped(value, std::abs(value));
    } else {
      const auto value = static_cast<double>(wide_from * (1 - part) + wide_to * part);
      values[at] = snapped(value, std::max(std::abs(from), std::abs(to)));
    }
  }
  values.back() = to;
  return values;
}

std::vector<Axis> read_axes(std::span<const Entry> tables, const TableSource& files) {
  if (tables.size() > kMaxAxes) tables[kMaxAxes].fail(fmt::format("more than the limit of {} axes", kMaxAxes));
  // The counts come first, so that a sweep that is too large is refused before its values are worked out.
  double cells = 1;
  for (const Entry& table : tables)
    if (const Entry* count = Section::find_key(table, "count"))
      check_cells(cells *= std::min(constant(*count), static_cast<double>(kMaxAxisValues)), table);
  std::vector<Axis> axes;
  cells = 1;
  for (const Entry& table : tables) {
    const Axis& axis = axes.emplace_back(read_axis(table, files));
    check_cells(cells *= static_cast<double>(axis.size()), table);
    if (axis.carry && std::count_if(axes.begin(), axes.end(), [](const Axis& any) { return any.carry; }) > 1)
      Section::find_key(table, "carry")->fail("only one axis can carry, since a cell has only one start");
  }
  return axes;
}

}  // namespace regimap
