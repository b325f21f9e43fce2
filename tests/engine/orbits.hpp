// Following one orbit of a model given as text, below the level of the solver.
#pragma once

#include "engine/integrators/driver.hpp"
#include "engine/model/reader.hpp"
#include "tests/support/catch.hpp"

namespace regimap::test {

class Flow {
 public:
  static constexpr double kTolerance = 1e-13;

  Flow(const std::string& text, bool taylor)
      : model(parse_model(text, "test.toml")),
        system(model, 0),
        driver_(taylor ? make_interpreting_driver(system, kTolerance) : make_odeint_driver(system)) {}

  std::vector<double> cell() const { return default_cell(model); }

  /// Begins the orbit, and follows it through any Zeno points.
  Halt follow(Orbit& orbit, double until) const {
    Leg leg{.until = until, .last_step = 10'000'000, .tolerance = kTolerance};
    Halt halt = begin(orbit, leg).value_or(Halt::zeno);
    driver_->run(
        1, [&](std::size_t, Request& request) { return go_on(request, orbit, leg, halt); }, nullptr);
    return halt;
  }

  Model model;
  System system;

 private:
  static Task<bool> go_on(Request& request, Orbit& orbit, Leg& leg, Halt& halt) {
    while (halt == Halt::zeno) halt = co_await request.follow(orbit, leg);
    co_return true;
  }

  std::unique_ptr<Driver> driver_;
};

/// Checks the first few states at the time `until`.
inline void check_end(const std::string& text, bool taylor, double until, const std::vector<double>& expected) {
  INFO(text << (taylor ? "\nwith Taylor steps to " : "\nwith Odeint to ") << until);
  const Flow flow(text, taylor);
  Orbit orbit(flow.system, flow.cell());
  REQUIRE(flow.follow(orbit, until) == Halt::arrived);
  for (std::size_t i = 0; i < expected.size(); ++i)
    CHECK(orbit.value(i) == Approx(expected[i]).epsilon(0).margin(1e-8));
}

}  // namespace regimap::test
