#include "engine/orbit/ordinary.hpp"

#include <limits>

#include "engine/formula/calculus.hpp"
#include "engine/orbit/sides.hpp"
#include "engine/orbit/zeno.hpp"

namespace regimap {
namespace {

/// After projection, a guard that is further from zero than this, relative to its terms, was not really reached.
constexpr double kProjected = 1e-10;
/// A surface that is further away than this many units is left to the full rules to project onto.
constexpr double kNearEnough = 1e-2;
/// Switches that are closer than this in time are left to them too, however early they come.
constexpr double kShortestGap = 1e-11;

using Values = std::unordered_map<std::size_t, Expr>;

Expr operator&&(Expr a, Expr b) { return make(Op::logical_and, a, b); }
Expr operator||(Expr a, Expr b) { return make(Op::logical_or, a, b); }
Expr operator!(Expr a) { return make(Op::logical_not, a); }
Expr operator>(Expr a, Expr b) { return make(Op::less, b, a); }
Expr abs(Expr a) { return make(Op::abs, a); }

/// The side that a surface is given, whatever its guard says, where `applies` holds.
struct Imposed {
  Expr applies, side;
};

/// An orbit in one motion, with the sides that its guards give it.
struct Stance {
  Values inputs;
  Expr clear;         ///< of every surface that matters and has no side imposed
  Expr leaving;       ///< the imposed sides, other than 0, are left at an angle
  Expr nearing;       ///< they are approached at an angle
  Expr shapes_field;  ///< one of them does
  Expr pressed[2];    ///< as for Sliding: clearly from above, and from below
  Expr pressure_remains[2];
  Expr preserved;
};

class Rules {
 public:
  explicit Rules(const System& system) : system_(system), model_(system.piecewise), graph_(*model_.graph) {}

  Update start() const {
    Values inputs;
    Expr sum = number(0), sound = system_.admitted;
    for (std::size_t k = 0; k < model_.time_input(); ++k) sum = sum + abs(graph_.input(k));
    for (std::size_t i = 0; i < system_.states; ++i)
      if (has(system_.species, i)) sound = sound && state(i) > number(0);
    const std::vector<Expr> opening = starting_inputs(model_, system_.start_mode);
    for (std::size_t k = model_.parameter_count; k < opening.size(); ++k) inputs.emplace(k, opening[k]);

    Stance free = stance(0, inputs, nothing_imposed());
    sound = sound && number(1e300) > sum && free.clear;
    free.inputs[place(Course::kMotion)] = select(sound, number(0), number(Course::kGivenUp));
    free.inputs[place(Course::kSwitches)] = free.inputs[place(Course::kStays)] = number(0);
    free.inputs[place(Course::kLastSwitch)] = number(-1);
    free.inputs[place(Course::kTimeLost)] =
        select(free.preserved, number(std::numeric_limits<double>::quiet_NaN()), number(0));
    return update(free.inputs);
  }

  Update event(std::size_t motion) const {
    const Motion& before = system_.motions[motion];
    Values next{{place(Course::kMotion), number(Course::kGivenUp)}};
    if (before.order == 2 || system_.surfaces == 0) return update(next);

    std::vector<Imposed> kept = nothing_imposed(), flipped = kept;
    Expr guard = number(0), size = number(1), crossing = number(0);
    for (std::size_t s = 0; s < system_.surfaces; ++s) {
      if (before.order > 0 && before.surface == s) continue;
      const Expr side = graph_.input(model_.side_input(s));
      kept[s] = {met(s), side};
      flipped[s] = {met(s), -side};
      guard = select(met(s), before.guards[s], guard);
      size = select(met(s), before.sizes[s], size);
      crossing = crossing || met(s);
    }
    Values point;
    for (std::size_t i = 0; i < system_.states; ++i) point.emplace(model_.state_input(i), state(i));
    for (const Expr constraint : before.constraints) project(constraint, point);
    project(guard, point);
    const Stance old = stance(motion, point, kept), across = stance(motion, point, flipped);
    const Expr hit = crossing && old.clear && old.nearing && at(point, kProjected * size > abs(guard));

    next.insert(point.begin(), point.end());
    allow(hit && across.leaving && holds(motion, across), motion, across, old.shapes_field, next);
    for (std::size_t sliding = 1; sliding < system_.motions.size() && motion == 0; ++sliding) {
      if (system_.motions[sliding].order != 1) continue;
      const Stance along = stance(sliding, point, nothing_imposed());
      allow(hit && met(system_.motions[sliding].surface) && across.clear && across.nearing && holds(sliding, along),
            sliding, along, number(1), next);
    }
    for (int end = 0; end < 2 && motion > 0; ++end) add_end_of_sliding(motion, end, point, old, next);
    return update(next);
  }

 private:
  Expr number(double value) const { return graph_.number(value); }
  Expr state(std::size_t i) const { return graph_.input(model_.state_input(i)); }
  std::size_t place(std::size_t entry) const { return system_.inputs + entry; }
  Expr course(std::size_t entry) const { return graph_.input(place(entry)); }
  Expr met(std::size_t guard) const {
    return make(Op::equal, course(Course::kGuardMet), number(static_cast<double>(guard)));
  }
  std::vector<Imposed> nothing_imposed() const { return {system_.surfaces, {number(0), number(0)}}; }
  static Expr at(const Values& inputs, Expr formula) { return substitute({&formula, 1}, inputs)[0]; }
  Expr holds(std::size_t motion, const Stance& stance) const {
    return motion == 0 ? stance.clear : stance.clear && stance.pressed[0] && stance.pressed[1];
  }

  /// Two of Newton's steps towards the zero set of `guard`, which square the integrator's error twice.
  void project(Expr guard, Values& point) const {
    if (guard.is(0)) return;
    std::vector<Expr> moved;
    Expr norm = number(1e-300);
    for (std::size_t i = 0; i < system_.states; ++i) {
      const Expr unit = has(system_.logarithmic, i) ? number(1) : abs(state(i)) + graph_.input(scale_input(model_, i));
      const Expr slope = derivative(guard, model_.state_input(i)) * unit;
      norm = norm + slope * slope;
      moved.push_back(slope * unit);
    }
    const Expr shift = select(kNearEnough * kNearEnough * norm > guard * guard, guard / norm, number(0));
    for (std::size_t i = 0; i < system_.states; ++i) moved[i] = state(i) - shift * moved[i];
    for (int round = 0; round < 2; ++round) {
      const std::vector<Expr> nearer = substitute(moved, point);
      for (std::size_t i = 0; i < system_.states; ++i) point[model_.state_input(i)] = nearer[i];
    }
  }

  Stance stance(std::size_t index, Values inputs, std::vector<Imposed> imposed) const {
    const Motion& motion = system_.motions[index];
    const Expr zero = number(0), one = number(1);
    if (motion.order > 0) imposed[motion.surface] = {one, zero};
    // A guard reads only the sides of earlier surfaces, so one pass settles them all.
    for (std::size_t s = 0; s < system_.surfaces; ++s)
      inputs[model_.side_input(s)] =
          select(imposed[s].applies, imposed[s].side, select(at(inputs, motion.guards[s]) > zero, one, -one));

    const std::vector<Expr> rates = model_.rates(motion.guards, motion.field), rate_sizes = sizes_of(model_, rates);
    Expr clear = one, leaving = one, nearing = one, shapes_field = zero;
    // Imposed sides read the inputs as they were, so they stay out of the substitution.
    for (std::size_t s = 0; s < system_.surfaces; ++s) {
      if (motion.order > 0 && motion.surface == s) {
        // A surface that reads sides can jump away from the orbit.
        if (system_.guard_sides[s].any())
          clear = clear && kNearSurface * at(inputs, motion.sizes[s]) > abs(at(inputs, motion.guards[s]));
        continue;
      }
      const auto [guard, size, rate, rate_size, watch] =
          at(inputs, std::array{motion.guards[s], motion.sizes[s], rates[s], rate_sizes[s], motion.watch[s]});
      const Expr free = !imposed[s].applies, away = imposed[s].side * rate;
      const bool fatal = model_.surfaces[s].floor_of || model_.surfaces[s].threshold_of;
      clear =
          clear && (fatal ? free && guard > kNearSurface * size : !free || !watch || abs(guard) > kNearSurface * size);
      leaving = leaving && (free || away > kShallowRate * rate_size);
      nearing = nearing && (free || -away > kShallowRate * rate_size);
      shapes_field = shapes_field || (!free && make(Op::equal, watch, number(kForField)));
    }
    const std::size_t ends = system_.surfaces;
    const auto [above, below, above_size, below_size, preserved] =
        at(inputs, std::array{motion.guards[ends], motion.guards[ends + 1], motion.sizes[ends], motion.sizes[ends + 1],
                              motion.preserved});
    return {std::move(inputs),
            clear,
            leaving,
            nearing,
            shapes_field,
            {above > kNearSurface * above_size, below > kNearSurface * below_size},
            {above > kStillPressing * above_size, below > kStillPressing * below_size},
            preserved};
  }

  static std::array<Expr, 5> at(const Values& inputs, std::array<Expr, 5> formulas) {
    std::ranges::copy(substitute(formulas, inputs), formulas.begin());
    return formulas;
  }

  void add_end_of_sliding(std::size_t motion, int end, const Values& point, const Stance& old, Values& next) const {
    const Expr reached = met(system_.surfaces + end) && old.clear && old.pressed[1 - end];
    std::vector<Imposed> departure = nothing_imposed();
    departure[system_.motions[motion].surface] = {number(1), number(end == 0 ? 1 : -1)};
    const Stance free = stance(0, point, departure);
    allow(reached && !old.pressure_remains[end] && free.clear, 0, free, number(1), next);

    const Expr stays = reached && old.pressure_remains[end] && number(kMostStays - 1) > course(Course::kStays);
    assign(stays, place(Course::kMotion), course(Course::kMotion), next);
    assign(stays, place(Course::kStays), course(Course::kStays) + 1, next);
  }

  /// Adds one way to go on: in `motion`, where `condition` holds and the last switch is long enough ago.
  void allow(Expr condition, std::size_t motion, const Stance& stance, Expr switches, Values& next) const {
    const Expr t = graph_.input(model_.time_input()), lost = course(Course::kTimeLost);
    condition = condition && t - course(Course::kLastSwitch) > kAccumulatingGap * t + kShortestGap;
    for (std::size_t s = 0; s < system_.surfaces; ++s)
      assign(condition, model_.side_input(s), stance.inputs.at(model_.side_input(s)), next);
    assign(condition, place(Course::kMotion), number(static_cast<double>(motion)), next);
    assign(condition, place(Course::kSwitches), course(Course::kSwitches) + switches, next);
    assign(condition, place(Course::kLastSwitch), t, next);
    assign(condition, place(Course::kStays), number(0), next);
    assign(condition && !stance.preserved && !make(Op::equal, lost, lost), place(Course::kTimeLost), t, next);
  }

  void assign(Expr condition, std::size_t target, Expr value, Values& next) const {
    Expr& entry = next.try_emplace(target, graph_.input(target)).first->second;
    entry = select(condition, value, entry);
  }

  Update update(const Values& values) const {
    std::vector<Expr> outputs;
    std::vector<std::size_t> targets;
    for (std::size_t target = 0; target < place(Course::kEnd); ++target) {
      const auto found = values.find(target);
      if (found == values.end() || found->second == graph_.input(target)) continue;
      outputs.push_back(found->second);
      targets.push_back(target);
    }
    return {Tape(outputs), targets};
  }

  const System& system_;
  const Piecewise& model_;
  Graph& graph_;
};

}  // namespace

std::vector<Update> ordinary_updates(const System& system) {
  if (!system.resets.empty() || !system.lattices.empty() || std::ranges::any_of(system.slidable, &Slidable::grips))
    return {};
  const Rules rules(system);
  std::vector<Update> updates{rules.start()};
  for (std::size_t motion = 0; motion < system.motions.size(); ++motion) updates.push_back(rules.event(motion));
  return updates;
}

}  // namespace regimap
