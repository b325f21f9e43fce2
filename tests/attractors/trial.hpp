// One cell with its integrator, so that a check can be put a candidate directly, without the search.
#pragma once

#include <functional>

#include "analysis/attractors/blocks.hpp"
#include "analysis/attractors/cycle.hpp"
#include "engine/integrators/driver.hpp"
#include "engine/model/reader.hpp"
#include "tests/support/catch.hpp"

namespace regimap::test {

class Trial {
 public:
  /// `text` is a model file.
  explicit Trial(std::string_view text, const std::vector<std::string>& settings = {});

  /// Runs the task that `start` makes to its end.
  template <class Start>
  auto run(const Start& start) {
    decltype(start().await_resume()) result;
    drive([&]() -> Task<bool> {
      result = co_await start();
      co_return true;
    });
    return result;
  }

  Halt follow_to(double t);
  /// Follows the orbit to its next return to `section` and `returns` more, and gives that lap to the cycle check.
  CycleReport check_lap(CrossSection section, int returns = 1, const Face& face = {});
  /// The blocks of the next `steps`.
  std::vector<RunBlock> record(std::int64_t steps, const States& ghosts = {});

  Model model;
  std::vector<double> cell;
  System system;
  Structure structure;
  Orbit orbit;
  Request request;
  Inquiry inquiry;

 private:
  void drive(const std::function<Task<bool>()>& start);
  Halt follow(Leg& leg);

  std::unique_ptr<Driver> driver_;
};

/// The face on which these states are zero.
inline Face without(std::initializer_list<std::size_t> states) {
  Face face;
  for (const std::size_t i : states) face.members.insert(i);
  return face;
}

}  // namespace regimap::test
