#include "engine/model/data_reader.hpp"

#include <fmt/core.h>

#include "engine/text/decode.hpp"
#include "engine/text/spelling.hpp"
#include "engine/text/table.hpp"
#include "engine/text/totals.hpp"

namespace regimap {
namespace {

/// Relative. A table that ends at a period such as 2 pi, printed to 15 digits, may overshoot it by this much.
constexpr double kPeriodRounding = 1e-14;

/// Two columns, and the file whose lines they come from.
struct Points {
  Table table;
  std::string file;
};

Points points_in_place(const Section& section) {
  const Entry &x = section.require("x"), &y = section.require("y");
  Points points{{{"x", "y"}, {{}, {}}, {}}, *x.file};
  if (x.list().empty()) x.fail("the table is empty");
  if (x.list().size() != y.list().size())
    y.fail(fmt::format("x has {} values, but y has {}", x.list().size(), y.list().size()));
  for (std::size_t at = 0; at < x.list().size(); ++at) {
    points.table.columns[0].push_back(constant(x.list()[at]));
    points.table.columns[1].push_back(constant(y.list()[at]));
    points.table.lines.push_back(x.list()[at].line);
  }
  return points;
}

std::string text_beside_model(const Entry& file, const Model& model) {
  const std::string path = locate(path_in(file), folder_of(model.file));
  try {
    return without_totals(read_text(path, kMaxTableBytes), printable(path, 1000));
  } catch (const InputError& error) {
    file.fail(error.what());
  }
}

/// The headers of the two columns to read, or none.
std::vector<std::string> chosen_columns(const Section& section) {
  std::vector<std::string> names;
  const Entry *x = section.find("x"), *y = section.find("y"), *columns = section.find("columns");
  if (columns != nullptr) {
    if (x != nullptr || y != nullptr) columns->fail("give either 'columns', or 'x' and 'y'");
    for (const Entry& column : columns->list()) names.push_back(plain_spelling(column.string()));
    if (names.size() != 2) columns->fail("'columns' must name two columns: that of x, then that of y");
  } else if (x != nullptr || y != nullptr) {
    for (const Entry* column : {&section.require("x"), &section.require("y")}) {
      if (column->kind != Entry::Kind::text) column->fail("beside 'file', 'x' and 'y' are the headers of its columns");
      names.push_back(plain_spelling(column->text));
    }
  }
  return names;
}

Points points_in_file(const Section& section, const DataFiles& files, Model& model) {
  const Entry& file = section.require("file");
  const std::vector<std::string> columns = chosen_columns(section);
  if (!model.files.contains(file.string()))
    model.files.emplace(file.string(), files ? files(file) : text_beside_model(file, model));
  const std::string& text = model.files.at(file.string());
  const std::string name = printable(path_in(file), 1000);
  try {
    return {columns.empty() ? parse_points(text, name) : parse_table(text, name, columns), name};
  } catch (const InputError& error) {
    file.fail(error.what());
  }
}

void check_order(const Points& points, const std::string& name) {
  const std::vector<double>& x = points.table.columns[0];
  for (std::size_t at = 1; at < x.size(); ++at) {
    if (x[at] > x[at - 1]) continue;
    const Origin origin{points.file, points.table.lines[at]};
    const std::string column = printable(points.table.names[0]);
    if (x[at] == x[at - 1]) {
      throw InputError(origin, fmt::format("the table {} repeats {} = {}; for jumps, use interpolation = \"step\"",
                                           in_quotes(name), column, x[at]));
    }
    throw InputError(origin, fmt::format("the table {} is not sorted: {} must increase, but {} follows {}",
                                         in_quotes(name), column, x[at], x[at - 1]));
  }
}

void read_period(const Entry& entry, DataTable& table) {
  const double period = constant(entry), span = table.x.back() - table.x.front();
  if (period <= 0) entry.fail("'period' must be above 0");
  if (span > period * (1 + kPeriodRounding)) {
    entry.fail(fmt::format("the table runs from {} to {}, which is longer than its period of {}", table.x.front(),
                           table.x.back(), period));
  }
  table.period = std::max(period, span);
}

DataTable read_data_table(const Entry& entry, const DataFiles& files, Model& model) {
  const std::string title = "[data." + entry.key + "]";
  if (entry.kind != Entry::Kind::table) entry.fail("each data table needs a heading of its own, such as [data.rain]");
  const Section section(entry, title, {"file", "x", "y", "columns", "interpolation", "period"});
  const bool in_file = section.find("file") != nullptr;
  if (!in_file && (section.find("x") == nullptr || section.find("columns") != nullptr))
    entry.fail(title + " needs 'file', or the lists 'x' and 'y'");
  Points points = in_file ? points_in_file(section, files, model) : points_in_place(section);
  check_order(points, entry.key);
  DataTable table{entry.key, std::move(points.table.columns[0]), std::move(points.table.columns[1]), false, {}};
  if (const Entry* interpolation = section.find("interpolation"))
    table.step = interpolation->keyword({"linear", "step"}) > 0;
  if (const Entry* period = section.find("period")) read_period(*period, table);
  return table;
}

}  // namespace

void read_data_tables(std::span<const Entry> tables, const DataFiles& files, Scope& scope, Model& model) {
  std::size_t points = 0;
  for (const Entry& entry : tables) {
    check_new_name(entry.key, entry);
    if (scope.names.contains(entry.key))
      entry.fail(in_quotes(entry.key) + " is declared twice; a data table needs a name of its own");
    const auto table = std::make_shared<const DataTable>(read_data_table(entry, files, model));
    points += table->x.size();
    if (points > kMaxDataPoints)
      entry.fail(fmt::format("the data tables have more than the limit of {} points", kMaxDataPoints));
    model.tables.push_back(table);
    scope.functions[entry.key] =
        model.functions[entry.key] = {1, table_call(*table, scope.graph.input(kFirstArgument))};
  }
}

}  // namespace regimap
