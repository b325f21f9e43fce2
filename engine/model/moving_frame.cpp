#include "engine/model/moving_frame.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "engine/model/structure/periods.hpp"
#include "engine/model/variables.hpp"

namespace regimap {
namespace {

/// Rewrites formulas for the frame. Where leaders cancel they are left out, so that no digits go as they grow.
class Framer {
 public:
  Framer(const Model& source, std::span<const Link> links, Graph& target)
      : source_(source), links_(links), graph_(target) {}

  /// For a formula that no shift changes.
  Expr unshifted(Expr formula) {
    const Image image = image_of(formula);
    return image.moves ? image.bare : image.whole;
  }

  /// For any formula.
  Expr absolute(Expr formula) const {
    std::vector<Expr> inputs;
    for (std::size_t k = 0; k <= source_.time_input(); ++k) inputs.push_back(graph_.input(k));
    for (const Link& link : links_) {
      Expr& follower = inputs[source_.state_input(link.follower)];
      follower = follower + link.weight * own(link.leader);
    }
    return with_inputs({&formula, 1}, graph_, inputs)[0];
  }

  void convert(Mode& mode) {
    for (Expr& rate : mode.rates) rate = unshifted(rate);
    for (const Link& link : links_) {
      const Expr speed = link.leader < mode.rates.size() ? mode.rates[link.leader] : graph_.number(1);
      mode.rates[link.follower] = mode.rates[link.follower] - link.weight * speed;
    }
  }

  void convert(Transition& transition) {
    transition.when = unshifted(transition.when);
    std::map<std::size_t, Expr> values;
    for (const Reset& reset : transition.resets)
      values[reset.state] = moves(reset.state) ? image_of(reset.value).bare : unshifted(reset.value);
    // Without the leader itself, its new value is its jump.
    for (const Link& link : links_) {
      if (!values.contains(link.leader)) continue;
      Expr& value = values.try_emplace(link.follower, own(link.follower)).first->second;
      value = value - link.weight * values[link.leader];
    }
    transition.resets.clear();
    for (const auto& [state, value] : values)
      transition.resets.push_back({state, leads(state) ? own(state) + value : value});
  }

 private:
  struct Image {
    Expr whole, bare;    ///< with and without the leaders that it adds up
    bool moves = false;  ///< it adds up a state that is shifted
    bool constant = false;
  };

  Expr own(std::size_t state) const { return graph_.input(source_.state_input(state)); }
  bool leads(std::size_t state) const { return std::ranges::count(links_, state, &Link::leader) > 0; }
  bool moves(std::size_t state) const {
    return state < source_.states.size() && (leads(state) || std::ranges::count(links_, state, &Link::follower) > 0);
  }

  Image image_of(Expr formula) {
    for (const Expr node : reachable({&formula, 1}))
      if (!images_.contains(node.id)) images_[node.id] = arity(node.op()) == 0 ? leaf(node) : step(node);
    return images_.at(formula.id);
  }

  Image leaf(Expr node) const {
    const Expr copy = node.op() == Op::number ? graph_.number(node.number()) : graph_.input(node.input());
    if (node.op() == Op::number || node.input() < source_.parameters.size()) return {copy, copy, false, true};
    const std::size_t state = node.input() - source_.parameters.size();
    return {copy, leads(state) ? graph_.number(0) : copy, moves(state), false};
  }

  Image step(Expr node) const {
    std::array<Image, 3> parts{};
    bool moving = false, constant = true;
    for (int k = 0; k < arity(node.op()); ++k) {
      parts.at(k) = images_.at(node.operand(k).id);
      moving = moving || parts.at(k).moves;
      constant = constant && parts.at(k).constant;
    }
    if (is_linear_step(node, parts[0].constant, parts[1].constant))
      return {make(node.op(), parts[0].whole, parts[1].whole), make(node.op(), parts[0].bare, parts[1].bare), moving,
              constant};
    const auto operand = [&](const Image& part) {
      return part.moves || (moving && is_comparison(node.op())) ? part.bare : part.whole;
    };
    const Expr result = make(node.op(), operand(parts[0]), operand(parts[1]), operand(parts[2]));
    return {result, result, false, constant};
  }

  const Model& source_;
  std::span<const Link> links_;
  Graph& graph_;
  std::unordered_map<std::uint32_t, Image> images_;
};

bool is_worth_following(const Model& model, std::span<const Link> links, std::span<const double> cell) {
  States moving;
  for (const Link& link : links) {
    moving.insert(link.follower);
    if (link.leader < model.states.size()) moving.insert(link.leader);
  }
  const std::vector<double> periods = PeriodReader(model).angles(cell);
  for (const std::size_t i : periods.empty() ? States() : moving)
    if (periods[i] > 0) return false;
  return moving.size() < model.states.size();
}

}  // namespace

std::optional<MovingFrame> MovingFrame::find(const Model& model) {
  const auto graph = std::make_shared<Graph>();
  MovingFrame frame;
  frame.links_ = find_translations(model, *graph);
  if (frame.links_.empty()) return {};
  std::vector<double> cell = evaluate(variables_of(model));
  if (!is_worth_following(model, frame.links_, cell)) return {};
  std::vector<Expr> weights;
  for (const Link& link : frame.links_) weights.push_back(link.weight);
  frame.weights_ = Tape(weights);

  Model& seen = frame.model_ = model;
  frame.enter(cell);

  seen.graph = graph;
  seen.definitions.clear();
  seen.functions.clear();
  Framer framer(model, frame.links_, *graph);
  for (Parameter& parameter : seen.parameters) parameter.value = framer.absolute(parameter.value);
  for (std::size_t i = 0; i < seen.states.size(); ++i)
    seen.states[i].initial = graph->number(cell[seen.state_input(i)]);
  for (Mode& mode : seen.modes) framer.convert(mode);
  for (Transition& transition : seen.transitions) framer.convert(transition);
  for (Expr& requirement : seen.requirements) requirement = framer.absolute(requirement);
  for (Observable& observable : seen.observables) observable.value = framer.absolute(observable.value);
  if (seen.preserve) seen.preserve = framer.unshifted(*seen.preserve);
  if (seen.forcing_period) seen.forcing_period = framer.absolute(*seen.forcing_period);
  return frame;
}

std::vector<double> MovingFrame::weights(std::span<const double> cell) const {
  std::vector<double> values(links_.size());
  weights_(cell.data(), values.data());
  return values;
}

bool MovingFrame::exists_in(std::span<const double> cell) const {
  return std::ranges::all_of(weights(cell), [](double weight) { return std::isfinite(weight); });
}

void MovingFrame::enter(std::span<double> cell) const {
  const std::vector<double> values = weights(cell);
  const std::span<double> state = cell.subspan(model_.parameters.size(), model_.states.size());
  for (std::size_t k = 0; k < links_.size(); ++k)
    if (links_[k].leader < state.size()) state[links_[k].follower] -= values[k] * state[links_[k].leader];
}

void MovingFrame::leave(std::span<const double> cell, double t, std::span<double> state) const {
  const std::vector<double> values = weights(cell);
  for (std::size_t k = 0; k < links_.size(); ++k)
    state[links_[k].follower] += values[k] * (links_[k].leader < state.size() ? state[links_[k].leader] : t);
}

}  // namespace regimap
