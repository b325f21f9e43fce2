#include "analysis/observables.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <numbers>

#include "analysis/time_course.hpp"
#include "engine/orbit/constraints.hpp"

namespace regimap {
namespace {

/// Two laps that differ by more than this many step errors show that a quantity drifts.
constexpr double kStepErrorsInDrift = 1e4;

/// The courses of the quantities that are followed together.
struct Courses : Observer {
  std::vector<TimeCourse> all;

  void step(const Orbit& orbit, const Piece& piece) override {
    for (TimeCourse& course : all) course.step(orbit, piece);
  }
};

/// A state or an observable that is followed, and where what is found of it goes.
struct Followed {
  std::size_t state = 0;  ///< for an observable, its integral
  std::optional<std::size_t> observable, peaks;
};

template <class Named>
std::optional<std::size_t> place_of(const std::string& name, const std::vector<Named>& items) {
  const auto found = std::find_if(items.begin(), items.end(), [&](const Named& item) { return item.name == name; });
  return found == items.end() ? std::nullopt : std::optional<std::size_t>(found - items.begin());
}

std::vector<Followed> quantities_of(const Model& model, const RunOptions& options) {
  std::vector<Followed> quantities;
  for (std::size_t at = 0; at < model.observables.size(); ++at) {
    const std::optional<std::size_t> peaks = place_of(model.observables[at].name, options.peaks);
    if (options.observe || peaks) quantities.push_back({model.states.size() + quantities.size(), at, peaks});
  }
  for (std::size_t at = 0; at < options.peaks.size(); ++at)
    if (const auto state = place_of(options.peaks[at].name, model.states)) quantities.push_back({*state, {}, at});
  return quantities;
}

bool is_periodic(Attractor attractor) {
  return attractor == Attractor::limit_cycle || attractor == Attractor::neutral_cycle;
}

/// Where a rest point has got to much later: only time and the accumulators move.
Orbit much_later(Orbit orbit) {
  const double wait = std::numbers::phi * (std::abs(orbit.t()) + 1);  // irrational, to miss any period
  for (const std::size_t i : orbit.system().accumulators) orbit.state()[i] += wait * orbit.field()[i];
  orbit.t() += wait;
  return orbit;
}

}  // namespace

Model with_integrals(const Model& model, std::span<const Expr> formulas) {
  const std::size_t count = formulas.size();
  if (model.states.size() + count > kMaxStates)
    throw InputError({model.file},
                     fmt::format("its states and observables together are more than the limit of {}", kMaxStates));
  // In a graph of its own, since other threads may be reading the model's.
  Model larger = model;
  larger.graph = std::make_shared<Graph>();
  Graph& graph = *larger.graph;
  const auto moved = [&](std::span<const Expr> roots) {
    return rewrite(roots, graph, [&](Expr node, std::span<const Expr>) {
      if (node.op() != Op::input || node.input() < model.parameters.size()) return Expr{};
      return graph.input(node.input() + (node.input() == model.time_input() ? 2 * count : count));
    });
  };
  const auto move = [&](Expr& formula) { formula = moved({&formula, 1})[0]; };
  larger.definitions.clear();
  larger.functions.clear();
  larger.observables.clear();
  for (Parameter& parameter : larger.parameters) move(parameter.value);
  for (State& state : larger.states) move(state.initial);
  for (Mode& mode : larger.modes) mode.rates = moved(mode.rates);
  for (Transition& transition : larger.transitions) {
    move(transition.when);
    for (Reset& reset : transition.resets) move(reset.value);
  }
  for (Expr& requirement : larger.requirements) move(requirement);
  if (larger.forcing_period) move(*larger.forcing_period);
  if (larger.preserve) move(*larger.preserve);
  for (const Expr formula : moved(formulas)) {
    const Expr on = graph.input(larger.parameters.size());
    larger.parameters.push_back({fmt::format("switch {}", larger.parameters.size()), graph.number(1)});
    larger.states.push_back({.name = fmt::format("integral {}", larger.states.size()), .initial = graph.number(0)});
    for (Mode& mode : larger.modes) mode.rates.push_back(select(on, formula, graph.number(0)));
  }
  return larger;
}

struct Observatory::Parts {
  Parts(const Model& model, const RunOptions& wanted, bool assume, const Driver& solvers_driver,
        const MakeDriver& make_driver)
      : options(wanted),
        quantities(quantities_of(model, wanted)),
        parameters(model.parameters.size()),
        states(model.states.size()),
        observables(model.observables.size()),
        driver(&solvers_driver) {
    std::vector<Expr> formulas;
    for (const Followed& quantity : quantities)
      if (quantity.observable) formulas.push_back(model.observables[*quantity.observable].value);
    if (formulas.empty()) return;
    for (const Expr node : reachable(formulas)) {
      if (node.op() != Op::input || node.input() < parameters) continue;
      node.input() == model.time_input() ? void(read_time = true) : read_states.insert(node.input() - parameters);
    }
    larger.emplace(with_integrals(model, formulas), options.extinction_threshold, assume);
    own_driver = make_driver(*larger);
    driver = own_driver.get();
  }

  Leg leg_for(const Orbit& orbit, double duration) const {
    Leg leg;
    leg.until = orbit.t() + duration;
    leg.last_step = orbit.steps + options.max_steps * driver->steps_per_stride();
    leg.tolerance = options.tolerance;
    return leg;
  }

  /// The orbit in the system that is followed, with only the observables among `wanted` turned on.
  Orbit place(Orbit source, std::span<const Followed> wanted) const {
    source.tangents = {};
    if (!larger) return source;
    // Steps drift off a surface, and the larger system would take a start beside it for free motion.
    hold_constraints(source);
    const std::size_t integrals = larger->states - states;
    std::vector<double> cell(source.inputs(), source.inputs() + parameters);
    cell.resize(parameters + integrals);
    for (const Followed& quantity : wanted)
      if (quantity.observable) cell[parameters + quantity.state - states] = 1;
    for (std::size_t i = 0; i < states; ++i) cell.push_back(source.value(i));
    cell.resize(cell.size() + integrals);

    Orbit orbit(*larger, cell);
    // A deep trough would not survive the way through natural values.
    const System& own = source.system();
    const States alike = (larger->logarithmic & own.logarithmic) | (larger->logits & own.logits) | source.sunk;
    for (const std::size_t i : alike) orbit.state()[i] = source.state()[i];
    orbit.sunk = source.sunk;
    if (!source.sunk.empty()) orbit.depths = Numbers(larger->states);
    for (const std::size_t i : source.sunk) orbit.depths[i] = source.depths[i];
    for (std::size_t i = 0; i < states; ++i) orbit.scale(i) = source.scale(i);
    orbit.t() = source.t();
    orbit.mode() = source.mode();
    orbit.armed = source.armed;
    settle_in(orbit);
    return orbit;
  }

  /// Whether it can go on does not matter here: the end of a Zeno sequence cannot, and yet has values.
  void settle_in(Orbit& orbit) const {
    Leg leg = leg_for(orbit, 0);
    begin(orbit, leg);
    orbit.probe();
  }

  /// Takes `orbit` once over the attractor. Empty if it could not be followed.
  Task<std::vector<TimeCourse>> lap(Request& request, Orbit& orbit, const Stretch& stretch,
                                    std::span<const Followed> wanted) const {
    Courses courses;
    orbit.probe();
    for (const Followed& quantity : wanted) {
      TimeCourse& course =
          courses.all.emplace_back(quantity.state, quantity.observable ? TimeCourse::Of::rate : TimeCourse::Of::state,
                                   quantity.peaks.has_value());
      if (stretch.attractor == Attractor::quasiperiodic) course.taper(orbit.t(), stretch.duration);
      if (stretch.duration == 0) course.rest(orbit);
    }
    Leg leg = leg_for(orbit, stretch.duration);
    leg.observer = &courses;
    const Halt halt = co_await request.follow(orbit, leg);
    if (halt != Halt::arrived) courses.all.clear();
    co_return std::move(courses.all);
  }

  /// Time and accumulators do not return with a cycle, and go on at a rest point, so what reads them may not either.
  bool may_drift(const Stretch& stretch, const Orbit& orbit) const {
    return (stretch.duration == 0 || is_periodic(stretch.attractor)) &&
           (read_time || (read_states & orbit.system().accumulators) != 0);
  }

  bool agree(const StateSummary& a, const StateSummary& b) const {
    return std::abs(a.mean - b.mean) <=
           kStepErrorsInDrift * options.tolerance * std::max(std::abs(a.min), std::abs(a.max));
  }

  /// False if the orbit could not be followed with all of `wanted`.
  Task<bool> measure(Request& request, const Stretch& stretch, const Orbit& source, std::span<const Followed> wanted,
                     Observation& observation) const {
    Orbit orbit = place(source, wanted);
    const std::vector<TimeCourse> first = co_await lap(request, orbit, stretch, wanted);
    if (first.empty()) co_return false;
    std::vector<TimeCourse> second;
    if (may_drift(stretch, source)) {
      if (stretch.duration == 0) {
        Orbit probed = source;
        probed.probe();
        orbit = place(much_later(probed), wanted);
      }
      second = co_await lap(request, orbit, stretch, wanted);
      if (second.empty()) co_return false;
    }
    for (std::size_t at = 0; at < wanted.size(); ++at) {
      const auto& [state, observable, peaks] = wanted[at];
      if (observable && !second.empty() && !agree(first[at].summary(), second[at].summary())) continue;
      if (observable) observation.observables[*observable] = first[at].summary();
      if (peaks && !has(source.system().accumulators & States::first(states), state))
        observation.peaks[*peaks] =
            first[at].peaks(orbit, is_periodic(stretch.attractor), options.tolerance, options.peaks[*peaks].count);
    }
    co_return true;
  }

  /// The next cell starts at t = 0, so under forcing it needs the point of the attractor at that phase.
  Task<bool> hand_on(Request& request, const Stretch& stretch, const Orbit& source, Observation& observation) const {
    Orbit orbit = place(source, {});
    orbit.probe();
    const bool timed = is_periodic(stretch.attractor) && (orbit.clocked() || orbit.system().timed.any());
    const double period = stretch.forcing_period > 0 ? stretch.forcing_period : timed ? stretch.duration : 0;
    if (period > 0 && stretch.duration > 0) {
      Leg leg = leg_for(orbit, 0);
      leg.until = (std::floor(orbit.t() / period) + 1 - kJustBefore) * period;
      const Halt halt = co_await request.follow(orbit, leg);
      if (halt != Halt::arrived) co_return false;
    }
    observation.point = orbit.sample().state;
    observation.point.resize(states);
    for (const std::size_t i : source.system().accumulators& States::first(states)) observation.point[i] = kNaN;
    observation.mode = orbit.sample().mode;
    co_return true;
  }

  Task<bool> observe(Request& request, const Stretch& stretch, Observation& observation) const {
    observation = {std::vector<StateSummary>(observables),
                   std::vector<std::vector<double>>(options.peaks.size()),
                   {},
                   stretch.last_mode};
    if (!stretch.orbit || !(stretch.duration >= 0)) co_return true;
    const Orbit& source = *stretch.orbit;
    if (options.carry && options.stop_early) co_await hand_on(request, stretch, source, observation);
    if (quantities.empty()) co_return true;
    const bool together = co_await measure(request, stretch, source, quantities, observation);
    // One observable without a value, such as the logarithm of an absent species, must not cost the others theirs.
    for (std::size_t at = 0; !together && quantities.size() > 1 && at < quantities.size(); ++at)
      co_await measure(request, stretch, source, std::span(quantities).subspan(at, 1), observation);
    co_return true;
  }

  /// As a share of the period. A pulse that is due at phase 0 is then left for the next cell to give.
  static constexpr double kJustBefore = 1e-9;

  RunOptions options;
  std::vector<Followed> quantities;
  std::size_t parameters, states, observables;  ///< of the model
  States read_states;                           ///< by the observables
  bool read_time = false;
  std::optional<System> larger;
  std::unique_ptr<Driver> own_driver;
  const Driver* driver;
};

bool Observatory::is_wanted(const Model& model, const RunOptions& options) {
  return options.carry || !quantities_of(model, options).empty();
}

Observatory::Observatory(const Model& model, const RunOptions& options, bool assume, const Driver& driver,
                         const MakeDriver& make_driver)
    : parts_(std::make_unique<Parts>(model, options, assume, driver, make_driver)) {}

Observatory::~Observatory() = default;

bool Observatory::observe(std::span<const Stretch> stretches, std::vector<Observation>& observations,
                          const std::atomic<bool>* cancel) const {
  observations.resize(stretches.size());
  const auto start = [&](std::size_t cell, Request& request) {
    return parts_->observe(request, stretches[cell], observations[cell]);
  };
  return parts_->driver->run(stretches.size(), start, cancel);
}

}  // namespace regimap
