#include "tests/input/properties.hpp"

#include <algorithm>
#include <cmath>

#include "engine/formula/printer.hpp"
#include "engine/model/import/import.hpp"
#include "engine/model/piecewise.hpp"
#include "engine/model/reader.hpp"
#include "engine/text/decode.hpp"
#include "engine/text/spelling.hpp"
#include "engine/text/table.hpp"
#include "engine/text/totals.hpp"
#include "sweeps/grid.hpp"

namespace regimap::test {
namespace {

void require(bool holds, const std::string& what) {
  if (!holds) throw std::logic_error(what);
}

template <class Read>
bool accepted(std::string_view bytes, Read read) {
  try {
    read(decode(bytes, "input"));
    return true;
  } catch (const InputError& error) {
    const std::string message = error.what();
    require(message == printable(message, 2000), "the message is too long or not printable: " + message);
    require(message.starts_with("input") || message.starts_with("pairs.csv") || message.starts_with("refuge"),
            "the message names no file: " + message);
    return false;
  }
}

bool all_finite(const std::vector<double>& values) {
  return std::all_of(values.begin(), values.end(), [](double value) { return std::isfinite(value); });
}

/// Printing may regroup a sum or a product, which can overflow a constant or cancel a name but never adds one.
void check_reads_back(Expr formula, Scope& scope, const std::vector<std::string>& names) {
  const std::string text = to_text(formula, names, kMaxFormulaDepth);
  if (text.ends_with("...")) return;
  try {
    const std::vector<std::size_t> before = inputs_of(formula);
    const std::vector<std::size_t> after = inputs_of(scope.formula(formula_entry("f", text, "input")));
    require(std::includes(before.begin(), before.end(), after.begin(), after.end()), "printing adds a name: " + text);
  } catch (const InputError& error) {
    const std::string message = error.what();
    require(message.find("not finite") != std::string::npos, "the printed formula cannot be read: " + message);
  }
}

bool try_import(std::string_view bytes, const std::string& file) {
  return accepted(bytes, [&](const std::string& text) {
    const std::string model = import_model(text, file);
    require(accepted(model, [](const std::string& own) { parse_model(own, "input"); }), "an import cannot be read");
  });
}

}  // namespace

bool try_xppaut(std::string_view bytes) { return try_import(bytes, "input.ode"); }
bool try_sbml(std::string_view bytes) { return try_import(bytes, "input.xml"); }

bool try_formula(std::string_view bytes) {
  return accepted(bytes, [](const std::string& text) {
    const std::vector<std::string> names{"x", "y", "lambda"};
    Graph graph;
    Scope scope(graph);
    for (const std::string& name : names) scope.names.emplace(name, graph.input(scope.names.size()));
    const Entry entry = formula_entry("f", text, "input");
    const Expr formula = scope.formula(entry);
    // Definitions are put in order by the names that they mention, so none may be missed.
    const std::vector<std::string> mentioned = mentioned_names(entry);
    require(std::includes(mentioned.begin(), mentioned.end(), scope.used.begin(), scope.used.end()),
            "a name is missed");
    check_reads_back(formula, scope, names);
  });
}

bool try_model(std::string_view bytes) {
  return accepted(bytes, [](const std::string& text) {
    const Model model = parse_model(text, "input", [](const Entry&) { return "day,rain\n0,1\n2,3\n"; });
    require(default_cell(model).size() == model.cell_size(), "the default cell has the wrong size");
    for (const State& state : model.states) require(is_name(state.name), "a state has a bad name");
    require(make_piecewise(model).field.size() == model.states.size(), "a state has no rate");
  });
}

bool try_table(std::string_view bytes) {
  const auto read_with = [&](const std::vector<std::string>& wanted) {
    return accepted(bytes, [&](const std::string& text) {
      const Table table = parse_table(text, "input", wanted);
      require(!table.names.empty() && table.names.size() == table.columns.size(), "names and columns do not match");
      for (const std::vector<double>& column : table.columns)
        require(!column.empty() && column.size() == table.columns[0].size() && all_finite(column), "a bad column");
    });
  };
  read_with({"m", "a"});
  accepted(bytes, [](const std::string& text) {
    const Table table = parse_points(without_totals(text, "input"), "input");
    for (const std::vector<double>& column : table.columns)
      require(!column.empty() && column.size() == table.lines.size() && all_finite(column), "a bad column of points");
  });
  return read_with({});
}

bool try_sweep(std::string_view bytes) {
  return accepted(bytes, [](const std::string& text) {
    const Sweep sweep =
        parse_sweep({"input", text, "refuge", find_model("refuge").text, {{"pairs.csv", "a,b\n1,2\n3,4\n"}}, {}});
    for (const Axis& axis : sweep.axes)
      for (const std::vector<double>& column : axis.columns)
        require(column.size() == axis.size() && all_finite(column), "an axis has a bad column");
    const Grid grid(sweep);
    CellBatch batch;
    grid.fill(grid.size() - 1, 1, batch);
    require(batch.cells.size() == sweep.model.cell_size(), "the last cell has the wrong size");
  });
}

}  // namespace regimap::test
