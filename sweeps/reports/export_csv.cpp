#include "sweeps/reports/export_csv.hpp"

#include <fmt/core.h>

#include <charconv>
#include <cmath>

#include "engine/text/spelling.hpp"
#include "sweeps/reports/map_field.hpp"

namespace regimap {
namespace {

class Table {
 public:
  explicit Table(const TextSink& sink) : sink_(sink) {}

  void text(std::string_view cell) { put(csv_text(cell)); }
  /// The shortest digits that read back as the same number. R, pandas, Julia and MATLAB all know NaN and Inf.
  void number(double value) {
    if (!std::isfinite(value)) return put(std::isnan(value) ? "NaN" : value > 0 ? "Inf" : "-Inf");
    std::array<char, 32> digits{};
    char *const first = digits.data(), *const last = first + digits.size();
    const bool whole = std::abs(value) < 1e15 && value == std::trunc(value);
    put({first,
         (whole ? std::to_chars(first, last, static_cast<std::int64_t>(value)) : std::to_chars(first, last, value))
             .ptr});
  }
  void end_row() {
    buffer_.back() = '\n';
    if (buffer_.size() > kBufferBytes) flush();
  }
  void flush() {
    sink_(buffer_);
    buffer_.clear();
  }

 private:
  static constexpr std::size_t kBufferBytes = 1 << 20;

  void put(std::string_view cell) { buffer_.append(cell).push_back(','); }

  const TextSink& sink_;
  std::string buffer_;
};

std::vector<MapField> choose_fields(const ResultReader& result, const std::vector<std::string>& names) {
  if (result.fields().empty()) throw InputError({result.path()}, "has no fields to export");
  std::vector<MapField> fields;
  std::vector<std::string> known;
  for (const Field& field : result.fields()) known.push_back(field.name);
  for (const std::string& name : names.empty() ? known : names) {
    std::optional<MapField> field = find_map_field(result, name, {});
    if (!field)
      throw InputError({result.path()}, fmt::format("has no field {}{}", in_quotes(name), suggestion(name, known)));
    if (field->worded)
      for (std::string& label : field->field.labels) label = without_marks(label);
    fields.push_back(std::move(*field));
  }
  return fields;
}

/// The shape of the largest blocks of at most `cells` that follow each other in row-major order.
Shape piece_shape(Shape shape, std::uint64_t cells) {
  for (std::size_t axis = shape.size(); axis-- > 0;) {
    shape[axis] = std::clamp<std::uint64_t>(cells, 1, shape[axis]);
    cells /= shape[axis];
  }
  return shape;
}

void write_place(Table& table, const std::vector<Axis>& axes, const Shape& place) {
  for (std::size_t a = 0; a < axes.size(); ++a) {
    if (axes[a].paired) table.number(static_cast<double>(place[a]));
    for (const std::vector<double>& column : axes[a].columns) table.number(column[place[a]]);
  }
}

void write_block(Table& table, const ResultReader& result, const std::vector<MapField>& fields, const Block& block) {
  std::vector<std::vector<double>> columns;
  columns.reserve(fields.size());
  for (const MapField& field : fields) columns.push_back(field.read(block));
  Shape place = block.origin;
  for (std::size_t cell = 0; cell < block.size(); ++cell) {
    write_place(table, result.axes(), place);
    for (std::size_t f = 0; f < fields.size(); ++f) {
      const std::vector<std::string>& labels = fields[f].field.labels;
      const std::size_t count = fields[f].field.values_per_cell();
      for (const double value : std::span(columns[f]).subspan(cell * count, count)) {
        const bool labelled = value >= 0 && value < static_cast<double>(labels.size());
        labelled ? table.text(labels[static_cast<std::size_t>(value)]) : table.number(value);
      }
    }
    table.end_row();
    for (std::size_t a = place.size(); a-- > 0 && ++place[a] == block.origin[a] + block.extent[a];)
      place[a] = block.origin[a];
  }
}

struct Part {
  std::string_view part;
  std::size_t number;
  std::string_view kind, type;
};

void write_solution(Table& table, const Diagram& diagram, const Part& part, const Solution& solution) {
  table.text(part.part);
  table.number(static_cast<double>(part.number));
  table.text(part.kind);
  table.text(part.type);
  for (std::size_t p = 0; p < diagram.parameters.size(); ++p) table.number(solution.parameters.at(p));
  table.number(solution.stable ? 1 : 0);
  for (const std::vector<double>* values : {&solution.state, &solution.min, &solution.max})
    for (std::size_t s = 0; s < diagram.states.size(); ++s) table.number(s < values->size() ? (*values)[s] : kNaN);
  table.number(solution.period);
  table.number(solution.sliding_fraction);
  table.end_row();
}

}  // namespace

std::string csv_text(std::string_view text) {
  const auto plain = [](unsigned char letter) { return std::isalnum(letter) != 0 || letter == '_' || letter >= 0x80; };
  if (std::all_of(text.begin(), text.end(), plain)) return std::string(text);
  std::string cell = "\"";
  bool starts = true;
  for (const char letter : text) {
    // Where lists are separated by semicolons or tabs, a spreadsheet starts a new cell after those, quoted or not.
    if (starts && std::string_view("=+-@\t\r\n \"").find(letter) != std::string_view::npos) cell += '\'';
    cell.append(letter == '"' ? 2 : 1, letter);
    starts = std::string_view(";\t\r\n").find(letter) != std::string_view::npos;
  }
  return cell + '"';
}

void export_map(const ResultReader& result, const std::vector<std::string>& names, const TextSink& sink,
                std::uint64_t piece_values) {
  const std::vector<MapField> fields = choose_fields(result, names);
  Table table(sink);
  for (const Axis& axis : result.axes()) {
    if (axis.paired) table.text(axis.name);
    for (const std::string& name : axis.names) table.text(name);
  }
  std::uint64_t values = 0;
  for (const MapField& chosen : fields) {
    const Field& field = chosen.field;
    if (field.depth == 0) table.text(field.name);
    for (std::size_t place = 1; place <= field.depth; ++place) table.text(fmt::format("{}_{}", field.name, place));
    values += field.values_per_cell();
  }
  table.end_row();
  const Shape shape = result.layout().shape();
  const Tiling pieces(shape, piece_shape(shape, piece_values / values));
  for (std::uint64_t piece = 0; piece < pieces.size(); ++piece) write_block(table, result, fields, pieces[piece]);
  table.flush();
}

void export_diagram(const Diagram& diagram, const TextSink& sink) {
  Table table(sink);
  for (const std::string_view column : {"part", "number", "kind", "type"}) table.text(column);
  for (const FreeParameter& parameter : diagram.parameters) table.text(parameter.name);
  table.text("stable");
  for (const std::string prefix : {"", "min_", "max_"})
    for (const std::string& state : diagram.states) table.text(prefix + state);
  for (const std::string_view column : {"period", "sliding_fraction"}) table.text(column);
  table.end_row();
  for (std::size_t b = 0; b < diagram.branches.size(); ++b)
    for (const Solution& solution : diagram.branches[b].solutions)
      write_solution(table, diagram, {"branch", b, name(diagram.branches[b].kind), ""}, solution);
  for (std::size_t p = 0; p < diagram.points.size(); ++p) {
    const Bifurcation& point = diagram.points[p];
    write_solution(table, diagram, {"point", p, name(point.kind), name(point.type)}, point.solution);
  }
  for (std::size_t c = 0; c < diagram.curves.size(); ++c) {
    const BifurcationCurve& curve = diagram.curves[c];
    const std::string_view kind = curve.point < diagram.points.size() ? name(diagram.points[curve.point].kind) : "";
    for (const Solution& solution : curve.solutions)
      write_solution(table, diagram, {"curve", c, kind, name(curve.type)}, solution);
  }
  table.flush();
}

}  // namespace regimap
