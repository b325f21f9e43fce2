#include "analysis/continuation/conservation.hpp"

#include <random>

#include "engine/formula/tape.hpp"

namespace regimap::continuation {
namespace {

/// Rows of changes in the state, by flowing or jumping, at arbitrary states, parameters, modes and sides.
Matrix sample_changes(const Piecewise& piecewise) {
  const auto states = static_cast<Index>(piecewise.state_count);
  std::vector<Tape> changes{Tape(piecewise.field)};
  std::size_t modes = 1;
  for (const Transition& transition : piecewise.transitions) {
    std::vector<Expr> jump(states, piecewise.graph->number(0));
    for (const Reset& reset : transition.resets)
      jump[reset.state] = reset.value - piecewise.graph->input(piecewise.state_input(reset.state));
    changes.emplace_back(jump);
    modes = std::max(modes, transition.to.value_or(0) + 1);
  }
  std::mt19937 random(1);
  const Index samples = 4 * states + 200;
  Matrix rows = Matrix::Zero(samples * std::ssize(changes), states);
  std::vector<double> inputs(piecewise.input_count());
  Vector change(states);
  for (Index row = 0; row < rows.rows(); ++row) {
    for (double& input : inputs) input = 0.25 + static_cast<double>(random()) * 0x1p-32;
    inputs[piecewise.mode_input()] = static_cast<double>(random() % (modes + 1));
    for (std::size_t surface = 0; surface < piecewise.surfaces.size(); ++surface)
      inputs[piecewise.side_input(surface)] = random() % 2 == 0 ? 1 : -1;
    changes[row / samples](inputs.data(), change.data());
    if (change.allFinite()) rows.row(row) = change.normalized();
  }
  return rows;
}

}  // namespace

std::vector<ConservedSum> conserved_sums(const Piecewise& piecewise, const std::vector<bool>& keep) {
  Matrix changes = sample_changes(piecewise);
  const Index states = changes.cols();
  Vector units = changes.colwise().norm();
  if (!(units.maxCoeff() > 0)) return {};
  // A state whose rate is tiny in every sample must not pass for a constant.
  units = (units.array() > 0).select(units, 1);
  changes.array().rowwise() /= units.transpose().array();
  Matrix laws = kernel(changes, states - rank(changes, 1e-13));
  laws = (laws.array().abs() < 1e-11).select(0, laws);
  laws.array().colwise() /= units.array();

  std::vector<ConservedSum> sums;
  for (Index law = 0; law < laws.cols(); ++law) {
    Vector preference = laws.col(law).cwiseAbs().cwiseProduct(units);
    for (Index state = 0; state < states; ++state)
      preference[state] *= (keep[state] ? 1e-3 : 1) * (1 + 1e-6 * static_cast<double>(state));
    Index state = 0;
    preference.maxCoeff(&state);
    laws.col(law) /= double{laws(state, law)};
    for (Index other = 0; other < laws.cols(); ++other)
      if (other != law) laws.col(other) -= double{laws(state, other)} * laws.col(law);
    sums.push_back({state, {}});
  }
  for (Index law = 0; law < laws.cols(); ++law) sums[law].weights = laws.col(law);
  return sums;
}

}  // namespace regimap::continuation
