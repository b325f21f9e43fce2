// The second integrator. It shares the formulas and the rules at an event with the first, and none of its numerics.
#include "engine/integrators/driver.hpp"
#include "engine/integrators/runge_kutta.hpp"
#include "engine/orbit/trough.hpp"

namespace regimap {
namespace {

class OdeintDriver : public Driver {
 public:
  bool run(std::size_t count, const Start& start, const std::atomic<bool>* cancel) const override {
    constexpr std::int64_t kLongestRun = 1024;  // so that a run can be cancelled
    for (std::size_t cell = 0; cell < count; ++cell) {
      Request request;
      Task<bool> task = start(cell, request);
      for (task.start(); !task.done();) {
        if (cancel != nullptr && *cancel) return false;
        Orbit& orbit = *request.orbit;
        const int stop = runge_kutta_steps(orbit, *request.leg, std::min(kLongestRun, 4 * safe_steps(orbit)));
        if (const auto halt = react(orbit, *request.leg, stop)) request.answer(*halt);
      }
    }
    return true;
  }
  int steps_per_stride() const override { return 10; }
  std::string description() const override { return "Boost.Odeint dopri5, interpreted"; }
};

}  // namespace

std::unique_ptr<Driver> make_odeint_driver(const System& /*system*/) { return std::make_unique<OdeintDriver>(); }

}  // namespace regimap
