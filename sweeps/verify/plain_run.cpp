#include "sweeps/verify/plain_run.hpp"

#include <algorithm>

#include "analysis/verdict.hpp"

namespace regimap::plain {
namespace {

/// A species that is not carried as a logarithm loses its relative accuracy a little below this.
constexpr double kVanished = 1e-250;
/// No species that is sunk is held as a larger number than this.
constexpr double kSunk = 1e-30;
/// It only chooses the order of Taylor steps.
constexpr double kTypicalTolerance = 1e-11;
/// Beyond this, the value of a share no longer gives back its logit.
constexpr double kAllButWhole = 1 - 1e-6;
/// A state that hardly moves is measured against this share of its size.
constexpr double kLeastExtent = 1e-2;

}  // namespace

double comparable(const System& system, std::size_t state, double working) {
  if (has(system.stretched, state)) return std::abs(working) > -kAbsent / 2 ? std::copysign(kAbsent, working) : working;
  if (!has(system.species, state)) return working;
  return working > kVanished ? std::log(working) : kAbsent;
}

double comparable(const Orbit& orbit, std::size_t state) {
  return has(orbit.sunk, state) ? orbit.log_value(state) : comparable(orbit.system(), state, orbit.state()[state]);
}

// The statistics of a sunk species are of a number that has been scaled up, so there the ends stand in for them.
double Passage::low(std::size_t state) const {
  const double seen = comparable(end.system(), state, statistics.lowest(state));
  return has(start.sunk | end.sunk, state) ? std::min(comparable(start, state), comparable(end, state)) : seen;
}

double Passage::high(std::size_t state) const {
  const double seen = comparable(end.system(), state, statistics.highest(state));
  const bool stayed_down = has(start.sunk | end.sunk, state) && statistics.highest(state) < kSunk;
  return stayed_down ? std::max(comparable(start, state), comparable(end, state)) : seen;
}

Passage::Passage(const PlainRun& run, const Orbit& from)
    : start(from), end(from), statistics(from), periods(run.periods()) {}

double Passage::size(std::size_t state) const {
  // The error of a logarithm is absolute until it is large.
  constexpr double kLargeLogarithm = 10;
  const double here = std::abs(comparable(end, state));
  if (periods[state] > 0) return periods[state];
  if (!has(end.system().species | end.system().logits, state)) return std::max(here, end.scale(state));
  return here == -kAbsent ? 1 : std::max(1.0, here / kLargeLogarithm);
}

double Passage::extent(std::size_t state) const {
  const bool bounded = has(end.system().species | end.system().logits, state) || periods[state] > 0;
  return (bounded ? std::min(range(state), size(state)) : range(state)) + kLeastExtent * size(state);
}

double Passage::gap(const Orbit& a, const Orbit& b, const States& states) const {
  double largest = 0;
  for (const std::size_t i : states) {
    double difference = comparable(a, i) - comparable(b, i);
    if (periods[i] > 0) difference = std::remainder(difference, periods[i]);
    largest = std::max(largest, std::abs(difference) / extent(i));
  }
  return largest;
}

double Passage::gap(const Passage& other, const States& states) const {
  double largest = 0;
  for (const std::size_t i : states) {
    // An angle that turns has no extremes.
    if (periods[i] > 0 && std::min(range(i), other.range(i)) > periods[i] / 2) continue;
    largest = std::max({largest, std::abs(low(i) - other.low(i)) / extent(i),  //
                        std::abs(high(i) - other.high(i)) / extent(i)});
  }
  return largest;
}

PlainModel::Form::Form(const Model& model, double extinction_threshold, bool assume)
    : system(model, extinction_threshold, assume),
      odeint(make_odeint_driver(system)),
      own(make_interpreting_driver(system, kTypicalTolerance)) {}

PlainRun::PlainRun(const PlainModel& model, std::span<const double> cell, double tolerance,
                   std::optional<std::size_t> mode)
    : form_(model.fitted.system.fits(cell) ? &model.fitted : &model.general),
      system_(&form_->system),
      driver_(form_->odeint.get()),
      tolerance_(tolerance),
      cell_(cell.begin(), cell.end()),
      mode_(mode.value_or(system_->start_mode)),
      periods_(system_->states) {
  if (!admitted()) return;
  forcing_ = model.structure.forcing(cell);
  const std::vector<double> periods = model.structure.periods(cell);
  for (std::size_t i = 0; i < periods.size(); ++i)
    if ((periods_[i] = periods[i]) > 0) angles_.insert(i);
}

PlainRun PlainRun::with_own_integrator() const {
  PlainRun run = *this;
  run.driver_ = form_->own.get();
  return run;
}

bool PlainRun::admitted() const {
  if (!std::all_of(cell_.begin(), cell_.end(), [](double x) { return std::isfinite(x); })) return false;
  for (const std::size_t i : system_->species)
    if (cell_[system_->places.state + i] < 0) return false;
  std::array<double, 2> admission{};
  system_->admission(cell_.data(), admission.data());
  return admission[0] != 0;
}

Passage PlainRun::open() const {
  Orbit orbit(*system_, cell_);
  orbit.mode() = static_cast<double>(mode_);
  Leg leg;
  const Halt halt = begin(orbit, leg).value_or(Halt::arrived);
  Passage passage(*this, orbit);
  passage.halt = halt;
  return passage;
}

void PlainRun::extend(Passage& passage, std::int64_t steps, double until, Leg& leg) const {
  leg.until = until;
  leg.last_step = passage.end.steps + steps;
  leg.tolerance = tolerance_;
  leg.statistics = &passage.statistics;
  const auto task = [&](std::size_t, Request& request) -> Task<bool> {
    do {
      passage.halt = co_await request.follow(passage.end, leg);
    } while (passage.halt == Halt::zeno);
    co_return true;
  };
  driver_->run(1, std::cref(task), nullptr);
  passage.end.probe();
}

Passage PlainRun::follow(const Orbit& from, std::int64_t steps, double until) const {
  Passage passage(*this, from);
  Leg leg;
  extend(passage, steps, until, leg);
  return passage;
}

std::optional<Orbit> PlainRun::moved(const Orbit& orbit, std::span<const double> values) const {
  // A new orbit knows the working coordinates of the values.
  std::vector<double> cell(orbit.inputs(), orbit.inputs() + system_->places.state);
  for (std::size_t i = 0; i < values.size(); ++i) cell.push_back(std::isnan(values[i]) ? orbit.value(i) : values[i]);
  const Orbit there(*system_, cell);
  Orbit result = orbit;
  for (std::size_t i = 0; i < values.size(); ++i) {
    if (std::isnan(values[i])) continue;
    result.state()[i] = there.state()[i];
    if (has(result.sunk, i)) result.depths[i] = 0;
    result.sunk.erase(i);
  }
  Leg leg;
  if (begin(result, leg)) return {};
  return result;
}

double PlainRun::room(const Orbit& orbit, std::size_t state) const {
  const double here = orbit.value(state);
  double size = has(system_->species, state) ? here : std::max(std::abs(here), orbit.scale(state));
  if (has(system_->logits, state))
    size = here > kAllButWhole * system_->whole(state) ? 0 : std::min(here, system_->whole(state) - here);
  return size > kVanished && !has(orbit.sunk, state) ? size : 0;
}

double PlainRun::way(const Orbit& orbit, const Orbit& towards, const States& states) const {
  double longest = 0;
  for (const std::size_t i : states)
    if (const double size = room(orbit, i); size > 0)
      longest = std::max(longest, std::abs(towards.value(i) - orbit.value(i)) / size);
  return longest;
}

std::optional<Orbit> PlainRun::nudged(const Orbit& orbit, const Orbit& towards, const States& states,
                                      double share) const {
  const double longest = way(orbit, towards, states);
  if (longest == 0) return {};
  std::vector<double> values(system_->states, kNaN);
  for (const std::size_t i : states)
    if (room(orbit, i) > 0) values[i] = orbit.value(i) + share / longest * (towards.value(i) - orbit.value(i));
  return moved(orbit, values);
}

}  // namespace regimap::plain
