// The compiled Boost.Odeint peer. Reads rows of doubles, writes one row of answers for each, and prints its steps.
// The method `reference` works in long double.
#include <boost/numeric/odeint/stepper/generation.hpp>
#include <boost/numeric/odeint/stepper/runge_kutta_dopri5.hpp>
#include <boost/numeric/odeint/stepper/runge_kutta_fehlberg78.hpp>
#include <fstream>
#include <iostream>
#include <map>
#include <string>
#include <vector>

#ifdef __SSE__
#include <xmmintrin.h>
#endif

#include "bench/peers/events.hpp"
#include "bench/peers/five_mode.hpp"
#include "bench/peers/refuge.hpp"
#include "bench/peers/rossler.hpp"
#include "bench/peers/trap.hpp"

namespace peer {
namespace {

namespace odeint = boost::numeric::odeint;

constexpr double kFirstStep = 0.01;
constexpr int kMaxSteps = 1'000'000;  // for one orbit with events

struct Job {
  double tolerance = 0, t_end = 0;
  std::int64_t steps = 0;
};

template <class Stepper, class System>
auto integrate_smooth(System& system, Job& job) {
  using Real = typename Stepper::value_type;
  auto stepper = odeint::make_controlled<Stepper>(job.tolerance * System::kAbsoluteShare, job.tolerance);
  auto state = system.start();
  for (Real t = 0, dt = kFirstStep; t < job.t_end;) {
    dt = std::min(dt, job.t_end - t);
    job.steps += stepper.try_step(std::cref(system), state, t, dt) == odeint::success;
  }
  return state;
}

template <class Stepper, class System>
auto integrate_switching(System& system, Job& job) {
  using Real = typename Stepper::value_type;
  auto stepper = odeint::make_dense_output(job.tolerance * System::kAbsoluteShare, job.tolerance, Stepper());
  auto state = system.start();
  const auto guard_at = [&](Real t) {
    stepper.calc_state(t, state);
    return system.guard(state);
  };
  stepper.initialize(state, Real{0}, Real{kFirstStep});
  for (int steps = 0; stepper.current_time() < job.t_end; ++steps) {
    if (steps == kMaxSteps) return stepper.current_state();
    const auto [from, to] = stepper.do_step(std::cref(system));
    ++job.steps;
    const Real at_end = system.guard(stepper.current_state());
    if (!(at_end < 0)) continue;
    const Real width = std::max<Real>(job.tolerance / 10, 8 * std::numeric_limits<Real>::epsilon() * to);
    const Real t = just_past_root(guard_at, from, system.guard(stepper.previous_state()), to, at_end, width);
    if (t >= job.t_end) break;
    stepper.calc_state(t, state);
    if (!system.switch_mode(state, t)) return state;
    stepper.initialize(state, t, to - from);
  }
  stepper.calc_state(job.t_end, state);
  return state;
}

template <class System, class Stepper>
void sweep(std::istream& cells, std::ostream& answers, Job& job) {
  std::array<double, System::kInputs> cell{};
  while (cells.read(reinterpret_cast<char*>(cell.data()), sizeof cell)) {
    System system(cell.data());
    typename System::State state;
    if constexpr (requires { system.guard(state); })
      state = integrate_switching<Stepper>(system, job);
    else
      state = integrate_smooth<Stepper>(system, job);
    for (const auto exact : system.answer(state)) {
      const auto value = static_cast<double>(exact);
      answers.write(reinterpret_cast<const char*>(&value), sizeof value);
    }
  }
}

template <template <class> class System, class Real = double>
constexpr auto kDopri5 = sweep<System<Real>, odeint::runge_kutta_dopri5<typename System<Real>::State, Real>>;
template <template <class> class System, class Real = double>
constexpr auto kRkf78 = sweep<System<Real>, odeint::runge_kutta_fehlberg78<typename System<Real>::State, Real>>;

int run(const std::vector<std::string>& words) {
  const std::map<std::string, void (*)(std::istream&, std::ostream&, Job&)> programs{
      {"trap dopri5", kDopri5<Trap>},
      {"trap rkf78", kRkf78<Trap>},
      {"trap reference", kRkf78<Trap, long double>},
      {"refuge dopri5", kDopri5<Refuge>},
      {"refuge reference", kDopri5<Refuge, long double>},
      {"rossler dopri5", kDopri5<Rossler>},
      {"rossler reference", kRkf78<Rossler, long double>},
      {"five_mode dopri5", kDopri5<FiveMode>},
      {"five_mode reference", kDopri5<FiveMode, long double>}};
  const auto program = words.size() == 6 ? programs.find(words[0] + " " + words[1]) : programs.end();
  if (program == programs.end()) throw std::runtime_error("usage: peer_odeint MODEL METHOD TOLERANCE T_END IN OUT");
  Job job{std::stod(words[2]), std::stod(words[3])};
  std::ifstream cells(words[4], std::ios::binary);
  std::ofstream answers(words[5], std::ios::binary);
  if (!cells || !answers) throw std::runtime_error("cannot open " + words[cells ? 5 : 4]);
#ifdef __SSE__
  _MM_SET_FLUSH_ZERO_MODE(_MM_FLUSH_ZERO_ON);  // a dying species would otherwise reach slow subnormal numbers
#endif
  program->second(cells, answers, job);
  std::cout << R"({"steps": )" << job.steps << "}\n";
  return 0;
}

}  // namespace
}  // namespace peer

int main(int argc, char** argv) {
  try {
    return peer::run({argv + 1, argv + argc});
  } catch (const std::exception& error) {
    std::cerr << error.what() << '\n';
    return 1;
  }
}
