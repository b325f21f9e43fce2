#include "sweeps/diagram_file.hpp"

#include <algorithm>
#include <cmath>
#include <functional>

#include "sweeps/results/netcdf_writer.hpp"
#include "sweeps/results/result_reader.hpp"

namespace regimap {
namespace {

constexpr const char* kKind = "continuation";
constexpr std::array kSides{"one_side", "other_side"};
constexpr std::size_t kAnyCount = 1'000'000'000;

/// Lists of texts are attributes, a line for each.
template <class Items, class Text>
std::string as_lines(const Items& items, Text text) {
  std::string lines;
  for (const auto& item : items) {
    std::string line = std::invoke(text, item);
    std::replace(line.begin(), line.end(), '\n', ' ');
    lines += line + '\n';
  }
  return lines;
}

template <class T, class Items, class Value>
std::vector<T> column(const Items& items, Value value) {
  std::vector<T> values;
  values.reserve(items.size());
  for (const auto& item : items) values.push_back(static_cast<T>(std::invoke(value, item)));
  return values;
}

std::vector<std::string> as_labels(std::span<const std::string_view> names) { return {names.begin(), names.end()}; }

/// Calls `visit` with the name and the place of every number of a solution. Every name has a prefix, so that none of
/// the user's can collide with another.
template <class Visit>
void for_each_number(const Diagram& diagram, Visit visit) {
  using Number = std::function<double&(Solution&)>;
  for (std::size_t i = 0; i < diagram.parameters.size(); ++i)
    visit("parameter_" + diagram.parameters[i].name,
          Number([i](Solution& one) -> double& { return one.parameters.at(i); }));
  for (const auto& [prefix, member] :
       {std::pair{"state_", &Solution::state}, {"min_", &Solution::min}, {"max_", &Solution::max}})
    for (std::size_t i = 0; i < diagram.states.size(); ++i)
      visit(prefix + diagram.states[i],
            Number([i, values = member](Solution& one) -> double& { return (one.*values)[i]; }));
  visit("period", Number(&Solution::period));
  visit("sliding_fraction", Number(&Solution::sliding_fraction));
}

void write_solutions(NetcdfWriter& file, const Diagram& diagram, const std::string& dimension,
                     const std::string& prefix, std::vector<Solution> solutions) {
  file.add_dimension(dimension, solutions.size());
  for_each_number(diagram, [&](const std::string& name, const auto& number) {
    std::vector<double> values(solutions.size());
    std::transform(solutions.begin(), solutions.end(), values.begin(), number);
    file.add(prefix + name, {dimension}, values);
  });
  file.add(prefix + "stable", {dimension}, column<std::int8_t>(solutions, &Solution::stable));
  std::vector<double> real, imaginary;
  for (Solution& solution : solutions) {
    solution.spectrum.resize(diagram.states.size(), {kNaN, kNaN});
    for (const std::complex<double> value : solution.spectrum) {
      real.push_back(value.real());
      imaginary.push_back(value.imag());
    }
  }
  file.add(prefix + "spectrum_real", {dimension, "eigenvalue"}, real);
  file.add(prefix + "spectrum_imag", {dimension, "eigenvalue"}, imaginary);
  file.add(prefix + "time", {dimension}, column<double>(solutions, &Solution::time));
  file.add(prefix + "mode", {dimension}, column<std::int64_t>(solutions, &Solution::mode));
}

/// Branches or curves: their solutions in one list, each with the number of its line.
template <class Line>
void write_lines(NetcdfWriter& file, const Diagram& diagram, const std::vector<Line>& lines, const std::string& name,
                 const std::string& prefix) {
  file.add_dimension(name, lines.size());
  file.set_text(name, "start", as_lines(lines, &Line::start));
  file.set_text(name, "end", as_lines(lines, &Line::end));
  std::vector<Solution> solutions;
  std::vector<std::int64_t> owners;
  for (const Line& line : lines) {
    solutions.insert(solutions.end(), line.solutions.begin(), line.solutions.end());
    owners.resize(solutions.size(), &line - lines.data());
  }
  write_solutions(file, diagram, prefix + "solution", prefix, std::move(solutions));
  file.add(prefix + "solution_" + name, {prefix + "solution"}, owners);
}

class DiagramReader {
 public:
  explicit DiagramReader(const std::string& path) : file_(path) {
    if (file_.kind() != kKind) throw InputError({path}, "is not a result of `regimap continue`");
  }

  Diagram read() {
    diagram_.title = file_.text("", "title").value_or("");
    diagram_.states = lines("", "states");
    for (const std::string& name : lines("", "parameters")) {
      const std::vector<double> from = file_.numbers("parameter_" + name, "from"),
                                to = file_.numbers("parameter_" + name, "to");
      require(from.size() == 1 && to.size() == 1, "the interval of a parameter");
      diagram_.parameters.push_back({name, from[0], to[0]});
    }
    require(!diagram_.states.empty() && (diagram_.parameters.size() == 1 || diagram_.parameters.size() == 2),
            "the names");
    read_lines(diagram_.branches, "branch", "");
    fill(diagram_.branches, "branch_kind", &Branch::kind, kSolutionKindNames.size());
    read_points();
    read_lines(diagram_.curves, "curve", "curve_");
    fill(diagram_.curves, "curve_type", &BifurcationCurve::type, kPointTypeNames.size());
    fill_indexes(diagram_.curves, "curve_point", &BifurcationCurve::point, diagram_.points.size());
    if (file_.has("curve_cells")) read_borders();
    diagram_.complete = file_.numbers("", "interrupted") != std::vector<double>{1};
    return std::move(diagram_);
  }

 private:
  void require(bool holds, const std::string& what) const {
    if (!holds) throw InputError({file_.path()}, "is damaged (" + what + ")");
  }

  std::vector<std::string> lines(const std::string& dataset, const std::string& name) const {
    const std::string text = file_.text(dataset, name).value_or("");
    std::vector<std::string> found;
    for (std::size_t start = 0; start < text.size(); start += found.back().size() + 1)
      found.push_back(text.substr(start, text.find('\n', start) - start));
    return found;
  }

  std::vector<double> numbers(const std::string& name, std::size_t count) const {
    require(file_.has(name) && cell_count(file_.shape(name)) == count, name);
    return count == 0 ? std::vector<double>{} : file_.read(name);
  }

  std::vector<std::size_t> codes(const std::string& name, std::size_t count, std::size_t limit) const {
    return column<std::size_t>(numbers(name, count), [&](double code) {
      require(code >= 0 && code < static_cast<double>(limit), name);
      return code;
    });
  }

  template <class Item, class Code>
  void fill(std::vector<Item>& items, const std::string& name, Code Item::*member, std::size_t limit) const {
    const std::vector<std::size_t> values = codes(name, items.size(), limit);
    for (std::size_t i = 0; i < items.size(); ++i) items[i].*member = static_cast<Code>(values[i]);
  }

  /// The file has -1 for kNoIndex.
  template <class Item>
  void fill_indexes(std::vector<Item>& items, const std::string& name, std::size_t Item::*member,
                    std::size_t limit) const {
    const std::vector<double> values = numbers(name, items.size());
    for (std::size_t i = 0; i < items.size(); ++i) {
      require(values[i] >= -1 && values[i] < static_cast<double>(limit), name);
      items[i].*member = values[i] < 0 ? kNoIndex : static_cast<std::size_t>(values[i]);
    }
  }

  template <class Item>
  void fill(std::vector<Item>& items, const std::string& dataset, const std::string& name,
            std::string Item::*member) const {
    const std::vector<std::string> texts = lines(dataset, name);
    require(texts.size() == items.size(), dataset + " " + name);
    for (std::size_t i = 0; i < items.size(); ++i) items[i].*member = texts[i];
  }

  std::size_t length(const std::string& dimension) const {
    require(file_.has(dimension) && file_.shape(dimension).size() == 1 && file_.shape(dimension)[0] < 100'000'000,
            dimension);
    return file_.shape(dimension)[0];
  }

  std::vector<Solution> read_solutions(const std::string& dimension, const std::string& prefix) const {
    const std::size_t count = length(dimension), states = diagram_.states.size();
    const std::vector<double> real = numbers(prefix + "spectrum_real", count * states);
    const std::vector<double> imaginary = numbers(prefix + "spectrum_imag", count * states);
    std::vector<Solution> solutions(count);
    for (std::size_t i = 0; i < count; ++i) {
      solutions[i].state = solutions[i].min = solutions[i].max = std::vector<double>(states);
      for (std::size_t at = i * states; at < (i + 1) * states && !std::isnan(real[at]); ++at)
        solutions[i].spectrum.emplace_back(real[at], imaginary[at]);
    }
    for_each_number(diagram_, [&](const std::string& name, const auto& number) {
      const std::vector<double> values = numbers(prefix + name, count);
      for (std::size_t i = 0; i < count; ++i) number(solutions[i]) = values[i];
    });
    fill(solutions, prefix + "stable", &Solution::stable, 2);
    if (!file_.has(prefix + "time")) return solutions;
    const std::vector<double> times = numbers(prefix + "time", count);
    for (std::size_t i = 0; i < count; ++i) solutions[i].time = times[i];
    fill(solutions, prefix + "mode", &Solution::mode, kAnyCount);
    return solutions;
  }

  template <class Line>
  void read_lines(std::vector<Line>& found, const std::string& name, const std::string& prefix) const {
    found.resize(length(name));
    fill(found, name, "start", &Line::start);
    fill(found, name, "end", &Line::end);
    std::vector<Solution> solutions = read_solutions(prefix + "solution", prefix);
    const std::vector<std::size_t> owners = codes(prefix + "solution_" + name, solutions.size(), found.size());
    for (std::size_t i = 0; i < solutions.size(); ++i) found[owners[i]].solutions.push_back(std::move(solutions[i]));
    for (const Line& line : found) require(!line.solutions.empty(), "an empty " + name);
  }

  void read_points() {
    std::vector<Bifurcation>& points = diagram_.points;
    for (Solution& solution : read_solutions("point", "point_")) points.emplace_back().solution = std::move(solution);
    fill(points, "point_type", &Bifurcation::type, kPointTypeNames.size());
    fill(points, "point_kind", &Bifurcation::kind, kSolutionKindNames.size());
    fill_indexes(points, "point_branch", &Bifurcation::branch, diagram_.branches.size());
    if (file_.has("point_mirror_of")) fill_indexes(points, "point_mirror_of", &Bifurcation::mirror_of, points.size());
    fill(points, "point", "detail", &Bifurcation::detail);
    fill(points, "point", "subject", &Bifurcation::subject);
    const std::vector<double> frequencies = numbers("point_frequency", points.size());
    const std::vector<double> coefficients = numbers("point_lyapunov_coefficient", points.size());
    for (std::size_t i = 0; i < points.size(); ++i) {
      points[i].frequency = frequencies[i];
      points[i].lyapunov_coefficient = coefficients[i];
    }
  }

  void read_borders() {
    std::vector<BifurcationCurve>& curves = diagram_.curves;
    fill(curves, "curve_cells", &BifurcationCurve::cells, kAnyCount);
    fill(curves, "curve", "detail", &BifurcationCurve::detail);
    fill(curves, "curve", "subject", &BifurcationCurve::subject);
    for (std::size_t side = 0; side < 2; ++side) {
      const std::vector<std::string> regimes = lines("curve", kSides.at(side));
      require(regimes.size() == curves.size(), kSides.at(side));
      for (std::size_t i = 0; i < curves.size(); ++i) curves[i].between.at(side) = regimes[i];
    }
  }

  ResultReader file_;
  Diagram diagram_;
};

}  // namespace

void write_diagram(const std::string& path, const Diagram& diagram, const SweepSource& source) {
  NetcdfWriter file(path);
  file.set_provenance(kKind, source);
  file.set_text("", "title", diagram.title);
  file.set_text("", "parameters", as_lines(diagram.parameters, &FreeParameter::name));
  file.set_text("", "states", as_lines(diagram.states, std::identity()));
  file.add_dimension("eigenvalue", diagram.states.size());

  write_lines(file, diagram, diagram.branches, "branch", "");
  file.add("branch_kind", {"branch"}, column<std::int8_t>(diagram.branches, &Branch::kind),
           as_labels(kSolutionKindNames));
  for (const FreeParameter& parameter : diagram.parameters) {
    file.set_number("parameter_" + parameter.name, "from", parameter.from);
    file.set_number("parameter_" + parameter.name, "to", parameter.to);
  }

  const std::vector<Bifurcation>& points = diagram.points;
  write_solutions(file, diagram, "point", "point_", column<Solution>(points, &Bifurcation::solution));
  file.add("point_type", {"point"}, column<std::int8_t>(points, &Bifurcation::type), as_labels(kPointTypeNames));
  file.add("point_kind", {"point"}, column<std::int8_t>(points, &Bifurcation::kind), as_labels(kSolutionKindNames));
  file.add("point_branch", {"point"}, column<std::int64_t>(points, &Bifurcation::branch));
  file.add("point_frequency", {"point"}, column<double>(points, &Bifurcation::frequency));
  file.add("point_lyapunov_coefficient", {"point"}, column<double>(points, &Bifurcation::lyapunov_coefficient));
  file.set_text("point", "detail", as_lines(points, &Bifurcation::detail));
  file.set_text("point", "subject", as_lines(points, &Bifurcation::subject));

  write_lines(file, diagram, diagram.curves, "curve", "curve_");
  file.add("curve_type", {"curve"}, column<std::int8_t>(diagram.curves, &BifurcationCurve::type),
           as_labels(kPointTypeNames));
  file.add("curve_point", {"curve"}, column<std::int64_t>(diagram.curves, &BifurcationCurve::point));
  file.add("curve_cells", {"curve"}, column<std::int64_t>(diagram.curves, &BifurcationCurve::cells));
  file.set_text("curve", "detail", as_lines(diagram.curves, &BifurcationCurve::detail));
  file.set_text("curve", "subject", as_lines(diagram.curves, &BifurcationCurve::subject));
  for (std::size_t side = 0; side < 2; ++side)
    file.set_text("curve", kSides.at(side),
                  as_lines(diagram.curves, [&](const auto& curve) { return curve.between.at(side); }));
  file.add("point_mirror_of", {"point"}, column<std::int64_t>(points, &Bifurcation::mirror_of));
  file.set_number("", "interrupted", diagram.complete ? 0.0 : 1.0);
  file.commit();
}

bool is_diagram_file(const std::string& path) {
  try {
    return ResultReader(path).kind() == kKind;
  } catch (const InputError&) {
    return false;
  }
}

Diagram read_diagram(const std::string& path) { return DiagramReader(path).read(); }

}  // namespace regimap
