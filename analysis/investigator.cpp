#include "analysis/investigator.hpp"

#include "analysis/attractors/halt.hpp"
#include "analysis/observables.hpp"
#include "analysis/outcome.hpp"
#include "analysis/search/search.hpp"
#include "engine/integrators/driver.hpp"
#include "engine/model/reader.hpp"
#include "engine/orbit/sampler.hpp"
#include "engine/orbit/singular.hpp"

namespace regimap {
namespace {

/// What is wanted of one cell.
struct Errand {
  std::span<const double> cell;
  States listed;  ///< as species, by the model
  Verdict* verdict = nullptr;
  std::span<StateSummary> states;
  std::optional<double> t_end;  ///< integrate exactly this far, and classify from there
  const Leg* pattern = nullptr;
  bool to_the_limit = false;             ///< follow the orbit until it has reached the rest point that was found
  Stretch* stretch = nullptr;            ///< receives the attractor, if it is to be observed
  std::optional<std::size_t> mode = {};  ///< to start in, if not the model's own
  Simulation* simulation = nullptr;      ///< receives the spectrum, or what has failed
};

/// An orbit that is shown is followed on to its equilibrium: to this share of each state's size, unless that takes
/// more than so many steps or events.
constexpr double kShownArrival = 1e-8;
constexpr std::int64_t kMostShownSteps = 20000, kMostShownEvents = 200, kShownLeg = 4;
/// In a run of fixed length, the sizes are noted whenever the steps have grown by this factor.
constexpr std::int64_t kNotingGrowth = 4;

Reason objection(const System& system, std::span<const double> cell, double admitted) {
  if (admitted == 0) return Reason::require;
  double zero = 0;
  for (const double number : cell) zero += 0 * number;
  for (const std::size_t species : system.species)
    if (cell[system.places.state + species] < 0) return Reason::invalid_start;
  return zero == 0 ? Reason::none : Reason::invalid_start;
}

bool has_reached(const Inquiry& inquiry, const Orbit& orbit, const Finding& rest) {
  const System& system = orbit.system();
  for (std::size_t i = 0; i < rest.mean.size(); ++i) {
    const double size = rest.mean[i] != 0 && has(system.species, i) ? rest.mean[i]
                        : has(system.stretched, i)                  ? system.natural(i, inquiry.peak(i))
                                                                    : std::max(inquiry.peak(i), orbit.scale(i));
    if (std::abs(orbit.value(i) - rest.mean[i]) > kShownArrival * size) return false;
  }
  return true;
}

Task<bool> approach(Inquiry& inquiry, Orbit& orbit, const Finding& rest, Leg leg) {
  const std::int64_t last_switch = orbit.switches + kMostShownEvents;
  orbit.tangents = {};
  for (Halt halt = Halt::out_of_steps; halt == Halt::out_of_steps && !has_reached(inquiry, orbit, rest) &&
                                       orbit.steps < kMostShownSteps * inquiry.stride() &&
                                       orbit.switches < last_switch;) {
    leg.last_step = orbit.steps + kShownLeg * inquiry.stride();
    halt = co_await inquiry.request().follow(orbit, leg);
  }
  co_return true;
}

/// They stay ghosts where the field is undefined without them, and where their ratios have limits of their own.
void remove_ghosts(const Finding& finding, Orbit& orbit) {
  const States& ghosts = finding.vanishing;
  const Face face{ghosts, {}};
  const Parting parting(orbit, face, finding.growth, threshold::kArrival);
  Orbit without = orbit;
  if (parting.stages() > 0 && (ghosts - orbit.system().logarithmic).empty()) {
    for (const std::size_t i : ghosts) without.state()[i] -= parting.fall(i, parting.stages());
  } else {
    face.remove(orbit.system(), without.state());
  }
  without.sunk = without.sunk - ghosts;
  if (resettle(without)) orbit = without;
}

/// `last` is where integration stopped; `furthest` may be a copy that has seen more.
void conclude(const Finding& finding, const Orbit& last, const Orbit& furthest, const Errand& errand) {
  write_verdict(finding, last, furthest, errand.listed, *errand.verdict, errand.states);
  errand.verdict->steps = furthest.steps;
  if (errand.simulation != nullptr) {
    if (finding.witness) errand.simulation->spectrum = finding.witness->spectrum;
    if (finding.reason == Reason::non_finite || finding.reason == Reason::step_underflow)
      errand.simulation->failure = describe_failure(furthest);
  }
  if (errand.stretch == nullptr) return;
  Stretch& stretch = *errand.stretch;
  stretch.last_mode = static_cast<std::size_t>(last.mode());
  if (!finding.witness) return;
  stretch.attractor = finding.attractor;
  // At rest, what is observed may still follow the forcing.
  stretch.duration = finding.witness->duration == 0 ? stretch.forcing_period : finding.witness->duration;
  stretch.orbit = finding.witness->orbit;
  if (!finding.vanishing.empty()) remove_ghosts(finding, *stretch.orbit);
}

void conclude_unclassified(const Orbit& orbit, Halt halt, const Errand& errand) {
  conclude(halt == Halt::arrived ? refusal(Reason::not_classified) : check_halt(orbit, halt), orbit, orbit, errand);
}

/// Follows an orbit from its start to the end of `leg`, through its Zeno points.
Task<Halt> follow_to_the_end(Request& request, Orbit& orbit, Leg& leg) {
  Halt halt = Halt::zeno;
  while (halt == Halt::zeno) halt = co_await request.follow(orbit, leg);
  co_return halt;
}

/// The same in legs of ever more steps, between which the states' sizes are noted for the checks.
Task<Halt> follow_and_note(Inquiry& inquiry, Orbit& orbit, Leg& leg) {
  const std::int64_t last_step = leg.last_step;
  Halt halt = Halt::out_of_steps;
  while (halt == Halt::out_of_steps && orbit.steps < last_step) {
    leg.last_step = std::min(last_step, kNotingGrowth * (orbit.steps + 1));
    halt = co_await follow_to_the_end(inquiry.request(), orbit, leg);
    for (std::size_t i = 0; i < orbit.system().states; ++i) inquiry.note(orbit.system(), i, orbit.state()[i]);
  }
  co_return halt;
}

/// Judges the start. The orbit can go on if that gives Halt::arrived.
Halt set_out(Orbit& orbit, Leg& leg, const Errand& errand) {
  if (errand.mode) orbit.mode() = static_cast<double>(*errand.mode);
  return begin(orbit, leg).value_or(Halt::arrived);
}

}  // namespace

struct Investigator::Parts {
  Parts(const Model& source, const RunOptions& wanted, bool assume)
      : model(source),
        options(wanted),
        system(model, wanted.extinction_threshold, assume),
        structure(model),
        specialises(assume && options.classify && model.zeros.empty()) {
    driver = options.integrator == Integrator::taylor ? make_taylor_driver(system, options.tolerance, only_integrates())
                                                      : make_odeint_driver(system);
    for (std::size_t i = 0; i < system.states; ++i)
      if (model.states[i].species) listed.insert(i);
    stride = driver->steps_per_stride();
    has_sums = options.classify && !structure.sums(default_cell(model)).empty();
    const auto make_driver = [&](System& larger) {
      return options.integrator == Integrator::taylor ? make_taylor_driver(larger, options.tolerance, false)
                                                      : make_odeint_driver(larger);
    };
    if (Observatory::is_wanted(model, options)) observatory.emplace(model, options, assume, *driver, make_driver);
  }

  /// False, with a verdict, if the cell is not to be run.
  bool admit(std::span<const double> cell, Verdict& verdict) const {
    std::array<double, 2> admission{};
    system.admission(cell.data(), admission.data());
    verdict.reason = objection(system, cell, admission[0]);
    if (verdict.reason != Reason::none) verdict.outcome = Outcome::skipped;
    return verdict.reason == Reason::none;
  }

  Leg first_leg(const Leg* pattern, std::optional<double> t_end) const {
    Leg leg = pattern != nullptr ? *pattern : Leg();
    leg.until = t_end.value_or(options.duration());
    leg.last_step = options.max_steps * stride;
    leg.tolerance = options.tolerance;
    leg.halt_when_lost = options.stop_when_lost;
    return leg;
  }

  Task<bool> integrate(Request& request, Errand errand) const {
    if (!admit(errand.cell, *errand.verdict)) co_return true;
    Orbit orbit(system, errand.cell);
    Leg leg = first_leg(errand.pattern, errand.t_end);
    Halt halt = set_out(orbit, leg, errand);
    if (halt == Halt::arrived) halt = co_await follow_to_the_end(request, orbit, leg);
    conclude_unclassified(orbit, halt, errand);
    co_return true;
  }

  Inquiry open_inquiry(Request& request, const Errand& errand, const Orbit& start, double tolerance) const {
    const bool wants_witness = errand.stretch != nullptr || errand.simulation != nullptr;
    Inquiry inquiry(request, structure, errand.cell, start, {tolerance, stride, wants_witness});
    inquiry.defers_sums = !has_sums;
    return inquiry;
  }

  /// Classifies the cell once more, from its start and at the tight tolerance. `first` is where its orbit has stopped.
  Task<bool> investigate_again(Request& request, const Errand& errand, const Orbit& first, std::int64_t steps) const {
    Orbit orbit(system, errand.cell);
    Inquiry inquiry = open_inquiry(request, errand, orbit, threshold::kTightTolerance);
    Leg leg;
    set_out(orbit, leg, errand);
    Search search(inquiry, options, orbit, leg);
    co_await search.run();
    conclude(search.finding(), first, search.furthest(), errand);
    errand.verdict->steps += inquiry.spent + steps;
    co_return true;
  }

  Task<bool> investigate(Request& request, Errand errand) const {
    if (!admit(errand.cell, *errand.verdict)) co_return true;
    Orbit orbit(system, errand.cell);
    Inquiry inquiry = open_inquiry(request, errand, orbit, options.tolerance);
    if (errand.stretch != nullptr) errand.stretch->forcing_period = inquiry.forcing().period.value_or(0);
    Leg leg = first_leg(errand.pattern, errand.t_end);
    Halt halt = set_out(orbit, leg, errand);
    std::optional<Finding> early = halt == Halt::arrived ? check_start_at_rest(inquiry, orbit) : std::nullopt;
    if (errand.t_end && halt == Halt::arrived) halt = co_await follow_and_note(inquiry, orbit, leg);
    if (early || halt != Halt::arrived) {
      if (!early) early = check_halt(orbit, halt);
      if (!early->witness && !early->mean.empty()) inquiry.attach_witness(*early, orbit, 0);
      conclude(*early, orbit, orbit, errand);
      co_return true;
    }

    // After a run of fixed length, the search goes on with a copy.
    std::optional<Orbit> copy = errand.t_end ? std::optional(orbit) : std::nullopt;
    if (copy) leg = {};
    Search search(inquiry, options, copy ? *copy : orbit, leg);
    co_await search.run();
    if (search.is_misled())
      co_return co_await investigate_again(request, errand, orbit, search.furthest().steps + inquiry.spent);
    const Finding& finding = search.finding();
    const bool rests =
        finding.attractor == Attractor::equilibrium || finding.attractor == Attractor::pseudo_equilibrium;
    if (errand.to_the_limit && rests && &search.furthest() == &orbit) {
      leg.until = options.t_max.value_or(inquiry.leg(orbit, 0).until);
      co_await approach(inquiry, orbit, finding, leg);
    }
    conclude(finding, orbit, search.furthest(), errand);
    errand.verdict->steps += inquiry.spent;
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
    return driver->run_ordinary(cells, first_leg(nullptr, {}), finish, cancel);
  }

  bool fits(std::span<const double> cell) const {
    if (specialises && !system.piecewise.closed_sources(cell).empty()) return false;
    return system.piecewise.assumed.is(1) || system.fits(cell);
  }

  bool solve(std::span<const double> cells, Verdicts& verdicts, const std::atomic<bool>* cancel,
             std::span<const std::size_t> modes) const {
    const std::size_t size = system.piecewise.time_input();
    verdicts.reset(cells.size() / size, system.states);
    if (only_integrates() && !solve_ordinary(cells, verdicts, cancel)) return false;
    std::vector<std::size_t> left;
    for (std::size_t cell = 0; cell < verdicts.size(); ++cell)
      if (verdicts[cell].outcome == Outcome::not_run && fits(cells.subspan(cell * size, size))) left.push_back(cell);
    std::vector<Stretch> stretches(observatory ? verdicts.size() : 0);
    const auto start = [&](std::size_t index, Request& request) {
      const std::size_t cell = left[index];
      Errand errand{cells.subspan(cell * size, size), listed, &verdicts[cell], verdicts.states(cell), fixed_time()};
      if (!stretches.empty()) errand.stretch = &stretches[cell];
      if (!modes.empty()) errand.mode = modes[cell];
      return pursue(request, errand);
    };
    return driver->run(left.size(), start, cancel) &&
           (!observatory || observatory->observe(stretches, verdicts.observations, cancel));
  }

  bool only_integrates() const {
    return !options.classify && !options.stop_early && !options.stop_when_lost && options.duration() > 0 &&
           options.max_steps > 0;
  }
  std::optional<double> fixed_time() const {
    return options.stop_early ? std::nullopt : std::optional(options.duration());
  }

  Model model;
  RunOptions options;
  System system;
  Structure structure;
  bool specialises;  ///< leaves a cell with a closed source to a copy of the model without it
  States listed;
  bool has_sums = false;  ///< at the default parameters; other cells have them only by coincidence
  std::unique_ptr<Driver> driver;
  std::int64_t stride = 1;  ///< as in Inquiry::Settings
  std::optional<Observatory> observatory;
};

Investigator::Investigator(const Model& model, const RunOptions& options, bool assume)
    : parts_(std::make_unique<Parts>(model, options, assume)) {}
Investigator::~Investigator() = default;

const Model& Investigator::model() const { return parts_->model; }
const RunOptions& Investigator::options() const { return parts_->options; }
bool Investigator::fits(std::span<const double> cell) const { return parts_->fits(cell); }
std::vector<std::size_t> Investigator::closed_sources(std::span<const double> cell) const {
  return parts_->specialises ? parts_->system.piecewise.closed_sources(cell) : std::vector<std::size_t>();
}
std::string Investigator::description() const { return parts_->driver->description(); }

bool Investigator::solve(std::span<const double> cells, Verdicts& verdicts, const std::atomic<bool>* cancel,
                         std::span<const std::size_t> modes) const {
  return parts_->solve(cells, verdicts, cancel, modes);
}

Simulation Investigator::simulate(std::span<const double> cell, std::optional<double> t_end, bool sample,
                                  Observer* observer) const {
  const Parts& parts = *parts_;
  Simulation result;
  result.states.resize(parts.system.states);
  Sampler sampler(result.trajectory.samples);
  Leg pattern;
  pattern.observer = sample ? &sampler : observer;
  pattern.events = &result.trajectory.events;
  Stretch stretch;
  Errand errand{cell, parts.listed, &result.verdict, result.states, t_end ? t_end : parts.fixed_time(), &pattern, true};
  if (parts.observatory) errand.stretch = &stretch;
  errand.simulation = &result;
  parts.driver->run(
      1, [&](std::size_t, Request& request) { return parts.pursue(request, errand); }, nullptr);
  std::vector<Observation> observations(1);
  if (parts.observatory) parts.observatory->observe({&stretch, 1}, observations, nullptr);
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

}  // namespace regimap
