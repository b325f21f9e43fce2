// Continues the models in tests/continuation/models, each of which states its answers, and the built-in ones.
#pragma once

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "sweeps/family.hpp"
#include "tests/support/catch.hpp"
#include "tests/support/program.hpp"

namespace regimap::test {

inline std::string model_path(const std::string& name) {
  const auto path = source_dir() / "tests/continuation/models" / (name + ".toml");
  return std::filesystem::exists(path) ? path.string() : name;
}

inline std::string sweep_text(const std::string& model, const std::vector<FreeParameter>& free) {
  std::string text = fmt::format("model = '{}'\n[continuation]\nname = '{}'\nfrom = {}\nto = {}\n", model_path(model),
                                 free[0].name, free[0].from, free[0].to);
  if (free.size() > 1)
    text += fmt::format("second = {{ name = '{}', from = {}, to = {} }}\n", free[1].name, free[1].from, free[1].to);
  return text;
}

inline Diagram follow(const std::string& model, const std::vector<FreeParameter>& free,
                      const std::vector<std::string>& settings = {}, const ContinuationOptions& options = {}) {
  const Scratch scratch;
  return continue_sweep(load_one_cell(scratch.write("sweep.toml", sweep_text(model, free)), settings), options).diagram;
}

/// Follows only what the start leads to.
inline ContinuationOptions connected() {
  ContinuationOptions options;
  options.all_rest_points = false;
  return options;
}

inline Approx near(double value, double margin = 1e-9) { return Approx(value).epsilon(0).margin(margin); }

inline std::vector<Bifurcation> points_of(const Diagram& diagram, PointType type) {
  std::vector<Bifurcation> found = diagram.points;
  std::erase_if(found, [&](const Bifurcation& point) { return point.type != type; });
  return found;
}

/// The first of that type.
inline const BifurcationCurve& curve_of(const Diagram& diagram, PointType type) {
  const auto found = std::find_if(diagram.curves.begin(), diagram.curves.end(),
                                  [&](const BifurcationCurve& curve) { return curve.type == type; });
  INFO(name(type));
  REQUIRE(found != diagram.curves.end());
  return *found;
}

/// Requires these points of codimension one and no others, in the order in which they are found.
inline void require_points(const Diagram& diagram, const std::vector<std::pair<std::string, double>>& expected) {
  std::string found;
  std::size_t count = 0;
  for (const Bifurcation& point : diagram.points) {
    found += fmt::format("{} {}; ", name(point.type), point.solution.parameters[0]);
    count += has_codimension_two(point.type) ? 0 : 1;
  }
  INFO(found);
  REQUIRE(count == expected.size());
  for (std::size_t i = 0; i < expected.size(); ++i) {
    CAPTURE(i);
    REQUIRE(std::string(name(diagram.points[i].type)) == expected[i].first);
    CHECK(diagram.points[i].solution.parameters[0] == near(expected[i].second));
  }
}

/// Checks that `miss`, a function of the two parameters, is zero all along a curve.
template <class Miss>
void check_curve(const BifurcationCurve& curve, Miss miss) {
  CHECK(curve.solutions.size() > 8);
  for (const Solution& solution : curve.solutions)
    CHECK(miss(solution.parameters[0], solution.parameters[1]) == near(0, 1e-8));
}

}  // namespace regimap::test
