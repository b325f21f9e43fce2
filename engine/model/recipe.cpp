#include "engine/model/recipe.hpp"

#include <algorithm>

#include "engine/formula/calculus.hpp"
#include "engine/model/sliding.hpp"

namespace regimap {
namespace {

using Vector = std::vector<Expr>;
using Sides = std::unordered_map<std::size_t, Expr>;

/// The amounts of `directions` which, added to `field`, keep each of `held` constant. Gauss's elimination has no
/// pivoting here but round entries that are zero whatever the state: where each switch by itself pushes the orbit back
/// to its surface, and they do not overpower one another, every leading minor is positive.
Vector amounts_holding(const Piecewise& piecewise, const Vector& held, const Vector& field,
                       const std::vector<Vector>& directions) {
  const std::size_t k = held.size();
  const Vector drifts = piecewise.rates(held, field);
  std::vector<Vector> rows(k);
  for (std::size_t i = 0; i < k; ++i) {
    for (const Vector& direction : directions) rows[i].push_back(rate_along(piecewise, held[i], direction));
    rows[i].push_back(-drifts[i]);
  }
  for (std::size_t j = 0; j < k; ++j) {
    const auto pivot = std::find_if(rows.begin() + static_cast<std::ptrdiff_t>(j), rows.end(),
                                    [&](const Vector& row) { return !row[j].is(0); });
    if (pivot != rows.end()) std::swap(rows[j], *pivot);
    for (std::size_t i = j + 1; i < k; ++i) {
      const Expr factor = rows[i][j] / rows[j][j];
      for (std::size_t column = j + 1; column <= k; ++column)
        rows[i][column] = rows[i][column] - factor * rows[j][column];
    }
  }
  Vector amounts(k);
  for (std::size_t i = k; i-- > 0;) {
    Expr rest = rows[i][k];
    for (std::size_t j = i + 1; j < k; ++j) rest = rest - rows[i][j] * amounts[j];
    amounts[i] = rest / rows[i][i];
  }
  return amounts;
}

Vector plus(Vector sum, const Vector& amounts, const std::vector<Vector>& directions) {
  for (std::size_t j = 0; j < amounts.size(); ++j)
    for (std::size_t i = 0; i < sum.size(); ++i) sum[i] = sum[i] + amounts[j] * directions[j][i];
  return sum;
}

Vector free_field(const Piecewise& piecewise, std::span<const Contact> contacts) {
  Sides sides;
  for (const Contact& contact : contacts)
    sides.emplace(piecewise.side_input(contact.surface), piecewise.graph->number(contact.side));
  return substitute(piecewise.field, sides);
}

/// The direction in which a reset moves the state, as the speed with which that meets the surface tends to zero.
Vector impact_direction(const Piecewise& piecewise, const Contact& contact) {
  // To first order the jump is a fixed direction times the speed, so any change of the speed shows that direction.
  // This one moves the states that are reset along the speed's gradient, less the part that would leave the surface.
  const Expr guard = piecewise.surfaces[contact.surface].guard;
  const Expr speed = piecewise.rates({&guard, 1}, free_field(piecewise, {&contact, 1}))[0];
  const std::vector<Reset>& resets = piecewise.transitions[contact.transition].resets;
  Vector change(piecewise.state_count, piecewise.graph->number(0)), direction = change;
  Vector normal, gradient;
  for (const Reset& reset : resets) {
    normal.push_back(derivative(guard, piecewise.state_input(reset.state)));
    gradient.push_back(derivative(speed, piecewise.state_input(reset.state)));
  }
  const bool within = std::ranges::all_of(normal, [](Expr slope) { return slope.is(0); });
  for (std::size_t i = 0; i < resets.size(); ++i) {
    Expr& entry = change[resets[i].state];
    if (within) entry = gradient[i];
    for (std::size_t j = 0; j < resets.size(); ++j)
      if (j != i) entry = entry + normal[j] * (gradient[i] * normal[j] - gradient[j] * normal[i]);
  }
  for (const Reset& reset : resets)
    direction[reset.state] = rate_along(piecewise, reset.value, change) - change[reset.state];
  // Along one state there is one direction, even if the reset has no slope at zero speed.
  const auto acts = [](Expr entry) { return !entry.is(0); };
  if (std::ranges::count_if(direction, acts) == 1) {
    *std::ranges::find_if(direction, acts) = piecewise.graph->number(1);
    return direction;
  }
  for (const Reset& reset : resets) {
    // A restitution that varies as a root of the speed has its value at zero.
    const Expr value = without_roots(piecewise, speed, {&reset.value, 1})[0];
    direction[reset.state] = rate_along(piecewise, value, change) - change[reset.state];
  }
  return direction;
}

/// Whether the transition would fire if the part sank into its surface. Other surfaces that the orbit stays on, such
/// as that of the speed in h <= 0 and v < 0, may then have either side.
Expr would_strike(const Piecewise& piecewise, const Contact& contact) {
  Graph& graph = *piecewise.graph;
  const Transition& transition = piecewise.transitions[contact.transition];
  Expr strikes = graph.number(0);
  for (const int own : {-contact.side, 0}) {
    for (const double other : {-1, 1}) {
      Sides sides;
      for (std::size_t s = 0; s < piecewise.surfaces.size(); ++s) {
        const Expr side = graph.input(piecewise.side_input(s));
        sides.emplace(side.input(), s == contact.surface ? graph.number(own) : select(side, side, graph.number(other)));
      }
      strikes = make(Op::logical_or, strikes, substitute({&transition.when, 1}, sides)[0]);
    }
  }
  if (!transition.from) return strikes;
  const Expr from = graph.number(static_cast<double>(*transition.from));
  return make(Op::logical_and, make(Op::equal, graph.input(piecewise.mode_input()), from), strikes);
}

class Builder {
 public:
  Builder(const Piecewise& piecewise, const Recipe& recipe)
      : piecewise_(piecewise), graph_(*piecewise.graph), recipe_(recipe) {}

  Motion run(std::size_t ends) {
    motion_.order = 1;
    motion_.sticks = !recipe_.contacts.empty();
    motion_.recipe = std::make_shared<Recipe>(recipe_);
    motion_.held = recipe_.surfaces;
    motion_.field = free_field(piecewise_, recipe_.contacts);
    add_contacts();
    if (!recipe_.blends.empty()) add_blends();
    hold_states_exactly();
    // A floor holds a part only as far as it reaches.
    for (std::size_t c = 0; c < recipe_.contacts.size(); ++c)
      pressures_[c] = select(would_strike(piecewise_, recipe_.contacts[c]), pressures_[c], graph_.number(-1));
    complete_motion(piecewise_, ends, pressures_, motion_);
    for (const Contact& contact : recipe_.contacts) motion_.due[contact.transition] = graph_.number(0);
    return std::move(motion_);
  }

 private:
  /// A contact's force keeps the speed towards its surface at zero.
  void add_contacts() {
    Vector speeds;
    std::vector<Vector> directions;
    for (const Contact& contact : recipe_.contacts) {
      const Expr guard = piecewise_.surfaces[contact.surface].guard;
      speeds.push_back(piecewise_.rates({&guard, 1}, motion_.field)[0]);
      directions.push_back(impact_direction(piecewise_, contact));
      motion_.held.push_back(contact.surface);
      motion_.named.push_back(contact.surface);
      motion_.constraints.insert(motion_.constraints.end(), {guard, speeds.back()});
      motion_.steering.insert(motion_.steering.end(), {Vector(), directions.back()});
    }
    const Vector forces = amounts_holding(piecewise_, speeds, motion_.field, directions);
    motion_.field = plus(motion_.field, forces, directions);
    for (std::size_t c = 0; c < forces.size(); ++c)
      pressures_.push_back(recipe_.contacts[c].side * forces[c] * rate_along(piecewise_, speeds[c], directions[c]));
  }

  Vector in_region(std::span<const Expr> formulas, const std::vector<std::int8_t>& region) const {
    Sides sides;
    for (std::size_t k = 0; k < region.size(); ++k)
      sides.emplace(piecewise_.side_input(recipe_.surfaces[k]), graph_.number(region[k]));
    return substitute(formulas, sides);
  }

  Expr guard_of(const Border& border) const {
    Sides sides;
    for (const auto& [surface, side] : border.branch)
      sides.emplace(piecewise_.side_input(surface), graph_.number(side));
    return substitute({&piecewise_.surfaces[border.surface].guard, 1}, sides)[0];
  }

  /// Four fields in a plane make a quadrilateral. Two of its edges are seen from its first corner, and the other two
  /// from the opposite one.
  void weigh_from_opposite(const Vector& held, const Vector& field) {
    const Vector last = in_region(field, recipe_.opposite);
    std::vector<Vector> jumps;
    for (const std::size_t other : {1, 0})
      jumps.push_back(difference(in_region(field, recipe_.blends[other].regions[1]), last));
    const Vector weights = amounts_holding(piecewise_, held, last, jumps);
    for (std::size_t b = 0; b < 2; ++b) pressures_[recipe_.contacts.size() + 2 * b] = weights[b];
  }

  /// The contacts' forces are linear in the field, so they are mixed along with it.
  void add_blends() {
    const std::size_t n = piecewise_.state_count;
    const Vector field = motion_.field;
    Vector mixed = field, held;
    mixed.insert(mixed.end(), pressures_.begin(), pressures_.end());
    const Vector first = in_region(mixed, recipe_.blends[0].regions[0]);
    std::vector<Vector> jumps, directions;
    for (const Blend& blend : recipe_.blends) {
      for (std::size_t region = 1; region < blend.regions.size(); ++region) {
        jumps.push_back(difference(in_region(mixed, blend.regions[region]), first));
        directions.emplace_back(jumps.back().begin(), jumps.back().begin() + static_cast<std::ptrdiff_t>(n));
        held.push_back(guard_of(blend.borders[region - 1]));
        motion_.named.push_back(blend.borders[region - 1].surface);
      }
    }
    const Vector weights = amounts_holding(piecewise_, held, first, directions);
    mixed = plus(first, weights, jumps);
    motion_.field.assign(mixed.begin(), mixed.begin() + static_cast<std::ptrdiff_t>(n));
    pressures_.assign(mixed.begin() + static_cast<std::ptrdiff_t>(n), mixed.end());
    motion_.constraints.insert(motion_.constraints.end(), held.begin(), held.end());
    motion_.steering.insert(motion_.steering.end(), directions.begin(), directions.end());
    add_weights(weights);
    if (!recipe_.opposite.empty()) weigh_from_opposite(held, field);
  }

  void add_weights(std::span<const Expr> weights) {
    for (const Blend& blend : recipe_.blends) {
      const std::span<const Expr> own = weights.first(blend.regions.size() - 1);
      Expr rest = graph_.number(1);
      for (const Expr weight : own) rest = rest - weight;
      pressures_.push_back(rest);
      pressures_.insert(pressures_.end(), own.begin(), own.end());
      weights = weights.subspan(own.size());
    }
  }

  /// A constraint that fixes one state holds it exactly.
  void hold_states_exactly() {
    for (const Expr constraint : motion_.constraints) {
      const std::vector<std::size_t> inputs = moving_inputs(piecewise_, constraint);
      if (inputs.size() == 1 && inputs[0] != piecewise_.time_input())
        motion_.field[inputs[0] - piecewise_.parameter_count] = graph_.number(0);
    }
  }

  const Piecewise& piecewise_;
  Graph& graph_;
  const Recipe& recipe_;
  Motion motion_;
  Vector pressures_;
};

}  // namespace

bool bounces(const Piecewise& piecewise, std::size_t surface, std::size_t transition) {
  const Transition& impact = piecewise.transitions[transition];
  if (impact.to && impact.to != impact.from) return false;
  const Contact contact{surface, transition, 1};
  const Expr speed = piecewise.rates({&piecewise.surfaces[surface].guard, 1}, free_field(piecewise, {&contact, 1}))[0];
  return !rate_along(piecewise, speed, impact_direction(piecewise, contact)).is(0);
}

Motion make_motion(const Piecewise& piecewise, std::size_t ends, const Recipe& recipe) {
  return Builder(piecewise, recipe).run(ends);
}

}  // namespace regimap
