// Implicit steps, corners and sticking keep more state than free motion does, and build their formulas on demand. None
// of that may depend on how a run was shared out or broken off.
#include <csignal>

#include "tests/store/map_folder.hpp"

namespace regimap::test {
namespace {

const char* const kStiff = R"m(parameters = { p = 1, q = 1 }
states = { a = 1, b = 0, c = 0 }
definitions = { back = "1e4*q*b*c" }
equations = { a = "back - 0.04*p*a", b = "0.04*p*a - 3e7*b^2 - back", c = "3e7*b^2 - 1e-3*c" })m";

const char* const kCorners = R"m(parameters = { p = 1, q = 1 }
states = { x = 1, y = -1, z = 0.5 }
[equations]
x = "0.8*p*sin(t) - sign(x) + 0.2*sign(y)"
y = "0.8*q*cos(t) - sign(y) + 0.2*sign(z)"
z = "0.9*sin(t + 1) - sign(z) + 0.2*sign(x)")m";

const char* const kSticking = R"m(parameters = { p = 1, q = 1 }
states = { h = 1, v = 0 }
equations = { h = "v", v = "0.7*p*sin(t) - 1" }
transitions = [{ when = "h < 0", reset = { v = "-0.2*q*v" } }])m";

TEST_CASE_METHOD(MapFolder, "Stiff, cornered and sticking maps are the same file however they are run") {
  const std::string model = GENERATE(kStiff, kCorners, kSticking);
  INFO(model);
  write("model.toml", model);
  write("map.toml", R"(model = "model.toml"
axis = [{name = "p", from = 0.5, to = 2, count = 16}, {name = "q", from = 0.5, to = 2, count = 12}])");
  const std::string run = "env REGIMAP_COMPILE=never " + kRun;
  const auto take = [&] {
    std::string bytes = read("map.h5");
    remove(path() / "map.h5");
    return bytes;
  };
  expect(0, run + " --threads 1");
  const std::string unbroken = take();

  for (const char* shard : {"1/2", "0/2"}) expect(0, run + " --threads 3 --shard " + shard);
  expect(0, "regimap merge map.h5");
  CHECK((take() == unbroken));

  CHECK(status(with_signal(SIGKILL, 10, ".tiles") + run + " --threads 1") == 128 + SIGKILL);
  CHECK(contains(expect(0, run + " --threads 2"), "resuming"));
  CHECK((take() == unbroken));
}

}  // namespace
}  // namespace regimap::test
