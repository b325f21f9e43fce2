#include "tests/input/refusal.hpp"
#include "tests/support/program.hpp"

namespace regimap::test {
namespace {

/// It first lands at t = 2, with a speed of 20.
constexpr std::string_view kBall = R"([parameters]
g = 10
[states]
h = 20
v = 0
[equations]
h = "v"
v = "-g"
[[transitions]]
name = 'a "bounce"'
when = "h < 0"
reset = { v = "-v/2" }
)";

/// The number after the first `label` in `text`.
double number_after(const std::string& text, const std::string& label) {
  check_has(text, label);
  return std::stod(text.substr(text.find(label) + label.size()));
}

std::string output_of(const Scratch& folder, const std::string& line) {
  const Finished finished = folder.shell(line);
  INFO(line << "\n" << finished.err);
  REQUIRE(finished.status == 0);
  return finished.out;
}

}  // namespace

TEST_CASE("simulate prints JSON that another parser reads") {
  const Scratch folder;
  folder.write("ball.toml", kBall);
  folder.write("read.py", R"(import json, sys
orbit = json.load(sys.stdin)
event, = orbit["events"]
print(orbit["t_end"], round(orbit["state"]["h"], 6), orbit["period"], round(event["t"], 6), event["kind"], event["name"])
print({"outcome", "attractor", "reason"} <= orbit.keys())
)");
  for (const std::string integrator : {"taylor", "odeint"})
    CHECK(output_of(folder, "regimap simulate ball.toml --t-end 3 --json --integrator " + integrator +
                                " | python3 read.py") == "3 5.0 None 2.0 transition a \"bounce\"\nTrue\n");
}

TEST_CASE("simulate writes the orbit as a table and as a picture") {
  const Scratch folder;
  folder.write("ball.toml", kBall);
  output_of(folder, "regimap simulate --set h=5 ball.toml --set g=2 --t-end 2 --csv o.csv --plot o.svg");
  const std::string table = read_file(folder.path() / "o.csv");
  check_has("^" + table, "^t,h,v,mode,sliding\n0,5,0,1,0\n");
  CHECK(number_after(table, "\n2,") == Approx(1));
  check_has(read_file(folder.path() / "o.svg"), "<svg");
}

TEST_CASE("simulate classifies, within the limits that it is given") {
  const Scratch folder;
  check_has(output_of(folder, "regimap simulate lotka_volterra"), "neutral_cycle");
  const std::string early = output_of(folder, "regimap simulate lotka_volterra --t-max 1 --json");
  check_has(early, R"("outcome": "undecided")");
  check_has(early, R"("reason": "time_limit")");
  const auto steps = [&](const std::string& tolerance) {
    return number_after(
        output_of(folder, "regimap simulate lotka_volterra --t-end 50 --integrator odeint --tolerance " + tolerance),
        "steps");
  };
  CHECK(steps("1e-12") > 1.5 * steps("1e-5"));
}

TEST_CASE("simulate warns when it cannot reach the end time") {
  check_has(Scratch().shell("regimap simulate lotka_volterra --t-end 1e4 --max-steps 50").err, "short of --t-end");
}

TEST_CASE("simulate says which requirement a skipped cell breaks") {
  const Finished finished = Scratch().shell("regimap simulate refuge --set a=-1");
  CHECK(finished.status == 0);
  check_has(finished.out, "skipped");
  check_has(finished.err, "but a = -1");
}

TEST_CASE("check shows the surfaces, the cells and their cost") {
  const Scratch folder;
  folder.write("map.toml", "model = 'refuge'\n[[axis]]\nname = 'm'\nvalues = [0.5, 4, 5, 6]\n");
  const std::string report = output_of(folder, "regimap check map.toml");
  // The predator dies out where m > a*k*b/c = 2.5.
  for (const char* words : {"m varies", "1: x = lambda*y", "4 values from 0.5 to 6", "75% extinction", "on one thread"})
    check_has(report, words);
}

TEST_CASE("each model that is listed prints a file that passes check") {
  const Scratch folder;
  check_has(output_of(folder, "regimap models"), "Predator and prey with a refuge");
  CHECK(output_of(folder, "regimap models refuge") == read_file(source_dir() / "models/refuge.toml"));
  output_of(folder, R"(for name in $(regimap models | cut -d' ' -f1); do
    regimap models $name > mine.toml && regimap check mine.toml --no-estimate || exit 1; done)");
}

TEST_CASE("the files that the reference pages show pass check") {
  const Scratch folder;
  const std::string pages =
      read_file(source_dir() / "docs/model-files.md") + read_file(source_dir() / "docs/sweep-files.md");
  const std::string fence = "```toml\n";
  int shown = 0;
  for (std::size_t at = pages.find(fence); at != std::string::npos; at = pages.find(fence, at), ++shown) {
    at += fence.size();
    folder.write("shown.toml", pages.substr(at, pages.find("```", at) - at));
    output_of(folder, "regimap check shown.toml --no-estimate");
  }
  CHECK(shown >= 4);
}

TEST_CASE("bad input exits with 2, prints no result and overwrites nothing") {
  const Scratch folder;
  folder.write("ball.toml", kBall);
  folder.write("lost.toml", "\nmodel = 'gone.toml'");
  folder.write("table.toml", "model = 'refuge'\n[[axis]]\nfile = 'pairs.csv'");
  folder.write("pairs.csv", "a,b\n1,2\n");
  folder.write("huge.toml", std::string(9 << 20, '\n'));
  for (const auto& [arguments, words] :
       std::vector<std::pair<std::string, std::string>>{{"simulate refuj", "did you mean 'refuge'?"},
                                                        {"simulat refuge", "did you mean 'simulate'?"},
                                                        {"simulate refuge --tend 3", "did you mean '--t-end'?"},
                                                        {"simulate ball", "did you mean 'ball.toml'?"},
                                                        {"simulate refuge --set lamda=1", "did you mean 'lambda'?"},
                                                        {"simulate refuge --set lambda", "NAME=VALUE"},
                                                        {"simulate refuge --t-end -1", "negative"},
                                                        {"simulate refuge --integrator rk4", "taylor, odeint"},
                                                        {"simulate refuge --csv nowhere/o.csv", "nowhere"},
                                                        {"simulate refuge --plot o.bmp", "o.bmp"},
                                                        {"simulate ball.toml --csv ball.toml", "input file"},
                                                        {"simulate table.toml --csv pairs.csv", "input file"},
                                                        {"check lost.toml", "lost.toml:2: gone.toml: cannot read"},
                                                        {"check table.toml --set a=1", "on an axis"},
                                                        {"check huge.toml", "limit of 8 MiB"},
                                                        {"check .", "cannot read"},
                                                        {"models trapp", "did you mean 'trap'?"}}) {
    INFO(arguments);
    const Finished finished = folder.shell("regimap " + arguments);
    CHECK(finished.status == 2);
    CHECK(finished.out.empty());
    check_has(finished.err, words);
  }
  CHECK(read_file(folder.path() / "ball.toml") == kBall);
  CHECK(read_file(folder.path() / "pairs.csv") == "a,b\n1,2\n");
}

TEST_CASE("an axis whose only reader is overridden gets a warning") {
  const Scratch folder;
  folder.write("map.toml", "model = 'refuge'\n[[axis]]\nname = 'r'\nvalues = [1, 2]\n[parameters]\nm = 'r/2'");
  CHECK(folder.shell("regimap check map.toml --no-estimate").err.empty());
  check_has(folder.shell("regimap check map.toml --no-estimate --set m=1").err,
            "map.toml:3: the axis 'r' changes nothing");
}

TEST_CASE("a title in a legacy code page gets a warning") {
  const Scratch folder;
  folder.write("ball.toml", "title = 'Balle \xE9lastique'\n" + std::string(kBall));
  const Finished finished = folder.shell("regimap check ball.toml --no-estimate");
  CHECK(finished.status == 0);
  check_has(finished.err, "ball.toml:1: some characters of 'title' are lost");
}

TEST_CASE("a result that cannot be printed is a failure") {
  const Finished finished = Scratch().shell("regimap models > /dev/full");
  CHECK(finished.status == 1);
  check_has(finished.err, "standard output");
}

}  // namespace regimap::test
