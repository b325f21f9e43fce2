#include "analysis/attractors/inquiry.hpp"

#include "engine/orbit/sides.hpp"

namespace regimap {
namespace {

/// Legs end here, since steps that grow without bound would overflow.
constexpr double kEndOfTime = 1e300;

/// An angle's error is held to what it is after so many turns, as far as a tolerance can be met.
constexpr double kManyTurns = 30, kFinest = 1e-15;

double first_ceiling(const System& system, std::span<const double> cell) {
  double most = system.largest_number, least = 1;
  for (std::size_t k = 0; k < cell.size(); ++k) {
    most = std::max(most, std::abs(cell[k]));
    if (k < system.piecewise.parameter_count && cell[k] != 0) least = std::min(least, std::abs(cell[k]));
  }
  return std::min(threshold::kCeiling * std::max(most, 1 / least), threshold::kBeyondDoubt);
}

}  // namespace

bool resettle(Orbit& orbit) {
  hold_constraints(orbit);
  Leg leg;
  return !begin(orbit, leg).has_value();
}

Inquiry::Inquiry(Request& request, const Structure& structure, std::span<const double> cell, const Orbit& start,
                 const Settings& settings)
    : ceiling(first_ceiling(start.system(), cell)),
      request_(request),
      structure_(structure),
      cell_(cell),
      settings_(settings),
      periods_(structure.periods(cell)),
      peaks_(start.system().states, -kInfinity) {
  for (std::size_t i = 0; i < peaks_.size(); ++i) {
    note(start.system(), i, start.state()[i]);
    if (!periods_.empty() && periods_[i] > 0 && !has(start.system().species, i)) angles_.insert(i);
  }
}

double Inquiry::tolerance_for(const Orbit& orbit, double wanted) const {
  double least = wanted = std::min(wanted, tolerance());
  // Integrators measure an angle's error by its value, which grows without meaning.
  for (const std::size_t i : angles_)
    least = std::min(least, std::max(wanted * kManyTurns * periods_[i] / orbit.unit(i), kFinest));
  return least;
}

Leg Inquiry::leg(const Orbit& orbit, std::int64_t steps) const {
  Leg next;
  next.until = kEndOfTime;
  next.last_step = orbit.steps + steps * stride();
  next.tolerance = tolerance_for(orbit, tolerance());
  next.ceiling = ceiling;
  return next;
}

Task<Halt> Inquiry::follow(Orbit& copy, Leg& leg) {
  const std::int64_t first_step = copy.steps;
  Halt halt = Halt::zeno;
  while (halt == Halt::zeno) halt = co_await request_.follow(copy, leg);
  spent += copy.steps - first_step;
  co_return halt;
}

Witness* Inquiry::attach_witness(Finding& finding, const Orbit& orbit, double duration) const {
  if (!settings_.wants_witness) return nullptr;
  finding.witness = std::make_unique<Witness>(Witness{orbit, duration, {}});
  finding.witness->orbit.tangents = {};
  return finding.witness.get();
}

const std::vector<ConservedSum>& Inquiry::sums() {
  static const std::vector<ConservedSum> none;
  if (defers_sums) return none;
  if (!sums_) sums_ = structure_.sums(cell_);
  return *sums_;
}

const Forcing& Inquiry::forcing() {
  if (!forcing_) forcing_ = structure_.forcing(cell_);
  return *forcing_;
}

bool Inquiry::is_spent(const Orbit& orbit, std::size_t g) {
  const System& system = orbit.system();
  if (system.lattices.empty() || system.is_end(g)) return false;
  const std::size_t surface = g < system.surfaces ? g : system.lattices[g - system.surfaces - 2];
  return system.reads_time[surface] && system.guard_reads[surface].empty() && inputs_have_ended(orbit);
}

States Inquiry::passive(const System& system, const States& engaged) const {
  States recurring = engaged & system.accumulators;
  for (std::size_t s = 0; s < system.surfaces && !recurring.empty(); ++s)
    if (system.timed[s]) recurring = recurring - system.guard_reads[s];
  return system.accumulators - recurring - angles_;
}

void Inquiry::note(const System& system, std::size_t i, double working) {
  peaks_[i] = std::max(peaks_[i], has(system.stretched, i) ? working : std::abs(working));
}

double Inquiry::fall(const Orbit& orbit, std::size_t species) const {
  const System& system = orbit.system();
  if (has(system.logits, species)) return std::abs(orbit.state()[species]);
  return (has(system.logarithmic, species) ? peaks_[species] : std::log(peaks_[species])) - orbit.log_value(species);
}

double Inquiry::size(const Orbit& orbit, std::size_t i) const {
  if (has(orbit.system().species | orbit.system().logits, i)) return orbit.unit(i);
  const double greatest = std::max({std::abs(orbit.state()[i]), peaks_[i], orbit.scale(i)});
  return has(angles_, i) ? std::min(greatest, periods_[i]) : greatest;
}

double Inquiry::gap(const Orbit& a, const Orbit& b, std::size_t i, double unit) const {
  if (has(a.sunk | b.sunk, i)) return b.log_value(i) - a.log_value(i);
  const double change = b.state()[i] - a.state()[i];
  return (has(angles_, i) ? std::remainder(change, periods_[i]) : change) / unit;
}

Numbers Inquiry::sizes(const Orbit& orbit) const {
  Numbers all(peaks_.size());
  for (std::size_t i = 0; i < all.size(); ++i) all[i] = size(orbit, i);
  return all;
}

}  // namespace regimap
