#include "engine/orbit/instant.hpp"

#include <algorithm>

#include "engine/orbit/contact.hpp"
#include "engine/orbit/impact_law.hpp"
#include "engine/orbit/saltation.hpp"
#include "engine/orbit/trough.hpp"

namespace regimap {
namespace {

/// More rounds of transitions than this at one instant are taken to be endless.
constexpr int kMostRounds = 200;

class Settlement {
 public:
  Settlement(Orbit& orbit, std::vector<Event>* log)
      : orbit_(orbit), system_(orbit.system()), log_(log), saltation_(orbit) {}

  Instant run(const Arrival& arrival) {
    if (saltation_.active() && arrival.continuous)
      arrived_ = Numbers(orbit_.inputs(), orbit_.inputs() + system_.inputs);
    if (arrival.continuous && has_equalities()) rearm();
    go_round(arrival);
    if (!saltation_.active() || instant_.halt) return instant_;
    saltation_.finish();
    arrival.continuous || arrival.limit ? steer_tangents(orbit_) : project_tangents(orbit_);
    return instant_;
  }

 private:
  void go_round(Arrival arrival) {
    for (int round = 0; round < kMostRounds; ++round) {
      note_absences();
      if (!find_footing(arrival)) return;
      // Second-order sliding stands for orbits that do cross, even if a transition ends it at once.
      if (system_.motions[orbit_.motion].order == 2) judge_preserve();
      const std::size_t motion = orbit_.motion;
      const bool died = system_.has_thresholds && apply_thresholds();
      if (!died && (system_.resets.empty() || !fire_transitions())) return judge_preserve();
      if (instant_.halt) return;
      // A change of mode alone leaves the orbit where it was, but the old sides no longer say where it is going.
      arrival = {.former_motion = motion};
    }
    instant_.halt = Halt::transition_loop;
  }

  void record(EventKind kind, std::size_t index) {
    const Piecewise& model = system_.piecewise;
    instant_.eventful = true;
    // The end of sliding is no impact, and across a kink the field is continuous.
    if (kind == EventKind::transition || (kind != EventKind::slide_end && model.surfaces[index].discontinuous))
      instant_.struck = true;
    ++orbit_.switches;
    if (log_ == nullptr) return;
    log_->push_back({kind, kind == EventKind::transition ? model.transitions[index].name : model.surfaces[index].name,
                     index, orbit_.sample()});
  }

  /// Records the surfaces that `motion` keeps to and `other` does not. Those that its own surfaces imply are left out.
  void record_held(EventKind kind, const Motion& motion, const Motion& other) {
    if (!motion.recipe && !other.recipe) return motion.order > 0 ? record(kind, motion.surface) : void();
    for (const std::size_t s : motion.named)
      if (std::ranges::count(other.held, s) == 0) record(kind, s);
  }

  bool find_footing(const Arrival& arrival) {
    const std::size_t old_motion = arrival.former_motion != Arrival::kNone ? arrival.former_motion : orbit_.motion;
    for (std::size_t s = 0; s < system_.surfaces; ++s) {
      old_sides_[s] = {static_cast<std::int16_t>(orbit_.side(s)), arrival.continuous && orbit_.watch(s) == kForField};
    }
    const Footing footing = choose_sides(orbit_, arrival, touching_);
    if (footing != Footing::firm) {
      instant_.halt = footing == Footing::cornered ? Halt::cornered : Halt::non_finite;
      return false;
    }
    if (arrival.surface != Arrival::kNone)
      instant_.cause = {static_cast<std::uint16_t>(arrival.surface),
                        static_cast<std::int8_t>(orbit_.side(arrival.surface))};
    if (saltation_.active() && arrival.continuous) meet_surfaces(arrival, old_motion);

    const Motion &before = system_.motions[old_motion], &after = system_.motions[orbit_.motion];
    if (old_motion != orbit_.motion) record_held(EventKind::slide_end, before, after);
    for (std::size_t s = 0; s < system_.surfaces; ++s) {
      if (!touching_[s]) continue;
      if (crossed(s)) record(EventKind::cross, s);
      orbit_.engaged |= system_.guard_reads[s];
    }
    if (old_motion != orbit_.motion) record_held(EventKind::slide_start, after, before);
    return true;
  }

  bool crossed(std::size_t s) const { return old_sides_[s].shaped_field && old_sides_[s].side * orbit_.side(s) == -1; }

  /// Neighbours cross one at a time what the orbit crosses at once, as identical patches do.
  void meet_surfaces(const Arrival& arrival, std::size_t motion) {
    for (std::size_t s = 0; s < system_.surfaces; ++s) {
      if (s == arrival.surface || !touching_[s] || !crossed(s) || !system_.piecewise.surfaces[s].discontinuous)
        continue;
      saltation_.meet_surface(s, motion, arrived_.data());
      arrived_[system_.piecewise.side_input(s)] = orbit_.side(s);
    }
    if (arrival.surface != Arrival::kNone) {
      saltation_.meet_surface(arrival.surface, motion, arrived_.data());
    } else if (arrival.end != Arrival::kNone && !system_.resets.empty()) {
      // The field is continuous at an end of sliding, so its delay matters only to a reset.
      const Tape& tape = system_.tapes[motion].end_normals;
      Numbers normals(tape.outputs().size());
      tape(arrived_.data(), normals.data());
      saltation_.meet(&normals[arrival.end * (system_.states + 2)], motion, arrived_.data());
    }
    reached_ = touching_;
    for (std::size_t s = 0; s < system_.surfaces; ++s) reached_[s] = reached_[s] && std::abs(old_sides_[s].side) == 1;
    met_ = arrival.surface;
  }

  /// Of two transitions that fall together, each has the delay of its own surface.
  void meet_trigger(std::size_t k) {
    const SurfaceSet candidates = reached_ & system_.triggers[k];
    if (met_ != Arrival::kNone && candidates[met_]) return;
    for (std::size_t s = 0; s < system_.surfaces; ++s) {
      if (!candidates[s]) continue;
      Numbers normal(system_.states + 2);
      system_.normals[s](orbit_.inputs(), normal.data());
      if (!(std::abs(normal[0]) <= kNearSurface * orbit_.guard_size(s))) continue;
      saltation_.meet(normal.data(), orbit_.motion, orbit_.inputs());
      met_ = s;
      return;
    }
  }

  void remove(std::size_t species) { orbit_.state()[species] = has(system_.stretched, species) ? kAbsent : 0; }

  void note_absences() {
    for (const std::size_t i : system_.species) {
      if (!orbit_.absent(i)) {
        orbit_.present.insert(i);
        continue;
      }
      remove(i);
      if (has(orbit_.present, i)) orbit_.extinct.insert(i);
      orbit_.present.erase(i);
    }
  }

  /// A species that is below the threshold dies, unless it is on its way up from zero.
  bool apply_thresholds() {
    bool died = false;
    for (std::size_t s = 0; s < system_.surfaces; ++s) {
      const auto species = system_.piecewise.surfaces[s].threshold_of;
      if (!species || orbit_.side(s) >= 0 || old_sides_[s].side < 0 || orbit_.absent(*species)) continue;
      remove(*species);
      saltation_.remove(*species);
      died = instant_.jumped = instant_.eventful = true;
    }
    return died;
  }

  bool has_equalities() const { return !system_.meetings.outputs().empty(); }

  Bits due_after_now() const {
    Bits due = 0;
    for (std::size_t k = 0; k < system_.resets.size(); ++k) due |= orbit_.due(k) ? bit(k) : 0;
    return due;
  }

  /// An equality stays disarmed throughout its instant, and is armed again once time has moved on.
  void rearm() {
    if (orbit_.history.size() == 0 || orbit_.t() - orbit_.history[0] > kTimeResolution * orbit_.t())
      orbit_.armed |= ~due_after_now();
  }

  Bits due_by_equality() const {
    Numbers inputs(system_.inputs + system_.surfaces), met(system_.resets.size());
    std::copy_n(orbit_.inputs(), system_.inputs, inputs.data());
    for (std::size_t s = 0; s < system_.surfaces; ++s) inputs[system_.inputs + s] = touching_[s] ? 1 : 0;
    system_.meetings(inputs.data(), met.data());
    Bits due = 0;
    for (std::size_t k = 0; k < met.size(); ++k) due |= met[k] != 0 ? bit(k) : 0;
    return due;
  }

  bool fire_transitions() {
    const auto& transitions = system_.piecewise.transitions;
    const Bits lasting = due_after_now();
    if ((lasting & bounced_ & ~orbit_.armed) != 0 && comes_to_rest(lasting & bounced_)) return true;
    if (bounced_ != 0 && bounces_no_more()) return true;
    Bits due = has_equalities() ? lasting | due_by_equality() : lasting;
    orbit_.armed |= ~due;
    // Another impact can throw a part back at the wall that it has just left, or it can meet the next face of that.
    for (const Contact& contact : std::exchange(turned_, {}))
      if (touching_[contact.surface] && orbit_.side(contact.surface) == -contact.side)
        orbit_.armed |= lasting & bit(contact.transition);
    due &= orbit_.armed;
    if (due == 0) return false;
    bounced_ = 0;
    for (std::size_t k = 0; k < transitions.size(); ++k) {
      const auto from = transitions[k].from;
      if (has(due, k) && (!from || static_cast<double>(*from) == orbit_.mode())) fire(k, due >> k > 1);
    }
    return true;
  }

  /// Of surfaces that are reached at once, rounding picks the one that ends the step; the cause must not depend on
  /// that.
  void note_cause(std::size_t k) {
    Cause& cause = instant_.cause;
    cause.transition = static_cast<std::int8_t>(k);
    if (cause.surface == Cause::kNone || system_.triggers[k][cause.surface]) return;
    for (std::size_t s = 0; s < system_.surfaces; ++s)
      if (system_.triggers[k][s] && touching_[s])
        cause = {static_cast<std::uint16_t>(s), static_cast<std::int8_t>(orbit_.side(s)), cause.transition};
  }

  /// A bounce that is too low to tell from the surface is the last: the integrator's error would only keep it going.
  bool bounces_no_more() {
    std::vector<Contact> contacts;
    for (std::size_t k = 0; k < system_.resets.size(); ++k) {
      for (std::size_t s = 0; s < system_.surfaces && has(bounced_, k); ++s) {
        const double side = orbit_.side(s), rate = side * orbit_.guard_rate(s);
        if (!system_.impacts[k][s] || !touching_[s] || orbit_.due(k) || !(rate > 0) ||
            struck_from_above_[s] != (side > 0) || rate > kShallowRate * orbit_.guard_rate_size(s))
          continue;
        const double pull = -side * Jet(orbit_.tapes().jets[s], orbit_.inputs()).term(2);
        if (rate * rate < 4 * pull * kOnSurface * orbit_.guard_size(s)) contacts.push_back({s, k, side > 0 ? 1 : -1});
      }
    }
    if (contacts.empty()) return false;
    stick(orbit_, contacts);
    if (!completes_impacts(orbit_, contacts, true)) instant_.halt = Halt::chattering;
    bounced_ = 0;
    return true;
  }

  void fire(std::size_t k, bool more_follow) {
    const Transition& transition = system_.piecewise.transitions[k];
    if (instant_.cause.transition < 0) note_cause(k);
    // The step ended on one surface only, and has overshot any other that is struck at the same time.
    for (std::size_t s = 0; s < system_.surfaces && system_.impacts[k].any(); ++s)
      if (system_.impacts[k][s] && touching_[s]) come_to_wall(orbit_, s, touching_);
    if (saltation_.active()) {
      meet_trigger(k);
      saltation_.reset(k);
    }
    std::array<double, kMaxStates> values;
    system_.resets[k](orbit_.inputs(), values.data());
    // An impact that changes nothing came with no speed: the orbit was already lying on the surface.
    bool idle = !transition.resets.empty() && !transition.to;
    for (std::size_t r = 0; r < transition.resets.size(); ++r) {
      const std::size_t i = transition.resets[r].state;
      idle = idle && values[r] == orbit_.state()[i];
      orbit_.state()[i] = values[r];
      if (has(orbit_.sunk, i)) lift_if_reset(orbit_, i);
      instant_.jumped = true;
      bounced_ |= bit(k);
      if (!std::isfinite(values[r])) instant_.halt = Halt::non_finite;
    }
    if (transition.to && static_cast<double>(*transition.to) != orbit_.mode()) {
      orbit_.mode() = static_cast<double>(*transition.to);
      orbit_.armed = ~Bits{0};
    }
    orbit_.armed &= ~bit(k);
    instant_.fired |= bit(k);
    note_absences();
    record(EventKind::transition, k);
    for (std::size_t s = 0; s < system_.surfaces; ++s) {
      if (!touching_[s] || orbit_.side(s) == 0) continue;
      if (idle || !is_tangent(s) || system_.impacts[k][s]) struck_[s] = true;
      struck_from_above_[s] = orbit_.side(s) < 0;
      const Contact contact{s, k, struck_from_above_[s] ? 1 : -1};
      if (!system_.impacts[k][s] || !(more_follow || (system_.guard_sides[s] & touching_).any())) continue;
      if (has_turned(orbit_, contact)) turned_.push_back(contact);
    }
  }

  /// A part that is stuck may keep a speed of kStillPressing, which the guards' rates leave out.
  bool is_tangent(std::size_t s) const {
    const double share = system_.motions[orbit_.motion].sticks ? kNearSurface : kZeroDerivative;
    return std::abs(orbit_.guard_rate(s)) < share * orbit_.guard_rate_size(s);
  }

  /// An impact that takes away all the speed towards a surface, which the orbit still presses on, is the limit of a
  /// Zeno sequence; to go on would be to fall through. The part sticks, if the impact says how.
  bool comes_to_rest(Bits transitions) {
    std::vector<Contact> contacts;
    bool pressed = false;
    for (std::size_t s = 0; s < system_.surfaces; ++s) {
      if (!struck_[s] || !touching_[s] || orbit_.side(s) == 0 || !is_tangent(s)) continue;
      pressed = true;
      for (std::size_t k = 0; k < system_.resets.size(); ++k)
        if (has(transitions, k) && system_.impacts[k][s]) contacts.push_back({s, k, orbit_.side(s) > 0 ? -1 : 1});
    }
    if (!contacts.empty()) {
      stick(orbit_, contacts);
      if (!completes_impacts(orbit_, contacts, false)) instant_.halt = Halt::chattering;
      bounced_ = 0;
    } else if (pressed) {
      orbit_.t_zeno = orbit_.t();
      instant_.halt = Halt::blocked;
    }
    return pressed;
  }

  void judge_preserve() {
    if (orbit_.preserved()) return;
    if (orbit_.breaches++ == 0) orbit_.t_lost = orbit_.t();
  }

  Orbit& orbit_;
  const System& system_;
  std::vector<Event>* log_;
  Instant instant_;
  Saltation saltation_;
  Numbers arrived_;                   ///< the orbit's inputs before the instant, if it has tangents
  std::size_t met_ = Arrival::kNone;  ///< the surface that its neighbours are on
  SurfaceSet touching_, struck_, struck_from_above_, reached_;
  std::vector<Contact> turned_;  ///< by impacts of the last round, where more may have happened since
  struct OldSide {
    std::int16_t side;
    bool shaped_field;
  };
  std::array<OldSide, kMaxAllSurfaces> old_sides_;
  Bits bounced_ = 0;  ///< transitions that reset the state in the last round
};

}  // namespace

Instant settle(Orbit& orbit, Arrival arrival, std::vector<Event>* log) { return Settlement(orbit, log).run(arrival); }

}  // namespace regimap
