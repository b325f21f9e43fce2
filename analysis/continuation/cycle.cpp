#include "analysis/continuation/cycle.hpp"

namespace regimap::continuation {
namespace {

/// An interval that pulls neighbouring orbits further apart than the first is cut; two that together stay below the
/// second are joined.
constexpr double kMostStretching = 40, kLeastStretching = 4;
constexpr double kLongestShare = 0.4;
/// Beyond this, solving the linear equations costs more than more nodes would gain.
constexpr Index kMaxUnknowns = 400;

/// Cuts and joins intervals; false if they are all good as they are.
bool redistribute(const System& system, Lap& lap, const std::vector<double>& stretching) {
  const double period = period_of(lap);
  const bool has_room = std::ssize(stretching) * system.states() < kMaxUnknowns;
  bool changed = false;
  auto own = stretching.end();
  for (auto arc = lap.end(); arc != lap.begin();) {
    --arc;
    for (Index node = std::ssize(arc->nodes) - 1; node >= 0; --node) {
      --own;
      const auto length = [&](Index which) { return arc->nodes[which].share * arc->duration / period; };
      if ((has_room && *own > kMostStretching) || length(node) > kLongestShare) {
        Arc finer = *arc;
        if (!subdivide(system, finer, node, 3, period)) continue;
        *arc = std::move(finer);
        changed = true;
      } else if (node > 0 && own[0] * own[-1] < kLeastStretching &&
                 length(node) + length(node - 1) < kLongestShare / 2) {
        arc->nodes[node - 1].share += arc->nodes[node].share;
        arc->nodes.erase(arc->nodes.begin() + node);
        --node, --own;
        changed = true;
      }
    }
  }
  return changed;
}

}  // namespace

Cycle::Cycle(const System& system, Lap lap, const Solution* nearby) : Problem(system), lap_(std::move(lap)) {
  choose_coordinates();
  const Vector& first = lap_.front().nodes.front().point;
  Vector sizes = system.scale(first, charts());
  for (std::size_t arc = 0; arc < lap_.size(); ++arc) {
    for (Node& node : lap_[arc].nodes) {
      node.point[system.spare()] = 1 / period_of(lap_);
      sizes = sizes.cwiseMax(system.scale(node.point, charts()));
      ++nodes_;
    }
    for (Index boundary = 0; boundary < lap_[arc].region->margins.size(); ++boundary)
      for (const Watch::Where where : {Watch::Where::start, Watch::Where::inside, Watch::Where::end})
        if (lap_[arc].exit || where == Watch::Where::inside) watches_.push_back({arc, boundary, where});
  }
  for (Index state = 0; nearby != nullptr && state < system.states(); ++state)
    if (charts()[state] == Chart::plain)
      sizes[state] = std::max({sizes[state], -nearby->min[state], nearby->max[state]});
  sizes_ = pick(sizes, moving_);
  normal_ = phase_normal(first);
  if (system.forced()) forcings_ = std::round(period_of(lap_) / system.forcing_period()(first)[0]);
}

/// A state that never changes keeps its value, and one that nothing reads need not come back.
void Cycle::choose_coordinates() {
  const Index states = system().states();
  drifts_.assign(states, false);
  for (Index state = 0; state < states; ++state) {
    bool read = false, changes = false;
    for (const Arc& arc : lap_) {
      const Smooth& jump = system().jump(arc.transitions, charts());
      const bool jumps = jump.formulas()[state] != system().jump({}, charts()).formulas()[state];
      changes = changes || jumps || !arc.region->field.formulas()[state].is(0);
      read = read || jumps || (arc.exit && arc.region->margins.reads(*arc.exit, state));
      for (Index row = 0; row < states; ++row)
        read = read || arc.region->field.reads(row, state) || (row != state && jump.reads(row, state));
    }
    if (charts()[state] == Chart::absent || system().is_dependent(state) || !changes) continue;
    if (read) moving_.push_back(state);
    drifts_[state] = !read;
  }
  if (system().forced()) moving_.push_back(system().time());
}

Vector Cycle::phase_normal(const Vector& point) const {
  if (system().forced()) return Vector::Unit(sizes_.size(), sizes_.size() - 1);
  Vector velocity = lap_.front().region->field(point);
  // A species that is always rare changes its level freely along a branch, and must not drag the plane with it.
  for (Index state = 0; state < system().states(); ++state) {
    if (charts()[state] != Chart::logarithm) continue;
    double highest = -200;
    for (const Node& node : lap_.front().nodes) highest = std::max(highest, node.point[state]);
    velocity[state] *= std::min(1.0, 30 * std::exp(highest) / system().typical(state));
  }
  return pick(velocity, moving_).cwiseQuotient(sizes_).normalized();
}

std::string Cycle::key() const {
  std::vector<std::string> parts;
  for (const Arc& arc : lap_) {
    parts.push_back(arc.region->regime.key() + (arc.exit ? ">" + std::to_string(*arc.exit) : "o"));
    for (const Index transition : arc.transitions) parts.back() += "!" + std::to_string(transition);
  }
  // It does not matter where the lap starts.
  std::string least;
  for (std::size_t first = 0; first < parts.size(); ++first) {
    std::string key;
    for (std::size_t i = 0; i < parts.size(); ++i) key += parts[(first + i) % parts.size()] + ' ';
    if (first == 0 || key < least) least = key;
  }
  return least;
}

Lap Cycle::lap(const Vector& unknowns) const {
  Lap lap = lap_;
  const double *coordinate = unknowns.data(), *duration = coordinate + nodes_ * sizes_.size();
  for (Arc& arc : lap) {
    arc.duration = *duration++;
    for (Node& node : arc.nodes) {
      for (const Index which : moving_) node.point[which] = *coordinate++;
      node.point.segment(system().parameter(0), 2) = unknowns.tail(2);
    }
  }
  return lap;
}

Vector Cycle::unknowns(const Lap& lap) const {
  Vector unknowns(nodes_ * sizes_.size() + std::ssize(lap) + 2);
  double *coordinate = unknowns.data(), *duration = coordinate + nodes_ * sizes_.size();
  for (const Arc& arc : lap) {
    *duration++ = arc.duration;
    for (const Node& node : arc.nodes)
      for (const Index which : moving_) *coordinate++ = node.point[which];
  }
  unknowns.tail(2) = lap.front().nodes.front().point.segment(system().parameter(0), 2);
  return unknowns;
}

Vector Cycle::scale(const Vector& unknowns) const {
  const Index width = sizes_.size(), arcs = std::ssize(lap_);
  Vector scale(unknowns.size());
  for (Index i = 0; i < nodes_ * width; ++i) {
    const Index which = moving_[i % width];
    const bool logarithm = which < system().states() && charts()[which] == Chart::logarithm;
    const double size = logarithm ? 2 + std::abs(unknowns[i] - std::log(system().typical(which))) : sizes_[i % width];
    // So that arclength does not depend on the number of nodes.
    scale[i] = size * std::sqrt(static_cast<double>(nodes_));
  }
  scale.segment(nodes_ * width, arcs).setConstant(unknowns.segment(nodes_ * width, arcs).lpNorm<1>());
  for (Index which = 0; which < 2; ++which)
    scale[scale.size() - 2 + which] = system().parameter_scale(which, unknowns[scale.size() - 2 + which]);
  return scale;
}

std::optional<Evaluation> Cycle::evaluate(const Vector& unknowns, bool in_full) const {
  const Lap lap = this->lap(unknowns);
  const double period = period_of(lap);
  if (!(period > 0) || moving_.empty()) return std::nullopt;
  const Index width = sizes_.size(), rows = system().states() + 1, first_parameter = unknowns.size() - 2;
  std::vector<Index> inputs = moving_;
  inputs.insert(inputs.end(), {system().parameter(0), system().parameter(1)});
  Evaluation evaluation;
  Vector& residual = evaluation.residual = Vector::Zero(first_parameter);
  Matrix& jacobian = evaluation.jacobian = Matrix::Zero(first_parameter, unknowns.size());
  std::vector<Shot> shots;
  for (std::size_t index = 0; index < lap.size(); ++index) {
    const Arc& arc = lap[index];
    // The arc's own equation, and its duration, have the same number.
    const Index own = nodes_ * width + static_cast<Index>(index);
    for (const Node& node : arc.nodes) {
      const Index here = std::ssize(shots) * width, next = (here + width) % (nodes_ * width);
      const Shot& shot =
          shots.emplace_back(Shot{index, &node == &arc.nodes.front(), &node == &arc.nodes.back(),
                                  fly(system(), *arc.region, node.point, node.share * arc.duration, period, inputs)});
      if (!shot.flight.complete) return std::nullopt;
      evaluation.stretching.push_back(shot.flight.stretching);

      // The end of the shot, and its slopes with respect to the node, the parameters and the duration.
      Vector end = shot.flight.points.back();
      Matrix slopes = Matrix::Zero(end.size(), width + 3);
      slopes.topLeftCorner(rows, width + 2) = shot.flight.sensitivity;
      slopes.col(width + 2).head(rows) = node.share * arc.region->field(end);
      slopes(system().parameter(0), width) = slopes(system().parameter(1), width + 1) = 1;
      const auto add = [&](Index row, double value, const Matrix& by, Index by_row, double size) {
        residual[row] += value / size;
        for (Index i = 0; i < width + 3; ++i)
          jacobian(row, i < width       ? here + i
                        : i < width + 2 ? first_parameter + i - width
                                        : own) += by(by_row, i) / size;
      };
      if (shot.last && arc.exit) {
        const Smooth::Linear margins = arc.region->margins.linearise(end);
        const double size = pick(margins.jacobian.row(*arc.exit), moving_).cwiseProduct(sizes_).norm();
        add(own, margins.value[*arc.exit], product(margins.jacobian, slopes), *arc.exit, size);
      }
      if (shot.last && !arc.transitions.empty()) {
        const Smooth::Linear jump = system().jump(arc.transitions, charts()).linearise(end);
        end.head(rows) = jump.value;
        slopes.topRows(rows) = product(jump.jacobian, slopes);
      }
      if (next == 0 && system().forced()) {
        const Smooth::Linear forcing = system().forcing_period().linearise(end);
        end[system().time()] -= forcings_ * forcing.value[0];
        slopes.row(system().time()) -= forcings_ * product(forcing.jacobian, slopes);
      }
      for (Index i = 0; i < width; ++i) {
        add(here + i, end[moving_[i]] - unknowns[next + i], slopes, moving_[i], sizes_[i]);
        jacobian(here + i, next + i) -= 1 / sizes_[i];
      }
    }
    for (Index i = 0; i < width && !arc.exit; ++i) {
      jacobian(own, i) = normal_[i] / sizes_[i];
      residual[own] += jacobian(own, i) * (unknowns[i] - lap_.front().nodes.front().point[moving_[i]]);
    }
  }
  if (!jacobian.allFinite()) return std::nullopt;
  if (in_full) inspect(lap, shots, evaluation);
  return evaluation;
}

/// Whether the cycle has changed so much that this problem's plane or sizes no longer suit it.
bool Cycle::has_outgrown(const Place& place, const Lap& lap) const {
  const auto differ = [](double a, double b) { return a > 1.5 * b || b > 1.5 * a; };
  const Solution& solution = place.evaluation.solution;
  for (Index i = 0; i < sizes_.size(); ++i) {
    const Index state = moving_[i];
    if (state < system().states() && charts()[state] == Chart::plain &&
        differ(sizes_[i], std::max({system().typical(state), -solution.min[state], solution.max[state]})))
      return true;
  }
  return differ(period_of(lap), period_of(lap_)) ||
         (!lap.front().exit && phase_normal(lap.front().nodes.front().point).dot(normal_) < 0.97);
}

std::optional<Place> Cycle::adapt(const Place& place) const {
  const Lap before = lap(place.unknowns);
  Lap after = before;
  if (!redistribute(system(), after, place.evaluation.stretching) && !has_outgrown(place, before)) return std::nullopt;
  const auto cycle = std::make_shared<Cycle>(system(), after, &place.evaluation.solution);
  const Vector unknowns = cycle->unknowns();
  std::optional<Evaluation> evaluation = cycle->evaluate(unknowns, true);
  if (!evaluation) return std::nullopt;

  // The unknowns that both problems have are enough to tell which way the tangent points.
  Lap tangent = lap(place.tangent);
  if (!before.front().exit) {
    // On the new plane the nodes also move along the orbit, which in a canard outweighs all else.
    const auto velocity = [&](std::size_t node) { return before[0].region->field(before[0].nodes[node].point); };
    const auto across = [&](const Vector& way) {
      return pick(way, moving_).cwiseQuotient(cycle->sizes_).dot(cycle->normal_);
    };
    const double delay = across(tangent[0].nodes[0].point) / across(velocity(0));
    for (std::size_t node = 0; node < before[0].nodes.size(); ++node)
      tangent[0].nodes[node].point.head(system().states() + 1) -= delay * velocity(node);
  }
  for (std::size_t index = 0; index < after.size(); ++index) {
    after[index].duration = tangent[index].duration;
    for (Node& node : after[index].nodes) {
      const std::vector<Node>& old = before[index].nodes;
      const auto same = std::find_if(old.begin(), old.end(), [&](const Node& one) { return one.point == node.point; });
      node.point = same == old.end() ? Vector::Zero(node.point.size()) : tangent[index].nodes[same - old.begin()].point;
    }
  }
  return Place{cycle, unknowns, cycle->unknowns(after), std::move(*evaluation), {}};
}

std::shared_ptr<const Cycle> shoot(const System& system, Lap lap, const Solution* nearby) {
  for (int round = 0;; ++round) {
    auto cycle = std::make_shared<const Cycle>(system, lap, nearby);
    const std::optional<Evaluation> evaluation = cycle->evaluate(cycle->unknowns(), false);
    if (round == 4 || !evaluation || !redistribute(system, lap, evaluation->stretching)) return cycle;
  }
}

}  // namespace regimap::continuation
