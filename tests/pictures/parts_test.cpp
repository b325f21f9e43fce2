#include <random>

#include "cli/plot/contour.hpp"
#include "cli/plot/label.hpp"
#include "sweeps/reports/colour.hpp"
#include "sweeps/reports/export_csv.hpp"
#include "tests/support/catch.hpp"
#include "tests/support/program.hpp"

namespace regimap::plot {

TEST_CASE("names are set as a paper would print them") {
  CHECK(Label::symbol("lambda").markup() == "<i>λ</i>");
  CHECK(Label::symbol("Lambda").markup() == "Λ");
  CHECK(Label::symbol("sigma").markup() == "<i>σ</i>");
  CHECK(Label::symbol("mu2").markup() == "<i>μ</i><sub>2</sub>");
  CHECK(Label::symbol("y_star").markup() == "<i>y</i>*");
  CHECK(Label::symbol("ratio").markup() == "ratio");
  CHECK(Label::plain("<b>&").markup() == "&lt;b&gt;&amp;");
  CHECK(Label::number(-2.5e-7).markup() == "−2.5×10<sup>−7</sup>");
}

TEST_CASE("any range gets at least two distinct numbers, in order and inside the axis") {
  std::mt19937_64 random(1);
  std::uniform_real_distribution<double> uniform(-1, 1);
  for (int trial = 0; trial < 2000; ++trial) {
    const bool log = trial % 2 == 1;
    const double low = std::pow(10, 30 * uniform(random)) * (log ? 1 : uniform(random));
    const double high = low + std::abs(low) * std::pow(10, 9 * uniform(random));
    CAPTURE(low, high, log);
    std::vector<Tick> ticks = Scale::around({low, high, low}, log).ticks(3 + trial % 5);
    std::erase_if(ticks, [](const Tick& tick) { return tick.label.empty(); });
    REQUIRE(ticks.size() >= 2);
    REQUIRE((ticks.front().place > -1e-6 && ticks.back().place < 1 + 1e-6));
    for (std::size_t i = 1; i < ticks.size(); ++i)
      REQUIRE((ticks[i].place > ticks[i - 1].place && ticks[i].label != ticks[i - 1].label));
  }
}

TEST_CASE("no two outcomes share a colour, nor two attractors") {
  for (const std::span<const std::string_view> names :
       {std::span<const std::string_view>(kOutcomeNames), std::span<const std::string_view>(kAttractorNames)})
    for (std::size_t i = 0; i < names.size(); ++i)
      for (std::size_t j = 0; j < i; ++j) CHECK(label_colour(names[i], i) != label_colour(names[j], j));
}

TEST_CASE("a contour follows zeros, and not jumps across zero") {
  const Scale side{.low = -2, .high = 2};
  const std::vector<Point> circle = zero_contour([](Point p) { return p.x * p.x + p.y * p.y - 1.1; }, side, side);
  double length = 0;
  for (std::size_t i = 1; i + 1 < circle.size(); ++i)
    length += std::hypot(circle[i].x - circle[i - 1].x, circle[i].y - circle[i - 1].y);
  CHECK(length == Approx(2 * std::numbers::pi * std::sqrt(1.1)).epsilon(1e-4));
  CHECK(zero_contour([](Point p) { return p.x > p.y ? 1.0 : -1.0; }, side, side).empty());
}

TEST_CASE("no text starts a spreadsheet formula") {
  CHECK(csv_text("mean_x") == "mean_x");
  CHECK(csv_text("a,\"b\"") == R"("a,""b""")");
  for (const std::string start : {"=", "+", "-", "@"}) {
    CHECK(csv_text(start + "A1") == "\"'" + start + "A1\"");
    CHECK(csv_text("x;" + start + "A1") == "\"x;'" + start + "A1\"");
    CHECK(csv_text(" " + start + "A1") == "\"' " + start + "A1\"");
  }
}

TEST_CASE("a table is the same in pieces of any size") {
  const test::Scratch scratch;
  scratch.write("map.toml", R"(model = "refuge"
axis = [{name = "m", values = [0.2, 0.5, 3]}, {name = "lambda", from = 1, to = 2, count = 5}, {name = "x", values = [1, 2]}])");
  REQUIRE(scratch.shell("regimap run map.toml -o map.h5").status == 0);
  const ResultReader result(scratch.path() / "map.h5");
  const auto table = [&](std::uint64_t piece_values) {
    std::string text;
    export_map(
        result, {"mean_x"}, [&](std::string_view piece) { text += piece; }, piece_values);
    return text;
  };
  const std::string whole = table(1000);
  CHECK(std::count(whole.begin(), whole.end(), '\n') == 31);
  for (const std::uint64_t piece_values : {1, 3, 7, 10, 25}) CHECK(table(piece_values) == whole);
}

}  // namespace regimap::plot
