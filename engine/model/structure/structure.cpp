#include "engine/model/structure/structure.hpp"

#include "engine/model/structure/absence.hpp"
#include "engine/model/structure/factors.hpp"
#include "engine/model/structure/periods.hpp"
#include "engine/model/structure/sums.hpp"
#include "engine/model/surfaces.hpp"
#include "engine/model/variables.hpp"

namespace regimap {
namespace {

States own_factors(const Piecewise& lowered) {
  States factors;
  for (std::size_t state = 0; state < lowered.state_count; ++state)
    if (lowered.species[state] && divide_out(lowered, lowered.field[state], state, 0)) factors.insert(state);
  return factors;
}

}  // namespace

struct Structure::Readers {
  Readers(const Model& model, const Piecewise& lowered)
      : sums(lowered, evaluate(variables_of(model))), absences(model, own_factors(lowered)), periods(model) {}

  SumReader sums;
  AbsenceReader absences;
  PeriodReader periods;
};

Structure::Structure(const Model& model) : readers_(std::make_shared<Readers>(model, with_surfaces(model))) {}

std::vector<ConservedSum> Structure::sums(std::span<const double> cell) const {
  return readers_->sums.of(cell, readers_->absences.of(cell).drained);
}

std::vector<double> Structure::periods(std::span<const double> cell) const { return readers_->periods.angles(cell); }
Forcing Structure::forcing(std::span<const double> cell) const { return readers_->periods.forcing(cell); }

const std::vector<States>& Structure::vanishing_sets(std::span<const double> cell) const {
  return readers_->absences.of(cell).vanishing_sets;
}

std::vector<ConservedSum> Structure::general_sums(const States& keep) const { return readers_->sums.general(keep); }

}  // namespace regimap
