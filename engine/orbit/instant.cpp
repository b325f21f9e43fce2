#include "engine/orbit/instant.hpp"

#include <algorithm>

namespace regimap {
namespace {

/// More rounds of transitions than this at one instant are taken to be endless.
constexpr int kMostRounds = 200;

class Settlement {
 public:
  Settlement(Orbit& orbit, std::vector<Event>* log) : orbit_(orbit), system_(orbit.system()), log_(log) {}

  Instant run(Arrival arrival) {
    for (int round = 0; round < kMostRounds; ++round) {
      note_absences();
      if (!find_footing(arrival)) return instant_;
      // Second-order sliding stands for orbits that do cross, even if a transition ends it at once.
      if (system_.motions[orbit_.motion].order == 2) judge_preserve();
      const bool died = system_.has_thresholds && apply_thresholds();
      if (!died && (system_.resets.empty() || !fire_transitions())) {
        judge_preserve();
        return instant_;
      }
      if (instant_.halt) return instant_;
      // A change of mode alone leaves the orbit where it was, but the old sides no longer say where it is going.
      arrival = {};
    }
    instant_.halt = Halt::transition_loop;
    return instant_;
  }

 private:
  void record(EventKind kind, std::size_t index) {
    instant_.eventful = true;
    instant_.struck = instant_.struck || kind != EventKind::slide_end;
    ++orbit_.switches;
    if (log_ == nullptr) return;
    const Piecewise& model = system_.piecewise;
    log_->push_back({kind, kind == EventKind::transition ? model.transitions[index].name : model.surfaces[index].name,
                     index, orbit_.sample()});
  }

  bool find_footing(const Arrival& arrival) {
    const std::size_t old_motion = orbit_.motion;
    for (std::size_t s = 0; s < system_.surfaces; ++s) {
      old_sides_[s] = {static_cast<std::int16_t>(orbit_.side(s)), arrival.continuous && orbit_.watch(s) == kForField};
    }
    const Footing footing = choose_sides(orbit_, arrival, touching_);
    if (footing != Footing::firm) {
      instant_.halt = footing == Footing::cornered ? Halt::cornered : Halt::non_finite;
      return false;
    }
    if (old_motion != orbit_.motion && old_motion != 0)
      record(EventKind::slide_end, system_.motions[old_motion].surface);
    for (std::size_t s = 0; s < system_.surfaces; ++s) {
      if (!touching_[s]) continue;
      if (old_sides_[s].shaped_field && old_sides_[s].side * orbit_.side(s) == -1) record(EventKind::cross, s);
      orbit_.engaged |= system_.guard_reads[s];
    }
    if (old_motion != orbit_.motion && orbit_.sliding())
      record(EventKind::slide_start, system_.motions[orbit_.motion].surface);
    return true;
  }

  void remove(std::size_t species) { orbit_.state()[species] = has(system_.logarithmic, species) ? kAbsent : 0; }

  void note_absences() {
    for (std::size_t i = 0; i < system_.states; ++i) {
      if (!has(system_.species, i)) continue;
      if (!orbit_.absent(i)) {
        orbit_.present |= only(i);
        continue;
      }
      remove(i);
      orbit_.extinct |= orbit_.present & only(i);
      orbit_.present &= ~only(i);
    }
  }

  /// A species that is below the threshold dies, unless it is on its way up from zero.
  bool apply_thresholds() {
    bool died = false;
    for (std::size_t s = 0; s < system_.surfaces; ++s) {
      const auto species = system_.piecewise.surfaces[s].threshold_of;
      if (!species || orbit_.side(s) >= 0 || old_sides_[s].side < 0 || orbit_.absent(*species)) continue;
      remove(*species);
      died = instant_.jumped = instant_.eventful = true;
    }
    return died;
  }

  bool fire_transitions() {
    const auto& transitions = system_.piecewise.transitions;
    Bits due = 0;
    for (std::size_t k = 0; k < transitions.size(); ++k) due |= orbit_.due(k) ? bit(k) : 0;
    if ((due & bounced_ & ~orbit_.armed) != 0 && came_to_rest()) {
      instant_.halt = Halt::zeno;
      return true;
    }
    orbit_.armed |= ~due;
    due &= orbit_.armed;
    if (due == 0) return false;
    bounced_ = 0;
    for (std::size_t k = 0; k < transitions.size(); ++k) {
      const auto from = transitions[k].from;
      if (has(due, k) && (!from || static_cast<double>(*from) == orbit_.mode())) fire(k);
    }
    return true;
  }

  void fire(std::size_t k) {
    const Transition& transition = system_.piecewise.transitions[k];
    std::array<double, kMaxStates> values;
    system_.resets[k](orbit_.inputs(), values.data());
    // An impact that changes nothing came with no speed: the orbit was already lying on the surface.
    bool idle = !transition.resets.empty() && !transition.to;
    for (std::size_t r = 0; r < transition.resets.size(); ++r) {
      idle = idle && values[r] == orbit_.state()[transition.resets[r].state];
      orbit_.state()[transition.resets[r].state] = values[r];
      instant_.jumped = true;
      bounced_ |= bit(k);
      if (!std::isfinite(values[r])) instant_.halt = Halt::non_finite;
    }
    if (transition.to && static_cast<double>(*transition.to) != orbit_.mode()) {
      orbit_.mode() = static_cast<double>(*transition.to);
      orbit_.armed = ~Bits{0};
    }
    orbit_.armed &= ~bit(k);
    note_absences();
    record(EventKind::transition, k);
    for (std::size_t s = 0; s < system_.surfaces; ++s)
      if (touching_[s] && orbit_.side(s) != 0 && (idle || !is_tangent(s))) struck_[s] = true;
  }

  bool is_tangent(std::size_t s) const { return std::abs(orbit_.guard_rate(s)) < 1e-11 * orbit_.guard_rate_size(s); }

  /// An impact that takes away all the speed towards a surface, which the orbit still presses on, is the limit of a
  /// Zeno sequence; to go on would be to fall through.
  bool came_to_rest() const {
    for (std::size_t s = 0; s < system_.surfaces; ++s)
      if (struck_[s] && touching_[s] && orbit_.side(s) != 0 && is_tangent(s)) return true;
    return false;
  }

  void judge_preserve() {
    if (orbit_.preserved()) return;
    if (orbit_.breaches++ == 0) orbit_.t_lost = orbit_.t();
  }

  Orbit& orbit_;
  const System& system_;
  std::vector<Event>* log_;
  Instant instant_;
  SurfaceSet touching_, struck_;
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
