#include "analysis/solver.hpp"

#include "analysis/classify/classifier.hpp"
#include "analysis/classify/outcome.hpp"
#include "analysis/classify/rest.hpp"
#include "analysis/classify/two_fold.hpp"
#include "analysis/observables.hpp"
#include "engine/integrators/driver.hpp"
#include "engine/orbit/sampler.hpp"

namespace regimap {
namespace {

/// What is wanted of one cell.
struct Errand {
  std::span<const double> cell;
  Verdict* verdict = nullptr;
  std::span<StateSummary> states;
  std::optional<double> t_end;  ///< integrate exactly this far, and classify from there
  const Leg* pattern = nullptr;
  bool to_the_limit = false;             ///< follow the orbit until it has reached the rest point that was found
  Stretch* stretch = nullptr;            ///< receives the attractor, if it is to be observed
  std::optional<std::size_t> mode = {};  ///< to start in, if not the model's own
};

/// Nine orders of magnitude beyond every number in the model.
double ceiling_for(const System& system, std::span<const double> cell) {
  double most = system.largest_number, least = 1;
  for (std::size_t k = 0; k < cell.size(); ++k) {
    most = std::max(most, std::abs(cell[k]));
    if (k < system.piecewise.parameter_count && cell[k] != 0) least = std::min(least, std::abs(cell[k]));
  }
  return std::min(1e9 * std::max(most, 1 / least), 1e150);
}

Reason refusal(const System& system, std::span<const double> cell, double admitted) {
  if (admitted == 0) return Reason::require;
  double zero = 0;
  for (const double number : cell) zero += 0 * number;
  for (const std::size_t species : system.species)
    if (cell[system.places.state + species] < 0) return Reason::invalid_start;
  return zero == 0 ? Reason::none : Reason::invalid_start;
}

bool may_be_at_rest(const Orbit& orbit) {
  for (std::size_t i = 0; i < orbit.system().states; ++i)
    if (!has(orbit.system().accumulators, i) && !orbit.absent(i) && std::abs(orbit.field()[i]) > 1e-7 * orbit.unit(i))
      return false;
  return true;
}

bool has_reached(const Orbit& orbit, const Finding& rest) {
  for (std::size_t i = 0; i < rest.mean.size(); ++i)
    if (std::abs(orbit.value(i) - rest.mean[i]) > 1e-8 * std::max(std::abs(rest.mean[i]), 0.1)) return false;
  return true;
}

void leave_stretch(const Finding& finding, const Orbit& last, const Orbit& furthest, const Errand& errand) {
  if (errand.stretch == nullptr) return;
  Stretch& stretch = *errand.stretch;
  stretch.last_mode = static_cast<std::size_t>(last.mode());
  if (!finding || finding.attractor == Attractor::unbounded) return;
  stretch.attractor = finding.attractor;
  const bool cycles = finding.period > 0, aperiodic = finding.attractor == Attractor::aperiodic;
  stretch.duration = cycles ? finding.period : aperiodic ? furthest.t() / 2 : 0;
  stretch.orbit = stretch.duration > 0 ? furthest : at_rest(furthest, finding);
}

void conclude(const Finding& finding, const Orbit& orbit, const Errand& errand) {
  leave_stretch(finding, orbit, orbit, errand);
  write_verdict(finding, orbit, orbit, *errand.verdict, errand.states);
  errand.verdict->steps = orbit.steps;
}

void conclude_unclassified(const Orbit& orbit, Halt halt, const Errand& errand) {
  static const Finding not_sought = [] {
    Finding finding;
    finding.reason = Reason::not_classified;
    return finding;
  }();
  halt == Halt::arrived ? conclude(not_sought, orbit, errand) : conclude(describe_halt(orbit, halt), orbit, errand);
}

}  // namespace

struct Solver::Parts {
  Parts(const Model& model, const RunOptions& wanted) : options(wanted), system(model, wanted.extinction_threshold) {
    driver = options.integrator == Integrator::taylor ? make_taylor_driver(system, options.tolerance, only_integrates())
                                                      : make_odeint_driver(system);
    stride = driver->steps_per_stride();
    const auto make_driver = [&](System& larger) {
      return options.integrator == Integrator::taylor ? make_taylor_driver(larger, options.tolerance, false)
                                                      : make_odeint_driver(larger);
    };
    if (Observatory::is_wanted(model, options)) observatory.emplace(model, options, *driver, make_driver);
  }

  Task<bool> approach(Pursuit& pursuit, Orbit& orbit, const Finding& rest, Leg leg) const {
    leg.until = options.duration();
    const std::int64_t last_switch = orbit.switches + 200;
    for (Halt halt = Halt::out_of_steps; halt == Halt::out_of_steps && !has_reached(orbit, rest) &&
                                         orbit.steps < 20000 * pursuit.stride && orbit.switches < last_switch;) {
      leg.last_step = orbit.steps + 4 * pursuit.stride;
      halt = co_await pursuit.request.follow(orbit, leg);
    }
    co_return true;
  }

  Task<bool> classify(Pursuit& pursuit, Orbit& orbit, double forcing_period, const Errand& errand, Leg leg) const {
    // After a run of fixed length, the tests go on with a copy.
    std::optional<Orbit> copy = errand.t_end ? std::optional(orbit) : std::nullopt;
    const Leg unseen;
    Classifier classifier(pursuit, options, copy ? *copy : orbit, copy ? unseen : leg, orbit.t() + options.duration(),
                          forcing_period);
    const Finding finding = co_await classifier.run();
    const bool rests =
        finding.attractor == Attractor::equilibrium || finding.attractor == Attractor::pseudo_equilibrium;
    if (errand.to_the_limit && rests && !copy && &classifier.furthest() == &orbit)
      co_await approach(pursuit, orbit, finding, leg);
    leave_stretch(finding, orbit, classifier.furthest(), errand);
    write_verdict(finding, orbit, classifier.furthest(), *errand.verdict, errand.states);
    errand.verdict->steps = classifier.furthest().steps + pursuit.spent;
    co_return true;
  }

  /// The forcing period, or 0 if there is none; nothing, and a verdict, if the cell is not to be run.
  std::optional<double> admit(std::span<const double> cell, Verdict& verdict) const {
    std::array<double, 2> admission{};
    system.admission(cell.data(), admission.data());
    const Reason reason = refusal(system, cell, admission[0]);
    if (reason == Reason::none) return admission[1] > 0 && admission[1] < kInfinity ? admission[1] : 0;
    verdict.outcome = Outcome::skipped;
    verdict.reason = reason;
    return {};
  }

  Leg first_leg(const Errand& errand) const {
    Leg leg = errand.pattern != nullptr ? *errand.pattern : Leg();
    leg.until = errand.t_end.value_or(options.duration());
    leg.last_step = options.max_steps * stride;
    leg.tolerance = options.tolerance;
    leg.halt_when_lost = options.stop_when_lost;
    return leg;
  }

  Task<bool> integrate(Request& request, Errand errand) const {
    if (!admit(errand.cell, *errand.verdict)) co_return true;
    Orbit orbit(system, errand.cell);
    Leg leg = first_leg(errand);
    Halt halt = begin(orbit, leg).value_or(Halt::arrived);
    if (halt == Halt::arrived) halt = co_await request.follow(orbit, leg);
    conclude_unclassified(orbit, halt, errand);
    co_return true;
  }

  Task<bool> investigate(Request& request, Errand errand) const {
    const std::optional<double> forcing_period = admit(errand.cell, *errand.verdict);
    if (!forcing_period) co_return true;
    if (errand.stretch != nullptr) errand.stretch->forcing_period = *forcing_period;
    Orbit orbit(system, errand.cell);
    if (errand.mode) orbit.mode() = static_cast<double>(*errand.mode);
    Leg leg = first_leg(errand);
    Halt halt = begin(orbit, leg).value_or(Halt::arrived);
    Finding finding;
    if (halt == Halt::arrived && may_be_at_rest(orbit)) finding = test_rest(orbit, 0, true).finding;
    if (errand.t_end && halt == Halt::arrived) halt = co_await request.follow(orbit, leg);
    if (!finding && halt == Halt::arrived) {
      Pursuit pursuit{request, options.tolerance, ceiling_for(system, errand.cell), stride};
      co_return co_await classify(pursuit, orbit, *forcing_period, errand, leg);
    }
    conclude(finding ? finding : describe_halt(orbit, halt), orbit, errand);
    co_return true;
  }

  Task<bool> pursue(Request& request, const Errand& errand) const {
    return options.classify || !errand.t_end ? investigate(request, errand) : integrate(request, errand);
  }

  bool solve_ordinary(std::span<const double> cells, Verdicts& verdicts, const std::atomic<bool>* cancel) const {
    const auto finish = [&](std::size_t cell, const Ending& ending) {
      Verdict& verdict = verdicts[cell];
      verdict.outcome = Outcome::undecided;
      verdict.reason = ending.halt == Halt::arrived ? Reason::not_classified : Reason::step_budget;
      verdict.t_end = ending.state[system.states];
      verdict.t_lost = ending.t_lost;
      verdict.switches = ending.switches;
      verdict.steps = ending.steps;
      const std::span<StateSummary> states = verdicts.states(cell);
      for (std::size_t i = 0; i < states.size(); ++i) states[i].final = system.natural(i, ending.state[i]);
    };
    return driver->run_ordinary(cells, first_leg({}), finish, cancel);
  }

  bool only_integrates() const {
    return !options.classify && !options.stop_early && !options.stop_when_lost && options.duration() > 0 &&
           options.max_steps > 0;
  }
  std::optional<double> fixed_time() const {
    return options.stop_early ? std::nullopt : std::optional(options.duration());
  }

  RunOptions options;
  System system;
  std::unique_ptr<Driver> driver;
  std::int64_t stride = 1;  ///< as in Pursuit
  std::optional<Observatory> observatory;
};

Solver::Solver(const Model& model, const RunOptions& options) : parts_(std::make_unique<Parts>(model, options)) {}
Solver::~Solver() = default;
Solver::Solver(Solver&&) noexcept = default;
Solver& Solver::operator=(Solver&&) noexcept = default;

bool Solver::solve(std::span<const double> cells, Verdicts& verdicts, const std::atomic<bool>* cancel,
                   std::span<const std::size_t> modes) const {
  const std::size_t size = parts_->system.piecewise.time_input();
  verdicts.reset(cells.size() / size, parts_->system.states);
  if (parts_->only_integrates() && !parts_->solve_ordinary(cells, verdicts, cancel)) return false;
  std::vector<std::size_t> left;
  for (std::size_t cell = 0; cell < verdicts.size(); ++cell)
    if (verdicts[cell].outcome == Outcome::not_run) left.push_back(cell);
  std::vector<Stretch> stretches(parts_->observatory ? verdicts.size() : 0);
  const auto start = [&](std::size_t index, Request& request) {
    const std::size_t cell = left[index];
    Errand errand{cells.subspan(cell * size, size), &verdicts[cell], verdicts.states(cell), parts_->fixed_time()};
    if (!stretches.empty()) errand.stretch = &stretches[cell];
    if (!modes.empty()) errand.mode = modes[cell];
    return parts_->pursue(request, errand);
  };
  return parts_->driver->run(left.size(), start, cancel) &&
         (!parts_->observatory || parts_->observatory->observe(stretches, verdicts.observations, cancel));
}

Simulation Solver::simulate(std::span<const double> cell, std::optional<double> t_end, bool sample,
                            Observer* observer) const {
  Simulation result;
  result.states.resize(parts_->system.states);
  Sampler sampler(result.trajectory.samples);
  Leg pattern;
  pattern.observer = sample ? &sampler : observer;
  pattern.events = &result.trajectory.events;
  Stretch stretch;
  Errand errand{cell, &result.verdict, result.states, t_end ? t_end : parts_->fixed_time(), &pattern, true};
  if (parts_->observatory) errand.stretch = &stretch;
  parts_->driver->run(
      1, [&](std::size_t, Request& request) { return parts_->pursue(request, errand); }, nullptr);
  std::vector<Observation> observations(1);
  if (parts_->observatory) parts_->observatory->observe({&stretch, 1}, observations, nullptr);
  result.observation = std::move(observations[0]);

  // An orbit may end on a jump, or take no step at all.
  std::vector<Sample>& samples = result.trajectory.samples;
  Sample last = samples.empty() ? Sample() : samples.back();
  last.t = result.verdict.t_end;
  last.state.clear();
  for (const StateSummary& state : result.states) last.state.push_back(state.final);
  if (sample && result.verdict.outcome != Outcome::skipped &&
      (samples.empty() || samples.back().state != last.state || samples.back().t < last.t))
    samples.push_back(last);
  return result;
}

Integrator Solver::integrator() const { return parts_->options.integrator; }
std::string Solver::description() const { return parts_->driver->description(); }

}  // namespace regimap
