// The formulas of one region, from the engine's formulas for the whole model.
#include "analysis/continuation/regions/atlas.hpp"
#include "analysis/continuation/regions/integration.hpp"
#include "engine/formula/calculus.hpp"
#include "engine/model/recipe.hpp"

namespace regimap::continuation {

class RegionBuilder {
 public:
  RegionBuilder(const Atlas& atlas, const Regime& regime)
      : atlas_(atlas), graph_(*atlas.graph_), regime_(regime), held_(regime.held()), inputs_(atlas.inputs(regime)) {}

  Region build() {
    Region region;
    region.regime = regime_;
    std::vector<Expr> guards;
    for (const Surface& surface : atlas_.surfaces()) guards.push_back(surface.guard);
    guards = on_surfaces(atlas_.specialise(guards, inputs_));
    std::vector<Expr> field = mixed(atlas_.specialise(rates(), inputs_)), pressures;
    field.push_back(graph_.number(1));
    region.mixture = atlas_.smooth(field);
    pressures.assign(2 * held_.size(), graph_.number(1));
    // A rest point needs only the mixture.
    if (!held_.empty() && std::count(regime_.charts.begin(), regime_.charts.end(), Chart::per_capita) == 0)
      slide(region, field, pressures);
    region.field = held_.empty() ? region.mixture : atlas_.smooth(field);
    region.guards = atlas_.smooth(guards);
    const std::vector<bool> matters = surfaces_that_matter();
    std::vector<Expr> watched = margins(guards, pressures, matters, region.boundaries);
    region.margins = atlas_.smooth(watched);
    for (const Expr state : atlas_.state_formulas(regime_.charts)) watched.push_back(state);
    std::unordered_map<std::size_t, Expr> velocity;
    for (std::size_t i = 0; i < field.size(); ++i) velocity.emplace(i, field[i]);
    for (const Expr rate : rates_along(watched, velocity)) watched.push_back(rate);
    region.watch = Tape(watched);
    region.conditions = Tape(conditions());
    name(region, matters);
    return region;
  }

 private:
  /// Of the coordinates, as formulas of the piecewise model.
  std::vector<Expr> rates() const {
    std::vector<Expr> field = atlas_.piecewise_.field;
    for (Index state = 0; state < atlas_.states(); ++state)
      if (regime_.charts[state] != Chart::plain) field[state] = atlas_.per_capita_[state].value();
    return field;
  }

  std::vector<Expr> on_side(std::span<const Expr> formulas, Index surface, double side) const {
    return substitute(formulas, {{atlas_.share(surface), graph_.number(side)}});
  }

  std::vector<Expr> on_surfaces(std::vector<Expr> formulas) const {
    for (const Index surface : held_) formulas = on_side(formulas, surface, 0);
    return formulas;
  }

  /// Each surface that is slid on weighs its two sides by its own share.
  std::vector<Expr> mixed(std::vector<Expr> formulas) const {
    for (const Index surface : held_) {
      const std::vector<Expr> below = on_side(formulas, surface, -1), above = on_side(formulas, surface, 1);
      for (std::size_t i = 0; i < formulas.size(); ++i)
        formulas[i] = below[i] + graph_.input(atlas_.share(surface)) * (above[i] - below[i]);
    }
    return formulas;
  }

  /// The piecewise model in this regime's coordinates.
  Piecewise charted() const {
    Piecewise model = atlas_.piecewise_;
    std::unordered_map<std::size_t, Expr> values;
    for (Index state = 0; state < atlas_.states(); ++state) {
      const Expr own = model.graph->input(model.state_input(state));
      if (regime_.charts[state] == Chart::logarithm) values.emplace(own.input(), make(Op::exp, own));
      if (regime_.charts[state] == Chart::absent) values.emplace(own.input(), model.graph->number(0));
    }
    model.field = substitute(rates(), values);
    for (Surface& surface : model.surfaces) surface.guard = substitute({&surface.guard, 1}, values)[0];
    return model;
  }

  /// The engine's sliding motion, and how hard each side presses on each surface.
  void slide(Region& region, std::vector<Expr>& field, std::vector<Expr>& pressures) const {
    const Piecewise model = charted();
    std::vector<Expr> inputs = inputs_;
    for (Index state = 0; state < atlas_.states(); ++state)
      if (regime_.charts[state] == Chart::logarithm) inputs[model.state_input(state)] = graph_.input(state);
    for (std::size_t surface = 0; surface < regime_.sides.size(); ++surface)
      if (regime_.sides[surface] % 2 == 0) inputs[model.side_input(surface)] = graph_.number(regime_.sides[surface]);
    const Sliding sliding =
        held_.size() == 1 ? make_sliding(model, held_.front(), regime_.order) : in_corner(model, pressures);
    if (held_.size() == 1) pressures = {sliding.from_above, sliding.from_below};
    const std::vector<Expr> rates = atlas_.specialise(sliding.field, inputs);
    const std::vector<Expr> constraints = atlas_.specialise(sliding.constraints, inputs);
    std::copy(rates.begin(), rates.end(), field.begin());
    for (const Expr constraint : constraints) pull_back(constraint, field);
    region.constraints = atlas_.smooth(constraints);
    pressures = atlas_.specialise(pressures, inputs);
  }

  /// Each surface is a switch of its own. Its two ends are the weights of its lower and its upper side.
  Sliding in_corner(const Piecewise& model, std::vector<Expr>& pressures) const {
    Recipe recipe;
    recipe.surfaces.assign(held_.begin(), held_.end());
    const std::vector<std::int8_t> below(held_.size(), -1);
    for (std::size_t which = 0; which < held_.size(); ++which) {
      recipe.blends.push_back({{below, below}, {{recipe.surfaces[which], 0, 1, 1, {}}}});
      recipe.blends.back().regions[1][which] = 1;
    }
    if (held_.size() == 2) recipe.opposite = {1, 1};
    const Motion motion = make_motion(model, 2 * held_.size(), recipe);
    const auto first = motion.guards.begin() + std::ssize(model.surfaces);
    pressures.assign(first, first + 2);
    pressures.insert(pressures.end(), motion.guards.end() - 2 * (std::ssize(held_) - 1), motion.guards.end());
    return {motion.field, motion.constraints, {}, {}};
  }

  /// Sliding keeps a constraint at any value, so a cycle that never stops sliding would be one of a family.
  void pull_back(Expr constraint, std::vector<Expr>& field) const {
    std::vector<Expr> gradient;
    Expr square = graph_.number(0);
    for (Index state = 0; state < atlas_.states(); ++state) {
      gradient.push_back(derivative(constraint, state));
      square = square + gradient.back() * gradient.back();
    }
    if (square.is(0)) return;
    const Expr amount = graph_.input(atlas_.pull()) * constraint / square;
    for (Index state = 0; state < atlas_.states(); ++state) field[state] = field[state] - amount * gradient[state];
  }

  /// Those that the engine watches here, on either side of the surfaces that are slid on.
  std::vector<bool> surfaces_that_matter() const {
    if (atlas_.surfaces().empty()) return {};
    const System& system = atlas_.integration().system;
    // The engine has further surfaces of its own, and other coordinates, on which watching does not depend.
    std::vector<Expr> inputs = inputs_;
    inputs.resize(system.inputs, graph_.number(1));
    const std::span<const Expr> watches = std::span(system.motions[0].watch).first(atlas_.surfaces().size());
    std::vector<bool> matters;
    for (const Expr watch : mixed(atlas_.specialise(watches, inputs))) matters.push_back(!watch.is(kIgnored));
    return matters;
  }

  std::vector<Expr> margins(const std::vector<Expr>& guards, const std::vector<Expr>& pressures,
                            const std::vector<bool>& matters, std::vector<Boundary>& boundaries) const {
    std::vector<Expr> found;
    auto pressure = pressures.begin();
    for (Index surface = 0; surface < std::ssize(guards); ++surface) {
      const int side = regime_.sides[surface];
      const auto bound = [&](Expr margin, int beyond) {
        found.push_back(matters[surface] || side == 0 ? margin : graph_.number(1));
        boundaries.push_back({surface, beyond, side == 0});
      };
      if (side == 0) {
        bound(*pressure++, 1);
        bound(*pressure++, -1);
      } else if (std::abs(side) == 1) {
        bound(side * guards[surface], -side);
        if (atlas_.surfaces()[surface].lattice) bound(1 - guards[surface], 1);
      }
    }
    return found;
  }

  std::vector<Expr> conditions() const {
    std::vector<Expr> found;
    for (const Transition& transition : atlas_.piecewise_.transitions) {
      const bool applies = transition.from.value_or(regime_.mode) == regime_.mode;
      found.push_back(applies ? transition.when : atlas_.piecewise_.graph->number(0));
    }
    return on_surfaces(atlas_.specialise(found, inputs_));
  }

  void name(Region& region, const std::vector<bool>& matters) const {
    region.key = std::to_string(regime_.mode);
    for (const Chart chart : regime_.charts) region.key += chart == Chart::absent ? 'a' : 'p';
    std::string levels;
    for (std::size_t surface = 0; surface < matters.size(); ++surface) {
      const int side = regime_.sides[surface];
      region.key += matters[surface] || side == 0 ? "<-0+>="[side + 2] : '.';
      if (matters[surface] && atlas_.surfaces()[surface].lattice) levels += std::to_string(regime_.levels[surface]);
    }
    region.identity = region.key + levels;
  }

  const Atlas& atlas_;
  Graph& graph_;
  const Regime& regime_;
  std::vector<Index> held_;
  std::vector<Expr> inputs_;
};

const Region& Atlas::region(const Regime& regime) const {
  const auto known = regions_.find(regime);
  if (known != regions_.end()) return known->second;
  return regions_.emplace(regime, RegionBuilder(*this, regime).build()).first->second;
}

}  // namespace regimap::continuation
