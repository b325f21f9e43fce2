#include "tests/attractors/trial.hpp"

#include "analysis/search/long_run.hpp"

namespace regimap::test {
namespace {

constexpr double kTolerance = 1e-9;

/// Passes the legs that a task asks of `inner` on to the driver's own request.
Task<bool> relay(Request& outer, Request& inner, Task<bool> task) {
  for (task.start(); !task.done();) inner.answer(co_await outer.follow(*inner.orbit, *inner.leg));
  co_return true;
}

}  // namespace

Trial::Trial(std::string_view text, const std::vector<std::string>& settings)
    : model(parse_model(text, "trial.toml")),
      cell(default_cell(model, settings)),
      system(model, 0),
      structure(model),
      orbit(system, cell),
      inquiry(request, structure, cell, orbit, {kTolerance, 1, true}),
      driver_(make_taylor_driver(system, kTolerance, false)) {
  REQUIRE(resettle(orbit));
}

void Trial::drive(const std::function<Task<bool>()>& start) {
  driver_->run(
      1, [&](std::size_t, Request& outer) { return relay(outer, request, start()); }, nullptr);
}

Halt Trial::follow(Leg& leg) {
  const Halt halt = run([&] { return inquiry.follow(orbit, leg); });
  for (std::size_t i = 0; i < system.states; ++i) inquiry.note(system, i, orbit.state()[i]);
  return halt;
}

Halt Trial::follow_to(double t) {
  Leg leg = inquiry.leg(orbit, 1000000);
  leg.until = t;
  return follow(leg);
}

CycleReport Trial::check_lap(CrossSection section, int returns, const Face& face) {
  ReturnWatch watch(section, orbit, false);
  const auto go_to_return = [&] {
    for (int halts = 0; halts < 10; ++halts) {
      Leg leg = inquiry.leg(orbit, 10000);
      watch.aim(leg);
      const Halt halt = follow(leg);
      if (watch.has_returned(leg, orbit, halt)) return;
    }
    FAIL("the orbit does not return");
  };
  go_to_return();
  const Orbit previous = orbit;
  for (int count = 0; count < returns; ++count) go_to_return();
  const States passive = inquiry.passive(system, orbit.engaged);
  const Lap lap{watch.section(),
                returns,
                orbit.steps - previous.steps,
                orbit.t() - previous.t(),
                States::first(system.states) - passive - face.members,
                passive,
                face,
                inquiry.sizes(orbit),
                1};
  return run([&] { return check_cycle(inquiry, lap, previous, orbit); });
}

std::vector<RunBlock> Trial::record(std::int64_t steps, const States& ghosts) {
  LongRun long_run(inquiry, orbit, ghosts);
  for (const std::int64_t last_step = orbit.steps + steps; orbit.steps < last_step;) {
    Statistics statistics(orbit, SurfaceSet().set());
    Leg leg = inquiry.leg(orbit, 64);
    leg.statistics = &statistics;
    REQUIRE(follow(leg) == Halt::out_of_steps);
    long_run.add(orbit, Extent(system, statistics, SurfaceSet().set()), orbit.engaged, !orbit.clocked());
  }
  return {long_run.blocks().begin(), long_run.blocks().end()};
}

}  // namespace regimap::test
